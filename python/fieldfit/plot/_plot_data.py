"""The data and the model that a plot compares."""

from typing import Any, NamedTuple

from .._data.field import Field
from .._data.sample import Sample
from .._data.tiles import central_box
from .._errors import ModelError
from .._io.limits import show_shape
from .._models.base import Model, check_model
from .._results.access import FitDetails
from .._results.lattice import Results
from .._types import Array
from ..starma._results import STARMAResults

MAX_SITES = 1 << 20  # Of a larger field, statistics come from this many sites in its middle.


class PlotData(NamedTuple):
    values: Array | None  # About their mean, with NaN in the gaps.
    model: Model | None
    ndim: int
    remark: str = ""  # For the title, if the values are only part of the field.


def plot_data(source: Any, model: Model | None = None, sites: int = MAX_SITES) -> PlotData:
    """From a fit, a model, or a field with or without a model."""
    if isinstance(source, STARMAResults):
        raise ModelError("This plot is for lattices. Use plot.diagnostics or plot.forecast.")
    if isinstance(source, Model):
        if model is not None:
            raise ModelError("model is for comparison with a field. Leave it out.")
        return PlotData(None, source, source.ndim or 2)
    if isinstance(source, Results):
        details = FitDetails(source)
        sample, box = details.sample(), central_box(details.shape, sites)
        values = sample.field.read(box) - sample.design.mean(details.coefficients, box)
        shape, model = details.shape, model or source.model
    else:
        field = Field(source)
        values, shape = field.read(central_box(field.shape, sites)), field.shape
        values = values - Sample.of(values, "constant").centring.y_on_trend[0]
    if model is not None:
        check_model(model, shape)
    remark = "" if values.shape == shape else f"\nin the central {show_shape(values.shape)}"
    return PlotData(values, model, len(shape), remark)
