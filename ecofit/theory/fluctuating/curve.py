"""Stability against richness, from many simulated communities."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.checks import check_count, resolve_seed
from ecofit.core.flags import Flag
from ecofit.core.parallel import map_chunks
from ecofit.core.summary import Summary
from ecofit.core.text import counted, listed, number
from ecofit.errors import InputError
from ecofit.fit.temporal.measures import MEASURES, Floats, measure
from ecofit.results import Result

Row = dict[str, float]
USUAL_RICHNESS = range(1, 13)
_MOST_SPECIES = 2000
_COMMUNITIES_A_TASK = 25
# The module beside this one whose ``record_biomass(n, rng, **settings)`` runs each model.
_MODULES = {
    "broken stick": "broken_stick",
    "resource competition": "resource",
    "logistic competition": "competition",
    "sublinear competition": "competition",
}


class StabilityCurve(Result):
    """How temporal stability changes with the number of species in a model.

    Attributes
    ----------
    table
        One row a simulated community: its starting ``richness``, its number as ``community``, its
        ``survivors``, and the measures of ``ecofit.temporal_stability``. Only survivors count towards
        ``species_stability``; the other measures take in every species.
    means
        One row for each starting richness: the mean of each measure over communities and, in columns
        ending ``_sd``, its SD.
    formula
        The same measures from the model's closed form, or None if it has none.
    settings
        The model's parameters.
    """

    model: str
    table: pd.DataFrame
    means: pd.DataFrame
    formula: pd.DataFrame | None
    settings: dict[str, Any]
    seed: int

    _view = "temporal_curve"

    def to_frame(self) -> pd.DataFrame:
        """The same as ``table``."""
        return self.table

    def biomass(self, richness: int, *, community: int = 0) -> pd.DataFrame:
        """The yearly biomass of each species in one of the communities, which is run again from its seed.

        ``ecofit.temporal_stability`` and ``ecofit.fit_taylor`` take the table as it is.
        """
        sizes = self.means.index.tolist()
        if check_count("richness", richness) not in sizes:
            raise InputError(f"No community had {richness} species. Choose {listed(sizes, 'or')}.")
        check_count("community", community, at_least=0, at_most=len(self.table) // len(sizes) - 1)
        record = _record(self.model, self.settings, richness, community, self.seed)
        years = pd.RangeIndex(1, len(record) + 1, name="year")
        return pd.DataFrame(record, years, [f"species {i + 1}" for i in range(richness)])

    def _verdict(self) -> str:
        means = self.means
        ends = means.iloc[[0, -1]] if len(means) > 1 else means

        def change(name: str) -> str:
            return " to ".join(map(number, ends[name]))

        verb = "goes from" if len(means) > 1 else "is"
        return (
            f"{'From' if len(means) > 1 else 'With'} {' to '.join(map(str, ends.index))} species, the "
            f"stability of total biomass {verb} {change('stability')}, that of the average species "
            f"{verb} {change('species_stability')}, and total biomass {verb} {change('total')}. "
            "Stability is mean over SD through time."
        )

    def _summary(self) -> Summary:
        runs = counted(len(self.table), "community", "communities")
        table, formula = self.means[list(MEASURES[:5])], self.formula
        if formula is not None:
            table.insert(1, "formula", formula["stability"])
        noise = f", {self.settings['noise']} noise" if "noise" in self.settings else ""
        return Summary(
            f"Diversity and temporal stability: {self.model}{noise}",
            [self._verdict(), table, f"Means of {runs}; seed {self.seed}."],
        )


def check_richness(richness: Any) -> list[int]:
    sizes = list(richness) if isinstance(richness, Iterable) and not isinstance(richness, str) else [richness]
    if not sizes:
        raise InputError("richness is empty. Give a number of species, or several.")
    return sorted({check_count("richness", size, at_most=_MOST_SPECIES) for size in sizes})


def simulate_curve(
    model: str,
    settings: dict[str, Any],
    *,
    sizes: list[int],
    communities: int,
    seed: int | None,
    excluded_below: float = 0.0,
    formula: Callable[[int], Row] | None = None,
    flags: tuple[Flag, ...] = (),
    **batch: Any,
) -> StabilityCurve:
    """Run every community, in tasks. A species survives if it ends at ``excluded_below`` or more."""
    check_count("communities", communities)
    seed = resolve_seed(seed, batch["checkpoint"])
    tasks = [
        (model, settings, size, first, min(first + _COMMUNITIES_A_TASK, communities), seed, excluded_below)
        for size in sizes
        for first in range(0, communities, _COMMUNITIES_A_TASK)
    ]
    chunks = map_chunks(_simulate_some, tasks, label=model, threads=True, **batch)
    table = pd.DataFrame([row for chunk in chunks for row in chunk])
    groups = table.groupby("richness")[["survivors", *MEASURES]]
    index = pd.Index(sizes, name="richness")
    return StabilityCurve(
        model=model,
        table=table,
        means=groups.mean().join(groups.std().add_suffix("_sd")),
        formula=pd.DataFrame(map(formula, sizes), index) if formula else None,
        settings=settings,
        seed=seed,
        flags=(*flags, *_collapse_flags(table)),
    )


def community_stream(seed: int, size: int, index: int) -> np.random.Generator:
    """Models run from one seed meet the same draws, community by community."""
    return np.random.default_rng([seed, size, index])


def _record(model: str, settings: dict[str, Any], size: int, index: int, seed: int) -> Floats:
    module = importlib.import_module(f"{__package__}.{_MODULES[model]}")
    return np.asarray(module.record_biomass(size, community_stream(seed, size, index), **settings))


def _simulate_some(
    model: str, settings: dict[str, Any], size: int, first: int, end: int, seed: int, excluded_below: float
) -> list[Row]:
    rows = []
    for index in range(first, end):
        record = _record(model, settings, size, index, seed)
        alive = record[-1] >= excluded_below
        # A species on its way out still belongs in the total: its rivals' gain makes up for its loss.
        measures = measure(record)
        if not alive.all():
            measures["species_stability"] = measure(record[:, alive])["species_stability"]
        rows.append({"richness": size, "community": index, "survivors": int(alive.sum()), **measures})
    return rows


def _collapse_flags(table: pd.DataFrame) -> tuple[Flag, ...]:
    empty = int((table["survivors"] == 0).sum())
    message = (
        f"Every species died out in {empty:,} of {counted(len(table), 'community', 'communities')}, where "
        "stability describes only the decline. Check the rates."
    )
    return (Flag("no_survivors", message),) * bool(empty)
