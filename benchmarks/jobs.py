"""fieldfit's jobs for ``harness.child``. A small case first pays for the imports."""

import warnings
from functools import partial
from typing import Any

import fieldfit as ff

from .harness.measure import Job
from .peers.jobs import moments


def fit(y: Any, model: ff.Model, exog: Any = None, **options: Any) -> Job:
    """From the raw array to the estimates and their standard errors."""

    def work(y: Any, exog: Any = None) -> dict[str, Any]:
        res = ff.fit(y, model, exog=exog, **options)
        return {"method": res.method, "params": res.params, "bse": res.bse}

    with warnings.catch_warnings(action="ignore"):
        work(ff.simulate(model, (round(256 ** (1 / y.ndim)),) * y.ndim, rng=0))
    return partial(work, y, exog)


def loglike(y: Any, model: ff.Model) -> Job:
    return lambda: {"llf": ff.loglike(y, model)}


def simulate(model: ff.Model, shape: tuple[int, int]) -> Job:
    ff.simulate(model, (16, 16), rng=0)
    return lambda: moments(ff.simulate(model, shape, rng=0))
