"""The functions for density experiments, and for stock and recruits."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from ecofit.core.checks import check_choice, check_level, check_number
from ecofit.core.columns import Columns, bare_name, row_name
from ecofit.core.files import PathLike
from ecofit.core.parallel import Workers
from ecofit.core.text import counted, listed, number
from ecofit.errors import ConvergenceError, InputError
from ecofit.fit.growth.designs import findings
from ecofit.fit.growth.designs.columns import columns_in_words, fit_each, gather
from ecofit.fit.growth.designs.results import DesignFit, DesignFits
from ecofit.fit.growth.engines.maximum.solution import is_far
from ecofit.fit.growth.engines.squares.solution import Solution
from ecofit.fit.growth.likelihoods.density import DensityResponse
from ecofit.fit.growth.likelihoods.scatter import CountScatter, Scatter
from ecofit.fit.growth.likelihoods.squares import refuse_additions
from ecofit.fit.growth.model.growth_model import GrowthModel, Values, as_model
from ecofit.fit.growth.results.model_and_rows import LIMIT_ENDS
from ecofit.load.arguments import takes_table
from ecofit.load.census.reading import census_table

MOST_BLOCKS, MOST_UNITS = 30, 50_000
_OTHER_UNITS = ("yield", "recruit", "recruits", "recruitment")
_NO_K = (
    "K is not defined where start and end may differ in units. Leave K out of the parameters, or give --same-units "
    "(same_units=True in Python)."
)
_COUNTS = ("poisson", "negative-binomial")
_DISPERSIONS = np.append(np.geomspace(0.02, 1e4, 600), np.inf)


class DensityResponseFit(DesignFit):
    """How the change from start to end depends on the start.

    ``params`` has the law's parameters, any covariates' and blocks' effects (the last block's is minus the sum of the
    others), and the noise. Where start and end differ in units K is not defined: the law is then centred on the
    geometric mean of the starts, ``choices["reference"]``, where end over start is ``ratio``. ``sensitivity`` has θ
    as a map's and as a flow's.
    """

    _view = "density_response"
    _kind, _varied = "density response", "As a map, and as a flow through the whole interval"

    def _refit(self, model: GrowthModel) -> Solution:
        refuse_additions(model, "a density response", ("ratio",), covariates=True)
        if missing := [name for name in model._inputs if name not in self.fitted]:
            raise InputError(
                f"This fit does not hold {missing[0]!r}. Fit the model with it first, and compare that."
            )
        return solve_units(model, self.fitted.query("used"), self.choices)

    def _equation(self) -> str:
        equation = self._model._equation(noise=False)
        if "ratio" not in self.params.index:
            return equation.replace("ln(N[t+1]/N[t])", "ln(end/start)/duration")
        equation = equation.replace("ln(N[t+1]/N[t])", "ln(end/(ratio·start))/duration")
        scaled = " and end = ratio·N" * self._model._is_continuous
        return f"{equation}{scaled}, where K stands for the central start, {number(self.choices['reference'], 4)}"

    def _curve(self, model: GrowthModel | None = None) -> pd.DataFrame:
        """What a model expects across the starts, in the average block and conditions."""
        solution, used = self._solve(model or self._model), self.fitted.query("used")
        start = np.geomspace(used["start"].min(), used["start"].max(), 100)
        usual = {name: used[name].mean() for name in ("duration", *solution.problem.model._inputs)}
        units = pd.DataFrame({"start": start, "end": start, **usual})
        across = DensityResponse(solution.problem.model, units, solution.problem.scatter, None)
        return units.assign(end=across.expected(solution.values, 0))


class _Found(NamedTuple):
    solution: Solution
    row: dict[str, Any]
    raised: set[str]
    choices: dict[str, Any]


@takes_table
def fit_density_response(
    start: Any,
    end: Any = None,
    *,
    model: str | GrowthModel = "theta-logistic",
    duration: Any = 1,
    block: Any = None,
    error: str = "auto",
    same_units: bool | None = None,
    level: float = 0.95,
) -> DensityResponseFit:
    """Fit a growth model to units that began at different densities: pots, flasks or year classes. By default:

    ``ln(end/start) = duration·(α/θ)·(1 − (start/K)^θ) + error``

    Over a long duration this map's θ lies nearer 0 than the population's own; ``sensitivity`` shows how far.

    Parameters
    ----------
    start, end
        Each unit's abundance at first and at last: seeds sown and the pot's whole yield, or stock and recruits.
        Or a table first, and the names of its columns.
    model
        A law's name, a formula or a ``GrowthModel``, which may add covariates or be continuous.
    duration
        The time from start to end: a number, one for each unit, or a column.
    block
        Each unit's block, or a column of them. A block multiplies the end.
    error
        ``"lognormal"``, ``"normal"``, ``"poisson"`` or ``"negative-binomial"``. ``"auto"`` is the last for whole
        numbers of which some are under 5, and so keeps units that died out; otherwise it is lognormal.
    same_units
        Whether start and end are in the same units, without which K is not defined. By default they are if the
        model fixes, bounds or starts K. Otherwise K is given only if assuming so changes nothing else, K lies near
        the data, and the end is not named as a yield or recruits.

    Examples
    --------
    >>> fit = fit_density_response([5, 10, 20, 40, 80, 160, 320], [21, 37, 66, 88, 104, 81, 35], model="logistic")
    >>> round(float(fit.params.loc["K", "estimate"]))
    117
    """
    level, model, table = check_level(level), as_model(model), census_table(start)
    model = model._in_table(() if table is None else table.columns)
    refuse_additions(model, "a density response", ("ratio",), covariates=True)
    if table is None and end is None:
        raise InputError("Give each unit's end as the second argument.")
    units, end_name, notes = _read_units(model, start, end, duration, block)
    used = units.query("used")
    scatter = _error(error, used)
    notes.append(f"Error is {scatter}{', since the ends are small counts' * (error != scatter in _COUNTS)}.")
    if _sets_k(model):
        if same_units is False:
            raise InputError(_NO_K)
        same_units = True
    elif same_units is None and bare_name(end_name) in _OTHER_UNITS:
        same_units = False
    solution, row, raised, choices = _with_or_without_k(model, used, scatter, level, same_units)
    if reference := choices["reference"]:
        notes.append(
            "K is not given, since start and end may differ in units. The law is centred on a start of "
            f"{number(reference, 4)}. If the units are the same, give --same-units (same_units=True in Python)."
        )
    elif same_units is None and _has_free_k(model):
        notes.append(
            "K takes start and end to be in the same units; if they are not, give --different-units "
            "(same_units=False in Python)."
        )
    doubts = _doubts_of_scatter(solution, choices) | {
        "units_left_out": len(used) < len(units),
        "narrow_range": used["start"].max() < 5 * used["start"].min(),
        "extrapolated_K": not reference and "K" in row and model._is_named and _is_far(row["K"], used),
    }
    raised |= {code for code, found in doubts.items() if found}
    names = dict.fromkeys([*model._parameters, *solution.problem.scales])
    units["fitted"] = np.nan
    units.loc[units["used"].to_numpy(), "fitted"] = solution.expected[:, 0]
    return DensityResponseFit(
        **findings.fit_fields(
            row, raised, model, [name for name in names if name != "K" or not reference], []
        ),
        level=level,
        choices=choices,
        notes=tuple(notes),
        sensitivity=_under_each_dynamics(model, used, choices, level, row),
        fitted=units,
    )


def fit_density_response_many(
    data: pd.DataFrame,
    *,
    series: Columns = "series",
    workers: Workers = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
    **options: Any,
) -> DesignFits:
    """Fit each series of a table, as ``fit_density_response`` does with these ``options``.

    ``series`` names the columns that tell them apart. One that fails is a row with its reason.
    """
    model = as_model(options.get("model", "theta-logistic"))
    return fit_each(
        fit_density_response,
        data,
        series,
        options,
        model,
        workers=workers,
        checkpoint=checkpoint,
        progress=progress,
    )


def _read_units(
    model: GrowthModel, start: Any, end: Any, duration: Any, block: Any
) -> tuple[pd.DataFrame, Any, list[str]]:
    """A row for each unit; the name of the column of ends; and notes on the reading."""
    shared = duration is None or (np.isscalar(duration) and not isinstance(duration, str))
    units, names = gather(
        {"start": start, "end": end, "duration": None if shared else duration, "block": block}, model._inputs
    )
    if shared:
        units["duration"] = check_number("duration", duration, above=0)
    units, notes = _checked(units), columns_in_words(names)
    if left_out := int((~units["used"]).sum()):
        notes.append(f"Left out, with a value missing or no start: {counted(left_out, 'unit')}.")
    if "block" in units and (sizes := units.query("used")["block"].value_counts()).eq(1).any():
        lone = [repr(str(name)) for name in sizes.index[sizes == 1]]
        notes.append(f"A block of one unit says nothing of density; check the spelling of {listed(lone)}.")
    if centres := _centres(model, units.query("used")):
        units[list(centres)] -= pd.Series(centres)
        origins = listed(f"{name} = {number(centre, 6)}" for name, centre in centres.items())
        notes.append(f"Covariates are measured from {origins}.")
    return units, names.get("end"), notes


def _checked(units: pd.DataFrame) -> pd.DataFrame:
    if len(units) > MOST_UNITS or ("block" in units and units["block"].nunique() > MOST_BLOCKS):
        raise InputError(
            f"The limits are {MOST_UNITS:,} units and {MOST_BLOCKS} blocks in one fit. Split the data."
        )
    for name, wrong in (
        ("start", units["start"] < 0),
        ("end", units["end"] < 0),
        ("duration", units["duration"] <= 0),
    ):
        if wrong.any():
            raise InputError(
                f"In {row_name(units, wrong.argmax())} the {name} is {units[name].iloc[wrong.argmax()]:g}. Correct it, "
                "or if it marks a missing value, say so with --missing (missing= in read_table)."
            )
    if len(empty := units.columns[units.isna().all()]):
        raise InputError(f"Every unit's {empty[0]} is missing. Check the columns.")
    units["used"] = units.notna().all(axis=1) & (units["start"] > 0)
    if not (units.query("used")["end"] > 0).any():
        raise InputError("No unit has both a start and an end above 0. Check the columns.")
    return units


def _centres(model: GrowthModel, used: pd.DataFrame) -> dict[str, float]:
    """As for censuses, a named law's covariate is measured from its mean unless it is seen on both sides of 0."""
    names = model.covariates if model._is_named else ()
    return {name: used[name].mean() for name in names if not used[name].min() <= 0 <= used[name].max()}


