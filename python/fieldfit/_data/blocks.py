"""One pass over fields, wherever they are kept, that reads each chunk once.

The lattice is cut into blocks of whole chunks. A sum over pairs of sites also needs the pairs that
straddle a cut, so each block hands on its faces, and those that meet are joined into seams. Only
faces outlive their block, and so memory does not depend on the order in which blocks are read.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import product
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._types import Box, Shape
from .field import Field
from .storage import Deferred, Stored
from .tiles import box_shape, corner, within

_SITES_PER_BLOCK = 1 << 20

_Value = TypeVar("_Value")


class Span(NamedTuple):
    """A stretch of one axis: a block's side or, if it has a ``cut``, a seam's."""

    start: int
    stop: int
    cut: int | None = None


Window: TypeAlias = tuple[Span, ...]


def box_of(window: Window) -> Box:
    return tuple(slice(span.start, span.stop) for span in window)


class Contribution(NamedTuple):
    """What one block leaves for the seams of another, or for its own."""

    values: list[Any]
    faces: list[tuple[Window, Box, list[NDArray[Any]]]]  # Each seam, a part, and the fields there.


@dataclass(frozen=True)
class Pass(Generic[_Value]):
    """The work on a lattice's blocks. It holds no data, so it is cheap to send to a worker."""

    visit: Callable[[Window, Sequence[Field]], _Value]
    merge: Callable[[_Value, _Value], _Value]
    blanks: list[Field]
    edges: list[list[int]]  # Of the blocks along each axis, from 0 to its length.
    reach: Shape

    def blocks(self) -> Iterator[Shape]:
        return product(*(range(len(edges) - 1) for edges in self.edges))

    def box(self, block: Shape) -> Box:
        return tuple(slice(*edges[i : i + 2]) for edges, i in zip(self.edges, block, strict=True))

    def owners(self, block: Shape) -> list[Shape]:
        """The blocks whose seams touch this one. A seam belongs to the last block it touches."""
        return list(dict.fromkeys(owner for owner, _, _ in self._windows(block)))

    def visit_block(self, block: Shape, *arrays: NDArray[Any]) -> dict[Shape, Contribution]:
        """Visit a block, and copy out its faces for each of their owners."""
        origin, contributions = (
            corner(self.box(block)),
            {o: Contribution([], []) for o in self.owners(block)},
        )
        for owner, window, part in self._windows(block):
            if all(span.cut is None for span in window):
                contributions[owner].values.append(self._visit(window, arrays))
            else:
                faces = [array[within(part, origin)].copy() for array in arrays]
                contributions[owner].faces.append((window, part, faces))
        return contributions

    def join_seams(self, *contributions: Contribution) -> _Value:
        """The value of one block with its seams, from all the contributions to them."""
        values = [value for contribution in contributions for value in contribution.values]
        seams: dict[Window, list[NDArray[Any]]] = {}
        for window, part, faces in (
            face for contribution in contributions for face in contribution.faces
        ):
            box = box_of(window)
            if window not in seams:
                seams[window] = [np.empty(box_shape(box)) for _ in faces]
            for seam, face in zip(seams[window], faces, strict=True):
                seam[within(part, corner(box))] = face
        return reduce(self.merge, [*values, *map(self._visit, seams, seams.values())])

    def _visit(self, window: Window, arrays: Sequence[NDArray[Any]]) -> _Value:
        box = box_of(window)
        held = [blank.holding(x, box) for blank, x in zip(self.blanks, arrays, strict=True)]
        return self.visit(window, held)

    def _windows(self, block: Shape) -> Iterator[tuple[Shape, Window, Box]]:
        """The block and the seams that touch it: the owner of each, and the part in this block."""
        choices = []
        for edges, i, reach in zip(self.edges, block, self.reach, strict=True):
            start, stop = edges[i : i + 2]
            along = [(i, Span(start, stop), slice(start, stop))]
            if reach and start > 0:
                seam = Span(start - reach, start + reach, start)
                along.append((i, seam, slice(start, seam.stop)))
            if reach and stop < edges[-1]:
                seam = Span(stop - reach, stop + reach, stop)
                along.append((i + 1, seam, slice(seam.start, stop)))
            choices.append(along)
        for choice in product(*choices):
            owner, window, part = zip(*choice, strict=True)
            yield owner, window, part


def block_edges(store: Stored | Deferred, least: Shape) -> list[list[int]]:
    """Group chunks into blocks large enough for a task, with no side below ``least``."""
    sides = list(map(min, store.shape, map(max, store.chunk, least)))
    while math.prod(sides) < _SITES_PER_BLOCK and tuple(sides) != store.shape:
        short = [axis for axis, n in enumerate(store.shape) if sides[axis] < n]
        axis = min(reversed(short), key=sides.__getitem__)
        sides[axis] = min(2 * sides[axis], store.shape[axis])
    all_edges = []
    for axis, (n, side) in enumerate(zip(store.shape, sides, strict=True)):
        edges = [0]
        for end in store.chunk_ends(axis, side):
            if end - edges[-1] >= max(side / 2 + 1, least[axis]) and n - end >= max(least[axis], 1):
                edges.append(end)
        all_edges.append([*edges, n])
    return all_edges
