"""The estimators, by the names that ``fit`` knows them by."""

from ._debiased_whittle import DebiasedWhittle
from ._exact import Exact
from ._log_periodogram import LogPeriodogram
from ._method import Method
from ._modified_whittle import ModifiedWhittle
from ._reml import REML
from ._trimmed import Trimmed
from ._unbiased_whittle import UnbiasedWhittle
from ._vecchia import Vecchia
from ._whittle import Whittle
from ._yule_walker import YuleWalker

_CLASSES: list[type[Method]] = [
    REML,
    DebiasedWhittle,
    Exact,
    LogPeriodogram,
    ModifiedWhittle,
    Trimmed,
    UnbiasedWhittle,
    Vecchia,
    Whittle,
    YuleWalker,
]
METHODS = {method.name: method for method in _CLASSES}
