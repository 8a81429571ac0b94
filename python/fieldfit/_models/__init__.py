"""Models: each a spectrum with named parameters, one family a file."""

from . import sum as _sum  # noqa: F401  (it gives every model its ``+``)
