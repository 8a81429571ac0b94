"""The regressors of a fit: a polynomial trend, and the user's own."""

import copy
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from .._checks import check_choice
from .._errors import DataError, ModelError
from .._types import Array, Box, Shape
from .factor import Factor, is_categorical
from .field import Field
from .tiles import box_shape, whole
from .trend import Trend

_Regressor: TypeAlias = Field | Factor


class Design:
    """The named regressors on a lattice: the trend's terms first, then those from ``exog``.

    A factor in ``exog`` stands for all its contrasts. Regressors read as NaN where they are absent.
    """

    def __init__(
        self, shape: Shape, trend: str | None = None, exog: Mapping[str, Any] | None = None
    ) -> None:
        self.shape, self.trend = shape, Trend(trend, shape)
        self._regressors: dict[str, _Regressor] = {}
        self._places: dict[str, slice] = {}  # Of each regressor's terms, in exog_names.
        self.exog_names: list[str] = []
        for name, values in _check_mapping(exog).items():
            regressor = (Factor if is_categorical(values) else Field)(values, f"exog[{name!r}]")
            self._regressors[name] = _check_shape(regressor, shape, "y")
            terms = regressor.contrast_names(name) if isinstance(regressor, Factor) else [name]
            self._places[name] = slice(len(self.exog_names), len(self.exog_names) + len(terms))
            self.exog_names += terms
        self.names = self.trend.names + self.exog_names
        if clash := [name for name, count in Counter(self.names).items() if count > 1]:
            owner = "the trend" if clash[0] in self.trend.names else "a factor's contrast"
            raise ModelError(f"exog has the name {clash[0]!r}, as {owner} has. Rename it.")

    @property
    def fields(self) -> list[Field]:
        """The numeric regressors, which may be stored out of memory."""
        return [each for each in self._regressors.values() if isinstance(each, Field)]

    def reading(self, fields: Sequence[Field]) -> "Design":
        """This design with stand-ins for its ``fields``, such as the parts that are at hand."""
        if not fields:
            return self
        names = [name for name, each in self._regressors.items() if isinstance(each, Field)]
        design = copy.copy(self)
        design._regressors = self._regressors | dict(zip(names, fields, strict=True))
        return design

    def without_data(self) -> "Design":
        """This design, fit to be sent to a worker, who gives it the data of each block."""
        return self.reading([field.holding() for field in self.fields])

    def require_levels(self, y: Field) -> None:
        """Check each factor against the sites at which y is observed."""
        for regressor in self._regressors.values():
            if isinstance(regressor, Factor):
                regressor.require_observed(y)

    def read_exog(self, box: Box) -> Array:
        """A new array of shape ``(len(exog_names), *box)``."""
        out = np.empty((len(self.exog_names), *box_shape(box)))
        for name, regressor in self._regressors.items():
            if isinstance(regressor, Factor):
                regressor.write_contrasts(box, out[self._places[name]])
            else:
                out[self._places[name]] = regressor.read(box)
        return out

    def mean(self, coefficients: Array, box: Box) -> Array:
        """The regression surface on a box, for coefficients in the order of ``names``."""
        return self._surface(coefficients, box, self._regressors, box)

    def mean_beyond(self, coefficients: Array, box: Box, exog: Mapping[str, Any] | None) -> Array:
        """The same on a box that overhangs the lattice, from ``exog`` of the box's shape."""
        shape, exog = box_shape(box), _check_mapping(exog)
        if exog and not self._regressors:
            raise DataError("The fit had no exog, so its predictions take none. Leave exog out.")
        for name in exog:
            check_choice(name, self._regressors, "regressor", DataError)
        regressors: dict[str, _Regressor] = {}
        for name, old in self._regressors.items():
            if name not in exog:
                raise DataError(
                    f"The fit has the regressor {name!r}, which is needed at the new sites too. "
                    f"Pass exog={{{name!r}: values}}, with values of the padded shape {shape}."
                )
            new: _Regressor
            if isinstance(old, Factor):
                new = Factor(exog[name], old.name, old.levels)
            else:
                new = Field(exog[name], old.name)
            regressors[name] = _check_shape(new, shape, "the padded field")
        return self._surface(coefficients, box, regressors, whole(shape))

    def _surface(
        self, coefficients: Array, box: Box, regressors: Mapping[str, _Regressor], within: Box
    ) -> Array:
        """The trend on ``box``, plus the regressors on the box ``within`` their own arrays."""
        terms, surface = len(self.trend), np.zeros(box_shape(box))
        surface += self.trend.combine(self.trend.to_basis() @ coefficients[:terms], box)
        for name, regressor in regressors.items():
            own = coefficients[terms:][self._places[name]]
            if isinstance(regressor, Factor):
                surface += regressor.effects(own, within)
            else:
                surface += own * regressor.read(within)
        return surface


def _check_mapping(exog: Any) -> Mapping[str, Any]:
    if exog is None:
        return {}
    if not isinstance(exog, Mapping) or not all(isinstance(name, str) for name in exog):
        raise DataError("exog must map names to arrays of y's shape, such as {'rain': rain}.")
    return exog


def _check_shape(regressor: _Regressor, shape: Shape, owner: str) -> _Regressor:
    if regressor.shape != shape:
        raise DataError(
            f"{regressor.name} has shape {regressor.shape}, but {owner} has shape {shape}. Give "
            "one value for each site; numpy.broadcast_to repeats a row or a column."
        )
    return regressor
