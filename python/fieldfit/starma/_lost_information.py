"""How much gaps widen the standard errors.

Let e = F·x be the model's errors, G the matrix that takes e to its derivative in one parameter, and
S = G + G′. Complete data have Fisher information ½·tr(S_j·S_k). With gaps it is ½·tr(R·S_j·R·S_k),
where R projects away whatever the missing values could do to e. The random deviation in the filled
values adds noise to the score, whose variance is the same trace with I − R for R. One random vector
as long as the data gives all these traces to about 1/√size.
"""

import numpy as np

from .._checks import check_memory
from .._types import Array, BoolArray
from ._gaps import SEED, gap_values
from ._model import STARMA, Term
from ._moments import is_positive_definite
from ._network import Network

# A filter's forward and feedback coefficients.
_Stage = tuple[Array, Array]


def inflation_factor(model: STARMA, free: list[Term], gaps: BoolArray) -> Array:
    """The M for which M·C·M′ allows for the gaps, where C is a covariance for complete data.

    Its rows are the free coefficients and then sigma2. They are NaN if the information is singular.
    """
    from scipy.linalg import eigh

    check_memory(16.0 * gaps.size * (len(free) + 4), "Allowing for gaps", "Use fewer terms.")
    network, cells = model._network, np.nonzero(gaps)
    whiten = [(network.polynomial(-model.ar), -model.ma)]
    colour = [(network.polynomial(model.ma), model.ar)]

    def observed_part(errors: Array) -> Array:
        values = gap_values(
            lambda x: _apply(network, whiten, x),
            lambda e: _apply_adjoint(network, whiten, e),
            cells,
            errors,
            reduction=1e-2,
        )
        return errors - _apply(network, whiten, values)

    def derivatives(errors: Array) -> list[Array]:
        result = []
        for side, lag, order in free:
            shift = np.zeros((lag + 1, network.orders))
            shift[lag, order] = 1.0
            stages = [*(colour if side == "ar" else []), (shift, -model.ma)]
            result.append(_apply(network, stages, errors) + _apply_adjoint(network, stages, errors))
        return [*result, errors / model.sigma2]

    probe = np.random.default_rng(SEED).standard_normal(gaps.shape)
    full = _gram(derivatives(probe))
    observed = observed_part(probe)
    seen = _gram([observed_part(column) for column in derivatives(observed)])
    drawn = _gram([column - observed_part(column) for column in derivatives(probe - observed)])
    drawn -= np.outer(drawn[-1], drawn[-1]) / drawn[-1, -1]  # its sum of squares is not random
    if not (is_positive_definite(full) and is_positive_definite(seen)):
        return np.full(full.shape, np.nan)
    # The square root of information⁻¹·full, from the eigenvectors that the two share.
    shares, vectors = eigh(seen @ np.linalg.solve(seen + drawn, seen), full)
    return vectors / np.sqrt(np.minimum(shares, 1)) @ vectors.T @ full


def _apply(network: Network, stages: list[_Stage], x: Array) -> Array:
    for forward, feedback in stages:
        x = network.filter(x, forward, feedback)
    return x


def _apply_adjoint(network: Network, stages: list[_Stage], x: Array) -> Array:
    for forward, feedback in reversed(stages):
        x = network.filter_adjoint(x, forward, feedback)
    return x


def _gram(columns: list[Array]) -> Array:
    return np.array([[np.vdot(a, b) for a in columns] for b in columns])
