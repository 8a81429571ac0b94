"""Bias, spread, reported standard errors and CPU time of the estimators, by simulation.

python benchmarks/whittle_accuracy.py [--draws 200] [cube] [persistent] [clouds] [cepstral] [noise]
"""

import argparse
import time
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter

import fieldfit as ff
from common import print_table

CORRECTED = ["unbiased-whittle", "modified-whittle", "debiased-whittle"]
TAPERED = {"whittle, taper 0.1": ff.methods.Whittle(taper=0.1)}


def clouds(shape: tuple[int, ...], width: float, share: float = 0.3) -> Any:
    """A mask of smooth blobs that covers a share of the lattice."""
    height = gaussian_filter(np.random.default_rng(1).standard_normal(shape), width)
    return height > np.quantile(height, 1 - share)


def rows(model: ff.Model, fields: Any, methods: Mapping[str, Any]) -> Iterator[list[Any]]:
    """Over the model's parameters: the worst bias, and the range of each ratio."""
    truth, first = np.array(list(model.params.values())), None
    for name, method in methods.items():
        estimates, errors, start = [], [], time.process_time()
        for y in fields:
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("error")
                    res = ff.fit(y, model, method=method)
            except (ff.FieldfitError, Warning):
                continue
            estimates.append(list(res.model.params.values()))
            errors.append([res.bse[parameter] for parameter in model.params])
        seconds = time.process_time() - start
        spread, error = np.std(estimates, axis=0, ddof=1), np.mean(errors, axis=0)
        first = first or (spread, seconds)
        bias = abs(np.mean(estimates, axis=0) - truth) / error
        ratios = [f"{r.min():.2f} to {r.max():.2f}" for r in (spread / first[0], error / spread)]
        failed = len(fields) - len(estimates)
        yield [name, f"{bias.max():.2f}", *ratios, f"{seconds / first[1]:.2g}", failed]


def compare(title: str, model: ff.Model, fields: Any, methods: list[Any]) -> None:
    named: dict[str, Any] = {}
    for method in methods:
        named |= method if isinstance(method, dict) else {method: method}
    headings = ["method", "bias / s.e.", "spread", "s.e. / spread", "CPU time", "warned or refused"]
    print_table(f"{title}, {len(fields)} draws", headings, rows(model, fields, named))
    print(
        "\nSpread and CPU time are relative to the first row. A bias has a Monte Carlo error of "
        f"{len(fields) ** -0.5:.2f}, and a spread one of {(2 * len(fields)) ** -0.5:.0%}."
    )


def cube(draws: int) -> None:
    model = ff.ARMA(ar={(1, 0, 0): 0.3, (0, 1, 0): 0.25, (0, 0, 1): 0.2})
    fields = ff.simulate(model, (17, 17, 17), size=draws, rng=0)
    compare("AR(0.3, 0.25, 0.2) on 17 x 17 x 17", model, fields, ["whittle", TAPERED, *CORRECTED])


def persistent(draws: int) -> None:
    model = ff.ARMA(ar={(1, 0): 0.5, (0, 1): 0.4})
    fields = ff.simulate(model, (64, 64), size=draws, rng=0)
    compare("AR(0.5, 0.4) on 64 x 64", model, fields, ["exact", "whittle", TAPERED, *CORRECTED])


def cepstral(draws: int) -> None:
    model = ff.Cepstral({(1, 0): 0.5, (0, 1): 0.3, (1, 1): -0.2})
    fields = ff.simulate(model, (64, 64), size=draws, rng=0)
    methods = ["modified-whittle", "whittle", "log-periodogram"]
    compare("A cepstral field on 64 x 64", model, fields, methods)


def under_clouds(draws: int) -> None:
    model = ff.Matern(length=3.0)
    fields = ff.simulate(model, (96, 96), size=draws, rng=0)
    fields[:, clouds((96, 96), 3)] = np.nan
    compare("Exponential, length 3, on 96 x 96, 30% gaps", model, fields, ["debiased-whittle"])


def noise(draws: int) -> None:
    """Coverage of 95% intervals for sigma2 when the noise is exponential, of excess kurtosis 6."""
    model = ff.ARMA(ar={(1, 0): 0.4, (0, 1): 0.3})
    fields = ff.simulate(
        model, (64, 64), size=draws, noise=lambda rng, shape: rng.exponential(size=shape) - 1, rng=0
    )

    def coverage(method: Any) -> list[str]:
        fits = [ff.fit(y, model, method=method) for y in fields]
        kinds = ("gaussian", "kurtosis")
        limits = np.array([[res.conf_int(kind=kind)["sigma2"] for kind in kinds] for res in fits])
        return [f"{share:.1%}" for share in np.mean((limits[..., 0] < 1) & (limits[..., 1] > 1), 0)]

    methods = {name: name for name in CORRECTED[1:]} | TAPERED
    table = ([name, *coverage(method)] for name, method in methods.items())
    print_table(f"Coverage for sigma2, {draws} draws", ["method", "gaussian", "kurtosis"], table)


STUDIES = {
    "cube": cube,
    "persistent": persistent,
    "cepstral": cepstral,
    "clouds": under_clouds,
    "noise": noise,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=200)
    parser.add_argument("studies", nargs="*", help=f"any of {', '.join(STUDIES)}; by default all")
    options = parser.parse_args()
    for study in options.studies or STUDIES:
        STUDIES[study](options.draws)
