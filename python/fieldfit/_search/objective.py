"""A criterion as a function of a search's coordinates, and the region in which it exists."""

import math
import operator
from typing import NamedTuple

import numpy as np

from .._models.access import Parameters, spectrum_of
from .._models.base import Margin, Model
from .._models.information import Information, information
from .._solvers.criterion import Criterion, Point, Profile
from .._types import Array, BoolArray, Shape
from .coordinates import Coordinates, moving_parameters
from .identification import is_regular

_ROUGH_ACCURACY = 1e-3  # Of the information that only scales steps; each step corrects it.
_FEW_SITES = 1024  # Up to here, a lattice has fewer frequencies than a quadrature takes.


def rough_information(model: Model, shape: Shape) -> Information:
    """The information, well enough to scale a step and to tell whether it is singular."""
    spectrum = spectrum_of(model, len(shape))
    if math.prod(shape) <= _FEW_SITES and not spectrum.has_zero():
        found = Information(*spectrum.mesh_information(shape))
        if is_regular(found.phi):  # If not, a short axis may be to blame.
            return found
    return information(model, shape, _ROUGH_ACCURACY)


class Location(NamedTuple):
    """A model in a search's coordinates ``x``. It need not be valid: the margins tell."""

    x: Array
    model: Model
    slopes: Array  # The first derivatives of the moving parameters by x.
    bends: Array  # Their second derivatives.
    margins: list[Margin]
    distances: list[float]  # The margins' values, squared where it is the square that matters.

    def clears(self, floors: list[float]) -> bool:
        """Whether the distance to each edge is above its floor."""
        return all(map(operator.gt, self.distances, floors))


class Trial(NamedTuple):
    """The criterion at a location, with its gradient by x."""

    location: Location
    point: Point
    gradient: Array


class Constraints(NamedTuple):
    """Functions that are positive in the valid region, with a row of slopes by x for each."""

    values: Array
    normals: Array
    edges: list[int]  # The margin that each belongs to.


class Objective:
    """``criterion`` over the ``free`` parameters of a model, on a lattice of this ``shape``."""

    def __init__(
        self, criterion: Criterion, profile: Profile, model: Model, free: BoolArray, shape: Shape
    ) -> None:
        self.criterion, self.profile, self.free, self.shape = criterion, profile, free, shape
        self.coordinates = Coordinates(model, moving_parameters(model, free, scaled=profile.scaled))

    def locate(self, x: Array) -> Location:
        model, slopes, bends = self.coordinates.model(x)
        margins = Parameters(model).margins(self.free)
        distances = [m.value * abs(m.value) if m.is_root else m.value for m in margins]
        return Location(x, model, slopes, bends, margins, distances)

    def evaluate(self, location: Location) -> Trial:
        places = self.coordinates.places
        point = self.criterion.evaluate(location.model, self.profile, len(places) > 0)
        return Trial(location, point, point.gradient[places] * location.slopes)

    def constraints(self, location: Location) -> Constraints:
        """Each margin, and its values at the corner frequencies, which have no kinks."""
        values, gradients, edges = [], [], []
        for edge, margin in enumerate(location.margins):
            values.append(location.distances[edge])
            gradients.append(margin.gradient * (2 * margin.value if margin.is_root else 1))
            values.extend(margin.corner_values)
            gradients.extend(margin.corner_gradients)
            edges += [edge] * (len(values) - len(edges))
        rows = np.reshape(gradients, (len(values), len(self.free)))
        return Constraints(
            np.array(values), rows[:, self.coordinates.places] * location.slopes, edges
        )

    def expected_hessian(self, trial: Trial) -> Array:
        """The Hessian by x that the spectrum's information predicts, N·(Φ − ΞΞ′).

        The second term is there if the scale is solved for.
        """
        location, places = trial.location, self.coordinates.places
        phi, xi = rough_information(location.model, self.shape)
        if self.profile.scaled:
            phi = phi - xi[:, None] * xi
        slopes = location.slopes
        hessian = phi[places[:, None], places] * (self.criterion.nobs * slopes[:, None] * slopes)
        # At a turning point of the coordinates, this is all the curvature that there is.
        hessian.flat[:: len(places) + 1] += abs(location.bends * trial.point.gradient[places])
        return hessian

    def interior_near(self, location: Location) -> Location:
        """A location that is well inside the edges which this one is near, if one is found."""
        values, normals, _ = self.constraints(location)
        for depth in (0.1, 0.01, 0.001):
            if (near := values < depth).any():
                step = np.linalg.lstsq(normals[near], depth - values[near], rcond=1e-3)[0]
                if abs(step).max() < 1:
                    inner = self.locate(location.x + step)
                    if min(inner.distances) > max(depth / 4, min(location.distances)):
                        return inner
        return location

    def pull_back(self, x: Array, inner: Location, floors: list[float]) -> Location:
        """x itself if it clears half of each floor; else where the way there from ``inner`` ends.

        Bisection stops at the first location that is between a floor and its half.
        """
        halves = [floor / 2 for floor in floors]
        if (location := self.locate(x)).clears(halves):
            return location
        for _ in range(np.finfo(float).nmant):
            location = self.locate((inner.x + x) / 2)
            if not location.clears(halves):
                x = location.x
            elif (inner := location).clears(floors):
                continue
            else:
                break
        return inner
