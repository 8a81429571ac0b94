"""Inference from named estimates and their covariance, for lattice and space-time results alike."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from .._checks import check_choice, check_real, import_extra
from .._errors import ModelError
from .._types import Array


@dataclass(frozen=True)
class HypothesisTest:
    """The outcome of a test: ``statistic``, ``pvalue`` and the degrees of freedom ``df``."""

    name: str
    statistic: float
    pvalue: float
    df: int | None

    def __str__(self) -> str:
        df = "" if self.df is None else f", df = {self.df}"
        return f"{self.name}: statistic = {self.statistic:.4g}{df}, p = {self.pvalue:.3g}"


def chi_squared_test(name: str, statistic: float, df: int) -> HypothesisTest:
    """The test that refers ``statistic`` to a chi-squared distribution."""
    from scipy.special import chdtrc

    return HypothesisTest(name, float(statistic), float(chdtrc(df, max(statistic, 0.0))), df)


def normal_quantile(alpha: float) -> float:
    """How many standard errors an interval of level 1 − ``alpha`` reaches to each side."""
    return -NormalDist().inv_cdf(check_real(alpha, "alpha", 0, 1) / 2)


class Estimates(ABC):
    """Standard errors, intervals, tests and criteria.

    ``kind`` always names a covariance of ``cov_params``.
    """

    def __init__(self, params: dict[str, float], fixed: frozenset[str], nobs: int) -> None:
        self._params, self._fixed, self.nobs = params, fixed, nobs

    @abstractmethod
    def cov_params(self, kind: str = "gaussian") -> Array:
        """The covariance of the estimates, in the order of ``params``."""

    @property
    @abstractmethod
    def llf(self) -> float:
        """The log-likelihood at the estimate."""

    @property
    def params(self) -> dict[str, float]:
        """The estimates, by name."""
        return dict(self._params)

    @property
    def bse(self) -> dict[str, float]:
        """Standard errors, by name; NaN for a fixed parameter."""
        return dict(zip(self._params, self._errors("gaussian").tolist(), strict=True))

    @property
    def zvalues(self) -> dict[str, float]:
        """Each estimate over its standard error."""
        return self._column("zvalues")

    @property
    def pvalues(self) -> dict[str, float]:
        """Two-sided p-values for a true value of 0, from the normal distribution."""
        return self._column("pvalues")

    @property
    def aic(self) -> float:
        """−2·llf + 2k, for k free parameters."""
        return self._criterion(2.0)

    @property
    def bic(self) -> float:
        """−2·llf + k·log(nobs)."""
        return self._criterion(math.log(self.nobs))

    @property
    def hqic(self) -> float:
        """−2·llf + 2k·log log(nobs)."""
        return self._criterion(2 * math.log(math.log(self.nobs)))

    def conf_int(
        self, alpha: float = 0.05, *, kind: str = "gaussian"
    ) -> dict[str, tuple[float, float]]:
        """Normal confidence intervals of level 1 − ``alpha``, as ``(lower, upper)`` by name."""
        table = self._table(alpha, kind)
        limits = zip(table["lower"].tolist(), table["upper"].tolist(), strict=True)
        return dict(zip(self._params, limits, strict=True))

    def to_frame(self, alpha: float = 0.05, *, kind: str = "gaussian") -> Any:
        """A pandas DataFrame with a row for each parameter."""
        pandas = import_extra("pandas", "pandas", "to_frame()")
        return pandas.DataFrame(self._table(alpha, kind), index=list(self._params))

    def wald_test(self, names: str | Iterable[str], *, kind: str = "gaussian") -> HypothesisTest:
        """Test that the named parameters are all 0. A factor's name stands for its contrasts."""
        known = list(self._params)
        factors = list(dict.fromkeys(name.partition("[T.")[0] for name in known))
        chosen: dict[str, int] = {}
        for name in [names] if isinstance(names, str) or not isinstance(names, Iterable) else names:
            check_choice(name, dict.fromkeys([*factors, *known]), "parameter")
            chosen |= {n: i for i, n in enumerate(known) if name in (n, n.partition("[T.")[0])}
        if not chosen:
            raise ModelError("wald_test needs the name of at least one parameter.")
        if fixed := [name for name in chosen if name in self._fixed]:
            raise ModelError(
                f"{fixed[0]} was held fixed, so it cannot be tested. Free it and refit."
            )
        rows = list(chosen.values())
        errors = self._table(kind=kind)["bse"][rows]
        if not np.isfinite(errors).all():
            raise ModelError(
                "The fit gives no standard errors for these parameters: see the notes in its "
                "summary, or compare two fits with lr_test."
            )
        correlation = self.cov_params(kind)[np.ix_(rows, rows)] / np.outer(errors, errors)
        if not np.linalg.eigvalsh(correlation)[0] > 1e-13:
            raise ModelError(
                f"The {kind} covariance of these parameters is singular, so they cannot be tested "
                "together. Test fewer of them, or use more data."
            )
        z = np.array([self._params[name] for name in chosen]) / errors
        statistic = z @ np.linalg.solve(correlation, z)
        return chi_squared_test("Wald test", statistic, len(rows))

    def __getstate__(self) -> dict[str, Any]:
        """Everything but the arrays that are computed on first use."""
        return {name: value for name, value in vars(self).items() if name not in ("mean", "resid")}

    @property
    def _free_count(self) -> int:
        return len(self._params) - len(self._fixed)

    def _criterion(self, penalty: float) -> float:
        return -2 * self.llf + penalty * self._free_count

    def _column(self, name: str) -> dict[str, float]:
        return dict(zip(self._params, self._table()[name].tolist(), strict=True))

    def _errors(self, kind: str) -> Array:
        variances = self.cov_params(kind).diagonal()
        return np.sqrt(np.where(variances > 0, variances, np.nan))

    def _table(self, alpha: float = 0.05, kind: str = "gaussian") -> dict[str, Array]:
        quantile = normal_quantile(alpha)
        values = np.array(list(self._params.values()))
        errors = self._errors(kind)
        z = values / errors
        return {
            "params": values,
            "bse": errors,
            "zvalues": z,
            "pvalues": np.array([math.erfc(abs(value) / math.sqrt(2)) for value in z]),
            "lower": values - quantile * errors,
            "upper": values + quantile * errors,
        }


def parameter_rows(results: Estimates, alpha: float, kind: str) -> list[list[str]]:
    """The table of a summary, headings first."""
    table = results._table(alpha, kind)
    rows = [["", "estimate", "std err", "z", "P>|z|", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]]
    for name, value, error, z, p, lower, upper in zip(
        results._params, *table.values(), strict=True
    ):
        if math.isnan(error):
            rest = ["fixed" if name in results._fixed else "n/a", "", "", "", ""]
        else:
            rest = [show_estimate(error, error), f"{z:.2f}", f"{p:.3f}"]
            rest += [show_estimate(lower, error), show_estimate(upper, error)]
        rows.append([name, show_estimate(value, error), *rest])
    return rows


def read_only(values: Array) -> Array:
    """For an array that a result keeps, and on which its tests and plots rely."""
    values.flags.writeable = False
    return values


def show_estimate(value: float, error: float) -> str:
    """Four decimals, or as many more as show two digits of the standard error."""
    size = error if error > 0 else abs(value) or 1.0
    decimals = max(4, 1 - math.floor(math.log10(size)))
    return f"{value:.{decimals}f}" if decimals <= 8 and abs(value) < 1e8 else f"{value:.4e}"
