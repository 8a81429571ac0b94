"""One run of SciPy's SLSQP, with the model's margins as constraints."""

import math
import operator
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from .._types import Array
from .objective import STRIDE, Location, Objective, Trial

_STEPS = 40  # The caller then begins another run, with the curvature that this one has shown.
_PATIENCE = 10  # Evaluations in a row without a new least value, after which a run has gone astray.
_DEPTHS = (0.1, 0.01, 0.001)  # The margins that are tried for a point inside the valid region.


class Interrupt(Exception):
    """Ends a run from inside its objective."""


def run_slsqp(
    objective: Objective,
    evaluate: Callable[[Location], Trial | None],
    start: Trial,
    root: Array,
    floors: list[float],
    tolerance: float,
) -> bool:
    """Minimise within the trust region, with each edge at least its floor away.

    The variables are z, with x = start + root·z, in which the Hessian is about the identity that
    SLSQP begins with. It also asks for values outside the valid region. There, the criterion and
    the constraints are continued linearly from a point at the edge. The caller sees the points
    through ``evaluate``, and the result is whether SLSQP succeeded.
    """
    from scipy.optimize import minimize

    inner = _interior_near(objective, start.location)
    logarithms = root[objective.coordinates.logarithms]
    strides = np.vstack([logarithms, -logarithms])
    known: dict[bytes, tuple[float, Array, Array, Array]] = {}
    least, idle = math.inf, 0

    def at(z: Array) -> tuple[float, Array, Array, Array]:
        """The value and its gradient, and the constraints and their gradients."""
        nonlocal least, idle
        if (key := z.tobytes()) in known:
            return known[key]
        x = start.location.x + root @ z
        if idle >= _PATIENCE or not np.isfinite(x).all():
            raise Interrupt
        location = _pulled_back(objective, x, inner, floors) if known else start.location
        trial = evaluate(location) if known else start
        # A value far above the start's makes SLSQP shorten its step.
        value = trial.point.value - start.point.value if trial else objective.radius**2
        least, idle = (value, 0) if value < least else (least, idle + 1)
        beyond, gradient = x - location.x, (trial or start).gradient
        values, normals, edges = _constraints(objective, location)
        slacks = np.append(values + normals @ beyond - np.take(floors, edges), STRIDE - strides @ z)
        rows = np.vstack([normals @ root, -strides])
        known[key] = value + float(gradient @ beyond), gradient @ root, slacks, rows
        return known[key]

    origin = np.zeros(len(root))
    constraint = {"type": "ineq", "fun": lambda z: at(z)[2], "jac": lambda z: at(z)[3]}
    with suppress(Interrupt):
        found = minimize(
            lambda z: at(z)[0],
            origin,
            jac=lambda z: at(z)[1],
            method="SLSQP",
            bounds=[(-objective.radius, objective.radius)] * len(origin),
            constraints=[constraint] if len(at(origin)[2]) else [],
            options={"ftol": tolerance, "maxiter": _STEPS},
        )
        return bool(found.success)
    return False


def _constraints(objective: Objective, location: Location) -> tuple[Array, Array, list[int]]:
    """Each margin, and its values at the corner frequencies, which have no kinks.

    Returns the values, a row of slopes by x for each, and the margin that each belongs to.
    """
    values: list[float] = []
    gradients: list[Array] = []
    edges: list[int] = []
    for edge, margin in enumerate(location.margins):
        values += [location.distances[edge], *margin.corner_values]
        gradients += [margin.gradient * (2 * margin.value if margin.is_root else 1)]
        gradients += list(margin.corner_gradients)
        edges += [edge] * (1 + len(margin.corner_values))
    rows = np.reshape(gradients, (len(values), len(objective.free)))
    return np.array(values), rows[:, objective.coordinates.places] * location.slopes, edges


def _interior_near(objective: Objective, location: Location) -> Location:
    """A location well inside the edges that this one is near, or else this one.

    Seen from there, a long stretch of a curved edge is in view, and a search can slide along it.
    """
    values, normals, _ = _constraints(objective, location)
    for depth in _DEPTHS:
        if (near := values < depth).any():
            step = np.linalg.lstsq(normals[near], depth - values[near], rcond=1e-3)[0]
            if abs(step).max() < 1:
                inner = objective.locate(location.x + step)
                if min(inner.distances) > max(depth / 4, min(location.distances)):
                    return inner
    return location


def _pulled_back(objective: Objective, x: Array, inner: Location, floors: list[float]) -> Location:
    """x itself if it clears half of each floor; else where the way there from ``inner`` ends.

    That is any location whose nearest edge is between a floor and half a floor away.
    """
    from scipy.optimize import brentq

    halves, outer = [floor / 2 for floor in floors], objective.locate(x)
    if outer.clears(halves):
        return outer
    found, ends = inner, {0.0: inner, 1.0: outer}

    def excess(share: float) -> float:
        """Positive short of such a location, 0 at one, and negative beyond."""
        nonlocal found
        location = ends.get(share) or objective.locate(inner.x + share * (x - inner.x))
        if is_valid := location.clears(halves):
            found = location
        ratio = min(map(operator.truediv, location.distances, floors))
        return 0.0 if is_valid and ratio <= 1 else ratio - 0.75

    if excess(0) > 0:
        brentq(excess, 0, 1, xtol=1e-15, disp=False)
    return found
