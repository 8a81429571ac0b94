"""Targets for rates found by simulation."""

import math
from collections.abc import Iterable

from ..harness.report import Report


def rate_error(draws: int) -> float:
    """The Monte Carlo error of a rate of 5% or 95%, in points."""
    return 100 * math.sqrt(0.05 * 0.95 / draws)


def coverage_target(
    report: Report, name: str, rates: Iterable[float], draws: int, nominal: float = 95
) -> None:
    """The percentage furthest from the nominal one must be within three Monte Carlo errors."""
    worst, margin = max(rates, key=lambda rate: abs(rate - nominal)), 3 * rate_error(draws)
    low, high = max(nominal - margin, 0), min(nominal + margin, 100)
    report.target(f"{name}, worst, %", worst, at_least=low, at_most=high, full_only=True)
