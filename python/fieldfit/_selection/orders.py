"""The models next to a given one: with a higher order, or without one coefficient.

Only here does selection need to know how a family lays out its lags. A family that is not
registered has no order to raise, and loses a coefficient by having it fixed at 0.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import singledispatch
from typing import NamedTuple

import numpy as np

from .._data.lags import is_positive, lag_name, mirror, positive_lags
from .._models.arma import ARMA
from .._models.base import Model
from .._models.car import CAR
from .._models.cepstral import Cepstral
from .._models.polynomial import Group
from .._models.separable import Separable
from .._models.sum import Sum
from .._models.white_noise import WhiteNoise
from .._types import Lag, Shape


class Step(NamedTuple):
    """A larger model, in which the lags of one ``part`` have reached ``order``."""

    part: str
    order: Shape
    model: Model
    axis: int | None  # That was raised; None if lags were only filled in.


@singledispatch
def enlargements(model: Model, ndim: int) -> list[Step]:
    """For each set of lags: with all those of its order, and with a higher order on each axis."""
    return []


@singledispatch
def without(model: Model, name: str) -> Model:
    """The model less one coefficient; unchanged if its family cannot do without it."""
    return model


def _boxes(
    lags: Sequence[Lag], ndim: int, *, quadrant: bool = False
) -> Iterator[tuple[Shape, list[Lag], int | None]]:
    """Each next order, with its positive lags that are missing, and the axis that was raised."""
    order = abs(np.array([(0,) * ndim, *lags])).max(axis=0).tolist()
    present = {*lags, *map(mirror, lags)}
    for axis in (None, *range(ndim)):
        raised = tuple(p + (i == axis) for i, p in enumerate(order))
        if new := [h for h in positive_lags(raised, quadrant=quadrant) if h not in present]:
            yield raised, new, axis


def _arma_parts(model: ARMA) -> dict[str, list[Group]]:
    return {"ar": list(model._ar.groups), "ma": list(model._ma.groups)}


@enlargements.register
def _enlarge_arma(model: ARMA, ndim: int) -> list[Step]:
    """A part keeps its kind: quadrant, half-plane, or two-sided with each mirror tied."""
    parts, steps = _arma_parts(model), []
    for part in [name for name, groups in parts.items() if groups] or ["ar"]:
        lags = [lag for group in parts[part] for lag in group]
        quadrant = all(min(lag) >= 0 for lag in lags)
        one_sided = len(set(map(is_positive, lags))) < 2
        for order, new, axis in _boxes(lags, ndim, quadrant=quadrant):
            if not one_sided:
                groups: list[Group] = [(h, mirror(h)) for h in new]
            else:
                groups = [(h if all(map(is_positive, lags)) else mirror(h),) for h in new]
            larger = parts | {part: parts[part] + groups}
            steps.append(Step(part, order, ARMA(larger["ar"], larger["ma"]), axis))
    return steps


@without.register
def _arma_without(model: ARMA, name: str) -> Model:
    ar, ma = (
        [group for group in groups if part + lag_name(group[0]) != name]
        for part, groups in _arma_parts(model).items()
    )
    return ARMA(ar, ma)


@enlargements.register
def _enlarge_white_noise(model: WhiteNoise, ndim: int) -> list[Step]:
    return enlargements(ARMA(), ndim)


def _register_symmetric(
    family: type[Model], part: str, build: Callable[[list[Lag], int], Model]
) -> None:
    """For a family in which a lag stands for its mirror too."""

    @enlargements.register(family)
    def enlarge(model: Model, ndim: int) -> list[Step]:
        lags = model._lags()
        return [
            Step(part, order, build(lags + new, ndim), axis)
            for order, new, axis in _boxes(lags, ndim)
        ]

    @without.register(family)
    def reduce(model: Model, name: str) -> Model:
        return build([h for h in model._lags() if part + lag_name(h) != name], model.ndim or 1)


_register_symmetric(Cepstral, "theta", lambda lags, ndim: Cepstral([(0,) * ndim, *lags]))
_register_symmetric(CAR, "car", lambda lags, _: CAR(lags))


def _replaced(model: Separable | Sum, place: int, component: Model) -> Model:
    components = model._components()
    components[place] = component
    return type(model)(*components)


@enlargements.register
def _enlarge_separable(model: Separable, ndim: int) -> list[Step]:
    return [
        Step(f"axis{axis}.{step.part}", step.order, _replaced(model, axis, step.model), step.axis)
        for axis, factor in enumerate(model._components())
        for step in enlargements(factor, 1)
    ]


@enlargements.register
def _enlarge_sum(model: Sum, ndim: int) -> list[Step]:
    prefix = "" if "nugget" in model._names else "part{}."
    return [
        step._replace(part=prefix.format(i) + step.part, model=_replaced(model, i, step.model))
        for i, part in enumerate(model.parts)
        if not part._is_nugget
        for step in enlargements(part, ndim)
    ]


@without.register
def _composite_without(model: Separable | Sum, name: str) -> Model:
    for place, (slot, component) in enumerate(zip(model._slots, model._components(), strict=True)):
        for inner, outer in slot.names.items():
            if outer == name:
                return _replaced(model, place, without(component, inner))
    return model
