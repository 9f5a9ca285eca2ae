"""Timing shared by the benchmarks. Each prints ratios to a peer that was measured in the same run."""

import time
from collections.abc import Callable


def best_time(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest wall time in seconds, which is the one least disturbed by other programs."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def print_ratio(what: str, ours: float, peer: float, target: float | None = None) -> None:
    aim = "" if target is None else f" (target {target:g}: {'met' if peer / ours >= target else 'MISSED'})"
    print(f"{what}: ecofit {ours:.4g} s, peer {peer:.4g} s, {peer / ours:.1f} times as fast{aim}")
