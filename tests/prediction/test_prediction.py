import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fieldfit as ff
import gap_patterns
import reference
from fieldfit._prediction import variances
from fieldfit._solvers import choose, no_determinant, solver
from gap_patterns import PATTERNS

MILD = ff.ARMA(ar={(1, 0): 0.3, (0, 1): 0.2}, ma={(1, -1): 0.1})
NOISE = ff.WhiteNoise(0.4)


@pytest.fixture
def as_if_large(monkeypatch):
    """Send a small lattice down the paths of a large one."""
    rows = (
        no_determinant.ConjugateGradients,
        no_determinant.WindowedRecursion,
        no_determinant.Neighbours,
    )
    monkeypatch.setattr(choose, "SOLVERS", rows)
    monkeypatch.setattr(variances, "SMALL_LATTICE", 0)
    monkeypatch.setattr(variances, "factor_work", lambda count, _: 1e15 * (count > 900))


def assert_matches(prediction, mean, covariance):
    np.testing.assert_allclose(prediction.mean, mean, atol=1e-6)
    expected = np.sqrt(np.diag(covariance).clip(0)).reshape(mean.shape)
    np.testing.assert_allclose(prediction.stderr, expected, atol=1e-6)
    assert prediction.stderr_exact


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("model", [reference.BENCHMARK, ff.Matern(1.5, length=6.0)])
def test_impute_equals_dense_conditioning(pattern, model):
    sigma = model.covariance_matrix((13, 17))
    x = gap_patterns.field(sigma, gap_patterns.gaps(pattern, (13, 17), 0.25))
    level = 0.1 * np.arange(17)
    filled, (mean, covariance) = (
        ff.impute(x + level, model, mean=level),
        gap_patterns.condition(x, sigma),
    )
    assert_matches(filled, mean + level, covariance)
    seen = ~np.isnan(x)
    np.testing.assert_array_equal(filled.mean[seen], (x + level)[seen])
    assert not filled.stderr[seen].any()


@pytest.mark.usefixtures("as_if_large")
@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("model", [MILD, reference.BENCHMARK])
def test_the_large_lattice_algorithms_equal_dense_conditioning(pattern, model):
    sigma = model.covariance_matrix((90, 12))
    y = gap_patterns.field(sigma, gap_patterns.gaps(pattern, (90, 12)))
    assert_matches(ff.impute(y, model), *gap_patterns.condition(y, sigma))


@given(st.sampled_from([(25,), (1, 9), (6, 7), (3, 4, 3)]), st.floats(0, 0.95), st.integers(0, 999))
def test_extract_signal_equals_dense_conditioning(shape, share, seed):
    rng = np.random.default_rng(seed)
    signal, noise = (reference.random_model(rng, len(shape), f) for f in ("arma", "cepstral"))
    target, missing = signal.covariance_matrix(shape), rng.random(shape) < share
    missing.flat[0] = False
    sigma = target + noise.covariance_matrix(shape)
    x = gap_patterns.field(sigma, missing)
    mean, covariance = gap_patterns.condition(x, sigma, target)
    assert_matches(ff.extract_signal(x + 3, signal, noise, mean=3), mean + 3, covariance)


@pytest.mark.usefixtures("as_if_large")
def test_the_signal_of_a_large_complete_lattice_has_exact_errors():
    target = MILD.covariance_matrix((140, 7))
    sigma = target + 0.4 * np.eye(len(target))
    y = gap_patterns.field(sigma, np.zeros((140, 7), bool))
    assert_matches(ff.extract_signal(y, MILD, NOISE), *gap_patterns.condition(y, sigma, target))


