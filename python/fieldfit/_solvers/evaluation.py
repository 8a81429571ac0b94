"""What every likelihood returns for a model, and the interface that estimators rely on."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from .._models.base import Model
from .._types import Array


class Evaluation(NamedTuple):
    """log|Σ| and G[a, b] = column_a′ Σ⁻¹ column_b, or some estimator's stand-ins for them.

    ``gradient(rows)`` is the derivative by each parameter of log|Σ| + Σ_r r′Gr, over the rows r
    of a matrix. A part of a likelihood gives 0 for what it does not cover.
    """

    log_det: float
    gram: Array
    gradient: Callable[[Array], Array]


def combine(parts: Sequence[tuple[int, Evaluation]]) -> Evaluation:
    """The sum of signed evaluations."""
    return Evaluation(
        sum(sign * part.log_det for sign, part in parts),
        sum((sign * part.gram for sign, part in parts), np.zeros(())),
        lambda rows: np.sum([sign * part.gradient(rows) for sign, part in parts], axis=0),
    )


class Part(Protocol):
    """A piece of a likelihood. ``work`` is the predicted multiply-adds of one evaluation."""

    work: float

    def evaluate(self, model: Model, with_gradient: bool) -> Evaluation: ...


class Likelihood(Protocol):
    """A criterion log|Σ| + r′Gr over ``nobs`` sites.

    Multiplying the spectrum by c must add nobs·log c to the first term and divide G by c.
    """

    nobs: int

    def evaluate(self, model: Model, with_gradient: bool) -> Evaluation: ...

    def confirm(self, model: Model, rows: Array) -> bool:
        """Check the accuracy of the last evaluation, which was of this model, on those rows.

        False means that the likelihood has made itself more accurate: evaluate it again.
        """
