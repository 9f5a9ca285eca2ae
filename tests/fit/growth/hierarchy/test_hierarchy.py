import json

import numpy as np
import pandas as pd
import pytest

import ecofit
from ecofit.fit.growth.engines.hierarchy.clusters import design_effects, too_few_clusters

LABELS = np.array(["<b>$x^$", "_birds", "fish"])
MEANS = np.array([1.0, 0.0, -0.75])
QUICK = {"draws": 300, "tune": 300, "chains": 2, "seed": 1, "level": 0.99}


def simulated(count, theta, **settings):
    data = ecofit.simulate_censuses(count, theta=theta, **{"sigma": 0.4, "seed": 1, **settings})
    return data.assign(group=LABELS[(data["series"] - 1) % 3])


def covered(table, truth):
    return (table["theta_lower"] <= truth) & (truth <= table["theta_upper"])


@pytest.fixture(scope="module")
def thetas():
    return np.random.default_rng(1).normal(np.tile(MEANS, 50), 0.5)


@pytest.fixture(scope="module")
def data(thetas):
    return simulated(150, thetas, length=[4] + [60] * 149)


@pytest.fixture(scope="module")
def fit(data):
    return ecofit.sample_growth_hierarchy(data, by="group", observation_error=False, **QUICK)


@pytest.mark.bayes
def test_known_means_and_spread_come_back_without_divergences(fit, thetas):
    groups = fit.groups.set_index("group").loc[LABELS]
    assert covered(groups, MEANS).all() and groups["theta"].to_numpy() == pytest.approx(MEANS, abs=0.35)
    assert 0.1 < fit.params["lower"]["theta_sd"] < 0.5 < fit.params["upper"]["theta_sd"] < 1
    assert fit.params["lower"]["theta_group_sd"] > 0.2
    assert groups["p_theta_below_0"].iloc[[0, 2]].tolist() == pytest.approx([0, 1], abs=0.01)
    assert groups["mean_alpha"].to_numpy() == pytest.approx(0.5, abs=0.06)
    assert fit.diagnostics.divergences == 0 and fit.diagnostics.r_hat < 1.1

    used = fit.table.iloc[1:]
    assert covered(used, thetas[1:]).mean() > 0.95
    assert np.std(used["theta"] - thetas[1:]) < np.std(np.tile(MEANS, 50) - thetas)


@pytest.mark.bayes
def test_a_failed_series_keeps_its_row_and_doubts_are_flagged(fit):
    first = fit.table.iloc[0]
    assert (fit.n, first["status"]) == (149, "failed") and np.isnan(first["theta"]) and first["reason"]
    assert {"failed_series", "counting_error_ignored", "few_groups"} <= set(fit.flags)
    assert not {"spread_follows_prior", "beyond_range", "coarse_grid", "many_trends"} & set(fit.flags)


@pytest.mark.bayes
@pytest.mark.long
def test_the_same_seed_gives_the_same_draws_in_any_units(data, fit):
    options = {"by": "group", "observation_error": False, **QUICK}
    again = ecofit.sample_growth_hierarchy(data, **options)
    np.testing.assert_array_equal(again.draws["group_theta"], fit.draws["group_theta"])
    rescaled = ecofit.sample_growth_hierarchy(data.eval("abundance = abundance / 1e9"), **options)
    assert rescaled.groups["theta"][1:].to_numpy() == pytest.approx(fit.groups["theta"][1:], abs=0.07)


@pytest.mark.bayes
@pytest.mark.long
def test_counting_error_is_allowed_for():
    data = simulated(120, 1.0, sigma=0.45, tau=0.45)
    allowed, ignored = (
        ecofit.sample_growth_hierarchy(data, by="group", observation_error=choice, **QUICK)
        for choice in (True, False)
    )
    assert covered(allowed.groups, 1).all() and not covered(ignored.groups.iloc[1:], 1).any()
    assert allowed.groups["mean_counting_share"][0] == pytest.approx(0.5, abs=0.15)
    assert allowed.diagnostics.divergences == 0 and "counting_error_ignored" not in allowed.flags


@pytest.mark.bayes
@pytest.mark.long
def test_trends_have_no_say_so_the_priors_come_back():
    time, rng = np.tile(np.arange(30), 6), np.random.default_rng(1)
    data = simulated(6, 0.0).assign(abundance=np.exp(0.1 * time + 0.1 * rng.standard_normal(time.size)))
    priors = {"theta_mean": -1, "theta_sd": 0.5}
    result = ecofit.sample_growth_hierarchy(data, priors=priors, spread_prior=0.3, **QUICK | {"draws": 1000})
    assert {"many_trends", "spread_follows_prior"} <= set(result.flags)
    assert result.params.index.tolist() == ["theta", "theta_sd"] and len(result.groups) == 1
    assert [result.draws["theta"].mean(), result.draws["theta"].std()] == pytest.approx([-1, 0.5], abs=0.1)
    assert result.draws["theta_sd"].mean() == pytest.approx(0.3 * np.sqrt(2 / np.pi), abs=0.04)
    assert len(result.plot().get_yticks()) == 7 and "group_theta" not in result.idata["posterior"]


