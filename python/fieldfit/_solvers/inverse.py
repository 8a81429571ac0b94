"""The choice of a way to apply Σ⁻¹ of a complete lattice to many fields at once.

cpp/fieldfit/solvers/inverse.hpp has the four ways.
"""

import math
from typing import NamedTuple

import numpy as np

from .. import _core
from .._core import recursion_work
from .._models.access import Parameters, spectrum_of
from .._types import Shape
from .dense import PRODUCT_SHARE
from .solver import SMALL_LATTICE, Job

_FFT_WORK = 400  # For each site of a field that is padded and transformed: 24 ns.
_NUDGE = 1e-6  # Even its square is far above the rounding that a separable table may have.


class Inversion(NamedTuple):
    """The core's name for an algorithm, and its multiply-adds with those of a gradient's sums."""

    work: float
    name: str


def cheapest_inversion(
    job: Job, shape: Shape, orders: Shape, fields: int, *, with_determinant: bool
) -> Inversion:
    """For ``fields`` on a lattice of this shape, whose predictors look back ``orders`` rows."""
    sites, rows = math.prod(shape), max(shape)
    ways = [Inversion(recursion_work(shape, fields, orders), "recursion")]
    if sites > SMALL_LATTICE:  # Only the recursion is held to rounding error.
        width = sites // rows
        products = fields * sites * (14 * PRODUCT_SHARE * width + 3 * _FFT_WORK)
        ways.append(Inversion(recursion_work(shape, width, orders) + products, "Gohberg-Heinig"))
    if not with_determinant:
        max_lag = tuple(min(n - 1, 2 * order) for n, order in zip(shape, orders, strict=True))
        work = _core.conjugate_gradients_work(shape, max_lag, fields)
        ways.append(Inversion(work, "conjugate gradients"))
    # An eigendecomposition takes about 12n³, and a product is slowed as if n were 30 more.
    by_axis = PRODUCT_SHARE * sum(12.0 * n**3 + 2 * (fields + 1) * (n + 30) * sites for n in shape)
    if len(shape) > 1 and by_axis < min(ways).work and _is_separable(job, shape):
        ways.append(Inversion(by_axis, "Kronecker"))
    work, name = min(ways)
    return Inversion(work + _FFT_WORK * fields * sites, name)


def _is_separable(job: Job, shape: Shape) -> bool:
    """Whether the covariances at short lags are a product over the axes, plus a nugget.

    A search may start from a model that is so by chance, such as white noise. Irregular changes to
    its parameters show whether the whole family is.
    """
    model = job.model
    if job.evaluations > 1:
        parameters = Parameters(model)
        values = np.asarray(parameters.values)
        steps = _NUDGE * np.sqrt(np.arange(2, len(values) + 2)) * np.where(values, -values, 1)
        model = parameters.with_values(values + steps)
    spectrum = spectrum_of(model, len(shape))
    near = tuple(min(n - 1, 4 + k) for n, k in zip(shape, spectrum.span, strict=True))
    return _core.is_separable(spectrum, near)
