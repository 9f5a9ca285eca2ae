"""The slope of each set and group, and of other ways to read the same data."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ecofit.fit.power_law import PowerLawFit, compare_power_law, fit_power_law
from ecofit.fit.power_law.rivals import contenders
from ecofit.load.public.production.summaries import annual_totals, cluster_means
from ecofit.studies.production import sets
from ecofit.studies.production.sets import ProductionSet, Tables

# The range that Hatton et al. (2024) give for most of their regressions.
PAPER_RANGE = (2 / 3, 3 / 4)
FEWEST_CLUSTERS = 3

FITS, SHALLOWER, STEEPER = "fits the claim", "shallower than 2/3", "between 3/4 and 1"
PROPORTIONAL, SUPERLINEAR, UNDECIDED = "above 3/4, may be 1", "above 1", "cannot decide"


def verdict(lower: float, upper: float) -> str:
    """Where an interval stands to the claim that k is below 1, and between 2/3 and 3/4."""
    if upper < PAPER_RANGE[0]:
        return SHALLOWER
    if lower <= PAPER_RANGE[1]:
        return FITS if upper < 1 else UNDECIDED
    return STEEPER if upper < 1 else PROPORTIONAL if lower <= 1 else SUPERLINEAR


def cautious_fit(rows: pd.DataFrame, **covariates: Any) -> PowerLawFit:
    """Least squares with the wider of two intervals, as that from few clusters can be too narrow by chance."""
    pair = rows["biomass"], rows["production"]
    fits = [fit_power_law(*pair, robust=True, **covariates)]
    if rows["cluster"].nunique() >= FEWEST_CLUSTERS:
        fits.append(fit_power_law(*pair, clusters=rows["cluster"], **covariates))
    return max(fits, key=lambda fit: fit.params.loc["exponent", "upper"])


def fit_within_groups(rows: pd.DataFrame) -> PowerLawFit:
    """One slope, with an intercept for each group."""
    return cautious_fit(rows, covariates=pd.get_dummies(rows["group"], drop_first=True, dtype=float))


def slope_row(fit: PowerLawFit) -> dict[str, Any]:
    estimate, lower, upper = fit.params.loc["exponent"]
    limits = {"exponent": estimate, "exponent_lower": lower, "exponent_upper": upper}
    return {"n": fit.n, **limits, "exponent_se": fit.exponent_se, "verdict": verdict(lower, upper)}


def set_table(production_sets: list[ProductionSet]) -> pd.DataFrame:
    """The slope within each set's groups and, as ``one_line``, that which ignores them."""
    found = {}
    for entry in production_sets:
        one_line = slope_row(cautious_fit(entry.rows))
        found[entry.name] = {
            "title": entry.title,
            "kind": entry.kind,
            "clusters": entry.rows["cluster"].nunique(),
            **slope_row(fit_within_groups(entry.rows)),
            **{
                name.replace("exponent", "one_line"): one_line[name]
                for name in one_line
                if "exponent" in name
            },
            "repeats_left_out": entry.repeats,
            "non_positive_left_out": entry.non_positive,
        }
    return pd.DataFrame.from_dict(found, orient="index").rename_axis("set")


def group_table(production_sets: list[ProductionSet]) -> pd.DataFrame:
    return pd.DataFrame(
        {"set": entry.name, "title": entry.title, "kind": entry.kind, "group": label, **_group_row(rows)}
        for entry in production_sets
        for label, rows in entry.groups().items()
    )


def _group_row(rows: pd.DataFrame) -> dict[str, Any]:
    pair, fit = (rows["biomass"], rows["production"]), cautious_fit(rows)
    scores = compare_power_law(*pair, clusters=None if fit.n_clusters is None else rows["cluster"]).table
    best, *close = contenders(scores)
    return {
        **slope_row(fit),
        "sma": fit_power_law(*pair, method="sma").params.loc["exponent", "estimate"],
        "p_curvature": fit.tests.loc["curvature = 0", "p_value"],
        "best_by_aicc": scores["aicc"].idxmin(),
        "best_by_loo": best,
        "clear": not close,
        **{f"delta_aicc[{model}]": gap for model, gap in scores["delta_aicc"].items()},
    }


def other_readings(tables: Tables, production_sets: list[ProductionSet]) -> pd.DataFrame:
    """Slopes from the same measurements, arranged otherwise. None of them enters a count or a mean."""
    rows = {entry.name: entry.rows for entry in production_sets}
    stands, plots, streams = rows[sets.MICHALETZ], rows[sets.FORC], rows[sets.HENGILL]
    aged, years = plots[plots["age"] > 0], annual_totals(streams)
    fits = {
        "Forest stands, at the same age": cautious_fit(stands, log_covariates=stands[["age"]]),
        "ForC forests, at the same age": cautious_fit(aged, log_covariates=aged[["age"]]),
        "ForC forests with roots, within zones": fit_within_groups(_in_groups(tables[sets.WHOLE_PLANT])),
        "Hengill streams, at the same temperature": cautious_fit(
            streams, covariates=streams[["temperature"]]
        ),
        "Hengill streams, one year's total each": cautious_fit(years),
        "Reef fish, means of sites": cautious_fit(cluster_means(rows[sets.REEF])),
        **{
            f"Reef fish, guild {guild}": cautious_fit(own)
            for guild, own in sets.natural_groups(tables[sets.GUILDS]).items()
        },
        "Ecopath models, every functional group": cautious_fit(tables[sets.ECOPATH]),
        "Fished stocks, every year with a surplus": cautious_fit(tables[sets.STOCKS]),
    }
    table = pd.DataFrame.from_dict({name: slope_row(fit) for name, fit in fits.items()}, orient="index")
    return table.rename_axis("reading")


def logs_within_groups(rows: pd.DataFrame) -> pd.DataFrame:
    """log10 biomass and production, less their means in each group."""
    logs = rows[["biomass", "production"]].apply(np.log10)
    return logs - logs.groupby(rows["group"]).transform("mean")


def _in_groups(rows: pd.DataFrame) -> pd.DataFrame:
    return pd.concat(sets.natural_groups(rows).values())
