"""What the other packages may ask of space-time models and results, beyond their public names."""

from ._model import STARMA
from ._results import FitRecord, STARMAResults
from ._series import Series


def site_count(model: STARMA) -> int:
    """The number of sites in the model's network."""
    return model._network.sites


def record_of(results: STARMAResults) -> FitRecord:
    """All that a result keeps beside its public attributes and its data."""
    return results._record


def checked_series(results: STARMAResults) -> Series:
    """The data. It raises a DataError if they are absent, or are not those that were fitted."""
    return results._checked_series()
