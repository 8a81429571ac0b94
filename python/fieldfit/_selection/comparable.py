"""Whether the likelihoods of two fits measure the same thing."""

import numpy as np

from .._data.centring import centre
from .._data.design import Design
from .._data.lag_products import gram
from .._data.sample import Sample
from .._data.tiles import slab_sides, tiles
from .._errors import DataError, ModelError
from .._results.access import FitDetails, fixed_names, is_approximate
from .._results.lattice import Results
from .._search.problem import Regression

_CELLS_PER_TILE = 1 << 20
_DIFFERENT = "The fits are to different data, so their likelihoods do not compare. Fit the same y."


def require_same_data(first: Results, second: Results) -> None:
    one, other = FitDetails(first), FitDetails(second)
    if (one.shape, first.nobs) != (other.shape, second.nobs):
        raise DataError(_DIFFERENT)
    if one.fingerprint != other.fingerprint:
        require_same_field(first, other.sample())


def require_same_field(results: Results, sample: Sample) -> None:
    """Refuse a fit to another field than the sample's, whatever the regressors of the two."""
    details = FitDetails(results)
    if details.shape != sample.shape:
        raise DataError(_DIFFERENT)
    if details.fingerprint != sample.centring.fingerprint:  # It covers exog too.
        fields = details.sample().field, sample.field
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
    if _regressors(first) != _regressors(second) or not _have_same_values(first, second):
        raise ModelError(
            "REML fits whose regressors differ do not compare. Give both the same trend and exog, "
            'fit both with method="exact", or test regressors with wald_test.'
        )


def likelihood_kind(results: Results) -> str:
    """Log-likelihoods compare if they are all exact, or all of one approximation."""
    return results.solver if is_approximate(results) else "exact"


def means_nest(smaller: Results, larger: Results) -> bool:
    """Whether every mean that ``smaller`` could fit to their common y, ``larger`` could too."""
    inner, outer = _regressors(smaller), _regressors(larger)
    if _have_same_values(smaller, larger) and all(
        name in outer and outer[name] in (None, inner.get(name, 0.0)) for name in inner | outer
    ):
        return True

    # Regress the smaller's regressors, and the difference of the residuals, on the larger's.
    samples = FitDetails(smaller).sample(), FitDetails(larger).sample()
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


def _have_same_values(first: Results, second: Results) -> bool:
    """Whether y and exog were the same in both fits."""
    return FitDetails(first).fingerprint == FitDetails(second).fingerprint


def _regressors(results: Results) -> dict[str, float | None]:
    """The regression terms, each with its fixed value or None."""
    fixed, of_model = fixed_names(results), results.model.params
    return {
        name: value if name in fixed else None
        for name, value in results.params.items()
        if name not in of_model
    }