@pytest.mark.parametrize("noisy", [False, True])
def test_draws_have_the_conditional_distribution(noisy):
    target = reference.BENCHMARK.covariance_matrix((4, 5))
    sigma = target + 0.4 * noisy * np.eye(20)
    y = gap_patterns.field(sigma, gap_patterns.gaps("hole", (4, 5), 0.3))
    model = reference.BENCHMARK
    prediction = ff.extract_signal(y, model, NOISE) if noisy else ff.impute(y, model)
    draws = prediction.sample(1500, rng=0)
    mean, covariance = gap_patterns.condition(y, sigma, target)
    error = np.sqrt(covariance.max() / 1500)
    np.testing.assert_allclose(draws.mean(axis=0), mean, atol=4 * error)
    atol = 4 * error * np.sqrt(2 * covariance.max())
    np.testing.assert_allclose(np.cov(draws.reshape(1500, -1).T), covariance, atol=atol)
    assert noisy or (draws[:, ~np.isnan(y)] == y[~np.isnan(y)]).all()
    np.testing.assert_array_equal(prediction.sample(rng=3), prediction.sample(1, rng=3)[0])
    assert prediction.sample(0).shape == (0, 4, 5)


@pytest.mark.parametrize("pattern", gap_patterns.PATTERNS)
@pytest.mark.parametrize("model", [MILD, ff.Matern(1.5, length=10.0), ff.Matern(length=(3, 9, 30))])
def test_errors_from_the_filter_are_close_and_say_so(model, pattern, monkeypatch):
    missing = gap_patterns.gaps(pattern, (30, 30) if model.ndim == 2 else (9, 10, 11), 0.4)
    y = np.where(missing, np.nan, 0.0)
    exact = ff.impute(y, model).stderr
    monkeypatch.setattr(variances, "MAX_WORK", 0)
    drawn = ff.impute(y, model)
    assert not drawn.stderr_exact
    assert "from 1,024 draws" in repr(drawn)
    assert not drawn.stderr[~missing].any()
    assert np.sqrt(np.mean((drawn.stderr[missing] / exact[missing] - 1) ** 2)) < 0.04


def test_errors_of_a_signal_from_draws(monkeypatch):
    y = np.where(gap_patterns.gaps("hole", (30, 30), 0.3), np.nan, 0.0)
    exact = ff.extract_signal(y, MILD, NOISE).stderr
    monkeypatch.setattr(variances, "MAX_WORK", 0)
    drawn = ff.extract_signal(y, MILD, NOISE)
    assert not drawn.stderr_exact
    assert np.sqrt(np.mean((drawn.stderr / exact - 1) ** 2)) < 0.04


def test_a_dense_factor_takes_over_from_a_failed_iteration(monkeypatch):
    y = ff.simulate(MILD, (55, 55), rng=0)
    y[gap_patterns.gaps("hole", y.shape)] = np.nan
    iterated = ff.impute(y, MILD)
    monkeypatch.setattr(solver, "MAX_STEPS", 1)
    np.testing.assert_allclose(ff.impute(y, MILD).mean, iterated.mean, atol=1e-7)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(iterated)).mean, iterated.mean)


def test_a_stall_with_nothing_to_take_over_is_an_error(monkeypatch):
    y = ff.simulate(MILD, (300, 300), rng=0)
    y[gap_patterns.gaps("scattered", y.shape, 0.3)] = np.nan
    filled = ff.impute(y, MILD)
    monkeypatch.setattr(solver, "MAX_STEPS", 1)
    for job in (lambda: ff.impute(y, MILD), lambda: filled.sample(rng=0)):
        with pytest.raises(ff.LimitError, match="Conjugate gradients did not converge"):
            job()


def test_a_complete_field_comes_back_as_a_copy():
    y = ff.simulate(MILD, (5, 4), rng=0)
    filled = ff.impute(y, MILD, mean=0.1)
    np.testing.assert_array_equal(filled.sample(rng=0), y)
    assert not np.shares_memory(filled.mean, y)
    assert not filled.stderr.any()