def _error(error: str, used: pd.DataFrame) -> str:
    end = used["end"]
    whole = not (end % 1).any()
    if check_choice("error", error, ("auto", "lognormal", "normal", *_COUNTS)) == "auto":
        error = "negative-binomial" if whole and end.min() < 5 else "lognormal"
    if error in _COUNTS and not whole:
        raise InputError(
            f"A {error} count is a whole number, but {row_name(end, (end % 1).argmax())} has none."
        )
    if error == "lognormal" and end.min() == 0:
        raise InputError(
            f"The end is 0 in {row_name(end, end.argmin())}, which lognormal error cannot give. To keep "
            "units that died "
            f"out, choose --error {'negative-binomial' if whole else 'normal'} (error= in Python)."
        )
    return error


def _has_free_k(model: GrowthModel) -> bool:
    return model._is_named and "K" in model._free


def _sets_k(model: GrowthModel) -> bool:
    return model._is_named and bool((model.parameters or {}).get("K"))


def _is_far(k: float, used: pd.DataFrame) -> bool:
    return bool(is_far(math.log(k), np.log(used["start"].to_numpy())))


def solve_units(
    model: GrowthModel, used: pd.DataFrame, choices: Values, hints: Sequence[Values] = ()
) -> Solution:
    if choices["reference"] and _sets_k(model):
        raise InputError(_NO_K)
    _check_enough(model, used)
    reference, end = choices["reference"] if _has_free_k(model) else None, used[["end"]].to_numpy()
    if reference:
        model = dataclasses.replace(model, parameters={**(model.parameters or {}), "K": {"fixed": reference}})
    if choices["error"] in _COUNTS:
        scatter: Scatter = CountScatter(end, choices["dispersion"], free=choices["error"] != "poisson")
    else:
        scatter = Scatter(end, np.ones(end.shape, bool), choices["error"])
    return Solution(DensityResponse(model, used, scatter, reference), hints)


