"""The estimators, as objects that carry options: ``fit(y, model, method=Exact(tol=1e-6))``."""

from .._lazy import lazy_names
from ._exact import Exact
from ._trimmed import Trimmed

_CLASSES = {
    "exact": "Exact",
    "reml": "REML",
    "trimmed": "Trimmed",
    "whittle": "Whittle",
    "unbiased-whittle": "UnbiasedWhittle",
    "modified-whittle": "ModifiedWhittle",
    "debiased-whittle": "DebiasedWhittle",
    "yule-walker": "YuleWalker",
    "log-periodogram": "LogPeriodogram",
}
__getattr__ = lazy_names(__name__, {v: "_" + k.replace("-", "_") for k, v in _CLASSES.items()})

__all__ = ["Exact", "Trimmed"]
