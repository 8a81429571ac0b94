"""The errors and warnings that fieldfit raises."""

import os
import sys
import warnings


class FieldfitError(Exception):
    """The base of every error that fieldfit raises on purpose."""


class DataError(FieldfitError, ValueError):
    """The data cannot be used as they are."""


class ModelError(FieldfitError, ValueError):
    """The model or an option is invalid, or does not suit the data."""


class LimitError(FieldfitError, ValueError):
    """The job needs more memory or time than is in reach."""


class ConvergenceWarning(UserWarning):
    """An estimate did not converge, or its accuracy could not be confirmed."""


class BoundaryWarning(UserWarning):
    """An estimate lies on the edge of the valid region, where standard errors do not hold."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the first line outside this package, which is the user's."""
    package = os.path.dirname(__file__) + os.sep
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
