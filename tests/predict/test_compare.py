import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.regression.linear_model import OLS

from benchmarks.calibration import scorecard
from benchmarks.calibration.cases import run_once
from ecofit import InputError, Scorecard, compare_forecasts
from ecofit.fit.sad.models import Sample
from ecofit.predict.contenders import MODELS
from ecofit.predict.distributions import Bounded, Lognormal, Shifted
from ecofit.predict.held_out import draw_samples, posterior
from ecofit.predict.verdicts import GAP, HELD_OUT, Line, Score, judge


@pytest.fixture
def survey():
    return pd.read_csv("data/simulated_survey.csv")


def test_held_out_scores_match_the_normal_models_exact_ones():
    """With flat priors on the mean and ln SD, a left-out normal value follows Student's t."""
    logs = np.sort(np.random.default_rng(1).normal(2, 1.3, 20))
    exact = []
    for position, value in enumerate(logs):
        rest = np.delete(logs, position)
        exact.append(stats.t.logpdf(value, 18, rest.mean(), rest.std(ddof=1) * np.sqrt(20 / 19)) - value)
    assert posterior(Lognormal, Sample.of(np.exp(logs)), False, None).held_out == pytest.approx(
        exact, abs=2e-3
    )


@pytest.mark.parametrize(
    "shape",
    [
        kind(width, clumping)
        for kind, width in ((Lognormal, 1.2), (Shifted, 1.2), (Bounded, 0.4))
        for clumping in (0, 0.5)
    ],
    ids=repr,
)
def test_simulated_catches_follow_the_scored_probabilities(shape):
    counts = draw_samples(shape, 1.5, (1, 100_000), True, np.random.default_rng(1)).ravel()
    expected = np.exp(shape.log_probabilities(Sample.of(np.arange(1.0, 9)), np.array([1.5]), True)[0])
    assert np.bincount(counts.astype(int))[1:9] / counts.size == pytest.approx(expected, abs=0.006)


def test_the_contender_that_made_the_data_wins_or_ties():
    outcomes = [
        run_once(case, 0)[0] for case in scorecard.CASES if case.right and "communities" not in case.name
    ]
    assert [outcome.missed for outcome in outcomes] == [{"verdict": False}] * len(outcomes)
    assert sum(outcome.figure for outcome in outcomes) >= 8


def test_clumping_does_not_pass_for_logistic_growth():
    rng = np.random.default_rng(1)
    counts = rng.negative_binomial(2, 2 / (2 + rng.lognormal(4.5, 0.64, 300)))
    allowed, poisson = (
        compare_forecasts(counts, group="mammals", seed=1, **options) for options in ({}, {"clumping": 0})
    )
    assert "favours logistic" in poisson.table["verdict"].tolist()
    assert allowed.table["standing"].str.contains("sublinear").all()
    assert (
        allowed.scores.set_index(["pattern", "model"]).at[("abundance-width", "sublinear"), "clumping"] == 0.5
    )


def test_no_label_is_a_name_from_the_code(survey):
    card = compare_forecasts(survey, pattern=["abundance-shape", "taylor"], pool=True, seed=1)
    shown = [repr(card), *(label.get_text() for label in card.plot().get_yticklabels())]
    assert not any(re.search(r"abundance-shape|taylor|\b[SLC]\d\b", text) for text in shown)
    assert all(words in " ".join(shown[0].split()).replace("- ", "-") for words in card.assumptions.values())


@pytest.mark.parametrize(
    ("pattern", "scoring", "fits", "behind", "verdict"),
    [
        ("taylor", GAP, "100", "000", "favours sublinear"),
        ("taylor", GAP, "001", "000", "favours logistic"),
        ("taylor", GAP, "101", "000", "tie"),
        ("taylor", GAP, "000", "000", "neither fits"),
        ("production", GAP, "100", "000", "input to both"),
        ("abundance-width", HELD_OUT, "111", "011", "favours sublinear"),
        ("abundance-width", HELD_OUT, "011", "011", "neither fits"),
        ("abundance-width", HELD_OUT, "110", "100", "favours logistic"),
    ],
)
def test_verdict_rules(pattern, scoring, fits, behind, verdict):
    scores = {
        model: Score(0, 0, 0, -9 * int(trails), 1, fit == "1", trails == "1")
        for model, fit, trails in zip(MODELS, fits, behind, strict=True)
    }
    line = Line(
        pattern=pattern,
        quantity="",
        n=1,
        basis="",
        observed=(0, 0, 0),
        scoring=scoring,
        scores=scores,
        overlay={},
    )
    assert judge(line)[0] == verdict


def test_small_communities_do_not_add_up_to_a_false_verdict():
    rng = np.random.default_rng(1)
    counts = draw_samples(Lognormal(1.7), 2.3, (30, 12), True, rng)
    table = pd.DataFrame({"site": np.repeat(range(30), 12), "count": counts.ravel()})
    sublinear = compare_forecasts(table, seed=1).scores.iloc[0]
    assert (sublinear["fits"], sublinear["behind"]) == (True, False)


