"""A space-time result as the entries of a saved file, and back."""

import re
from typing import Any

import numpy as np

from ..._checks import check_choice
from ..._errors import DataError
from ...starma._access import checked_series, record_of, site_count
from ...starma._fit import METHODS
from ...starma._model import STARMA
from ...starma._results import FitRecord, STARMAResults
from ...starma._season import check_season
from ...starma._series import read_data
from ...starma._tables import match_labels
from .document import Document, as_tuples, damaged, plain, rebuilding
from .estimates import SavedEstimates, estimate_entries

_TERM = re.compile(r"(ar|ma)\(([0-9]{1,9}),([0-9]{1,9})\)")


def starma_entries(results: STARMAResults) -> dict[str, Any]:
    model, record = results.model, record_of(results)
    season = record.season
    return {
        "method": results.method,
        "options": {
            "demean": season.demean,
            "period": season.periods,
            "harmonics": season.harmonics,
        },
        "converged": results.converged,
        "notes": record.notes,
        **estimate_entries(results, record.covariances),
        "shape": (record.steps, site_count(model)),
        "fingerprint": record.fingerprint,
        "sites": None if model.sites is None else list(map(_label, model.sites)),
        "weights": [
            {"rows": w}
            if isinstance(w, np.ndarray)
            else {"indptr": w.indptr, "indices": w.indices, "data": w.data}
            for w in model.weights
        ],
    }


def starma_results(document: Document, x: Any) -> STARMAResults:
    saved, shape = SavedEstimates(document), tuple(document.counts("shape", 2))
    if len(shape) != 2 or saved.nobs > shape[0] * shape[1]:
        raise damaged("'shape' and 'nobs' do not agree")
    options = document.section("options")
    with rebuilding("options"):
        season = check_season(
            options.flag("demean"), options.numbers("period"), options.counts("harmonics", 1)
        )
    model = _read_model(document, saved.params, shape[1])
    with rebuilding("method"):
        method = check_choice(document.text("method"), METHODS, "method")
    converged = document.flag("converged")
    record = FitRecord(
        fixed=saved.fixed,
        covariances=saved.covariances(list(model.params)),
        llf=saved.llf,
        notes=document.texts("notes"),
        steps=shape[0],
        season=season,
        fingerprint=document.number("fingerprint"),
    )
    data = None if x is None else _in_order(x, model, shape)
    results = STARMAResults(model, method, converged, saved.nobs, record, data)
    if x is not None:
        checked_series(results)
    return results


def _label(label: Any) -> Any:
    """A site's label as JSON can hold it: text, a number or a tuple of them; others become text."""
    if isinstance(label, tuple):
        return tuple(str(part) if isinstance(part, tuple) else _label(part) for part in label)
    return plain(label) if isinstance(plain(label), str | int | float) else str(label)


def _read_model(document: Document, params: dict[str, float], sites: int) -> STARMA:
    weights = [_matrix(Document(w), sites) for w in document.items("weights", "objects", dict)]
    terms: dict[str, Any] = {"ar": {}, "ma": {}}
    for name, value in params.items():
        if term := _TERM.fullmatch(name):
            terms[term[1]][int(term[2]), int(term[3])] = value
    labels = None
    if (given := document.get("sites", "a list or null", list, type(None))) is not None:
        labels = np.fromiter(map(as_tuples, given), object)
    with rebuilding("weights"):
        model = STARMA(weights, **terms, sigma2=params.get("sigma2", 1.0), sites=labels)
    if model.params != params:
        raise damaged("'params' are not those of a space-time model")
    return model


def _matrix(entries: Document, sites: int) -> Any:
    from scipy import sparse

    if "rows" in entries.entries:
        return entries.matrix("rows", sites)
    starts, columns = (np.array(entries.counts(key, 0), np.int64) for key in ("indptr", "indices"))
    values = entries.numbers("data")
    if not (
        len(starts) == sites + 1
        and (starts[0], starts[-1], len(columns)) == (0, len(values), len(values))
        and (np.diff(starts) >= 0).all()
        and (columns < sites).all()
    ):
        raise damaged("'weights' are not in compressed sparse rows")
    return sparse.csr_array((values, columns, starts), shape=(sites, sites))


def _in_order(x: Any, model: STARMA, shape: tuple[int, ...]) -> Any:
    """The data, with labelled columns in the order that they had in the fit."""
    data, labels = read_data(x)
    if data.shape != shape:
        raise DataError(
            f"y has shape {data.shape}, but the data that were fitted had shape {shape}. "
            "Pass the same data, as (time, sites)."
        )
    labels = None if labels is None else tuple(map(_label, labels))
    positions = match_labels(model.sites, labels, ("the saved result", "the data"))
    return data if positions is None else data[:, positions]
