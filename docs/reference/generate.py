"""A MkDocs hook that lists a module's public names for mkdocstrings, so that none is left out."""

import importlib
import inspect
import json
import re
from collections.abc import Iterator
from types import ModuleType
from typing import Any

import fieldfit

_MARKER = re.compile(r"<!-- public names of ([\w.]+) -->")


def on_page_markdown(markdown: str, **context: Any) -> str:
    return _MARKER.sub(lambda match: _reference(importlib.import_module(match[1])), markdown)


def _reference(module: ModuleType) -> str:
    public = [getattr(module, name) for name in module.__all__]
    classes = [item for item in public if inspect.isclass(item)]
    errors = [kind for kind in classes if issubclass(kind, Exception)]
    # What the top level makes public is described on its page.
    returned = [k for k in _returned(public) if k in public or not hasattr(fieldfit, k.__name__)]
    results = [kind for kind in dict.fromkeys(returned) if not _is_built_by_users(kind)]
    sections = {
        "Functions": [item for item in public if inspect.isfunction(item)],
        "Classes": [kind for kind in classes if kind not in errors + results],
        "Returned objects": results,
        "Errors and warnings": errors,
    }
    parts = [inspect.getdoc(module) or ""]
    for title, items in sections.items():
        if items:
            parts += [f"## {title}", *(_entry(item, item in results) for item in items)]
    return "\n\n".join(parts)


def _is_built_by_users(kind: type) -> bool:
    return issubclass(kind, fieldfit.Model | fieldfit.starma.STARMA)


def _returned(items: list[Any]) -> Iterator[type]:
    """The classes of ours that these functions, and the methods of these classes, return."""
    for item in items:
        if inspect.isclass(item):
            yield from _returned([f for name, f in inspect.getmembers(item) if name[0] != "_"])
        elif inspect.isfunction(item):
            kind = item.__annotations__.get("return")
            kind = item.__globals__.get(kind) if isinstance(kind, str) else kind
            if inspect.isclass(kind) and kind.__module__.startswith("fieldfit."):
                yield kind


def _entry(item: Any, returned: bool) -> str:
    """A returned object shows the members of its private bases, and hides its constructor."""
    options = {
        "heading_level": 3,
        "inherited_members": returned,
        "merge_init_into_class": not returned,
    }
    return f"::: {item.__module__}.{item.__qualname__}\n    options: {json.dumps(options)}"
