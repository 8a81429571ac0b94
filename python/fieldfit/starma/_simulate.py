"""Stationary draws from a space-time ARMA model."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._checks import check_integer, check_memory, check_rng
from .._errors import LimitError, ModelError
from .._types import Array, Seed, Shape
from ._dynamics import Recursion, decay_steps
from ._model import STARMA, check_model
from ._tables import real_array


def simulate(
    model: STARMA,
    steps: int,
    *,
    size: int | None = None,
    noise: "Callable[[np.random.Generator, Shape], Any] | None" = None,
    rng: Seed = None,
) -> Array:
    """Draw a stationary series of shape ``(steps, sites)``.

    The recursion first runs until the effect of its start is below 10⁻⁵ standard deviations.

    Parameters
    ----------
    model : STARMA
    steps : int
    size : int, optional
        The number of independent series, as a first axis.
    noise : callable, optional
        ``noise(rng, shape)`` draws innovations of mean 0 and variance 1, with sites on the last
        axis. The default is independent and Gaussian.
    rng : int or numpy.random.Generator, optional

    Examples
    --------
    >>> model = ff.starma.STARMA(ff.starma.grid_neighbors((4, 5)), ar=[[0.3, 0.2]])
    >>> ff.starma.simulate(model, 500, rng=0).shape
    (500, 20)
    """
    sites = check_model(model)._network.sites
    steps = check_integer(steps, "steps", 1)
    batch = 1 if size is None else check_integer(size, "size", 1)
    generator = check_rng(rng)
    if noise is not None and not callable(noise):
        raise ModelError(f"noise must be a function noise(rng, shape), not {noise!r}.")
    held = steps + 8 * max(len(model.ar), len(model.ma))
    check_memory(8.0 * batch * held * sites, "This simulation", "Ask for fewer steps or series.")
    burn_in = _burn_in(model)

    def draw(rows: int) -> Array:
        shape = (rows, batch, sites)
        if noise is None:
            return generator.standard_normal(shape)
        values = real_array(noise(generator, shape), "The result of noise", ModelError)
        if values.shape != shape or not np.isfinite(values).all():
            raise ModelError(f"noise(rng, shape) must return finite values of shape {shape}.")
        return values

    recursion = Recursion(model._network, model.ar, model.ma, batch)
    x = np.empty((batch, steps, sites))
    for start in [*range(-burn_in, 0, recursion.block), *range(0, steps, recursion.block)]:
        rows = min(recursion.block, (0 if start < 0 else steps) - start)
        values = recursion.advance(rows, draw(rows))
        if start >= 0:
            x[:, start : start + rows] = math.sqrt(model.sigma2) * values.swapaxes(0, 1)
    return x[0] if size is None else x


def _burn_in(model: STARMA) -> int:
    if not model.is_stationary:
        raise ModelError(
            "The model is not stationary, so it has no steady state to draw from. Shrink its AR "
            "coefficients, or see starma.row_standardize: with standardised weights it is enough "
            "that their absolute values sum to less than 1."
        )
    limit = int(min(max(2e4, 2e9 / model._network.core.work()), 1e6))
    steps = decay_steps(model._network, model.ar, limit)
    if not math.isfinite(steps):
        raise LimitError(
            f"The model is so nearly non-stationary that it does not forget its start in {limit:,} "
            "steps. Shrink its AR coefficients a little."
        )
    return int(steps) + len(model.ma)
