"""What ``ecofit inspect`` says of a file. Each command that it offers was first tried in a light form."""

from __future__ import annotations

import shlex
import textwrap
import warnings
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

import ecofit
from ecofit.cli.reading import InputFile
from ecofit.core.columns import UNSETTLED, column_list, columns_named
from ecofit.core.summary import Summary
from ecofit.core.text import counted, printable
from ecofit.errors import DataWarning, EcofitError, InputError
from ecofit.load.census.assembly import assemble
from ecofit.load.census.reading import arrange_with_step
from ecofit.load.census.seasons import SEVERAL_VISITS
from ecofit.load.columns.community_layout import as_list, community_layout, lists_species
from ecofit.load.columns.roles import Reading, UndecidedError, find_abundance, find_quantity, species_claim
from ecofit.load.community.table import read_community
from ecofit.load.curves.reading import read_curves

_MOST_COLUMNS = 25
_MOST_QUESTIONS = 3
_MOST_READINGS = 3
_ENOUGH_TO_POOL = 10
_KINDS = {"i": "whole numbers", "u": "whole numbers", "f": "numbers", "M": "dates", "m": "durations"}

# Sentences on what was read, and the words of each command with the options that it needs.
Found = tuple[list[str], list[tuple[str, dict[str, Any]]]]
Reader = Callable[[Any, dict[str, Any]], Found]


def inspection(given: InputFile) -> str:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        source, table = given.file, given.read(plates=True)
        reading = _flags({name.replace("_", "-"): value for name, value in given.told.items()})
        lines = [printable(f"{source}: a plate reader's export")]
        readers: dict[str, Reader] = {"growth curves": _curves}
        if isinstance(table, pd.DataFrame):
            lines = [_columns(table, source)]
            readers |= {
                "counts over time": _censuses,
                "a community": _community,
                "measurements": _measurements,
            }
        sections = {
            title: list(_section(reader, table, {}, f"{shlex.quote(source)} {reading}".strip()))
            for title, reader in readers.items()
        }
    suited = {title: part for title, part in sections.items() if any(" ecofit " in line for line in part)}
    # Any block of numbers could be a matrix, so without names of species that reading gives way.
    specific = suited.keys() & {"growth curves", "measurements"}
    if (
        len(suited) > 1
        and (specific or _questions(suited.get("a community", [])))
        and not _names_species(table)
    ):
        suited.pop("a community", None)
    for title, part in (suited or sections).items():
        lines += ["", f"As {title}", *part] * bool(part)
    if said := dict.fromkeys(str(one.message) for one in caught if one.category is DataWarning):
        lines += ["", "Warnings", *(line for text in said for line in _wrapped(text, 1))]
    return "\n".join(lines + ["", "No command suits the file as it stands."] * (not suited))


def _questions(section: list[str]) -> bool:
    return any(line.startswith("  If ") and line.endswith(":") for line in section)


def _names_species(table: Any) -> bool:
    return any(species_claim(table, name) for name in table.columns)


def _columns(table: pd.DataFrame, source: str) -> str:
    doubts = table.attrs.get(UNSETTLED, {})
    rows = [
        (name, _KINDS.get(column.dtype.kind, "text"), column.nunique(), int(column.isna().sum()))
        for name, column in table.iloc[:, :_MOST_COLUMNS].items()
    ]
    parts: list[Any] = [pd.DataFrame(rows, columns=["column", "holds", "distinct", "blank"])]
    parts += [f"… and {counted(table.shape[1] - len(rows), 'more column')}."] * (table.shape[1] > len(rows))
    title = f"{source}: {counted(len(table), 'row')} of {counted(table.shape[1], 'column')}"
    return Summary(title, parts + list(doubts.values())[:_MOST_QUESTIONS]).text(())


