"""Finding the column that plays each role, from names and contents together. Every reader shares this."""

from __future__ import annotations

import re
import shlex
import unicodedata
from collections.abc import Hashable
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ecofit.core.columns import column_list, columns_named, row_name
from ecofit.core.text import listed
from ecofit.errors import InputError
from ecofit.load.columns import names as usual
from ecofit.load.columns.contents import (
    LATIN_ENDING,
    MAY_NUMBER,
    SPECIES,
    column_of,
    distinct,
    has_repeats,
    holds_years,
    is_latin,
    is_running_number,
    looks,
    mostly_numbers,
    numbering,
    rough_numbers,
    share_matching,
)
from ecofit.load.columns.names import is_like, is_named, kind_of_name, words_of
from ecofit.load.warn import warn

_PLAINLY_ABUNDANCE = ["abundance", "count", "counts", "density", "biomass"]
_ESTIMATE = r"estimate|index|nhat|cpue|mean( (count|density|abundance|number|cpue).*)?"
_LATIN_GENUS = re.compile(f"[A-Z]{LATIN_ENDING.pattern}")
_MOST_READINGS = 6
_MOST_SEPARATORS = 12


class Reading(NamedTuple):
    """One way to read a table, and the options that select it."""

    meaning: str
    options: dict[str, Any]

    def flags(self) -> str:
        return " ".join(
            f"--{option} {shlex.quote(str(value))}"
            for option, values in self.options.items()
            for value in (values if isinstance(values, list) else [values])
        )


class UndecidedError(InputError):
    """The evidence is weak or divided. ``readings`` are those that it allows."""

    def __init__(self, message: str, *readings: Reading) -> None:
        super().__init__(message)
        self.readings = readings[:_MOST_READINGS]


def stop(doubt: str, *readings: Reading) -> UndecidedError:
    keywords = listed(dict.fromkeys(f"{option}=" for one in readings for option in one.options))
    lines = [f"  {one.flags()}  if {one.meaning}" for one in readings[:_MOST_READINGS]]
    return UndecidedError("\n".join([f"{doubt} Choose ({keywords} in Python):", *lines]), *readings)


def each_as(role: str, found: list[Hashable]) -> list[Reading]:
    return [Reading(f"{str(name)!r} is the {role}", {role: name}) for name in found]


def undecided(role: str, found: list[Hashable], data: pd.DataFrame, every: str = "") -> InputError:
    """The error that asks which column plays ``role``, which is also the option's name.

    ``every`` adds the caller's own way of naming all the columns at once.
    """
    doubt = f"Which column holds the {role}? " + (
        f"It could be any of {column_list(found)}."
        if found
        else f"The columns are {column_list(data.columns)}."
    )
    several = f" For a table with one column a species, give each of them{every}." * bool(found and every)
    return UndecidedError(
        f"{doubt} Name it with --{role} ({role}= in Python).{several}", *each_as(role, found)
    )


def of_kind(names: Any, *kinds: str) -> list[Hashable]:
    return [name for name in names if kind_of_name(str(name)) in kinds]


def without(names: Any, unwanted: Any) -> list[Hashable]:
    unwanted = set(unwanted)
    return [name for name in names if name not in unwanted]


def is_time_index(index: pd.Index) -> bool:
    return str(index.name).lower() in usual.ANY_TIME_NAME or isinstance(
        index, pd.DatetimeIndex | pd.PeriodIndex
    )


def usual_time(data: pd.DataFrame) -> list[Hashable]:
    """The columns with the best claim to hold the time. More than one is the user's to settle."""
    loose = of_kind(data.columns, "time")
    years = [
        name for name in loose if {"year", "yr"} & set(words_of(name)) and holds_years(column_of(data, name))
    ]
    for names in usual.TIME_NAMES:
        found = [name for name in columns_named(data, names) if not _is_time_of_day(data, name)]
        # Beside Summer and Night, Winter and Day head samples.
        if found and columns_named(data, ["summer", "night"]) and _is_list_of_species(data):
            found = without(found, columns_named(data, ["winter", "day"]))
        if found:
            within_year = columns_named(data[found], ["day", "week", "month"])
            return years if within_year and years and distinct(data, years) > 1 else found
    return [name for name, dtype in data.dtypes.items() if dtype.kind == "M"] or years


