"""A progress bar that shows only on a terminal."""

import sys
import time
from typing import Self

_WIDTH = 30
_PAUSE = 0.2  # Seconds between redraws, and before the first.


class Progress:
    """``with Progress("Fitting", total) as bar: bar.advance()``; the total may be unknown."""

    def __init__(self, label: str, total: int | None) -> None:
        self._label, self._total, self._done = label, total, 0
        self._stream = sys.stderr if sys.stderr is not None and sys.stderr.isatty() else None
        self._drawn_at, self._length = time.monotonic(), 0

    def advance(self, count: int = 1) -> None:
        self._done += count
        if self._stream is None or time.monotonic() - self._drawn_at < _PAUSE:
            return
        text = f"{self._label} {self._done:,}"
        if self._total:
            filled = _WIDTH * min(self._done, self._total) // self._total
            text = f"{self._label} [{'#' * filled:.<{_WIDTH}}] {self._done:,}/{self._total:,}"
        print(f"\r{text}", end="", file=self._stream, flush=True)
        self._drawn_at, self._length = time.monotonic(), len(text)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._length:
            print(f"\r{' ' * self._length}\r", end="", file=self._stream, flush=True)
