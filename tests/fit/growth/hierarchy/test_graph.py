"""The ordinary PyMC model of the hierarchy."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ecofit
from ecofit.fit import sampling

pytestmark = pytest.mark.bayes

QUICK = {"draws": 400, "tune": 300, "chains": 2, "seed": 1}


@pytest.mark.long
def test_the_kernel_agrees_with_it():
    rng = np.random.default_rng(2)
    varied = {"alpha": rng.lognormal(-0.7, 0.35, 40), "sigma": rng.lognormal(-1, 0.25, 40)}
    # Chains start with ln K near 0.
    data = ecofit.simulate_censuses(40, theta=np.linspace(-1.5, 1.5, 40), K=1, length=50, seed=2, **varied)
    model = ecofit.build_growth_hierarchy(data, observation_error=False)
    plain = sampling.record_model(model, ["theta", "theta_sd"]).sample(target_accept=0.8, **QUICK)
    assert sampling.diagnose(plain).r_hat < 1.1
    fast = ecofit.sample_growth_hierarchy(data, observation_error=False, **QUICK).draws
    for name in ("theta", "theta_sd"):
        # The two spread α and σ over the series differently, so they agree closely but not exactly.
        assert fast[name].mean() == pytest.approx(plain.draws[name].mean(), abs=plain.draws[name].std() / 2)
        assert fast[name].std() == pytest.approx(plain.draws[name].std(), rel=0.25)


@sampling.without_compiler()
def test_a_term_of_the_users_is_added_to_each_series_theta():
    import pymc as pm

    data = ecofit.simulate_censuses(4, length=8, seed=1).eval("kind = series % 2")
    model, size = ecofit.build_growth_hierarchy(data, group="kind", observation_error=False), np.arange(4.0)
    with model:
        term = pm.Normal("by_size") * size
    model = pm.do(model, {"extra_theta": term})
    given = {"by_size": 1.5, "group_theta": [0.25, -1], "theta_sd": 0.5, "theta_offsets": np.ones(4)}
    theta = model["series_theta"].eval({model[name]: x for name, x in given.items()}, mode="FAST_COMPILE")
    assert theta == pytest.approx([0.75, -0.5, 0.75, -0.5] + 1.5 * size)


@sampling.without_compiler()
def test_with_counting_error_its_density_is_the_state_space_models():
    rain = np.array([1.0, 4, 2, 8, 5, 7, 3, 6, 9])
    counts = np.array([10, 14, 9, np.nan, 20, 12, 15, 11, 16])
    one = pd.DataFrame({"time": 2000 + np.arange(9), "abundance": counts, "rain": rain})
    data = pd.concat([one.assign(series=name) for name in "ab"] + [one.head(3).assign(series="short")])
    with pytest.warns(ecofit.DataWarning, match="'short': Pooling needs 5"):
        model = ecofit.build_growth_hierarchy(data, model=ecofit.GrowthModel(covariates=["rain"]))
    assert model["transition_time"].get_value().tolist() == [*range(2000, 2008)] * 2

    rng = np.random.default_rng(1)
    offsets, theta, alpha, beta, sigma, tau = rng.normal(size=(2, 9)), 0.7, 0.4, 0.03, 0.3, 0.2
    values = {"series_theta": theta, "alpha": alpha, "K": 13.0, "sigma": sigma, "tau": tau}
    given = {model[name]: np.full(2, value) for name, value in values.items()}
    given |= {model["beta"]: [beta], model["state_offsets"]: offsets.ravel()}
    width = (np.isfinite(counts) / tau**2 + 1 / sigma**2) ** -0.5
    x = np.log(one["abundance"]).interpolate().to_numpy() + width * offsets
    growth = alpha / theta * (1 - (np.exp(x[:, :-1]) / 13) ** theta) + beta * (rain[:-1] - rain[:-1].mean())
    expected = stats.norm.logpdf(np.diff(x), growth, sigma).sum() + 2 * np.log(width).sum()
    assert model["dynamics"].eval(given, mode="FAST_COMPILE") == pytest.approx(expected)
