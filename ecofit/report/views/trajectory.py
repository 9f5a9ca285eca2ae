"""A community followed through time."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ecofit.report.citations import HATTON_2024
from ecofit.report.document import Document
from ecofit.report.views._community import describe_model, draw_floor, draw_paths
from ecofit.theory.trajectory import Trajectory

_MOST_DECADES = 8


def plot(run: Trajectory, ax: Axes) -> None:
    abundance, floor = run.abundance, run.community.floor
    draw_paths(ax, run.time, abundance, run.alive)
    draw_floor(ax, floor)
    shown = np.append(abundance[abundance > 0], floor or [])
    if shown.size and shown.max() > 30 * shown.min():
        lowest = floor / 10 if floor else shown.max() / 10**_MOST_DECADES
        ax.set(yscale="log", ylim=(max(shown.min(), lowest) / 1.5, shown.max() * 1.5))
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))


def document(run: Trajectory) -> Document:
    report = Document(
        "Trajectory of a model community", "Does the community settle, and which species persist?"
    )
    report.finding(run._verdict(), f"It began as {run.community._describe()}.")
    report.figure("trajectory", "One line a species.", lambda ax: plot(run, ax))
    report.flags(run.flags)
    report.heading("Each species", folded=True)
    ends = {
        "Species": run.community._labels(),
        "At the start": run.abundance[0],
        "At the end": run.abundance[-1],
    }
    report.table("species", "Each species' abundance.", pd.DataFrame({**ends, "Alive": run.alive}))
    if len(run.events):
        report.table(
            "events",
            "Each crossing of the floor.",
            run.events,
            shown=run.events.rename(columns=str.capitalize),
        )
    report.heading("Methods")
    report.paragraph(
        f"{describe_model(run.community)} We integrated ln B with adaptive steps, allowing a relative error of "
        f"{run.tolerance:g} in each, and located every crossing of a floor within its step."
    )
    report.references([HATTON_2024])
    return report
