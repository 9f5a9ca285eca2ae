"""The compiled posterior against plain computations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from ecofit.fit.growth.engines.hierarchy import kernel
from ecofit.fit.growth.engines.hierarchy.model import Model

pytestmark = pytest.mark.bayes

CELLS, TERMS, BANDS, SERIES_PER_STRATUM = 6, 3, 2, 2


def random_model(rng, groups):
    strata = groups * BANDS
    centres = rng.normal(size=(strata * SERIES_PER_STRATUM, 1, CELLS))
    model = Model(
        likelihood=np.exp(-((kernel.NODES[:, None] - centres) ** 2) / 4).astype(np.float32),
        offsets=SERIES_PER_STRATUM * np.arange(strata + 1),
        design=rng.normal(size=(TERMS + 1, CELLS)) / 2,
        rough=np.column_stack([rng.normal(size=groups), rng.uniform(0.05, 2, groups)]),
        settings=np.array([0.5, 2.0, 0.8, -0.4, 0.4]),
        power=rng.uniform(0.2, 1, groups),
    )
    return model, rng.normal(size=model.size)


def plain_log_posterior(free, model):
    """The centred hierarchy, with a numerical Jacobian and a fine sum over θ."""
    groups, first = len(model.rough), kernel.OFFSETS + len(model.rough)

    def natural(at):
        return kernel.natural_values(at, model.rough, model.settings)

    within, between, mean, *means = natural(free)
    nudges = 1e-6 * np.eye(free.size)[:first]
    total = np.linalg.slogdet([natural(free + nudge) - natural(free - nudge) for nudge in nudges])[1]
    total += stats.halfnorm.logpdf([within, between], scale=0.8).sum() + stats.norm.logpdf(mean, 0.5, 2)
    total += stats.norm.logpdf(means, mean, between).sum() + stats.norm.logpdf(free[first:]).sum()
    common, by_noise, *departures = free[first:].reshape(groups + 2, TERMS)
    scores = np.linspace(-8, 8, 4001)
    for series, table in enumerate(model.likelihood):
        group, band = divmod(series // SERIES_PER_STRATUM, BANDS)
        own = (
            2 * common + model.settings[3 + band] * by_noise + departures[group] - np.mean(departures, axis=0)
        )
        at_nodes = table @ special.softmax(np.append(own, 1) @ model.design)
        theta = means[group] + np.hypot(within, kernel.BLUR) * scores
        total += model.power[group] * np.log(
            np.interp(theta, kernel.NODES, at_nodes) @ special.softmax(-(scores**2) / 2)
        )
    return total


@given(st.integers(0, 10_000), st.integers(2, 4))
def test_the_density_is_that_of_the_centred_hierarchy(seed, groups):
    model, free = random_model(np.random.default_rng(seed), groups)
    points = (free, -free / 2)
    ours = np.diff([kernel.log_posterior(point, *model)[0] for point in points])
    assert ours == pytest.approx(np.diff([plain_log_posterior(point, model) for point in points]), abs=1e-3)


@given(st.integers(0, 10_000), st.integers(1, 3))
def test_the_gradient_matches_finite_differences(seed, groups):
    model, free = random_model(np.random.default_rng(seed), groups)
    slopes = [
        (kernel.log_posterior(free + nudge, *model)[0] - kernel.log_posterior(free - nudge, *model)[0]) / 2e-3
        for nudge in 1e-3 * np.eye(free.size)
    ]
    assert kernel.log_posterior(free, *model)[1] == pytest.approx(slopes, abs=2e-3)


@given(st.floats(-50, 50), st.floats(0, 20))
def test_node_weights_are_a_distribution(mean, sd):
    weights = kernel.node_weights(mean, sd)[0]
    assert weights.min() > 0 and weights.sum() == pytest.approx(1)
