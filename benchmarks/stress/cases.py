"""The random cases of the stress run. Case number i depends only on i."""

from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

import fieldfit as ff

from .models import Family, Shape, families

T = TypeVar("T")

SHAPES: dict[int, list[Shape]] = {
    1: [(8,), (25,), (60,), (200,)],
    2: [(3, 4), (5, 5), (3, 17), (2, 40), (40, 3), (7, 9), (12, 15), (20, 17), (24, 26)],
    3: [(3, 3, 4), (4, 5, 6)],
}
_SHARES = [0.4, 0.55, 0.05]  # Of the dimensions. A fit near an edge costs far more in three.
RIGHT = ["moderate", "near a unit root", "nearly cancelling"]  # The fitted family made the data.
SPOILT = ["outliers", "counts", "0/1"]  # It made them, and then they were changed.
WRONG = ["another family", "white noise", "differenced", "random walk"]
KINDS = RIGHT + SPOILT + WRONG


class Case(NamedTuple):
    number: int
    kind: str
    group: str
    family: Family
    method: Any
    y: Any
    trend: str | None
    exog: dict[str, Any]
    truth: dict[str, float] | None  # The values that made the field, if this family did.

    def fit(self, start: dict[str, float] | None = None) -> ff.Results:
        options = {"method": self.method, "trend": self.trend, "exog": self.exog}
        return ff.fit(self.y, self.family.model, start=start, **options)

    def __str__(self) -> str:
        gaps = np.isnan(self.y).sum()
        return (
            f"{self.number}: {self.kind} {self.y.shape}, {gaps} gaps, trend {self.trend}, "
            f"{len(self.exog)} exog, {self.method}, {self.family.model}"
        )


def draw_case(number: int) -> Case:
    rng = np.random.default_rng(number)
    shape, kind = _pick(rng, SHAPES[rng.choice(list(SHAPES), p=_SHARES)]), _pick(rng, KINDS)
    choices = families(len(shape))
    group = "ARMA" if kind == "nearly cancelling" else _pick(rng, list(choices))
    family = _pick(rng, choices[group])
    method = _draw_method(rng, group)
    source = _pick(rng, _pick(rng, list(choices.values()))) if kind in WRONG else family
    truth = _draw_values(rng, kind, source, len(shape))
    y = _draw_field(rng, kind, source.model.with_params(truth), shape)

    trend = _pick(rng, ["constant"] * 4 + ["linear"] * 2 + [None] * (kind not in SPOILT))
    exog = {"x": rng.normal(size=shape)} if rng.random() < 0.15 else {}
    if method.name in ("exact", "reml", "debiased-whittle") and rng.random() < 0.35:
        y = np.where(_draw_gaps(rng, shape), np.nan, y)
    return Case(
        number, kind, group, family, method, y, trend, exog, None if kind in WRONG else truth
    )


def _pick(rng: np.random.Generator, options: Sequence[T]) -> T:
    return options[rng.integers(len(options))]


def _draw_method(rng: np.random.Generator, group: str) -> Any:
    m, taper, form = ff.methods, _pick(rng, [0.0, 0.0, 0.2]), _pick(rng, ["mesh", "exact"])
    options = [
        *[m.Exact()] * 5,
        m.REML(),
        m.Trimmed(),
        m.Whittle(taper, form),
        m.UnbiasedWhittle(form),
        m.ModifiedWhittle(),
        m.DebiasedWhittle(taper),
    ]
    if group in ("AR", "MA", "ARMA"):
        options += [m.YuleWalker(_pick(rng, ["least-squares", "unbiased", "biased"]))] * 2
    if group == "Cepstral":
        options += [m.LogPeriodogram()] * 4
    return _pick(rng, options)


def _draw_values(
    rng: np.random.Generator, kind: str, family: Family, ndim: int
) -> dict[str, float]:
    strongest = {1: 0.998, 2: 0.99, 3: 0.93}[ndim]
    low, high = (0.9, strongest) if kind == "near a unit root" else (0.2, 0.85)
    values = dict(zip(family.model.params, family.draw(rng, rng.uniform(low, high)), strict=True))
    if kind == "nearly cancelling":
        share = rng.uniform(0.8, 1)
        values |= {n: -share * values[f"ar{n[2:]}"] for n in values if n.startswith("ma")}
    return values


def _draw_field(rng: np.random.Generator, kind: str, model: ff.Model, shape: Shape) -> Any:
    axis = int(np.argmax(shape))
    if kind == "white noise":
        return rng.normal(size=shape)
    if kind == "differenced":
        return np.diff(rng.normal(size=[n + (i == axis) for i, n in enumerate(shape)]), axis=axis)
    if kind == "random walk":
        return rng.normal(size=shape).cumsum(axis=axis)
    factor = np.linalg.cholesky(model.covariance_matrix(shape))
    x = (factor @ rng.normal(size=len(factor))).reshape(shape)
    scaled = x / factor[0, 0]
    if kind == "outliers":
        x.flat[rng.integers(x.size, size=2)] += 10 ** rng.uniform(1, 4) * factor[0, 0]
    if kind == "counts":
        return rng.poisson(np.exp(scaled + rng.uniform(-2, 2)))
    return scaled > rng.uniform(0, 1.5) if kind == "0/1" else x


def _draw_gaps(rng: np.random.Generator, shape: Shape) -> Any:
    """Scattered sites, a block, or every third slice."""
    sites = np.indices(shape)
    corner = [abs(at - rng.integers(n)) <= n / 4 for at, n in zip(sites, shape, strict=True)]
    scattered = rng.random(shape) < rng.uniform(0.05, 0.5)
    return _pick(rng, [scattered, np.all(corner, axis=0), sites[-1] % 3 == 1])
