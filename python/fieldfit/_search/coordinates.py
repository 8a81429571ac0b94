"""Unbounded coordinates for the parameters that a search may move."""

import math

import numpy as np

from .. import _core
from .._models.access import Parameters
from .._models.base import Model, Range
from .._types import Array, BoolArray


class Coordinates:
    """Maps each moving parameter's range onto the real line.

    An open limit is infinitely far away: θ = low + exp x. A closed one is a turning point,
    θ = low + x² or a sine between two, so that a search can converge onto it.
    """

    def __init__(self, model: Model, moving: BoolArray) -> None:
        self._parameters = Parameters(model)
        self.places = moving.nonzero()[0]
        self.limits = moving_limits(model, moving)
        self.origin = _core.to_coordinates(self.limits, self._parameters.values)
        # The coordinates that are the logarithm of a distance to a limit.
        self.logarithms = [
            i
            for i, (_, low, high, closed) in enumerate(self.limits)
            if not closed and (low > -math.inf or high < math.inf)
        ]

    def model(self, x: Array) -> tuple[Model, Array, Array]:
        """The model at x, and the first and second derivatives of its moving parameters there."""
        values, slopes, bends = _core.from_coordinates(self.limits, self._parameters.values, x)
        return self._parameters.with_values(values), slopes, bends


def moving_limits(model: Model, moving: BoolArray) -> list[tuple[int, float, float, bool]]:
    """The place and the range of each moving parameter, as the core takes them."""
    parameters, unlimited = Parameters(model), Range()
    ranges, names = parameters.ranges, parameters.names
    return [(i, *ranges.get(names[i], unlimited)) for i in moving.nonzero()[0].tolist()]


def moving_parameters(model: Model, free: BoolArray, *, scaled: bool) -> BoolArray:
    """The free parameters, less the one that is redundant if the scale is solved for."""
    moving, parameters = np.array(free), Parameters(model)
    if scaled:
        moving[parameters.names.index(parameters.scale_names[0])] = False
    return moving
