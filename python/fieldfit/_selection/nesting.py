"""Whether one model is a special case of another, judged by their spectra alone."""

from collections.abc import Iterator
from itertools import compress
from typing import NamedTuple

import numpy as np

from .._errors import FieldfitError
from .._models.access import Parameters, spectrum_of
from .._models.base import Model
from .._results.access import FitDetails, fixed_names
from .._results.lattice import Results
from .._search.coordinates import Coordinates, moving_limits
from .._search.identification import null_direction
from .._types import Array, BoolArray, Shape

_MATCH = 1e-8  # The largest difference between the logarithms of two spectra that are the same.


class Nesting(NamedTuple):
    """Where the smaller model lies in the larger."""

    limits: int  # How many of the larger's parameters are then on a limit of their range.
    identified: bool  # Whether the larger's parameters are all determined there.


def find_nesting(smaller: Results, larger: Results) -> Nesting | None:
    """None unless the larger model can take the spectrum of a typical case of the smaller."""
    ndim = len(FitDetails(smaller).shape)
    spans = map(max, *(spectrum_of(each.model, ndim).span for each in (smaller, larger)))
    mesh = tuple(4 * span + (31, 11, 5, 3)[ndim - 1] for span in spans)
    typical, free = _typical(smaller), _free(larger)
    with np.errstate(all="ignore"):
        target = _log_spectrum(typical, mesh)
        for start in _starts(typical, larger.model, free):
            try:
                if match := _matched(start, free, target, mesh):
                    return _describe(match, free, mesh, _limits(typical, _free(smaller)))
            except (FieldfitError, ValueError):  # The search left the models that have a spectrum.
                continue
    return None


def _free(results: Results) -> BoolArray:
    return np.array([name not in fixed_names(results) for name in results.model.params])


def _are_coefficients(model: Model) -> list[bool]:
    """For each parameter, whether it has neither limits nor units."""
    parameters = Parameters(model)
    others = {*parameters.ranges, *parameters.scale_names}
    return [name not in others for name in parameters.names]


def _typical(results: Results) -> Model:
    """The fitted model, moved off the special values, such as 0, that an estimate may be near."""
    model, free = results.model, _free(results)
    parameters = Parameters(model)
    values, plain = np.array(parameters.values), free & _are_coefficients(model)
    chosen = np.random.default_rng(0).uniform(0.3, 0.45, len(values)) / max(plain.sum(), 1)
    for share in (1, 0.1, 0.01):
        moved = parameters.with_values(np.where(plain, values + share * (chosen - values), values))
        if Parameters(moved).are_valid(free):
            return moved
    return model


def _starts(typical: Model, larger: Model, free: BoolArray) -> Iterator[Model]:
    """The larger model with the values of shared names and the rest at 0; then looser guesses."""
    parameters, known = Parameters(larger), typical.params
    ranges, names = parameters.ranges, list(compress(parameters.names, free))
    shared = {name: known[name] for name in names if name in known}
    zeros = dict.fromkeys(compress(parameters.names, free & _are_coefficients(larger)), 0.0)
    lowest = {name: ranges[name].low for name in names if name in ranges and ranges[name].closed}
    for changes in (zeros | lowest | shared, zeros | shared, zeros, {}):
        yield parameters.with_changes(changes)


def _matched(start: Model, free: BoolArray, target: Array, mesh: Shape) -> Model | None:
    from scipy.optimize import least_squares

    if abs(_log_spectrum(start, mesh) - target).max() < _MATCH:
        return start
    if not free.any():
        return None
    coordinates = Coordinates(start, free)

    def differences(x: Array) -> Array:
        return _log_spectrum(coordinates.model(x)[0], mesh) - target

    def jacobian(x: Array) -> Array:
        model, slopes, _ = coordinates.model(x)
        return _log_gradient(model, free, mesh).T * slopes

    options = {"ftol": 1e-5, "xtol": 1e-14, "gtol": 1e-15, "max_nfev": 100}
    found = least_squares(differences, coordinates.origin, jacobian, **options)
    return coordinates.model(found.x)[0] if abs(found.fun).max() < _MATCH else None


def _describe(match: Model, free: BoolArray, mesh: Shape, own_limits: set[str]) -> Nesting:
    slopes = _log_gradient(match, free, mesh)
    # A parameter that has run towards an open limit, as a length does to 0, has lost its effect.
    ranges, names = Parameters(match).ranges, np.array(Parameters(match).names)[free]
    sizes = [match.params[n] if n in ranges and not ranges[n].closed else np.inf for n in names]
    effective = (abs(slopes).max(axis=1) * np.abs(sizes) > 1e3 * _MATCH).all()
    regular = null_direction(slopes @ slopes.T, np.ones(len(slopes), bool)) is None
    return Nesting(len(_limits(match, free) - own_limits), bool(effective and regular))


def _limits(model: Model, free: BoolArray) -> set[str]:
    """The free parameters that are on a closed limit."""
    parameters = Parameters(model)
    names, values = parameters.names, parameters.values
    limits = moving_limits(model, free)
    return {names[i] for i, low, high, closed in limits if closed and values[i] in (low, high)}


def _log_spectrum(model: Model, mesh: Shape) -> Array:
    return np.log(spectrum_of(model, len(mesh)).values(mesh, half=True)).ravel()


def _log_gradient(model: Model, free: BoolArray, mesh: Shape) -> Array:
    return spectrum_of(model, len(mesh)).log_slopes(mesh, half=True).reshape(len(free), -1)[free]
