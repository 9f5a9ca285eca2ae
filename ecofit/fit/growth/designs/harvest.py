"""The functions for harvested stocks."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.checks import check_choice, check_level, check_number
from ecofit.core.columns import Columns, numeric_values, row_name
from ecofit.core.files import PathLike
from ecofit.core.parallel import Workers
from ecofit.core.text import counted
from ecofit.errors import InputError
from ecofit.fit.growth.designs import findings
from ecofit.fit.growth.designs.columns import columns_in_words, fit_each, gather
from ecofit.fit.growth.designs.results import DesignFit, DesignFits, as_flow
from ecofit.fit.growth.engines.squares.solution import Solution
from ecofit.fit.growth.likelihoods.harvest import Harvest, is_fisheries_map
from ecofit.fit.growth.likelihoods.scatter import Scatter
from ecofit.fit.growth.likelihoods.squares import refuse_additions
from ecofit.fit.growth.model.growth_model import GrowthModel, Values
from ecofit.fit.growth.results.model_and_rows import LIMIT_ENDS
from ecofit.load.arguments import takes_table
from ecofit.load.census.reading import census_table
from ecofit.load.census.records import Floats
from ecofit.load.census.times import decimal_years, read_times

MOST_YEARS = 500
NO_ASSESSMENT = (
    "This is no stock assessment: it has no ages, no noise in growth, exact catches and constant catchability. Do not "
    "set a quota from it."
)
CLASSIC = {"schaefer": "logistic", "fox": "gompertz", "pella-tomlinson": "theta-logistic"}
_DERIVED = ("msy", "b_msy", "b_msy_share", "last_over_b_msy")
# A best biomass below this share of K is at the end of the range searched.
_NO_STOCK = 1.1e-3
# A catch that leaves under this share of itself has taken all there was.
_EXHAUSTED = 0.01
_SHAPES = {"θ = 1": "logistic", "θ = 0": "gompertz", "θ = −1/4": "sublinear"}


class SurplusProductionFit(DesignFit):
    """A surplus-production model. It is no stock assessment.

    ``params`` has the law's parameters, the first biomass ``B0``, the catchability ``q`` and ``sigma``. ``derived``
    has the maximum sustainable yield ``msy`` in each step, the biomass ``b_msy`` that gives it, that as a share of
    K, and the last biomass over it. ``sensitivity`` has the same under θ of 1, 0 and −1/4.
    """

    _view = "surplus_production"
    _kind, _varied = "surplus production", "How the yield depends on θ"

    def _as_model(self, model: str | GrowthModel) -> GrowthModel:
        return _stock_model(model) if model in CLASSIC else super()._as_model(model)

    def _refit(self, model: GrowthModel) -> Solution:
        own = self.params["estimate"]
        return solve_stock(model, self.fitted, self.choices, [dict(own)] * (model == self._model))

    def _equation(self) -> str:
        side, law = self._model._equation(noise=False).split(" = ", 1)
        if self._model._is_continuous:
            return f"{side} = {law}, less the catch, taken evenly; index = q·N"
        growth = "1 + g" if is_fisheries_map(self._model) else "exp(g)"
        return f"N[t+1] = N[t]·({growth}) − catch[t] and index = q·N, where g = {law}"

    def _surplus(self, model: GrowthModel | None = None) -> pd.DataFrame:
        """A model's surplus from no biomass up to its K."""
        solution = self._solve(model or self._model)
        problem: Any = solution.problem
        share = np.linspace(0.002, 1, 200)
        with np.errstate(all="ignore"):
            biomass = share * np.exp(problem.equilibrium(solution.values, problem.sets))
            return pd.DataFrame(
                {"share": share, "biomass": biomass, "surplus": problem.surplus(solution.values, biomass)}
            )


