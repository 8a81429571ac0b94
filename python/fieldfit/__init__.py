"""Stationary random-field models for data on grids and networks of sites."""

# The stub beside this file lists the public names. Each is imported on first use, which keeps
# ``import fieldfit`` quick.
import ast as _ast
import importlib as _importlib
import pkgutil as _pkgutil

from . import _threads  # noqa: F401  (it sets the core's thread count)

__version__ = "0.1.0"

_HOMES = {
    alias.name: statement.module
    for statement in _ast.parse(_pkgutil.get_data(__name__, "__init__.pyi") or b"").body
    if isinstance(statement, _ast.ImportFrom)
    for alias in statement.names
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = _importlib.import_module(f".{_HOMES[name] or name}", __name__)
    globals()[name] = getattr(module, name) if _HOMES[name] else module
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
