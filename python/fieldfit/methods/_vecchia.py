"""Vecchia's approximate likelihood."""

import math
from dataclasses import dataclass
from typing import ClassVar

from .._checks import check_integer
from .._errors import ModelError
from .._inference.covariance import estimate_at, guided_covariance
from .._search.guided import guided_minimum
from .._search.problem import Estimate, LogLikelihood, Note, Problem
from .._search.start import starting_models
from .._solvers.vecchia import VecchiaLikelihood
from ._method import Method

_MOST_NEIGHBOURS = 500


@dataclass(frozen=True)
class Vecchia(Method):
    """Maximises the product of each site's density given its nearest earlier neighbours.

    See Vecchia (1988), Journal of the Royal Statistical Society B 50, 297–312. The sites are taken
    from coarse to fine. It is an approximation, for any pattern of gaps, whose memory does not grow
    with the field: one on disk is read tile by tile. Its ``llf`` is its own, has no bound on its
    error, and does not compare with an exact one.

    Parameters
    ----------
    neighbors : int
        More are more accurate, and the time may grow as their cube.

    Examples
    --------
    >>> method = ff.methods.Vecchia(neighbors=20)
    >>> res = ff.fit(ff.datasets.mercer_hall(), ff.Matern(), method=method)
    >>> res.method, res.llf_exact
    ('vecchia', False)
    """

    name: ClassVar[str] = "vecchia"
    neighbors: int = 30

    def __post_init__(self) -> None:
        if check_integer(self.neighbors, "neighbors", 1) > _MOST_NEIGHBOURS:
            raise ModelError(
                f"neighbors can be at most {_MOST_NEIGHBOURS}, not {self.neighbors}. For more "
                'accuracy use method="auto".'
            )

    def _estimate(self, problem: Problem) -> Estimate:
        starts, residuals = starting_models(problem), problem.regression.target[None]
        likelihood = VecchiaLikelihood(problem.sample, starts[0], int(self.neighbors), residuals)
        maximum = guided_minimum(problem, likelihood, starts)
        covariance = guided_covariance(maximum, by_differences=not likelihood.is_tiled)
        text = (
            f"The likelihood is approximate: each site is conditioned on {self.neighbors} earlier "
            "neighbours alone."
        )
        maximum.notes.append(Note(text))
        llf = LogLikelihood(-maximum.point.value / 2, math.nan, False, likelihood.name)
        return estimate_at(maximum, covariance, llf)
