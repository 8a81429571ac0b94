"""What every field of a batch is fitted with, and the row that each fit leaves."""

import math
import pickle
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._checks import check_choice, check_real
from .._data.design import Design
from .._data.field import Field
from .._data.lags import MAX_NDIM
from .._data.sample import Sample
from .._data.trend import Trend
from .._errors import ConvergenceWarning, DataError, LimitError, ModelError
from .._fit import check_method, solve
from .._models.base import Model, check_model
from .._search.problem import Problem
from .._types import Array, Shape

Index: TypeAlias = int | tuple[int, ...]


class Item(NamedTuple):
    """A field to fit, or the exception that reading it raised, with its regressors."""

    place: Index
    y: Any
    exog: Mapping[str, Any]

    @property
    def sites(self) -> int:
        return math.prod(getattr(self.y, "shape", ()))


class Row(NamedTuple):
    """What is kept of a fit. It does not refer to the field."""

    names: tuple[str, ...]
    params: Array
    bse: Array
    llf: float
    llf_exact: bool
    aic: float
    bic: float
    converged: bool
    nobs: int
    warnings: list[Warning]


Outcome: TypeAlias = tuple[Index, Row | Exception]


class BatchFitter:
    """The options of ``fit``. Those that could suit no field are refused here, once."""

    def __init__(
        self, model: Model, method: Any, trend: str | None, exog: Any, fixed: Any, start: Any
    ) -> None:
        self._model, self._method, self._trend = check_model(model), check_method(method), trend
        if not isinstance(exog, Mapping | None) or not all(isinstance(n, str) for n in exog or ()):
            raise DataError("exog must map names to arrays, such as {'rain': rain}.")
        self._exog_names = list(exog or ())
        self._fixed, self._start = self._values(fixed, "fixed"), self._values(start, "start")
        model.with_params(
            {n: v for n, v in (self._start | self._fixed).items() if n in model.params}
        )

    def names(self, ndim: int) -> list[str]:
        """The parameters of a fit, as far as they can be told without a field."""
        return [*Trend(self._trend, (3,) * ndim).names, *self._exog_names, *self._model.params]

    def _values(self, values: Any, what: str) -> dict[str, float]:
        names = self.names(self._model.ndim or MAX_NDIM)
        if values is not None and not hasattr(values, "keys"):
            raise ModelError(f"{what} must map names to values, such as {{{names[-1]!r}: 1.0}}.")
        given = {} if values is None else dict(values)
        for name in given:
            if str(name).partition("[T.")[0] not in self._exog_names:
                check_choice(name, names, f"parameter in {what}:")
        return {name: check_real(value, f"{what}[{name!r}]") for name, value in given.items()}

    def __call__(self, items: Iterable[Item]) -> list[Outcome]:
        designs: dict[Shape, Design] = {}
        outcomes: list[Outcome] = []
        for item in items:
            try:
                outcomes.append((item.place, self._fit(item, designs)))
            except Exception as error:
                outcomes.append((item.place, picklable(error)))
        return outcomes

    def _fit(self, item: Item, designs: dict[Shape, Design]) -> Row:
        if isinstance(item.y, Exception):
            raise item.y
        field = Field(item.y)
        key = (*field.shape, *map(id, item.exog.values()))  # Equal designs are built once.
        if key not in designs:
            designs[key] = Design(field.shape, self._trend, item.exog)
        sample = Sample(field, designs[key])
        res, notes = solve(Problem(sample, self._model, self._fixed, self._start), self._method)
        warnings = [note.category(note.text) for note in notes if note.category]
        try:
            likelihood = res.llf, res.llf_exact, res.aic, res.bic
        except LimitError as error:  # The estimates stand without it.
            likelihood = math.nan, False, math.nan, math.nan
            warnings.append(ConvergenceWarning(f"There is no log-likelihood. {error}"))
        params, bse = (np.array(list(column.values())) for column in (res.params, res.bse))
        return Row(tuple(res.params), params, bse, *likelihood, res.converged, res.nobs, warnings)


def picklable(error: Exception) -> Exception:
    """A copy that pickles, without the traceback, whose frames would keep the field alive."""
    try:
        # Once Dask is imported, tracebacks are pickled too, unless they are taken off first.
        return pickle.loads(pickle.dumps(error.with_traceback(None)))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")
