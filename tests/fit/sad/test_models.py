import dataclasses
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

from ecofit import compare_sad, fit_sad
from ecofit.fit.sad.competition_shift import log_shift
from ecofit.fit.sad.estimate import _stops_short
from ecofit.fit.sad.likelihood import Likelihood
from ecofit.fit.sad.models import MODELS, Sample

SAMPLE = Sample.of(np.array([1.0, 2, 2, 5, 9, 21]))
COUNT_LISTS = st.lists(st.integers(1, 500), min_size=5, max_size=25).filter(
    lambda counts: len(set(counts)) > 2
)


def log_density(model, values, *parameters, sample=SAMPLE):
    return MODELS[model].log_density(np.asarray(values, dtype=float), sample, *parameters)


def on_a_fine_grid(count, mu, sigma, shift=0.0):
    t = np.linspace(-60, 30, 450_001)
    log_capacity = np.log(np.exp(t) + shift)
    prior = stats.norm.logpdf(log_capacity, mu, sigma) + t - log_capacity
    caught = special.logsumexp(prior + np.log(-np.expm1(-np.exp(t))))
    return special.logsumexp(prior + count * t - np.exp(t) - math.lgamma(count + 1)) - caught


@pytest.mark.parametrize(
    ("count", "mu", "sigma"),
    [(1, 2, 2.2), (5000, 0, 0.2), (3, -6, 4), (40, 8, 0.05), (1, 9, 1), (2_000_000, 3, 2)],
)
def test_poisson_mixtures_are_accurate(count, mu, sigma):
    assert log_density("poisson-lognormal", [count], mu, sigma)[0] == pytest.approx(
        on_a_fine_grid(count, mu, sigma), abs=1e-6
    )
    shifted = on_a_fine_grid(count, mu, sigma, math.exp(mu + log_shift(sigma)))
    assert log_density("poisson-shifted-lognormal", [count], mu, sigma)[0] == pytest.approx(shifted, abs=1e-6)


def test_other_models_match_scipy():
    counts = np.arange(1, 30)
    series = stats.logser.logpmf(counts, SAMPLE.total / (SAMPLE.total + 3))
    assert log_density("log-series", counts, 3) == pytest.approx(series)
    binomial = stats.nbinom(0.7, 0.7 / 5.7)
    assert log_density("negative-binomial", counts, 5, 0.7) == pytest.approx(
        binomial.logpmf(counts) - binomial.logsf(0)
    )
    assert log_density("broken-stick", counts) == pytest.approx(stats.betabinom.logpmf(counts - 1, 34, 1, 5))
    assert log_density("continuous-broken-stick", counts) == pytest.approx(
        stats.beta.logpdf(counts, 1, 5, scale=40)
    )
    assert log_density("lognormal", counts, 1, 2) == pytest.approx(
        stats.lognorm.logpdf(counts, 2, scale=math.e)
    )


@pytest.mark.parametrize(("model", "cut"), [("shifted-lognormal", 0), ("truncated-lognormal", 0.5)])
def test_densities_integrate_to_one(model, cut):
    sample = dataclasses.replace(SAMPLE, truncation=cut)
    area = integrate.quad(lambda x: math.exp(log_density(model, [x], 1, 0.8, sample=sample)[0]), cut, np.inf)[
        0
    ]
    assert area == pytest.approx(1)


def capacities_less_their_mean(rng, size):
    return np.maximum(rng.lognormal(3, 1, size) - math.exp(3 + log_shift(1)), 0)


