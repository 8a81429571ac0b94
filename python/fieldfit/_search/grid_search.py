"""A first estimate from a grid of parameter values: Robinson & Vidal Sanz's Theorem 3."""

import math
from functools import lru_cache
from itertools import product

import numpy as np

from .._errors import LimitError
from .._models.access import Parameters
from .._models.base import Model
from .._models.information import information
from .._solvers.criterion import Criterion, Profile
from .._types import Array, BoolArray, Shape
from .problem import Problem
from .start import starting_models

_MOST_POINTS = 50_000
_FAR = 4.0  # A coefficient that is still valid here is taken to have no limit.


def grid_search(problem: Problem, criterion: Criterion) -> Model:
    """The best model on a regular grid, with the scale solved for, if there is no regression."""
    model, shape = problem.with_given(problem.model), problem.sample.shape
    parameters = Parameters(model)
    scales, scaled = parameters.scale_names, parameters.has_free_scale(problem.fixed)
    names = tuple(n for n in model.params if n not in (*problem.fixed, *scales[:scaled]))
    centre = parameters.with_changes(dict.fromkeys(names, 0.0))
    # Coefficients of lags have a natural origin, and other parameters have none.
    if not (scaled and parameters.lags and Parameters(centre).are_valid(problem.free)):
        centre = starting_models(problem)[0]

    profile, points = Profile(scaled=scaled), []
    criterion.evaluate(centre, profile, False)  # If even this is out of reach, its error says why.
    while True:
        for candidate in _grid(centre, names, tuple(problem.free), shape):
            try:
                points.append(criterion.evaluate(candidate, profile, False))
            except LimitError:
                continue
        best = min(points, key=lambda point: point.value)
        if criterion.error(best) <= criterion.tol or (finer := criterion.refined(best)) is None:
            return best.fitted()
        criterion, points = finer, []


@lru_cache(maxsize=4)
def _grid(
    centre: Model, names: tuple[str, ...], free: tuple[bool, ...], shape: Shape
) -> list[Model]:
    """The valid points, 2·N^(ξ/2) = 2·√(shortest side) to each half of a parameter's range."""
    density = 2 * math.sqrt(min(n for n in shape if n > 1))
    axes = [_values(centre, name, np.array(free), shape, density) for name in names]
    if (count := math.prod(map(len, axes))) > _MOST_POINTS:
        raise LimitError(
            f'first="grid" would try {count:.3g} values of {len(names)} parameters, and the limit '
            f'is {_MOST_POINTS:,}. Use first="optimize".'
        )
    changed = Parameters(centre).with_changes
    models = (changed(dict(zip(names, values, strict=True))) for values in product(*axes))
    return [model for model in models if Parameters(model).are_valid(np.array(free))]


def _values(centre: Model, name: str, free: BoolArray, shape: Shape, density: float) -> Array:
    """Equal steps from the centre to the edges of the valid region, along one parameter."""
    parameters = Parameters(centre)
    origin, limits = centre.params[name], parameters.ranges.get(name)

    def is_valid(value: float) -> bool:
        return Parameters(parameters.with_changes({name: value})).are_valid(free)

    def reach(sign: int) -> float:
        if limits is not None:
            return abs((limits.high if sign > 0 else limits.low) - origin)
        inside, outside = 0.0, _FAR
        if is_valid(origin + sign * outside):
            return math.inf
        for _ in range(14):
            middle = (inside + outside) / 2
            valid = is_valid(origin + sign * middle)
            inside, outside = (middle, outside) if valid else (inside, middle)
        return inside

    below, above = reach(-1), reach(1)
    if math.isinf(below + above):  # Go as far as changes the log spectrum by about 2.
        place = parameters.names.index(name)
        width = 2 / math.sqrt(information(centre, shape, 1e-3).phi[place, place] or 1)
        below, above = min(below, width), min(above, width)
    step = max(min(below, above), (below + above) / 4) / density
    return origin + step * np.arange(-math.floor(below / step), math.floor(above / step) + 1)
