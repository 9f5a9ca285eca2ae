"""The study's figures."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullLocator

from ecofit.core.text import fixed
from ecofit.fit.power_law import fit_power_law
from ecofit.report.style import BLUE, GREY
from ecofit.report.views import _power_law_drawing as drawing
from ecofit.studies.production import attenuation, sets
from ecofit.studies.production.analysis import MAIN, Analysis
from ecofit.studies.production.slopes import PAPER_RANGE
from ecofit.studies.wording import estimate_text

_REFERENCES = (0.75, 1.0)
_LIMITS = ["exponent", "exponent_lower", "exponent_upper"]


def draw_forest(ax: Axes, analysis: Analysis, kinds: Sequence[str]) -> None:
    """Each set in bold above its groups, and then the pooled values."""
    rows: list[tuple[str, pd.Series, bool]] = []
    by_set, by_group = analysis.by_set, analysis.by_group
    for name, entry in by_set[by_set["kind"].isin(kinds)].iterrows():
        note = ", totals" * (entry["kind"] == sets.TOTALS)
        rows.append((f"{entry['title']}{note} ({entry['n']:,})", entry, True))
        # The streams are known only by codes.
        noun = "stream " * (name == sets.HENGILL)
        rows += [
            (f"{noun}{row['group']} ({row['n']})", row, False)
            for _, row in by_group[by_group["set"] == name].iterrows()
        ]
    rows.append(("", pd.Series(np.nan, _LIMITS), False))
    if sets.FIELD in kinds:
        rows.append(("Mean of the sets", analysis.pooled.loc[MAIN], True))
    rows.append(("Mean of the groups", analysis.hierarchy_table().loc[kinds[0]], True))
    labels, found, bold = zip(*rows, strict=True)
    ax.axvspan(*PAPER_RANGE, color=GREY, alpha=0.18, linewidth=0, label="2/3 to 3/4")
    drawing.draw_forest(ax, labels, [row[_LIMITS].tolist() for row in found], _REFERENCES, bold)
    ax.set(xlabel="Exponent k of production against biomass", xlim=(-0.4, 1.5))


def draw_sets(
    axes: Sequence[Axes], production_sets: Sequence[sets.ProductionSet], by_set: pd.DataFrame
) -> None:
    for ax, entry in zip(axes, production_sets, strict=False):
        lines = []
        for label, rows in entry.rows.groupby("group"):
            x, y = np.log10(rows[["biomass", "production"]].to_numpy().T)
            slope = by_set["exponent"][entry.name]
            lines.append(
                ({"series": label, "exponent": slope, "log10_intercept": y.mean() - slope * x.mean()}, x, y)
            )
        drawing.draw_groups(ax, lines, legend=False)
        if entry.grouping:
            drawing.name_groups(ax, [row["series"] for row, _, _ in lines], loc="best", fontsize="x-small")
        ax.set_title(
            f"{entry.title}\nk = {estimate_text(by_set.loc[entry.name], 'exponent')}", fontsize="medium"
        )
        _label(ax, entry.rows, totals=entry.kind == sets.TOTALS)
    _hide(axes[len(production_sets) :])


def draw_groups(axes: Sequence[Axes], groups: Mapping[str, pd.DataFrame]) -> None:
    for ax, (title, rows) in zip(axes, groups.items(), strict=False):
        fit = fit_power_law(rows["biomass"], rows["production"])
        estimates, x, y = fit.params["estimate"], fit.log10_x, fit.log10_y
        drawing.draw_points(ax, x, y, s=12)
        drawing.draw_line(
            ax, x, estimates["log10_intercept"], estimates["exponent"], color=BLUE, label="fitted"
        )
        drawing.draw_reference_slopes(ax, x, y, _REFERENCES)
        ax.set_title(f"{title}\nk = {fixed(estimates['exponent'])}, n = {fit.n}", fontsize="small")
        _label(ax, rows, totals=False, brief=True)
    axes[0].figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=3)
    _hide(axes[len(groups) :])


def draw_attenuation(ax: Axes, errors: pd.DataFrame) -> None:
    grid = np.linspace(0, 0.5, 200)
    for position, (_, row) in enumerate(errors[errors["kind"] == sets.FIELD].iterrows()):
        style = drawing.group_style(position)
        ax.plot(
            grid,
            attenuation.reliability(grid, row["biomass_sd"]),
            color=style["color"],
            dashes=(4, 1 + 2 * position),
        )
        ax.plot(row["error_needed"], row["exponent"], markersize=9, label=row["title"], **style)
    ax.axhspan(*PAPER_RANGE, color=GREY, alpha=0.18, linewidth=0, label="2/3 to 3/4")
    ax.set(xlim=(0, 0.5), ylim=(0.2, 1.03), ylabel="Least-squares slope if the true k is 1")
    ax.set_xlabel("SD of the error in log10 biomass")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")


def _label(ax: Axes, rows: pd.DataFrame, *, totals: bool, brief: bool = False) -> None:
    unit = "t" if totals else "g C/m²" if rows["mass_basis"].iloc[0] == "carbon" else "g/m²"
    x, y = ("B", "P") if brief else ("Biomass", "Production")
    size = "small" if brief else "medium"
    ax.set_xlabel(f"{x} ({unit})", fontsize=size)
    ax.set_ylabel(f"{y} ({unit}/yr)", fontsize=size)
    ax.tick_params(which="both", labelsize="x-small" if brief else "small")
    for axis in (ax.xaxis, ax.yaxis):
        low, high = axis.get_view_interval()
        crowded = brief and axis is ax.xaxis
        steps = (1, 2, 5) if high < (10 if crowded else 30) * low else (1, 3) if high < 100 * low else (1,)
        axis.set_major_locator(LogLocator(subs=steps, numticks=4 if crowded else 6))
        axis.set_major_formatter(lambda value, _: f"{value:,.6g}" if value < 1e6 else f"{value / 1e6:g} M")
        axis.set_minor_locator(NullLocator())


def _hide(axes: Sequence[Axes]) -> None:
    for ax in axes:
        ax.remove()
