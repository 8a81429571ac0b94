"""A field with its coordinates and the other columns of its table."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .._checks import import_extra
from .._errors import DataError, warn
from .._types import Shape
from .limits import show_shape
from .names import find, listing

Loader = Callable[[], NDArray[Any]]


class Grid:
    """A field as :func:`read_grid` returns it, with its coordinates and its other columns.

    A grid serves wherever a field does. ``grid["gen"]`` is another column, band or variable, or
    a coordinate, as an array of the field's shape: floats with NaN for gaps, or text in an object
    array with ``None`` for gaps. Names match in any letter case.

    Attributes
    ----------
    values : ndarray
        The field, with NaN for gaps.
    coords : dict of str to ndarray
        The name and the coordinates of each axis, in order.
    name : str
        The name of the column, band or variable that is the field.

    Examples
    --------
    >>> import pandas as pd
    >>> plots = {"row": [1, 1, 2], "col": [1, 2, 2], "gen": list("ABA"), "yield": [4.5, 3.0, 5.5]}
    >>> grid = ff.read_grid(pd.DataFrame(plots))
    >>> grid
    <Grid 'yield': 2 x 2 (row, col); also 'gen'>
    >>> grid["gen"].tolist()
    [['A', 'B'], [None, 'A']]
    >>> grid.to_frame(centred=grid.values - 4).dropna()
       row  col gen  yield  centred
    0    1    1   A    4.5      0.5
    1    1    2   B    3.0     -1.0
    3    2    2   A    5.5      1.5
    """

    def __init__(
        self,
        values: NDArray[Any],
        coords: Mapping[str, NDArray[Any]] | None = None,
        name: str = "value",
        columns: Mapping[str, NDArray[Any] | Loader] | None = None,
    ) -> None:
        if coords is None:
            axes = ("row", "col") if values.ndim == 2 else [f"axis{i}" for i in range(values.ndim)]
            coords = {axis: np.arange(n) for axis, n in zip(axes, values.shape, strict=True)}
        self.values = values
        self.coords = dict(coords)
        self.name = name
        # A column is read on first use, so that one which is never used costs and spoils nothing.
        self._columns = dict(columns or {})

    @property
    def shape(self) -> Shape:
        """The shape of the field."""
        return self.values.shape

    @property
    def ndim(self) -> int:
        """The number of axes."""
        return self.values.ndim

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the other columns, bands or variables."""
        return tuple(self._columns)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.values, dtype) if copy else np.asarray(self.values, dtype)

    def __len__(self) -> int:
        return len(self.values)

    def __contains__(self, name: str) -> bool:
        try:
            self._find(name)
        except DataError:
            return False
        return True

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, str):
            return self.values[key]
        name = self._find(key)
        if name in self._columns:
            column = self._columns[name]
            self._columns[name] = column = column() if callable(column) else column
            return column
        if name in self.coords:
            axis = self._spread(name)
            return axis.astype(float) if axis.dtype.kind in "iuf" else axis.astype(str).astype("O")
        return self.values

    def __repr__(self) -> str:
        others = f"; also {listing(self._columns)}" if self._columns else ""
        return f"<Grid {self.name!r}: {show_shape(self.shape)} ({', '.join(self.coords)}){others}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Grid, (self.values, self.coords, self.name, self._readable_columns())

    def to_xarray(self, array: ArrayLike | None = None, *, name: str | None = None) -> Any:
        """Label an output with the grid's coordinates and other columns.

        Parameters
        ----------
        array : array_like, optional
            Of the field's shape, or with one more axis in front, which is named ``draw``. The
            default is the field.
        name : str, optional
            The name of the result.

        Returns
        -------
        xarray.DataArray
        """
        xarray = import_extra("xarray", "xarray", "Grid.to_xarray")
        if array is None:
            array, name = self.values, name or self.name
        axes = tuple(self.coords)
        stacked = np.ndim(array) == self.ndim + 1
        labels = {column: (axes, values) for column, values in self._readable_columns().items()}
        return xarray.DataArray(
            self._check_output(array, stacked),
            coords={**labels, **self.coords},
            dims=("draw", *axes) if stacked else axes,
            name=name,
        )

    def to_frame(self, **arrays: ArrayLike) -> Any:
        """A long table, one row a cell, of the coordinates, the columns, the field and ``arrays``.

        Parameters
        ----------
        **arrays : array_like
            Outputs of the field's shape, each of which becomes a column.

        Returns
        -------
        pandas.DataFrame
        """
        pandas = import_extra("pandas", "pandas", "Grid.to_frame")
        table = long_columns(self)
        table |= {name: self._check_output(array) for name, array in arrays.items()}
        return pandas.DataFrame({name: column.ravel() for name, column in table.items()})

    def _find(self, name: str) -> str:
        names = list(dict.fromkeys([*self._columns, *self.coords, self.name]))
        return names[find(str(name), names, "column")]

    def _spread(self, axis: str) -> NDArray[Any]:
        lengths = [-1 if other == axis else 1 for other in self.coords]
        return np.broadcast_to(self.coords[axis].reshape(lengths), self.shape)

    def _readable_columns(self) -> dict[str, NDArray[Any]]:
        columns = {}
        for name in self._columns:
            try:
                columns[name] = self[name]
            except DataError as error:
                warn(f"The column {name!r} is left out. {error}")
        return columns

    def _check_output(self, array: ArrayLike, stacked: bool = False) -> NDArray[Any]:
        array = np.asanyarray(array)
        if array.shape[stacked:] != self.shape:
            raise DataError(
                f"An array of shape {array.shape} cannot be put on a grid of shape {self.shape}."
            )
        return array


def long_columns(grid: Grid) -> dict[str, NDArray[Any]]:
    """A grid's coordinates, its other columns and its field, each in the field's shape."""
    axes = {axis: grid._spread(axis) for axis in grid.coords}
    return {**axes, **grid._readable_columns(), grid.name: grid.values}
