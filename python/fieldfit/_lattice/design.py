"""The regressors of a fit: a polynomial trend, and the user's own."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._errors import DataError, ModelError
from .._types import Array, Box, Shape
from .field import Field
from .tiles import box_shape
from .trend import Trend


class Design:
    """The named regressors on a lattice: the trend's terms first, then those from ``exog``."""

    def __init__(
        self, shape: Shape, trend: str | None = None, exog: Mapping[str, Any] | None = None
    ) -> None:
        self.shape, self.trend = shape, Trend(trend, shape)
        self._fields = _check_exog({} if exog is None else exog, shape)
        self.exog_names = list(self._fields)
        if clash := set(self.exog_names) & set(self.trend.names):
            raise ModelError(f"exog has the name {clash.pop()!r}, as the trend has. Rename it.")
        self.names = self.trend.names + self.exog_names

    def read_exog(self, box: Box) -> Array:
        """A new array of shape ``(len(exog_names), *box)``."""
        out = np.empty((len(self._fields), *box_shape(box)))
        for row, field in zip(out, self._fields.values(), strict=True):
            row[...] = field.read(box)
        return out

    def mean(self, coefficients: Array, box: Box) -> Array:
        """The regression surface on a box, for coefficients in the order of ``names``."""
        terms = len(self.trend)
        surface = np.tensordot(coefficients[terms:], self.read_exog(box), 1)
        surface += self.trend.combine(self.trend.to_basis() @ coefficients[:terms], box)
        return surface


def _check_exog(exog: Any, shape: Shape) -> dict[str, Field]:
    if not isinstance(exog, Mapping) or not all(isinstance(name, str) for name in exog):
        raise DataError("exog must map names to arrays of y's shape, such as {'rain': rain}.")
    fields = {name: Field(values, f"exog[{name!r}]") for name, values in exog.items()}
    for field in fields.values():
        if field.shape != shape:
            raise DataError(
                f"{field.name} has shape {field.shape}, but y has shape {shape}. Give one value "
                "for each site; numpy.broadcast_to repeats a row or a column."
            )
    return fields
