"""The estimators, as objects that carry options: ``fit(y, model, method=Exact(tol=1e-6))``."""

from ._debiased_whittle import DebiasedWhittle
from ._exact import Exact
from ._log_periodogram import LogPeriodogram
from ._modified_whittle import ModifiedWhittle
from ._reml import REML
from ._trimmed import Trimmed
from ._unbiased_whittle import UnbiasedWhittle
from ._vecchia import Vecchia
from ._whittle import Whittle
from ._yule_walker import YuleWalker

__all__ = [
    "REML",
    "DebiasedWhittle",
    "Exact",
    "LogPeriodogram",
    "ModifiedWhittle",
    "Trimmed",
    "UnbiasedWhittle",
    "Vecchia",
    "Whittle",
    "YuleWalker",
]
