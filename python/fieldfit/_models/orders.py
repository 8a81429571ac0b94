"""The order of a set of lags, and the lags that the next orders would add to it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .._data.lags import mirror, positive_lags
from .._types import Lag, Shape


class NextOrder(NamedTuple):
    """An order on each axis, with its positive lags that a set lacks."""

    order: Shape
    lags: list[Lag]
    axis: int | None  # The one whose order was raised; None if lags are only filled in.


def next_orders(lags: Sequence[Lag], ndim: int, *, quadrant: bool = False) -> Iterator[NextOrder]:
    """The order of these lags if it has room for more, then one higher on each axis in turn.

    A lag stands for its mirror too. With ``quadrant``, no new lag has a negative component.
    """
    order = [max((abs(lag[axis]) for lag in lags), default=0) for axis in range(ndim)]
    present = {*lags, *map(mirror, lags)}
    for axis in (None, *range(ndim)):
        raised = tuple(p + (i == axis) for i, p in enumerate(order))
        if new := [h for h in positive_lags(raised, quadrant=quadrant) if h not in present]:
            yield NextOrder(raised, new, axis)
