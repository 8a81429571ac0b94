"""The default prior, and the check of a user's."""

import math
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeAlias

import numpy as np

from .._errors import ModelError
from .._models.access import Parameters
from .._models.base import Model

Prior: TypeAlias = Callable[[dict[str, float]], Any]

_DECADE = math.log(10)


def default_prior(model: Model, fixed: Mapping[str, float]) -> Prior:
    """Flat, but for the scales and the parameters that have a limit on one side only.

    Scales s₁, …, s_k have the density (Σs)^−k, under which their shares are uniform and the
    logarithm of their sum is flat. A flat logarithm for each would make the posterior improper, and
    so would a flat length.
    """
    ranges, scales = Parameters(model).ranges, Parameters(model).scale_names
    free = [name for name in scales if name not in fixed]
    logarithms = [name for name in scales if name not in ranges]
    # Scales that are held act together as one more.
    count = len(free) + any(fixed[n] > 0 or n in logarithms for n in scales if n in fixed)
    limits = {
        name: low if math.isfinite(low) else high
        for name, (low, high, _) in ranges.items()
        if math.isfinite(low) != math.isfinite(high) and name not in (*scales, *fixed)
    }

    def log_density(params: dict[str, float]) -> float:
        value = sum(params[name] for name in logarithms)
        if free:
            value -= count * _log_total(params, scales, logarithms)
        for name, limit in limits.items():
            distance = math.log(abs(params[name] - limit))
            value -= distance + (distance / _DECADE) ** 2 / 2
        return value

    return log_density


def _log_total(params: dict[str, float], scales: Collection[str], logs: Collection[str]) -> float:
    terms = [
        params[n] if n in logs else math.log(params[n]) for n in scales if n in logs or params[n]
    ]
    return float(np.logaddexp.reduce(terms))


def check_prior(prior: Any) -> Prior:
    """The user's prior, as a function that returns a float below infinity."""
    if not callable(prior):
        raise ModelError(
            "prior must be a function that takes a dict of parameters and returns their "
            f"log-density, not a {type(prior).__name__}."
        )

    def log_density(params: dict[str, float]) -> float:
        try:
            result = prior(dict(params))
        except KeyError as error:
            if error.args and isinstance(error.args[0], str) and error.args[0] not in params:
                raise ModelError(
                    f"The prior asked for {error.args[0]!r}, but the parameters are "
                    f"{', '.join(params)}."
                ) from error
            raise
        value = np.asarray(result)
        if value.size != 1 or value.dtype.kind not in "iuf" or not value.item() < math.inf:
            raise ModelError(
                f"The prior returned {result!r} for {params}. It must return one real number, the "
                "log-density, and -inf where the density is 0."
            )
        return float(value.item())

    return log_density
