"""From the curves that were read to a row for each, in chunks of like size."""

from __future__ import annotations

import functools
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ecofit.core.checks import check_choice
from ecofit.core.columns import group_rows
from ecofit.core.parallel import map_chunks
from ecofit.core.text import counted, number
from ecofit.errors import ConvergenceError, InputError
from ecofit.fit.growth.designs import findings
from ecofit.fit.growth.designs.curve_choices import TERMS, CurveOptions, Variants
from ecofit.fit.growth.designs.curve_screening import blank_of, screen, side_by_side
from ecofit.fit.growth.designs.flags import MESSAGES
from ecofit.fit.growth.likelihoods.curve import Readings
from ecofit.fit.growth.results.model_and_rows import LIMIT_ENDS
from ecofit.load.curves.records import Curves

DERIVED = ("max_rate", "doubling_time", "plateau", "area")
MOST_READINGS = 20_000
# A reading is wild if it lies so many times further from the median than any other.
_WILD = 5
# Readings in a chunk, with intervals and without.
_CHUNK = {True: 6000, False: 40_000}


class Plate(NamedTuple):
    """Screened ``readings``, each with the ``row`` of ``labels`` that it is fitted in."""

    readings: pd.DataFrame
    labels: pd.DataFrame
    is_blank: Any
    notes: tuple[str, ...]
    blank: float | None
    uneven_blanks: bool

    def only(self, row: int) -> Plate:
        readings = self.readings[self.readings["row"] == row].assign(row=0)
        return self._replace(readings=readings, labels=self.labels.iloc[[row]], is_blank=self.is_blank[[row]])


def plate_of(curves: Curves, together: list[str] | None) -> Plate:
    """Curves that share their values in the columns ``together`` are one row, without the blanks."""
    readings, is_blank, notes = screen(curves), curves.is_blank, curves.notes
    readings["overflow"] = curves.overflow[readings["curve"]] > 0
    of_blank = is_blank[readings["curve"]]
    blank = blank_of(readings[of_blank]) if of_blank.any() else (None, False)
    if together is None:
        rows, labels = np.arange(len(curves)), curves.labels.reset_index(drop=True)
        named = labels[list(curves.names)]
        series = named.iloc[:, 0] if named.shape[1] == 1 else named.astype(str).agg(" / ".join, axis=1)
        labels = labels.drop(columns="series") if curves.names == ("series",) else labels
        labels = labels.rename(columns={"series": "by_series"})
        labels.insert(0, "series", series)
    else:
        kept = ~is_blank & curves.labels[together].notna().all(axis=1).to_numpy()
        notes += (
            f"Left out, having no treatment: {counted(int((~kept & ~is_blank).sum()), 'curve')}.",
        ) * bool((~kept & ~is_blank).any())
        rows = np.full(len(curves), -1)
        rows[kept], labels = group_rows(curves.labels[kept], together)
        labels = labels.assign(**{together[0]: labels["series"]}) if len(together) == 1 else labels
        is_blank = np.zeros(len(labels), bool)
    readings["row"] = rows[readings.pop("curve")]
    readings = readings[readings["row"] >= 0].sort_values("row", kind="stable", ignore_index=True)
    return Plate(readings, labels, is_blank, notes, *blank)


def fit_plate(
    plate: Plate, options: CurveOptions, decline: str, *, profile: bool = False, **batch: Any
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame | None]:
    """Each row's cells; the readings with their fits; and a single curve's ``profile`` of θ."""
    readings = plate.readings.reset_index(drop=True)
    used, raised, problem = _usable(plate, options, check_choice("decline", decline, ("drop", "keep")))
    row, size = readings["row"].to_numpy(), len(plate.labels)
    n = np.bincount(row[used], minlength=size)
    chunks = _chunks(np.flatnonzero(problem == ""), n, options)
    members = [np.flatnonzero(used & np.isin(row, chunk)) for chunk in chunks]
    arranged = [
        side_by_side(readings.iloc[own], chunk.searchsorted(row[own]))
        for own, chunk in zip(members, chunks, strict=True)
    ]
    tasks = [(tuple(side), tuple(options), profile) for side, _ in arranged]
    found = map_chunks(_fit_chunk, tasks, label="Fitting curves", **batch)
    expected = np.full(row.size, np.nan)
    for own, (_, places), outcome in zip(members, arranged, found, strict=True):
        expected[own] = outcome["expected"][places]
    parts = [outcome["table"].set_axis(chunk) for outcome, chunk in zip(found, chunks, strict=True)]
    cells = (pd.concat(parts) if parts else pd.DataFrame(columns=["problem", "flags"])).reindex(range(size))
    problem = np.where(problem == "", cells.pop("problem"), problem)
    cells = _in_order(cells, problem, n, raised, options)
    cells["reason"] = _reasons(problem, readings, used, options)
    fitted = (problem == "")[row]
    readings = readings.rename(columns={"track": "replicate"})
    readings = readings.assign(fitted=np.where(fitted, expected, np.nan), used=used & fitted)
    return cells, readings, found[0].get("profile") if found else None


