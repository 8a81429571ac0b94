"""A search's estimate of the Hessian: the information at first, corrected by each step."""

from typing import NamedTuple

import numpy as np

from .. import _core
from .._types import Array

_ROUNDING = 1e-13  # The share of its diagonal that keeps a Hessian definite in spite of rounding.
_DAMPING = 0.1  # Powell's: one update may lower the curvature along a step to this share.


class Curvature(NamedTuple):
    """A positive definite Hessian, and a root of its inverse: ``root′·hessian·root = I``."""

    hessian: Array
    root: Array

    @classmethod
    def near(cls, expected: Array, nobs: int) -> "Curvature":
        """From an expected Hessian, which may be singular.

        A direction without information gets that of about one site.
        """
        diagonal = expected.diagonal()
        sizes = np.where(diagonal > 0, diagonal, 1) * (1 + min(1 / nobs, 1e-3))
        damped = expected.copy()
        damped.flat[:: len(sizes) + 1] = sizes
        if (root := _core.whitening(damped, 0.0)) is None:
            return cls(np.diag(sizes), np.diag(sizes**-0.5))
        return cls(damped, root)

    def newton(self, gradient: Array) -> tuple[Array, float]:
        """The Newton step, and the Newton decrement, which is what that step would gain."""
        z = gradient @ self.root
        return -(self.root @ z), float(z @ z) / 2

    def updated(self, step: Array, change: Array) -> "Curvature":
        """The damped BFGS update, for the change of the gradient over a step."""
        predicted = self.hessian @ step
        expected, observed = float(step @ predicted), float(step @ change)
        if not expected > 0:
            return self
        if observed < _DAMPING * expected:
            share = (1 - _DAMPING) * expected / (expected - observed)
            change, observed = predicted + share * (change - predicted), _DAMPING * expected
        update = change[:, None] * (change / observed) - predicted[:, None] * (predicted / expected)
        hessian = self.hessian + update
        root = _core.whitening(hessian, _ROUNDING)
        return self if root is None else Curvature(hessian, root)
