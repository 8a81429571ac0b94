"""Whether the likelihoods of two fits measure the same thing."""

import numpy as np

from .._data.centring import centre, gram
from .._data.design import Design
from .._data.sample import Sample
from .._data.tiles import slab_sides, tiles
from .._errors import DataError, ModelError
from .._results.lattice import Results
from .._search.problem import Regression

_CELLS_PER_TILE = 1 << 20
_DIFFERENT = "The fits are to different data, so their likelihoods do not compare. Fit the same y."


def require_same_data(first: Results, second: Results) -> None:
    if (first._shape, first.nobs) != (second._shape, second.nobs):
        raise DataError(_DIFFERENT)
    if first._fingerprint != second._fingerprint:
        require_same_field(first, second._data())


def require_same_field(results: Results, sample: Sample) -> None:
    """Refuse a fit to another field than the sample's, whatever the regressors of the two."""
    if results._shape != sample.shape:
        raise DataError(_DIFFERENT)
    if results._fingerprint != sample.centring.fingerprint:  # It covers exog too.
        fields = results._data().field, sample.field
        if len({centre(field, Design(sample.shape)).fingerprint for field in fields}) > 1:
            raise DataError(_DIFFERENT)


def require_comparable(first: Results, second: Results) -> None:
    """A restricted likelihood is that of contrasts, which change with the regressors."""
    if "reml" not in (first.method, second.method):
        return
    if first.method != second.method:
        raise ModelError(
            'A REML fit compares only with another REML fit. Fit both with method="reml", or both '
            'with method="exact".'
        )
    # Even the regressors' units count, so their values must be the same: the fingerprint has them.
    if (_regressors(first), first._fingerprint) != (_regressors(second), second._fingerprint):
        raise ModelError(
            "REML fits whose regressors differ do not compare. Give both the same trend and exog, "
            'fit both with method="exact", or test regressors with wald_test.'
        )


def means_nest(smaller: Results, larger: Results) -> bool:
    """Whether every mean that ``smaller`` could fit to their common y, ``larger`` could too."""
    inner, outer = _regressors(smaller), _regressors(larger)
    if smaller._fingerprint == larger._fingerprint and all(
        name in outer and outer[name] in (None, inner.get(name, 0.0)) for name in inner | outer
    ):
        return True

    # Regress the smaller's regressors, and the difference of the residuals, on the larger's.
    samples = smaller._data(), larger._data()
    small, large = (
        Regression(sample, {name: value for name, value in terms.items() if value is not None})
        for sample, terms in zip(samples, (inner, outer), strict=True)
    )
    count, shape = large.basis.shape[1], samples[0].shape
    products = np.zeros((count + small.basis.shape[1] + 1,) * 2)
    for box in tiles(shape, slab_sides(shape, _CELLS_PER_TILE // len(products))):
        observed = ~np.isnan(samples[0].field.read(box))
        if observed.any():
            a, b = (sample.read(box)[:, observed] for sample in samples)
            difference = small.target @ a - large.target @ b
            products += gram(np.vstack([large.basis.T @ b, small.basis.T @ a, difference]))
    across, sizes = products[:count, count:], np.diag(products)[count:].copy()
    left = sizes - np.sum(across * np.linalg.solve(products[:count, :count], across), axis=0)
    sizes[-1] += samples[0].centring.sum_of_squares
    return bool((left <= 1e-9 * sizes).all())


def _regressors(results: Results) -> dict[str, float | None]:
    """The regression terms, each with its fixed value or None."""
    return {
        name: value if name in results._fixed else None
        for name, value in results._params.items()
        if name not in results.model._names
    }
