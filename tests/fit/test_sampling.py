import functools

import numpy as np
import pytest
from scipy import stats

from ecofit import InputError
from ecofit.core.codec import decode, encode
from ecofit.fit import sampling

pytestmark = pytest.mark.bayes

QUICK = {"draws": 2000, "tune": 300}


@pytest.fixture(scope="module")
def normal_mean():
    with sampling.quietly():
        import pymc as pm

    with pm.Model() as model:
        pm.Normal("observed", pm.Normal("mean"), 1, observed=np.full(24, 2.0))
    return sampling.record_model(model, ["mean"])


@pytest.mark.parametrize("low_rank", [False, True])
def test_a_normal_mean_has_the_conjugate_posterior(normal_mean, low_rank, capfd):
    sample = normal_mean.sample(seed=1, low_rank=low_rank, **QUICK)
    exact = stats.norm(48 / 25, 1 / 5).ppf([0.5, 0.1, 0.9])
    assert sampling.summarise(sample.draws, 0.8).loc["mean"].to_numpy() == pytest.approx(exact, abs=0.04)
    assert sampling.diagnose(sample)._flags() == ()
    assert capfd.readouterr() == ("", "")


def test_the_seed_decides_the_draws(normal_mean):
    first, again, other = (normal_mean.sample(seed=seed, **QUICK).draws["mean"] for seed in (0, 0, 1))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_bad_settings_are_refused_by_name(normal_mean):
    with pytest.raises(InputError, match="chains"):
        normal_mean.sample(seed=1, chains=1)


def test_bad_chains_become_flags_that_survive_saving():
    rng = np.random.default_rng(1)
    good = rng.normal(size=(4, 500))
    stuck = np.stack([good, good + np.arange(4)[:, None]], axis=-1)
    sample = sampling.Sample({"good": good, "stuck": stuck}, {"diverging": good > 3})
    flags = decode(encode(sampling.diagnose(sample)))._flags()
    assert flags == ("divergences", "chains_disagree", "few_effective_draws")
    assert "stuck" in flags[1].message
    assert "good" not in flags[1].message


@pytest.mark.parametrize("shape", [(4, 500), (4, 500, 3)])
def test_one_undefined_draw_is_flagged(shape):
    rng = np.random.default_rng(1)
    good, spoilt = rng.normal(size=(4, 500)), rng.normal(size=shape)
    spoilt.flat[7] = np.nan
    found = sampling.diagnose(sampling.Sample({"good": good, "spoilt": spoilt}, {"diverging": good > 9}))
    (flag,) = decode(encode(found))._flags()
    assert flag == "undefined_draws"
    assert "draws of spoilt are" in flag.message
    assert np.isnan([found.r_hat, found.ess]).all()


def test_trajectories_cut_off_at_the_maximum_depth_are_flagged(normal_mean, monkeypatch):
    with sampling.quietly():
        import nutpie

    monkeypatch.setattr(nutpie, "sample", functools.partial(nutpie.sample, maxdepth=1))
    found = sampling.diagnose(normal_mean.sample(seed=1, draws=50, tune=50, chains=2))
    assert 0 < found.at_max_depth <= 100
    assert "max_tree_depth" in found._flags()


def test_loo_matches_the_exact_leave_one_out_density():
    rng = np.random.default_rng(2)
    values = rng.normal(size=20)
    means = rng.normal(values.mean(), 20**-0.5, size=(4, 1000, 1))
    pointwise, unreliable = sampling.loo(stats.norm.logpdf(values, means))
    exact = stats.norm.logpdf(values, (values.sum() - values) / 19, np.sqrt(1 + 1 / 19))
    assert pointwise == pytest.approx(exact, abs=0.03)
    assert unreliable == 0


def test_arviz_data_keep_groups_and_labels():
    data = sampling.to_arviz(
        {"state": np.ones((2, 5, 3))},
        observed_data={"count": [1, 2, 3]},
        prior=None,
        dims={"state": ["year"], "count": ["year"]},
        coords={"year": [2001, 2002, 2004]},
    )
    assert data["posterior"]["state"].dims == ("chain", "draw", "year")
    assert data["observed_data"]["count"].sel(year=2004) == 3
