"""Simulated copies of a set, with its own times, densities and noise, and a known θ."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ecofit.errors import ConvergenceError, InputError
from ecofit.fit.growth.engines.maximum.search import Search
from ecofit.fit.growth.engines.squares.solution import Solution
from ecofit.load.census.records import Floats
from ecofit.studies.growth_shape.profiles import fit_curves, profiles_of, search_counts, solve_squares
from ecofit.studies.growth_shape.rules import HYPOTHESES, Choice
from ecofit.studies.growth_shape.sets import Set

_STEPS_A_YEAR = 50


def profiles_of_copies(parts: tuple[Any, ...], law: str, count: int, seed: list[int]) -> list[dict[str, Any]]:
    """Each copy follows the best fit under this ``law``, and is fitted by the rules."""
    own, rng = Set(*parts), np.random.default_rng(seed)
    tables = _curves(own, law, count, rng) if own.design == "curve" else _singly(own, law, count, rng)
    return [profiles_of(tuple(own._replace(table=table)), tuple(Choice())) for table in tables if len(table)]


def _curves(own: Set, law: str, count: int, rng: np.random.Generator) -> list[pd.DataFrame]:
    """The noise is what the free fit leaves, since the other's misfit is no noise."""
    _, free, _ = fit_curves(own, Choice(), "theta-logistic", (1.0,))
    names, _, readings = fit_curves(own, Choice(), law)
    if "knee" not in free:
        return []
    readings = readings[readings["used"] & (free["status"] == "ok").to_numpy()[readings["row"]]]
    noise = free.iloc[readings["row"]]
    knee, floor, memory = (noise[name].to_numpy(float) for name in ("knee", "floor", "autocorrelation"))
    size = np.sqrt(
        noise["rss"] / (noise["n"] - noise["n_params"] + 1 + (noise["error"] == "mixed"))
    ).to_numpy() / np.where(noise["error"] == "normal", knee, 1)
    evened = np.arcsinh((readings["fitted"].to_numpy() - floor) / knee)
    memory = memory * (np.diff(readings["replicate"], prepend=-1) == 0)
    table = pd.DataFrame(
        {"series": names.to_numpy()[readings["row"]], "well": readings["replicate"], "time": readings["time"]}
    )
    return [
        table.assign(abundance=floor + knee * np.sinh(evened + size * _errors(memory, rng)))
        for _ in range(count)
    ]


def _singly(own: Set, law: str, count: int, rng: np.random.Generator) -> list[pd.DataFrame]:
    copies: list[list[pd.DataFrame]] = [[] for _ in range(count)]
    for _, rows in own.table.groupby("series", sort=False):
        try:
            if own.design == "census":
                made = _censuses(rows, search_counts(rows, law, flow=True), HYPOTHESES[law], rng)
            else:
                made = _scattered(rows, solve_squares(own.design, rows, law, flow=True), rng)
        except (InputError, ConvergenceError):
            continue
        for copy in copies:
            copy.append(next(made))
    return [pd.concat(copy) for copy in copies if copy]


def _scattered(rows: pd.DataFrame, fit: Solution, rng: np.random.Generator) -> Iterator[pd.DataFrame]:
    column, sigma = "index" if "index" in rows else "end", fit.estimates["sigma"]
    memory = np.full(len(rows), fit.allowance(0.95).correlation)
    while True:
        yield rows.assign(**{column: fit.expected[:, 0] * np.exp(sigma * _errors(memory, rng))})


def _censuses(
    rows: pd.DataFrame, fit: Search, theta: float, rng: np.random.Generator
) -> Iterator[pd.DataFrame]:
    values = {name: limits[0] for name, limits in fit.intervals().items()}
    years, alpha = (rows["time"] - rows["time"].min()).to_numpy(int), min(values["alpha"], 5)
    known = (rows["se"] / rows["abundance"]).fillna(0).to_numpy() if "se" in rows else 0
    error_sd = np.sqrt(np.log1p(known**2) + values.get("tau", 0) ** 2)
    while True:
        path = [np.log(rows["abundance"][rows["abundance"] > 0].iloc[0] / values["K"])]
        for shock in rng.normal(0, values["sigma"] / _STEPS_A_YEAR**0.5, years[-1] * _STEPS_A_YEAR):
            path.append(path[-1] - alpha * np.expm1(theta * path[-1]) / theta / _STEPS_A_YEAR + shock)
        counts = values["K"] * np.exp(
            np.array(path)[years * _STEPS_A_YEAR] + rng.normal(0, error_sd, years.size)
        )
        yield rows.assign(abundance=counts, **{"se": known * counts} if "se" in rows else {})


def _errors(memory: Floats, rng: np.random.Generator) -> Floats:
    errors = rng.standard_normal(memory.size)
    for at in range(1, memory.size):
        errors[at] = memory[at] * errors[at - 1] + np.sqrt(1 - memory[at] ** 2) * errors[at]
    return errors