def likely_time(data: pd.DataFrame) -> list[Hashable]:
    """Where no column has a usual name: one that runs like years, or is named like ``hours`` or ``Time_s``.

    The last may be a sample's effort, so the caller should know that the table needs a time.
    """
    free = without(data.columns, columns_named(data, usual.ANY_ABUNDANCE_NAME + usual.ANY_LABEL_NAME))
    years = [name for name in free if holds_years(column_of(data, name))]
    # Counts too may lie near 2,000, but scattered.
    dense = [
        name for name in years if max(3, (data[name].max() - data[name].min()) / 2) <= data[name].nunique()
    ]
    named = [name for name in of_kind(data.columns, "time") if distinct(data, [name]) > 1]
    first = [name for name in years if name == data.columns[0]]
    return first if first and first[0] in dense else named or dense or first


def finer_time(data: pd.DataFrame, time: list[Hashable], by: list[Hashable]) -> list[Hashable]:
    """Where years repeat within a series, a date column or a month column settles the order."""
    return next(iter(finer_times(data, time, by)), time)


def finer_times(data: pd.DataFrame, time: list[Hashable], by: list[Hashable]) -> list[list[Hashable]]:
    if not (len(time) == 1 and (columns_named(data[time], usual.YEAR_NAMES) or holds_years(data[time[0]]))):
        return []
    dates, months = columns_named(data, usual.DATE_NAMES), columns_named(data, ["month"])
    options = [[name] for name in dates]
    if months:
        options += [time + months[:1], time + months[:1] + columns_named(data, ["day"])[:1]]
    parts = ["season"] + ["week", *usual.DAY_OF_YEAR_NAMES] * (not months)
    options += [[*time, name] for name in without(columns_named(data, parts), time)]
    options = options if options and has_repeats(data, by + time) else []
    return [finer for finer in options if not has_repeats(data, by + finer)]


def find_abundance(data: pd.DataFrame, taken: list[Hashable], *, every: str = "") -> list[Hashable]:
    """The one column with a usual name for abundance, or else the only other column of numbers."""
    found = named_abundance(data, number_columns(data, taken))
    # One that is empty or full of words gives the error that says so.
    found = found or without(columns_named(data, _PLAINLY_ABUNDANCE), taken)
    found = found or _without_context(counted_columns(data, taken))
    if len(found) != 1:
        raise undecided("abundance", found, data, every)
    return found


def named_abundance(data: pd.DataFrame, numbers: list[Hashable]) -> list[Hashable]:
    ranked = [[name for name in numbers if is_named(name, names)] for names in usual.ABUNDANCE_NAMES]
    if len(numbers) > 1:
        vague = columns_named(data[numbers], ["n", "number", "index"])
        running = [name for name in vague if is_running_number(rough_numbers(data, [name])[:, 0])]
        ranked = [without(names, running) for names in ranked]
    found: list[Hashable] = next(filter(None, ranked), [])
    if found and found == columns_named(data, ["n"]):
        # Beside an estimate, n is as likely to be its sample size.
        return found + [name for name in numbers if is_like(name, _ESTIMATE)]
    return found


def _without_context(names: list[Hashable]) -> list[Hashable]:
    """The one that is left, if the others are standard errors, effort or the weather."""
    rest = [name for name in without(names, of_kind(names, "setting")) if not is_like(name, usual.SPREAD)]
    return rest if len(rest) == 1 else names


def number_columns(data: pd.DataFrame, taken: list[Hashable]) -> list[Hashable]:
    """Columns of numbers, apart from those ``taken`` and the row numbers that R and pandas write."""
    return [name for name in without(data.columns, [*taken, "Unnamed: 0"]) if mostly_numbers(data, name)]


