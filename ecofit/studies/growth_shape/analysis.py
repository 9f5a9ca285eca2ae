"""From the sets to every table of the study."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import ecofit
from ecofit.core.parallel import map_chunks
from ecofit.studies.base import Settings
from ecofit.studies.growth_shape import hierarchy
from ecofit.studies.growth_shape.copies import profiles_of_copies
from ecofit.studies.growth_shape.hierarchy import Study, study_of, typical
from ecofit.studies.growth_shape.profiles import as_fitted, profiles_of
from ecofit.studies.growth_shape.rules import CHOICES, HYPOTHESES, KINDS, Choice
from ecofit.studies.growth_shape.sets import Set, entry

LIMITS = ["theta", "theta_lower", "theta_upper"]
RECOMBINED = 100
# Under each truth, a kind is copied at least so many times, and until it has so many simulated studies.
_FEWEST_COPIES, _FEWEST_STUDIES = 3, 18
_QUICK_STUDIES = ("Gause 1931", "Zwietering 1994", "Streibig", "Jura peregrines", "Garrod 1967")
_QUICK_CHOICES = (Choice(), Choice(lag="cut"), Choice(prior_width=2))


class Evidence:
    """The profiles of every series that enters, under each choice."""

    def __init__(self, sets: Sequence[Set], settings: Settings) -> None:
        sets = [own for own in sets if not settings.quick or own.study in _QUICK_STUDIES]
        self.choices = {
            words: own for words, own in CHOICES.items() if not settings.quick or own in _QUICK_CHOICES
        }
        self.entries = {own.study: entry(own).assign(kind=own.kind) for own in sets}
        entered = (_only(own, self.entries[own.study].query("reason == ''").index) for own in sets)
        self.sets = [own for own in entered if len(own.table)]
        wanted = {
            (own.study, as_fitted(own, choice)): own for choice in self.choices.values() for own in self.sets
        }
        tasks = [(tuple(own), tuple(choice)) for (_, choice), own in wanted.items()]
        self._found = dict(
            zip(wanted, map_chunks(profiles_of, tasks, label="Profiles", **settings.batch), strict=True)
        )

    def fits(self, own: Set, choice: Choice) -> tuple[pd.DataFrame, Any]:
        """Its series, with whether each is ``used``, and their deviances."""
        found = self._found[own.study, as_fitted(own, choice)]
        wide = self.entries[own.study]["span"][found["table"]["series"]].to_numpy() >= choice.span
        return found["table"].assign(used=_usable(found["table"], choice) & wide), found["deviance"]

    def studies(self, choice: Choice) -> dict[str, dict[str, Study]]:
        kinds: dict[str, dict[str, Study]] = {kind: {} for kind in KINDS}
        for own in self.sets:
            table, deviance = self.fits(own, choice)
            if table["used"].any():
                kinds[own.kind][own.study] = study_of(deviance[table["used"]], choice.prior_width)
        return kinds

    def series(self) -> pd.DataFrame:
        """Every series, with its θ under the rules or the reason that it has none."""
        tables = dict(self.entries)
        for own in self.sets:
            fits, table = self.fits(own, Choice())[0].set_index("series"), tables[own.study].copy()
            table.loc[fits.index, "reason"] = np.select(
                [fits["used"], fits["misfit"]], ["", "misfit"], "no fit"
            )
            tables[own.study] = table.assign(theta=fits["theta"])
        return pd.concat(tables, names=["study", "series"]).reset_index()


class Analysis(NamedTuple):
    """θ with its limits by kind, study, choice, study left out, and simulated copy; and the designs that would do."""

    series: pd.DataFrame
    kinds: pd.DataFrame
    studies: pd.DataFrame
    choices: pd.DataFrame
    left_out: pd.DataFrame
    copies: pd.DataFrame
    designs: pd.DataFrame
    diagnostics: Any


def combined(evidence: Evidence, settings: Settings) -> dict[str, Any]:
    kinds, series = evidence.studies(Choice()), evidence.series()
    listed = {kind: list(own.values()) for kind, own in kinds.items()}
    draws, diagnostics = hierarchy.sample(listed, settings.seed, 300 if settings.quick else 2000)
    rows: dict[str, dict[str, float]] = {}
    for kind, drawn in draws.items():
        rows[kind] = {
            "studies": len(kinds[kind]),
            "series": len(series.query("kind == @kind and reason == ''")),
        }
        for name, own in (("theta", "typical"), ("spread", "spread"), ("new", "new")):
            rows[kind] |= dict(
                zip((name, f"{name}_lower", f"{name}_upper"), hierarchy.limits_of(drawn[own]), strict=True)
            )
    choices = [
        (words, kind, *typical(list(own.values()), choice.prior_width))
        for words, choice in evidence.choices.items()
        for kind, own in evidence.studies(choice).items()
    ]
    without = [
        (kind, name, *typical([study for other, study in own.items() if other != name]))
        for kind, own in kinds.items()
        for name in own
    ]
    each = [(kind, name, *study.limits()) for kind, own in kinds.items() for name, study in own.items()]
    return {
        "series": series,
        "kinds": pd.DataFrame.from_dict(rows, orient="index").rename_axis("kind"),
        "studies": pd.DataFrame(each, columns=["kind", "study", *LIMITS]),
        "choices": pd.DataFrame(choices, columns=["choice", "kind", *LIMITS]),
        "left_out": pd.DataFrame(without, columns=["kind", "study", *LIMITS]),
        "diagnostics": diagnostics,
    }


def simulated(evidence: Evidence, settings: Settings) -> pd.DataFrame:
    """The analysis of ``whole`` copies of the series used, and then of studies drawn from among those copies."""
    used = [_only(own, evidence.fits(own, Choice())[0].query("used")["series"]) for own in evidence.sets]
    used = [own for own in used if len(own.table)]
    counts = {
        kind: 1 if settings.quick else max(_FEWEST_COPIES, math.ceil(_FEWEST_STUDIES / studies))
        for kind, studies in Counter(own.kind for own in used).items()
    }
    jobs = [(own, law) for own in used for law in HYPOTHESES]
    tasks = [(tuple(own), law, counts[own.kind], [settings.seed, at]) for at, (own, law) in enumerate(jobs)]
    found = map_chunks(profiles_of_copies, tasks, label="Copies", **settings.batch)
    copies: dict[tuple[str, str], list[list[Study]]] = {}
    for (own, law), each in zip(jobs, found, strict=True):
        if studies := [study_of(copy["deviance"][_usable(copy["table"], Choice())]) for copy in each]:
            copies.setdefault((own.kind, law), []).append(studies)
    return pd.DataFrame(_runs(copies, settings.seed), columns=["kind", "truth", "studies", "whole", *LIMITS])


def _runs(copies: Mapping[tuple[str, str], list[list[Study]]], seed: int) -> Iterator[tuple[Any, ...]]:
    rng = np.random.default_rng(seed)
    for (kind, law), studies in copies.items():
        count = len(studies[0])
        for run in range(count + RECOMBINED * (count > 1)):
            drawn = [own[run if run < count else rng.integers(count)] for own in studies]
            yield kind, law, count * len(studies), run < count, *typical(drawn)


def designs(settings: Settings) -> pd.DataFrame:
    """The smallest experiments that give θ to ±0.25, whichever hypothesis is true."""
    plans: dict[str, dict[str, Any]] = {
        "Growth curve, 5% error, lag estimated": {"design": "curve", "sigma": 0.05, "autocorrelation": 0.5},
        "Density experiment, 10% error": {"design": "density", "sigma": 0.1, "alpha": 0.5},
    }
    sizes: dict[str, Any] = {"depths": [0.1, 0.01, 0.001], "seed": settings.seed, **settings.batch}
    sizes |= {"depths": [0.01], "points": [12], "replicates": [8]} if settings.quick else {}
    needed = {words: ecofit.growth_power(**plan, **sizes).needed for words, plan in plans.items()}
    return pd.concat(needed, names=["design"]).reset_index().filter(regex="^(?!level_)")


def _only(own: Set, series: Any) -> Set:
    return own._replace(table=own.table[own.table["series"].isin(series)])


def _usable(table: pd.DataFrame, choice: Choice) -> Any:
    return (table["reason"] == "") & (choice.misfits | ~table["misfit"])
