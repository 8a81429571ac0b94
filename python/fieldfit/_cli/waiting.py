"""A sign of life on a terminal."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from .._progress import Progress

_TICK = 1.0


@contextmanager
def waiting(label: str) -> Iterator[None]:
    """Count the seconds on a terminal, during a job that cannot tell how far it has come."""
    done = threading.Event()

    def count() -> None:
        with Progress(f"{label}; seconds so far:", None) as bar:
            while not done.wait(_TICK):
                bar.advance()

    (counter := threading.Thread(target=count, daemon=True)).start()
    try:
        yield
    finally:
        done.set()
        counter.join()
