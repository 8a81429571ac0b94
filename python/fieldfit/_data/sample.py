"""A field with its regressors, as the columns that every estimator works on."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from .._checks import check_memory
from .._errors import DataError
from .._types import Array, Box, Shape
from .centring import Centring, centre
from .design import Design
from .field import Field
from .lag_products import field_lag_products
from .lags import max_lag_of, resize_lags
from .tiles import box_shape, ends, whole

_STORED_DEPTH = 32  # Enough for most fits to read a stored boundary only once.


class Sample:
    """The least-squares residuals of y, then a well-conditioned basis of the regressors.

    ``Centring`` defines these columns. Gaps read as 0, except in the trend's columns. A large
    lattice's likelihood sees the columns only through ``lag_products`` and ``fold``, and both are
    kept, so that many models share one reading of the data.
    """

    def __init__(self, field: Field, design: Design) -> None:
        design.require_levels(field)
        self.field, self.design, self.centring = field, design, centre(field, design)
        self.shape, self.ndim, self.size = field.shape, field.ndim, field.size
        self.nobs, self.columns = self.centring.nobs, 1 + len(design.names)
        self._products: Array | None = None
        self._strips: dict[int, Array] = {}

    @classmethod
    def of(
        cls, y: Any, trend: str | None = None, exog: Mapping[str, Any] | None = None
    ) -> "Sample":
        field = Field(y)
        return cls(field, Design(field.shape, trend, exog))

    @classmethod
    def about(cls, y: Any, mean: Any) -> "Sample":
        """The single column y − mean, for a known mean."""
        field = Field(y).minus(mean)
        return cls(field, Design(field.shape))

    @property
    def fields(self) -> list[Field]:
        """All that a pass over the sample reads: y, then the numeric regressors."""
        return [self.field, *self.design.fields]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_products": None, "_strips": {}}

    def require_complete(self, what: str, remedy: str) -> None:
        if self.nobs < self.size:
            raise DataError(
                f"y has {self.size - self.nobs:,} gap(s) (NaN or masked cells), which {what} "
                f"cannot take. {remedy}"
            )

    def require_unchanged(self) -> None:
        try:
            unchanged = centre(self.field, self.design).fingerprint == self.centring.fingerprint
        except DataError:
            unchanged = False
        if not unchanged:
            raise DataError(
                "y or exog has changed since the fit, or can no longer be read. A result refers to "
                "them without a copy: fit again, or fit a copy."
            )

    def read(self, box: Box | None = None) -> Array:
        """All the columns on a box, by default the whole lattice: ``(columns, *box)``."""
        box = box or self._whole(self.columns)
        out = np.empty((self.columns, *box_shape(box)))
        # The regressors are written where they belong. The residuals then move up past the trend.
        terms = len(self.design.trend)
        fill_data_columns(self.design, self.centring, self.fields, box, out[terms:])
        if terms:
            out[0] = out[terms]
            self.design.trend.write_basis(box, out[1 : 1 + terms])
        return out

    def residuals(self, box: Box | None = None) -> Array:
        """The first column alone."""
        count = self.columns - len(self.design.trend)
        box = box or self._whole(count)
        out = np.empty((count, *box_shape(box)))
        fill_data_columns(self.design, self.centring, self.fields, box, out)
        return out[0]

    def fold(self, depths: Mapping[int, int]) -> Array:
        """The columns on the first and last ``depths[axis]`` slices of some axes, joined."""
        cut = {axis: depth for axis, depth in depths.items() if 2 * depth < self.shape[axis]}
        if not cut:
            return self.read()
        out = self._strip(*next(iter(cut.items())))
        for axis, depth in cut.items():
            out = out.take([*range(depth), *range(-depth, 0)], 1 + axis)
        return out

    @property
    def lags_read(self) -> Shape | None:
        """The longest lags whose products are at hand without another pass, if there are any."""
        products = self._products
        return None if products is None else max_lag_of(products, self.ndim)

    def lag_products(self, max_lag: Shape) -> Array:
        """S[a, b, h] = Σ_s column_a(s)·column_b(s + h), with lag 0 in the centre."""
        wanted = tuple(min(lag, n - 1) for lag, n in zip(max_lag, self.shape, strict=True))
        products = self._products  # Another thread may replace what is kept at any time.
        known = wanted if products is None else max_lag_of(products, self.ndim)
        longest = tuple(map(max, known, wanted))
        if products is None or longest != known:
            products = self._products = self._read_products(longest)
        return resize_lags(products, max_lag)

    def _whole(self, columns: int) -> Box:
        job = f"Holding the whole {' x '.join(map(str, self.shape))} field"
        check_memory(32 * self.size * columns, job, "Use part of it.")
        return whole(self.shape)

    def _strip(self, axis: int, depth: int) -> Array:
        strip = self._strips.get(axis)
        if strip is None or strip.shape[1 + axis] < 2 * depth:
            n, box = self.shape[axis], whole(self.shape)
            if self.field.store:  # Each reading decodes whole chunks, so allow for a deeper fold.
                depth = max(depth, min(max(2 * depth, _STORED_DEPTH), n // 32))
            job = f"A boundary strip of depth {depth}"
            check_memory(64 * depth * self.columns * self.size / n, job, "Use part of the field.")
            parts = [self.read((*box[:axis], end, *box[axis + 1 :])) for end in ends(n, depth)]
            strip = self._strips[axis] = np.concatenate(parts, 1 + axis)
        return strip

    def _read_products(self, max_lag: Shape) -> Array:
        trend = self.design.trend
        fill = partial(fill_data_columns, self.design.without_data(), self.centring)
        products = field_lag_products(fill, self.columns - len(trend), self.fields, max_lag)
        if not len(trend):
            return products
        strips = [
            self._strip(axis, max(lag, 1)) if 2 * max(lag, 1) < n else self.read()
            for axis, (n, lag) in enumerate(zip(self.shape, max_lag, strict=True))
        ]
        return trend.with_lag_products(products, strips)


def fill_data_columns(
    design: Design, centring: Centring, fields: Sequence[Field], box: Box, out: Array
) -> None:
    """Write the columns that are not polynomials: the residuals, then the centred exog."""
    y = fields[0].load(box)
    with np.errstate(invalid="ignore"):  # Some files mark their gaps with signalling NaNs.
        np.subtract(y, design.trend.combine(centring.y_on_trend, box), out=out[0], dtype=np.float64)
    if design.exog_names:
        exog = design.reading(fields[1:]).read_exog(box)
        exog -= design.trend.combine(centring.exog_on_trend, box)
        np.divide(exog, centring.exog_scales.reshape(-1, *[1] * len(box)), out=out[1:])
        out[0] -= np.einsum("a,a...->...", centring.y_on_exog, out[1:])
    if centring.nobs < math.prod(design.shape):
        out[:, np.isnan(y)] = 0
