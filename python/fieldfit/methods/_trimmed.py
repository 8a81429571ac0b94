"""Yao & Brockwell's edge-corrected likelihood."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._data.lags import per_axis
from .._errors import DataError, ModelError
from .._inference.covariance import efficient_covariance, estimate_at
from .._search.problem import Estimate, Note, Problem
from .._search.start import starting_models
from .._search.verdict import find_minimum
from .._solvers.trimmed import trimmed_likelihood
from .._types import Shape
from ._method import Method


@dataclass(frozen=True)
class Trimmed(Method):
    """Minimises Σ(log r + e²/r) away from the edges, for innovations e of variance r.

    This is (2.20) of Yao & Brockwell (2006). Its standard errors are their W(θ) over the number of
    sites kept, and for a causal, invertible ARMA they hold whatever the noise's distribution.

    Parameters
    ----------
    margin : int or tuple of int, optional
        How many slices to drop at the start of the first axis, and at both ends of each later one.
        The default, ⌊√n / 2⌋ for an axis of n sites, grows without bound yet more slowly than n.

    Examples
    --------
    >>> y = ff.datasets.mercer_hall()
    >>> ff.fit(y, ff.ARMA(ar=[(1, 0), (0, 1)]), method=ff.methods.Trimmed(margin=1)).converged
    True
    """

    name: ClassVar[str] = "trimmed"
    margin: int | Shape | None = None

    def __post_init__(self) -> None:
        if self.margin is not None:
            per_axis(self.margin, None, "margin")

    def _estimate(self, problem: Problem) -> Estimate:
        sample, shape = problem.sample, problem.sample.shape
        sample.require_complete('method="trimmed"', 'Use method="exact".')
        default = tuple(math.isqrt(n) // 2 for n in shape)
        margins = per_axis(default if self.margin is None else self.margin, len(shape), "margin")
        kept = tuple(
            slice(margin, n - margin if axis else n)
            for axis, (n, margin) in enumerate(zip(shape, margins, strict=True))
        )
        sites = math.prod(max(side.stop - side.start, 0) for side in kept)
        if sites <= len(problem.names) - len(problem.fixed):
            raise ModelError(
                f"margin {margins} leaves {sites} site(s) of a grid of shape {shape}, too few for "
                "the parameters. Use a smaller margin."
            )
        if not np.ptp(sample.field.read(kept)):
            raise DataError(f"y is constant inside the margin {margins}. Use a smaller margin.")
        starts = starting_models(problem, along_ridges=True)
        criterion = trimmed_likelihood(sample, starts[0], kept, problem.free)
        minimum = find_minimum(problem, criterion, starts=starts)
        minimum.notes.append(
            Note(f"The margin {margins} keeps {sites:,} of {sample.size:,} sites.")
        )
        return estimate_at(minimum, efficient_covariance(minimum))
