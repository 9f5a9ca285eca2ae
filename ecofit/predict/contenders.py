"""The three contenders, the patterns that they forecast, and what each forecast assumes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import pandas as pd

from ecofit.core.text import listed

SUBLINEAR, LOGISTIC, TRADE_OFF = "sublinear", "logistic", "trade-off-logistic"
MODELS = {SUBLINEAR: "sublinear", LOGISTIC: "plain logistic", TRADE_OFF: "trade-off logistic"}

PATTERNS = {
    "abundance-shape": "Shape of the abundance distribution",
    "abundance-width": "Width of the abundance distribution",
    "growth-abundance": "Abundance against growth rate",
    "taylor": "Taylor's law among patches or species",
    "temporal-taylor": "Taylor's law over time",
    "production": "Production against biomass",
    "size-density": "Size against density",
    "size-spectrum": "Size spectrum",
}
# For the rows of tables and figures.
SHORT_NAMES = {
    "abundance-shape": "Shape",
    "abundance-width": "Width",
    "growth-abundance": "Growth rate",
    "taylor": "Taylor's law",
    "temporal-taylor": "Taylor's law over time",
    "production": "Production",
    "size-density": "Size and density",
    "size-spectrum": "Size spectrum",
}
# Both sides chose their assumptions so as to get these, so agreement with data earns nothing.
INPUTS = ("production", "size-density", "size-spectrum")

ASSUMPTIONS = {
    "S1": "The exponent k and the floor B0 are those that Hatton et al. read off their production data.",
    "S2": "The death rate is a fixed share of r (a tenth by default), or else the measured one.",
    "S3": "The number of species and the spread of the gamma-distributed interactions are set by hand.",
    "S4": "Ecosystems differ only in the strength of competition, over one range relative to r in every group.",
    "L1": "Ecosystems differ in carrying capacity K, from 0.01 to 100 g/m² in every group.",
    "L2": "A competitor has on average 1/S of the effect that a species has on itself, so it halves abundance.",
    "L3": "Growth is slower where capacity is higher: the net growth rate is (r − z)·K^(k−1).",
    "L4": "Capacities vary lognormally among species, by an amount that the model does not forecast.",
    "C1": "Growth rates vary lognormally among the species of a large community, with SD σ_r of ln r.",
    "C2": "Small environmental fluctuations of one kind and strength act on every ecosystem.",
    "C3": "Every logarithmic size class holds the same number of species.",
}

ACROSS_SPECIES = "across coexisting species"
_USED = {
    ACROSS_SPECIES: ("S1 C1", "L2 L4", "L2 L3 C1"),
    "abundance-distribution": ("S1 C1", "L2 C1", "L2 L3 C1"),
    "abundance-shape": ("C1", "L2 L4", "L2 L3 C1"),
    "abundance-width": ("S1 C1", "L2 C1", "L2 L3 C1"),
    "growth-abundance": ("S1 C1", "L2 C1", "L2 L3 C1"),
    "taylor": ("S1 S2 S3 S4", "L1 L2", "L1 L2"),
    "temporal-taylor": ("S1 S2 S3 S4 C2", "L1 L2 C2", "L1 L2 L3 C2"),
    "production": ("S1 S4", "L1 L2", "L1 L2 L3"),
    "size-density": ("S1 S2 S4", "L1 L2", "L1 L2"),
    "size-spectrum": ("S1 S2 S4 C3", "L1 L2 C3", "L1 L2 C3"),
}


def assumptions_of(model: str, *patterns: str) -> str:
    """The codes of a forecast's assumptions, as one cell."""
    return " ".join(spelled_out(_USED[pattern][list(MODELS).index(model)] for pattern in patterns))


def spelled_out(cells: Iterable[str]) -> dict[str, str]:
    used = {code for cell in cells for code in cell.split()}
    return {code: words for code, words in ASSUMPTIONS.items() if code in used}


def resting_on(code: str, forecasts: pd.DataFrame) -> pd.DataFrame:
    """The rows whose ``assumptions`` hold this one."""
    return forecasts[[code in cell.split() for cell in forecasts["assumptions"]]]


def assumption_paragraphs(assumptions: Mapping[str, str], forecasts: pd.DataFrame) -> list[str]:
    """The assumptions in words, gathered by the contenders that make them."""
    gathered: dict[str, list[str]] = {}
    for code, words in assumptions.items():
        gathered.setdefault(names_of(list(resting_on(code, forecasts)["model"].unique())), []).append(words)
    return [f"Assumed by {models}: {' '.join(sentences)}" for models, sentences in gathered.items()]


def names_of(models: list[str]) -> str:
    if len(models) == len(MODELS):
        return "all three models"
    if len(models) == 2 and SUBLINEAR not in models:
        return "both logistic models"
    return f"the {listed(MODELS[model] for model in models)} model{'s' * (len(models) > 1)}"
