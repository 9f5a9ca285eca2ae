"""How often each estimator misses the truth with no flag. Each row is written to docs/calibration.md as it ends."""

import argparse
import importlib
import pkgutil
import time
from pathlib import Path

from benchmarks.calibration.cases import COLUMNS, Case, table_row

PAGE = Path(__file__).parents[2] / "docs" / "calibration.md"


def all_cases() -> list[Case]:
    names = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])]
    modules = [importlib.import_module(f"benchmarks.calibration.{name}") for name in names if name[0] != "_"]
    return [case for module in modules for case in getattr(module, "CASES", [])]


def as_line(cells: list[str]) -> str:
    return f"| {' | '.join(cells)} |"


def write_row(cells: list[str], cases: list[Case], page: Path = PAGE) -> None:
    """Other rows stay as they are, in the order of ``cases``. One whose case is gone is dropped."""
    before, header, rest = page.read_text(encoding="utf-8").partition(as_line(COLUMNS) + "\n")
    table, _, after = rest.partition("\n\n")
    rule, *lines = table.splitlines()
    rows = {": ".join(line[2:].split(" | ")[:2]): line for line in [*lines, as_line(cells)]}
    table = "\n".join([rule, *(rows[case.name] for case in cases if case.name in rows)])
    page.write_text(f"{before}{header}{table}\n\n{after}", encoding="utf-8")


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.calibration", description=__doc__)
    parser.add_argument("words", nargs="*", help="run the rows whose 'estimator: data' holds any of these")
    parser.add_argument("--runs", type=int, help="instead of each row's own number")
    parser.add_argument("--list", action="store_true", help="only name the rows")
    parser.add_argument("--dry", action="store_true", help="print the rows, and leave the page alone")
    options = parser.parse_args()
    cases = all_cases()
    chosen = [case for case in cases if any(word in case.name for word in options.words or [""])]
    if not chosen:
        parser.error("no row has such a name; see --list")
    for case in chosen:
        if options.list:
            print(f"{case.name} ({case.runs} runs)")
            continue
        began = time.process_time()
        cells = table_row(case, options.runs)
        print(f"{as_line(cells)} {time.process_time() - began:.0f} s", flush=True)
        if not options.dry:
            write_row(cells, all_cases())


if __name__ == "__main__":
    main()
