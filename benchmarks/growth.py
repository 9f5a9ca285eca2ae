"""The Sibly set through fit_growth_many, with intervals, against a loop of curve_fit without them."""

import warnings

import numpy as np
from scipy.optimize import OptimizeWarning, curve_fit
from timing import best_time, print_ratio

import ecofit


def curve(x: np.ndarray, theta: float, alpha: float, log_k: float) -> np.ndarray:
    return -alpha / theta * np.expm1(theta * (x - log_k))


def peer_loglik(x: np.ndarray, growth: np.ndarray) -> float:
    try:
        found, _ = curve_fit(curve, x, growth, p0=(0.5, 0.5, x.mean()))
    except RuntimeError:
        return -np.inf
    return -x.size / 2 * (np.log(2 * np.pi * np.mean((growth - curve(x, *found)) ** 2)) + 1)


data = ecofit.load_gpdd("sibly")
fitted = ecofit.fit_growth_many(data).table.query("status == 'ok'").set_index("series")
# The peer is handed its transitions ready made, while ecofit starts from the table.
transitions = []
for _, rows in data[data["series"].isin(fitted.index) & (data["abundance"] > 0)].groupby("series"):
    x, linked = np.log(rows["abundance"].to_numpy()), np.diff(rows["time"]) == 1
    transitions.append((x[:-1][linked], np.diff(x)[linked]))

warnings.simplefilter("ignore", (OptimizeWarning, RuntimeWarning))
peer = best_time(lambda: [peer_loglik(*pair) for pair in transitions])
for workers in (1, 2):
    ours = best_time(lambda workers=workers: ecofit.fit_growth_many(data, workers=workers), 20)
    print_ratio(f"{len(fitted):,} series on {workers} thread(s)", ours, peer, 25)
shortfall = fitted["loglik"].to_numpy() - [peer_loglik(*pair) for pair in transitions]
print(
    f"curve_fit fails, or ends over 0.01 below the maximum, in {np.mean(~(shortfall <= 0.01)):.1%} of series."
)
print(f"It ends over 0.01 above ecofit in {np.sum(shortfall < -0.01)}; it alone may leave |θ| ≤ 31.6.")
