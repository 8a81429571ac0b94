"""Unbounded coordinates for the parameters that a search may move."""

import math

import numpy as np

from .._models.base import Model, Range
from .._types import Array, BoolArray


class Coordinates:
    """Maps each moving parameter's range onto the real line.

    An open limit is infinitely far away: θ = low + exp x. A closed one is a turning point,
    θ = low + x² or a sine between two, so that a search can converge onto it.
    """

    def __init__(self, model: Model, moving: BoolArray) -> None:
        self._model, self.places = model, np.flatnonzero(moving)
        ranges = model._ranges()
        self._ranges = [ranges.get(model._names[i], Range()) for i in self.places]
        self._logarithms = [i for i, r in enumerate(self._ranges) if r != Range() and not r.closed]
        values = [model._values[i] for i in self.places]
        self.origin = np.array(list(map(to_line, values, self._ranges)))

    def model(self, x: Array) -> tuple[Model, Array, Array]:
        """The model at x, and the first and second derivatives of its parameters there."""
        mapped = np.array(list(map(from_line, x.tolist(), self._ranges))).reshape(-1, 3)
        values = np.array(self._model._values)
        values[self.places] = mapped[:, 0]
        return self._model._with_values(values), mapped[:, 1], mapped[:, 2]

    def stride(self, step: Array) -> float:
        """The longest change among the coordinates that are logarithms of a distance to a limit."""
        return max((abs(step[i]) for i in self._logarithms), default=0.0)


def to_line(value: float, limits: Range) -> float:
    """The coordinate of one value within its limits."""
    low, high, closed = limits
    if math.isinf(low) and math.isinf(high):
        return value
    if math.isinf(low) or math.isinf(high):
        distance = value - low if math.isinf(high) else high - value
        return math.sqrt(distance) if closed else math.log(distance)
    position = 2 * (value - low) / (high - low) - 1
    return math.asin(position) if closed else math.atanh(position)


def from_line(x: float, limits: Range) -> tuple[float, float, float]:
    """The value at a coordinate, and its first and second derivatives there."""
    low, high, closed = limits
    if math.isinf(low) and math.isinf(high):
        return x, 1.0, 0.0
    if math.isinf(low) or math.isinf(high):
        limit, sign = (low, 1) if math.isinf(high) else (high, -1)
        value, slope, bend = (
            (x * x, 2 * x, 2.0) if closed else (math.exp(min(max(x, -600), 600)),) * 3
        )
        return limit + sign * value, sign * slope, sign * bend
    half = (high - low) / 2
    if closed:
        position, slope, bend = math.sin(x), math.cos(x), -math.sin(x)
    else:
        position = math.tanh(min(max(x, -15), 15))
        slope = 1 - position**2
        bend = -2 * position * slope
    return min(low + half * (1 + position), high), half * slope, half * bend
