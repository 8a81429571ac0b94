"""Hands groups of fields to threads or to an executor, a few at a time, and collects the fits."""

import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    CancelledError,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from contextlib import closing
from itertools import takewhile
from typing import Any, TypeAlias

from .._errors import ModelError
from .._threads import become_worker, get_num_threads, one_thread
from .fitter import BatchFitter, Item, Outcome, picklable
from .sources import LARGE_FIELD

_FIELDS_PER_GROUP, _SITES_PER_GROUP = 8, 1 << 15
_GROUPS_PER_WORKER = 3  # Handed out and not yet finished; this bounds the memory.
_LONGEST_WAIT = 0.2  # Seconds. On Windows, Ctrl-C is heard only between waits.

_Submit: TypeAlias = Callable[[list[Item]], Future[list[Outcome]]]


class _Pending:
    """The groups that have been handed out, and whose outcomes have not yet been collected."""

    def __init__(self, submit: _Submit) -> None:
        self._submit, self._groups = submit, dict[Future[list[Outcome]], list[Item]]()

    def __len__(self) -> int:
        return len(self._groups)

    def add(self, group: list[Item]) -> None:
        self._groups[self._submit(group)] = group

    def collect(self, leave: int = 0) -> Iterator[Outcome]:
        """Yield outcomes as they come, until at most ``leave`` groups are pending."""
        while len(self._groups) > leave:
            wait(self._groups, _LONGEST_WAIT, FIRST_COMPLETED)
            for future in [future for future in self._groups if future.done()]:
                yield from self._outcomes(future)

    def _outcomes(self, future: Future[list[Outcome]]) -> list[Outcome]:
        group = self._groups.pop(future)
        try:
            return future.result()
        except CancelledError:
            raise
        except Exception as error:
            # The errors of fits come back as outcomes, so the worker itself was lost. Its fields
            # are tried again one at a time, to find the one that is to blame.
            if len(group) == 1:
                return [(group[0].place, picklable(error))]
            for item in group:
                self.add([item])
            return []

    def close(self) -> None:
        for future in self._groups:
            future.cancel()


def check_executor(executor: Any) -> Executor | None:
    if hasattr(executor, "get_executor"):  # A Dask client.
        executor = executor.get_executor(pure=False)
    if executor is not None and not callable(getattr(executor, "submit", None)):
        raise ModelError(
            f"executor must be a concurrent.futures executor or a Dask client, not {executor!r}."
        )
    return executor


def run_on_executor(
    executor: Executor, fitter: BatchFitter, items: Iterable[Item]
) -> Generator[Outcome]:
    """The outcomes from the user's executor, in any order. It is not shut down."""
    workers = _worker_count(executor)
    with closing(_Pending(lambda group: executor.submit(_on_one_thread, fitter, group))) as pending:
        for group in _groups(items, workers):
            pending.add(group)
            yield from pending.collect(leave=_GROUPS_PER_WORKER * workers - 1)
        yield from pending.collect()


def run_on_threads(
    fitter: BatchFitter, items: Iterable[Item], count: int | None
) -> Generator[Outcome]:
    """The outcomes of ``count`` items, if that is known, from this machine and in any order.

    The calling thread reads the fields and waits, so it is free to hear Ctrl-C. It fits a large or
    a lone field itself, since the core can then spread that one fit over all the threads.
    """
    threads = get_num_threads()
    if threads == 1 or count == 1:
        for group in _groups(items, 1):
            yield from fitter(group)
        return

    def fit_until_stopped(group: list[Item]) -> list[Outcome]:
        return fitter(takewhile(lambda _: not stop.is_set(), group))

    stop = threading.Event()
    pool = ThreadPoolExecutor(threads, "fieldfit", become_worker, (stop,))
    pending = _Pending(lambda group: pool.submit(fit_until_stopped, group))
    try:
        for group in _groups(items, threads):
            if group[0].sites > LARGE_FIELD:
                yield from pending.collect()
                yield from fitter(group)
            else:
                pending.add(group)
                yield from pending.collect(leave=_GROUPS_PER_WORKER * threads - 1)
        yield from pending.collect()
    finally:
        # After Ctrl-C, a running fit ends at the core's next poll. It is not waited for, since it
        # may be inside a slow function of the user's.
        stop.set()
        pool.shutdown(wait=not pending, cancel_futures=True)


def _on_one_thread(fitter: BatchFitter, group: list[Item]) -> list[Outcome]:
    with one_thread():
        return fitter(group)


def _worker_count(executor: Any) -> int:
    """The interface does not tell, but the standard library's and Dask's executors know."""
    client: Any = getattr(executor, "_client", None)
    if hasattr(client, "nthreads"):
        return max(sum(client.nthreads().values()), 4)  # A cluster may grow when it has work.
    return getattr(executor, "_max_workers", None) or 64


def _groups(items: Iterable[Item], workers: int) -> Iterator[list[Item]]:
    """Group small fields, so that each task outweighs the cost of scheduling it.

    The groups start with one field and grow, so that a short batch still reaches every worker.
    """
    group: list[Item] = []
    sites = 0
    for count, item in enumerate(items):
        if group and sites + item.sites > _SITES_PER_GROUP:
            yield group
            group, sites = [], 0
        group.append(item)
        sites += item.sites
        if (
            len(group) >= min(1 + count // (8 * workers), _FIELDS_PER_GROUP)
            or sites > _SITES_PER_GROUP
        ):
            yield group
            group, sites = [], 0
    if group:
        yield group
