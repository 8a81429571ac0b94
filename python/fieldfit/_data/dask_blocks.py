"""A pass over blocks as a Dask graph. Workers keep the chunks; only the merged value comes back."""

import uuid
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial, reduce
from operator import itemgetter
from typing import Any, TypeVar

import numpy as np

from .._threads import one_thread
from .._types import Shape
from .blocks import Contribution, Pass
from .field import Field, less_mean
from .storage import Deferred, without_mask

_FAN_IN = 8  # Values merged by one task.

_Value = TypeVar("_Value")


class _Graph:
    """Tasks on the blocks of a lattice, and the Dask arrays that they draw on."""

    def __init__(self, job: Pass[Any]) -> None:
        self._job, self._name = job, f"fieldfit-{uuid.uuid4().hex}"
        self._tasks: dict[Any, Any] = {}
        self._arrays: dict[int, Any] = {}

    def add(self, function: Callable[..., Any], *inputs: Any) -> Any:
        """The key of a new task, which calls a function on the results of others."""
        label = getattr(getattr(function, "func", function), "__name__", "part").strip("_")
        key = (f"{label}-{self._name}", len(self._tasks))
        self._tasks[key] = (function, *inputs)
        return key

    def load(self, field: Field, block: Shape) -> Any:
        """The key of ``field.load`` on a block."""
        values = self._stored_values(field, block)
        if isinstance(field.mean, Field):
            return self.add(less_mean, values, self._stored_values(field.mean, block))
        return self.add(partial(less_mean, mean=field.mean), values) if field.mean else values

    def compute(self, key: Any) -> Any:
        from dask.delayed import Delayed
        from dask.highlevelgraph import HighLevelGraph

        graph = HighLevelGraph.from_collections(self._name, self._tasks, [*self._arrays.values()])
        return Delayed(key, graph, layer=self._name).compute()

    def _stored_values(self, field: Field, block: Shape) -> Any:
        if isinstance(field.store, Deferred):
            if id(field) not in self._arrays:
                chunks = tuple(tuple(np.diff(edges).tolist()) for edges in self._job.edges)
                self._arrays[id(field)] = field.store.array.rechunk(chunks, method="tasks")
            return self.add(without_mask, (self._arrays[id(field)].name, *block))
        if field.store:
            return self.add(partial(field.store.__getitem__, self._job.box(block)))
        return self.add(partial(_given, field.stored_values(self._job.box(block))))


def reduce_on_workers(job: Pass[_Value], fields: Sequence[Field]) -> _Value:
    """Run a pass on Dask's current scheduler. The order of merging is fixed by the graph."""
    graph = _Graph(job)
    shared, contributions = graph.add(partial(_given, job)), defaultdict(list)
    for block in job.blocks():
        visited = graph.add(
            partial(_visit_block, block), shared, *(graph.load(f, block) for f in fields)
        )
        for owner in job.owners(block):
            contributions[owner].append(graph.add(itemgetter(owner), visited))
    keys = [graph.add(_join_seams, shared, *contributions[block]) for block in job.blocks()]
    while len(keys) > 1:
        groups = [keys[i : i + _FAN_IN] for i in range(0, len(keys), _FAN_IN)]
        keys = [graph.add(partial(_merge, job.merge), *group) for group in groups]
    return graph.compute(keys[0])


def _given(value: _Value) -> _Value:
    return value


def _visit_block(block: Shape, job: Pass[Any], *arrays: Any) -> dict[Shape, Contribution]:
    with one_thread():
        return job.visit_block(block, *arrays)


def _join_seams(job: Pass[_Value], *contributions: Contribution) -> _Value:
    with one_thread():
        return job.join_seams(*contributions)


def _merge(merge: Callable[[_Value, _Value], _Value], *values: _Value) -> _Value:
    return reduce(merge, values)