def _usable(plate: Plate, options: CurveOptions, decline: str) -> tuple[Any, dict[str, Any], Any]:
    """The readings to fit; and for each row its flags, and the code of any problem that prevents a fit."""
    readings = plate.readings
    row, flat, declining = (readings[name].to_numpy() for name in ("row", "flat", "declining"))
    not_positive = (readings["value"].to_numpy() <= 0) & (options.error == "lognormal")
    used = ~(flat | (declining & (decline == "drop")) | not_positive | plate.is_blank[row])

    def count(marked: Any) -> Any:
        return np.bincount(row[marked], minlength=len(plate.labels))

    n, total = count(used), count(slice(None))
    times = count(np.flatnonzero(used)[~readings.loc[used, ["row", "time"]].duplicated()])
    raised = {
        "decline_left_out" if decline == "drop" else "decline_kept": count(declining) > 0,
        "not_positive": count(not_positive & ~flat) > 0,
        "overflow": count(readings["overflow"].to_numpy()) > 0,
        "replicate_left_out": count(flat) > 0,
        "uneven_blanks": plate.uneven_blanks,
    }
    problems = {
        "blank": plate.is_blank,
        "empty": total == 0,
        "no_growth": (count(flat) == total) & (total >= options.fewest),
        "few": (times < options.fewest - 1) | (n < options.fewest),
        "many": n > MOST_READINGS,
    }
    return used, raised, np.select(list(problems.values()), list(problems), "").astype(object)


def _in_order(
    cells: pd.DataFrame, problem: Any, n: Any, raised: dict[str, Any], options: CurveOptions
) -> pd.DataFrame:
    """The count and the status, the estimates, the rest, and the flags. Rows with a problem are emptied."""
    fitted = problem == ""
    both = zip(findings.flag_cells(raised, len(cells)), cells.pop("flags").fillna(""), strict=True)
    flags = [";".join(filter(None, pair)) for pair in both]
    names = [*options.model._parameters, "N0", *TERMS, "sigma", *DERIVED]
    leading = [name + end for name in names for end in LIMIT_ENDS]
    cells = cells.reindex(columns=[*leading, *cells.columns.difference([*leading, "n"], sort=False)])
    head = {"n": n * fitted, "status": np.select([fitted, problem == "blank"], ["ok", "blank"], "failed")}
    cells = pd.concat([pd.DataFrame(head), cells[fitted].reindex(cells.index).infer_objects()], axis=1)
    return cells.assign(flags=np.where(fitted, flags, np.where(problem == "no_growth", "no_growth", "")))


def _reasons(problem: Any, readings: pd.DataFrame, used: Any, options: CurveOptions) -> list[str]:
    """Each row's problem in words, with the choice that may have caused it."""
    words = {
        "blank": "It is a blank.",
        "empty": "All its readings are missing, or beyond the instrument's range.",
        "no_growth": MESSAGES["no_growth"],
        "few": f"The model needs {options.fewest} usable readings, at different times. Choose a simpler law.",
        "many": f"The limit is {MOST_READINGS:,} readings in one fit. Thin or average them.",
        "undefined": findings.UNDEFINED,
    }
    reasons = [words.get(own, own) for own in problem]
    dropped = readings["declining"] & ~used
    for row in readings.loc[dropped, "row"].unique():
        if problem[row] == "few":
            reasons[row] += (
                " Those after the peak were left out; --decline keep (decline= in Python) keeps them."
            )
    unseen = used & (problem == "no_growth")[readings["row"]]
    rows, time, value = (readings[name].to_numpy()[unseen] for name in ("row", "time", "value"))
    for row in np.unique(rows):
        reasons[row] += _what_hides_growth(time[rows == row], value[rows == row], options.given)
    return reasons


def _what_hides_growth(time: Any, value: Any, given: dict[str, float]) -> str:
    """For readings that seemed to rise, though their fit does not."""
    distances = np.abs(value - np.median(value))
    if distances.max() > _WILD * np.sort(distances)[-2]:
        return (
            f" One reading, {value[distances.argmax()]:g}, lies far from the rest; if it marks a missing value, say "
            "so with --missing (missing= in read_table)."
        )
    if (below := int((value <= given["blank"]).sum())) >= value.size / 3:
        return (
            f" {below:,} of {value.size:,} are at or below the blank, {number(given['blank'], 4)}; check --blank "
            "(blank= in Python) and any blank wells."
        )
    if np.ptp(time) <= given["lag"]:
        return f" They end within the lag given, {given['lag']:g}; check its units."
    return ""


def _chunks(rows: Any, n: Any, options: CurveOptions) -> list[Any]:
    """Curves go together if they can bear the same terms, and are of about one length."""
    affordable = functools.cache(
        options.affordable if options.intervals or options.optional else lambda _: ()
    )
    kinds = np.array(
        [3 * int(np.log2(max(count, 8))) + len(affordable(count)) for count in n[rows].tolist()], dtype=int
    )
    groups = [rows[kinds == kind] for kind in np.unique(kinds)]
    return [
        chunk
        for group in groups
        for chunk in np.array_split(
            group, min(-(-n[group].sum() // _CHUNK[bool(options.intervals or options.thetas)]), group.size)
        )
    ]


def _fit_chunk(parts: tuple[Any, ...], options: tuple[Any, ...], profile: bool) -> dict[str, Any]:
    """A curve that stops its chunk is found by halving it."""
    readings = Readings(*parts)
    try:
        fits = Variants(readings, CurveOptions(*options))
        table = fits.table(in_full=profile)
        return {"table": table, "expected": fits.expected, "profile": fits.profile() if profile else None}
    except (InputError, ConvergenceError) as error:
        if (size := readings.used.shape[1]) == 1:
            return {
                "table": pd.DataFrame({"problem": [str(error)], "flags": ""}),
                "expected": readings.value * np.nan,
            }
    halves = [
        _fit_chunk(readings.take(half), options, profile) for half in np.array_split(np.arange(size), 2)
    ]
    table = pd.concat([half["table"] for half in halves], ignore_index=True)
    return {"table": table, "expected": np.hstack([half["expected"] for half in halves])}
