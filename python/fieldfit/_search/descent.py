"""The way from a starting model to a minimum, inside the valid region or on its edge."""

import math
from typing import NamedTuple

from .._models.base import Model
from .._solvers.criterion import Point
from .old_stepper import Space, Stepper

__all__ = ["Descent", "Space", "descend", "settle"]

# A margin is on the boundary below 1e-5, or below this share of 1/N, the least error it can have.
_EDGE, _EDGE_ERRORS = 1e-5, 0.01
_BARRIERS = (1e-1, 1e-3, 1e-5, 1e-7)  # The criterion less each times Σ log margin is minimised.
_STEPS_PER_BARRIER = 64
_TIE = 0.02  # A difference between two minima that is not worth a search.


class Descent(NamedTuple):
    point: Point
    converged: bool
    on_ridge: bool
    edges: list[str]  # What goes wrong at each edge that the point lies on.
    is_beaten: bool = False


def descend(
    space: Space, model: Model, *, clearance: float, tolerance: float, steps: int = 200
) -> Descent:
    """A rough minimum, with every margin above ``clearance``."""
    stepper = Stepper(space, model, clearance)
    stepper.run(tolerance, steps)
    return _reached(space, stepper, tolerance)


def settle(space: Space, model: Model, rival: float = math.inf) -> Descent:
    """The minimum to within rounding.

    Against an edge, a shrinking barrier lets the search slide along it. That is given up once it
    cannot end clearly below the value of a ``rival``.
    """
    stepper = Stepper(space, model, 0.0)
    stepper.run(yields=True)
    for barrier in _BARRIERS:
        if stepper.ridge_refusals or not stepper.is_pressed():
            break
        stepper.set_barrier(barrier)
        stepper.run(barrier / 10, _STEPS_PER_BARRIER)
        descent = _reached(space, stepper, barrier)
        if descent.point.value - 10 * barrier > rival - _TIE:
            return descent._replace(converged=False, is_beaten=True)
        if barrier < 1e-4 and descent.edges:
            return descent
        if barrier == _BARRIERS[-1] or not stepper.is_pressed():
            stepper.set_barrier(0.0)
            stepper.run(yields=barrier > _BARRIERS[-1])
    return _reached(space, stepper, 0.0)


def _reached(space: Space, stepper: Stepper, tolerance: float) -> Descent:
    best, touching = stepper.best, max(_EDGE, _EDGE_ERRORS / space.criterion.nobs)
    touched = (m.edge for m in best.margins if (m.value**2 if m.is_root else m.value) < touching)
    edges = list(dict.fromkeys(touched))
    return Descent(best.point, stepper.has_converged(tolerance), stepper.ridge_refusals > 0, edges)