def counted_columns(data: pd.DataFrame, taken: list[Hashable]) -> list[Hashable]:
    """Columns of numbers that are not named like a label, a time or a record's number."""
    labels = columns_named(data, usual.ANY_LABEL_NAME + usual.ANY_TIME_NAME)
    codes = [name for name in of_kind(data.columns, "identifier", "species") if "Unnamed" not in str(name)]
    found = number_columns(data, taken + labels + codes)
    return [name for name in found if not numbers_rows(data, name)] or found


def numbers_rows(data: pd.DataFrame, name: Hashable) -> bool:
    """For names that could mean anything. R calls its row numbers X, but x may be a species."""
    if not is_named(name, ("n", "number", "x", "no", "nr", "index")):
        return False
    values = rough_numbers(data, [name])[:, 0]
    if is_named(name, ("n", "number")):
        return name == data.columns[0] and is_running_number(values)
    if name == "x":
        return numbering(values) >= MAY_NUMBER
    unique = np.unique(values).size == values.size > 2
    leads = name == data.columns[0] and name in ("No", "No.", "Nr", "Nr.", "nr") and data.shape[1] > 3
    return bool(unique and (leads or np.ptp(values) == values.size - 1)) or numbering(values) >= 4


def find_quantity(data: pd.DataFrame, role: str) -> str | None:
    """The one column of numbers with a usual name for a role in ``QUANTITY_NAMES``, if there is just one."""
    found = number_columns(data[columns_named(data, usual.QUANTITY_NAMES[role])], [])
    return str(found[0]) if len(found) == 1 else None


def find_role(data: pd.DataFrame, role: str) -> Hashable:
    """The column of time, or of a role in ``QUANTITY_NAMES``, that the caller cannot do without."""
    timed = role == "time" and (usual_time(data) or likely_time(data))
    found = timed or columns_named(data, usual.QUANTITY_NAMES.get(role, ()))
    if len(found) != 1:
        raise undecided(role, found, data)
    return found[0]


def species_claim(data: pd.DataFrame, name: Hashable) -> int:
    """3 for a name that means species, 2 for a taxon or a code, 1 for lesser signs, and 0 for none."""
    if is_named(name, usual.SPECIES_NAMES):
        return 3
    if is_named(name, usual.TAXON_NAMES | usual.OTU_NAMES) or kind_of_name(str(name)) == "species":
        return 2
    if column_of(data, name).dtype.kind != "O" or is_named(name, usual.PLOT_NAMES):
        return 0
    named = is_named(name, usual.GENUS_NAMES) or "species" in words_of(name)
    # R's melt and pivot_longer put a matrix's headers there.
    if is_named(name, ("variable", "name")) and columns_named(data, ["value"]):
        named = named or has_repeats(data, [name])
    return int((named and not mostly_numbers(data, name)) or looks(_labels(data, name)) == SPECIES)


def find_species(data: pd.DataFrame, taken: list[Hashable]) -> list[Hashable]:
    """The column that names the species, or those of genus and epithet."""
    claims = {name: claim for name in without(data.columns, taken) if (claim := species_claim(data, name))}
    claims = {name: claim for name, claim in claims.items() if not _is_wider_group(data, name, taken)}
    if not claims:
        return []
    latin = {name: is_latin(_labels(data, name)) for name in claims}
    size = {name: data[name].nunique() for name in claims}
    best, *others = sorted(
        claims, key=lambda name: (not size[name], -claims[name], not latin[name], -size[name])
    )
    genus = [name for name in others if is_named(name, usual.GENUS_NAMES)]
    epithets = not latin[best] and share_matching(LATIN_ENDING, _labels(data, best)) > 0.5
    finer = [name for name in without(others, genus) if size[name] > size[best] and _within(data, name, best)]
    # A few spellings more do not outweigh the name "species".
    if finer and not latin[best] and (claims[best] < 3 or epithets or size[finer[0]] > 1.2 * size[best]):
        if latin[finer[0]] or claims[best] <= claims[finer[0]]:
            return finer[:1]
        if not genus:
            raise undecided("species", [best, finer[0]], data)
    if genus and not latin[best] and distinct(data, [genus[0], best]) > distinct(data, [best]):
        return [genus[0], best]
    rivals = [name for name in without(others, genus) if claims[name] == claims[best] and size[name]]
    if rivals := [
        name for name in rivals if not _within(data, best, name) or (latin[name] and name in finer)
    ]:
        raise undecided("species", [best, *rivals], data)
    _check_unnamed_rivals(data, best, without(data.columns, [*taken, *claims]), epithets=epithets)
    return [best]


