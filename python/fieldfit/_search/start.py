"""Starting values: the model's guesses, improved by a tapered Whittle fit to part of the field."""

import math
from collections.abc import Collection, Iterator

import numpy as np

from .. import _core
from .._data.lag_products import array_lag_products
from .._data.tiles import central_box
from .._errors import LimitError, ModelError
from .._models.access import Parameters, require_stationary, spectrum_of
from .._models.base import Model
from .._solvers.solver import SMALL_LATTICE
from .._types import Array, BoolArray
from .coordinates import moving_limits, moving_parameters
from .problem import Problem

PILOT_SITES = 180**2  # Its transform is then of a fast length, and cheaper than one evaluation.
CLEARANCE = 2e-3  # Of a start from the edges of the valid region, where evaluations are dear.
# A second minimum of Whittle's criterion is a start too, unless it lies this far above the best.
# The exact likelihood, or the rest of a large lattice, could overturn a smaller lead.
_LEAD = 8.0
# On a small lattice, where searches are cheap, a flat ridge gets starts whose coefficients are this
# far apart. At 0.5, several of 400 stress cases ended at a lower maximum.
_APART = 0.3


def starting_models(problem: Problem, *, along_ridges: bool = False) -> list[Model]:
    """Valid models near the scale of the data, best first. The user's values are kept.

    The exact likelihood can have maxima on a ridge where Whittle's criterion is flat. With
    ``along_ridges``, a small lattice gets starts there too.
    """
    x, parameters, given = _pilot_field(problem), Parameters(problem.model), problem.given
    guesses = parameters.guesses(
        lambda lags: array_lag_products(x[None], lags)[0, 0] / x.size, x.ndim
    )
    guesses = [_made_valid(problem, guess) for guess in guesses]
    require_stationary(guesses[0])  # A part whose values are all fixed has no margin.
    spectrum = spectrum_of(guesses[0], x.ndim)
    if spectrum.has_zero():  # Fixed values put it there, and Whittle's criterion is infinite.
        variance = guesses[0].autocovariance((0,) * x.ndim).item()
        return [problem.with_given(Parameters(guesses[0]).rescaled(x.var() / variance))]

    periodogram = _core.pilot_periodogram(x, spectrum)
    if parameters.scale_names and not parameters.has_free_scale(given):
        # The search below cannot solve for the scale, so each guess is first brought near it.
        guesses = [problem.with_given(_scaled_to(periodogram, guess)) for guess in guesses]
    # A ridge leads to an edge, where an evaluation in three dimensions is dear at any size.
    is_cheap = problem.sample.size <= SMALL_LATTICE and x.ndim <= 2
    apart = _APART if along_ridges and is_cheap else math.inf
    if not (minima := whittle_minima(periodogram, guesses, given, apart)):
        raise LimitError(
            f"The spectrum of {guesses[0]!r} is out of range for these data. Try other values in "
            "start= or fixed=."
        )
    return [model for model, _ in minima]


def whittle_minima(
    periodogram: _core.Periodogram,
    guesses: list[Model],
    held: Collection[str],
    apart: float = math.inf,
) -> list[tuple[Model, float]]:
    """Rough, distinct minima of Whittle's criterion, best first, with how far each search fell."""
    first, parameters = guesses[0], Parameters(guesses[0])
    free, scaled = [name not in held for name in parameters.names], parameters.has_free_scale(held)
    limits = moving_limits(first, moving_parameters(first, np.array(free), scaled=scaled))
    family = spectrum_of(first, len(periodogram.mesh))
    values = [Parameters(guess).values for guess in guesses]
    found = periodogram.minima(family, values, limits, free, scaled, CLEARANCE, _LEAD, apart)
    return [(_model_at(first, each, scale), gain) for each, scale, gain in found]


def _scaled_to(periodogram: _core.Periodogram, guess: Model) -> Model:
    """The guess at the scale that minimises Whittle's criterion."""
    family, values = spectrum_of(guess, len(periodogram.mesh)), Parameters(guess).values
    found = periodogram.minima(family, [values], [], [False] * len(values), True, 0, 0, 0)
    return Parameters(guess).rescaled(found[0][1]) if found else guess


def _model_at(family: Model, values: Array, scale: float) -> Model:
    model = Parameters(family).with_values(values.tolist())
    return model if scale == 1 else Parameters(model).rescaled(scale)


def _pilot_field(problem: Problem) -> Array:
    sample = problem.sample
    x = sample.residuals(central_box(sample.shape, PILOT_SITES))
    variance, spread = sample.centring.sum_of_squares / sample.nobs, x.max() - x.min()
    if spread <= 1e-6 * math.sqrt(variance):  # The middle is blank.
        x = np.zeros_like(x)
        x.flat[x.size // 2] = math.sqrt(x.size * variance) or 1.0  # A flat spectrum.
    return x


def _made_valid(problem: Problem, guess: Model) -> Model:
    """The guess with the user's values, and the others moved into the valid region."""
    guess = problem.with_given(guess)
    for trials in (_shrunk, _scattered):
        inside = None
        for trial in trials(problem, guess):
            margins = Parameters(trial).margins(problem.free)
            if (least := min([margin.value for margin in margins], default=1)) > CLEARANCE:
                return trial
            inside = inside or (trial if least > 0 else None)
        if inside:
            return inside
    require_stationary(guess)
    edge = min(Parameters(guess).margins(problem.free), key=lambda margin: margin.value).edge
    raise ModelError(
        f"The values in start or fixed, {problem.given}, lie beyond the point where {edge}. "
        "Choose values inside that region."
    )


def _unlimited(problem: Problem, guess: Model) -> BoolArray:
    """The parameters that the user has not given and that have no range, such as coefficients."""
    parameters = Parameters(guess)
    excluded = problem.given.keys() | parameters.ranges.keys()
    return np.array([name not in excluded for name in parameters.names])


def _shrunk(problem: Problem, guess: Model) -> Iterator[Model]:
    """The guess itself, and then with its coefficients ever nearer to 0."""
    yield guess
    parameters, unlimited = Parameters(guess), _unlimited(problem, guess)
    for factor in (0.99, 0.97, 0.9, 0.7, 0.4, 0.0):
        yield parameters.with_values(np.where(unlimited, factor, 1) * parameters.values)


def _scattered(problem: Problem, guess: Model) -> Iterator[Model]:
    """Seeded draws, for when the given values make a model invalid unless others offset them."""
    parameters, unlimited = Parameters(guess), _unlimited(problem, guess)
    rng = np.random.default_rng(0)
    for size in (0.3, 1.0, 2.0) * 300 if unlimited.any() else ():
        drawn = size * rng.uniform(-1, 1, len(unlimited))
        yield parameters.with_values(np.where(unlimited, drawn, parameters.values))
