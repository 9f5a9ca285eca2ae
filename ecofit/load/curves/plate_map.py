"""What each well holds, from a plate-shaped grid or a list."""

from __future__ import annotations

import io
import os
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.checks import did_you_mean
from ecofit.core.columns import column_list
from ecofit.errors import InputError
from ecofit.load.columns.names import BLANK, is_like
from ecofit.load.curves.bare_rows import cell, file_rows, first_of, frame_rows, title_above
from ecofit.load.curves.wells import ROW_LETTERS, some, well_key
from ecofit.load.table.missing import is_missing_word
from ecofit.load.table.options import check_options
from ecofit.load.table.reading import load_table
from ecofit.load.table.source import open_source
from ecofit.load.table.text_cells import STORED_POINT, Row

_MOST_GRID_ROWS = 2000
_HAS_A_WORD = re.compile(r"[^\W\d_]{2}")


def read_layout(layout: Any) -> pd.DataFrame:
    """The layout as a list, with one row a well."""
    if isinstance(layout, dict | pd.Series):
        layout = pd.Series(layout).rename_axis("well").reset_index(name="treatment")
    if isinstance(layout, pd.DataFrame) and not layout.empty:
        grids = _grids(first_of(frame_rows(layout), _MOST_GRID_ROWS))
        return grids if grids is not None else layout.reset_index(drop=layout.index.dtype.kind != "O")
    if not isinstance(layout, str | os.PathLike | io.IOBase):
        raise InputError(
            "layout must be a file, or a DataFrame with rows: a grid of the plate or a list of wells."
        )
    try:
        source, options = open_source(layout, None), check_options()
        for rows in file_rows(source, options):
            if (grids := _grids(first_of(rows, _MOST_GRID_ROWS))) is not None:
                return grids
        return load_table(io.BytesIO(source.content), options).reset_index(drop=True)
    except InputError as fault:
        raise InputError(f"In the layout: {fault}") from None


def with_layout(
    labels: pd.DataFrame, names: list[str], layout: pd.DataFrame
) -> tuple[pd.DataFrame, list[str]]:
    """The labels with the layout's columns, and notes on the wells that either lacks."""
    parts = [
        [name for name in layout if is_like(name, f"(well )?({part})")] for part in ("row", "col|column")
    ]
    if all(parts) and not any(is_like(name, "well") for name in layout):
        row, column = (found[0] for found in parts)
        wells = layout[row].astype(str) + layout[column].map(well_key)
        layout = layout.drop(columns=[row, column]).assign(well=wells)
    ours, theirs = _keys(labels[names]), _keys(layout)
    shared = {(mine, other): len(set(ours[mine]) & set(theirs[other])) for mine in ours for other in theirs}
    # The same well of two plates is told apart by a column that both tables have.
    pairs = {mine: other for mine, other in shared if mine.casefold() == str(other).casefold()}
    best = max(shared, key=lambda pair: (shared[pair], pair in pairs.items()))
    if not shared[best]:
        raise InputError(
            f"No column of the layout names the curves ({some(labels[names[-1]].unique()[:4])}, ...). Give a grid "
            "with rows A, B, ... and columns 1, 2, ..., or a list with a column of wells."
        )
    pairs[best[0]] = best[1]
    layout = layout[layout[list(pairs.values())].notna().all(axis=1)]
    layout = layout[~_keys(layout).duplicated()]
    curves, listed = (
        pd.Index(list(map(" / ".join, table[list(columns)].to_numpy())))
        for table, columns in ((ours, pairs), (_keys(layout), pairs.values()))
    )
    if listed.has_duplicates:
        raise InputError(
            f"The layout describes {listed[listed.duplicated()][0]} twice. Give each well one row."
        )
    about = layout.drop(columns=list(pairs.values())).set_axis(listed)
    about = about.rename(columns=lambda name: f"{name} (layout)" if str(name) in labels else str(name))
    described = about.dropna(how="all").index
    notes = [
        f"{fault}: {some(wells)}."
        for fault, wells in (
            ("Not in the layout, but kept", curves.difference(described, sort=False)),
            ("In the layout, but without readings", described.difference(curves, sort=False)),
        )
        if len(wells)
    ]
    return pd.concat([labels, about.reindex(curves).reset_index(drop=True)], axis=1), notes


