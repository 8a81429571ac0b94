"""Matérn fields, observed on a lattice."""

from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache
from typing import Any, Self

import numpy as np

from .. import _core
from .._checks import check_integer, check_real, is_sequence
from .._data.lags import MAX_NDIM
from .._errors import ModelError
from .._types import Array, Shape
from .base import POSITIVE, Model, Range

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

    def _compile(self, ndim: int) -> _core.Spectrum:
        return _core.matern_spectrum(ndim, self._nu, self._values)

    def _ranges(self) -> dict[str, Range]:
        return dict.fromkeys(self._names, POSITIVE)

    def _length_names(self) -> tuple[str, ...]:
        return self._names[:-1]

    def _guesses(self, autocovariance: Callable[[Shape], Array], ndim: int) -> list[Self]:
        """The lengths that give the sample's correlations between neighbours."""
        table = autocovariance((1,) * ndim).ravel()
        centre = len(table) // 2
        seen = (table[centre + 3 ** np.arange(ndim)[::-1]] / table[centre]).clip(0.05, 0.98)
        wanted = seen if len(self._names) > 2 else [seen.sum() / ndim]
        return [self._with_values([*np.interp(wanted, *_neighbour_correlations(self._nu)), 1.0])]


@lru_cache(maxsize=16)
def _neighbour_correlations(nu: float) -> tuple[Array, Array]:
    """The correlation of sites one apart at some rising lengths, and those lengths."""
    lengths = np.geomspace(0.05, 100, 60)
    unit = _core.matern_spectrum(1, nu, (1.0, 1.0))
    tables = (
        unit.with_parameters((length, 1.0)).coefficients("covariance", (1,))[0]
        for length in lengths
    )
    return np.array([table[0] for table in tables]), lengths
