"""A cheap stand-in for a large lattice's likelihood, on which every candidate is fitted first."""

import numpy as np

from .._data import fourier
from .._data.lags import pair_counts
from .._data.sample import Sample
from .._errors import FieldfitError
from .._models.access import Parameters
from .._models.base import Model
from .._search.descent import Space, descend
from .._search.problem import Problem
from .._solvers.criterion import Profile
from .._solvers.mesh import MeshLikelihood
from .._solvers.unported import Unported

_LARGE = 1 << 19  # The sites from which this repays its cost.
_MOST_COLUMNS = 8
_LAGS_READ = {1: 4096, 2: 96, 3: 16, 4: 4}  # By dimension: enough for most exact likelihoods.
_CLEARANCE = 2e-3


class Rehearsal:
    """Whittle's criterion for the whole lattice's unbiased autocovariances, on a small mesh.

    Its minimum lies within a fraction of a standard error of the exact one, which then takes only
    a step or two. The one reading of the data that it needs serves the exact likelihoods too.
    """

    def __init__(self, sample: Sample) -> None:
        read = tuple(min(_LAGS_READ[sample.ndim], n // 2) for n in sample.shape)
        table = sample.lag_products(read)[0, 0] / pair_counts(sample.shape, read)
        mesh = fourier.fast_shape([2 * lag + 1 for lag in read])
        wrapped = np.zeros(mesh)
        wrapped[fourier.lag_cells(read, mesh)] = table
        spectrum = fourier.rfft(wrapped, range(sample.ndim)).real
        self._likelihood = MeshLikelihood(mesh, spectrum[None, None], sample.size, skip_zero=False)
        self._mesh = mesh
        # Correlations that outlast the lags leave ripples, and a spectrum that they make negative
        # gives a criterion without a minimum.
        self._is_sound = bool(spectrum.min() > 0)

    @classmethod
    def of(cls, sample: Sample) -> "Rehearsal | None":
        """None where there is nothing to gain, or the stand-in cannot be trusted."""
        if sample.nobs < max(sample.size, _LARGE) or sample.columns > _MOST_COLUMNS:
            return None
        rehearsal = cls(sample)
        return rehearsal if rehearsal._is_sound else None

    def best(self, problem: Problem, starts: list[Model]) -> Model | None:
        """The lowest minimum that is reached from any of the starts."""
        scaled = Parameters(problem.model).has_free_scale(problem.fixed)
        profile = Profile(scaled=scaled)
        space, points = Space(Unported(self._likelihood), profile, problem.free, self._mesh), []
        for start in starts:
            try:
                points.append(descend(space, start, clearance=_CLEARANCE, tolerance=1e-3).point)
            except FieldfitError:
                continue
        return min(points, key=lambda point: point.value).fitted() if points else None
