"""Each series' likelihood of θ, by the fit that suits its design."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

import ecofit
from ecofit.errors import ConvergenceError, InputError
from ecofit.fit.growth.designs import findings
from ecofit.fit.growth.designs.curve_batch import fit_plate, plate_of
from ecofit.fit.growth.designs.curve_choices import CurveOptions
from ecofit.fit.growth.designs.density import solve_units
from ecofit.fit.growth.designs.harvest import solve_stock
from ecofit.fit.growth.engines.maximum.search import Search
from ecofit.fit.growth.engines.squares.solution import Solution
from ecofit.fit.growth.likelihoods.state_space import CountsWithError
from ecofit.fit.growth.likelihoods.time_steps import Counting, model_steps
from ecofit.load.census.reading import read_census
from ecofit.load.census.records import Floats
from ecofit.load.curves.reading import read_curves
from ecofit.studies.growth_shape.rules import Choice
from ecofit.studies.growth_shape.sets import Set

# Profiles are kept at these asinh θ, and are level beyond the range that is searched.
Z = np.linspace(-8, 8, 321)
_THETAS = (-31.6, -6, -2.5, -1.2, -0.6, -0.25, 0.1, 0.5, 1, 1.8, 3.2, 6, 12, 31.6)
_CUTOFF = ndtri(0.975) ** 2


class _Profile(NamedTuple):
    """A series' best θ and its ``deviance`` at Z, or the ``reason`` that it has none."""

    theta: float = np.nan
    misfit: bool = False
    reason: str = ""
    deviance: Floats = np.zeros(Z.size)


def as_fitted(own: Set, choice: Choice) -> Choice:
    """The choice without what makes no difference to this set's fits, so that they can be shared."""
    if own.design == "curve":
        return Choice(choice.lag, choice.blank or own.blank is None, choice.decline, choice.error)
    return Choice(flows=choice.flows or own.design == "recruits")


def profiles_of(parts: tuple[Any, ...], chosen: tuple[Any, ...]) -> dict[str, Any]:
    """A ``table`` with each series' θ, whether it is a misfit, and any reason for no fit; and its ``deviance`` at Z."""
    own, choice = Set(*parts), Choice(*chosen)
    found = dict(_curves(own, choice) if own.design == "curve" else _singly(own, choice))
    table = pd.DataFrame([(name, *profile[:3]) for name, profile in found.items()])
    return {
        "table": table.set_axis(["series", "theta", "misfit", "reason"], axis=1),
        "deviance": np.array([profile.deviance for profile in found.values()]),
    }


def fit_curves(
    own: Set, choice: Choice, law: str, thetas: tuple[float, ...] = ()
) -> tuple[Any, pd.DataFrame, pd.DataFrame]:
    """The series' names, their rows and their readings."""
    table = own.table.rename(columns={"series": "culture"})
    if choice.lag == "cut":
        first = table.groupby("well")["abundance"].transform("first")
        level = own.blank if isinstance(own.blank, float) else 0
        table = table[(table["abundance"] - level >= 2 * (first - level)).groupby(table["well"]).cummax()]
    plate = plate_of(
        read_curves(table, "time", abundance="abundance", series="well", keep="culture"), ["culture"]
    )
    blank = own.blank if choice.blank else None
    forced = ("lag",) * (choice.lag == "fitted") + ("blank",) * (blank == "fit")
    given = {"lag": 0.0, "blank": blank if isinstance(blank, float) else 0.0}
    model = ecofit.GrowthModel(law, dynamics="continuous")
    options = CurveOptions(model, forced, (), given, choice.error, 0.95, True, False, thetas)
    return plate.labels["series"], *fit_plate(plate, options, choice.decline, workers=1, progress=False)[:2]


def search_counts(rows: pd.DataFrame, law: str, *, flow: bool) -> Search:
    """This and ``solve_squares`` stop at the best fit, since limits would take most of the study's time."""
    model, counting = _model(law, flow), Counting(start="diffuse")
    counts, years = rows["abundance"].to_numpy(), rows["time"].to_numpy()
    errors = rows["se"].to_numpy() if "se" in rows else None
    census = read_census(counts, years, standard_error=errors, step=1, whole_steps=not flow)
    likelihood = CountsWithError(
        model, model_steps(model, census, counting), counting, has_errors="se" in rows
    )
    return Search(likelihood, 0.95, [axis.name for axis in likelihood.axes])


def solve_squares(design: str, rows: pd.DataFrame, law: str, *, flow: bool) -> Solution:
    """A stock, or a density response whose start and end may differ in units."""
    model = _model(law, flow and design != "recruits")
    if design == "harvest":
        return solve_stock(model, rows.assign(used=True), {"error": "lognormal", "first_biomass": None})
    centre = np.exp(np.log(rows["start"]).mean())
    return solve_units(model, rows.assign(duration=1.0), {"error": "lognormal", "reference": centre})


def _model(law: str, flow: bool) -> ecofit.GrowthModel:
    return ecofit.GrowthModel(law, dynamics="continuous" if flow else "discrete")


def _curves(own: Set, choice: Choice) -> Iterator[tuple[Any, _Profile]]:
    names, cells, _ = fit_curves(own, choice, "theta-logistic", _THETAS)
    deviances = cells.filter(like="deviance_").to_numpy(float)
    for name, row, deviance in zip(names, cells.itertuples(), deviances, strict=True):
        if row.status == "ok":
            yield name, _profile(row.theta, _THETAS, deviance, misfit="misfit" in row.flags)
        else:
            yield name, _Profile(reason=row.reason)


def _singly(own: Set, choice: Choice) -> Iterator[tuple[Any, _Profile]]:
    for name, rows in own.table.groupby("series", sort=False):
        try:
            yield name, _of_one(own.design, rows, choice.flows)
        except (InputError, ConvergenceError) as error:
            yield name, _Profile(reason=str(error))


def _of_one(design: str, rows: pd.DataFrame, flow: bool) -> _Profile:
    if design == "census":
        search = search_counts(rows, "theta-logistic", flow=flow)
        thetas, heights = search.profile(0, _THETAS)
        return _profile(thetas[heights.argmax()], thetas, _CUTOFF * (heights.max() - heights) / search.drop)
    solution = solve_squares(design, rows, "theta-logistic", flow=flow)
    allowed = solution.allowance(0.95)
    deviance = findings.deviances(solution, allowed, 0.95, np.array(_THETAS))[:, 0]
    return _profile(solution.values["theta"][0], _THETAS, deviance, misfit=bool(allowed.misfit[0]))


def _profile(estimate: float, thetas: Any, deviance: Floats, *, misfit: bool = False) -> _Profile:
    """The root of the deviance is nearly straight on each side of the estimate, and so is what is interpolated."""
    places = np.arcsinh(np.append(thetas, estimate))
    roots = np.sqrt(np.clip(np.nan_to_num(np.append(deviance, 0), nan=1e4), 0, 1e4))
    order = np.argsort(places, kind="stable")
    return _Profile(estimate, misfit, deviance=np.interp(Z, places[order], roots[order]) ** 2)
