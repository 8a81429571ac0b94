"""How many threads fieldfit uses, and an ordered parallel map over them."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from itertools import chain, islice
from typing import TypeVar

from . import _core
from ._checks import check_integer
from ._errors import warn
from ._progress import refresh

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_MOST_THREADS = 1024
_this_thread = threading.local()


def set_num_threads(n: int | None) -> None:
    """Set the number of threads for all later calls. Results do not depend on it.

    Parameters
    ----------
    n : int or None
        ``None`` restores the default: ``FIELDFIT_NUM_THREADS`` if set, else all usable cores.

    Examples
    --------
    >>> ff.set_num_threads(1)
    >>> ff.get_num_threads()
    1
    >>> ff.set_num_threads(None)
    """
    count = _default_count() if n is None else check_integer(n, "The number of threads", 1)
    _core.set_num_threads(min(count, _MOST_THREADS))


def get_num_threads() -> int:
    """The number of threads that a call from here would use."""
    return _core.num_threads()


def _default_count() -> int:
    text = os.environ.get("FIELDFIT_NUM_THREADS", "").strip()
    if text.isdecimal() and int(text) > 0:
        return int(text)
    if text:
        warn(f"FIELDFIT_NUM_THREADS={text!r} is not a positive whole number: using all cores.")
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep calls on the calling thread, which is one of several that somebody else has started."""
    before = _core.set_worker(True)
    try:
        yield
    finally:
        _core.set_worker(before)


def become_worker(stop: threading.Event) -> None:
    """Keep a pool's thread from starting others, and end its compiled calls once ``stop`` is set.

    Only the main thread hears Ctrl-C. With ``stop``, it can pass that on.
    """
    _core.set_worker(True)
    _this_thread.stop = stop


def _poll() -> None:
    """The core calls this a few times a second, on each thread that is in a long call."""
    refresh()
    stop = getattr(_this_thread, "stop", None)
    if stop is not None and stop.is_set():
        raise KeyboardInterrupt


def parallel_map(function: Callable[[_Item], _Result], items: Iterable[_Item]) -> Iterator[_Result]:
    """Yield ``function(item)`` in order, computed on threads a few items ahead.

    Calls made inside ``function`` run on one thread, so the cores are never oversubscribed.
    """
    threads, items = get_num_threads(), iter(items)
    first = list(islice(items, 2))
    if threads == 1 or len(first) < 2:
        yield from map(function, chain(first, items))
        return
    pool = ThreadPoolExecutor(threads, initializer=_core.set_worker, initargs=(True,))
    pending: deque[Future[_Result]] = deque()
    try:
        for item in chain(first, items):
            pending.append(pool.submit(function, item))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


set_num_threads(None)
_core.set_stop_check(_poll)
