"""Starting values: the model's guesses, improved by a tapered Whittle fit to part of the field."""

import math

import numpy as np

from .._data.lag_products import array_lag_products
from .._data.spectra import half_periodogram, taper_weights
from .._data.tiles import central_box
from .._errors import ModelError
from .._models.access import Parameters
from .._models.base import Model
from .._solvers.criterion import Profile
from .._solvers.mesh import MeshLikelihood
from .._solvers.solver import SMALL_LATTICE
from .._solvers.unported import Unported
from .._types import Array, BoolArray
from .descent import Space, descend
from .problem import Problem

_PILOT_SITES = 1 << 15
_CLEARANCE = 2e-3  # From the edges of the valid region, where evaluations are dear.
_WELL_INSIDE = 0.1  # Nearer an edge, sample autocovariances are too biased.
_RIVAL = 8.0  # How far a second minimum of the pilot criterion may lie above the best.


def starting_models(problem: Problem) -> list[Model]:
    """Valid models near the scale of the data, best first. The user's values are kept."""
    x, model, given = _pilot_field(problem), problem.model, problem.given
    unknown = np.array([name not in given for name in model._names])
    scaled = Parameters(model).has_free_scale(given)
    guesses = model._guesses(lambda lags: array_lag_products(x[None], lags)[0, 0] / x.size, x.ndim)

    weights = taper_weights(x.shape, 0.1)
    spectrum = half_periodogram(x - x.mean(), weights)[None, None]
    criterion = Unported(MeshLikelihood(x.shape, spectrum, x.size, skip_zero=True))
    profile = Profile(scaled=scaled)
    points = []
    for guess in dict.fromkeys(guesses):
        guess = _valid(problem, guess, unknown)
        if guess._has_zero():  # Fixed values put it there, and Whittle's criterion is infinite.
            variance = guess._table("covariance", (0,) * x.ndim).item()
            return [guess._rescaled(x.var() / variance)._with(given)]
        guess = criterion.evaluate(guess, Profile(scaled=True), False).fitted()._with(given)
        if len(guesses) == 1 and _is_good_enough(problem, guess):
            return [guess]
        space = Space(criterion, profile, unknown, x.shape)
        points.append(descend(space, guess, clearance=_CLEARANCE, tolerance=0.02, steps=40).point)

    points.sort(key=lambda point: point.value)
    rivals = [points[0]]
    for point in points[1:]:
        # The pilot field decides only if the rest of a large lattice could not overturn it.
        if point.value < points[0].value + _RIVAL and all(
            _distance(point.fitted(), other.fitted(), x.shape) > 1 for other in rivals
        ):
            rivals.append(point)
    return [point.fitted() for point in rivals]


def _is_good_enough(problem: Problem, guess: Model) -> bool:
    """On a small lattice, a Markov field's moment estimate is as near as the pilot would come."""
    return (
        problem.sample.size <= SMALL_LATTICE
        and guess._finite_precision(problem.sample.ndim) is not None
        and all(margin.value > _WELL_INSIDE for margin in guess._margins(problem.free))
    )


def _pilot_field(problem: Problem) -> Array:
    sample = problem.sample
    x = sample.residuals(central_box(sample.shape, _PILOT_SITES))
    variance = sample.centring.sum_of_squares / sample.nobs
    if x.std() <= 1e-6 * math.sqrt(variance) or not np.ptp(x):  # The middle is blank.
        x = np.zeros_like(x)
        x.flat[x.size // 2] = math.sqrt(x.size * variance) or 1.0  # A flat spectrum.
    return x


def _distance(first: Model, second: Model, shape: tuple[int, ...]) -> float:
    """The summed squares of the difference of two log spectra: about a squared z-score."""
    spectra = [np.maximum(model.spectrum(shape), 1e-300) for model in (first, second)]
    return float(np.sum(np.log(spectra[0] / spectra[1]) ** 2)) / 2


def _valid(problem: Problem, guess: Model, unknown: BoolArray) -> Model:
    """The guess with the user's values, and the others moved into the valid region."""
    guess = guess._with(problem.given)
    ranges = guess._ranges()
    loose = unknown & np.array([name not in ranges for name in guess._names])
    values, rng = np.array(guess._values), np.random.default_rng(0)
    shrunk = [values * np.where(loose, 1 - step, 1) for step in (0, 0.01, 0.03, 0.1, 0.3, 0.6, 1)]
    drawn = (
        np.where(loose, rng.uniform(-1, 1, len(values)) * size, values)
        for size in ((0.3, 1.0, 2.0) * 300 if loose.any() else ())
    )
    inside = None
    for trials in (shrunk, drawn):
        for trial in map(guess._with_values, trials):
            least = min((margin.value for margin in trial._margins(problem.free)), default=1)
            if least > _CLEARANCE:
                trial._require_stationary()
                return trial
            inside = inside or (trial if least > 0 else None)
        if inside:
            return inside
    guess._require_stationary()
    edge = min(guess._margins(problem.free), key=lambda margin: margin.value).edge
    raise ModelError(
        f"The values in start or fixed, {problem.given}, lie beyond the point where {edge}. "
        "Choose values inside that region."
    )
