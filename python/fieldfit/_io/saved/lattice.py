"""A lattice result as the entries of a saved file, and back."""

import dataclasses
import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from ..._checks import check_choice
from ..._data.field import Field
from ..._data.lags import check_shape
from ..._data.sample import Sample
from ..._data.trend import Trend
from ..._errors import DataError, FieldfitError, ModelError
from ..._inference.robust import KINDS
from ..._models.base import Model, check_model
from ..._results.lattice import Results
from ..._search.problem import LogLikelihood
from ..._summary import printable
from ..._types import Array
from ...methods._method import Method
from ...methods._names import METHODS
from ..names import listing
from .document import Document, as_tuples, damaged, rebuilding
from .estimates import SavedEstimates, estimate_entries
from .model_text import construct, parse_model

# Up to this many sites, the robust covariances cost little and are saved whether used or not.
_ALL_COVARIANCES = 100_000


def lattice_entries(results: Results) -> dict[str, Any]:
    if results.nobs <= _ALL_COVARIANCES:
        for kind in KINDS:
            with suppress(FieldfitError):  # The method may not offer it, or the data may be gone.
                results.cov_params(kind)
    text, method = _model_text(results.model), results._estimator
    options = dict(vars(method)) if dataclasses.is_dataclass(method) else {}
    # A reader that does not know an option refuses the file, but it passes over an unknown entry.
    forced = options.pop("solver", "auto")
    return {
        "model": text,
        **({} if text else {"spectrum": _probe(results.model, len(results._shape))}),
        "trend": results._trend,
        "method": results.method,
        "options": options,
        **({} if forced == "auto" else {"forced_solver": forced}),
        "converged": results.converged,
        "notes": results._notes,
        "llf_exact": results.llf_exact,
        "llf_error": results.llf_error,
        "solver": results.solver,
        **estimate_entries(results, dict(sorted(results._covariances.items()))),
        "shape": results._shape,
        "fingerprint": results._fingerprint,
    }


def lattice_results(
    document: Document, y: Any, exog: Mapping[str, Any] | None, given: Model | None
) -> Results:
    saved, trend = SavedEstimates(document), document.optional_text("trend")
    with rebuilding("shape"):
        shape = check_shape(document.counts("shape", 1), None)
    if saved.nobs > math.prod(shape):
        raise damaged("'nobs' is more than the grid has sites")
    with rebuilding("trend"):
        trend_names = Trend(trend, shape).names
    model = _read_model(document, saved.params, given, shape)
    terms = [name for name in saved.params if name not in model._names]
    if terms[: len(trend_names)] != trend_names:
        raise damaged("'trend' and 'params' do not agree")
    names, method = [*terms, *model._names], _read_method(document)
    results = Results(
        model=model,
        method=method.name,
        converged=document.flag("converged"),
        nobs=saved.nobs,
        _params={name: saved.params[name] for name in names},
        _fixed=saved.fixed,
        _covariances=saved.covariances(names),
        _notes=document.texts("notes"),
        _shape=shape,
        _trend=trend,
        _fingerprint=document.text("fingerprint"),
        _llf=_read_likelihood(document, saved.llf),
        _estimator=method,
    )
    if y is not None:
        results._sample = _fitted_sample(results, terms[len(trend_names) :], y, exog)
    return results


def _model_text(model: Model) -> str | None:
    """None for a model that no text rebuilds, as it holds a user's function."""
    with suppress(FieldfitError):
        if parse_model(repr(model)) == model:
            return repr(model)
    return None


def _probe(model: Model, ndim: int) -> Array:
    """The spectrum at a few frequencies, by which a user's function is known again."""
    return model.spectrum((4,) * ndim).ravel()


def _read_model(
    document: Document, params: dict[str, float], given: Model | None, shape: tuple[int, ...]
) -> Model:
    if (text := document.optional_text("model")) is not None:
        with rebuilding("model"):
            model = check_model(parse_model(text), shape)
        if not model.params.items() <= params.items():
            raise damaged("'model' and 'params' do not agree")
        if given is None:
            return model
    elif given is None:
        raise ModelError(
            "The result is of a Spectral model, whose function a file cannot hold. "
            "Pass the model again, as in load(path, model=model)."
        )
    if {*check_model(given, shape)._names} <= {*params}:
        fitted = given.with_params({name: params[name] for name in given._names})
        if fitted == model if text else _has_spectrum(fitted, document, len(shape)):
            return fitted
    raise ModelError(
        f"{given!r} is not the model that was fitted, {text or 'as their spectra differ'}. "
        f"Pass that one{', or leave model out' if text else ''}."
    )


def _has_spectrum(model: Model, document: Document, ndim: int) -> bool:
    found, expected = _probe(model, ndim), document.numbers("spectrum")
    return found.shape == expected.shape and np.allclose(found, expected, rtol=1e-8, atol=0)


def _read_method(document: Document) -> Method:
    options = {key: as_tuples(value) for key, value in document.section("options").entries.items()}
    if "forced_solver" in document.entries:
        options["solver"] = document.text("forced_solver")
    with rebuilding("method"):
        method = METHODS[check_choice(document.text("method"), METHODS, "method")]
        return construct(method.__name__, method, (), options)


def _read_likelihood(document: Document, value: float) -> LogLikelihood:
    """The first files of this format version have neither the solver nor the error."""
    error = document.number("llf_error") if "llf_error" in document.entries else math.nan
    if error < 0:
        raise damaged("'llf_error' is negative")
    solver = document.text("solver") if "solver" in document.entries else "unknown"
    return LogLikelihood(value, error, document.flag("llf_exact"), printable(solver))


def _fitted_sample(
    results: Results, terms: list[str], y: Any, exog: Mapping[str, Any] | None
) -> Sample:
    """The sample of ``y`` and ``exog``, if they are those that were fitted."""
    if (shape := Field(y).shape) != results._shape:
        raise DataError(
            f"y has shape {shape}, but the data that were fitted had shape {results._shape}. "
            "Pass the same data, or use results.model on new ones."
        )
    if exog is not None and hasattr(exog, "keys"):
        exog = {name: exog[name] for name in sorted(exog, key=lambda name: _place(name, terms))}
    sample = Sample.of(y, results._trend, exog)
    if (found := sample.design.exog_names) != terms:
        raise DataError(
            f"The fit had the regressors {listing(terms) or '(none)'}, but exog gives "
            f"{listing(found) or 'none'}. Pass the same exog as to fit."
        )
    if sample.centring.fingerprint != results._fingerprint:
        raise DataError(
            f"The values of y{' or exog' if terms else ''} differ from the data that were fitted. "
            "Pass the same data, or use results.model on new ones."
        )
    return sample


def _place(regressor: str, terms: list[str]) -> int:
    """Where a regressor, or a factor's first contrast, stood in the fit."""
    places = (i for i, t in enumerate(terms) if t == regressor or t.startswith(f"{regressor}[T."))
    return next(places, len(terms))
