"""Which series belong to each subset of the GPDD, and why the others do not."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ecofit.core.checks import check_choice
from ecofit.core.files import PathLike
from ecofit.load.census.reading import KNOWN_STEP
from ecofit.load.public.gpdd.cleaning import clean_observations, describe_series
from ecofit.load.public.gpdd.tables import read_tables
from ecofit.load.public.registry import credited

SUBSETS = ("sibly", "strict", "all")
STRICT_TRANSITIONS = 18

_SERIES_COLUMNS = [
    "group",
    "taxon",
    "source",
    "location",
    "dimension",
    "units",
    "harvest",
    "sibly_theta",
    "flags",
]


def load_gpdd(
    subset: str = "sibly", *, data_dir: PathLike | None = None, csv_dir: PathLike | None = None
) -> pd.DataFrame:
    """The Global Population Dynamics Database, cleaned, with one row for each series and time.

    Parameters
    ----------
    subset
        ``"sibly"``: the mammals, birds, fish and insects that Sibly et al. (2005) fitted, as far as they
        are public. ``"strict"``: annual counts of those groups, not harvests, with no zeros and at least
        18 transitions. ``"all"``: every series with observations.
    data_dir
        As in ``load_dataset``.
    csv_dir
        A folder with the archive's CSV export (``df35b.233.1`` and so on), to read in place of the
        pinned R files. These are not checked against a checksum.

    Returns
    -------
    DataFrame
        ``series`` (the MainID), ``time``, ``abundance``, ``group``, ``taxon``, ``source``, ``location``,
        ``dimension``, ``units``, ``harvest``, ``sibly_theta`` and ``flags``. Zeros are kept;
        negative values, which are no abundances, become NaN.
        ``gpdd_audit`` tells what was done to each series.
    """
    rows, audit = _prepare(subset, data_dir, csv_dir)
    table = rows.join(audit.loc[audit["included"], _SERIES_COLUMNS], on="series", how="inner")
    table = table.reset_index(drop=True)
    table.attrs[KNOWN_STEP] = 1
    return credited(table, "gpdd")


def gpdd_audit(
    subset: str = "sibly", *, data_dir: PathLike | None = None, csv_dir: PathLike | None = None
) -> pd.DataFrame:
    """One row for every series in the GPDD, saying what ``load_gpdd`` does with it.

    ``included`` says whether it is in the subset and ``reason`` why not. ``changes`` says how its rows
    were cleaned, and ``flags`` what is doubtful about its values. The other columns describe it.
    """
    return _prepare(subset, data_dir, csv_dir)[1].reset_index()


def _prepare(
    subset: str, data_dir: PathLike | None, csv_dir: PathLike | None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    check_choice("subset", subset, SUBSETS)
    tables = read_tables(data_dir, csv_dir)
    about = describe_series(tables)
    rows, record = clean_observations(tables["data"], about, all_by_year=subset == "sibly")
    audit = about.join(record)
    exclusions = _exclusions(subset, audit)
    reason = np.select(list(exclusions.values()), list(exclusions), default="")
    audit.insert(0, "included", reason == "")
    audit.insert(1, "reason", reason)
    return rows, audit.drop(columns=["placeholder", "marked_log"])


def _exclusions(subset: str, audit: pd.DataFrame) -> dict[str, pd.Series]:
    """Reasons to leave a series out; the first that applies is the one given."""
    rules = {"restricted: its observations are not public": audit["n_rows"] == 0}
    if subset == "sibly":
        rules["added after Sibly's study"] = audit["placeholder"]
        rules["not fitted by Sibly"] = audit["sibly_theta"].isna()
    if subset != "all":
        rules["not a mammal, bird, fish or insect"] = audit["group"] == "other"
    if subset == "strict":
        rules["not counted once a year"] = ~audit["annual"]
        rules["a harvest, not a count"] = audit["harvest"]
        rules["has zeros or negative values"] = audit["n_not_positive"] > 0
        rules[f"fewer than {STRICT_TRANSITIONS} transitions"] = audit["n_transitions"] < STRICT_TRANSITIONS
    rules["no usable observation"] = audit["n_values"] == 0
    return rules
