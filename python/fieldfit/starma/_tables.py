"""Reading the arrays and site labels of data, coordinates and weights."""

from collections import Counter
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

from .._errors import DataError, FieldfitError
from .._types import Array, IntArray

Labels: TypeAlias = tuple[Hashable, ...]


def real_array(values: Any, what: str, error: type[FieldfitError]) -> Array:
    """``values`` as float64, not copied if they already are. Masked cells become NaN."""
    try:
        array = np.asarray(values)
        if array.dtype == object and hasattr(values, "isna"):
            array = np.where(values.isna(), np.nan, array)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"their type is {array.dtype}")
        array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as cause:
        raise error(
            f"{what} must be a table of real numbers ({cause}). "
            "Move any dates or names into the index."
        ) from cause
    return np.where(np.ma.getmask(values), np.nan, array) if np.ma.is_masked(values) else array


def axis_labels(table: Any, axis: int) -> Labels | None:
    """The labels along one axis of a DataFrame or a DataArray, or the sites of a Grid."""
    if hasattr(table, "columns") and hasattr(table, "index"):
        return tuple((table.index, table.columns)[axis].tolist())
    if hasattr(table, "indexes") and table.dims[axis] in table.indexes:
        return tuple(table.indexes[table.dims[axis]].tolist())
    if isinstance(coords := getattr(table, "coords", None), dict) and list(coords)[axis] == "site":
        return tuple(coords["site"].tolist())
    return None


def is_positional(labels: Labels) -> bool:
    """Whether the labels are 0, 1, 2, ..., which is what a table without labels is given."""
    return labels == tuple(range(len(labels)))


def match_labels(
    wanted: Labels | None,
    given: Labels | None,
    names: tuple[str, str],
    error: type[FieldfitError] = DataError,
) -> IntArray | None:
    """The position in ``given`` of each wanted label, or None where nothing has to move."""
    if wanted is None or given is None:
        return None
    same = set(wanted) == set(given)
    if not same and (is_positional(wanted) or is_positional(given)):
        return None
    for labels, name in zip((wanted, given), names, strict=True):
        if len(set(labels)) < len(labels):
            repeated = [label for label, count in Counter(labels).items() if count > 1]
            raise error(f"Sites repeat in {name}: {listing(repeated)}. Give each its own label.")
    if not same:
        extras = (_absent(wanted, given), _absent(given, wanted))
        found = [f"only in {n}: {listing(e)}" for n, e in zip(names, extras, strict=True) if e]
        raise error(
            f"The site labels differ ({'; '.join(found)}). Give both the same sites, "
            "or pass plain arrays to match them by position."
        )
    if wanted == given:
        return None
    position = {label: i for i, label in enumerate(given)}
    return np.array([position[label] for label in wanted], dtype=np.intp)


def name_sites(positions: Iterable[int], labels: Labels | None) -> str:
    """The first few of some sites, by label if they have one."""
    return listing([labels[i] if labels else int(i) for i in positions])


def listing(items: Sequence[Any]) -> str:
    more = f" and {len(items) - 5:,} more" if len(items) > 5 else ""
    return ", ".join(map(repr, items[:5])) + more


def _absent(labels: Labels, others: Labels) -> list[Hashable]:
    known = set(others)
    return [label for label in labels if label not in known]
