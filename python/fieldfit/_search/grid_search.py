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
    model, shape = problem.model._with(problem.given), problem.sample.shape
    scales = model._scale_names()
    scaled = bool(scales) and not problem.fixed.keys() & set(scales)
    names = tuple(n for n in model._names if n not in (*problem.fixed, *scales[:scaled]))
    centre = model._with(dict.fromkeys(names, 0.0))
    # Coefficients of lags have a natural origin, and other parameters have none.
    if not (scaled and model._lags() and Parameters(centre).are_valid(problem.free)):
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
    models = (centre._with(dict(zip(names, values, strict=True))) for values in product(*axes))
    return [model for model in models if Parameters(model).are_valid(np.array(free))]


def _values(centre: Model, name: str, free: BoolArray, shape: Shape, density: float) -> Array:
    """Equal steps from the centre to the edges of the valid region, along one parameter."""
    origin, limits = centre.params[name], centre._ranges().get(name)

    def reach(sign: int) -> float:
        if limits is not None:
            return abs((limits.high if sign > 0 else limits.low) - origin)
        inside, outside = 0.0, _FAR
        if Parameters(centre._with({name: origin + sign * outside})).are_valid(free):
            return math.inf
        for _ in range(14):
            middle = (inside + outside) / 2
            valid = Parameters(centre._with({name: origin + sign * middle})).are_valid(free)
            inside, outside = (middle, outside) if valid else (inside, middle)
        return inside

    below, above = reach(-1), reach(1)
    if math.isinf(below + above):  # Go as far as changes the log spectrum by about 2.
        place = centre._names.index(name)
        width = 2 / math.sqrt(information(centre, shape, 1e-3).phi[place, place] or 1)
        below, above = min(below, width), min(above, width)
    step = max(min(below, above), (below + above) / 4) / density
    return origin + step * np.arange(-math.floor(below / step), math.floor(above / step) + 1)
