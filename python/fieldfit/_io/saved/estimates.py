"""What saved lattice and space-time results have in common."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..._results.access import fixed_names
from ..._results.estimates import Estimates
from ..._types import Array
from .document import Document, damaged


def estimate_entries(results: Estimates, covariances: Mapping[str, Array]) -> dict[str, Any]:
    """``bse`` and the criteria are for other programs: ``load`` derives them again."""
    return {
        "params": results.params,
        "bse": results.bse,
        **{name: getattr(results, name) for name in ("llf", "aic", "bic", "hqic", "nobs")},
        "names": list(results.params),  # The keys of a JSON object have no order.
        "fixed": [name for name in results.params if name in fixed_names(results)],
        "covariances": covariances,
    }


class SavedEstimates:
    """The entries that ``estimate_entries`` wrote, checked against each other."""

    def __init__(self, document: Document) -> None:
        names, values = document.texts("names"), document.section("params")
        if not names or sorted(names) != sorted(values.entries):
            raise damaged("'names' and 'params' do not agree")
        self.params = {name: values.number(name) for name in names}
        if any(map(math.isnan, self.params.values())):
            raise damaged("a parameter is null")
        self.fixed = frozenset(document.texts("fixed"))
        if not self.fixed <= {*names}:
            raise damaged("'fixed' names something that is not a parameter")
        self.llf, self.nobs = document.number("llf"), document.count("nobs", 2)
        kinds = document.section("covariances")
        self._covariances = {
            kind: kinds.matrix(kind, len(names)) for kind in ["gaussian", *sorted(kinds.entries)]
        }

    def covariances(self, names: Sequence[str]) -> dict[str, Array]:
        """Each kind of covariance, with its rows in the order of ``names``."""
        place = {name: row for row, name in enumerate(self.params)}
        rows = [place[name] for name in names]
        return {kind: matrix[np.ix_(rows, rows)] for kind, matrix in self._covariances.items()}