@takes_table
def fit_surplus_production(
    index: Any,
    catch: Any = None,
    time: Any = None,
    *,
    model: str | GrowthModel = "theta-logistic",
    first_biomass: float | None = None,
    error: str = "lognormal",
    autocorrelation: bool = True,
    level: float = 0.95,
) -> SurplusProductionFit:
    """Fit a growth model to a stock's catches and an index of its abundance. It is no stock assessment. By default:

    ``dB/dt = B·(α/θ)·(1 − (B/K)^θ) − catch`` and ``index = q·B·exp(error)``

    Parameters
    ----------
    index, catch, time
        The index at the start of each year, which may be missing; that year's catch; and the years, evenly spaced.
        Or a table first, and the names of its columns.
    model
        A law's name or a formula, taken in continuous time, or a ``GrowthModel``. A discrete θ-logistic takes the
        usual form of fisheries, ``B[t+1] = B + B·g(B) − catch``; ``"schaefer"``, ``"fox"`` and
        ``"pella-tomlinson"`` are that with θ of 1, 0 and free.
    first_biomass
        As a share of K: 1 for a stock that was unfished. By default it is fitted.
    error
        ``"lognormal"`` or ``"normal"``, of the index.
    autocorrelation
        Whether the intervals allow for errors that carry over from year to year.

    References
    ----------
    Polacheck, Hilborn & Punt (1993), Canadian Journal of Fisheries and Aquatic Sciences 50, 2597–2607.

    Examples
    --------
    >>> index = [100, 91, 76, 61, 49, 46, 50, 58, 66, 75, 82, 86]
    >>> fit = fit_surplus_production(index, [10, 18, 22, 22, 12, 6, 3, 2, 2, 2, 2, 2], model="schaefer")
    >>> round(float(fit.derived.loc["msy", "estimate"]))
    10
    """
    level, model = check_level(level), _stock_model(model)
    if catch is None and census_table(index) is None:
        raise InputError("Give each year's catch as the second argument.")
    years, names = gather({"index": index, "catch": catch, "time": time})
    first = (
        None if first_biomass is None else check_number("first_biomass", first_biomass, above=0, at_most=10)
    )
    error = check_choice("error", error, ("lognormal", "normal"))
    years = _checked(years.assign(time=_times(years, names.get("time", "time"))), error)
    choices = {"error": error, "first_biomass": first, "autocorrelation": autocorrelation}
    solution = solve_stock(model, years, choices)
    row, raised = findings.findings_of_one(solution, level, dependent=autocorrelation)
    row, index = _with_open_ends(row), solution.expected[:, 0]
    years = years.assign(fitted=index, biomass=index / row["q"])
    raised |= {code for code, found in _doubts(row, years, first).items() if found}
    notes = columns_in_words(names)
    if missing := int((~years["used"]).sum()):
        notes.append(f"The index is missing at {counted(missing, 'time')}.")
    if abs((step := np.diff(years["time"]).mean()) - 1) > 1e-3:
        notes.append(f"Rates and yields are for a step of {step:g}.")
    notes += [f"The first biomass is taken as {first:g} of K."] if first else []
    return SurplusProductionFit(
        **findings.fit_fields(row, raised, model, [*model._parameters, *["B0"] * (not first), "q"], _DERIVED),
        level=level,
        choices=choices,
        notes=(NO_ASSESSMENT, *notes),
        sensitivity=_under_each_shape(solution, years, choices, level, row),
        fitted=years,
    )


def fit_surplus_production_many(
    data: pd.DataFrame,
    *,
    series: Columns = "series",
    workers: Workers = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
    **options: Any,
) -> DesignFits:
    """Fit each stock of a table, as ``fit_surplus_production`` does with these ``options``.

    ``series`` names the columns that tell them apart. One that fails is a row with its reason.
    """
    model = _stock_model(options.get("model", "theta-logistic"))
    return fit_each(
        fit_surplus_production,
        data,
        series,
        options,
        model,
        workers=workers,
        checkpoint=checkpoint,
        progress=progress,
    )


def _stock_model(model: str | GrowthModel) -> GrowthModel:
    return GrowthModel(CLASSIC[model]) if isinstance(model, str) and model in CLASSIC else as_flow(model)


def _times(years: pd.DataFrame, name: Any) -> Floats:
    """Dates become years, and a season such as 1998/99 its first."""
    if "time" not in years:
        return np.arange(len(years), dtype=float)
    column, what = years["time"].rename(name), f"column {str(name)!r}"
    if column.dtype.kind in "iuf":
        return numeric_values(column, what)
    times = read_times([column], what)
    if not times.dated:
        return times.values
    known = ~np.isnan(times.values)
    return np.where(known, decimal_years(np.where(known, times.values, 0)), np.nan)


