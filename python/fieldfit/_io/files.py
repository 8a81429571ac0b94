"""Opening a user's file, and writing one so that it is never seen half written."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from .._errors import DataError, FieldfitError, LimitError

_NOT_A_FILE = "This is a folder, a pipe or a device. Give the path of a file."


class _NoSuchFile(DataError, FileNotFoundError):
    """Caught both as bad input and as Python's own error for an absent file."""


class _Unwritable(DataError, OSError):
    """Caught both as bad input and as Python's own error for a failed write."""


@contextmanager
def opening(source: Any) -> Iterator[Path]:
    """Give a file's full path, and put its name in front of any error."""
    path, name = _locate(source)
    if not os.path.exists(path):
        raise _NoSuchFile(f"{name}: There is no such file. Check the name and the folder.")
    try:
        if not path.is_file():
            raise DataError(_NOT_A_FILE)
        yield path
    except (DataError, LimitError) as error:
        error.args = (f"{name}: {error}",)
        raise
    except OSError as error:
        raise DataError(f"{name}: The file cannot be read ({error.strerror}).") from error


@contextmanager
def reading(kind: str) -> Iterator[None]:
    """Turn whatever another library raises on a damaged file into a DataError."""
    try:
        yield
    except FieldfitError:
        raise
    except MemoryError as error:
        raise LimitError(f"The {kind} does not fit in memory. It may be damaged.") from error
    except Exception as error:
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise DataError(f"This is not a readable {kind} ({cause}). Save it again.") from error


def check_target(target: Any) -> tuple[Path, str]:
    """The full path of a file to be written, through any links, and its name for messages."""
    path, name = _locate(target)
    path = Path(os.path.realpath(path))
    if not os.path.isdir(path.parent):
        raise _NoSuchFile(f"{name}: There is no such folder. Make it, or choose another.")
    if os.path.exists(path) and not path.is_file():
        raise _Unwritable(f"{name}: {_NOT_A_FILE}")
    return path, name


@contextmanager
def replacing(target: Any) -> Iterator[BinaryIO]:
    """Write to a new file beside ``target``, which takes its place only once it is whole."""
    path, name = check_target(target)
    draft = path.with_name(f".fieldfit-{os.urandom(8).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            if path.exists():
                shutil.copymode(path, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, path)
    except OSError as error:
        cause = error.strerror or error
        raise _Unwritable(f"{name}: The file cannot be written ({cause}).") from error
    finally:
        with suppress(OSError):
            draft.unlink()


def _locate(source: Any) -> tuple[Path, str]:
    if not isinstance(source, str | os.PathLike):
        raise DataError(f"Give the path of a file, not a {type(source).__name__}.")
    given = os.fsdecode(source)
    name = given if given.isprintable() and 0 < len(given) < 300 else repr(given[:80])
    if "\0" in given:
        raise _NoSuchFile(f"{name}: There is no such file, since a name cannot hold a null.")
    # A full path is never taken for a URL, and stays valid for columns that are read later.
    return Path(os.path.expanduser(given)).absolute(), name
