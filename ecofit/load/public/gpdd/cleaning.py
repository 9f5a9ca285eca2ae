"""Turning the GPDD's rows into one value a time, with a record of each change."""

from __future__ import annotations

import numpy as np
import pandas as pd

from ecofit.core.text import counted

GROUPS = {
    "Mammalia": "mammals",
    "Aves": "birds",
    "Osteichthyes": "fish",
    "Chondrichthyes": "fish",
    "Chondrichtyhes": "fish",  # misspelt in the database
    "Insecta": "insects",
}
_MISSING_TIME = -9999
_STILL_LOGGED_SOURCE = 309
_FUR_RETURNS_SOURCE = 12  # marked "Count", but harvests
_APHID_SOURCE = 502
_APHID_PERIOD = 401  # weeks 25 to 28, the one of seven yearly counts that Sibly's θ agrees with
_IMPLAUSIBLE_COUNT = 1e13


def describe_series(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """One row for each series in the database, indexed by ``series``."""
    main = tables["main"].merge(tables["taxon"], how="left", on="TaxonID")
    main = main.merge(tables["location"], how="left", on="LocationID")
    sibly = main[["SiblyFittedTheta", "SiblyThetaCILower", "SiblyThetaCIUpper"]]
    # Series added after Sibly's study hold three zeros; his own Gompertz limit is stored as 0.001.
    placeholder = (sibly == 0).all(axis=1)
    sibly = sibly.mask(placeholder)
    about = {
        "group": main["TaxonomicClass"].map(GROUPS).fillna("other"),
        "taxon": main["TaxonName"],
        "common_name": main["CommonName"],
        "source": main["DataSourceID"].astype(int),
        "location": main["ExactName"],
        "country": main["Country"],
        "frequency": main["SamplingFrequency"],
        "dimension": main["SourceDimension"],
        "units": main["SamplingUnits"],
        "harvest": (main["SamplingProtocol"] == "Harvest") | (main["DataSourceID"] == _FUR_RETURNS_SOURCE),
        "sibly_theta": sibly["SiblyFittedTheta"],
        "sibly_theta_lower": sibly["SiblyThetaCILower"],
        "sibly_theta_upper": sibly["SiblyThetaCIUpper"],
        "placeholder": placeholder,
        "marked_log": main["SourceTransform"] == "Log",
    }
    return pd.DataFrame(about).set_axis(pd.Index(main["MainID"].astype(int), name="series")).sort_index()


def clean_observations(
    data: pd.DataFrame, about: pd.DataFrame, *, all_by_year: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The columns series, time and abundance; and for each series its ``flags``, ``changes`` and more."""
    series = data["MainID"].astype(int).rename("series")
    source, frequency = series.map(about["source"]), series.map(about["frequency"])

    def count(rows: pd.Series) -> pd.Series:
        return rows.groupby(series).sum().reindex(about.index, fill_value=0)

    still_logged, aphid = source == _STILL_LOGGED_SOURCE, source == _APHID_SOURCE
    abundance = data["PopulationUntransformed"].mask(
        still_logged, 10 ** data["Population"].where(still_logged)
    )
    has_year = data["SampleYear"] != _MISSING_TIME
    yearly = (frequency == "1") | aphid | all_by_year
    by_year = yearly & series.map(count(has_year) > 0)
    time = data["SampleYear"].where(by_year, data["SeriesStep"])
    other_period = aphid & (data["TimePeriodID"] != _APHID_PERIOD)
    untimed = ~other_period & ((time == _MISSING_TIME) | time.isna() | abundance.isna())
    rows = pd.DataFrame({"series": series, "time": time, "abundance": abundance})[~other_period & ~untimed]
    repeated = rows.duplicated(["series", "time"]).reindex(data.index, fill_value=False)
    rows = rows.groupby(["series", "time"], as_index=False)["abundance"].mean().astype({"time": int})

    negative = rows["abundance"] < 0
    rows["abundance"] = rows["abundance"].mask(negative)

    def tally(which: pd.Series) -> pd.Series:
        return which.groupby(rows["series"]).sum().reindex(about.index, fill_value=0)

    n_rows = count(series.notna())
    same_columns = count(data["Population"] == data["PopulationUntransformed"]) == n_rows
    flags = {
        "possibly_logged": about["marked_log"] & same_columns & (count(still_logged) == 0) & (n_rows > 0),
        "implausible_values": about["marked_log"] & (count(abundance > _IMPLAUSIBLE_COUNT) > 0),
        "negative_values": count(abundance < 0) > 0,
    }
    changes = [
        _worded(count(still_logged), "{} held log10 values and were raised to a power of ten"),
        _worded(count(other_period), "{} outside weeks 25 to 28 left out, to give one count a year"),
        _worded(count(~by_year), "{} timed by SeriesStep, not by year"),
        _worded(count(untimed), "{} without a time or value left out"),
        _worded(count(repeated), "{} averaged with another at the same time"),
        _worded(tally(negative), "{} with a negative value marked as missing"),
        about["placeholder"].map({True: "Sibly's θ of 0 is a placeholder and was dropped", False: ""}),
    ]
    positive = rows["abundance"] > 0
    linked = (
        positive
        & positive.shift(fill_value=False)
        & (rows["time"].diff() == 1)
        & (rows["series"].diff() == 0)
    )

    record = {
        "n_rows": n_rows,
        "n_values": tally(rows["time"].notna()),
        "n_not_positive": tally((rows["abundance"] == 0) | negative),
        "n_transitions": tally(linked),
        "annual": count(by_year & (frequency == "1")) > 0,
        "flags": _joined([marked.map({True: code, False: ""}) for code, marked in flags.items()], ";"),
        "changes": _joined(changes, "; "),
    }
    return rows, pd.DataFrame(record, index=about.index)


def _worded(counts: pd.Series, sentence: str) -> pd.Series:
    return counts.map(lambda count: sentence.format(counted(count, "row")) if count else "")


def _joined(columns: list[pd.Series], separator: str) -> list[str]:
    return [separator.join(filter(None, row)) for row in np.column_stack(columns)]