def _checked(years: pd.DataFrame, error: str) -> pd.DataFrame:
    years = years.sort_values("time", kind="stable")
    if len(years) > MOST_YEARS:
        raise InputError(
            f"The limit is {MOST_YEARS} rows for one stock. Tell stocks apart with --by, or sum by year."
        )
    steps = np.diff(years["time"])
    faults = {
        "has no time": years["time"].isna(),
        "repeats a time. Tell stocks apart with --by (series= in the _many function), or sum the catches": np.append(
            False, steps == 0
        ),
        "follows a gap. Give every year a row with its catch; its index may be empty": np.append(
            False, steps > 1.15 * steps.min(initial=np.inf)
        ),
        "has no catch. Give 0 if none was taken": np.append(years["catch"].isna()[:-1], False),
        "has a negative catch or index. If that marks a missing value, say so with --missing": (
            years[["catch", "index"]] < 0
        ).any(axis=1),
        "has an index of 0, which lognormal error cannot give. Leave it empty, or choose normal error": (
            years["index"] == 0
        )
        & (error == "lognormal"),
    }
    for words, wrong in faults.items():
        if np.any(wrong):
            raise InputError(f"The stock's {row_name(years, int(np.argmax(wrong)))} {words}.")
    if years["index"].nunique() == 1 < years["index"].count():
        raise InputError("The index never changes, so the stock's size cannot be told. Check the column.")
    if len(years) > 1 and not years["catch"].iloc[:-1].any():
        raise InputError(
            "No catch was taken, so the stock's size cannot be told. Fit the index with fit growth."
        )
    return years.assign(used=years["index"].notna())


def solve_stock(
    model: GrowthModel, years: pd.DataFrame, choices: Values, hints: Sequence[Values] = ()
) -> Solution:
    refuse_additions(model, "a harvested stock", ("B0", "q", *_DERIVED))
    first, used = choices["first_biomass"], years[["used"]].to_numpy()
    if first and "K" not in model._parameters:
        raise InputError("first_biomass is a share of K, and this model has none. Leave it out.")
    if used.sum() < (needed := len(model._free) + 3 - bool(first)):
        raise InputError(
            f"The model needs an index at {needed} times, and there are {used.sum()}. Fix a parameter."
        )
    index = years[["index"]].fillna(years["index"].max()).to_numpy()
    scatter, catch = Scatter(index, used, choices["error"]), years["catch"].fillna(0).to_numpy()
    return findings.solve(lambda law, like: Harvest(law, catch, scatter, first, like), model, hints)


def _doubts(row: Values, years: pd.DataFrame, first: float | None) -> dict[str, Any]:
    biomass, catch = years["biomass"].to_numpy(), years["catch"].to_numpy()
    lowest = int(biomass.argmin())
    return {
        "no_msy": math.isnan(row["msy"]),
        "one_way_trip": biomass[lowest:].max() < 1.1 * biomass[lowest] and lowest > biomass.size / 2,
        "far_start": not first and row["B0"] > 1.5 * row.get("K", math.inf),
        "stock_exhausted": (biomass[1:] < _EXHAUSTED * catch[:-1]).any(),
    }


def _under_each_shape(
    solution: Solution, years: pd.DataFrame, choices: Values, level: float, row: Values
) -> pd.DataFrame:
    model = solution.problem.model
    rows = {
        "as fitted": {name: row[name] for name in row if name == "aicc" or name.startswith(("msy", "b_msy"))}
    }
    for words, law in _SHAPES.items():
        other = solve_stock(
            model._with_law(law), years, choices, [solution.values] * model._is_theta_logistic
        )
        rows[words] = findings.brief(other, level, _DERIVED[:3], dependent=choices["autocorrelation"])
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("shape")


def with_open_yield(derived: dict[str, Any]) -> dict[str, Any]:
    """Draws of a stock's quantities, with no limit to the yield where the best biomass is 0. Others are unchanged."""
    ends = zip(_DERIVED, (math.inf, 0, 0, math.inf), strict=True) if "msy" in derived else ()
    return derived | {
        name: np.where(derived["b_msy_share"] > _NO_STOCK, derived[name], end) for name, end in ends
    }


def _with_open_ends(row: dict[str, Any]) -> dict[str, Any]:
    """As θ falls to −1 the best biomass falls to 0, and below that the yield has no limit."""
    if not row["b_msy_share_lower"] > _NO_STOCK or row.get("theta_lower", 0) <= -1:
        row |= {
            "b_msy_share_lower": 0,
            "b_msy_lower": 0,
            "msy_upper": math.inf,
            "last_over_b_msy_upper": math.inf,
        }
    return (
        row
        if row["b_msy_share"] > _NO_STOCK
        else row | {name + end: math.nan for name in _DERIVED for end in LIMIT_ENDS}
    )
