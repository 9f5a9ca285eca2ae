"""The layout of a table of species in samples."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.checks import check_choice
from ecofit.core.columns import Columns, check_table, column_list, columns_named, find_columns
from ecofit.core.flags import Flag
from ecofit.errors import InputError
from ecofit.load.arguments import with_index_columns
from ecofit.load.columns import names as usual
from ecofit.load.columns import roles
from ecofit.load.columns.contents import (
    MAY_NUMBER,
    PLACES,
    SERIAL,
    SPECIES,
    distinct,
    has_repeats,
    holds_years,
    is_running_number,
    looks,
    mostly_numbers,
    numbered_alike,
    numbering,
    rough_numbers,
    unevenness,
)
from ecofit.load.columns.layout import (
    COLUMNS,
    INDIVIDUALS,
    LAYOUTS,
    LONG,
    ROWS,
    TIMES,
    Names,
    find_time,
    times_across,
    with_time_index,
)
from ecofit.load.columns.layout import Layout as Layout
from ecofit.load.columns.names import PLACE_NAMES, is_named
from ecofit.load.columns.roles import Reading, each_as, of_kind, stop, undecided, without
from ecofit.load.columns.screening import named_otherwise, screen, summaries, unlike_samples
from ecofit.load.columns.sources import Source, known_source
from ecofit.load.community.flags import spelling

_AS_INDIVIDUALS = Reading("each row is one individual", {"layout": INDIVIDUALS})
_AS_ROWS = Reading("each row is a species, and each column a sample", {"layout": ROWS})
_AS_COLUMNS = Reading("each column is a species", {"layout": COLUMNS})
_NAMES_RECUR = "No column is plainly the species, though names recur."
_ROW_LABEL = "row label"
# These head a column of species as often as one of samples.
_ANY_CORNER = r"|unnamed \d+|id|code|key|row ?names"
# A difference in ``unevenness`` that chance seldom makes.
_CLEARLY = 0.25
_SPECIES = usual.SPECIES_NAMES | usual.TAXON_NAMES | usual.OTU_NAMES
_AMOUNTS = usual.AMOUNT_NAMES | usual.COUNT_NAMES


def community_layout(
    data: pd.DataFrame,
    *,
    layout: str | None = None,
    plot: Columns | None = None,
    time: Columns | None = None,
    species: Columns | None = None,
    abundance: str | None = None,
    ignore: Sequence[Hashable] = (),
    exclude: Columns | None = None,
) -> Layout:
    """Species in samples. ``ignore`` names columns that hold no abundance, and ``exclude`` unwanted species."""
    form = "" if layout is None else check_choice("layout", layout, LAYOUTS)
    data, source = known_source(with_time_index(with_index_columns(check_table(data)), time))
    by, when, names, counts = (find_columns(data, given) for given in (plot, time, species, abundance))
    taken = by + when + names + counts
    if len(set(taken)) < len(taken):
        raise InputError("Plot, time, species and abundance must each have a column of their own.")
    if counts and form not in ("", LONG):
        raise InputError(
            f"The layout {form!r} has no one column of abundance. Leave out one of the two options."
        )
    if form == COLUMNS or (
        not form and not counts and len(names) > 1 and roles.number_columns(data[names], [])
    ):
        form, names, counts = COLUMNS, [], names
    across = times_across(data, taken) if form in ("", TIMES) and not when and not counts else []
    if len(across) >= 3 or form == TIMES:
        form, counts = TIMES, across or roles.counted_columns(data, [*taken, *ignore])
    elif time is None and form != ROWS:
        when = find_time(data, source, taken)
    found = Layout(data, form, by, when, counts, names, source)
    unwanted = as_list(exclude)
    spelt = set(map(spelling, unwanted))
    unwanted += [name for name in data.columns if spelt and spelling(name) in spelt]
    if species is None and form != COLUMNS:
        found = _with_species(found, [*ignore, *unwanted])
    if time is None and not when and form not in (ROWS, TIMES):
        found = _with_likely_time(found)
    if not found.values and form != INDIVIDUALS:
        found = _with_values(found, [*ignore], unwanted)
    elif not form:
        found = replace(found, form=LONG if found.species else COLUMNS)
    if form in (LONG, INDIVIDUALS, ROWS) and not found.species:
        raise undecided("species", [], found.data)
    if plot is None and found.form != ROWS:
        found = replace(found, by=_plots(found))
    if time is None and found.form != INDIVIDUALS and not source.occurrences:
        found = _with_finer_time(found)
    return found


def lists_species(found: Layout, *, abundance: object, species: object, exclude: object, **_: Any) -> bool:
    """Whether each row is one species of its own, in a table that has one column of abundance and names none.

    The keywords are those that the user gave.
    """
    data, unwanted = found.data, as_list(exclude)
    if species is not None or len(found.values) != 1:
        return False
    if found.species:
        guessed = found.species == [_ROW_LABEL] or roles.species_claim(data, found.species[-1]) < 2
        return guessed and not unwanted and not has_repeats(data, found.species)
    places = found.by + columns_named(data, PLACE_NAMES)
    others = roles.counted_columns(data, found.values + places) + found.time
    if not abundance and others and not columns_named(data[found.values], _AMOUNTS):
        return False
    if not all(columns_named(data, [str(name)]) for name in unwanted):
        raise InputError("No column names the species, so none can be excluded. Name it with --species.")
    named = columns_named(data, PLACE_NAMES) + found.time
    texts = of_kind(without(_label_columns(replace(found, by=[]), unwanted), named), "")
    recurring = [name for name in texts if 2 < distinct(data, [name]) < len(data)]
    if recurring and has_repeats(data, named) and not has_repeats(data, named + texts):
        listed = Reading("every row is a species of its own", {"exclude": recurring})
        raise stop(_NAMES_RECUR, *each_as("species", recurring), listed)
    return True


def as_list(names: Any) -> Names:
    return [] if names is None else [names] if np.isscalar(names) else list(names)


def _with_species(found: Layout, ignore: Names) -> Layout:
    data, index = found.data, found.data.index
    taken = found.used + ignore
    names = without(found.source.first(data, "species"), taken) or roles.find_species(data, taken)
    if names and roles.species_claim(data, names[-1]) < 2 and found.form not in (ROWS, INDIVIDUALS):
        # Where place and time tell every row apart, such a column only describes the sample.
        samples = found.by + found.time + columns_named(data, usual.PLOT_NAMES)
        names = [] if samples and not has_repeats(data, samples) else names
    if not names and found.form == ROWS:
        texts = _label_columns(found, ignore) + columns_named(data, ["unnamed 0"])
        names = sorted(texts, key=lambda name: not data[name].is_unique)[:1]
    named_index = is_named(index.name, _SPECIES)
    if not names and (found.form == ROWS or named_index or looks(index) == SPECIES):
        data, names = data.assign(**{_ROW_LABEL: index.to_flat_index()}), [_ROW_LABEL]
    return replace(found, data=data, species=names)


def _label_columns(found: Layout, ignore: Names) -> Names:
    data, free = found.data, without(found.unused, ignore)
    return [name for name in free if data[name].dtype.kind == "O" and not mostly_numbers(data, name)]


def _with_likely_time(found: Layout) -> Layout:
    """Hours that differ from sample to sample are effort; times are shared, and tell repeats apart."""
    data = found.data
    key = found.by + found.species + columns_named(data, PLACE_NAMES)
    for name in without(roles.likely_time(data), found.used):
        named = bool(of_kind([name], "time")) and (
            usual.is_plainly_named(name) or data[name].is_monotonic_increasing
        )
        years = holds_years(data[name]) and distinct(data, [name]) > 2 and not (data[name] % 1).any()
        needed = has_repeats(data, key) and not has_repeats(data, [*key, name])
        labelled = bool(key or _label_columns(found, []))
        if (years and not found.species) or (needed and (named or years) and (key or not labelled)):
            return replace(found, time=[name])
    return found


def _with_values(found: Layout, ignore: Names, exclude: Names) -> Layout:
    data, source = found.data, found.source
    amounts = without(
        columns_named(data, _AMOUNTS) + of_kind(data.columns, "amount"), found.used + ignore + exclude
    )
    published = source.abundance and (source.every(data, "abundance") or not amounts)
    if published and found.species and found.form in ("", LONG):
        return _from_source(found, ignore + exclude)
    labels = _place_columns(found, counted=bool(amounts))
    not_counts = ignore + source.every(data, "unused") + source.plots(data) + labels
    numbers = roles.number_columns(data, found.used + not_counts)
    if not found.species:
        return _without_names(found, numbers, exclude)
    numbers = without(numbers, exclude)
    if found.form == ROWS:
        return _as_rows(found, numbers, exclude)
    places = without(found.by + found.time + labels, found.species)
    recurs = has_repeats(data, found.species)
    free = without(numbers, of_kind(numbers, "identifier", "species", "time"))
    if recurs:
        plain = columns_named(data, [*usual.AMOUNT_NAMES, "n", "counts", "individuals"])
        free = [name for name in free if name in plain or not _numbers_records(data, name, places)]
    empty = [name for name in columns_named(data, usual.AMOUNT_NAMES) if data[name].isna().all()]
    named = _named_amounts(data, free) or without(empty, found.used + ignore)[:1]
    unknown = of_kind(free, "")
    samples = without(free, named_otherwise(data, free, samples=True))
    if serial := numbered_alike(free):
        # Among samples T1, T2, T3 a mean only sums them up, and among S, E, W, N is the north.
        lesser = columns_named(data, ["mean", "mass", "index"]) + serial * (len(str(serial[-1])) == 1)
        named = named if recurs or places else without(named, lesser)
    elif len(of_kind(samples, "amount")) == 1 and len(samples) <= 4 and looks(samples) != PLACES:
        named = named or of_kind(samples, "amount")
    if len(samples) > 1 and not (found.form or named or recurs or places):
        _check_orientation(found, numbers, ROWS, ignore)
        return _as_rows(found, numbers, exclude)
    named = named or of_kind(free, "amount") or of_kind(free, "total")
    # One that holds words gives the error that says so, where counting the rows would give numbers.
    named = named or without(amounts, numbers)[:1] * (not unknown)
    return _long_or_individuals(found, named, unknown, of_kind(free, "size"), places)


def _place_columns(found: Layout, *, counted: bool) -> Names:
    """Those named like places, unless they hold abundances. ``counted`` says that another column does."""
    data = found.data
    labels = columns_named(data, PLACE_NAMES)
    numbers = roles.number_columns(data, found.used)
    listed_once = found.species == list(data.columns[:1]) and not has_repeats(data, found.species)
    if listed_once and not counted and len(of_kind(without(numbers, labels), "")) > 1:
        # As in Species, Field, Hedge, Wood.
        return without(labels, numbers)
    # "Set" and "Net" may be short for species, which unlike labels are often 0.
    short = columns_named(data, ["set", "net", "tow", "trip", "core"])
    return without(labels, [name for name in short if data[name].eq(0).sum() > 1])


def _numbers_records(data: pd.DataFrame, name: Hashable, places: Names) -> bool:
    """Throughout the table, or afresh in each sample."""
    values = rough_numbers(data, [name])[:, 0]
    samples = data.groupby(places, dropna=False, observed=True).ngroup().to_numpy() if places else None
    return numbering(values) >= MAY_NUMBER or is_running_number(values, samples)


def _named_amounts(data: pd.DataFrame, numbers: Names) -> Names:
    named = columns_named(data[numbers], usual.AMOUNT_NAMES)
    if named == columns_named(data[numbers], ["mass"]) != []:
        return columns_named(data[numbers], usual.COUNT_NAMES) + named
    if len(named) > 1 and len(filled := [name for name in named if (data[name] != 0).any()]) == 1:
        return filled
    return named or roles.named_abundance(data, without(numbers, columns_named(data, ["total"])))


def _from_source(found: Layout, ignore: Names) -> Layout:
    data = found.data
    counts = found.source.first(data[without(found.unused, ignore)], "abundance")
    if found.source.occurrences and not found.form:
        if not counts:
            return replace(found, form=INDIVIDUALS)
        if blank := int(data[counts[0]].isna().sum()):
            counted = Reading(
                "those records are to count as none", {"abundance": counts[0], "blanks": "zero"}
            )
            doubt = f"{str(counts[0])!r} is blank in {blank:,} of {len(data):,} records."
            raise stop(doubt, Reading("every record is to count as one", {"layout": INDIVIDUALS}), counted)
    if not counts:
        raise undecided("abundance", [], data)
    return replace(found, form=LONG, values=counts)


def _long_or_individuals(found: Layout, named: Names, unknown: Names, sizes: Names, places: Names) -> Layout:
    """A species that is listed again and again in one sample, with no count, is listed by the individual."""
    data = found.data
    weights = [name for name in named + sizes if {"mass", "weight", "wt"} & set(usual.words_of(name))]
    if len(named) > 1:
        doubt = f"Which column holds the abundance? {column_list(named)} could each be the abundance."
        raise stop(doubt, *each_as("abundance", named))
    if named and (not weights or named != weights[:1] or found.form == LONG):
        return replace(found, form=LONG, values=named)
    texts = [name for name in _label_columns(found, []) if 2 * distinct(data, [name]) <= len(data)]
    key = found.species + [
        name for name in places if not data[name].is_unique or name in found.by + found.time
    ]
    listed_again = distinct(data, key + of_kind(texts, "", "time")) < 0.9 * len(data)
    measured = without(of_kind(found.unused, "size"), weights)
    records = without(of_kind(found.unused, "identifier"), ["Unnamed: 0"])
    numbered = any(data[name].is_unique for name in records)
    candidates = unknown + list(dict.fromkeys(weights))
    if found.form == LONG and len(candidates) != 1:
        raise undecided("abundance", candidates, data)
    if found.form == LONG or (len(candidates) == 1 and not listed_again and not (weights and measured)):
        return replace(found, form=LONG, values=candidates)
    # A weight may be that of all a species' individuals, so it takes more to outweigh it.
    signs = [numbered, listed_again, bool(measured)] if weights else [numbered or has_repeats(data, key)] * 2
    if sum(signs) >= 2 and not unknown and has_repeats(data, found.species):
        return replace(found, form=INDIVIDUALS)
    readings = each_as("abundance", (candidates + without(sizes, candidates))[:3])
    readings += [_AS_INDIVIDUALS] * has_repeats(data, found.species)
    readings += [_AS_ROWS, _AS_COLUMNS] * (len(unknown) > 1)
    if not readings:
        raise undecided("abundance", [], data)
    doubt = f"The species is {column_list(found.species)}, but no column is plainly its abundance."
    raise stop(f"Which column holds the abundance? {doubt}", *readings)


def _as_rows(found: Layout, numbers: Names, exclude: Names) -> Layout:
    data, told = found.data, bool(found.form)
    samples = without(numbers, named_otherwise(data, numbers, samples=True))
    if not samples:
        raise undecided("abundance", [], data)
    labels = roles.species_labels(data, found.species)
    values = rough_numbers(data, samples)
    aside, flags = screen(samples, values, _AS_ROWS, told=told, samples=True)
    values = values[:, [name not in aside for name in samples]]
    if not told and not flags and found.source == Source():
        flags = unlike_samples(without(samples, aside), values)
    turned = pd.DataFrame(values.T, columns=labels.to_numpy()).loc[:, ~labels.duplicated().to_numpy()]
    rows = without(labels.dropna().unique(), exclude) if found.source == Source() else []
    described = named_otherwise(turned, rows)
    rows = without(rows, described)
    odd, more = screen(rows, rough_numbers(turned, rows), _AS_ROWS, told=told)
    return replace(
        found, form=ROWS, values=without(samples, aside), not_species=(*described, *odd), flags=flags + more
    )


def _without_names(found: Layout, numbers: Names, exclude: Names) -> Layout:
    """No column names the species: they run across the top, or there is one column of abundance."""
    data, told = found.data, found.form == COLUMNS
    names = without(numbers, named_otherwise(data, numbers))
    wanted = without(names, exclude)
    if not told:
        _check_for_codes(found, wanted, exclude)
    summing = summaries(wanted, np.nan_to_num(rough_numbers(data, wanted)))
    if summing := without(summing, columns_named(data, usual.AMOUNT_NAMES)):
        names, wanted = without(names, summing), without(wanted, summing)
    amounts = columns_named(data[wanted], _AMOUNTS | {"value"}) * (not told)
    if 2 * sum(len(str(name)) == 1 for name in wanted) > len(wanted):
        amounts = without(amounts, columns_named(data, ["n"]))
    amounts = _named_amounts(data, without(numbers, exclude)) if amounts else []
    if len(amounts) > 1:
        raise stop(f"{column_list(amounts)} could each be the abundance.", *each_as("abundance", amounts))
    if amounts and (others := without(wanted, amounts)) and (found.time or len(others) > 1):
        raise stop(
            f"Column {str(amounts[0])!r} looks like the abundance, but there are numbers in {column_list(others)} too.",
            *each_as("abundance", amounts),
            Reading("the other columns are species", {"exclude": amounts[0]}),
        )
    spare = without(numbers, exclude + of_kind(numbers, "identifier", "species", "time"))
    single = amounts or ([] if names else columns_named(data[spare], ["total", "mass"]) or spare)
    if single or not names:
        if len(single) != 1:
            raise undecided("abundance", single, data)
        return replace(found, form=COLUMNS, values=single)
    doubtful = len(wanted) > 1 and not (told or found.time or found.by)
    way, assumed = _check_orientation(found, numbers, COLUMNS, exclude) if doubtful else (COLUMNS, ())
    if way == ROWS:
        labelled = _with_species(replace(found, form=ROWS), exclude)
        return _as_rows(replace(labelled, form=""), without(numbers, exclude), exclude)
    settings = set(without(numbers, names))
    last = max((at for at, name in enumerate(numbers[: len(numbers) // 2]) if name in settings), default=0)
    told = told or bool(found.time)
    aside, flags = screen(wanted, rough_numbers(data, wanted), _AS_COLUMNS, told=told, leading=numbers[:last])
    return replace(found, form=COLUMNS, values=without(names, aside), flags=assumed + flags)


def _check_for_codes(found: Layout, numbers: Names, exclude: Names) -> None:
    """In a long table whose species are numbered, their codes would pass for one species' counts."""
    data = found.data
    samples = list(dict.fromkeys(found.by + found.time + columns_named(data, PLACE_NAMES)))
    if len(numbers) > 3 or not samples or 3 * distinct(data, samples) > len(data):
        return
    codes = [
        name
        for name in without(of_kind(numbers, ""), exclude)
        if data[name].dtype.kind in "iu"
        and data[name].min() > 0
        and 2 < distinct(data, [name]) <= len(data) / 2
        and not has_repeats(data, [*samples, name])
    ]
    if codes:
        doubt = f"{str(codes[0])!r} tells the rows of a sample apart, as a species' code would."
        raise stop(
            doubt,
            *each_as("species", codes[:1]),
            Reading("it is a label", {"exclude": codes[0]}),
            _AS_COLUMNS,
        )