@pytest.mark.parametrize(
    ("model", "draw", "truth", "options"),
    [
        ("poisson-lognormal", lambda rng, n: rng.poisson(rng.lognormal(1, 1.5, n)), [1, 1.5], {}),
        (
            "poisson-shifted-lognormal",
            lambda rng, n: rng.poisson(capacities_less_their_mean(rng, n)),
            [3, 1],
            {},
        ),
        ("shifted-lognormal", capacities_less_their_mean, [3, 1], {}),
        ("negative-binomial", lambda rng, n: rng.negative_binomial(0.6, 0.6 / 12.6, n), [12, 0.6], {}),
        ("lognormal", lambda rng, n: rng.lognormal(-2, 3, n), [-2, 3], {}),
        (
            "truncated-lognormal",
            lambda rng, n: (x := rng.lognormal(1, 2, n)) * (x > 1),
            [1, 2],
            {"truncation": 1},
        ),
    ],
)
def test_intervals_cover_known_parameters(model, draw, truth, options):
    rng = np.random.default_rng(1)
    fits = np.array([fit_sad(draw(rng, 300), model=model, **options).params.to_numpy() for _ in range(20)])
    assert np.median(fits[..., 0], axis=0) == pytest.approx(truth, rel=0.15)
    assert ((fits[..., 1] < truth) & (truth < fits[..., 2])).mean() > 0.85


@given(COUNT_LISTS)
def test_newton_agrees_with_the_nested_search(counts):
    model, sample = MODELS["poisson-lognormal"], Sample.of(np.array(counts, dtype=float))
    quick, slow = Likelihood(model, sample), Likelihood(dataclasses.replace(model, expansion=None), sample)
    found, expected = quick.maximise(), slow.maximise()
    assert found.loglik == pytest.approx(expected.loglik, abs=1e-6)
    assert np.allclose(quick.intervals(found, 0.9), slow.intervals(expected, 0.9), rtol=5e-3, atol=5e-3)


@given(COUNT_LISTS, st.sampled_from(["lognormal", "shifted-lognormal"]), st.floats(-20, 20))
def test_continuous_fits_ignore_units_and_order(counts, model, log_unit):
    values = np.array(counts) + 0.5
    first, second = fit_sad(values, model=model), fit_sad(values[::-1] * math.exp(log_unit), model=model)
    assert second.loglik + len(counts) * log_unit == pytest.approx(first.loglik, abs=1e-4)


def test_the_bootstrap_rejects_a_wrong_model_and_seldom_a_right_one():
    rng = np.random.default_rng(2)
    samples = [rng.poisson(rng.lognormal(2, 1.8, 100)) for _ in range(12)]
    p_values = [fit_sad(counts, bootstrap=39, seed=1).p_value for counts in samples]
    assert 0.3 < np.mean(p_values) < 0.7
    assert "poor_fit" in fit_sad(samples[0], model="broken-stick", bootstrap=39, seed=1).flags
    assert "far_from_model" in fit_sad(samples[0], model="broken-stick").flags


def test_aicc_ranks_only_within_a_kind():
    rng = np.random.default_rng(3)
    ranked = compare_sad(rng.poisson(rng.lognormal(4, 1, 200)), truncation=0.5)
    table = ranked.table
    assert table.loc[0, "model"] == "poisson-lognormal"
    assert table.groupby("kind")["weight"].sum().tolist() == pytest.approx([1, 1])
    assert "mixed_kinds" in ranked.flags


@pytest.mark.parametrize("species", [10, 50, 1000])
def test_a_whole_lognormal_is_said_to_stop_short_one_time_in_twenty(species):
    samples = np.random.default_rng(1).lognormal(2, 1.5, (2000, species))
    # The standard error is 0.005.
    assert np.mean([_stops_short(Sample.of(values)) for values in samples]) == pytest.approx(0.05, abs=0.015)


def test_missed_rare_species_are_flagged_unless_the_model_allows_for_them():
    values = np.random.default_rng(1).lognormal(2, 1.5, 150)
    fit = fit_sad(values[values > 2], model="lognormal")
    assert "rarest_missing" in fit.flags
    assert "does not describe" in " ".join(repr(fit).split())
    assert not fit_sad(values[values > 2], model="truncated-lognormal").flags


def test_a_model_that_gives_no_likelihood_is_a_failed_row():
    table = compare_sad([1e20, 1.5, 2.5, 3, 4]).table.set_index("model")
    assert "no likelihood" in table.loc["continuous-broken-stick", "reason"]
    assert table.loc["lognormal", "status"] == "ok"
