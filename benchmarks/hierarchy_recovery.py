"""How well the hierarchy recovers known parameters: python benchmarks/hierarchy_recovery.py [RUNS].

Each run draws the mean θ, the two SDs, four groups' means and their series' θ afresh, and simulates 120 series
of 12 to 40 counts whose α and noise vary.
"""

import sys
import warnings
from typing import Any

import numpy as np
import pandas as pd

import ecofit

GROUPS, SERIES = 4, 120
CASES = {
    "exact counts": (0.0, False),
    "half the noise from counting": (0.5, True),
    "same, ignored": (0.5, False),
}


def recover(seed: int, share: float, observation_error: bool) -> dict[str, Any]:
    rng = np.random.default_rng([seed, 1])
    truth = {
        "theta": rng.uniform(-0.5, 1),
        "theta_sd": rng.uniform(0, 0.6),
        "theta_group_sd": rng.uniform(0, 0.8),
    }
    means = rng.normal(truth["theta"], truth["theta_group_sd"], GROUPS)
    group = np.arange(SERIES) % GROUPS
    theta, noise = rng.normal(means[group], truth["theta_sd"]), rng.lognormal(np.log(0.45), 0.3, SERIES)
    data = ecofit.simulate_censuses(
        SERIES,
        length=rng.integers(12, 41, SERIES),
        theta=theta,
        alpha=rng.uniform(0.2, 0.9, SERIES),
        sigma=noise * np.sqrt(1 - share),
        tau=noise * np.sqrt(share),
        seed=seed,
    )
    data["group"] = group[data["series"] - 1]
    fit = ecofit.sample_growth_hierarchy(
        data, group="group", observation_error=observation_error, draws=500, tune=500, chains=2, seed=seed
    )
    groups, table = fit.groups.iloc[1:], fit.table
    covered = {name: fit.params["lower"][name] <= x <= fit.params["upper"][name] for name, x in truth.items()}
    return covered | {
        "groups": ((groups["theta_lower"] <= means) & (means <= groups["theta_upper"])).mean(),
        "series": ((table["theta_lower"] <= theta) & (theta <= table["theta_upper"])).mean(),
        "estimate × truth": groups["theta"].to_numpy() @ means,
        "truth²": means @ means,
        "squared error": np.mean((groups["theta"] - means) ** 2),
        "divergences": fit.diagnostics.divergences,
    }


def main() -> None:
    runs = int(sys.argv[1]) if len(sys.argv) > 1 else 20
    warnings.simplefilter("ignore", ecofit.DataWarning)
    rows = {}
    for case, options in CASES.items():
        found = pd.DataFrame([recover(seed, *options) for seed in range(runs)])
        row = found.iloc[:, :5].mean()
        row["slope"] = found["estimate × truth"].sum() / found["truth²"].sum()
        row["RMS error"], row["divergences"] = (
            found["squared error"].mean() ** 0.5,
            found["divergences"].sum(),
        )
        rows[case] = row
    print(
        f"{runs} runs a row. Coverage of 95% intervals, then the groups' estimated means against the true ones."
    )
    print(pd.DataFrame(rows).T.round(2).to_string())


if __name__ == "__main__":
    main()
