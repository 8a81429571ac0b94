"""Runs a pass over the blocks of a lattice: in memory, on threads, or on Dask's workers."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from itertools import islice
from typing import TypeVar

from .._threads import get_num_threads, parallel_map
from .._types import Shape
from .blocks import Contribution, Pass, Span, Window, block_edges
from .dask_blocks import reduce_on_workers
from .field import Field
from .storage import Deferred

_BLOCKS_PER_THREAD = 8  # So many are read before their seams are joined; this bounds the memory.

_Value = TypeVar("_Value")


def reduce_blocks(
    fields: Sequence[Field],
    visit: Callable[[Window, Sequence[Field]], _Value],
    merge: Callable[[_Value, _Value], _Value],
    reach: Shape | None = None,
) -> _Value:
    """Merge ``visit(window, fields)`` over the blocks, and the seams ``reach`` deep between them.

    ``visit`` may read its fields only within the window. Fields in memory are a single block. For
    Dask both functions are pickled, so they must hold no field, and ``merge`` must be associative.
    """
    shape = fields[0].shape
    layers = [each for field in fields for each in (field, field.mean) if isinstance(each, Field)]
    stores = [layer.store for layer in layers if layer.store]
    if not stores:
        return visit(tuple(Span(0, n) for n in shape), fields)

    reach = reach or (0,) * len(shape)
    deferred = [store for store in stores if isinstance(store, Deferred)]
    edges = block_edges((deferred or stores)[0], tuple(4 * depth for depth in reach))
    job = Pass(visit, merge, [field.holding() for field in fields], edges, reach)
    if deferred:
        return reduce_on_workers(job, fields)
    return reduce(merge, _values_on_threads(job, fields))


def _values_on_threads(job: Pass[_Value], fields: Sequence[Field]) -> Iterator[_Value]:
    def visit_block(block: Shape) -> dict[Shape, Contribution]:
        return job.visit_block(block, *(field.load(job.box(block)) for field in fields))

    waiting, blocks = defaultdict(list), job.blocks()
    # In C order a block comes after all those that leave it a contribution.
    while wave := list(islice(blocks, _BLOCKS_PER_THREAD * get_num_threads())):
        for contributions in parallel_map(visit_block, wave):
            for owner, contribution in contributions.items():
                waiting[owner].append(contribution)
        yield from parallel_map(lambda block: job.join_seams(*waiting.pop(block)), wave)
