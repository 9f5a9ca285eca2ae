"""How long is the wait for a first answer? Whole commands with a report, as in a fresh install.

Each runs in a new process with an empty Numba cache. The yardstick is the time to import pandas, scipy.stats and
seaborn, taken before and after each command. Times are CPU times. Arguments choose among the commands by name.
"""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

DATA = Path(__file__).parents[1] / "data"
GROWTH = ["growth", DATA / "simulated_counts.csv"]
# The arguments of `ecofit fit`, and the most that they may take in yardsticks.
COMMANDS = {
    "growth": (GROWTH, 3),
    "curve": (["curve", "one_curve.csv"], 3),
    "sad": (["sad", DATA / "simulated_survey.csv"], 3),
    "power-law": (["power-law", DATA / "simulated_production.csv"], 3),
    "bayes": ([*GROWTH, "--bayes"], 4),
    "observation-error": ([*GROWTH, "--observation-error"], 4),
}


def cpu_time(*arguments: object) -> float:
    """Of Python with these arguments, in a folder that holds nothing but the first well of the plate."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "one_curve.csv").write_text(first_well())
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run(
            [sys.executable, *map(str, arguments)],
            cwd=folder,
            env=os.environ | {"NUMBA_CACHE_DIR": folder},
            stdout=subprocess.DEVNULL,
            check=True,
        )
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def first_well() -> str:
    rows = [line.split(",") for line in (DATA / "simulated_plate.csv").read_text().splitlines()]
    column = next(row.index("A1") for row in rows if "A1" in row)
    return "".join(f"{row[0]},{row[column]}\n" for row in rows if len(row) > column)


def yardstick() -> float:
    return cpu_time("-c", "import pandas, scipy.stats, seaborn")


if __name__ == "__main__":
    before = yardstick()
    for name in sys.argv[1:] or COMMANDS:
        arguments, target = COMMANDS[name]
        ours, after = cpu_time("-m", "ecofit", "fit", *arguments, "--report", "report.html"), yardstick()
        imports, before = (before + after) / 2, after
        verdict = "met" if ours <= target * imports else "MISSED"
        print(f"{name}: {ours:.1f} s, {ours / imports:.1f} times the imports (target {target}: {verdict})")
