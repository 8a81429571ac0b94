import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fieldfit as ff

AR = ff.ARMA(ar=[(0, 1)])
TINY = 3 + ff.simulate(ff.ARMA(ar={(0, 1): 0.4}), (3, 6), rng=1)
TINY[1, 2] = np.nan
SHORT = ff.simulate(ff.ARMA(ar={1: 0.4}), 40, rng=0)


def integrate(prior):
    """The posterior of TINY on a grid of (const, ar, sigma2), by dense algebra."""
    axes = np.linspace(-3, 9, 241), np.linspace(-1, 1, 161)[1::2], np.geomspace(0.03, 30, 80)
    const, ar, sigma2 = np.meshgrid(*axes, indexing="ij", sparse=True)
    rows, columns = np.nonzero(np.isfinite(TINY))
    sigma = (rows[:, None] == rows) * ar[0, ..., None] ** abs(columns[:, None] - columns)
    sigma /= 1 - ar[0, ..., None] ** 2
    x = TINY[rows, columns] - axes[0][:, None]
    forms = np.einsum("ci,aij,cj->ca", x, np.linalg.inv(sigma), x)[..., None]
    log_det = np.linalg.slogdet(sigma)[1][:, None] + len(rows) * np.log(sigma2)
    grid = {"const": const, "ar(0,1)": ar, "sigma2": sigma2}
    density = np.exp(prior(grid) - (log_det + forms / sigma2) / 2) * sigma2
    return grid, density / density.sum()


def informative(params):
    """Normal in the mean and far from its estimate, cut off at the estimate of the coefficient."""
    support = np.where(params["ar(0,1)"] < 0, 0, -np.inf)
    return support - (params["const"] - 2) ** 2 / 0.08 - params["sigma2"]


def kinked(params):
    return np.where(params["const"] > 3.325, -5 * params["const"], -np.inf) - params["sigma2"]


@pytest.mark.filterwarnings("ignore:The draws are not reliable")
@pytest.mark.parametrize("prior", [None, informative, kinked])
def test_a_tiny_lattice_with_a_gap_equals_numerical_integration(prior, monkeypatch):
    monkeypatch.setattr("fieldfit._posterior.sampling._MAX_THIN", 1)
    monkeypatch.setattr("fieldfit._posterior.chains._ROUNDS", (200,))
    grid, weights = integrate(prior or (lambda params: -np.log(params["sigma2"])))
    posterior = ff.sample_posterior(TINY, AR, prior=prior, draws=250, rng=0)
    for name, values in grid.items():
        mean = np.sum(weights * values)
        spread = np.sqrt(np.sum(weights * (values - mean) ** 2))
        draws, error = posterior.draws[name], 1 / np.sqrt(posterior.ess[name])
        assert error < 0.2
        assert draws.mean() == pytest.approx(mean, abs=4 * spread * error)
        deviation = np.sum(weights * abs(values - mean))
        assert abs(draws - mean).mean() == pytest.approx(deviation, abs=4 * spread * error)


def test_regression_with_white_noise_has_the_classical_posterior():
    x = np.random.default_rng(0).normal(size=SHORT.shape)
    y, design = 1e6 + 1e-3 * (SHORT + x), np.column_stack([np.ones(40), np.arange(40), x])
    posterior = ff.sample_posterior(
        y, ff.WhiteNoise(), trend="linear", exog={"x": x}, chains=2, rng=0
    )
    best, (squares,), *_ = np.linalg.lstsq(design, y - 1e6, rcond=None)
    variance = squares / (40 - 3 - 2)  # The mean of an inverse gamma.
    *terms, sigma2 = (draws.ravel() for draws in posterior.draws.values())
    terms[0] = terms[0] - 1e6
    root = np.linalg.cholesky(variance * np.linalg.inv(design.T @ design))
    z = np.linalg.solve(root, terms - best[:, None])
    assert list(posterior.draws) == ["const", "trend0", "x", "sigma2"]
    assert_allclose(z.mean(axis=1), 0, atol=4 / np.sqrt(2000))
    assert_allclose(np.cov(z), np.eye(3), atol=4 * np.sqrt(2 / 2000))
    assert sigma2.mean() == pytest.approx(variance, rel=0.03)
    assert posterior.converged
    assert min(posterior.ess.values()) >= 400


def test_a_narrow_prior_away_from_the_estimate_is_found_and_sampled():
    def narrow(params):
        return 0.0 if 0.5 < params["sigma2"] < 0.55 else -np.inf

    with pytest.warns(ff.ConvergenceWarning):
        posterior = ff.sample_posterior(
            SHORT, ff.WhiteNoise(), trend=None, prior=narrow, draws=50, rng=0
        )
    assert 0.5 < posterior.draws["sigma2"].min() < posterior.draws["sigma2"].max() < 0.55
    assert posterior.ess["sigma2"] >= 40


@pytest.fixture(scope="module")
def brief():
    with pytest.warns(ff.ConvergenceWarning, match="effective sample size is .* at least 400"):
        return ff.sample_posterior(SHORT, ff.ARMA(), fixed={"sigma2": 1}, draws=30, chains=3, rng=5)


def test_few_draws_are_flagged_and_a_seed_repeats_them(brief):
    with pytest.warns(ff.ConvergenceWarning):
        again = ff.sample_posterior(
            SHORT, ff.ARMA(), fixed={"sigma2": 1}, draws=30, chains=3, rng=5
        )
    assert_array_equal(again.draws["const"], pickle.loads(pickle.dumps(brief)).draws["const"])
    assert {name: draws.shape for name, draws in brief.draws.items()} == {"const": (3, 30)}
    assert not brief.converged
    for text in ("R-hat", "ESS", "not reliable", "sigma2 is fixed at 1"):
        assert text in brief.summary()


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_to_arviz(brief):
    pytest.importorskip("arviz")
    found = brief.to_arviz().posterior["const"]
    assert found.dims == ("chain", "draw")
    assert_array_equal(found, brief.draws["const"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"draws": 3}, "draws must be a whole number of at least 4"),
        ({"chains": 0}, "chains must be a whole number"),
        ({"draws": 10**13}, "GiB of memory"),
        ({"prior": {"sigma2": 1}}, "prior must be a function"),
        ({"prior": lambda params: None}, "must return one real number"),
        ({"prior": lambda params: np.nan}, "must return one real number"),
        ({"prior": lambda params: params["rho"]}, "asked for 'rho', but the parameters are const"),
        ({"prior": lambda params: -np.inf}, "prior is 0 at the maximum-likelihood estimate"),
        ({"fixed": {"const": 0, "sigma2": 1}}, "Every parameter is fixed"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ff.FieldfitError, match=message):
        ff.sample_posterior(SHORT, ff.WhiteNoise(), **options)
