"""Finding the families of models, so that none of them needs an entry in a list."""

import inspect
import pkgutil
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from importlib import import_module
from typing import Any, TypeAlias

from .base import Model

Constructors: TypeAlias = dict[str, Callable[..., Model]]


def built_in_constructors() -> Constructors:
    """What model text may call among the package's own families, by name."""
    return _constructors_of(_built_in_classes())


def all_constructors() -> Constructors:
    """The same with the user's subclasses of ``Model``, as far as they have been defined.

    These cannot take the name of one of ours. Of a class that was defined again, as happens in a
    notebook, the latest version counts. A name that classes in different places share is left out.
    """
    ours = {family.__name__ for family in _built_in_classes()}
    by_name: dict[str, dict[tuple[str, str], type[Model]]] = defaultdict(dict)
    for family in _subclasses(Model):
        if family.__name__ not in ours:
            by_name[family.__name__][family.__module__, family.__qualname__] = family
    users = [family for found in by_name.values() if len(found) == 1 for family in found.values()]
    built_in = built_in_constructors()
    return built_in | {
        name: make for name, make in _constructors_of(users).items() if name not in built_in
    }


@cache
def _built_in_classes() -> list[type[Model]]:
    """They are imported only on first use, so this imports every module of the package."""
    package = import_module(__package__)
    found = {
        value
        for module in pkgutil.iter_modules(package.__path__)
        for value in vars(import_module(f".{module.name}", __package__)).values()
        if type(value) is type(Model) and issubclass(value, Model)
    }
    return sorted(found, key=lambda family: family.__name__)


def _subclasses(family: Any) -> Iterator[type[Model]]:
    for subclass in family.__subclasses__():
        yield subclass
        yield from _subclasses(subclass)


def _constructors_of(families: Iterable[type[Model]]) -> Constructors:
    return {
        name: make
        for family in families
        if not inspect.isabstract(family)
        for name, make in family._constructors().items()
    }
