"""The search of a cheap guide, which gives a guided search its first point.

If the model is far from the data, that search may stray to where the guide's own errors are
largest. A second guide, whose errors differ, keeps watch for that.
"""

import math

from .._models.base import Model
from .._solvers.criterion import Criterion, Guided, Point, Profile
from .minimum import lowest_minimum
from .objective import Confinement
from .optimizer import Outcome
from .problem import Note, Problem
from .verdict import judged, profile_of

_PERIOD = 4  # Of the search's new least values, one in this many is shown to the critics.
_CLEARLY_WORSE = 100.0  # In −2·log-likelihood. Smaller losses cost the dear search a step at most.


class _Strayed(Exception):
    """Ends a search from inside its criterion."""


class _Watched(Criterion):
    """A guide whose search ends once a critic finds it worse off than at the start."""

    def __init__(
        self, guide: Criterion, critics: list[Criterion], start: Model, scaled: Profile
    ) -> None:
        self.nobs, self.ndim, self.tol = guide.nobs, guide.ndim, guide.tol
        self.compiled, self.resolution = guide.compiled, guide.resolution
        self._scaled, self._least, self._gains = scaled, math.inf, 0
        self._critics = [
            (critic, critic.evaluate(start, scaled, False).value) for critic in critics
        ]

    def evaluate(self, model: Model, profile: Profile, with_gradient: bool = True) -> Point:
        point = super().evaluate(model, profile, with_gradient)
        if point.value < self._least:
            self._least, self._gains = point.value, self._gains + 1
            if self._gains % _PERIOD == 0 and self.has_strayed(model):
                raise _Strayed
        return point

    def has_strayed(self, model: Model) -> bool:
        return any(
            critic.evaluate(model, self._scaled, False).value > at_start + _CLEARLY_WORSE
            for critic, at_start in self._critics
        )


def first_point(
    problem: Problem, dear: Guided, starts: list[Model], profile: Profile, edge: Confinement
) -> tuple[Point, list[Note]]:
    """The best guide's minimum, or the first start if the search strays or stalls.

    With it come any notes that the model is not identified, which no quadratic could tell.
    """
    guide, *critics = dear.guides(starts[0])
    scaled = profile_of(problem, profile.restricted)
    points = [guide.evaluate(start, scaled, False) for start in starts]
    starts = [point.fitted() for point in points]
    at_start, watched = (
        points[0]._replace(model=starts[0], scale=1.0),
        _Watched(guide, critics, starts[0], scaled),
    )
    try:
        rough = judged(lowest_minimum(problem, watched, profile, starts, edge))
    except _Strayed:
        return at_start, []
    is_sound = rough.outcome is not Outcome.STALLED and not watched.has_strayed(rough.model)
    return rough.point if is_sound else at_start, [] if rough.is_identified else rough.notes