def _is_wider_group(data: pd.DataFrame, name: Hashable, taken: list[Hashable]) -> bool:
    """Whether it is named like a family or a guild, and another column of names divides it."""
    if not usual.RANK_WORDS & set(words_of(name)):
        return False
    places = columns_named(data, usual.PLACE_NAMES)
    free = of_kind(without(data.columns, taken + places), "", "species")
    return any(
        data[name].nunique() < data[other].nunique() < len(data) + (not places) and _within(data, other, name)
        for other in free
        if data[other].dtype.kind == "O" and data[other].notna().all()
    )


def _is_list_of_species(data: pd.DataFrame) -> bool:
    return any(data[name].is_unique for name in columns_named(data, usual.SPECIES_NAMES | usual.TAXON_NAMES))


def _check_unnamed_rivals(
    data: pd.DataFrame, best: Hashable, free: list[Hashable], *, epithets: bool
) -> None:
    """A column of unknown name may hold the genus of an epithet, or the species within a taxon."""
    wide = is_named(best, ("taxon", "taxa")) and not is_latin(_labels(data, best))
    places = columns_named(data, [*usual.PLACE_NAMES, *usual.ANY_TIME_NAME])
    if not (epithets or wide) or not has_repeats(data, [best, *places]):
        return
    for name in of_kind(without(free, places), "") + columns_named(data[free], ["code"]):
        if data[name].dtype.kind != "O" or distinct(data, [name, best]) == distinct(data, [best]):
            continue
        if epithets and share_matching(_LATIN_GENUS, _labels(data, name)) > 0.5:
            joined = Reading(f"{str(name)!r} is the genus", {"species": [name, best]})
            doubt = f"Rows that share their {str(best)!r} differ in {str(name)!r}."
            raise stop(doubt, joined, *each_as("species", [best]))
        if wide and _within(data, name, best):
            raise undecided("species", [name, best], data)


def species_labels(data: pd.DataFrame, columns: list[Hashable]) -> pd.Series:
    """Each row's species. The parts of a name in several columns are joined."""
    if len(columns) == 1:
        return data[columns[0]]
    codes = data.groupby(columns, dropna=False, sort=False, observed=True).ngroup().to_numpy()
    parts = data[columns].drop_duplicates().itertuples(index=False)
    names = [" ".join(str(part) for part in row if pd.notna(part)) or None for row in parts]
    return pd.Series(
        pd.Series(names, dtype=object).to_numpy()[codes], data.index, name=" ".join(map(str, columns))
    )


