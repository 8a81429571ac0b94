"""Whether the errors of two log-likelihoods could overturn a comparison of them."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from .._results.access import sharpened
from .._results.lattice import Results

_ATTEMPTS = 2  # A refined value moves, and may then be nearer to a threshold than before.


class Comparison(NamedTuple):
    """Two fits, with their log-likelihoods as far as they have been refined."""

    first: Results
    second: Results
    is_clear: bool

    @property
    def error(self) -> float:
        """A bound on the error of 2·(second.llf − first.llf)."""
        return 2 * (error_of(self.first) + error_of(self.second))


def error_of(results: Results) -> float:
    """The error that comparisons allow for: none within ``tol``, or where there is no bound."""
    return 0.0 if results.llf_exact or math.isnan(results.llf_error) else results.llf_error


def compared(first: Results, second: Results, thresholds: Iterable[float]) -> Comparison:
    """Refine the two until 2·(second.llf − first.llf) is clearly on one side of each threshold."""
    thresholds, found = list(thresholds), Comparison(first, second, False)
    for attempts_left in range(_ATTEMPTS, -1, -1):
        statistic = 2 * (found.second.llf - found.first.llf)
        margin = min(abs(statistic - threshold) for threshold in thresholds)
        if found.error <= margin:
            return found._replace(is_clear=True)
        if not attempts_left:
            break
        tol = max(margin, found.error / 10) / 8
        finer = Comparison(sharpened(found.first, tol), sharpened(found.second, tol), False)
        if finer.error == found.error:
            break
        found = finer
    return found
