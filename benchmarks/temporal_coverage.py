"""How often the 95% intervals of temporal_stability hold the truth, in simulated communities of five species."""

import numpy as np
import pandas as pd
from scipy import signal

import ecofit

PLOTS, SPECIES = 500, 5
MEASURES = ["stability", "species_stability", "total", "summed_variance", "summed_covariance"]
MEASURES += ["synchrony", "variance_ratio"]
MEANS = 100 * 0.7 ** np.arange(SPECIES)
CORRELATION = 0.8 * np.eye(SPECIES) + 0.2

# Each case has its years, the SD of ln abundance, the autocorrelation, the yearly trend and the options.
CASES = {
    "mild, 12 years": (12, 0.2, 0.0, 0.0, {}),
    "mild, 25 years": (25, 0.2, 0.0, 0.0, {}),
    "skewed, 12 years": (12, 0.7, 0.0, 0.0, {}),
    "skewed, 25 years": (25, 0.7, 0.0, 0.0, {}),
    "trend, 12 years, detrended": (12, 0.2, 0.0, 0.03, {"detrend": True}),
    "autocorrelated, 50 years": (50, 0.2, 0.6, 0.0, {}),
    "autocorrelated, 50 years, block 5": (50, 0.2, 0.6, 0.0, {"block": 5}),
}


def truth(sd: float) -> pd.Series:
    """The measures of a lognormal community, from its exact covariances."""
    covariance = np.outer(MEANS, MEANS) * np.expm1(sd**2 * CORRELATION)
    deviations, variance, summed = np.sqrt(covariance.diagonal()), covariance.sum(), covariance.trace()
    values = [MEANS.sum() / np.sqrt(variance), (MEANS / deviations).mean(), MEANS.sum(), summed]
    values += [variance - summed, variance / deviations.sum() ** 2, variance / summed]
    return pd.Series(values, MEASURES)


def simulate(years: int, sd: float, memory: float, trend: float, rng: np.random.Generator) -> pd.DataFrame:
    draws = rng.multivariate_normal(np.zeros(SPECIES), CORRELATION, (PLOTS, years + 30))
    noise = signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], draws, axis=1)[:, 30:]
    drift = trend * (np.arange(years) - (years - 1) / 2)
    abundance = MEANS * (np.exp(sd * noise - sd**2 / 2) + drift[:, None])
    index = pd.MultiIndex.from_product([range(PLOTS), 2000 + np.arange(years)], names=["plot", "year"])
    return pd.DataFrame(abundance.reshape(-1, SPECIES), index, list("abcde")).reset_index()


def main() -> None:
    rng, rows = np.random.default_rng(1), {}
    for case, (years, sd, memory, trend, options) in CASES.items():
        table = ecofit.temporal_stability(simulate(years, sd, memory, trend, rng), seed=1, **options).table
        true = truth(sd)
        rows[case] = {
            name: ((table[f"{name}_lower"] <= value) & (value <= table[f"{name}_upper"])).mean()
            for name, value in true.items()
        }
        rows[case]["bias of stability"] = table["stability"].mean() / true["stability"] - 1
    print(f"Per cent of {PLOTS} plots a case:")
    print((100 * pd.DataFrame(rows).T).round().astype(int).to_string())


if __name__ == "__main__":
    main()
