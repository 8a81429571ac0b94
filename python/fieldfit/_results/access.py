"""What the other packages may ask of a result. Users see only its public methods."""

import math

from .._data.sample import Sample
from .._types import Array, Shape
from ..methods._method import Method
from .estimates import Estimates
from .lattice import Results


def fixed_names(results: Estimates) -> frozenset[str]:
    """The parameters that were held at given values."""
    return results._fixed


def free_count(results: Estimates) -> int:
    """The number of parameters that were estimated."""
    return results._free_count


def pvalues_of(results: Estimates, kind: str) -> dict[str, float]:
    """The p-values from one kind of covariance; NaN where there is no standard error."""
    return dict(zip(results._params, results._table(kind=kind)["pvalues"].tolist(), strict=True))


def is_approximate(results: Results) -> bool:
    """Whether ``llf`` is debiased Whittle's, which does not compare with the likelihood itself.

    One that misses its ``tol`` only by rounding is not ``llf_exact`` either, but it does compare.
    """
    return not results.llf_exact and math.isnan(results.llf_error)


class FitDetails:
    """How a lattice result was fitted, and to what."""

    __slots__ = ("_results",)

    def __init__(self, results: Results) -> None:
        self._results = results

    @property
    def shape(self) -> Shape:
        """The shape of the field."""
        return self._results._shape

    @property
    def trend(self) -> str | None:
        """The kind of trend, as ``fit`` takes it."""
        return self._results._trend

    @property
    def fingerprint(self) -> str:
        """A checksum of the field and its regressors."""
        return self._results._fingerprint

    @property
    def estimator(self) -> Method:
        """The method that was used, with its options."""
        return self._results._estimator

    @property
    def notes(self) -> list[str]:
        """The remarks at the foot of the summary."""
        return self._results._notes

    @property
    def covariances(self) -> dict[str, Array]:
        """Those kinds of covariance that have been computed so far."""
        return self._results._covariances

    @property
    def title(self) -> str:
        """The family and the trend, as they head the summary."""
        return self._results._title()

    @property
    def coefficients(self) -> Array:
        """The estimates of the regression terms, in the order of the design's names."""
        return self._results._coefficients()

    def sample(self) -> Sample:
        """The data, after a pass that shows them to be unchanged: so ask once for each job."""
        return self._results._data()
