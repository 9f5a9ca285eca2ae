"""Do the pooled intervals hold when the series of a source share their good and bad years?

400 Gompertz series (θ = 0) of 25 years, counted exactly, come from 30 sources. The five largest give about
60% of them, as in the GPDD. Within a source, 70% of the noise variance is shared.
"""

import numpy as np
import pandas as pd

import ecofit

SERIES, YEARS, SOURCES, SHARED, RUNS = 400, 25, 30, 0.7, 60


def census(seed: int) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    sizes = 1 / np.arange(1, SOURCES + 1)
    source = rng.choice(SOURCES, SERIES, p=sizes / sizes.sum())
    alpha, states = rng.uniform(0.2, 0.9, SERIES), [np.zeros(SERIES)]
    for _ in range(50 + YEARS):
        common, own = rng.standard_normal(SOURCES)[source], rng.standard_normal(SERIES)
        states.append((1 - alpha) * states[-1] + 0.4 * (np.sqrt(SHARED) * common + np.sqrt(1 - SHARED) * own))
    time, series = np.indices((YEARS, SERIES)).reshape(2, -1)
    abundance = np.exp(states[-YEARS:]).ravel()
    return pd.DataFrame({"series": series, "time": time, "abundance": abundance, "source": source[series]})


for label, cluster in (("Resampling sources", "source"), ("Taking series as independent", None)):
    fits = (
        ecofit.pool_growth(census(run), clusters=cluster, observation_error=False, seed=run)
        for run in range(RUNS)
    )
    covered = sum(fit.params.at["theta", "lower"] <= 0 <= fit.params.at["theta", "upper"] for fit in fits)
    print(f"{label}: the 95% interval covered the truth in {covered} of {RUNS} runs")
