"""Ways to cut a lattice into boxes."""

import math
from collections.abc import Iterator, Sequence
from itertools import product

from .._types import Box, Shape


def whole(shape: Shape) -> Box:
    return tuple(slice(0, n) for n in shape)


def box_shape(box: Box) -> Shape:
    return tuple(side.stop - side.start for side in box)


def corner(box: Box) -> Shape:
    return tuple(side.start for side in box)


def within(box: Box, origin: Shape) -> Box:
    """A box as it is indexed in an array that begins at ``origin``."""
    return tuple(slice(s.start - at, s.stop - at) for s, at in zip(box, origin, strict=True))


def split(side: slice, longest: int) -> list[slice]:
    """Cut a stretch of an axis into equal parts no longer than ``longest``."""
    start, n = side.start, side.stop - side.start
    count = -(-n // longest)
    return [slice(start + i * n // count, start + (i + 1) * n // count) for i in range(count)]


def tiles(shape: Shape, sides: Sequence[int]) -> Iterator[Box]:
    """Cover a lattice, in C order, with equal boxes no longer than ``sides``."""
    return product(*map(split, whole(shape), sides))


def slab_sides(shape: Shape, sites: int) -> Shape:
    """The sides of a box of about ``sites`` sites that is contiguous in C order."""
    return tuple(max(1, min(n, sites // math.prod(shape[i + 1 :]))) for i, n in enumerate(shape))


def cube_sides(shape: Shape, sites: int) -> Shape:
    """The sides of a box of about ``sites`` sites, as nearly equal as the lattice allows."""
    sides, left = list(shape), float(sites)
    for done, axis in enumerate(sorted(range(len(shape)), key=shape.__getitem__)):
        sides[axis] = max(1, min(shape[axis], round(left ** (1 / (len(shape) - done)))))
        left /= sides[axis]
    return tuple(sides)


def central_box(shape: Shape, sites: int) -> Box:
    """The whole lattice, or its middle if it has more than ``sites`` sites."""
    sides = shape if math.prod(shape) <= sites else cube_sides(shape, sites)
    return tuple(slice((n - k) // 2, (n + k) // 2) for n, k in zip(shape, sides, strict=True))


def ends(n: int, depth: int) -> list[slice]:
    """The first and last ``depth`` places of an axis; all of it if they meet."""
    return [slice(0, n)] if 2 * depth >= n else [slice(0, depth), slice(n - depth, n)]
