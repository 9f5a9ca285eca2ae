"""Coverage of the intervals for abundance distributions and Taylor's law, and the size of the test of fit."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.random import Generator

import ecofit
from ecofit.fit.sad.competition_shift import log_shift

SPECIES, SAMPLES, TESTED = 60, 200, 100


def shifted(rng: Generator) -> np.ndarray:
    return np.maximum(rng.lognormal(3, 1, 2 * SPECIES) - math.exp(3 + log_shift(1)), 0)


# For each model: its last parameter, and a way to draw about sixty species.
DISTRIBUTIONS: dict[str, tuple[float, Callable[[Generator], np.ndarray]]] = {
    "poisson-lognormal": (1.5, lambda rng: rng.poisson(rng.lognormal(2, 1.5, SPECIES))),
    "poisson-shifted-lognormal": (1, lambda rng: rng.poisson(shifted(rng))),
    "negative-binomial": (0.6, lambda rng: rng.negative_binomial(0.6, 0.03, SPECIES)),
    "log-series": (13, lambda rng: rng.logseries(0.99, rng.poisson(-13 * math.log(0.01)))),
    "lognormal": (1.5, lambda rng: rng.lognormal(2, 1.5, SPECIES)),
    "truncated-lognormal": (1.5, lambda rng: (values := rng.lognormal(2, 1.5, SPECIES))[values > 1]),
    "shifted-lognormal": (1, shifted),
}


def report(what: str, truth: float, limits: np.ndarray, more: str = "") -> None:
    covered = ((limits[:, 1] <= truth) & (truth <= limits[:, 2])).mean()
    print(f"{what}: true {truth}, median {np.median(limits[:, 0]):.2f}, covered {covered:.0%}{more}")


def main() -> None:
    rng = np.random.default_rng(1)
    for model, (truth, draw) in DISTRIBUTIONS.items():
        options = {"model": model, "truncation": 1 if model == "truncated-lognormal" else None}
        samples = [draw(rng) for _ in range(SAMPLES)]
        fits = [ecofit.fit_sad(sample, **options) for sample in samples]
        rejected = ""
        if model in ("poisson-lognormal", "log-series"):
            tests = [
                ecofit.fit_sad(one, bootstrap=40, seed=seed, **options)
                for seed, one in enumerate(samples[:TESTED])
            ]
            rejected = f", rejected {np.mean(['poor_fit' in test.flags for test in tests]):.0%}"
        report(
            f"{model} {fits[0].params.index[-1]}",
            truth,
            np.array([fit.params.iloc[-1] for fit in fits]),
            rejected,
        )
    mean = np.geomspace(1, 1000, 30)
    for length in (5, 30):
        draws = rng.gamma(2 * mean**0.5, mean**0.5 / 2, (SAMPLES, length, mean.size))
        laws = [ecofit.fit_taylor(pd.DataFrame(values).add_prefix("sp"), simulations=0) for values in draws]
        report(f"Taylor, 30 series of {length}", 1.5, np.array([law.params.iloc[0] for law in laws]))


if __name__ == "__main__":
    main()
