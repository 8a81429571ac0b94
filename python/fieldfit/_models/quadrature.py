"""The older form of a request for coefficients, which the Python likelihoods still make."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._types import Array, Shape

Kind: TypeAlias = Literal["covariance", "precision", "cepstrum"]


class Window(NamedTuple):
    axes: Shape
    max_lag: Shape
    torus: tuple[tuple[int, int], ...] = ()


class Coefficients(NamedTuple):
    values: NDArray[Any]
    gradient: Callable[[NDArray[Any]], Array]


class Quadrature(NamedTuple):
    kind: Kind
    window: Window
    accuracy: float = 1e-15
    longest: Shape | None = None

    def integrate(self, spectrum: _core.Spectrum) -> Coefficients:
        axes, max_lag, torus = self.window
        ndim, ranks = len(axes) + len(torus), 1 + np.argsort(np.argsort(axes))
        lags = [dict(zip(axes, max_lag, strict=True)).get(i, 0) for i in range(ndim)]
        table: Any
        inner: Any
        if torus:
            sizes = [dict(torus).get(i, 0) for i in range(ndim)]
            half, inner = spectrum.partial_coefficients(self.kind, lags, sizes)
            others = tuple(range(1, half.ndim))
            table = np.concatenate([np.flip(half[:, 1:], others).conj(), half], 1)
        else:
            table, inner = spectrum.coefficients(self.kind, lags, self.accuracy, self.longest or ())
            table = table[None]
        turned = table.transpose(0, *ranks)

        def gradient(weights: NDArray[Any]) -> Array:
            whole = np.zeros(table.shape, table.dtype)
            whole.transpose(0, *ranks)[:, turned.shape[1] // 2 :] = weights
            if not torus:
                return inner(whole[0])
            mirrored, kept = np.split(whole, [whole.shape[1] // 2], 1)
            kept[:, 1:] += np.flip(mirrored, others).conj()
            return inner(kept)

        return Coefficients(np.ascontiguousarray(turned[:, turned.shape[1] // 2 :]), gradient)
