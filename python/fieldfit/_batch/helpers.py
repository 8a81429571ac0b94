"""Threads that each keep a worker process busy.

A small fit is mostly Python, so threads alone would queue for the interpreter. The processes are
fresh interpreters that import only fieldfit: unlike those of ``multiprocessing`` they neither run
the user's script again nor inherit its locks, and so they are safe in notebooks and without a
``__main__`` guard. A thread whose process cannot start, or cannot load the job, works alone.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from itertools import count, takewhile
from typing import Any

from .._errors import LimitError
from .._threads import one_thread
from .job import Item, Job, Outcome

_PATIENCE = 0.1  # Seconds before the first process starts; the others follow a quarter of it apart.
_ONE_THREAD = dict.fromkeys(
    (f"{library}_NUM_THREADS" for library in ("FIELDFIT", "OMP", "OPENBLAS", "MKL")), "1"
) | {"VECLIB_MAXIMUM_THREADS": "1"}
# Replies get the real standard output, and anything that is printed goes to standard error.
_BOOTSTRAP = f"""
import os, pickle, sys
replies = os.fdopen(os.dup(1), "wb")
os.dup2(2, 1)
try:
    sys.path[:] = pickle.load(sys.stdin.buffer)
    from {__name__} import serve
except Exception:
    sys.exit(1)
serve(replies)
"""


class Helpers:
    """``submit(group)`` gives a future of ``job(group)``; ``close`` stops all work at once."""

    def __init__(self, job: Job, size: int) -> None:
        self._job, self._closed, self._own = job, threading.Event(), threading.local()
        self._lock, self._turns = threading.Lock(), count()
        self._processes: list[subprocess.Popen[bytes]] = []
        self._latest: Future[list[Outcome]] = Future()
        self._pool = ThreadPoolExecutor(size, "fieldfit", self._begin)

    def submit(self, group: list[Item]) -> Future[list[Outcome]]:
        self._latest = self._pool.submit(self._run, group)
        return self._latest

    def close(self) -> None:
        with self._lock:
            self._closed.set()
        self._pool.shutdown(wait=False, cancel_futures=True)
        for process in self._processes:
            process.kill()
        for process in self._processes:
            process.wait()
            for pipe in (process.stdin, process.stdout):
                with suppress(OSError):
                    pipe.close()  # type: ignore[union-attr]

    def _begin(self) -> None:
        """Start a process once there is work that the caller has not taken back."""
        delay = _PATIENCE * (1 + next(self._turns) / 4)
        while not self._closed.wait(delay) and self._latest.cancelled():
            pass
        self._own.process = self._launch()

    def _launch(self) -> "subprocess.Popen[bytes] | None":
        """A process that has loaded the job; None if there can be none."""
        with suppress(Exception):
            job = pickle.dumps(self._job)
            with self._lock:
                if self._closed.is_set() or getattr(sys, "frozen", False):
                    return None
                process = subprocess.Popen(
                    [sys.executable, "-P", "-c", _BOOTSTRAP],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | _ONE_THREAD,
                    start_new_session=True,  # Ctrl-C is for the caller, who then calls close.
                )
                self._processes.append(process)
            if _ask(process, pickle.dumps(sys.path) + job) is True:
                return process
        return None

    def _run(self, group: list[Item]) -> list[Outcome]:
        if process := self._own.process:
            try:
                outcomes = _ask(process, pickle.dumps(group))
            except (OSError, EOFError) as error:
                self._own.process = self._launch()
                raise LimitError(
                    f"The process that fitted this field ended with status {process.wait()}, "
                    "perhaps for lack of memory. Use fewer threads, or fit the field alone."
                ) from error
            except (pickle.PicklingError, TypeError, AttributeError):
                outcomes = None
            if outcomes is not None:
                return outcomes
        with one_thread():
            return self._job(takewhile(lambda _: not self._closed.is_set(), group))


def _ask(process: Any, message: bytes) -> Any:
    process.stdin.write(message)
    process.stdin.flush()
    return pickle.load(process.stdout)


def serve(replies: Any) -> None:
    """A worker's life: load the job, then fit each group that comes, until the pipe closes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(Exception):
        job, reply = pickle.load(sys.stdin.buffer), True
        while True:
            pickle.dump(reply, replies)
            replies.flush()
            reply = job(pickle.load(sys.stdin.buffer))
