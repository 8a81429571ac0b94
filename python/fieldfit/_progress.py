"""Progress bars, which show only on a terminal."""

import sys
import threading
import time
from typing import Self, TextIO

_WIDTH, _BLOCK = 30, 6  # Of a bar, and of the block that sweeps one whose end is not known.
_PAUSE = 0.2  # Seconds between redraws, and before the first.
_PATIENCE = 2.0  # Seconds before a job of unknown length shows a bar.
_this_thread = threading.local()


class _Line:
    """A line of the terminal that is rewritten. Only the outermost of a thread's is shown."""

    def __init__(self, delay: float) -> None:
        self._stream: TextIO | None = None
        self.started = time.monotonic()
        self._due, self._length = self.started + delay, 0

    def is_due(self) -> bool:
        return self._stream is not None and time.monotonic() >= self._due

    def show(self, text: str) -> None:
        print(f"\r{text:{self._length}}", end="", file=self._stream, flush=True)
        self._due, self._length = time.monotonic() + _PAUSE, max(len(text), self._length)

    def refresh(self) -> None:
        """Redraw it, if it changes with time alone."""

    def __enter__(self) -> Self:
        is_free = getattr(_this_thread, "line", None) is None
        if is_free and sys.stderr is not None and sys.stderr.isatty():
            self._stream, _this_thread.line = sys.stderr, self
        return self

    def __exit__(self, *exception: object) -> None:
        if self._stream is not None:
            _this_thread.line = None
        if self._length:
            print(f"\r{' ' * self._length}\r", end="", file=self._stream, flush=True)


class Progress(_Line):
    """``with Progress("Fitting", total) as bar: bar.advance()``; the total may be unknown."""

    def __init__(self, label: str, total: int | None) -> None:
        super().__init__(_PAUSE)
        self._label, self._total, self._done = label, total, 0

    def advance(self, count: int = 1) -> None:
        self._done += count
        if self.is_due():
            self._draw()

    def refresh(self) -> None:
        if self.is_due() and time.monotonic() - self.started > _PATIENCE:
            self._draw()

    def _draw(self) -> None:
        text = f"{self._label} {self._done:,}"
        if self._total:
            filled = _WIDTH * min(self._done, self._total) // self._total
            text = f"{self._label} [{'#' * filled:.<{_WIDTH}}] {self._done:,}/{self._total:,}"
        self.show(text)


class _Sweep(_Line):
    def __init__(self, label: str) -> None:
        super().__init__(_PATIENCE)
        self.label, self.stage = label, ""

    def refresh(self) -> None:
        if self.is_due():
            seconds, room = time.monotonic() - self.started, _WIDTH - _BLOCK
            before = room - abs(int(seconds / _PAUSE) % (2 * room) - room)
            bar = f"{'.' * before + '#' * _BLOCK:.<{_WIDTH}}"
            self.show(f"{self.label} [{bar}] {seconds:.0f} s{self.stage}")


def waiting(label: str) -> _Line:
    """Show a moving bar and the seconds, during a job that cannot tell how far it has come."""
    return _Sweep(label)


def refresh() -> None:
    """Keep this thread's bar moving. Long compiled calls do so a few times a second."""
    if (line := getattr(_this_thread, "line", None)) is not None:
        line.refresh()


def announce(stage: str) -> None:
    """Say beside the bar of ``waiting`` what the job has come to."""
    if isinstance(line := getattr(_this_thread, "line", None), _Sweep):
        line.stage = f": {stage}"
        line.refresh()