@pytest.mark.bayes
@pytest.mark.long
def test_series_that_the_grids_do_not_suit_are_flagged():
    data = simulated(6, 6.0, length=600, sigma=0.1, alpha=0.58)
    data.loc[::20, "abundance"] = 0
    result = ecofit.sample_growth_hierarchy(data, observation_error=False, **QUICK)
    assert {"beyond_range", "coarse_grid", "many_zeros"} <= set(result.flags)


@pytest.mark.bayes
@pytest.mark.long
def test_copies_within_a_source_do_not_narrow_the_interval():
    once = simulated(30, 0.5).assign(source=lambda table: table["series"])
    copies = pd.concat([once.assign(series=once["series"] + 100 * copy) for copy in range(4)])
    options = {"observation_error": False, **QUICK}
    plain, clustered = (ecofit.sample_growth_hierarchy(data, **options) for data in (once, copies))
    ignored = ecofit.sample_growth_hierarchy(copies, clusters=None, **options)
    spread = plain.draws["theta"].std()
    assert clustered.draws["theta"].std() == pytest.approx(spread, rel=0.25)
    assert ignored.draws["theta"].std() < 0.65 * spread and "design_effect" not in ignored.groups
    assert clustered.groups["design_effect"].item() == pytest.approx(4, rel=0.2)
    assert "widened for clusters" in repr(clustered) and "few_clusters" not in clustered.flags


@pytest.mark.bayes
@pytest.mark.parametrize(("source", "flag"), [("series % 2", "few_clusters"), ("time", "clusters_ignored")])
def test_sources_that_cannot_show_how_clusters_differ_are_flagged(source, flag):
    data = simulated(6, 0.0).eval(f"source = {source}")
    assert flag in ecofit.sample_growth_hierarchy(data, observation_error=False, **QUICK).flags


def test_design_effects_follow_the_correlation_within_clusters():
    rng, cluster = np.random.default_rng(1), np.arange(20_000) // 10
    group = cluster // 1000
    scores = rng.normal(size=cluster.size) + rng.normal(size=2000)[cluster] * group
    # The second group has 1 + 9/2. The first has 1, and is raised to that of all the series.
    assert design_effects(scores, group, cluster) == pytest.approx([4, 5.5], rel=0.1)


def test_a_group_with_few_clusters_borrows_their_correlation_from_the_others():
    rng, cluster = np.random.default_rng(1), np.append(np.arange(10_000) // 5, np.full(41, 2000))
    group, scores = cluster // 2000, rng.normal(size=cluster.size) + rng.normal(size=2001)[cluster]
    assert design_effects(scores, group, cluster) == pytest.approx([1 + 4 / 2, 1 + 40 / 2], rel=0.1)
    assert not too_few_clusters(group, cluster).any()
    # Series that stand alone say nothing of that correlation, and nor do groups that are one cluster each.
    assert too_few_clusters(group, np.where(group, 10_000, np.arange(group.size))).tolist() == [False, True]
    assert too_few_clusters(cluster[:100], cluster[:100]).all()


@pytest.mark.bayes
@pytest.mark.long
def test_a_flows_theta_comes_back_where_the_maps_does_not():
    flow = ecofit.GrowthModel(dynamics="continuous")
    data = simulated(30, 1.0, model=flow, alpha=0.9, sigma=0.6)
    as_flow, as_map = (
        ecofit.sample_growth_hierarchy(data, model=model, observation_error=False, **QUICK)
        for model in (flow, "theta-logistic")
    )
    assert covered(as_flow.groups, 1).all() and as_flow.params["lower"]["theta"] > 0
    assert as_map.params["estimate"]["theta"] < as_flow.params["estimate"]["theta"] - 0.2
    assert as_flow.groups["mean_alpha"].item() == pytest.approx(0.9, abs=0.2) and "flow" in repr(as_flow)


@pytest.mark.bayes
def test_the_result_shows_saves_and_reports(fit, tmp_path):
    assert "Hierarchical" in repr(fit) and "<b>" not in fit._repr_html_()
    assert json.loads(json.dumps(fit.to_dict(), allow_nan=False))["n"] == 149
    assert fit.to_frame()["scope"].value_counts().to_dict() == {"series": 150, "group": 3, "overall": 1}
    loaded = ecofit.load_result(fit.save(tmp_path / "fit.json"))
    pd.testing.assert_frame_equal(loaded.to_frame(), fit.to_frame())
    by_group = loaded.idata["posterior"]["group_theta"]
    assert float(by_group.sel(group="fish").median()) == fit.groups.set_index("group")["theta"]["fish"]
    page = loaded.report(tmp_path / "fit.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;$x^$" in page and page.count("<img") == 2


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"group": "all"}, {"by": "group"}, "Every usable series is in the group 'all'"),
        ({}, {"by": "series"}, "single usable series"),
        ({}, {"by": "grup"}, "Did you mean 'group'"),
        ({"series": 1, "time": range(180)}, {}, "at least 2 series"),
        ({}, {"priors": ecofit.GrowthPriors(K_median=10)}, "no use for K_median"),
        ({}, {"priors": {"theta_meen": 0}}, "Did you mean 'theta_mean'"),
        ({}, {"spread_prior": 0}, "spread_prior"),
        ({}, {"observation_error": "yes"}, "True or False"),
        ({}, {"chains": 1}, "chains"),
    ],
)
def test_refusals(columns, options, message):
    with pytest.raises(ecofit.InputError, match=message):
        ecofit.sample_growth_hierarchy(simulated(6, 0.0).assign(**columns), **options)
