"""The script behind docs/calibration.md."""

from types import SimpleNamespace

import pandas as pd

import ecofit
from benchmarks.calibration.__main__ import PAGE, all_cases, as_line, write_row
from benchmarks.calibration.cases import COLUMNS, Case, table_row


def test_misses_count_against_a_row_unless_they_are_flagged():
    runs = iter([(0, ()), (5, ()), (5, ("open_interval",)), (5, ("curved",)), None])

    def fit(_):
        if (run := next(runs)) is None:
            raise ecofit.InputError("No.")
        params = pd.DataFrame({"estimate": run[0], "lower": run[0] - 1, "upper": run[0] + 1}, ["a"])
        return SimpleNamespace(params=params, flags=run[1])

    cells = table_row(Case("one", "two", lambda rng: (None, {"a": 0}), fit, right=True, runs=5))
    assert cells[2:7] == ["right", "5", "60%", "**40%**", "**40%** `curved`"]


def test_a_row_is_rewritten_in_its_place(tmp_path):
    page, cases = tmp_path / "page.md", [Case("fit", name, None, None) for name in "abc"]
    start = f"Before\n\n{as_line(COLUMNS)}\n|---|\n"
    page.write_text(
        f"{start}| fit | c | 1 |\n| fit | gone | 1 |\n| fit | a | 1 |\n\nAfter\n", encoding="utf-8"
    )
    for name in "ba":
        write_row(["fit", name, "2"], cases, page)
    assert (
        page.read_text(encoding="utf-8")
        == f"{start}| fit | a | 2 |\n| fit | b | 2 |\n| fit | c | 1 |\n\nAfter\n"
    )


def test_every_row_of_the_page_has_one_case():
    names = [case.name for case in all_cases()]
    lines = [
        line
        for line in PAGE.read_text(encoding="utf-8").splitlines()
        if line.count(" | ") == len(COLUMNS) - 1
    ]
    rows = {": ".join(line[2:].split(" | ")[:2]) for line in lines[1:]}
    assert rows and rows <= set(names) and len(set(names)) == len(names)
