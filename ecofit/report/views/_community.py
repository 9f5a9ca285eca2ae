"""Drawing, wording and citations that the reports on model communities share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.ticker import NullLocator, PercentFormatter
from numpy.typing import ArrayLike

from ecofit.core.text import MISSING, fixed, interval, number
from ecofit.report.style import BLUE, GREY, INK, VERMILION

if TYPE_CHECKING:
    from ecofit.theory.community import Community
    from ecofit.theory.growth import Growth

AGUADE_2024 = (
    "Aguadé-Gorgorió, Lajaaiti, Arnoldi & Kéfi (2024). Unpacking sublinear growth: diversity, stability and "
    "coexistence. bioRxiv, doi:10.1101/2024.06.03.597151. Revised as a journal article in 2025."
)
AHMADIAN_2015 = (
    "Ahmadian, Fumarola & Miller (2015). Properties of networks with partially structured and partially "
    "random connectivity. Physical Review E 91, 012820."
)
BUNIN_2017 = (
    "Bunin (2017). Ecological communities with Lotka-Volterra dynamics. Physical Review E 95, 042414."
)
MAY_1972 = "May (1972). Will a large complex system be stable? Nature 238, 413–414."
MAZZARISI_2022 = "Mazzarisi (2022). Working notes on competitive communities with sublinear growth."

ABUNDANCE_LABEL = "Abundance B (model units)"
TIME_LABEL = "Time (model units)"
DIVERSITY_LABEL = "Number of species S"
REAL_LABEL = "Real part (per unit time)"
IMAGINARY_LABEL = "Imaginary part (per unit time)"


def growth_equation(growth: Growth) -> str:
    """Growth per unit abundance, with a range for any value that differs among species."""

    def shown(values: Any) -> str:
        ends = [f"{end:.4g}".replace("-", "−") for end in (values.min(), values.max())]
        return ends[0] if ends[0] == ends[1] else f"({' to '.join(ends)})"

    ratio = "B" if (growth.scale == 1).all() else f"(B/{shown(growth.scale)})"
    terms = [
        (growth.birth, f"·{ratio}^{shown(growth.birth_power)}" * bool(growth.birth_power.any())),
        (growth.log_crowding, f"·ln {ratio}"),
        (growth.death, ""),
        (
            growth.crowding,
            f"·{ratio}" + f"^{shown(growth.crowding_power)}" * bool((growth.crowding_power != 1).any()),
        ),
    ]
    parts = [shown(factor) + rest for factor, rest in terms if factor.any()]
    return f"p(B) = {'−' * (not growth.birth.any())}{' − '.join(parts)}"


def describe_model(community: Community) -> str:
    growth = community.growth
    loss = "B_i·Σ_j A_ij·B_j"
    if (growth.beta, growth.gamma) != (1, 1):
        loss = f"B_i^{growth.beta:g}·Σ_j A_ij·B_j^{growth.gamma:g}"
    text = f"Each species follows dB_i/dt = B_i·p_i(B_i) − {loss}, where {growth_equation(growth)}."
    if community.S > 1:
        entries = community.interactions[~np.eye(community.S, dtype=bool)]
        text += f" The interactions A_ij have mean {number(entries.mean())} and SD {number(entries.std())}."
    return text if community.seed is None else f"{text} They were drawn with seed {community.seed}."


def draw_paths(ax: Axes, time: ArrayLike, abundance: ArrayLike, alive: ArrayLike, colour: str = BLUE) -> None:
    """One line a species, dashed and grey for those that are lost."""
    paths, kept = np.asarray(abundance), np.asarray(alive)
    styles = (~kept, "lost", GREY, "--"), (kept, "persisting", colour, "-")
    for who, word, shade, dashes in styles:
        if who.any():
            opacity = float(np.clip(4 / np.sqrt(who.sum()), 0.15, 1))
            ax.plot(time, paths[:, who], color=shade, linestyle=dashes, linewidth=1, alpha=opacity)
            ax.plot([], [], color=shade, linestyle=dashes, label=f"{word} ({who.sum():,})")
    ax.set(xlabel=TIME_LABEL, ylabel=ABUNDANCE_LABEL)


def draw_floor(ax: Axes, floor: float | None) -> None:
    if floor is not None:
        ax.axhline(floor, color=VERMILION, linestyle=":", label="floor")


def draw_spectrum(
    ax: Axes,
    eigenvalues: ArrayLike,
    outline: ArrayLike | None = None,
    colour: str = BLUE,
    label: str | None = None,
) -> None:
    ax.plot(np.real(eigenvalues), np.imag(eigenvalues), ".", color=colour, markersize=4, label=label)
    if outline is not None:
        ax.plot(np.real(outline), np.imag(outline), color=colour, linewidth=0.9)
    ax.axvline(0, color=INK, linewidth=0.8, linestyle=":")
    ax.set(xlabel=REAL_LABEL, ylabel=IMAGINARY_LABEL)


def draw_estimates(ax: Axes, cells: pd.DataFrame, x: str, y: str, **style: Any) -> None:
    """A share or a mean against ``x``, in a band of its 95% limits."""
    if f"{y}_lower" in cells:
        lower, upper = cells[f"{y}_lower"], cells[f"{y}_upper"]
    else:
        lower, upper = cells[y] - 1.96 * cells[f"{y}_se"], cells[y] + 1.96 * cells[f"{y}_se"]
    (line,) = ax.plot(cells[x], cells[y], **{"marker": "o", "markersize": 3.5, **style})
    ax.fill_between(cells[x], lower, upper, color=line.get_color(), alpha=0.15, linewidth=0)


def share_axis(ax: Axes, label: str) -> None:
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.set(ylabel=label, ylim=(-0.03, 1.03))


def diversity_axis(ax: Axes, ticks: Sequence[int]) -> None:
    ax.set(xscale="log", xlabel=DIVERSITY_LABEL)
    ax.set_xticks(ticks, [str(tick) for tick in ticks])
    ax.xaxis.set_minor_locator(NullLocator())


def draw_share_map(ax: Axes, cells: pd.DataFrame, x: str, y: str, share: str) -> QuadMesh:
    grid = cells.pivot(index=y, columns=x, values=share)
    return ax.pcolormesh(grid.columns, grid.index, grid, cmap="Blues", vmin=0, vmax=1.9, shading="nearest")


def share_colour_bar(mesh: QuadMesh, axes: Any, label: str) -> None:
    bar = axes[0].figure.colorbar(mesh, ax=list(axes), format=PercentFormatter(1), label=label, aspect=30)
    bar.ax.set_ylim(0, 1)


def legend_below(axes: Any, columns: int = 3) -> None:
    """One legend for a figure's panels, with each label once."""
    entries = {
        label: handle for ax in axes for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    axes[0].figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)


def with_limits(cells: pd.DataFrame, name: str) -> list[str]:
    """Each share with its limits, as a table shows it."""
    rows = cells[[name, f"{name}_lower", f"{name}_upper"]].to_numpy()
    return [interval(share, lower, upper, 2) for share, lower, upper in rows]


def with_error(cells: pd.DataFrame, name: str, error: str = "se", decimals: int = 3) -> list[str]:
    """Each mean ± its standard error or SD, as a table shows it."""
    rows = cells[[name, f"{name}_{error}"]].to_numpy()
    return [" ± ".join(fixed(part, decimals) for part in row[np.isfinite(row)]) or MISSING for row in rows]
