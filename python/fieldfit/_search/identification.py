"""Changes of the parameters that the spectrum, or the data at hand, cannot show."""

import numpy as np

from .. import _core
from .._data.autocovariance import observed_pairs
from .._data.lags import max_lag_of, resize_lags
from .._data.sample import Sample
from .._errors import ConvergenceWarning
from .._models.access import Parameters, spectrum_of
from .._models.base import Model
from .._models.information import mesh_information
from .._types import Array, BoolArray, Shape
from .problem import Note

SINGULAR = 1e-9  # The least eigenvalue of the information, scaled to a unit diagonal.
_HIDDEN = 1e-14  # The same for slopes of autocovariances, which may be far more alike.
_FAR = 100  # A length of this many times the lattice's longest side is all but infinite.
_MOST_SITES = 1 << 16  # With gaps, up to which the lags that are never seen are looked for.


def is_regular(matrix: Array, level: float = SINGULAR) -> bool:
    """Whether a symmetric matrix, scaled to a unit diagonal, has all eigenvalues above a level."""
    return _core.whitening(matrix, -level) is not None


def scaled_eigenvectors(matrix: Array) -> tuple[Array, Array, Array]:
    """The eigenvalues and eigenvectors of a matrix scaled to a unit diagonal, and the scales."""
    sizes = np.sqrt(abs(np.diag(matrix)))
    sizes[sizes == 0] = 1
    values, vectors = np.linalg.eigh(matrix / np.outer(sizes, sizes))
    return values, vectors, sizes


def null_direction(phi: Array, among: BoolArray, level: float = SINGULAR) -> Array | None:
    """A change of those parameters that leaves the spectrum as it is, if there is one."""
    block = phi[among][:, among]
    if is_regular(block, level):
        return None
    values, vectors, sizes = scaled_eigenvectors(block)
    null = vectors[:, values < level]
    if not null.size:
        return None
    # A projection does not depend on the basis that the null space happens to get.
    mix = null @ (null.T @ np.cos(np.arange(len(null))))
    direction = np.zeros(len(phi))
    direction[among] = mix / np.linalg.norm(mix) / sizes
    return direction


def hidden_direction(model: Model, sample: Sample, among: BoolArray) -> Array | None:
    """A change that leaves the covariance of the observed sites as it is, if there is one.

    That takes a short axis or regular gaps, which leave no two sites some short lag apart.
    """
    spectrum = spectrum_of(model, sample.ndim)
    short = tuple(span and 2 * span + 1 for span in spectrum.span)
    is_wide = all(lag < n for lag, n in zip(short, sample.shape, strict=True))
    is_complete = sample.nobs == sample.size or sample.size > _MOST_SITES
    if is_wide and (is_complete or observed_pairs([sample], short).all()):
        return None
    lags = tuple(min(k + len(among), n - 1) for k, n in zip(short, sample.shape, strict=True))
    table, gradient = spectrum.coefficients("covariance", lags)
    seen = resize_lags(observed_pairs([sample], lags), max_lag_of(table, sample.ndim)) > 0
    # Random sums of the seen lags' gradients span what those gradients span.
    weights = np.random.default_rng(0).normal(size=(len(among) + 3, *seen.shape)) * seen
    slopes = np.array([gradient(each) for each in weights])
    return null_direction(slopes.T @ slopes, among, _HIDDEN)


def aliased_direction(model: Model, shape: Shape, among: BoolArray) -> Array | None:
    """A change that leaves the spectrum as it is at the few Fourier frequencies of a short axis."""
    spans = spectrum_of(model, len(shape)).span
    enough = [2 * (span + len(among)) if span else 1 for span in spans]
    mesh = tuple(map(min, shape, enough))
    return None if list(mesh) == enough else null_direction(mesh_information(model, mesh), among)


def far_lengths(model: Model, shape: Shape, among: BoolArray) -> list[int]:
    """The places of the lengths that reach far beyond a lattice."""
    parameters = Parameters(model)
    places = map(parameters.names.index, parameters.length_names)
    return [i for i in places if parameters.values[i] > _FAR * max(shape) and among[i]]


def endless_lengths(model: Model, shape: Shape, information: Array, among: BoolArray) -> list[str]:
    """The far lengths whose standard errors exceed them, for the information of the whole field."""
    places = far_lengths(model, shape, among)
    values, vectors, sizes = scaled_eigenvectors(information[np.ix_(among, among)])
    errors, parameters = np.zeros(len(among)), Parameters(model)
    errors[among] = np.sqrt(vectors**2 @ (1 / values.clip(1e-30))) / sizes
    return [parameters.names[i] for i in places if errors[i] > parameters.values[i]]


def unidentified_note(model: Model, direction: Array) -> Note:
    sizes = abs(direction) / np.maximum(np.abs(Parameters(model).values), 1)
    names = [
        name for name, size in zip(model.params, sizes, strict=True) if size > 1e-4 * sizes.max()
    ]
    return Note(
        f"The model is not identified: its information is singular at or near the estimate, in "
        f"{', '.join(names)}. If those are a lag and its mirror, use tied lags, as in "
        "ar=[((1, 0), (-1, 0))]. Otherwise drop or fix one of them: a short axis or regular "
        "gaps may hide the lags that would tell them apart.",
        ConvergenceWarning,
    )
