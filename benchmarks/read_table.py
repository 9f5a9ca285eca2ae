"""Does reading take time and memory in proportion to the rows, and how does it compare with pandas?

Each measurement runs in a fresh process, so that its peak memory is its own. Times are CPU times.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
from timing import print_ratio

ROWS = (1_000_000, 5_000_000)
YEARS = 50

MEASURE = """
import json, re, sys, time
import pandas as pd
from ecofit import read_table
from ecofit.load.census.reading import read_censuses

def peak():
    return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) / 1000

path, before, began = sys.argv[1], peak(), time.process_time()
{work}
print(json.dumps([time.process_time() - began, peak() - before]))
"""


def write_counts(folder: Path, rows: int) -> tuple[Path, Path]:
    """A clean file, and the same with a title, semicolons, decimal commas and a comment among the rows."""
    names = pd.Categorical.from_codes(np.arange(rows) // YEARS, [f"site {n}" for n in range(rows // YEARS)])
    density = np.random.default_rng(1).lognormal(5, 1, rows).round(4)
    table = pa.table({"site": pa.array(names), "year": 1970 + np.arange(rows) % YEARS, "density": density})
    clean, untidy = folder / f"clean{rows}.csv", folder / f"untidy{rows}.csv"
    pyarrow.csv.write_csv(table, clean)
    text = clean.read_bytes().translate(bytes.maketrans(b",.", b";,"), b'"')
    untidy.write_bytes(b"Counts\n\n" + text.replace(b"\nsite 9;", b"\n# moved\nsite 9;", 1))
    return clean, untidy


def measure(work: str, path: Path) -> tuple[float, float]:
    """CPU seconds, and megabytes of peak memory above that of the imports, in the quickest of three runs."""
    command = [sys.executable, "-c", MEASURE.format(work=work), path]
    return min(tuple(json.loads(subprocess.check_output(command))) for _ in range(3))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        clean, untidy = zip(*(write_counts(Path(folder), rows) for rows in ROWS), strict=True)
        cases = {
            "clean file": ("read_table(path)", clean),
            "untidy file": ("read_table(path)", untidy),
            "clean file to censuses": ("read_censuses(read_table(path))", clean),
        }
        seconds = {}
        for name, (work, paths) in cases.items():
            small, large = (measure(work, path) for path in paths)
            seconds[name] = large[0]
            print(
                f"{name}, {ROWS[1]:,} rows ({paths[1].stat().st_size / 1e6:.0f} MB): {large[0]:.1f} s, "
                f"{large[1]:.0f} MB; {ROWS[1] // ROWS[0]} times the rows took {large[0] / small[0]:.1f} times "
                f"the time and {large[1] / small[1]:.1f} times the memory"
            )
        peer, _ = measure("pd.read_csv(path)", clean[1])
        print_ratio("clean file against pandas.read_csv, which checks nothing", seconds["clean file"], peer)


if __name__ == "__main__":
    main()
