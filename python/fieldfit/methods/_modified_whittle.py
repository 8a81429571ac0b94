"""Robinson & Vidal Sanz's estimator: a Whittle estimate, and a few steps that remove its bias."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._checks import check_choice, check_integer
from .._data.lags import lag_name, per_axis
from .._data.sample import Sample
from .._errors import BoundaryWarning, ConvergenceWarning, LimitError, ModelError
from .._inference.covariance import covariance_from
from .._models.access import Parameters, spectrum_of
from .._models.base import Model
from .._models.information import mesh_information
from .._search.alternation import alternate, fits_mean
from .._search.grid_search import grid_search
from .._search.identification import null_direction, unidentified_note
from .._search.problem import Estimate, Note, Problem
from .._search.start import starting_models
from .._search.verdict import find_minimum
from .._solvers.whittle_mesh import MeshWhittle, periodogram_whittle, unbiased_whittle
from .._types import Array, BoolArray, Shape
from ._method import Method
from ._whittle import WITH_GAPS

_MOST_STEPS = 1000
_HALVINGS = 30
_GRAVE = 4.0  # Standard errors still to go after the default steps, at which a user is warned.


@dataclass(frozen=True)
class ModifiedWhittle(Method):
    """Steps θ ← θ + R⁻¹r from a Whittle estimate, which remove its edge bias.

    With ∂ = ∂log F/∂θ, r is the mean of ∂·(I_g/F − 1) over the Fourier frequencies and R that of
    ∂∂′. I_g is the transform of the unbiased sample autocovariances up to lag g. See Robinson &
    Vidal Sanz, Modified Whittle estimation of multilateral spatial models, (2.1) and (2.2).

    A step that would leave the valid region is halved until it does not, and the result says so.

    Parameters
    ----------
    truncation : int or tuple of int, optional
        The longest lag g, for all axes or for each. The default is half of each side. Beyond that,
        the means are over twice as many frequencies, so that long lags do not alias.
    steps : int, optional
        The default is the least number that their Theorem 1 requires for the lattice's shape.
    update_information : bool
        Whether R is taken at each step's start, as in (2.2), or at the first estimate, as in (2.1).
    first : "optimize" or "grid"
        Whether the first estimate is the minimum of Whittle's criterion, or the best point of a
        grid, as in their Theorem 3. A grid suits only a few parameters.

    Examples
    --------
    >>> neighbours = ((1, 0), (-1, 0), (0, 1), (0, -1))
    >>> y = ff.simulate(ff.ARMA(ar={neighbours: 0.2}), (200, 200), rng=0)
    >>> res = ff.fit(y, ff.ARMA(ar=[neighbours]), method="modified-whittle")
    >>> round(res.params["ar(1,0)"], 2)
    0.2
    """

    name: ClassVar[str] = "modified-whittle"
    truncation: int | Shape | None = None
    steps: int | None = None
    update_information: bool = True
    first: str = "optimize"

    def __post_init__(self) -> None:
        if self.truncation is not None:
            per_axis(self.truncation, None, "truncation", 1)
        if self.steps is not None and check_integer(self.steps, "steps") > _MOST_STEPS:
            raise ModelError(f"steps must be at most {_MOST_STEPS}, not {self.steps}.")
        if not isinstance(self.update_information, bool | np.bool_):
            raise ModelError(
                f"update_information must be True or False, not {self.update_information!r}."
            )
        check_choice(self.first, ("optimize", "grid"), "first")

    def _estimate(self, problem: Problem) -> Estimate:
        problem.sample.require_complete('method="modified-whittle"', WITH_GAPS)
        max_lag, skip_zero = self._max_lag(problem), fits_mean(problem)

        def fit(residuals: Problem, starts: list[Model] | None) -> Estimate:
            starts = starts or starting_models(residuals)
            whittle = periodogram_whittle(residuals.sample, starts[0], 0, skip_zero=skip_zero)
            if self.first == "grid":
                path = _Path(residuals, max_lag, grid_search(residuals, whittle), problem.free)
                return self._finish(path, [], converged=True)
            minimum = find_minimum(residuals, whittle, starts=starts)
            path = _Path(residuals, max_lag, minimum.model, minimum.interior)
            return self._finish(path, minimum.notes, converged=minimum.converged)

        return alternate(problem, fit)

    def _max_lag(self, problem: Problem) -> Shape:
        shape = problem.sample.shape
        if self.truncation is None:
            return tuple(n // 2 for n in shape)
        max_lag = per_axis(self.truncation, len(shape), "truncation", 1)
        if any(g >= n > 1 for g, n in zip(max_lag, shape, strict=True)):
            raise ModelError(
                f"truncation {max_lag} is too long for a grid of shape {shape}. Keep it below each "
                "side; the default is half of each."
            )
        return tuple(min(g, n - 1) for g, n in zip(max_lag, shape, strict=True))

    def _least_steps(self, shape: Shape) -> int:
        """u − 1 for the least u in (2.3) or (2.4), where the first estimate errs by N^(−ζ)."""
        shortest = min(n for n in shape if n > 1)
        inverse_zeta = math.log(math.prod(shape), shortest) * (2 if self.first == "grid" else 1)
        bound = math.log2(inverse_zeta) if self.update_information else inverse_zeta / 2
        return math.floor(bound + 1e-9)

    def _finish(self, path: "_Path", notes: list[Note], *, converged: bool) -> Estimate:
        steps = self._least_steps(path.shape) if self.steps is None else self.steps
        information, shares = path.information(), []
        for _ in range(steps):
            shares.append(path.step(path.information() if self.update_information else information))
        notes = [*notes, Note(f"{steps} step(s), with lags up to {path.max_lag}.")]
        if shares and shares[-1] < 1:
            text = (
                "The last step would leave the model's valid region, so it was shortened to "
                f"{shares[-1]:.2g} of its length. The estimate keeps some bias, and its standard "
                'errors do not hold. Use method="exact" or "debiased-whittle".'
            )
            notes.append(Note(text, BoundaryWarning))
            converged = False
        elif shares and min(shares) < 1:
            notes.append(Note("An early step was shortened, to stay in the valid region."))

        information = path.information()
        step = path.next_step(information)
        remaining = math.sqrt(abs(float(step @ information @ step)) * math.prod(path.shape) / 2)
        if converged and remaining > 1:
            text = (
                f"One more step would move the estimate by {remaining:.2g} standard errors, so "
                'some edge bias remains. Raise steps, or use method="exact".'
            )
            is_grave = self.steps is None and remaining > _GRAVE
            notes.append(Note(text, ConvergenceWarning if is_grave else None))
        direction = null_direction(information, path.moving)
        if direction is not None and not any("not identified" in note.text for note in notes):
            notes.append(unidentified_note(path.model, direction))
        covariance = covariance_from(math.prod(path.shape) * information, path.moving, path.free)
        return Estimate(path.model, np.zeros(0), covariance, np.zeros((0, 0)), converged, notes)


class _Path:
    """The sequence of estimates, of which ``model`` is the latest."""

    def __init__(self, problem: Problem, max_lag: Shape, model: Model, moving: BoolArray) -> None:
        self.shape, self.free = problem.sample.shape, problem.free
        self.max_lag, self.model, self.moving = max_lag, model, moving
        for lag in Parameters(model).lags:
            if np.greater(np.abs(lag), max_lag).any():
                raise ModelError(
                    f"Lag {lag_name(lag)} is longer than the truncation {max_lag}, so its "
                    'coefficient would be lost. Raise truncation, or use method="exact".'
                )
        self._criterion = truncated_whittle(problem.sample, model, max_lag)
        self._score = self._score_at(model)

    def information(self) -> Array:
        """R at the latest estimate."""
        return mesh_information(self.model, self._criterion.mesh)

    def next_step(self, information: Array) -> Array:
        """R⁻¹r, with no move along a direction in which R is singular."""
        block = information[np.ix_(self.moving, self.moving)]
        sizes = np.sqrt(np.diag(block))
        sizes[sizes == 0] = 1
        inverse = np.linalg.pinv(block / np.outer(sizes, sizes), 1e-9, hermitian=True)
        step = np.zeros(len(self.free))
        step[self.moving] = inverse @ (self._score[self.moving] / sizes) / sizes
        return step

    def step(self, information: Array) -> float:
        """Move by R⁻¹r, or by the share of it that is returned."""
        step, parameters = self.next_step(information), Parameters(self.model)
        for share in 0.5 ** np.arange(_HALVINGS):
            model = parameters.with_values(parameters.values + share * step)
            try:
                if Parameters(model).are_valid(self.free):
                    self._score, self.model = self._score_at(model), model
                    return float(share)
            except LimitError:
                continue
        return 0.0

    def _score_at(self, model: Model) -> Array:
        """The truncated periodogram may be negative, so no profile is taken."""
        self._criterion = self._criterion.confirmed(model)
        spectrum = spectrum_of(model, len(self.shape))
        return -self._criterion.compiled.forms(spectrum, np.ones((1, 1)))[2] / self._criterion.nobs


def truncated_whittle(sample: Sample, model: Model, max_lag: Shape) -> MeshWhittle:
    """The criterion whose gradient is −N·r."""
    mesh = tuple(n if 2 * g <= n else 2 * n for g, n in zip(max_lag, sample.shape, strict=True))
    return unbiased_whittle(sample, model, max_lag, mesh)