@pytest.fixture(scope="module")
def trial():
    rng = np.random.default_rng(0)
    exog = {"rain": rng.normal(size=(12, 13)), "gen": rng.choice(["a", "b", "c"], (12, 13))}
    inner = {name: values[1:-2, 2:-2] for name, values in exog.items()}
    y = ff.simulate(MILD, (9, 9), rng=rng) + inner["rain"] + 2 * (inner["gen"] == "b")
    y[4, 3:6] = np.nan
    return ff.fit(y, MILD, trend="linear", exog=inner), y, exog


def test_results_predict_and_impute(trial):
    res, y, exog = trial
    p, (u, v) = res.params, np.ogrid[-1:11, -2:11]
    level = p["const"] + p["trend0"] * u + p["trend1"] * v + p["rain"] * exog["rain"]
    level += p["gen[T.b]"] * (exog["gen"] == "b") + p["gen[T.c]"] * (exog["gen"] == "c")
    x = np.pad(y, [(1, 2), (2, 2)], constant_values=np.nan) - level
    mean, covariance = gap_patterns.condition(x, res.model.covariance_matrix(x.shape))
    wide = res.predict([(1, 2), 2], exog=exog)
    assert_matches(wide, level + mean, covariance)
    np.testing.assert_allclose(res.impute().mean, wide.mean[1:-2, 2:-2], atol=1e-9)
    np.testing.assert_allclose(res.impute().stderr, wide.stderr[1:-2, 2:-2], atol=1e-9)


def test_a_forecast_of_an_autoregression():
    y = ff.simulate(ff.ARMA(ar={1: 0.7}), 60, rng=0)
    res = ff.fit(y, ff.ARMA(ar=[1]), trend=None)
    rho, sigma2 = res.model.params.values()
    ahead, steps = res.predict((0, 4)), np.arange(1, 5)
    np.testing.assert_allclose(ahead.mean[60:], y[-1] * rho**steps)
    np.testing.assert_allclose(ahead.stderr[60:] ** 2, sigma2 * np.cumsum(rho ** (2 * steps - 2)))


def test_a_missing_regressor_leaves_a_missing_prediction(trial):
    res, _, exog = trial
    gen = exog["gen"].astype(object)
    gen[0, 0] = gen[2, 3] = None  # The second is an observed site.
    wide = res.predict([(1, 2), 2], exog=exog | {"gen": gen})
    for values in (wide.mean, wide.stderr):
        assert np.argwhere(np.isnan(values)).tolist() == [[0, 0]]


def test_bad_arguments_of_predict(trial):
    res, _, exog = trial
    pad = [(1, 2), 2]
    with pytest.raises(ff.DataError, match=r"regressor 'rain'.*\(12, 13\)"):
        res.predict(pad)
    with pytest.raises(ff.DataError, match=r"padded field has shape \(11, 11\)"):
        res.predict(1, exog=exog)
    with pytest.raises(ff.DataError, match="Did you mean 'rain'"):
        res.predict(pad, exog=exog | {"rein": exog["rain"]})
    with pytest.raises(ff.DataError, match=r"exog\['gen'\]\[0, 0\] is 'z', a level"):
        res.predict(pad, exog=exog | {"gen": np.full((12, 13), "z")})
    for bad in (-1, 1.5, None, (1, 2, 3), [(1, 2, 3), 0]):
        with pytest.raises(ff.ModelError, match="pad must"):
            res.predict(bad, exog=exog)
    with pytest.raises(ff.LimitError, match="memory"):
        res.predict(10**7, exog=exog)


def test_bad_input():
    with pytest.raises(ff.DataError, match="Every cell of y is missing"):
        ff.impute(np.full((3, 3), np.nan), MILD)
    with pytest.raises(ff.DataError, match=r"y\[1\] is infinite"):
        ff.impute([1, np.inf, np.nan], ff.ARMA())
    with pytest.raises(ff.ModelError, match="noise must be a model"):
        ff.extract_signal([1.0, 2.0], ff.ARMA(), 0.5)
    with pytest.raises(ff.ModelError, match="stationary"):
        ff.impute([1, np.nan], ff.ARMA(ar={1: 1.0}))
