"""A criterion as a function of a search's coordinates, and the region in which it exists."""

import math
import operator
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from .._models.access import Parameters, spectrum_of
from .._models.base import Margin, Model
from .._models.information import Information, information
from .._solvers.criterion import Criterion, Point, Profile
from .._types import Array, BoolArray, Shape
from .coordinates import Coordinates, moving_parameters
from .identification import is_regular

# The trust region. One step may change log F by this root mean square, over which the information
# still describes the criterion,
_TRUST_RADIUS = 0.5
STRIDE = 1.5  # and a logarithm by this much, since a criterion can be nearly linear along one.

_ROUGH_ACCURACY = 1e-3  # Of the information that only scales steps; each step corrects it.
_FEW_SITES = 1024  # Up to here, a lattice has fewer frequencies than a quadrature takes.
_NEAR_EDGE = 0.1  # Below this margin, a polynomial makes a peak that those frequencies may miss.

Confinement = Callable[[Model, BoolArray], list[Margin]]


def trust_radius(nobs: int) -> float:
    """The longest step, in coordinates that the information whitens."""
    return max(1.0, _TRUST_RADIUS * math.sqrt(nobs))


def rough_information(model: Model, shape: Shape, margins: Iterable[Margin] = ()) -> Information:
    """The information, well enough to scale a step and to tell whether it is singular."""
    spectrum = spectrum_of(model, len(shape))
    is_smooth = all(m.value > _NEAR_EDGE for m in margins if m.corner_values.size)
    if math.prod(shape) <= _FEW_SITES and is_smooth and not spectrum.has_zero():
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


class Objective:
    """``criterion`` over the ``free`` parameters of a model, on a lattice of this ``shape``."""

    def __init__(
        self,
        criterion: Criterion,
        profile: Profile,
        model: Model,
        free: BoolArray,
        shape: Shape,
        confine: Confinement | None = None,
    ) -> None:
        """``confine`` gives any edges besides the model's own."""
        self.confine = confine
        self.criterion, self.profile, self.free, self.shape = criterion, profile, free, shape
        self.coordinates = Coordinates(model, moving_parameters(model, free, scaled=profile.scaled))
        self.radius = trust_radius(criterion.nobs)

    def locate(self, x: Array) -> Location:
        model, slopes, bends = self.coordinates.model(x)
        margins = Parameters(model).margins(self.free)
        if self.confine:
            margins = [*margins, *self.confine(model, self.free)]
        distances = [m.value * abs(m.value) if m.is_root else m.value for m in margins]
        return Location(x, model, slopes, bends, margins, distances)

    def evaluate(self, location: Location) -> Trial:
        places = self.coordinates.places
        point = self.criterion.evaluate(location.model, self.profile, len(places) > 0)
        return Trial(location, point, point.gradient[places] * location.slopes)

    def expected_hessian(self, trial: Trial) -> Array:
        """The Hessian by x that the spectrum's information predicts, N·(Φ − ΞΞ′).

        The second term is there if the scale is solved for. A criterion may know better.
        """
        location, places = trial.location, self.coordinates.places
        if not len(places):
            return np.zeros((0, 0))
        if (known := self.criterion.hessian(location.model)) is None:
            phi, xi = rough_information(location.model, self.shape, location.margins)
            known = self.criterion.nobs * (phi - xi[:, None] * xi if self.profile.scaled else phi)
        hessian = known[places[:, None], places] * (location.slopes[:, None] * location.slopes)
        # At a turning point of the coordinates, this is all the curvature that there is.
        hessian.flat[:: len(places) + 1] += abs(location.bends * trial.point.gradient[places])
        return hessian
