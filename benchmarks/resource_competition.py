"""Lehman and Tilman's 1,200 resource-competition communities, against SciPy's solve_ivp year by year.

The peer is timed on one community of each richness in a sample, with whichever method and tolerance is
fastest while no less accurate than ecofit. Error is the largest in any year-end ln B, against a far
tighter solution.
"""

import time

import numpy as np
from scipy.integrate import solve_ivp
from timing import best_time, print_ratio

from ecofit.theory import simulate_resource_competition
from ecofit.theory.fluctuating.curve import community_stream
from ecofit.theory.fluctuating.resource import Rates, draw_community, year_end_biomass

SEED, START, COMMUNITIES = 1, 10.0, 1200
# These average 6.5 species, as the whole set does.
SAMPLE = [draw_community(n, community_stream(SEED, n, 0)) for n in (2, 5, 8, 11)]
METHODS = ("LSODA", "DOP853", "RK45")


def change(_: float, state: np.ndarray, growth: np.ndarray) -> np.ndarray:
    """The rates of ln B and of the resource, at the paper's parameters."""
    resource = state[-1]
    gain = growth * (resource / (resource + 10))
    rates = np.empty_like(state)
    rates[:-1] = gain - 0.1
    rates[-1] = 100 - resource - 2 * gain @ np.exp(state[:-1])
    return rates


def peer(optima: np.ndarray, environment: np.ndarray, method: str, tolerance: float) -> np.ndarray:
    state, record = np.append(np.full(optima.size, np.log(START)), 100.0), []
    for x in environment:
        growth = np.exp(-0.5 * (x - optima) ** 2)
        state = solve_ivp(change, (0, 1), state, method, args=(growth,), rtol=tolerance, atol=tolerance).y[
            :, -1
        ]
        record.append(state[:-1])
    return np.array(record)


def main() -> None:
    exact = [peer(*community, "DOP853", 1e-13) for community in SAMPLE]

    def error(solutions: list[np.ndarray]) -> float:
        return max(np.abs(found - true).max() for found, true in zip(solutions, exact, strict=True))

    our_error = error([np.log(year_end_biomass(*community, START, Rates())) for community in SAMPLE])
    ours = best_time(lambda: simulate_resource_competition(seed=SEED, workers=1, progress=False), 2)
    print(f"ecofit: error {our_error:.1e}")
    times = {}
    for method in METHODS:
        for tolerance in 10.0 ** np.arange(-5, -13, -1):
            began = time.perf_counter()
            with np.errstate(all="ignore"):
                found = error([peer(*community, method, tolerance) for community in SAMPLE])
            if found <= our_error:
                times[method] = (time.perf_counter() - began) * COMMUNITIES / len(SAMPLE)
                print(
                    f"{method} at tolerance {tolerance:.0e}: error {found:.1e}, {times[method]:.0f} s for all"
                )
                break
    fastest = min(times, key=times.__getitem__)
    print_ratio(
        f"{COMMUNITIES:,} communities on one core, against {fastest}", ours, times[fastest], target=20
    )


if __name__ == "__main__":
    main()
