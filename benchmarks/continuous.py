"""One series in continuous time: recovery from a fine Euler simulation, and speed against the discrete state-space fit.

python benchmarks/continuous.py [SERIES]
"""

import sys
import time

import numpy as np
import pandas as pd

import ecofit

FLOW, SIGMA, STEPS = ecofit.GrowthModel(dynamics="continuous"), 0.3, 400


def censuses(count: int, length: int, theta: float, alpha: float, first: float) -> np.ndarray:
    rng, x, rows = np.random.default_rng(1), np.full(count, np.log(first)), []
    for _ in range(length):
        rows.append(np.exp(x))
        for _ in range(STEPS):
            x = (
                x
                - alpha * np.expm1(theta * x) / theta / STEPS
                + SIGMA / STEPS**0.5 * rng.standard_normal(count)
            )
    return np.transpose(rows)


def recover(count: int, theta: float, alpha: float) -> dict[str, float]:
    row = {"θ": theta, "α": alpha}
    for name, model in (("flow", FLOW), ("map", "theta-logistic")):
        each = censuses(count, 30, theta, alpha, first=0.01)
        found = pd.DataFrame([ecofit.fit_growth(counts, model=model).params.loc["theta"] for counts in each])
        row[f"{name}: median θ"] = found["estimate"].median()
        row[f"{name}: covered"] = ((found["lower"] <= theta) & (theta <= found["upper"])).mean()
    return row


count = int(sys.argv[1]) if len(sys.argv) > 1 else 40
print(f"{count} series of 30 exact counts a row, from K/100, with σ = {SIGMA}:")
rows = [recover(count, theta, alpha) for theta in (1, -0.25) for alpha in (0.3, 1.5)]
print(pd.DataFrame(rows).round(2).to_string(index=False))

seconds = np.zeros(2)
for counts in censuses(10, 30, 1, 0.7, first=1):
    for place, options in enumerate(({"model": FLOW}, {"observation_error": True})):
        began = time.process_time()
        ecofit.fit_growth(counts, **options)
        seconds[place] += time.process_time() - began
ratio = seconds[0] / seconds[1]
print(f"Near K, a continuous fit takes {ratio:.1f} times as long as a discrete state-space fit (target 3).")
