"""Each series' likelihood of θ, by the fit that suits its design."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

import ecofit
from ecofit.errors import ConvergenceError, InputError
from ecofit.fit.growth.designs import findings
from ecofit.fit.growth.designs.curve_batch import fit_plate, plate_of
from ecofit.fit.growth.designs.curve_choices import CurveOptions
from ecofit.fit.growth.designs.harvest import solve_stock
from ecofit.fit.growth.engines.maximum.search import Search
from ecofit.fit.growth.likelihoods.state_space import CountsWithError
from ecofit.fit.growth.likelihoods.steps import Counting, model_steps
from ecofit.load.census.reading import read_census
from ecofit.load.census.records import Floats
from ecofit.load.curves.reading import read_curves
from ecofit.studies.growth_shape.rules import Choice
from ecofit.studies.growth_shape.sets import Set

# Profiles are kept at these asinh θ, and are level beyond the range that is searched.
Z = np.linspace(-8, 8, 321)
_THETAS = (-31.6, -6, -2.5, -1.2, -0.6, -0.25, 0.1, 0.5, 1, 1.8, 3.2, 6, 12, 31.6)
_CUTOFF = ndtri(0.975) ** 2


def as_fitted(own: Set, choice: Choice) -> Choice:
    """The choice without what makes no difference to this set's fits, so that they can be shared."""
    if own.design == "curve":
        return Choice(choice.lag, choice.blank or own.blank is None, choice.decline, choice.error)
    return Choice(flows=choice.flows or own.design == "recruits")


def profiles_of(parts: tuple[Any, ...], chosen: tuple[Any, ...]) -> dict[str, Any]:
    """A ``table`` with each series' θ, whether it is a misfit, and any reason for no fit; and its ``deviance`` at Z."""
    own, choice = Set(*parts), Choice(*chosen)
    rows, deviances = [], []
    for name, found in _curves(own, choice) if own.design == "curve" else _singly(own, choice):
        failed = isinstance(found, str)
        theta, misfit, thetas, deviance = (np.nan, False, [0], [0]) if failed else found
        rows.append({"series": name, "theta": theta, "misfit": misfit, "reason": found if failed else ""})
        deviances.append(
            np.zeros(Z.size) if failed else _spread(theta, np.array(thetas), np.array(deviance, float))
        )
    return {"table": pd.DataFrame(rows), "deviance": np.array(deviances)}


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


def fit_one(own: Set, rows: pd.DataFrame, law: str, *, flow: bool) -> Any:
    """A fit; or for counts and stocks only its search, since limits would take most of the study's time."""
    model = ecofit.GrowthModel(
        law, dynamics="continuous" if flow and own.design != "recruits" else "discrete"
    )
    if own.design == "harvest":
        return solve_stock(model, rows.assign(used=True), {"error": "lognormal", "first_biomass": None})
    if own.design == "census":
        errors, counting = rows["se"].to_numpy() if "se" in rows else None, Counting(start="diffuse")
        counts, years = rows["abundance"].to_numpy(), rows["time"].to_numpy()
        census = read_census(counts, years, standard_error=errors, step=1, whole_steps=not flow)
        likelihood = CountsWithError(
            model, model_steps(model, census, counting), counting, has_errors="se" in rows
        )
        return Search(likelihood, 0.95, [axis.name for axis in likelihood.axes])
    block = "block" if "block" in rows else None
    return ecofit.fit_density_response(rows, block=block, model=model, error="lognormal", same_units=False)


def _curves(own: Set, choice: Choice) -> list[tuple[Any, Any]]:
    names, cells, _ = fit_curves(own, choice, "theta-logistic", _THETAS)
    deviances = cells.filter(like="deviance_").to_numpy(float)
    return [
        (name, (row.theta, "misfit" in row.flags, _THETAS, deviance) if row.status == "ok" else row.reason)
        for name, row, deviance in zip(names, cells.itertuples(), deviances, strict=True)
    ]


def _singly(own: Set, choice: Choice) -> list[tuple[Any, Any]]:
    found: list[tuple[Any, Any]] = []
    for name, rows in own.table.groupby("series", sort=False):
        try:
            fit = fit_one(own, rows, "theta-logistic", flow=choice.flows)
        except (InputError, ConvergenceError) as error:
            found.append((name, str(error)))
            continue
        if own.design == "census":
            thetas, heights = fit.profile(0, _THETAS)
            found.append(
                (
                    name,
                    (thetas[heights.argmax()], False, thetas, _CUTOFF * (heights.max() - heights) / fit.drop),
                )
            )
        elif own.design == "harvest":
            allowed = fit.allowance(0.95)
            deviance = findings.deviances(fit, allowed, 0.95, np.array(_THETAS))[:, 0]
            found.append((name, (fit.values["theta"][0], bool(allowed.misfit[0]), _THETAS, deviance)))
        else:
            found.append(
                (
                    name,
                    (fit.params.loc["theta", "estimate"], "misfit" in fit.flags, *fit.profile.to_numpy().T),
                )
            )
    return found


def _spread(estimate: float, thetas: Floats, deviance: Floats) -> Floats:
    """The root of the deviance is nearly straight on each side of the estimate, and so is what is interpolated."""
    places = np.arcsinh(np.append(thetas, estimate))
    roots = np.sqrt(np.clip(np.nan_to_num(np.append(deviance, 0), nan=1e4), 0, 1e4))
    order = np.argsort(places, kind="stable")
    return np.asarray(np.interp(Z, places[order], roots[order]) ** 2)
