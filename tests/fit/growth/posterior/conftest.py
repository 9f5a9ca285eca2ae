import pytest

import ecofit


@pytest.fixture(scope="session")
def counts():
    """A logistic population that grows from far below K, so that θ is well determined."""
    table = ecofit.simulate_censuses(length=25, theta=1, alpha=0.5, K=400, sigma=0.1, initial=15, seed=3)
    return table["abundance"].round().to_numpy()
