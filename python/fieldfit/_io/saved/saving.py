"""Saving results as versioned JSON, and loading them."""

import os
from collections.abc import Mapping
from importlib import import_module
from typing import Any

from ..._errors import DataError, ModelError
from ..._models.base import Model
from ..._results.lattice import Results
from ...starma._results import STARMAResults
from ..files import opening, replacing
from .document import Document, damaged, document_text
from .lattice import lattice_entries, lattice_results
from .starma import starma_entries, starma_results

# Raise this only for a change that older readers would misread; they ignore keys that are new.
_VERSION = 1


def save(results: Results | STARMAResults, path: str | os.PathLike[str]) -> None:
    """Write a lattice or space-time result as JSON, without its data.

    The file appears whole or not at all. It has ``params``, ``bse`` and ``llf`` at the top level,
    with null for NaN, and every later version of fieldfit will load it.

    Examples
    --------
    >>> res = ff.fit(ff.datasets.mercer_hall(), ff.ARMA(ar=[(1, 0), (0, 1)]))
    >>> ff.save(res, "wheat.json")
    >>> ff.load("wheat.json").summary() == res.summary()
    True
    """
    text = saved_text(results)
    with replacing(path) as file:
        file.write(text.encode())


def saved_text(results: Results | STARMAResults) -> str:
    if isinstance(results, Results):
        kind, entries = "lattice", lattice_entries(results)
    elif isinstance(results, STARMAResults):
        kind, entries = "starma", starma_entries(results)
    else:
        raise ModelError(
            f"save(results, path) takes what fit or starma.fit returns, not a "
            f"{type(results).__name__}."
        )
    release = import_module("fieldfit").__version__
    head = {"format": "fieldfit", "version": _VERSION, "release": release, "kind": kind}
    return document_text(head | entries)


def load(
    path: str | os.PathLike[str],
    *,
    y: Any = None,
    exog: Mapping[str, Any] | None = None,
    model: Model | None = None,
) -> Any:
    """Read a result that ``save`` wrote. Nothing in the file is ever run.

    Parameters
    ----------
    path : path
    y, exog : optional
        The data that were fitted, which residuals, predictions and forecasts need. The summary,
        the intervals and the tests do not.
    model : Model, optional
        The model that was fitted, if it has a ``Spectral`` part. Its parameters are replaced.

    Returns
    -------
    Results or starma.STARMAResults

    Raises
    ------
    DataError
        If the file is damaged or of a newer format, or the data are not those that were fitted.

    Examples
    --------
    >>> y = ff.datasets.mercer_hall()
    >>> ff.save(ff.fit(y, ff.ARMA(ar=[(1, 0), (0, 1)])), "wheat.json")
    >>> ff.load("wheat.json", y=y).resid.shape
    (20, 25)
    """
    if y is None and exog is not None:
        raise DataError("exog is of no use without y. Pass both, or neither.")
    with opening(path) as file:
        document = Document.read(file)
        if document.entries.get("format") != "fieldfit":
            raise DataError("This JSON is not a saved result: its 'format' is not 'fieldfit'.")
        if (version := document.count("version", 1)) > _VERSION:
            raise DataError(
                f"The file has format version {version}, which is newer than this fieldfit reads "
                f"(up to {_VERSION}). Upgrade it with: pip install --upgrade fieldfit"
            )
        document.verify()
        if (kind := document.text("kind")) == "lattice":
            return lattice_results(document, y, exog, model)
        if kind != "starma":
            raise damaged("'kind' is neither 'lattice' nor 'starma'")
        if exog is not None or model is not None:
            raise ModelError("A space-time result takes neither exog nor model. Pass only y.")
        return starma_results(document, y)
