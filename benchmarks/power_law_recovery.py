"""How often 95% intervals hold the true exponent, in simulated studies. Takes a few minutes."""

import numpy as np
import pandas as pd

import ecofit

TRUTH = 0.75
LINES, POSTERIORS = 4000, 100
rng = np.random.default_rng(1)


def report(name: str, found: np.ndarray, truth: float, note: str = "") -> None:
    estimate, lower, upper = found.T
    covered = np.mean((lower < truth) & (truth < upper))
    print(
        f"{name:52} truth {truth:.2f}  mean {estimate.mean():.3f}  covered {covered:6.1%}  {note}", flush=True
    )


def lines() -> None:
    """Studies of 90 points, at 30 sites."""
    site = np.arange(LINES * 90) // 3
    x, first, second = rng.normal(0, 0.5, (3, len(site)))
    site_x, site_noise = rng.normal(0, 0.5, (2, site[-1] + 1))[:, site]
    clustered = site_x, TRUTH * site_x + 0.3 * site_noise + 0.2 * second
    uneven = x, TRUTH * x + x * second
    cases = {
        "least squares": (x, TRUTH * x + 0.4 * second, {}),
        "standardised major axis": (x + 0.4 * first, TRUTH * (x + 0.4 * second), {"method": "sma"}),
        "major axis": (x + 0.4 * first, TRUTH * x + 0.4 * second, {"method": "ma"}),
        "unequal scatter, plain": (*uneven, {}),
        "unequal scatter, robust": (*uneven, {"robust": True}),
        "shared sites, plain": (*clustered, {}),
        "shared sites, cluster-robust": (*clustered, {"clusters": "site"}),
    }
    for name, (xs, ys, options) in cases.items():
        rows = pd.DataFrame({"x": xs, "y": ys, "site": site, "study": site // 30})
        fits = ecofit.fit_power_law_many(rows, x="x", y="y", by="study", logged="log10", **options)
        report(name, fits.table[["exponent", "exponent_lower", "exponent_upper"]].to_numpy(), TRUTH)


def posteriors(name: str, groups: int, x_error: float, truths: dict[str, float]) -> None:
    """Studies of 120 points, in groups whose centres follow a slope of 1.2."""
    fits = []
    for seed in range(POSTERIORS):
        group, within = np.arange(120) % groups, rng.normal(0, 0.5, 120)
        centres, slopes = rng.normal(0, 1, groups), rng.normal(TRUTH, 0.15 * (groups > 1), groups)
        y = rng.normal(rng.normal(1.2 * centres, 0.2)[group] + slopes[group] * within, 0.15)
        x = rng.normal(centres[group] + within, x_error)
        labels = group if groups > 1 else None
        sampler = {"draws": 500, "tune": 500, "chains": 2, "seed": seed}
        fits.append(ecofit.sample_power_law(x, y, labels, x_error=x_error, logged="log10", **sampler))
    diverged = f"{sum(fit.diagnostics.divergences > 0 for fit in fits)} of {POSTERIORS} fits diverged"
    for parameter, truth in truths.items():
        report(f"{name}: {parameter}", np.array([fit.params.loc[parameter] for fit in fits]), truth, diverged)
    report(f"{name}: one least-squares line", np.array([fit.least_squares.iloc[0] for fit in fits]), TRUTH)


if __name__ == "__main__":
    lines()
    pooled = {"exponent": TRUTH, "exponent_sd": 0.15, "exponent_between": 1.2}
    posteriors("error of 0.2 in x", 1, 0.2, {"exponent": TRUTH})
    posteriors("10 groups", 10, 0, pooled)
    posteriors("10 groups, error of 0.15", 10, 0.15, pooled)
