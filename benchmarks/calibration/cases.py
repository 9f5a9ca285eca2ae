"""One row of the calibration table: what is simulated and fitted, and how the runs are counted."""

from __future__ import annotations

import warnings
import zlib
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import ecofit
from ecofit.core.text import number

TARGET = 0.1
COLUMNS = ["Estimator", "Data", "Model", "Runs", "Missed", "Missed, no flag", "Flagged", "Typical result"]
# These say what an estimate or interval is like, not that it may be wrong. They excuse no miss, and are no alarm.
REMARKS = {
    *("open_interval", "split_interval", "theta_at_bound", "alpha_at_bound", "at_bound", "uncertain_equilibrium"),
    *("tau_zero", "tau_near_zero", "sigma_zero", "noise_not_separated", "no_overdispersion"),
    *("prior_dominated", "spread_follows_prior", "few_groups", "counting_error_ignored"),
    *("short_series", "loo_unreliable"),
    *("no_plateau", "rate_not_seen", "one_way_trip", "no_msy"),
    *("zeros_left_out", "rows_left_out", "small_communities", "mass_not_controlled", "coexisting_species"),
}  # fmt: skip

Truth = Mapping[str, Any]


class Outcome(NamedTuple):
    """For each quantity, whether it was ``missed``, or the share of it; and one figure that shows any bias."""

    missed: Mapping[str, float]
    figure: float


def by_limits(params: pd.DataFrame, truth: Truth) -> Outcome:
    """``params`` has an estimate and limits for each true value. A missing limit is a miss."""
    missed = {
        name: not params.at[name, "lower"] <= x <= params.at[name, "upper"] for name, x in truth.items()
    }
    first = next(iter(truth))
    return Outcome(missed, params.at[first, "estimate"] - truth[first])


def by_params(result: Any, truth: Truth) -> Outcome:
    return by_limits(result.params, truth)


def median_error(figures: pd.Series, first: str) -> str:
    return f"`{first}` off by {number(figures.median(), 2)}"


class Case(NamedTuple):
    """``simulate`` takes a generator, and gives data and the true values by name. ``fit`` takes those data.

    ``right`` is whether the data meet the estimator's assumptions.
    """

    estimator: str
    condition: str
    simulate: Callable[[np.random.Generator], tuple[Any, Truth]]
    fit: Callable[[Any], Any]
    right: bool = False
    runs: int = 200
    judge: Callable[[Any, Truth], Outcome] = by_params
    typical: Callable[[pd.Series, str], str] = median_error

    @property
    def name(self) -> str:
        return f"{self.estimator}: {self.condition}"


def run_once(case: Case, run: int) -> tuple[Outcome, set[str]]:
    """The outcome and the flags. A refusal misses nothing, and counts as a flag."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ecofit.DataWarning)
        warnings.simplefilter("error", RuntimeWarning)
        data, truth = case.simulate(np.random.default_rng([zlib.crc32(case.name.encode()), run]))
        try:
            result = case.fit(data)
        except ecofit.EcofitError:
            return Outcome({}, np.nan), {"refused"}
    return case.judge(result, truth), set(map(str, result.flags)) - REMARKS


def table_row(case: Case, runs: int | None = None) -> list[str]:
    """The cells under ``COLUMNS``, for the quantity that is most often missed with no flag."""
    outcomes, flags = zip(*(run_once(case, run) for run in range(runs or case.runs)), strict=True)
    missed = pd.DataFrame([outcome.missed for outcome in outcomes], dtype=float).fillna(0)
    flagged = np.array([bool(own) for own in flags])
    unflagged = missed.mul(~flagged, axis=0).mean()
    worst = max(missed, key=lambda name: (unflagged[name], missed[name].mean()))
    commonest = Counter(code for own in flags for code in sorted(own)).most_common(1)
    return [
        case.estimator,
        case.condition,
        "right" if case.right else "wrong",
        f"{len(outcomes):,}",
        f"{missed[worst].mean():.0%}" + f" `{worst}`" * (missed.shape[1] > 1),
        _share(unflagged[worst], matters=True),
        _share(flagged.mean(), matters=case.right) + "".join(f" `{code}`" for code, _ in commonest),
        case.typical(pd.Series([outcome.figure for outcome in outcomes]), missed.columns[0]),
    ]


def _share(share: float, *, matters: bool) -> str:
    return f"**{share:.0%}**" if matters and share > TARGET + 1e-9 else f"{share:.0%}"
