"""What each contender forecasts for one pattern, in closed form or from simulated communities."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import field
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.random import Generator

from ecofit.core.checks import check_choice, check_count, check_level, check_number, resolve_seed
from ecofit.core.files import PathLike
from ecofit.core.flags import Flag
from ecofit.core.parallel import Workers, map_chunks
from ecofit.core.records import BULKY
from ecofit.core.summary import Summary
from ecofit.core.text import counted, interval, level_text
from ecofit.errors import InputError
from ecofit.predict import ecosystems
from ecofit.predict.contenders import (
    ACROSS_SPECIES,
    INPUTS,
    MODELS,
    PATTERNS,
    assumption_paragraphs,
    assumptions_of,
    spelled_out,
)
from ecofit.predict.distributions import width_and_skewness
from ecofit.predict.parameters import GROUP_NAMES, GroupParameters, as_group
from ecofit.results import Result
from ecofit.theory.fluctuating.moments import NOISES
from ecofit.theory.kernels import Floats

TITLES = {"abundance-distribution": "Abundance distribution"} | {
    name: title for name, title in PATTERNS.items() if not name.startswith("abundance-")
}
QUANTITIES = {
    "width": "SD of ln abundance",
    "skewness": "skewness of ln abundance",
    "surviving": "share of species surviving",
    "lowest_biomass": "lowest biomass (g/m²)",
    "highest_biomass": "highest biomass (g/m²)",
    "class_biomass": "biomass of a size class (g/m²)",
}
ALL_GROUPS = "all groups"
_SHARES = np.linspace(0.005, 0.995, 100)
_TAKEN_OVER = "taken_over"
_MESSAGES = {
    "unsettled": "Some communities did not settle, or lost nearly every species, and were left out.",
    _TAKEN_OVER: "In some communities one species holds most of the biomass. They are kept, but the closed "
    "forms do not describe them.",
}

# A group's name, its quantities, and the x and y of its points.
Outcome = tuple[str, dict[str, float], Floats, Floats]


class Forecast(Result):
    """The contenders' forecasts of one pattern.

    Attributes
    ----------
    table
        One row for each ``model``, ``group`` and ``quantity``, with its ``value`` and the codes of its
        ``assumptions``. In a simulation, ``value`` is the median of the runs, and ``lower`` and ``upper``
        hold the share ``level`` of them.
    points
        The forecast as ``x`` and ``y``, in grams, square metres and years, for each model, group and ``run``.
    assumptions
        What each code stands for.
    """

    pattern: str
    groups: tuple[GroupParameters, ...]
    table: pd.DataFrame
    points: pd.DataFrame = field(metadata=BULKY)
    assumptions: dict[str, str]
    simulations: int
    seed: int | None
    level: float
    across: str | None = None
    noise: str | None = None
    correlation_time: float | None = None

    _view: ClassVar[str] = "forecast"

    def to_frame(self) -> pd.DataFrame:
        """The same as ``table``."""
        return self.table

    def _how(self) -> str:
        runs = f"Medians of {counted(self.simulations, 'simulation')}, with the range of {level_text(self.level)}."
        words = [runs if self.simulations else "In closed form."]
        if self.noise:
            words.append(
                f"Points are {self.across}. The environment changes {NOISES[self.noise]}, with a correlation time of "
                f"{self.correlation_time:g} yr."
            )
        if self.pattern in INPUTS:
            words.append("The exponent follows from assumptions chosen to give it, so it tests no model.")
        return " ".join(words)

    def _shown(self) -> pd.DataFrame:
        """A column for each model."""
        table = self.table
        # A skewness of zero comes out as rounding error.
        values = table[["value", "lower", "upper"]]
        values = values.mask(table["quantity"] == "skewness", values.round(9))
        cells = table.assign(value=[interval(*row) for row in values.to_numpy()])
        shown = cells.pivot_table("value", ["group", "quantity"], "model", aggfunc="first", sort=False)
        return shown.rename(index=QUANTITIES, level="quantity").rename(columns=MODELS).reset_index()

    def _summary(self) -> Summary:
        assumed = assumption_paragraphs(self.assumptions, self.table)
        return Summary(f"Forecast: {TITLES[self.pattern]}", [self._how(), self._shown(), *assumed])


def forecast(
    pattern: str,
    *,
    group: str | GroupParameters | Sequence[str | GroupParameters] = GROUP_NAMES,
    model: str | Sequence[str] = tuple(MODELS),
    simulations: int = 0,
    across: str = "ecosystems",
    noise: str = "capacity",
    correlation_time: float = 1.0,
    seed: int | None = None,
    level: float = 0.95,
    workers: Workers = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
) -> Forecast:
    """Forecast a macroecological pattern under sublinear and logistic growth.

    Parameters
    ----------
    pattern
        ``"abundance-distribution"`` gives the ``width`` (SD) and ``skewness`` of ln abundance, and the share
        ``surviving``. ``"growth-abundance"`` gives an ``exponent``. ``"production"``, ``"taylor"``,
        ``"temporal-taylor"``, ``"size-density"`` and ``"size-spectrum"`` give the ``exponent`` and
        ``coefficient`` of a power law, per species and not per community except for the spectrum.
    group
        One or several names from ``group_parameters``, or ``GroupParameters`` of your own.
    model
        One or several of ``"sublinear"``, ``"logistic"`` and ``"trade-off-logistic"``, in which growth is
        slower where capacity is higher.
    simulations, seed
        How often to draw random communities and let them settle. With 0, the closed forms are used.
    across
        For ``"temporal-taylor"``: whether the points are ``"ecosystems"`` that differ as Hatton et al. assume,
        or the ``"species"`` of one community. The contenders' order is opposite in the two.
    noise, correlation_time
        For ``"temporal-taylor"``, as in ``ecofit.theory.temporal_moments``; the time is in years.
    workers, checkpoint, progress
        As in ``ecofit.fit_growth_many``.

    Examples
    --------
    >>> forecast("production", group="mammals", model="sublinear").table["value"].round(4).tolist()
    [0.75, 0.1708]
    """
    check_choice("pattern", pattern, TITLES)
    groups = tuple(map(as_group, _several("group", group)))
    if len({one.name for one in groups}) < len(groups):
        raise InputError("Two groups have the same name. Give each its own with name=.")
    models = [check_choice("model", name, MODELS) for name in _several("model", model)]
    level, simulations = check_level(level), check_count("simulations", simulations, at_least=0)
    seed = resolve_seed(seed, checkpoint) if simulations else None
    environment: dict[str, Any] = {
        "across": check_choice("across", across, ("ecosystems", "species")),
        "noise": check_choice("noise", noise, NOISES),
        "correlation_time": check_number("correlation_time", correlation_time, above=0),
    }
    if across == "species" and pattern != "temporal-taylor":
        raise InputError("across applies only to 'temporal-taylor'. Leave it out.")
    runs = [(name, run) for name in dict.fromkeys(models) for run in range(simulations or 1)]
    tasks = [
        (pattern, name, groups, environment, None if seed is None else [seed, list(MODELS).index(name), run])
        for name, run in runs
    ]
    batch: dict[str, Any] = {"workers": workers, "checkpoint": checkpoint, "progress": progress}
    outcomes = (
        map_chunks(run_once, tasks, label="Simulating communities", **batch)
        if simulations
        else [run_once(*task) for task in tasks]
    )
    values, points = [], []
    for (name, run), outcome in zip(runs, outcomes, strict=True):
        for label, quantities, x, y in outcome:
            values += [(name, label, *item) for item in quantities.items()]
            points.append(pd.DataFrame({"model": name, "group": label, "run": run, "x": x, "y": y}))
    draws = pd.DataFrame(values, columns=["model", "group", "quantity", "value"])
    table = _summarised(draws[draws["quantity"] != _TAKEN_OVER], level if simulations else None)
    table["assumptions"] = [
        assumptions_of(name, pattern)
        if across == "ecosystems"
        else f"{assumptions_of(name, ACROSS_SPECIES)} C2"
        for name in table["model"]
    ]
    raised = {"unsettled": draws["value"].isna().any(), _TAKEN_OVER: (draws["quantity"] == _TAKEN_OVER).any()}
    return Forecast(
        pattern=pattern,
        groups=groups,
        table=table,
        points=pd.concat([part for part in points if len(part)] or points[:1], ignore_index=True),
        assumptions=spelled_out(table["assumptions"]),
        simulations=simulations,
        seed=seed,
        level=level,
        flags=tuple(Flag(code, _MESSAGES[code]) for code, applies in raised.items() if applies),
        **(environment if pattern == "temporal-taylor" else {}),
    )


def run_once(
    pattern: str,
    model: str,
    groups: tuple[GroupParameters, ...],
    environment: dict[str, Any],
    seed: list[int] | None,
) -> list[Outcome]:
    rng = None if seed is None else np.random.default_rng(seed)
    if pattern in ("size-density", "size-spectrum"):
        return _by_size(pattern, model, groups, rng)
    if pattern in ("abundance-distribution", "growth-abundance"):
        return [_within_community(pattern, model, group, rng) for group in groups]
    outcomes = []
    for group in groups:
        if pattern == "temporal-taylor":
            by_species = environment["across"] == "species"
            vary = ecosystems.variance_across_species if by_species else ecosystems.variance_over_time
            x, y = vary(model, group, rng, environment["noise"], environment["correlation_time"])
        else:
            along = ecosystems.production if pattern == "production" else ecosystems.variance_among_species
            x, y = along(model, group, rng)
        outcomes.append((group.name, _power_law(x, y), x, y))
    return outcomes


def _within_community(pattern: str, model: str, group: GroupParameters, rng: Generator | None) -> Outcome:
    log_rate, logs, surviving = ecosystems.unequal_species(model, group, rng)
    names = ["exponent"] if pattern == "growth-abundance" else ["width", "skewness", "surviving"]
    if logs.size < 3:
        return group.name, dict.fromkeys(names, math.nan), logs[:0], logs[:0]
    shown = np.argsort(-logs)[(_SHARES * logs.size).astype(int)]
    if pattern == "growth-abundance":
        values, x = [np.polyfit(log_rate, logs, 1)[0]], np.exp(log_rate[shown] - log_rate.mean())
    else:
        values, x = [*width_and_skewness(logs), surviving], _SHARES
    quantities = dict(zip(names, map(float, values), strict=True))
    if rng and logs.max() - np.logaddexp.reduce(logs) > math.log(0.5):
        quantities[_TAKEN_OVER] = 1.0
    return group.name, quantities, x, np.exp(logs[shown] - logs.mean())


def _by_size(
    pattern: str, model: str, groups: tuple[GroupParameters, ...], rng: Generator | None
) -> list[Outcome]:
    if len({group._mass for group in groups}) == 1:
        # One size has no slope, so it is flanked by groups whose rates follow the quarter-power law.
        first = groups[0]
        groups += tuple(
            dataclasses.replace(  # type: ignore[type-var]
                first,
                name=f"{first.name}, mass × {factor:g}",
                mass=first._mass * factor,
                r=first.r * factor**-0.25,
                z=first.z * factor**-0.25,
            )
            for factor in (0.001, 1000)
        )
    outcomes: list[Outcome] = []
    for group in groups:
        biomass = ecosystems.biomasses(model, group, rng)
        biomass = biomass[biomass > 0]
        band = {"lowest_biomass": float(biomass.min()), "highest_biomass": float(biomass.max())}
        if pattern == "size-spectrum":
            biomass = group.S * np.exp(np.log(biomass).mean(keepdims=True))
            band = {"class_biomass": float(biomass[0])}
        outcomes.append((group.name, band, np.full(biomass.size, group._mass), biomass / group._mass))
    mass, density = (np.concatenate([outcome[axis] for outcome in outcomes]) for axis in (2, 3))
    return [(ALL_GROUPS, _power_law(mass, density), mass[:0], density[:0]), *outcomes]


def _power_law(x: Floats, y: Floats) -> dict[str, float]:
    usable = (x > 0) & (y > 0)
    if usable.sum() < 2:
        return {"exponent": math.nan, "coefficient": math.nan}
    exponent, intercept = np.polyfit(np.log(x[usable]), np.log(y[usable]), 1)
    return {"exponent": float(exponent), "coefficient": math.exp(intercept)}


def _summarised(draws: pd.DataFrame, level: float | None) -> pd.DataFrame:
    values = draws.groupby(["model", "group", "quantity"], sort=False)["value"]
    table = values.median().to_frame()
    for name, side in (("lower", -1), ("upper", 1)):
        table[name] = math.nan if level is None else values.quantile((1 + side * level) / 2)
    return table.reset_index()


def _several(name: str, given: Any) -> list[Any]:
    items = list(given) if isinstance(given, list | tuple) else [given]
    if not items:
        raise InputError(f"{name} is empty. Name at least one.")
    return items
