"""How far error in biomass alone can pull a least-squares slope below 1.

An independent error of SD s in log10 B multiplies the slope by 1 − s²/V, where V is the variance of the
measured log10 B. The error cannot exceed what the scatter about the line has room for, which caps the true
slope at that of the reverse regression, biomass on production.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ecofit.fit.power_law import fit_power_law, fit_power_law_many, sample_power_law
from ecofit.studies.base import Settings
from ecofit.studies.production.sets import ProductionSet
from ecofit.studies.production.slopes import fit_within_groups, logs_within_groups

# SDs of the error in log10 biomass. None of the sets reports its own.
ERRORS = (0.05, 0.1, 0.15, 0.2)
MODERATE_ERROR = 0.1
_SCATTER = 0.1
_DEMONSTRATION_POINTS = 1000


def error_table(production_sets: list[ProductionSet], slopes: pd.Series) -> pd.DataFrame:
    """For each set, within its groups: what error would do to a true slope of 1, and what error is needed."""
    found = {}
    for entry in production_sets:
        rows, slope = entry.rows, slopes[entry.name]
        spread = float(logs_within_groups(rows)["biomass"].std(ddof=rows["group"].nunique()))
        swapped = rows.assign(biomass=rows["production"], production=rows["biomass"])
        reverse, lower, upper = fit_within_groups(swapped).params.loc["exponent"]
        found[entry.name] = {
            "title": entry.title,
            "kind": entry.kind,
            "biomass_sd": spread,
            "exponent": slope,
            **{f"slope_at_error_{error:g}": reliability(error, spread) for error in ERRORS},
            "error_needed": spread * np.sqrt(1 - slope) if slope < 1 else np.nan,
            "steepest": 1 / reverse,
            "steepest_lower": 1 / upper,
            "steepest_upper": 1 / lower if lower > 0 else np.inf,
        }
    return pd.DataFrame.from_dict(found, orient="index").rename_axis("set")


def reliability(error: Any, spread: Any) -> Any:
    return 1 - (error / spread) ** 2


def simulated_slopes(spread: float, replicates: int, settings: Settings) -> pd.DataFrame:
    """Least squares on proportional production, in studies of 50 points whose measured biomass has this SD."""
    rng, found = np.random.default_rng(settings.seed), []
    for error in (0, *ERRORS):
        studies = _proportional(rng, spread, error, 50 * replicates)
        studies["study"] = np.arange(len(studies)) % replicates
        fits = fit_power_law_many(studies, x="x", y="y", by="study", logged="log10", **settings.batch).table
        found.append(
            {
                "error": error,
                "expected_slope": reliability(error, spread),
                "mean_slope": fits["exponent"].mean(),
                "called_sublinear": (fits["exponent_upper"] < 1).mean(),
            }
        )
    return pd.DataFrame(found)


def corrected_example(spread: float, sampler: dict[str, Any]) -> pd.DataFrame:
    """One simulated study with a true slope of 1 and the largest error, fitted with and without that error."""
    study = _proportional(np.random.default_rng(sampler["seed"]), spread, ERRORS[-1], _DEMONSTRATION_POINTS)
    fits = {
        "least squares": fit_power_law(study["x"], study["y"], logged="log10"),
        "with the error": sample_power_law(
            study["x"], study["y"], x_error=ERRORS[-1], logged="log10", **sampler
        ),
    }
    table = pd.DataFrame({name: fit.params.loc["exponent"] for name, fit in fits.items()}).T
    return table.assign(n=len(study))


def _proportional(rng: np.random.Generator, spread: float, error: float, count: int) -> pd.DataFrame:
    true = rng.normal(0, np.sqrt(spread**2 - error**2), count)
    return pd.DataFrame({"x": rng.normal(true, error), "y": rng.normal(true, _SCATTER)})
