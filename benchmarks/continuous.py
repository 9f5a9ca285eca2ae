"""One series in continuous time: speed against the discrete state-space fit."""

import time

import numpy as np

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


seconds = np.zeros(2)
for counts in censuses(10, 30, 1, 0.7, first=1):
    for place, options in enumerate(({"model": FLOW}, {"observation_error": True})):
        began = time.process_time()
        ecofit.fit_growth(counts, **options)
        seconds[place] += time.process_time() - began
ratio = seconds[0] / seconds[1]
print(f"Near K, a continuous fit takes {ratio:.1f} times as long as a discrete state-space fit (target 3).")
