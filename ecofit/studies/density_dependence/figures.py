"""The figures of the pooled study."""

from __future__ import annotations

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from ecofit.fit.growth.engines.pooling.results import OVERALL
from ecofit.report.growth_figures import THETA_LABEL, mark_thetas
from ecofit.report.style import GREY
from ecofit.report.views.pooled_growth import CORRECTED, NAIVE
from ecofit.studies.density_dependence.verdict import SET_NAMES

_LAYERS: dict[str, tuple[float, dict[str, Any]]] = {
    "continuous": (-0.15, CORRECTED | {"label": "continuous growth (a flow)"}),
    "discrete": (0.15, NAIVE | {"label": "yearly steps (a map)"}),
}


def draw_real(ax: Axes, rows: pd.DataFrame) -> None:
    groups = (", " + rows["group"]).where(rows["group"] != OVERALL, "")
    labels = rows["subset"].map(SET_NAMES) + " set" + groups + rows["n_series"].map(" ({:,})".format)
    draw_pairs(ax, rows, labels, rows["subset"])


def draw_pairs(ax: Axes, rows: pd.DataFrame, labels: pd.Series, sections: pd.Series) -> None:
    """One line a label, with the θ and interval of each dynamics, and a rule between sections."""
    places, names = pd.factorize(labels)
    mark_thetas(ax, legend=False)
    for dynamics, (shift, style) in _LAYERS.items():
        own = (rows["dynamics"] == dynamics).to_numpy()
        ax.hlines(
            places[own] + shift, rows["theta_lower"][own], rows["theta_upper"][own], color=style["color"]
        )
        ax.plot(rows["theta"][own], places[own] + shift, linestyle="none", **style)
    for place in places[~sections.duplicated()][1:]:
        ax.axhline(place - 0.5, color=GREY, linewidth=0.5)
    ax.set_yticks(range(len(names)), list(names))
    ax.set(ylim=(len(names) - 0.4, -0.6), xlabel=THETA_LABEL)
    ax.figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3, fontsize="small")
