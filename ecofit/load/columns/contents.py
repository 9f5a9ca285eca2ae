"""What cells and labels suggest, whatever their column is called."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable
from itertools import islice

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ecofit.core.columns import UNSETTLED, find_column

SPECIES, UNKNOWN, SERIAL, PLACES = 2, 0, -1, -2
# Scores of ``numbering``.
MAY_NUMBER, NUMBERS = 8, 11

_SAMPLE = 300
LATIN_ENDING = re.compile(r"[a-z-]+(us|a|um|is|i|ae|[ae]ns|[aeiy]x|[id]es|ops|on|or|ter|os|[ao]s)")
_BINOMIAL = re.compile(r"[A-Za-z](?:[a-z]{2,}|\.)[ _.]+([a-z-]{2,})(?:[ _.,].*)?")
_SPECIES = re.compile(
    r"(.* )?(spp?|species|taxon|z?otu|asv|morphospecies) ?(\d+|\b[a-z])?|[acgt]{50,}|[\da-f]{32}|[kd] .*;.*|"
    r"\w+(idae|inae|aceae|ptera)|(.* )?("
    r"cod|haddock|plaice|sole|herring|whiting|mackerel|trout|salmon|perch|pike|roach|bream|carp|eel|bass|goby|"
    r"shark|\w*fish|crab|shrimp|snail|\w*worm|beetle|moth|\w*fly|bee|ant|wasp|spider|frog|toad|newt|lizard|snake|"
    r"\w*bird|tit|\w*finch|warbler|thrush|robin|wren|sparrow|\w*pecker|owl|hawk|gull|tern|duck|goose|dove|pigeon|"
    r"crow|jay|starling|swallow|\w*lark|heron|mallard|vole|mouse|shrew|rat|bat|deer|fox|hare|rabbit|squirrel)"
)
_PLACE = re.compile(
    r"(.* )?(sites?|plot|station|stn|st|sample|quadrat|transect|trap|haul|rep|replicate|block|control|treatment|"
    r"(north|south|(north|south)?(east|west))(ern)?|upper|middle|lower|upstream|downstream|forest|woods?|woodland|meadow|field|"
    r"grassland|pasture|heath|marsh|bog|fen|pond|lake|river|stream|creek|reef|bay|shore|island|hill|valley|park|"
    r"farm)( ?\d+[a-z]?| [a-z])*|[sed]rr\d+|"
    r"(site|plot|station|sample|lake|river|laguna|lago|r[ií]o|playa|praia|isla|ilha|punta|loma|cerro|si?erra|santa) .*"
)
_ABBREVIATION = re.compile(r"[a-z]{4} ?[a-z]{4}|[a-z]{3} [a-z]{3}")
_SERIAL = re.compile(r"[a-z]|[a-z]{0,3} ?\d[\d :]*[a-z]?[\d ]*")


def column_of(data: pd.DataFrame, name: Hashable) -> pd.Series:
    return data[name if data.columns.is_unique else find_column(data, name)]


def mostly_numbers(data: pd.DataFrame, name: Hashable) -> bool:
    column = column_of(data, name)
    if column.dtype.kind != "O" or isinstance(column.dtype, pd.CategoricalDtype):
        return column.dtype.kind in "iuf" and bool(column.notna().any())
    sample = column.dropna().head(1000).astype(object)
    if name in data.attrs.get(UNSETTLED, {}):
        return bool(sample.astype(str).str.fullmatch(r"[-+\d.,' eE]+|#.*").mean() > 0.5)
    return bool(pd.to_numeric(sample, errors="coerce").notna().mean() > 0.5)


def rough_numbers(data: pd.DataFrame, names: list[Hashable]) -> NDArray[np.float64]:
    """Rows by columns, with NaN for whatever is no finite number."""
    block = data[names]
    if any(dtype.kind not in "iuf" for dtype in block.dtypes):
        block = block.astype(object).apply(pd.to_numeric, errors="coerce")
    values = block.to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.isfinite(values), values, np.nan)


def distinct(data: pd.DataFrame, columns: list[Hashable]) -> int:
    """The number of different rows in these columns."""
    return int((~data.duplicated(list(dict.fromkeys(columns)))).sum()) if columns else 1


def has_repeats(data: pd.DataFrame, columns: list[Hashable]) -> bool:
    return distinct(data, columns) < len(data)


def holds_years(column: pd.Series) -> bool:
    known = column.dropna()
    return column.dtype.kind in "iuf" and not known.empty and bool(known.between(1500, 2200).all())


def share_matching(pattern: re.Pattern[str], labels: Iterable[object]) -> float:
    found = [bool(pattern.fullmatch(str(label))) for label in islice(labels, _SAMPLE)]
    return sum(found) / max(len(found), 1)


def is_latin(labels: Iterable[object]) -> bool:
    """Whether most are binomials. "North meadow" has their form, but not their ending."""
    sample = [str(label) for label in islice(labels, _SAMPLE)]
    epithets = [match[1] for match in map(_BINOMIAL.fullmatch, sample) if match]
    latin = sum(word in ("sp", "spp") or bool(LATIN_ENDING.fullmatch(word)) for word in epithets)
    return 2 * len(epithets) >= len(sample) and 2 * latin > len(epithets)


def looks(labels: Iterable[object]) -> int:
    """SPECIES, PLACES, SERIAL for the likes of A, B, C or S1, S2, or else UNKNOWN."""
    sample = list(islice(labels, _SAMPLE))
    plain = [re.sub(r"[^\w;]+|_+", " ", str(label)).strip().casefold() for label in sample]
    species, places = share_matching(_SPECIES, plain), share_matching(_PLACE, plain)
    if places >= 0.5 and places > species:
        return PLACES
    # Names cut to one length, as vegan's Achimill is, are species too.
    cut = len(plain) >= 5 and share_matching(_ABBREVIATION, plain) > 0.8
    if cut or is_latin(sample) or (species > 0.3 and species > places):
        return SPECIES
    one_stem = len(plain) > 2 and len({label.rstrip("0123456789 ") for label in plain}) == 1
    return SERIAL if one_stem or share_matching(_SERIAL, plain) > 0.8 else UNKNOWN


def is_running_number(values: NDArray[np.float64], groups: NDArray[np.intp] | None = None) -> bool:
    """Whether they run 1, 2, 3, ... or 0, 1, 2, ..., afresh in each of any ``groups``."""
    place = np.arange(values.size) if groups is None else pd.Series(groups).groupby(groups).cumcount()
    return bool(
        values.size >= 6 and place.max() >= 3 and values[0] in (0, 1) and (values - place == values[0]).all()
    )


def unevenness(values: NDArray[np.float64], axis: int) -> float:
    """The spread of the logarithms of a matrix's sums, which is wider among species than among samples."""
    sums = np.nansum(values, axis=axis)
    return float(np.log(sums[sums > 0]).std()) if (sums > 0).any() else 0.0


def numbered_alike(names: list[Hashable]) -> list[Hashable]:
    """Those named like T1, T2, T3 or A, B, C, if they are three or more and most of all."""
    alike = [name for name in names if re.fullmatch(r"[^\W\d]|\D*\d+\w?", str(name))]
    return alike if len(alike) >= max(3, 0.6 * len(names)) else []


def numbering(values: NDArray[np.float64]) -> int:
    """How far a column seems to number its rows: a point for each row, and more for order and a high start."""
    if (
        values.size < 3
        or np.isnan(values).any()
        or (values % 1).any()
        or np.unique(values).size < values.size
    ):
        return 0
    least, span, rising = values.min(), np.ptp(values), bool((np.diff(values) > 0).all())
    if span == values.size - 1 and (rising or least > 0):
        return int(values.size + 2 * rising + (least >= 10) + 3 * (least >= 100))
    # Numbers with gaps lie closer together than counts of their size do, or rise without fail.
    return MAY_NUMBER * bool((span**2 < least / 2 and values.size > 3) or (rising and values.size >= 10))
