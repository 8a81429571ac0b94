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
from ..._models.families import Constructors, all_constructors, built_in_constructors
from ..._results.access import FitDetails
from ..._results.lattice import Results
from ..._search.problem import LogLikelihood
from ..._summary import printable
from ..._types import Array, Shape
from ...methods._method import Method
from ...methods._names import METHODS
from ..names import listing, quote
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
    details = FitDetails(results)
    model, method = results.model, details.estimator
    # Anything but our own families is recognised by its spectrum too, since a name may be reused.
    built_in = _model_text(model, built_in_constructors())
    options: dict[str, Any] = dict(vars(method)) if dataclasses.is_dataclass(method) else {}
    # A reader that does not know an option refuses the file, but it passes over an unknown entry.
    forced = options.pop("solver", "auto")
    return {
        "model": built_in or _model_text(model, all_constructors()),
        **({} if built_in else {"spectrum": _spectrum_sample(model, len(details.shape))}),
        "trend": details.trend,
        "method": results.method,
        "options": options,
        **({} if forced == "auto" else {"forced_solver": forced}),
        "converged": results.converged,
        "notes": details.notes,
        "llf_exact": results.llf_exact,
        "llf_error": results.llf_error,
        "solver": results.solver,
        **estimate_entries(results, dict(sorted(details.covariances.items()))),
        "shape": details.shape,
        "fingerprint": details.fingerprint,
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
    terms = [name for name in saved.params if name not in model.params]
    if terms[: len(trend_names)] != trend_names:
        raise damaged("'trend' and 'params' do not agree")
    names, method = [*terms, *model.params], _read_method(document)
    fingerprint, sample = document.text("fingerprint"), None
    if y is not None:
        sample = _fitted_sample(y, exog, shape, trend, terms[len(trend_names) :], fingerprint)
    return Results(
        model,
        method,
        converged=document.flag("converged"),
        nobs=saved.nobs,
        params={name: saved.params[name] for name in names},
        fixed=saved.fixed,
        covariances=saved.covariances(names),
        notes=document.texts("notes"),
        shape=shape,
        trend=trend,
        fingerprint=fingerprint,
        llf=_read_likelihood(document, saved.llf),
        sample=sample,
    )


def _model_text(model: Model, constructors: Constructors) -> str | None:
    """None for a model that no text rebuilds, such as one that holds a user's function."""
    with suppress(Exception):  # A user's constructor may raise anything at its own repr.
        if parse_model(repr(model), constructors) == model:
            return repr(model)
    return None


def _spectrum_sample(model: Model, ndim: int) -> Array:
    """The spectrum at a few frequencies, by which a user's model is known again."""
    return model.spectrum((4,) * ndim).ravel()


def _read_model(
    document: Document, params: dict[str, float], given: Model | None, shape: Shape
) -> Model:
    text = document.optional_text("model")
    if text is None or "spectrum" in document.entries:
        model = _users_family(text) if given is None else given
        return _read_users_model(document, params, model, shape)
    with rebuilding("model"):
        model = check_model(parse_model(text, built_in_constructors()), shape)
    if not model.params.items() <= params.items():
        raise damaged("'model' and 'params' do not agree")
    if given is None:
        return model
    fitted = _with_estimates(given, params, shape)
    if fitted is None or fitted != model:
        raise ModelError(
            f"{given!r} is not the model that was fitted, {text}. "
            "Pass that one, or leave model out."
        )
    return fitted


def _users_family(text: str | None) -> Model:
    """The model for text that names a user's subclass of ``Model``."""
    remedy = "Pass the model again, as in load(path, model=model)."
    if text is None:
        raise ModelError(
            f"The result is of a Spectral model, whose function a file cannot hold. {remedy}"
        )
    try:
        return parse_model(text)
    except (ArithmeticError, LookupError, TypeError, ValueError) as error:
        raise ModelError(
            f"The result is of {quote(text)}, whose family is not part of fieldfit. {remedy} "
            f"Or first import the one class of that name. {error}"
        ) from error


def _read_users_model(
    document: Document, params: dict[str, float], model: Model, shape: Shape
) -> Model:
    fitted = _with_estimates(model, params, shape)
    if fitted is None or not _has_spectrum(fitted, document, len(shape)):
        raise ModelError(
            f"{model!r} is not the model that was fitted, as their spectra differ. Pass that one."
        )
    return fitted


def _with_estimates(model: Model, params: dict[str, float], shape: Shape) -> Model | None:
    """The model at the saved values; None if it has a parameter that the fit had not."""
    names = check_model(model, shape).params.keys()
    return model.with_params({n: params[n] for n in names}) if names <= params.keys() else None


def _has_spectrum(model: Model, document: Document, ndim: int) -> bool:
    found, expected = _spectrum_sample(model, ndim), document.numbers("spectrum")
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
    y: Any,
    exog: Mapping[str, Any] | None,
    shape: Shape,
    trend: str | None,
    terms: list[str],
    fingerprint: str,
) -> Sample:
    """The sample of ``y`` and ``exog``, if they have the saved shape, terms and fingerprint."""
    if (given := Field(y).shape) != shape:
        raise DataError(
            f"y has shape {given}, but the data that were fitted had shape {shape}. "
            "Pass the same data, or use results.model on new ones."
        )
    if exog is not None and hasattr(exog, "keys"):
        exog = {name: exog[name] for name in sorted(exog, key=lambda name: _place(name, terms))}
    sample = Sample.of(y, trend, exog)
    if (found := sample.design.exog_names) != terms:
        raise DataError(
            f"The fit had the regressors {listing(terms) or '(none)'}, but exog gives "
            f"{listing(found) or 'none'}. Pass the same exog as to fit."
        )
    if sample.centring.fingerprint != fingerprint:
        raise DataError(
            f"The values of y{' or exog' if terms else ''} differ from the data that were fitted. "
            "Pass the same data, or use results.model on new ones."
        )
    return sample


def _place(regressor: str, terms: list[str]) -> int:
    """Where a regressor, or a factor's first contrast, stood in the fit."""
    places = (i for i, t in enumerate(terms) if t == regressor or t.startswith(f"{regressor}[T."))
    return next(places, len(terms))
