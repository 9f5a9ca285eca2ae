"""Poisson-lognormal fits against scipy.integrate.quad for each distinct count, in speed and accuracy."""

import dataclasses
import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import integrate, optimize
from timing import best_time, print_ratio

import ecofit
from ecofit.fit.sad.likelihood import Likelihood
from ecofit.fit.sad.models import MODELS, Model, Sample

MODEL = MODELS["poisson-lognormal"]
# Species, μ and σ. The first is like the Rothamsted moths.
COMMUNITIES = [(280, 2.0, 2.2), (40, 3.0, 1.2), (1000, 1.0, 2.5)]


def quad_log_probability(count: float, mu: float, sigma: float) -> float:
    """Centred on the integrand's peak, without which quad misses it for large counts."""

    def log_integrand(t: float) -> float:
        return count * t - math.exp(t) - 0.5 * ((t - mu) / sigma) ** 2

    peak = optimize.brentq(lambda t: count - math.exp(t) - (t - mu) / sigma**2, -300, 50)
    top, width = log_integrand(peak), (math.exp(peak) + sigma**-2) ** -0.5
    area = integrate.quad(lambda t: math.exp(log_integrand(t) - top), peak - 30 * width, peak + 10 * width)[0]
    return top + math.log(area / (sigma * math.sqrt(2 * math.pi))) - math.lgamma(count + 1)


def quad_log_probabilities(counts: np.ndarray, mu: float, sigma: float) -> np.ndarray:
    seen = math.log(-math.expm1(quad_log_probability(0, mu, sigma)))
    return np.array([quad_log_probability(count, mu, sigma) for count in counts.tolist()]) - seen


def quad_fit(sample: Sample) -> np.ndarray:
    """A quasi-Newton search from the same start as ecofit's."""
    return optimize.minimize(
        lambda point: -quad_log_probabilities(sample.values, *point.tolist()) @ sample.species,
        [sample.mean_log, sample.sd_log],
        method="L-BFGS-B",
        bounds=[(-20, 20), (0.05, 10)],
    ).x


def with_intervals(model: Model, counts: np.ndarray) -> object:
    likelihood = Likelihood(model, Sample.of(counts))
    return likelihood.intervals(likelihood.maximise(), 0.95)


def each(work: Callable[[np.ndarray], object], samples: list[np.ndarray]) -> float:
    return best_time(lambda: [work(counts) for counts in samples])


def main() -> None:
    rng = np.random.default_rng(1)
    drawn = [rng.poisson(rng.lognormal(mu, sigma, species)) for species, mu, sigma in COMMUNITIES]
    samples = [counts[counts > 0].astype(float) for counts in drawn]

    apart = max(
        np.abs(quad_fit(Sample.of(counts)) - ecofit.fit_sad(counts).params["estimate"]).max()
        for counts in samples
    )
    peer = each(lambda counts: quad_fit(Sample.of(counts)), samples)
    print_ratio(
        "3 Poisson-lognormal fits (ours with intervals)", each(ecofit.fit_sad, samples), peer, target=30
    )
    newton, nested = (
        each(partial(with_intervals, model), samples)
        for model in (MODEL, dataclasses.replace(MODEL, expansion=None))
    )
    print_ratio("Newton's method, against the search that the other models use", newton, nested)
    counts = np.array([1, 2, 3, 5, 10, 30, 100, 1000, 5000, 1e5, 2e6])
    error = max(
        np.abs(MODEL.log_density(counts, None, mu, sigma) - quad_log_probabilities(counts, mu, sigma)).max()
        for mu in (-3, 0, 2, 6)
        for sigma in (0.2, 0.5, 1, 2, 4)
    )
    print(f"Largest difference: {apart:.1e} in an estimate, {error:.1e} in a log-probability (target 1e-6)")


if __name__ == "__main__":
    main()
