"""What models that are built from other models share: the bookkeeping of their parameters."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._types import Array, BoolArray
from .base import Model, Range


class Slot(NamedTuple):
    """A model inside another, with the outer name of each parameter that the outer one shows."""

    template: Model
    names: dict[str, str]

    @property
    def shown(self) -> BoolArray:
        return np.array([name in self.names for name in self.template._names], bool)


class Composite(Model):
    """Its parameters are those that its slots show, slot by slot, and then any of its own."""

    _slots: tuple[Slot, ...]

    def _compose(self, slots: Sequence[Slot], own: Mapping[str, Any], ndim: int | None) -> None:
        params = {
            outer: slot.template.params[inner]
            for slot in slots
            for inner, outer in slot.names.items()
        }
        self._initialise(params | dict(own), ndim, _slots=tuple(slots))

    def _components(self) -> list[Model]:
        """The inner models, with the present values."""
        params = self.params
        return [
            slot.template._with({inner: params[outer] for inner, outer in slot.names.items()})
            for slot in self._slots
        ]

    def _replaced(self, place: int, component: Model) -> Model:
        """The model with another component in one slot. Its constructor must take them in order."""
        components = self._components()
        components[place] = component
        return type(self)(*components)

    def _without(self, name: str) -> Model:
        for place, (slot, component) in enumerate(
            zip(self._slots, self._components(), strict=True)
        ):
            for inner, outer in slot.names.items():
                if outer == name:
                    return self._replaced(place, component._without(inner))
        return self

    def _joined(self, by_slot: Iterable[Array], *own: Array) -> Array:
        """An array over the parameters, from one over each inner model's and one over its own."""
        shown = (rows[slot.shown] for slot, rows in zip(self._slots, by_slot, strict=True))
        return np.concatenate([*shown, *own])

    def _structure(self) -> Hashable:
        return tuple((type(slot.template), slot.template._structure()) for slot in self._slots)

    def _ranges(self) -> dict[str, Range]:
        return {
            slot.names[name]: limits
            for slot in self._slots
            for name, limits in slot.template._ranges().items()
            if name in slot.names
        }

    def _length_names(self) -> tuple[str, ...]:
        slots = self._slots
        return tuple(slot.names[name] for slot in slots for name in slot.template._length_names())

    def _require_stationary(self) -> None:
        for component in self._components():
            component._require_stationary()
