"""Hands groups of fields to an executor, a few at a time, and collects what comes of them."""

from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, wait
from contextlib import closing, nullcontext
from typing import Any, TypeAlias

from .._errors import ModelError
from .._threads import get_num_threads, one_thread
from .helpers import Helpers
from .job import Item, Job, Outcome, portable
from .sources import LARGE_FIELD

_FIELDS_PER_GROUP, _SITES_PER_GROUP = 8, 1 << 15
_GROUPS_PER_WORKER = 3  # Handed out and not yet finished; this bounds the memory.

_Submit: TypeAlias = Callable[[list[Item]], Future[list[Outcome]]]


class _Pending:
    """The groups that have been handed out."""

    def __init__(self, submit: _Submit) -> None:
        self._submit, self._groups = submit, dict[Future[list[Outcome]], list[Item]]()

    def __len__(self) -> int:
        return len(self._groups)

    def add(self, group: list[Item]) -> None:
        self._groups[self._submit(group)] = group

    def take_back(self) -> list[Item] | None:
        """A group that no worker has begun, if there is one."""
        return next((self._groups.pop(f) for f in list(self._groups) if f.cancel()), None)

    def finished(self, timeout: float) -> Iterator[Outcome]:
        wait(self._groups, timeout, FIRST_COMPLETED)
        for future in [future for future in self._groups if future.done()]:
            group = self._groups.pop(future)
            try:
                outcomes = future.result()
            except CancelledError:
                raise
            except Exception as error:  # The worker was lost. Find out which field is to blame.
                outcomes = [(group[0].place, portable(error))] if len(group) == 1 else []
                for item in group if len(group) > 1 else ():
                    self.add([item])
            yield from outcomes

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


def run_on(executor: Executor, job: Job, items: Iterable[Item]) -> Generator[Outcome]:
    """The outcomes from the user's executor, in any order. It is not shut down."""
    workers = _worker_count(executor)
    with closing(_Pending(lambda group: executor.submit(_on_one_thread, job, group))) as pending:
        for group in _groups(items, workers):
            pending.add(group)
            while len(pending) >= _GROUPS_PER_WORKER * workers:
                yield from pending.finished(0.2)
        while pending:
            yield from pending.finished(0.2)


def run_here(job: Job, items: Iterable[Item]) -> Generator[Outcome]:
    """The outcomes from this machine, in any order.

    The calling thread is one of the workers: it takes back groups that no helper has begun. So a
    short batch never waits for a helper to start, and Ctrl-C lands in a running fit.
    """
    threads = get_num_threads()
    if threads == 1:
        for group in _groups(items, 1):
            yield from job(group)
        return

    def work_until(most: int) -> Iterator[Outcome]:
        while len(pending) > most:
            if group := pending.take_back():
                with one_thread() if pending else nullcontext():
                    outcomes = job(group)
                yield from outcomes
            yield from pending.finished(0 if group else 0.2)

    with (
        closing(Helpers(job, threads - 1)) as helpers,
        closing(_Pending(helpers.submit)) as pending,
    ):
        for group in _groups(items, threads):
            if group[0].sites > LARGE_FIELD:
                yield from work_until(0)
                yield from job(group)
            else:
                pending.add(group)
                yield from work_until(_GROUPS_PER_WORKER * threads - 1)
        yield from work_until(0)


def _on_one_thread(job: Job, group: list[Item]) -> list[Outcome]:
    with one_thread():
        return job(group)


def _worker_count(executor: Any) -> int:
    """The interface does not tell, but the standard library's and Dask's executors know."""
    client: Any = getattr(executor, "_client", None)
    if hasattr(client, "nthreads"):
        return max(sum(client.nthreads().values()), 4)  # A cluster may grow when it has work.
    return getattr(executor, "_max_workers", None) or 64


def _groups(items: Iterable[Item], workers: int) -> Iterator[list[Item]]:
    """Small fields in company, to repay a task; the first alone, so that a few can spread out."""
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
