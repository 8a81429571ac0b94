"""Holding a log-likelihood to its ``tol``: refinement, and the refusal if that fails."""

import math
from typing import TypeVar, cast

from .._data.sample import Sample
from .._errors import LimitError
from .._models.base import Model
from .criterion import Criterion, Point, Profile

_Criterion = TypeVar("_Criterion", bound=Criterion)
_ROOM = 1.6  # The iterative solver takes no refinement that promises less than a factor of 1.5.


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


def rounded_up(error: float) -> float:
    """A ``tol`` of one digit that a solver which reached this error will surely meet."""
    unit = 10.0 ** math.floor(math.log10(_ROOM * error))
    return float(f"{unit * math.ceil(_ROOM * error / unit):.1g}")


def out_of_reach(sample: Sample) -> LimitError:
    """The error to raise when no solver of the exact likelihood fits in memory."""
    return LimitError(
        f"The exact likelihood of {' x '.join(map(str, sample.shape))} sites is out of reach: it "
        "needs more memory than the limit here allows. Use part of the field, or fit by "
        'method="vecchia", which reads it tile by tile.'
    )
