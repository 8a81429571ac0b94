"""Writing that an interruption cannot leave half done."""

import os
from pathlib import Path


def replace(path: Path, content: bytes) -> None:
    """Write by renaming, so that an interruption leaves either the old file or the new."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
