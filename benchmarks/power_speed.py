"""The short cuts of ``growth_power``, against the long way: python benchmarks/power_speed.py

For a map, the compiled scan against the same law as a formula. For a flow, the closed form against ``fit_growth``.
"""

import time
from typing import Any

import numpy as np

import ecofit
from ecofit.fit.growth.engines.maximum.scan import rss_factor
from ecofit.fit.growth.futures.power.simulated_studies import profile_ratios
from ecofit.fit.growth.likelihoods.regression import Regression
from ecofit.fit.growth.model.dynamics import Dynamics

DESIGN: dict[str, Any] = {
    "sigma": 0.2,
    "transitions": [10, 30, 100],
    "depths": [1, 0.1],
    "seed": 1,
    "workers": 1,
}
FORMULA = {"model": "a/p*(1 - (N/C)^p)", "parameters": {"a": 0.5, "C": 1}, "between": {"p": (1, -0.25)}}


def timed(**options: Any) -> tuple[Any, float]:
    start = time.process_time()
    return ecofit.growth_power(**DESIGN, **options).table["power"], time.process_time() - start


def check_flow(theta: float, rival: float, alpha: float, sigma: float, depth: float, n: int = 30) -> None:
    """Both test the same series, made by fine Euler steps."""
    rng, x, path = np.random.default_rng(1), np.full(1000, np.log(depth)), []
    for tick in range(200 * n + 1):
        path += [x] * (tick % 200 == 0)
        x = x - alpha * np.expm1(theta * x) / theta / 200 + rng.normal(0, sigma / 200**0.5, x.size)
    logs, model = np.column_stack(path), ecofit.GrowthModel(dynamics="continuous")
    truth = Dynamics(model, {"theta": theta, "alpha": alpha, "K": 1.0}, 0.0)
    start = time.process_time()
    ratios = profile_ratios(Regression(model, [logs[:, :-1]], np.diff(logs), {}), truth, "theta", rival)
    excluded, quick = ratios > rss_factor(np.array([n - 3]), 0.95), time.process_time() - start
    start = time.process_time()
    limits = [ecofit.fit_growth(np.exp(own), model=model).params.loc["theta"] for own in logs[:20]]
    direct = [[not own["lower"] <= value <= own["upper"] for own in limits] for value in (theta, rival)]
    slow = time.process_time() - start
    print(
        f"flow, θ {theta}, α {alpha}, σ {sigma}, from {depth} K: of 1,000 series {excluded[0].mean():.1%} exclude the "
        f"truth and {excluded[1].mean():.1%} the rival; {(excluded[:, :20] == direct).sum()} of 40 decisions are "
        f"those of fit_growth, which takes {50 * slow / quick:.0f}× as long"
    )


if __name__ == "__main__":
    _, first = timed(alpha=0.5)
    (scanned, quick), (climbed, slow) = timed(alpha=0.5), timed(**FORMULA)
    print(
        f"scan {quick:.2f} s (first call, with imports, {first:.2f} s); formula {slow:.2f} s; {slow / quick:.0f}×"
    )
    print(f"largest difference in power: {(scanned - climbed).abs().max():.3f}")
    check_flow(1, -0.25, 0.7, 0.3, 0.05)
    check_flow(-0.25, 1, 1.2, 0.4, 0.02)
    check_flow(1, -0.25, 1.5, 1.0, 1)
