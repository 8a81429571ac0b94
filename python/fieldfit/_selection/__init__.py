"""Choosing among fitted models, and checking the one that is chosen."""

from .autocorrelation import moran
from .criteria import select
from .likelihood_ratio import lr_test
from .stepwise import grow, prune
from .whiteness import portmanteau

__all__ = ["grow", "lr_test", "moran", "portmanteau", "prune", "select"]
