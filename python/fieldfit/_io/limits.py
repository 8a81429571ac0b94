"""Limits on what is read, checked before the memory is taken."""

import math
from collections.abc import Sequence

from .._checks import check_memory
from .._errors import DataError, LimitError

MAX_TEXT_BYTES = 2_000_000_000
MAX_CELLS = 2_000_000_000
MAX_DIMENSIONS = 4
MAX_COLUMNS = 20_000
MAX_WORKBOOK_BYTES = 1_000_000_000
MAX_WORKBOOK_CELLS = 20_000_000
# A grid of more cells than this must have a record for at least one cell in MAX_CELLS_PER_RECORD.
MAX_SPARSE_CELLS = 10_000_000
MAX_CELLS_PER_RECORD = 100


def show_shape(shape: Sequence[float]) -> str:
    return " x ".join(f"{length:,.0f}" if length < 1e15 else f"{length:.3g}" for length in shape)


def check_dimensions(shape: Sequence[int]) -> None:
    """Refuse an array that cannot be a field."""
    if not 1 <= len(shape) <= MAX_DIMENSIONS:
        raise DataError(
            f"The array has {len(shape)} dimensions, and a field has 1 to {MAX_DIMENSIONS}. "
            "Save the part that is one field."
        )
    if min(shape) < 1:
        raise DataError(f"The array has shape {tuple(shape)}, so it holds no values.")


def check_cells(shape: Sequence[int]) -> None:
    """Refuse a grid that is too large to hold as floats, beside the data that it is made from."""
    cells, remedy = math.prod(map(int, shape)), "Crop it, or save it as .npy, which is not copied."
    if cells > MAX_CELLS:
        raise LimitError(
            f"The grid has {show_shape(shape)} cells, and the limit is {MAX_CELLS:,}. {remedy}"
        )
    check_memory(17 * cells, f"A grid of {show_shape(shape)} cells", remedy)


def check_density(shape: Sequence[float], records: int, cause: str) -> None:
    """Refuse a huge grid that would be almost all gaps."""
    if math.prod(shape) > max(MAX_SPARSE_CELLS, MAX_CELLS_PER_RECORD * records):
        raise LimitError(
            f"{cause} a grid of {show_shape(shape)} cells for {records:,} values. Beyond "
            f"{MAX_SPARSE_CELLS:,} cells, at least 1 in {MAX_CELLS_PER_RECORD} must be given. "
            "Look for a stray entry."
        )
    check_cells([int(length) for length in shape])
