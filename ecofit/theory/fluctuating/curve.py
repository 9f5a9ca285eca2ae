"""Stability against richness, from many simulated communities."""

from __future__ import annotations

import pkgutil
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.checks import check_count
from ecofit.core.flags import Flag
from ecofit.core.parallel import map_chunks
from ecofit.core.summary import Summary
from ecofit.core.text import counted, number
from ecofit.errors import InputError
from ecofit.fit.temporal.measures import MEASURES
from ecofit.results import Result

Row = dict[str, float]
USUAL_RICHNESS = range(1, 13)
_MOST_SPECIES = 2000
_COMMUNITIES_A_TASK = 25


class StabilityCurve(Result):
    """How temporal stability changes with the number of species in a model.

    Attributes
    ----------
    table
        One row a simulated community: its starting ``richness``, its ``survivors``, and the measures of
        ``ecofit.temporal_stability``.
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
        return Summary(
            f"Diversity and temporal stability: {self.model}",
            [self._verdict(), self.means[list(MEASURES[:5])], f"Means of {runs}; seed {self.seed}."],
        )


def check_richness(richness: Any) -> list[int]:
    sizes = list(richness) if isinstance(richness, Iterable) and not isinstance(richness, str) else [richness]
    if not sizes:
        raise InputError("richness is empty. Give a number of species, or several.")
    return sorted({check_count("richness", size, at_most=_MOST_SPECIES) for size in sizes})


def simulate_curve(
    model: str,
    one_community: Callable[..., Row],
    settings: dict[str, Any],
    *,
    sizes: list[int],
    communities: int,
    seed: int,
    formula: Callable[[int], Row] | None = None,
    flags: tuple[Flag, ...] = (),
    **batch: Any,
) -> StabilityCurve:
    """Run ``one_community(richness, rng, **settings)`` for every community, in tasks."""
    check_count("communities", communities)
    source = f"{one_community.__module__}:{one_community.__name__}"
    tasks = [
        (source, settings, size, first, min(first + _COMMUNITIES_A_TASK, communities), seed)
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
        flags=flags,
    )


def _simulate_some(
    source: str, settings: dict[str, Any], size: int, first: int, end: int, seed: int
) -> list[Row]:
    one_community = pkgutil.resolve_name(source)
    return [
        {"richness": size, **one_community(size, np.random.default_rng([seed, size, index]), **settings)}
        for index in range(first, end)
    ]