def test_patterns_follow_from_the_columns(survey):
    def patterns(data, **options):
        return compare_forecasts(data, seed=1, **options).table["pattern"].tolist()

    rng = np.random.default_rng(1)
    numbers = pd.DataFrame(rng.lognormal(size=(30, 2)))
    assert patterns(survey, group="fish", pool=True) == ["abundance-shape", "abundance-width", "taylor"]
    named = numbers.set_axis(["mass", "n"], axis=1).assign(species=range(30))
    assert "Abundance is 'n'" in compare_forecasts(named, seed=1).notes[0]
    assert patterns(pd.read_csv("data/simulated_wide.csv")) == ["temporal-taylor"]
    assert patterns(numbers[0].tolist()) == ["abundance-shape"]
    assert patterns(numbers.set_axis(["Biomass (g/m2)", "Production"], axis=1)) == ["production"]
    assert patterns(numbers.set_axis(["mass", "density"], axis=1)) == ["size-density"]
    assert patterns(numbers.set_axis(["growth rate", "abundance"], axis=1)) == ["growth-abundance"]


def test_units_and_order_leave_the_scores_alone():
    values = np.random.default_rng(1).lognormal(0, 1.5, 40)
    first, second = (
        compare_forecasts(data, group="fish", seed=1).scores for data in (values, 1e-7 * values[::-1])
    )
    assert first["score"].tolist() == pytest.approx(second["score"].tolist(), abs=1e-3)


def test_copies_of_a_community_do_not_narrow_the_interval(survey):
    site = survey[survey["site"] == "A"]
    copies = pd.concat([site.assign(site=name) for name in "ABCDE"])
    once, often = (
        compare_forecasts(data, pattern="abundance-shape", seed=1).table.iloc[0] for data in (site, copies)
    )
    assert often["upper"] - often["lower"] == pytest.approx(once["upper"] - once["lower"])


def test_body_mass_does_not_pass_for_an_effect_of_growth_rate():
    rng = np.random.default_rng(1)
    mass = rng.lognormal(0, 3, 300)
    table = pd.DataFrame(
        {
            "mass": mass,
            "r": mass**-0.25 * rng.lognormal(0, 0.3, 300),
            "density": rng.lognormal(0, 0.5, 300) / mass,
        }
    )
    held, ignored = (
        compare_forecasts(data, pattern="growth-abundance") for data in (table, table.drop(columns="mass"))
    )
    assert held.table.loc[0, "lower"] < 0 < held.table.loc[0, "upper"]
    assert ignored.table.loc[0, "lower"] > 3
    assert "mass_not_controlled" in ignored.flags


def test_joining_orders_by_pattern_and_keeps_labels(survey):
    spatial = compare_forecasts(survey, pattern="taylor", label="here", seed=1)
    shape = compare_forecasts(survey, pattern="abundance-shape", pool=True, label="there", seed=1)
    joined = Scorecard.join([spatial, shape])
    assert joined.table["data"].tolist() == ["there", "here"]
    assert [overlay["kind"] for overlay in joined.overlays] == ["octaves", "scatter"]
    assert all("here" in flag.message for flag in joined.flags)
    with pytest.raises(InputError, match="its own label"):
        Scorecard.join([shape, shape])


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        ([1, 2, 3], {}, "at least 10 species"),
        (list(range(1, 20)), {"pattern": "abundance-width"}, "--sigma-r"),
        (list(range(1, 20)), {"pattern": "production"}, "needs a column of biomass"),
        ([*range(1, 20), -1], {}, "negative"),
        ([*range(1, 20), 1e-200], {}, "powers of ten"),
        (list(range(1, 20)), {"reliability": 0}, "reliability"),
        (list(range(1, 20)), {"clumping": 0.01}, "unless it is 0"),
    ],
)
def test_refusals(data, options, words):
    with pytest.raises(InputError, match=words):
        compare_forecasts(data, **options)


@pytest.mark.parametrize(("bend", "flagged"), [(-0.06, False), (0.06, True)])
def test_a_bend_is_an_alarm_only_if_no_standing_contender_forecasts_it(bend, flagged):
    x = np.linspace(-2, 2, 30)
    sd = 10 ** ((1.6 * x + bend * x**2) / 2 - 2)
    table = pd.DataFrame(np.random.default_rng(1).normal(10**x, sd, (100, 30)).T).add_prefix("species ")
    card = compare_forecasts(table, pattern="taylor", over="species", seed=1)
    assert card.table.loc[0, "standing"] == "sublinear"
    assert ("curved" in card.flags, "bend down" in card.table.loc[0, "reason"]) == (flagged, not flagged)


def test_the_slope_within_communities_matches_a_regression_with_a_level_for_each():
    rng, plot = np.random.default_rng(1), np.repeat(range(3), 2)
    x, y = rng.normal(size=(2, 6))
    table = pd.DataFrame({"plot": plot, "r": 10**x, "abundance": 10**y})
    card = compare_forecasts(table, pattern="growth-abundance")
    expected = OLS(y, np.column_stack([x, np.eye(3)[plot]])).fit().conf_int()[0]
    assert card.table.loc[0, ["lower", "upper"]].tolist() == pytest.approx(expected)
    assert "few_points" in card.flags


def test_what_a_spectrum_leaves_out_is_flagged():
    table = pd.DataFrame({"mass": 10.0 ** np.arange(7), "density": [9e5, 8e4, 0, 900, 110, np.nan, 1]})
    assert {"empty_classes", "rows_left_out"} <= set(compare_forecasts(table, pattern="size-spectrum").flags)