def _check_orientation(
    found: Layout, numbers: Names, presumed: str, ignore: Names
) -> tuple[str, tuple[Flag, ...]]:
    """Which way a matrix runs, flagged if only custom says so. ``presumed`` is ROWS if a column names species."""
    data = found.data
    headers = without(numbers, named_otherwise(data, numbers, samples=presumed == ROWS))
    texts = _label_columns(found, ignore)
    named = columns_named(data, PLACE_NAMES) + of_kind(data.columns, "identifier")
    places = [name for name in named if not usual.is_like(name, _ANY_CORNER)]
    unique = [name for name in texts if data[name].is_unique]
    labels: Any = data.index if data.index.dtype.kind == "O" else []
    if naming := found.species or [name for name in unique + texts if name in places][:1] or unique[:1]:
        labels = roles.species_labels(data, naming).dropna().unique()
    elif many := [
        name for name in of_kind(texts, "") if distinct(data, [name]) > 5 * len(headers) and not places
    ]:
        raise stop(_NAMES_RECUR, *each_as("species", many), _AS_COLUMNS)
    rows = looks(labels) if len(labels) else SERIAL
    lean = rows - looks(headers)
    down = f"the rows ({column_list(labels[:3])})" if len(labels) else "the rows"
    if presumed == ROWS and (
        found.species == [_ROW_LABEL] or roles.species_claim(data, found.species[-1]) < 2
    ):
        settled = lean > 0 or is_named(data.index.name, usual.SPECIES_NAMES)
    elif presumed == ROWS:
        settled = lean > -2 or bool(found.source.title)
    elif is_named(data.columns.name, _SPECIES) or found.source.title:
        settled = True
    elif places or is_named(data.index.name, PLACE_NAMES):
        # Turned by a spreadsheet, a table keeps the name in its corner.
        settled = lean + all(str(name).isdigit() for name in headers) < 2
    elif not len(labels):
        settled = looks(headers) != PLACES
    elif lean >= SPECIES:
        return ROWS, ()
    elif not (settled := lean < 0):
        # Where the labels say nothing, the numbers need only not object; where they lean, they must outweigh them.
        values = rough_numbers(data, headers)
        if unevenness(values, 0) - unevenness(values, 1) > (_CLEARLY if lean else -_CLEARLY):
            message = (
                f"The columns ({column_list(headers[:3])}) were taken as the species, though no name says so. If "
                f"{down} are, give --layout {ROWS}; --layout {COLUMNS} confirms it (layout= in Python)."
            )
            return COLUMNS, (Flag("layout_assumed", message),)
    if not settled:
        doubt = f"Are the species {down} or the columns ({column_list(headers[:3])})?"
        raise stop(doubt, _AS_COLUMNS, _AS_ROWS)
    return presumed, ()


def _plots(found: Layout) -> Names:
    data = found.data
    if found.source.plot and (found.source.plots(data) or found.source.abundance):
        return roles.fewest(data, without(found.source.plots(data), found.used))
    return roles.find_plots(data, found.used, found.time + found.species)


def _with_finer_time(found: Layout) -> Layout:
    """Only where most years hold several samples."""
    data, by = found.data, found.by
    for finer in roles.finer_times(data, found.time, by + found.species):
        if distinct(data, by + finer) > 1.5 * distinct(data, by + found.time) and not set(finer) & set(
            found.values
        ):
            return replace(found, time=finer)
    return found
