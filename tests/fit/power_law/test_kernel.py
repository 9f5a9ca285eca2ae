"""The compiled log posterior, against the model written plainly in its natural parameters."""

import numpy as np
import pytest
from scipy import stats

from ecofit.fit.power_law import bayes_data, bayes_model
from ecofit.fit.power_law import bayes_kernel as k
from ecofit.fit.power_law.points import Points
from ecofit.fit.power_law.regression import Groups

pytestmark = pytest.mark.parametrize(
    ("groups", "covariates", "x_error", "student"),
    [(1, 0, 0, False), (1, 2, 0.2, True), (3, 1, 0, True), (4, 2, 0.2, False)],
)


@pytest.fixture
def arrays(groups, covariates, x_error, student):
    rng, grouping = np.random.default_rng(1), Groups(np.arange(24) % groups, groups)
    x = rng.normal(grouping.codes, 1)
    points = Points(x, rng.normal(0.7 * x, 0.4), rng.normal(size=(covariates, 24)))
    centred = bayes_data.centred_points(points, grouping, x_error * rng.random(24), 0.1 * rng.random(24))
    return bayes_data.model_arrays(centred, grouping, bayes_data.resolve_priors(None, points), student)[0]


def derivative(function, at):
    return np.array([(function(at + step) - function(at - step)) / 2e-6 for step in 1e-6 * np.eye(len(at))])


def plain_density(values, shared, arrays):
    priors, terms, count = arrays.priors, arrays.terms, (len(arrays.points) - k.Z) // 2
    own, common, spread = values[:, :-2], values[:, -2], values[:, -1]
    total = 0
    for term in np.flatnonzero(terms[:, k.SD]):
        nu_prior, normal = stats.gamma(2, 1, 1 / k.NU_RATE), stats.norm(*terms[term, :2])
        total += (nu_prior if term == k.NU else normal).logpdf(shared[term])
    for q in np.flatnonzero(priors[:, k.SD]):
        if scale := priors[q, k.SCALE]:
            total += stats.halfnorm.logpdf(np.exp(common[q]), 0, scale) + common[q]
        else:
            total += stats.norm.logpdf(common[q], *priors[q, :2])
        if own.shape[1] > 1:
            centre = common[q] + (q == k.HEIGHT) * shared[k.BETWEEN] * own[k.X_MEAN]
            total += stats.halfnorm.logpdf(spread[q], 0, priors[q, k.SPREAD])
            total += stats.norm.logpdf(own[q], centre, spread[q]).sum()
    for group, x, y, x_variance, y_variance, *z in arrays.points.T:
        log_sigma, slope, log_x_sd, x_mean, height = own[:, int(group)]
        height += shared[k.SLOPES : k.SLOPES + count] @ z[:count]
        centre, variance = height + slope * (x - x_mean), np.exp(2 * log_sigma) + y_variance
        if priors[k.X_MEAN, k.SD]:
            # Measured x and y are jointly normal about the true x; condition on the first.
            shift, true = shared[k.SLOPES + count :] @ z[count:], np.exp(2 * log_x_sd)
            total += stats.norm.logpdf(x, x_mean + shift, np.sqrt(true + x_variance))
            gain = slope * true / (true + x_variance)
            centre = height + slope * shift + gain * (x - x_mean - shift)
            variance += slope**2 * true - gain * slope * true
        total += stats.t.logpdf(y, shared[k.NU] or np.inf, centre, np.sqrt(variance))
    return total


def test_the_gradient_matches_finite_differences(arrays):
    evaluate, free = bayes_model.log_posterior(), np.random.default_rng(2).normal(size=arrays.size + 3)
    numerical = derivative(lambda at: evaluate(at, *arrays)[0], free)
    np.testing.assert_allclose(evaluate(free, *arrays)[1], numerical, rtol=1e-5, atol=1e-5)


def test_the_density_is_the_plain_model_in_other_coordinates(arrays, groups):
    evaluate = bayes_model.log_posterior()

    def natural(free):
        values, shared = evaluate(free, *arrays)[2:]
        used = values[arrays.priors[:, k.SD] > 0, : None if groups > 1 else 1]
        return np.append(used, shared[arrays.terms[:, k.SD] > 0])

    gaps = []
    for free in np.random.default_rng(3).normal(size=(3, arrays.size)):
        density, _, values, shared = evaluate(free, *arrays)
        jacobian = np.linalg.slogdet(derivative(natural, free))[1]
        gaps.append(density - jacobian - plain_density(values, shared, arrays))
    assert np.ptp(gaps) < 1e-5
