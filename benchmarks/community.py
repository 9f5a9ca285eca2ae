"""Community verdicts and trajectories against scipy.integrate.solve_ivp, and memory at S = 2,000."""

import functools
import resource
import sys
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.integrate import solve_ivp
from threadpoolctl import threadpool_limits
from timing import best_time, print_ratio

from ecofit.theory import Community, Growth, find_equilibrium, random_community, simulate_community

Floats = NDArray[np.float64]
K = 0.75
FLOOR = 0.03
TIMES = np.linspace(0, 1000, 201)
# The targets are set against solve_ivp's default. LSODA, which a careful user might choose, is shown too.
PEER_METHODS = ("RK45", "LSODA")


def peer_verdict(matrix: Floats, start: Floats, method: str) -> bool:
    run = solve_ivp(lambda _, b: b**K - b * (matrix @ b), (0, 1000), start, method, rtol=1e-6, atol=1e-9)
    b = run.y[:, -1]
    jacobian = np.diag(K * b ** (K - 1) - matrix @ b) - b[:, None] * matrix
    return bool(np.linalg.eigvals(jacobian).real.max() < 0)


def peer_trajectory(matrix: Floats, start: Floats, method: str, tolerance: float) -> Floats:
    """Stop at each extinction, drop the species and start again."""

    def rarest(_: float, b: Floats, __: Floats) -> float:
        return float(b.min() - FLOOR)

    def rates(_: float, b: Floats, block: Floats) -> Floats:
        return np.abs(b) ** K - b * (block @ b)

    vars(rarest).update(terminal=True, direction=-1)
    rows = np.zeros((TIMES.size, start.size))
    alive = np.flatnonzero(start >= FLOOR)
    t, state, filled = 0.0, start[alive], 0
    while True:
        options = {"events": rarest, "rtol": tolerance, "atol": tolerance * FLOOR}
        block = matrix[np.ix_(alive, alive)]
        run = solve_ivp(rates, (t, TIMES[-1]), state, method, TIMES[filled:], args=(block,), **options)
        if len(run.t):
            rows[filled : filled + len(run.t), alive] = run.y.T
            filled += len(run.t)
        if run.status != 1:
            return rows
        t, state = run.t_events[0][0], run.y_events[0][0]
        alive, state = np.delete(alive, state.argmin()), np.delete(state, state.argmin())


def each(work: Callable[..., object], cases: list[tuple[Community, Floats]]) -> Callable[[], list]:
    return lambda: [work(community, start) for community, start in cases]


def verdicts(S: int, count: int, target: float) -> None:
    rng = np.random.default_rng(S)
    cases = [
        (random_community(Growth.sublinear(), S=S, mu=0.01, sigma=0.005, seed=seed), rng.uniform(2, 10, S))
        for seed in range(count)
    ]
    ours = each(lambda community, _: find_equilibrium(community).stable, cases)
    found = ours()
    seconds = {}
    for method in PEER_METHODS:
        peer = each(lambda community, start, m=method: peer_verdict(community.interactions, start, m), cases)
        assert peer() == found
        seconds[method] = best_time(peer) / count
    fastest = min(seconds, key=seconds.__getitem__)
    for method in PEER_METHODS:
        label = f"Verdict, S = {S}, against {method}"
        print_ratio(label, best_time(ours, 5) / count, seconds[method], target if method == "RK45" else None)
    with_spectrum = each(lambda community, _: find_equilibrium(community).lambda_max, cases)
    print_ratio(
        f"The same with every eigenvalue, against {fastest}",
        best_time(with_spectrum) / count,
        seconds[fastest],
    )


def trajectories(S: int, count: int) -> None:
    rng = np.random.default_rng(S)
    draw = functools.partial(random_community, Growth.sublinear(), S=S, mu=0.2, sigma=0.1, floor=FLOOR)
    cases = [(draw(seed=seed), rng.uniform(0, 1, S)) for seed in range(count)]
    exact = np.array([peer_trajectory(case.interactions, start, "DOP853", 1e-12) for case, start in cases])

    def error(work: Callable[[], list]) -> float:
        return float((np.abs(np.array(work()) - exact) / np.maximum(exact, FLOOR)).max())

    ours = each(
        lambda community, start: simulate_community(community, time=TIMES, start=start).abundance, cases
    )
    our_error = error(ours)
    for method in PEER_METHODS:
        # The peer gets the tightest tolerance at which it is still no more accurate than ecofit.
        peers = [
            each(
                lambda case, start, m=method, t=10.0**-digits: peer_trajectory(
                    case.interactions, start, m, t
                ),
                cases,
            )
            for digits in range(11, 3, -1)
        ]
        peer = next(peer for peer in peers if error(peer) >= our_error)
        label = f"Trajectory with a floor, S = {S}, against {method} (errors {our_error:.0e} and {error(peer):.0e})"
        print_ratio(
            label, best_time(ours, 5) / count, best_time(peer) / count, 5 if method == "RK45" else None
        )


def memory() -> None:
    community = random_community(Growth.sublinear(), S=2000, mu=0.01, sigma=0.005, floor=0.01, seed=1)
    found = find_equilibrium(community)
    start = np.random.default_rng(1).uniform(0, 1, 2000)
    run = simulate_community(community, time=1000, start=start)
    print(f"S = 2,000: {found.outcome}, λ_max = {found.lambda_max:.3f}; trajectory {run.outcome}")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e9 if sys.platform == "darwin" else 1e9 / 1024
    )
    print(f"Peak memory of this whole process: {peak:.2f} GB (target 1: {'met' if peak < 1 else 'MISSED'})")


if __name__ == "__main__":
    with threadpool_limits(1):
        verdicts(100, 10, target=10)
        verdicts(500, 2, target=5)
        trajectories(50, 4)
        trajectories(100, 4)
        memory()
