"""Power for θ by the compiled scan, against the same law as a formula: python benchmarks/power_speed.py"""

import time
from typing import Any

import ecofit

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


if __name__ == "__main__":
    _, first = timed(alpha=0.5)
    (scanned, quick), (climbed, slow) = timed(alpha=0.5), timed(**FORMULA)
    print(
        f"scan {quick:.2f} s (first call, with imports, {first:.2f} s); formula {slow:.2f} s; {slow / quick:.0f}×"
    )
    print(f"largest difference in power: {(scanned - climbed).abs().max():.3f}")