def _check_enough(model: GrowthModel, used: pd.DataFrame) -> None:
    densities = used["start"].nunique()
    unknowns = len(model._free) + (used["block"].nunique() - 1 if "block" in used else 0)
    if not unknowns:
        raise InputError("The model leaves nothing to fit. Free one of its parameters.")
    if densities == 1:
        raise InputError(
            "Every unit has the same start, so no response to density can be seen. Check the columns."
        )
    if densities < len(set(model._free) & set(model._law.parameters)) or len(used) <= unknowns:
        raise InputError(
            f"There are {len(used):,} units at {densities:,} densities, too few for this model. Fix a parameter, or "
            "choose a simpler law."
        )


def _with_or_without_k(
    model: GrowthModel, used: pd.DataFrame, error: str, level: float, same_units: bool | None
) -> _Found:
    """If the units are in doubt, K is fitted only where it makes no difference to the rest."""
    if same_units or not _has_free_k(model):
        return _fitted(model, used, error, level, None)
    centred = _fitted(model, used, error, level, math.exp(np.log(used["start"]).mean()))
    if same_units is None:
        alike = _fitted(model, used, error, level, None)
        if _changes_nothing(alike.row, centred.row) and not _is_far(alike.row["K"], used):
            return alike
    return centred


def _fitted(
    model: GrowthModel, used: pd.DataFrame, error: str, level: float, reference: float | None
) -> _Found:
    """The dispersion of counts is fitted by turns with the rest."""
    free = error == "negative-binomial"
    choices = {
        "error": error,
        "autocorrelation": False,
        "reference": reference,
        "dispersion": 5.0 if free else math.inf,
    }
    solution = solve_units(model, used, choices)
    for _ in range(8 * free):
        heights = _dispersion_profile(solution.problem.scatter.observed, solution.expected)
        if (best := float(_DISPERSIONS[heights.argmax()])) == choices["dispersion"]:
            break
        choices["dispersion"] = best
        solution = solve_units(model, used, choices, [solution.values])
    row, raised = findings.findings_of_one(solution, level, dependent=False)
    if free:
        within = _DISPERSIONS[heights >= heights.max() - stats.chi2.ppf(level, 1) / 2]
        row |= {"dispersion": best, "dispersion_lower": within[0], "dispersion_upper": within[-1]}
    return _Found(solution, row, raised, choices)


