"""Starting values: the pilot fit, and its improvement on a large lattice."""

import numpy as np
import pytest

import fieldfit as ff
import reference
from fieldfit._data.sample import Sample
from fieldfit._search.problem import Problem
from fieldfit._search.start import starting_models
from fieldfit._search.whole_lattice import improved_starts


def distance(model, res):
    """From a fit's estimate, in standard errors."""
    count = len(model.params)
    miss = np.subtract(list(model.params.values()), list(res.model.params.values()))
    return np.sqrt(miss @ np.linalg.solve(res.cov_params()[-count:, -count:], miss))


@pytest.mark.parametrize(
    ("model", "shape"),
    [
        (ff.ARMA({1: 0.5}, {1: 0.3}), (211,)),
        (ff.ARMA({(0, 1): 0.6}), (1, 97)),
        (reference.BENCHMARK, (31, 37)),
        (reference.BENCHMARK, (150, 131)),  # This one is fitted on a coarser mesh.
        (ff.Matern(length=3.0) + ff.WhiteNoise(0.3), (40, 40)),
        (ff.Cepstral({(1, 0, 0): 0.3, (0, 1, 1): -0.2}), (7, 8, 9)),
        (ff.ARMA({(1, 0, 0, 0): 0.3, (0, 0, 0, 1): 0.2}), (5, 4, 3, 6)),
    ],
)
def test_the_pilot_is_the_tapered_whittle_estimate(model, shape):
    y = ff.simulate(model, shape, rng=0)
    start = starting_models(Problem(Sample.of(y, "constant"), model))[0]
    assert distance(start, ff.fit(y, model, method=ff.methods.Whittle(taper=0.1))) < 0.25


def test_given_values_are_kept_and_the_rest_suit_them():
    y = 50 * ff.simulate(ff.Matern(length=3.0) + ff.WhiteNoise(0.3), (40, 40), rng=0)
    problem = Problem(Sample.of(y), ff.Matern() + ff.WhiteNoise(), {"nugget": 700}, {"length": 3})
    (start,) = starting_models(problem)
    assert start.params == {"length": 3, "sigma2": pytest.approx(2500, rel=0.2), "nugget": 700}


def test_the_whole_lattice_brings_a_start_within_a_standard_error():
    y = ff.simulate(reference.BENCHMARK, (600, 600), rng=0)
    problem, res = (
        Problem(Sample.of(y, "constant"), reference.BENCHMARK),
        ff.fit(y, reference.BENCHMARK),
    )
    starts = starting_models(problem)
    assert improved_starts(problem, starts) == starts  # It never reads the lattice for itself.
    problem.sample.lag_products((20, 20))
    assert distance(starts[0], res) > 3
    assert distance(improved_starts(problem, starts)[0], res) < 0.5
