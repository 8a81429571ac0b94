"""Many fits at once: a sequence of fields, or the tiles of a large one."""

from .fit import fit_many, fit_tiles

__all__ = ["fit_many", "fit_tiles"]