def find_blanks(labels: pd.DataFrame, blanks: Any) -> np.ndarray:
    """Curves with a label such as "blank", and those that ``blanks`` names."""
    found = np.zeros(len(labels), dtype=bool)
    for _, column in labels.items():
        texts = [
            text for text in column.unique().tolist() if isinstance(text, str) and _HAS_A_WORD.search(text)
        ]
        # Between low and high, medium is a level.
        graded = any(is_like(text, "(low|high|small|large)( .*)?") for text in texts)
        words = [
            text
            for text in texts
            if is_like(text, BLANK) and not (graded and is_like(text, r"medium( \d+)?"))
        ]
        found |= column.isin(words).to_numpy()
    if blanks is None:
        return found
    keys = _keys(labels)
    for name in blanks if isinstance(blanks, Iterable) and not isinstance(blanks, str) else [blanks]:
        parts = [name] if (keys == well_key(name)).any(axis=None) else str(name).split(",")
        for part in parts:
            named = keys == well_key(part)
            if len({tuple(column) for _, column in named.items() if column.any()}) > 1:
                columns = column_list(keys.columns[named.any()])
                raise InputError(f"The blank {part!r} occurs in {columns}. Name its wells instead.")
            if not named.any(axis=None):
                hint = did_you_mean(part, pd.unique(labels.astype(str).to_numpy().ravel())[:5000])
                raise InputError(f"The blank {part!r} is no value of {column_list(labels.columns)}.{hint}")
            found |= named.any(axis=1).to_numpy()
    return found


def _keys(table: pd.DataFrame) -> pd.DataFrame:
    return table.astype(object).map(well_key)


def _grids(rows: list[Row]) -> pd.DataFrame | None:
    grids: list[tuple[str, dict[str, str]]] = []
    for position, (_, header) in enumerate(rows[:-1]):
        numbers = {place: int(text) for place, text in enumerate(map(well_key, header)) if text.isdecimal()}
        if len(numbers) < 2 or set(np.diff(list(numbers.values()))) != {1}:
            continue
        corner = min(numbers) - 1
        wells: dict[str, str] = {}
        if cell(header, corner).upper() in ROW_LETTERS:
            continue
        for _, cells in rows[position + 1 :]:
            if (letter := cell(cells, corner).upper()) not in ROW_LETTERS:
                break
            if f"{letter}{min(numbers.values())}" in wells:
                raise InputError(
                    f"Row {letter} occurs twice in one grid. Give each grid a row of column numbers."
                )
            wells |= {f"{letter}{number}": cell(cells, place) for place, number in numbers.items()}
        if wells:
            named = not is_like(cell(header, corner), "|rows?|wells?")
            grids.append((cell(header, corner) if named else title_above(rows, position), wells))
    if not grids:
        return None
    titles = [title for title, _ in grids] if len(grids) > 1 else ["treatment"]
    if "" in titles or len(set(titles) - {"well"}) < len(titles):
        raise InputError("There are several grids. Give each a title of its own, above it or in its corner.")
    columns = {title: _typed(wells) for title, (_, wells) in zip(titles, grids, strict=True)}
    return pd.DataFrame(columns).rename_axis("well").reset_index()


def _typed(wells: dict[str, str]) -> pd.Series:
    """None is a treatment, though among numbers it would be missing."""
    texts = pd.Series(wells).str.replace(STORED_POINT, ".")
    texts = texts.mask(texts.map(is_missing_word) & (texts != "None"))
    numbers = pd.to_numeric(texts, errors="coerce")
    return numbers if numbers.nunique() == texts.nunique() else texts
