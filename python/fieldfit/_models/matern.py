"""Matérn fields, observed on a lattice."""

import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._checks import check_integer, check_real
from .._data.fourier import Lines, mesh_points
from .._data.lags import MAX_NDIM, is_sequence
from .._errors import ModelError
from .._types import Array, BoolArray, Shape
from .base import POSITIVE, Margin, Model, Range
from .gaussian_mixture import GaussianMixture, Nodes
from .quadrature import Coefficients, Quadrature

_NU = (0.01, 100.0)


class Matern(Model):
    """γ(h) = sigma2·2^(1−ν)/Γ(ν)·z^ν·K_ν(z), with z = √(2ν)·|h|/length.

    ``nu=0.5`` is the exponential covariance sigma2·exp(−|h|/length). The field is one in continuous
    space seen at the sites, so its spectrum is the aliased one, Σ γ(h)·exp(−i h·λ).

    Parameters
    ----------
    nu : float
        The smoothness ν, from 0.01 to 100. A fit holds it fixed.
    length : float or tuple of float
        The range, in sites. A tuple gives one for each axis, named ``length0``, ``length1`` and so
        on, and |h|/length is then √Σ(hᵢ/lengthᵢ)².
    sigma2 : float
        The variance of the field.
    ndim : int
        The number of axes. A tuple ``length`` sets it.

    Examples
    --------
    >>> ff.Matern(length=2.0, ndim=1).autocovariance(2).round(4)
    array([0.3679, 0.6065, 1.    , 0.6065, 0.3679])
    >>> ff.Matern(1.5, length=(2.0, 5.0)).params
    {'length0': 2.0, 'length1': 5.0, 'sigma2': 1.0}
    """

    ndim: int
    _nu: float

    def __init__(
        self,
        nu: float = 0.5,
        *,
        length: float | Sequence[float] = 1.0,
        sigma2: float = 1.0,
        ndim: int = 2,
    ) -> None:
        lengths: dict[str, Any] = {"length": length}
        count = check_integer(ndim, "ndim", 1)
        if is_sequence(length):
            lengths = {f"length{axis}": value for axis, value in enumerate(lengths["length"])}
            if count not in (2, len(lengths)):
                raise ModelError(
                    f"length has {len(lengths)} entries but ndim is {count}. Give one length for "
                    "each axis, or a single number."
                )
            count = len(lengths)
        if not 1 <= count <= MAX_NDIM:
            raise ModelError(f"Matern needs 1 to {MAX_NDIM} axes, not {count}.")
        nu = check_real(nu, "nu", *_NU, closed=True)
        self._initialise(lengths | {"sigma2": sigma2}, count, _nu=nu)

    @property
    def nu(self) -> float:
        """The smoothness."""
        return self._nu

    def __repr__(self) -> str:
        *lengths, sigma2 = self._values
        if "length" not in self._names:
            return f"Matern(nu={self._nu!r}, length={tuple(lengths)!r}, sigma2={sigma2!r})"
        ndim = "" if self.ndim == 2 else f", ndim={self.ndim}"
        return f"Matern(nu={self._nu!r}, length={lengths[0]!r}, sigma2={sigma2!r}{ndim})"

    def _title(self) -> str:
        return f"Matern({self._nu:g})"

    def _structure(self) -> Hashable:
        return self._nu, self.ndim

    def _span(self, ndim: int) -> Shape:
        return (1,) * ndim

    def _ranges(self) -> dict[str, Range]:
        return dict.fromkeys(self._names, POSITIVE)

    def _length_names(self) -> tuple[str, ...]:
        return self._names[:-1]

    def _mixture(self) -> GaussianMixture:
        lengths = self._values[:-1]
        return GaussianMixture(self._nu, lengths * (self.ndim // len(lengths)))

    def _by_parameter(self, layers: Array) -> Array:
        """Derivatives of sigma2 times a table, from its values and its slopes by log length."""
        *lengths, sigma2 = self._values
        slopes = layers[1:] if len(lengths) > 1 else layers[1:].sum(axis=0, keepdims=True)
        return np.concatenate([(slopes.T * (sigma2 / np.array(lengths))).T, layers[:1]])

    def _on_lines(self, lines: Lines, slopes: bool) -> Array:
        """The correlation's spectrum at the nodes, in the layers of ``GaussianMixture.table``."""
        nodes = [Nodes(axis, at.ravel(), True) for axis, at in enumerate(lines.frequencies())]
        along = nodes.pop(lines.axis)
        if not nodes:  # In one dimension the lines differ only by where they start.
            at = lines.points + 2 * math.pi * np.fft.fftfreq(lines.period)[: lines.size]
            along = along._replace(at=at.ravel())
        return self._mixture().table(nodes, along, slopes).reshape(-1, *lines.shape)

    def _spectrum(self, lines: Lines) -> Array:
        return self._values[-1] * self._on_lines(lines, False)[0]

    def _spectrum_gradient(self, lines: Lines) -> Array:
        return self._by_parameter(self._on_lines(lines, True))

    def _spectrum_score(self, lines: Lines, weights: Array) -> Array:
        return self._by_parameter(np.einsum("klm,lm->k", self._on_lines(lines, True), weights))

    def _log_gradient(self, lines: Lines) -> Array:
        gradient = self._spectrum_gradient(lines)
        return gradient / (self._values[-1] * gradient[-1])

    def _coefficients(self, quadrature: Quadrature) -> Coefficients:
        if quadrature.kind != "covariance":
            return quadrature.integrate(self)
        (axes, max_lag, torus), mixture = quadrature.window, self._mixture()
        points = mesh_points(dict(torus), self.ndim, torus[-1][0] if torus else None)
        reach = [min(lag, mixture.reach(axis)) for axis, lag in zip(axes, max_lag, strict=True)]
        # The table is even on every axis, so only the lags from 0 are computed.
        shape = (len(points), *(lag + 1 for lag in reach))
        frequency, *lags = np.indices(shape[:-1]).reshape(len(axes), -1)
        rows = [Nodes(axis, points[frequency, axis], True) for axis, _ in torus]
        rows += [
            Nodes(axis, at.astype(float), False) for axis, at in zip(axes[:-1], lags, strict=True)
        ]
        columns = Nodes(axes[-1], np.arange(shape[-1], dtype=float), False)

        def layers(slopes: bool) -> Array:
            table = mixture.table(rows, columns, slopes).reshape(-1, *shape)
            for place, lag in enumerate(reach[1:], 3):
                table = table.take(abs(np.arange(-lag, lag + 1)), place)
            return table

        def gradient(weights: NDArray[Any]) -> Array:
            table = layers(True).reshape(1 + self.ndim, -1)
            return self._by_parameter(np.einsum("kn,n->k", table, weights.real.ravel()))

        values = self._values[-1] * layers(False)[0]
        return Coefficients(values.astype(complex) if torus else values, gradient)

    def _products(self, shape: Shape) -> list[Array]:
        first, *others = self._mixture().products(shape)
        return [self._values[-1] * first, *others]

    def _neighbour_correlations(self, lengths: Array) -> tuple[Array, Array]:
        """The correlation one site apart at each length, and its derivative by the log length."""
        from scipy.special import kve

        nu, z = self._nu, math.sqrt(2 * self._nu) / lengths
        z = z.clip(max(1e-100, 10 ** (-200 / nu) * nu / 2), 600)
        factor = np.exp(math.log(2) + nu * np.log(z / 2) - z - math.lgamma(nu))
        return factor * kve(nu, z), factor * z * kve(nu - 1, z)

    def _margins(self, free: BoolArray) -> list[Margin]:
        """A length can shrink to 0 without the likelihood turning back."""
        lengths, margins = np.array(self._values[:-1]), []
        near, slopes = self._neighbour_correlations(lengths)
        for place in np.flatnonzero(free[:-1]):
            name, length, unit = self._names[place], lengths[place], np.eye(len(free))[place]
            edge = f"{name} is so short that neighbours are uncorrelated"
            margins.append(Margin(near[place], unit * slopes[place] / length, edge))
        return margins

    def _guesses(self, autocovariance: Callable[[Shape], Array], ndim: int) -> list[Self]:
        """The lengths that give the sample's correlations between neighbours."""
        table = autocovariance((1,) * ndim)
        seen = np.array([table[tuple(1 + unit)] for unit in np.eye(ndim, dtype=int)])
        seen = (seen / table[(1,) * ndim]).clip(0.05, 0.98)
        lengths = np.geomspace(0.05, 100, 60)
        wanted = seen if len(self._names) > 2 else seen.mean(keepdims=True)
        found = np.interp(wanted, self._neighbour_correlations(lengths)[0], lengths)
        return [self._with_values([*found, 1.0])]
