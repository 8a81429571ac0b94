"""Fitting a model to a field."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ._checks import check_choice
from ._data.sample import Sample
from ._errors import ConvergenceWarning, LimitError, warn
from ._models.access import Parameters
from ._models.base import Model, check_model
from ._progress import waiting
from ._results.lattice import Results
from ._search.problem import Estimate, Note, Problem
from ._solvers.choose import patience_for
from ._solvers.solver import SMALL_LATTICE
from .methods import Exact, Vecchia
from .methods._exact import likelihood_estimate
from .methods._method import Method, estimate
from .methods._names import METHODS


def fit(
    y: Any,
    model: Model,
    *,
    method: str | Method = "auto",
    trend: str | None = "constant",
    exog: Mapping[str, Any] | None = None,
    fixed: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
) -> Results:
    """Fit y = trend + exog·β + X, where X is a stationary field that follows ``model``.

    Parameters
    ----------
    y : array_like
        Real numbers in 1 to 4 dimensions. NaN and masked cells are gaps. The array is neither
        copied nor changed.
    model : Model
        Only its structure is used: ``fit`` finds its own starting values.
    method : str or an object from ``fieldfit.methods``
        The estimator. ``"auto"`` is exact maximum likelihood, for any gaps and any range. Where
        that would be slow it accepts a small random error, which is the result's ``llf_error``.
        Past the memory limit it turns to ``"vecchia"``, with a warning.
    trend : None, "constant", "linear" or "quadratic"
        A polynomial in the array indices, counted from 0. Its terms are named ``const``,
        ``trend0``, ``trend1``, ``trend0^2``, ``trend0*trend1`` and so on.
    exog : mapping from name to array_like
        Further regressors, each of ``y``'s shape; they may be missing where ``y`` is. Text or
        categorical values become contrasts with the first level in sorted order: ``gen[T.level]``.
    fixed, start : mapping from parameter name to value
        Parameters to hold, and values to start the search from.

    Warns
    -----
    ConvergenceWarning, BoundaryWarning
        If the search did not end at a maximum inside the valid region. The summary says so too.

    Examples
    --------
    >>> res = ff.fit(ff.datasets.mercer_hall(), ff.ARMA(ar=[(1, 0), (0, 1)]), trend="linear")
    >>> round(res.params["ar(1,0)"], 3), round(res.bse["ar(1,0)"], 3)
    (0.467, 0.039)
    """
    estimator = check_method(method)
    check_model(model)
    with waiting("Fitting"):
        results, notes = solve(Problem(Sample.of(y, trend, exog), model, fixed, start), estimator)
    for note in notes:
        if note.category:
            warn(note.text, note.category)
    return results


def check_method(method: Any) -> Method | None:
    """The estimator that a name or an object stands for; None for ``"auto"``."""
    if isinstance(method, Method):
        return method
    if isinstance(method, type) and issubclass(method, Method):
        return method()
    name = check_choice(method, ["auto", *METHODS], "method")
    return None if name == "auto" else METHODS[name]()


def solve(problem: Problem, method: Method | None) -> tuple[Results, list[Note]]:
    """Fit without warning: the caller decides what becomes of the notes."""
    method, found = (method, estimate(method, problem)) if method else _automatic(problem)
    sample = problem.sample
    if not len(sample.design.trend) and any("[T." in name for name in sample.design.names):
        text = (
            "A factor's contrasts are with its first level, so with trend=None that level has mean "
            '0. Use trend="constant" unless that is meant.'
        )
        found.notes.append(Note(text, UserWarning))
    terms = len(found.coefficients)
    covariance = np.zeros((len(problem.names), len(problem.names)))
    covariance[:terms, :terms] = found.regression_covariance
    covariance[terms:, terms:] = found.covariance
    values = [*found.coefficients.tolist(), *Parameters(found.model).values]
    results = Results(
        found.model,
        method,
        converged=found.converged,
        nobs=sample.nobs,
        params=dict(zip(problem.names, values, strict=True)),
        fixed=frozenset(problem.fixed),
        covariances={"gaussian": covariance},
        notes=[note.text for note in found.notes],
        shape=sample.shape,
        trend=sample.design.trend.kind,
        fingerprint=sample.centring.fingerprint,
        llf=found.llf,
        sample=sample,
    )
    return results, found.notes


def _automatic(problem: Problem) -> tuple[Method, Estimate]:
    """Exact maximum likelihood, unless no solver for it fits in memory or can evaluate it."""
    exact, vecchia = Exact(), Vecchia()
    cause = "It needs more memory than the limit here allows."
    try:
        if found := likelihood_estimate(problem, exact, patience_for(problem.sample)):
            return exact, found
    except LimitError as error:
        if problem.sample.nobs <= SMALL_LATTICE:  # A direct solver has failed, and so would any.
            raise
        cause = str(error)
    found = estimate(vecchia, problem)
    text = (
        'The exact likelihood is out of reach, so this is the estimate of method="vecchia". '
        f"{cause} A part of the field may have an exact one."
    )
    found.notes.insert(0, Note(text, ConvergenceWarning))
    return vecchia, found
