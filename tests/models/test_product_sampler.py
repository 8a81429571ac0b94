import pytest
from numpy import eye
from numpy.testing import assert_allclose

import fieldfit as ff
from fieldfit._models.access import spectrum_of
from fieldfit._simulation.product_sampler import ProductSampler

CYCLE = ff.ARMA(ar={1: 1.8, 2: -0.98})


@pytest.mark.parametrize(
    ("model", "shape"),
    [
        (ff.Matern(length=500.0, sigma2=3.0) + ff.WhiteNoise(0.1), (4, 3)),
        (ff.Matern(2.5, length=(30.0, 0.5)), (3, 6)),
        (ff.Matern(1.5, length=40.0, ndim=1), (60,)),
        (ff.Matern(length=9.0, ndim=3), (3, 1, 2)),
        (ff.Separable(CYCLE, ff.ARMA(ar={1: -0.999})), (40, 4)),
    ],
)
def test_draws_have_exactly_the_covariance_of_the_model(model, shape):
    sampler = ProductSampler(spectrum_of(model, len(shape)).products(shape))
    root = sampler.colour(eye(*sampler.mesh)).reshape(*sampler.mesh, -1)
    expected = model.covariance_matrix(shape)
    assert_allclose(root.T @ root, expected, rtol=0, atol=1e-10 * expected.max())
