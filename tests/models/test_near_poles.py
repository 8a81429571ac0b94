"""The rules that take over from a periodic mesh, held to a mesh."""

from itertools import permutations

import numpy as np
import pytest

import fieldfit as ff
import reference
from fieldfit._models.access import Parameters


@pytest.mark.parametrize(
    ("model", "mesh", "kind"),
    [
        (ff.ARMA({(1, 0): 0.5, (0, 1): -0.485}, {(1, 1): 0.3}), (1500, 1500), "covariance"),
        (ff.ARMA({(0, 1): 0.2}, {(1, 0): 0.5, (0, 1): 0.485}), (1500, 1500), "precision"),
        (ff.ARMA({(0, 1): 1.0, (0, 2): -0.9, (1, 0): 0.072}), (200, 6000), "covariance"),
        # The strongest axis, which is taken in closed form, is the second and then the third.
        (
            ff.ARMA({(1, 0, 0): 0.05, (0, 1, 0): 0.9, (1, 1, -1): 0.031}),
            (80, 1400, 60),
            "covariance",
        ),
        (
            ff.ARMA(ma={(1, 1, 0): 0.05, (0, 1, 0): 0.031, (0, 0, 1): 0.9}),
            (60, 80, 1400),
            "precision",
        ),
        (ff.CAR({(1, 0): 0.3, (0, 1): 0.1, (1, -1): 0.098}), (500, 500), "covariance"),
        (ff.CAR({(1, 0, 0): 0.2, (0, 1, 0): -0.15, (0, 0, 1): 0.141}), (110,) * 3, "covariance"),
        (ff.CAR({1: 0.652, 2: -0.346, 3: 0.0}), (4000,), "covariance"),
    ],
)
def test_coefficients_and_their_gradient(model, mesh, kind):
    max_lag = (4, 3, 2)[: model.ndim]
    found, _ = reference.coefficients(model, kind, max_lag)
    spectrum = model.spectrum(mesh) ** (1 if kind == "covariance" else -1)
    half = spectrum[..., : mesh[-1] // 2 + 1]
    wrapped = np.fft.irfftn(half, mesh, range(model.ndim))
    expected = wrapped[np.ix_(*(np.arange(-lag, lag + 1) for lag in max_lag))]
    np.testing.assert_allclose(found, expected, atol=1e-10 * expected.max(), rtol=0)
    reference.check_gradient(model, kind, max_lag, step=1e-7)


@pytest.mark.parametrize("order", list(permutations(range(3))), ids=str)
@pytest.mark.parametrize("max_lag", [(4, 3, 2), (2, 3, 4), (3, 2, 4), (3, 3, 4)], ids=str)
def test_the_strongest_and_the_longest_axis_may_be_any(order, max_lag):
    ar = {(1, 0, 0): 0.9, (0, 1, 0): 0.06, (0, 0, 1): 0.021}
    expected = ff.ARMA(ar).autocovariance(4).transpose(order)  # The test above covers this rule.
    expected = expected[tuple(slice(4 - lag, 5 + lag) for lag in max_lag)]
    turned = ff.ARMA({tuple(lag[axis] for axis in order): value for lag, value in ar.items()})
    np.testing.assert_allclose(turned.autocovariance(max_lag), expected, rtol=1e-9)
    reference.check_gradient(turned, "covariance", max_lag, step=1e-7)


def test_the_margin_along_a_narrow_valley():
    # The polynomial is nearly 0 wherever z₀·z₁ = 1, and least on a short stretch of that line.
    ar = {(0, 1): -5.8613e-4, (1, -1): -8.3e-5, (1, 0): 5.6045e-4, (1, 1): 0.999914}
    u, d = np.meshgrid(np.linspace(1.5, 1.8, 301), np.linspace(-1.2e-3, 1.2e-3, 24001), sparse=True)
    least = abs(1 - sum(c * np.exp(1j * (h * u + k * (d - u))) for (h, k), c in ar.items())).min()
    (margin,) = Parameters(ff.ARMA(ar)).margins(np.ones(5, bool))
    assert least / 1.01 < margin.value + 1e-5 < 2 * least  # A fit keeps 1e-5 away from a zero.


def test_a_range_that_no_mesh_could_hold():
    a, b = 0.99, 0.01 - 1e-9
    variance = ((1 + a + b) * (1 + a - b) * (1 - a + b) * (1 - a - b)) ** -0.5
    model = ff.ARMA({(1, 0): b, (0, 1): a})
    assert model.autocovariance(2)[2, 2] == pytest.approx(variance, rel=1e-6)
    # In one dimension an AR is a CAR, here with a denominator that is nearly 0.
    ar = ff.ARMA({1: 1.2, 2: -0.9997})
    size = 1 + 1.2**2 + 0.9997**2
    car = ff.CAR({1: 1.2 * 1.9997 / size, 2: -0.9997 / size}, sigma2=1 / size)
    np.testing.assert_allclose(car.autocovariance(5), ar.autocovariance(5), rtol=1e-6)


@pytest.mark.parametrize("other", [ff.WhiteNoise(0.3), ff.ARMA({(1, -1): 0.4}), ff.Matern()])
def test_a_sum_with_a_kink(other):
    def kinked(w, kappa, sigma2):
        return sigma2 / (kappa**2 + w[0] ** 2 + 2 * w[1] ** 2)

    model = ff.Spectral(kinked, {"kappa": 1.0, "sigma2": 2.0}, ndim=2) + other
    # The trapezoid rule errs as the square of its step, which two meshes cancel.
    coarse, fine = (
        np.fft.ifft2(1 / model.spectrum((m, m))).real[np.ix_(range(-2, 3), range(-1, 2))]
        for m in (128, 256)
    )
    found, _ = reference.coefficients(model, "precision", (2, 1))
    np.testing.assert_allclose(found, (4 * fine - coarse) / 3, atol=1e-8)
    reference.check_gradient(model, "precision", (2, 1), rtol=2e-8)


def test_the_mean_logarithm_beside_a_zero():
    model = ff.ARMA({(1, 0, 0): 0.3}, {(0, 1, 0): 0.5, (0, 0, 1): 0.5 - 1e-9}, sigma2=2.0)
    assert model.cepstrum(0).item() == pytest.approx(np.log(2))
    mild = model.with_params({"ma(0,0,1)": 0.2})
    assert np.log(reference.spectrum(mild, (40, 80, 80))).mean() == pytest.approx(np.log(2))
