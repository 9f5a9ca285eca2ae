"""Growth curves: speed against curve_fit, scaling with the size of a plate, and the search against random starts."""

import argparse
import contextlib
import time
import tracemalloc
import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import curve_fit, least_squares

import ecofit
from benchmarks.calibration.designs import curve
from benchmarks.timing import best_time, print_ratio

PLAIN: dict[str, Any] = {
    "series": "series",
    "lag": None,
    "error": "lognormal",
    "decline": "keep",
    "workers": 1,
}


def log_path(time: Any, theta: float, log_alpha: float, log_k: float, log_n0: float) -> Any:
    fading = -np.exp(log_alpha) * time
    return log_k - np.logaddexp(theta * (log_k - log_n0) + fading, np.log(1e-300 - np.expm1(fading))) / theta


def _misfit(at: Any, time: Any, logs: Any) -> Any:
    """With θ held to the range that ecofit searches."""
    return log_path(time, min(max(at[0], -31.6), 31.6), *at[1:]) - logs


def each_curve(table: pd.DataFrame) -> dict[Any, tuple[Any, Any]]:
    groups = table.query("abundance > 0").sort_values("time").groupby("series")
    return {
        name: (rows["time"].to_numpy() - rows["time"].min(), np.log(rows["abundance"].to_numpy()))
        for name, rows in groups
    }


def speed(wells: pd.DataFrame) -> None:
    curves = each_curve(wells)

    def loop() -> None:
        for times, logs in curves.values():
            with contextlib.suppress(RuntimeError):
                curve_fit(log_path, times, logs, [1, 0, logs.max(), logs[0]])

    ours = best_time(lambda: ecofit.fit_growth_curve_many(wells, intervals=False, **PLAIN))
    print_ratio(f"{len(curves):,} wells, estimates only", ours, best_time(loop), 10)


def scaling() -> None:
    rng = np.random.default_rng(0)
    drawn = [curve(rng, 300, lag=3, blank=0.09, memory=0.7)[0] for _ in range(384)]
    for plates in (1, 10):
        table = pd.DataFrame(np.tile([values for values, _ in drawn], (plates, 1)).T).add_prefix("c")
        tracemalloc.start()
        began = time.process_time()
        ecofit.fit_growth_curve_many(
            table, time=drawn[0][1], lag="fit", blank=0.09, error="normal", intervals=False, workers=1
        )
        seconds, peak = time.process_time() - began, tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"{plates} plates of 384 wells and 300 readings: {seconds:.1f} s, {peak / 1e6:.0f} MB")


def search(table: pd.DataFrame, starts: int, every: int) -> None:
    fits = ecofit.fit_growth_curve_many(table, intervals=False, **PLAIN).table.set_index("series")
    rng, curves, losses = np.random.default_rng(0), each_curve(table), []
    for name, fit in fits.query("status == 'ok'").iloc[::every].iterrows():
        (times, logs), best = curves[name], np.inf
        for noise in rng.standard_normal((starts, 3)):
            start = [
                rng.uniform(-2, 10),
                *([np.log(5 / times.max()), logs.max(), logs[0]] + noise * [1.5, 0.5, 0.3]),
            ]
            found = least_squares(_misfit, start, method="lm", max_nfev=400, args=(times, logs))
            best = min(best, 2 * found.cost)
        losses.append(fit["n"] / 2 * np.log(fit["rss"] / best))
    reasons = fits.query("status != 'ok'")["reason"].str[:40].value_counts().to_dict()
    print(
        f"{len(fits):,} curves; not fitted: {reasons}. Of {len(losses):,} checked, "
        f"{np.sum(np.array(losses) > 1e-3)} are"
    )
    print(
        f"  below the best of {starts} random starts by over 0.001 in log-likelihood, and the worst by "
        f"{max(losses):.2g}."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["speed", "scaling", "search"])
    parser.add_argument("--every", type=int, default=1, help="check only every so many curves")
    asked = parser.parse_args()
    warnings.simplefilter("ignore")
    algae = ecofit.load_dataset("chlamydomonas").query("population != 'blank'")[
        ["series", "time", "abundance"]
    ]
    if asked.part == "search":
        search(ecofit.load_dataset("microbial-curves"), 50, asked.every)
        search(algae, 50, asked.every)
    else:
        speed(algae) if asked.part == "speed" else scaling()
