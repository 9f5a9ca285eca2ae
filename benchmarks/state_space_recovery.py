"""How well the state-space fit recovers known parameters: python benchmarks/state_space_recovery.py [SERIES]."""

import sys
from typing import Any

import numpy as np
import pandas as pd

import ecofit

TRUTH = {"alpha": 0.3, "sigma": 0.3}
DISPERSION = 10.0
# Counts in a series, true θ, and the kind of counting error.
CASES = [
    (30, 1.0, "lognormal"),
    (30, -0.25, "lognormal"),
    (200, 1.0, "lognormal"),
    (200, -0.25, "lognormal"),
    (100, 1.0, "known"),
    (100, 1.0, "poisson"),
    (100, 1.0, "negative-binomial"),
    (2000, 1.0, "lognormal"),
]


def recover(n_series: int, length: int, theta: float, error: str, seed: int) -> dict[str, Any]:
    whole = error in ("poisson", "negative-binomial")
    truth: dict[str, Any] = {"theta": theta, "K": 8.0 if whole else 1000.0, **TRUTH}
    data = ecofit.simulate_censuses(n_series, length=length, tau=0.3, seed=seed, **truth)
    options: dict[str, Any] = {"observation": error} if whole else {}
    rng, mean = np.random.default_rng([seed, 1]), data["true_abundance"]
    if error == "lognormal":
        truth["tau"] = 0.3
    elif error == "known":
        data["error"], options["standard_error"] = data["abundance"] * np.sqrt(np.expm1(0.3**2)), "error"
    elif error == "poisson":
        data["abundance"] = rng.poisson(mean)
    else:
        data["abundance"] = rng.negative_binomial(DISPERSION, DISPERSION / (DISPERSION + mean))
        truth["dispersion"] = DISPERSION
    table = ecofit.fit_growth_many(data, observation_error=True, **options).table
    naive = ecofit.fit_growth_many(data).table
    covers = {
        name: ((table[f"{name}_lower"] <= value) & (value <= table[f"{name}_upper"])).mean()
        for name, value in truth.items()
    }
    return {
        "counts": length,
        "error": error,
        "true θ": theta,
        "median θ": table["theta"].median(),
        "taken as exact": naive["theta"].median(),
        "median α": table["alpha"].median(),
        "median σ": table["sigma"].median(),
        "θ covered": covers.pop("theta"),
        "others covered": np.mean(list(covers.values())),
        "failed": (table["status"] != "ok").sum(),
    }


def main() -> None:
    n_series = int(sys.argv[1]) if len(sys.argv) > 1 else 60
    print(f"{n_series} series a row, with α = 0.3 and σ = 0.3; coverage is of 95% intervals.")
    rows = [recover(n_series, *case, seed) for seed, case in enumerate(CASES)]
    print(pd.DataFrame(rows).round(2).to_string(index=False))


if __name__ == "__main__":
    main()