def find_plots(data: pd.DataFrame, taken: list[Hashable], within: list[Hashable]) -> list[Hashable]:
    """The fewest columns that tell plots apart. ``within`` tells the rows of one plot apart."""
    usable = [name for name in without(data.columns, taken) if data[name].notna().any()]
    places = columns_named(data[usable], usual.PLOT_NAMES)
    by = [name for one in usual.PLOT_NAMES for name in places if is_named(name, (one,))]
    design = columns_named(data[usable], usual.DESIGN_NAMES)
    whole = [name for name in usable if data[name].notna().all()]
    texts = [name for name in whole if data[name].dtype.kind in "OU"]
    texts += without(of_kind(whole, "identifier"), [*texts, "Unnamed: 0"])
    if not by and not within:
        return [name for name in design + texts if data[name].is_unique][:1]
    if has_repeats(data, by + within):
        # A column that numbers the rows, or holds remarks, would hide true repeats.
        options = [[name] for name in design + texts * (not by)] + [design] * bool(design)
        recurring = [extra for extra in options if not within or 2 * distinct(data, by + extra) <= len(data)]
        by += next((extra for extra in recurring if not has_repeats(data, by + extra + within)), [])
    return fewest(data, by)


def fewest(data: pd.DataFrame, columns: list[Hashable]) -> list[Hashable]:
    """Without those that tell no more rows apart than the rest do."""
    for name in list(columns):
        rest = without(columns, [name])
        if rest and distinct(data, rest) == distinct(data, columns):
            columns = rest
    return columns


def separating(data: pd.DataFrame, key: list[Hashable], taken: list[Hashable]) -> list[Hashable]:
    """The fewest columns of recurring labels, such as a treatment, under which ``key`` no longer repeats."""
    if not has_repeats(data, key):
        return []
    sizes = {
        name: distinct(data, [name])
        for name in without(data.columns, key + taken)
        if data[name].notna().all()
    }
    labels = sorted((name for name in sizes if 1 < sizes[name] <= len(data) / 2), key=sizes.__getitem__)
    labels = labels[:_MOST_SEPARATORS]
    if has_repeats(data, key + labels):
        return []
    options = (list(some) for count in (1, 2) for some in combinations(labels, count))
    return next((some for some in options if not has_repeats(data, key + some)), labels)


def _labels(data: pd.DataFrame, name: Hashable) -> Any:
    return data[name].dropna().unique()


def _within(data: pd.DataFrame, finer: Hashable, wider: Hashable) -> bool:
    pairs = data[[finer, wider]].dropna().drop_duplicates()
    return bool(pairs[finer].is_unique)


def warn_of_lookalike_labels(data: pd.DataFrame, columns: list[Hashable]) -> None:
    """North and north, or a name with a stray full stop, are separate groups, and seldom meant to be."""
    for name in columns:
        seen: dict[str, str] = {}
        for label in data[name].dropna().unique() if data[name].dtype.kind == "O" else ():
            if not isinstance(label, str):
                continue
            folded = re.sub(r"[\s_]+", " ", unicodedata.normalize("NFKC", label)).strip(" .,").casefold()
            if seen.setdefault(folded, label) != label:
                one, other = (
                    f"{text!r} ({row_name(data, data[name].isin([text]).argmax())})"
                    for text in (seen[folded], label)
                )
                warn(
                    f"In column {str(name)!r}, {one} and {other} were kept apart. If they are one, spell them alike."
                )
                break


def _is_time_of_day(data: pd.DataFrame, name: Hashable) -> bool:
    """A "time" of 06:30, 630 or dawn is not the time of the census."""
    column = column_of(data, name).dropna()
    calendars = [other for other in columns_named(data, usual.YEAR_NAMES + usual.DATE_NAMES) if other != name]
    beside_calendar = bool(calendars) and name in columns_named(data, ["time"])
    if column.dtype.kind in "iuf" and beside_calendar:
        if data[calendars[0]].dtype.kind not in "iufM":
            return True
        # A true time runs forward with the years.
        pairs = data[[calendars[0], name]].head(10_000).dropna().sort_values([calendars[0], name])
        return not pairs[name].is_monotonic_increasing or (
            pairs[name].nunique() < pairs[calendars[0]].nunique()
        )
    if column.dtype.kind != "O":
        return False
    texts = column.head(20).astype(str)
    clock = texts.str.match(r"\d\d?:\d\d").all()
    return bool((clock and calendars) or (beside_calendar and not texts.str.contains(r"\d{4}").any()))