def _section(
    reader: Reader, table: Any, options: dict[str, Any], source: str, depth: int = 1
) -> Iterator[str]:
    """What a reader finds or, where it is in doubt, what it finds under each reading."""
    try:
        sentences, commands = reader(table, options)
    except InputError as error:
        readings = getattr(error, "readings", ())[:_MOST_READINGS] * (depth <= _MOST_QUESTIONS)
        yield from _wrapped(str(error).partition(" Choose (")[0], depth)
        for one in readings:
            more = one.options | {
                "exclude": as_list(options.get("exclude")) + as_list(one.options.get("exclude"))
            }
            part = list(_section(reader, table, options | more, source, depth + 1))
            if any(" ecofit " in line for line in part):
                yield from [*_wrapped(f"If {one.meaning}:", depth), *part]
        return
    yield from _wrapped(" ".join(sentences), depth)
    for words, needed in commands:
        yield printable(f"{'  ' * depth}  ecofit {words} {source} {_flags(needed)}".rstrip())


def _censuses(table: pd.DataFrame, options: dict[str, Any]) -> Found:
    roles = {"series": options.get("by"), "time": options.get("time"), "abundance": options.get("abundance")}
    try:
        long, step = arrange_with_step(table, options.get("step"), **roles)
    except UndecidedError as error:
        if len(error.readings) > 1 and "abundance" in error.readings[0].options:
            every = Reading("each is a series", {"abundance": "*"})
            error.readings = (every, *error.readings)
        raise
    censuses = assemble(
        long, step=step, repeats=options.get("repeats", "error"), logged=None, whole_steps=False
    )
    problems = [problem for problem in censuses.problems if problem]
    if 2 * len(problems) > len(censuses) and long.layout:
        yearly = Reading("a year's visits are one census", {"step": "1 year", "repeats": "mean"})
        if problems[0] == SEVERAL_VISITS:
            raise UndecidedError(problems[0], yearly)
        if apart := long.separators():
            readings = [Reading("they are different populations", {"by": long.layout.by + apart})]
            visits = (
                columns_named(table[apart], ["visit", "survey", "observer", "replicate", "rep", "date"])
                == apart
            )
            raise UndecidedError(
                problems[0], *readings, *[Reading("they are visits", {"repeats": "mean"})] * visits
            )
    if len(problems) == len(censuses):
        raise InputError(f"{' '.join(censuses.notes)} {problems[0]}")
    pairs, intervals = (np.diff(censuses._transitions(bridged=bridged).offsets) for bridged in (False, True))
    longest = censuses[int(intervals.argmax())]
    sentences = [*censuses.notes, f"{counted(len(censuses), 'series', 'series')}, with"]
    sentences += [f"{counted(censuses.time.size, 'count')}; time step {longest.step_text}."]
    left_out = {
        "missing value": int(censuses.about["n_missing"].sum()),
        "zero": int((censuses.abundance == 0).sum()),
        "uneven interval": int(intervals.sum() - pairs.sum()),
    }
    if left := [counted(count, noun) for noun, count in left_out.items() if count]:
        sentences.append(f"Left out by default: {', '.join(left)}.")
    sentences += [
        f"{counted(len(problems), 'series', 'series')} cannot be used: {text}" for text in problems[:1]
    ]
    sentences += (
        [f"Not used: {column_list(long.layout.unused)}."] if long.layout and long.layout.unused else []
    )
    commands: list[tuple[str, dict[str, Any]]] = []
    flow: dict[str, Any] = {"dynamics": "continuous"} if 3 * pairs.sum() < 2 * intervals.sum() else {}
    if _works(ecofit.fit_growth, longest, model=ecofit.GrowthModel(**flow)):
        commands.append(("fit growth", options | flow))
        commands += [("project", options | flow)] * (len(censuses) == 1)
        pooling = {"series" if name == "by" else name: value for name, value in options.items()}
        commands += [("pool", pooling)] * bool((pairs >= _ENOUGH_TO_POOL).sum() >= _ENOUGH_TO_POOL)
    return sentences, commands


def _curves(table: Any, options: dict[str, Any]) -> Found:
    """Only cultures that grow from a small start, timed in something less than years."""
    keywords = {"series" if name == "by" else name: value for name, value in options.items() if value}
    curves = read_curves(table, **keywords)
    own = [slice(*ends) for ends in pairwise(curves.starts) if ends[1] > ends[0]]
    rising = [rows for rows in own if curves.value[rows][-3:].mean() > 1.5 * curves.value[rows][:2].mean()]
    yearly = curves.time_unit == "years" or 1500 <= curves.time.min() <= 2200
    if isinstance(table, pd.DataFrame) and (yearly or 3 * len(rising) < len(own)):
        return [], []
    size = f"{counted(len(curves), 'curve')}, with {counted(curves.value.size, 'reading')}."
    fits = (_works(ecofit.fit_growth_curve, curves.value[rows], curves.time[rows]) for rows in rising[:3])
    return [*curves.notes, size], [("fit curve", options)] * any(fits)


