"""Holding a log-likelihood to its ``tol``: refinement, and the refusal if that fails."""

import math
from typing import TypeVar, cast

from .._data.sample import Sample
from .._errors import LimitError
from .._models.access import spectrum_of
from .._models.base import Model
from .criterion import Criterion, Point, Profile

_Criterion = TypeVar("_Criterion", bound=Criterion)


def evaluate_within_tol(
    criterion: _Criterion, model: Model, profile: Profile, with_gradient: bool = False
) -> tuple[_Criterion, Point, float]:
    """Evaluate, and refine the criterion until its error is within its ``tol``.

    Returns the last criterion, its point and its error, which exceeds ``tol`` if nothing finer is
    in reach.
    """
    while True:
        point = criterion.evaluate(model, profile, with_gradient)
        error = criterion.error(point) if criterion.covers(point) else math.inf
        if error <= criterion.tol or (finer := criterion.refined(point)) is None:
            return criterion, point, error
        criterion = cast(_Criterion, finer)


def out_of_reach(sample: Sample, model: Model) -> LimitError:
    """The error to raise when no solver can give the exact likelihood within ``tol``."""
    lattice = f"The exact likelihood of {' x '.join(map(str, sample.shape))} sites"
    if gaps := sample.size - sample.nobs:
        return LimitError(
            f"{lattice} with {gaps:,} gaps is out of reach for {model!r}. Use part of the field, "
            'or fit by method="debiased-whittle", which takes any pattern of gaps.'
        )
    has_zero = spectrum_of(model, sample.ndim).has_zero()
    cause = "has a zero" if has_zero else "is too near 0 or too peaked"
    return LimitError(
        f"{lattice} is out of reach for {model!r}, whose spectrum {cause}. Use part of the field, "
        'fit by method="debiased-whittle", or allow a larger error, as with Exact(tol=0.1).'
    )
