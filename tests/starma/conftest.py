import json

import numpy as np
import pandas as pd
import pytest

from fieldfit import starma
from starma import dense


@pytest.fixture(scope="session")
def weights():
    return dense.random_weights(7, count=2)


@pytest.fixture(scope="session")
def x(weights):
    model = starma.STARMA(weights, ar=[[0.4, 0.2, -0.1], [-0.2, 0.1, 0.1]], sigma2=2.0)
    data = starma.simulate(model, 150, rng=0)
    data.flags.writeable = False
    return data


@pytest.fixture(scope="session")
def wind(data_dir):
    """Centred square roots of the Irish wind speeds, their weights, and R starma 1.3's output."""
    speeds = np.sqrt(pd.read_csv(data_dir / "irish_wind.csv", index_col=0))
    matrix = pd.read_csv(data_dir / "irish_wind_weights.csv", index_col=0)
    reference = json.loads((data_dir / "reference.json").read_text())["starma_irish_wind"]
    return speeds - speeds.mean(), matrix, reference
