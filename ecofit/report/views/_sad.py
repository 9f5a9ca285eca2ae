"""Octave, rank-abundance and quantile plots, for one fitted distribution or several."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from ecofit.core.text import interval, level_text, listed
from ecofit.fit.sad.models import COUNTS
from ecofit.report.document import Document
from ecofit.report.style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SKY, VERMILION
from ecofit.report.views._estimates import in_sentence

if TYPE_CHECKING:
    from ecofit.fit.sad.results import SadFit

FISHER_1943 = (
    "Fisher, Corbet & Williams (1943). The relation between the number of species and the number of individuals "
    "in a random sample of an animal population. Journal of Animal Ecology 12, 42–58."
)
BULMER_1974 = (
    "Bulmer (1974). On fitting the Poisson lognormal distribution to species-abundance data. "
    "Biometrics 30, 101–110."
)
METHODS = (
    "Estimates are by maximum likelihood and intervals by profile likelihood; μ and σ are in natural "
    "logarithms. Every model describes only the species that were found. The test of fit simulates samples from "
    "the fitted model, refits each, and counts how many have as large a Kolmogorov–Smirnov distance as the data."
)
BAR_COLOUR = "#CCCCCC"
_LINES: dict[str, tuple[str, Any]] = {
    "poisson-lognormal": (BLUE, "-"),
    "lognormal": (BLUE, (0, (3, 1))),
    "truncated-lognormal": (SKY, (0, (5, 1, 1, 1, 1, 1))),
    "poisson-shifted-lognormal": (VERMILION, "--"),
    "shifted-lognormal": (VERMILION, (0, (8, 2))),
    "log-series": (GREEN, "-."),
    "negative-binomial": (PURPLE, ":"),
    "broken-stick": (ORANGE, (0, (1, 3))),
    "continuous-broken-stick": (ORANGE, (0, (1, 1))),
}
_MOST_RANKS = 3000


def draw_octave_bars(ax: Axes, upper: Any, species: Any) -> None:
    """One bar for each doubling, centred on its upper limit."""
    upper = np.asarray(upper)
    ax.bar(
        upper / 2**0.45, species, upper * (2**0.45 - 2**-0.45), align="edge", color=BAR_COLOUR, linewidth=0
    )
    ax.set_xscale("log")


def draw_octaves(ax: Axes, fits: Sequence[SadFit]) -> None:
    octaves = fits[0].octaves
    draw_octave_bars(ax, octaves["upper"], octaves["observed"])
    for fit in fits:
        ax.plot(fit.octaves["upper"], fit.octaves["expected"], marker=".", **_style(fit))
    ax.set(xlabel=f"{_unit(fits[0])}, in doublings", ylabel="Number of species")
    ax.set_ylim(0, ax.get_ylim()[1] * 1.15)
    ax.locator_params(axis="y", integer=True)
    ax.legend(fontsize="small")


def draw_ranks(ax: Axes, fits: Sequence[SadFit]) -> None:
    ranks = _thinned(fits[0])
    ax.plot(ranks["rank"], ranks["observed"], "o", color=GREY, markersize=3, label="observed")
    for fit in fits:
        ax.plot(ranks["rank"], _thinned(fit)["expected"], **_style(fit))
    if len(fits) == 1:
        words = f"{level_text(fits[0].level)} range at each rank"
        ax.fill_between(
            ranks["rank"], ranks["lower"], ranks["upper"], color=GREY, alpha=0.2, lw=0, label=words
        )
    ax.set(yscale="log", xlabel="Rank, from the commonest species", ylabel=_unit(fits[0]))
    ax.locator_params(axis="x", integer=True)
    ax.legend(fontsize="small", loc="upper right")


def draw_quantiles(ax: Axes, fits: Sequence[SadFit]) -> None:
    ranks = _thinned(fits[0])
    ends = [ranks["observed"].min(), ranks["observed"].max()]
    ax.plot(ends, ends, color=INK, linewidth=0.8, label="equality")
    for fit in fits:
        dots: dict[str, Any] = {"linestyle": "", "marker": "o", "markersize": 3} if len(fits) == 1 else {}
        ax.plot(_thinned(fit)["expected"], ranks["observed"], **_style(fit) | dots)
    if len(fits) == 1:
        ax.fill_between(ranks["expected"], ranks["lower"], ranks["upper"], color=GREY, alpha=0.2, linewidth=0)
    unit = _unit(fits[0]).lower()
    ax.set(xscale="log", yscale="log", xlabel=f"Fitted {unit}", ylabel=f"Observed {unit}")
    ax.legend(fontsize="small", loc="upper left")


DRAW = {
    "octaves": draw_octaves,
    "ranks": draw_ranks,
    "quantiles": draw_quantiles,
}


def estimates_text(fit: SadFit) -> str:
    return listed(f"{in_sentence(str(name))} = {interval(*row)}" for name, row in fit.params.iterrows())


def add_octaves(report: Document, fits: Sequence[SadFit]) -> None:
    report.figure(
        "octaves",
        "Species in each doubling of abundance, drawn at its upper limit: observed as bars, and expected as lines.",
        lambda ax: draw_octaves(ax, fits),
    )


def add_checks(report: Document, fits: Sequence[SadFit]) -> None:
    def draw_pair(axes: Any) -> None:
        draw_ranks(axes[0], fits)
        draw_quantiles(axes[1], fits)
        axes[1].get_legend().remove()

    report.heading("Checks")
    report.figure(
        "ranks",
        "Left, abundance by rank. Right, each rank's abundance against the fitted median for that rank."
        + " The bands take the fitted parameters as known." * (len(fits) == 1),
        draw_pair,
        grid=(1, 2),
        size=(9.5, 4.3),
    )


def add_methods(report: Document, notes: Sequence[str]) -> None:
    report.heading("Methods")
    report.paragraph(" ".join([*notes, METHODS]))
    report.references([FISHER_1943, BULMER_1974])


def _style(fit: SadFit) -> dict[str, Any]:
    colour, dashes = _LINES[fit.model]
    return {"color": colour, "linestyle": dashes, "linewidth": 1.7, "label": fit._title}


def _unit(fit: SadFit) -> str:
    return "Individuals" if fit.kind == COUNTS else "Abundance (data's unit)"


def _thinned(fit: SadFit) -> Any:
    return fit.ranks.iloc[:: fit.n // _MOST_RANKS + 1]
