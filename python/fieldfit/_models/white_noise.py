"""Independent values at every site."""

from .. import _core
from .arma import ARMA
from .base import Enlargement, Model, Range


class WhiteNoise(Model):
    """Uncorrelated values of variance ``sigma2``, in any dimension: F = ``sigma2``.

    Added to another model it is measurement noise, and its variance is then named ``nugget``.

    Parameters
    ----------
    sigma2 : float
        The variance. It may be 0, which is where a fitted nugget can end.

    Examples
    --------
    >>> (ff.ARMA(ar={1: 0.5}) + ff.WhiteNoise(0.2)).params
    {'ar(1)': 0.5, 'sigma2': 1.0, 'nugget': 0.2}
    """

    _is_nugget = True

    def __init__(self, sigma2: float = 1.0) -> None:
        self._initialise({"sigma2": sigma2}, None)

    def __repr__(self) -> str:
        return f"WhiteNoise(sigma2={self._values[0]!r})"

    def _compile(self, ndim: int) -> _core.Spectrum:
        return _core.white_spectrum(ndim, *self._values)

    def _enlargements(self, ndim: int) -> list[Enlargement]:
        return ARMA()._enlargements(ndim)

    def _ranges(self) -> dict[str, Range]:
        return {"sigma2": Range(0.0, closed=True)}