def _community(table: pd.DataFrame, options: dict[str, Any]) -> Found:
    pooled = {name: value for name, value in options.items() if name not in ("plot", "time", "repeats")}
    columns = {name: value for name, value in options.items() if name not in ("repeats", "blanks")}
    layout = community_layout(table, **columns)
    unset = dict.fromkeys(("abundance", "species", "exclude"))
    listed = not layout.time and lists_species(layout, **unset | options)
    found = read_community(table, **options | ({"repeats": "sum"} if listed else {}))
    (samples, species), plots = found.abundance.shape, len(found.plots)
    size = f"{counted(species, 'species', 'species')} in {counted(samples, 'sample')} of {counted(plots, 'plot')}."
    sentences = [*found.notes, size, *(flag.message for flag in found.flags)]
    if layout.unused and "not used" not in found.notes[0]:
        sentences.append(f"Not used: {column_list(layout.unused)}.")
    commands: list[tuple[str, dict[str, Any]]] = []
    for model in ["lognormal"] if (found.abundance.data % 1).any() else ["poisson-lognormal", "log-series"]:
        if (species > 1 or listed) and (fits := _works(ecofit.fit_sad, table, model=model, **pooled)):
            commands.append(("fit sad", pooled | ({} if model == "poisson-lognormal" else {"model": model})))
            if listed:
                return [*fits[0].notes], commands
            break
    if _works(ecofit.fit_taylor, table, simulations=0, **options):
        commands.append(("fit taylor", options))
    resampled = species * plots > 1 and np.bincount(found.sample_plot).max() > 2
    if resampled and _works(ecofit.temporal_stability, table, bootstrap=0, workers=1, **options):
        commands.append(("fit stability", options))
    commands += [("compare", options)] * (species > 1 and ("fit taylor", options) in commands)
    return sentences, commands


def _measurements(table: pd.DataFrame, _: dict[str, Any]) -> Found:
    roles = ("production", "biomass", "mass", "abundance", "lower", "upper")
    production, biomass, mass, abundance, lower, upper = (find_quantity(table, role) for role in roles)
    if lower and upper:
        abundance = str(find_abundance(table, [lower, upper])[0])
    trials: list[tuple[str, Any, dict[str, Any]]] = [
        ("fit power-law", ecofit.fit_power_law, {"x": biomass, "y": production}),
        ("fit size-density", ecofit.fit_size_density, {"mass": mass, "density": abundance}),
        (
            "fit size-spectrum",
            ecofit.fit_size_spectrum,
            {"lower": lower, "upper": upper, "abundance": abundance},
        ),
        ("fit size-spectrum", ecofit.fit_size_spectrum, {"mass": mass, "abundance": abundance}),
    ]
    if not abundance and not biomass:
        trials.append(("fit size-spectrum", ecofit.fit_size_spectrum, {"mass": mass}))
    commands = [
        (words, columns)
        for words, fit, columns in trials
        if all(columns.values()) and _works(fit, **{role: table[name] for role, name in columns.items()})
    ]
    # These find their own columns.
    designs: dict[str, Any] = {
        "fit density": ecofit.fit_density_response,
        "fit harvest": ecofit.fit_surplus_production,
    }
    commands += [(words, {}) for words, fit in designs.items() if _works(fit, table)]
    return ["By the names of the columns."] * bool(commands), commands


def _works(fit: Callable[..., Any], *data: Any, **options: Any) -> Any:
    try:
        return [fit(*data, **options)]
    except EcofitError:
        return []


def _flags(options: dict[str, Any]) -> str:
    return Reading("", {name: value for name, value in options.items() if value is not None}).flags()


def _wrapped(text: str, depth: int) -> list[str]:
    indent = "  " * depth
    return textwrap.wrap(
        printable(text), 100, initial_indent=indent, subsequent_indent=indent, break_on_hyphens=False
    )
