"""Choosing among models by an information criterion."""

from collections.abc import Iterable, Mapping
from typing import Any

from .._checks import check_choice, check_real
from .._data.sample import Sample
from .._errors import ConvergenceWarning, FieldfitError, ModelError, warn
from .._fit import check_method
from .._models.base import Model, check_model
from .._progress import Progress
from .._results.access import FitDetails
from .._results.lattice import Results
from ..methods._method import Method
from .candidates import Fitter, shared_periodogram
from .comparable import likelihood_kind, require_comparable, require_same_field
from .margins import compared
from .table import CRITERIA, Candidate, Selection


def select(
    y: Any,
    models: Iterable[Model | Results],
    *,
    criterion: str = "bic",
    method: str | Method = "auto",
    trend: str | None = "constant",
    exog: Mapping[str, Any] | None = None,
    fixed: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
) -> Selection:
    """Fit each model, and choose the one that minimises −2·llf + k·f.

    A model has k free parameters. For N observed sites, f is 2 for AIC, 2·log log N for HQIC and
    log N for BIC. All the fits share one summary of the data, and a model is started from the best
    one nested in it. One that fails keeps its row, with the reason. Monte Carlo log-likelihoods
    are refined until their errors cannot change the choice, with a warning if they still can.

    Parameters
    ----------
    y : array_like
        A field in 1 to 4 dimensions, which may have gaps.
    models : iterable of Model or Results
        Of any families. Finished fits to ``y`` are taken as they are, which lets trends compete.
    criterion : {"bic", "hqic", "aic"}
    method, trend, exog, fixed, start
        As in ``fit``. A name in ``fixed`` or ``start`` applies to every model that has it.

    Warns
    -----
    ConvergenceWarning, BoundaryWarning
        Those of the chosen fit. The other fits' warnings are in the table.

    Examples
    --------
    >>> models = [ff.ARMA(), ff.ARMA(ar=[(1, 0), (0, 1)]), ff.ARMA.quadrant(1), ff.Cepstral(1)]
    >>> choice = ff.select(ff.datasets.mercer_hall(), models, trend="linear")
    >>> list(choice.best.model.params)
    ['ar(1,0)', 'ar(0,1)', 'sigma2']
    """
    check_choice(criterion, CRITERIA, "criterion")
    entries, estimator = _check_models(models), check_method(method)
    sample = Sample.of(y, trend, exog)
    candidates = {
        i: Candidate(f"{FitDetails(entry).title}, by {entry.method}", entry)
        for i, entry in enumerate(entries)
        if isinstance(entry, Results)
    }
    for candidate in candidates.values():
        assert candidate.results is not None
        require_same_field(candidate.results, sample)
    waiting = {i: entry for i, entry in enumerate(entries) if isinstance(entry, Model)}
    names = [*sample.design.names, *(name for model in waiting.values() for name in model.params)]
    fitter = Fitter(
        sample,
        estimator,
        _check_values(fixed, "fixed", names),
        _check_values(start, "start", names),
        shared_periodogram(sample) if waiting else None,
    )
    with Progress("Fitting", len(waiting)) as bar:
        for i, model in sorted(waiting.items(), key=lambda item: len(item[1].params)):
            candidates[i] = fitter.attempt(
                _label(model), model, _best_nested_fit(model, candidates.values())
            )
            bar.advance()
    return _choose([candidates[i] for i in range(len(entries))], criterion)


def _choose(candidates: list[Candidate], criterion: str) -> Selection:
    fits = [candidate.results for candidate in candidates if candidate.results]
    if not fits:
        error = candidates[0].error
        kind = type(error) if isinstance(error, FieldfitError) else ModelError
        raise kind(f"No model could be fitted. For the first, {candidates[0].label}: {error}")
    for other in fits[1:]:
        require_comparable(fits[0], other)
    best, rivals = _winner([each for each in candidates if each.results], criterion)
    best.warn()
    notes = []
    if len(set(map(likelihood_kind, fits))) > 1:
        notes.append(
            "Some log-likelihoods are exact and others approximate, so the ranking between the two "
            "kinds may be wrong. To have them all exact, compare the models on part of the field."
        )
    if rivals:
        notes.append(
            f"The choice is not clear: the Monte Carlo errors of the log-likelihoods could put "
            f"{' or '.join(rival.label for rival in rivals)} first. The models fit about equally "
            "well, so take the simpler."
        )
    for note in notes:
        warn(note, ConvergenceWarning)
    title = f"{criterion.upper()} chooses {best.label}"
    return Selection(title, candidates, best, notes, stepwise=False)


def _winner(fitted: list[Candidate], criterion: str) -> tuple[Candidate, list[Candidate]]:
    """The best, and the rivals that the errors of the likelihoods do not rule out.

    The candidates' likelihoods are refined as far as that needs.
    """

    def score(candidate: Candidate) -> float:
        return float(getattr(candidate.results, criterion))

    leaders: list[Candidate] = []
    rivals: list[Candidate] = []
    while True:
        best = min(fitted, key=score)
        if any(best is leader for leader in leaders):
            return best, [leaders[-1] if rival is best else rival for rival in rivals]
        leaders.append(best)
        rivals = []
        for other in (each for each in fitted if each is not best):
            assert best.results is not None
            assert other.results is not None
            tie = score(other) - score(best) + 2 * (other.results.llf - best.results.llf)
            best.results, other.results, is_clear = compared(best.results, other.results, [tie])
            rivals += [] if is_clear else [other]


def _best_nested_fit(model: Model, candidates: Iterable[Candidate]) -> Results | None:
    """The best fit so far whose parameters, more than just a scale, are all among this model's."""
    nested = [
        candidate.results
        for candidate in candidates
        if candidate.results
        and not candidate.warnings
        and len(candidate.results.model.params) > 1
        and set(candidate.results.model.params) < set(model.params)
    ]
    return max(nested, key=lambda fit: fit.llf, default=None)


def _label(model: Model) -> str:
    return repr(model).replace(", sigma2=1.0)", ")").replace("(sigma2=1.0)", "()")


def _check_models(models: Any) -> list[Model | Results]:
    example = "such as [ARMA.quadrant(1), Cepstral(1)]"
    if isinstance(models, str | Mapping) or not isinstance(models, Iterable):
        raise ModelError(f"models must be a list of models, {example}.")
    entries = [
        entry if isinstance(entry, Results) else check_model(entry, name=f"models[{i}]")
        for i, entry in enumerate(models)
    ]
    if not entries:
        raise ModelError(f"The list of models is empty. Give at least one, {example}.")
    return entries


def _check_values(values: Any, what: str, names: list[str]) -> dict[str, float]:
    if values is not None and not hasattr(values, "keys"):
        raise ModelError(f"{what} must map names to values, such as {{'sigma2': 1.0}}.")
    return {
        check_choice(name, dict.fromkeys(names), f"parameter in {what}:"): check_real(value, name)
        for name, value in ({} if values is None else dict(values)).items()
    }