def _dispersion_profile(counts: Any, expected: Any) -> Any:
    sizes = _DISPERSIONS[:-1]
    heights = stats.nbinom.logpmf(counts, sizes, 1 / (1 + expected / sizes)).sum(axis=0)
    return np.nan_to_num(np.append(heights, stats.poisson.logpmf(counts, expected).sum()), nan=-np.inf)


def _changes_nothing(alike: Values, unlike: Values) -> bool:
    ends = [np.arcsinh([row.get("theta" + end, 0) for end in LIMIT_ENDS]) for row in (alike, unlike)]
    return bool(
        alike["loglik"] > unlike["loglik"] - 0.01
        and np.abs(ends[0] - ends[1]).max() <= 0.05 * np.ptp(ends[1])
    )


def _doubts_of_scatter(solution: Solution, choices: Values) -> dict[str, Any]:
    problem = solution.problem
    sizes = np.abs(problem.scatter.residuals(solution.expected, problem.sets))[:, 0]
    left, position = sizes.size - len(problem.scales), problem.progress(sizes)[:, 0]
    scattered = solution.best.squares[0] > problem.scatter.least[0] and np.ptp(sizes) > 0
    trend = stats.spearmanr(position, sizes).pvalue if sizes.size >= 12 and scattered else 1
    excess = choices["error"] == "poisson" and stats.chi2.sf(solution.best.squares[0], left) < 0.01
    return {"uneven_scatter": trend < 0.02 and choices["error"] not in _COUNTS, "overdispersed": excess}


def _under_each_dynamics(
    model: GrowthModel, used: pd.DataFrame, choices: Values, level: float, row: Values
) -> pd.DataFrame:
    rows = {}
    for words, dynamics in (("map", "discrete"), ("flow", "continuous")) * findings.has_theta(model):
        if dynamics == model.dynamics:
            rows[words] = {name: row[name] for name in ("theta", "theta_lower", "theta_upper", "aicc")}
            continue
        try:
            other = solve_units(dataclasses.replace(model, dynamics=dynamics), used, choices)
        except (InputError, ConvergenceError):
            continue
        rows[words] = findings.brief(other, level, ["theta"], dependent=False)
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("dynamics")
