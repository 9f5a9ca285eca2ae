"""The posterior for a growth curve, a density response or a harvested stock."""

from __future__ import annotations

from typing import Any

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes

import ecofit
from ecofit.core.text import interval, level_text
from ecofit.fit.growth.designs.posterior import DesignPosterior
from ecofit.report import design_sections as sections
from ecofit.report.document import Document
from ecofit.report.growth_figures import mark_thetas
from ecofit.report.style import BLUE, GREY, INK


def plot(posterior: DesignPosterior, ax: Axes) -> None:
    used, band = posterior.maximum.fitted.query("used"), posterior.band
    along, seen = sections.axes_of(used)
    sections.draw_fit(ax, used[along], used[seen])
    # Units at one density may differ in block or conditions, so their expectations are averaged.
    band = band.groupby(used[along].to_numpy()).mean()
    ax.fill_between(band.index, band["lower"], band["upper"], color=BLUE, alpha=0.25, linewidth=0)
    ax.plot(band.index, band["fitted"], color=INK)
    ax.set(xlabel=along.capitalize(), ylabel=seen.capitalize())


def document(posterior: DesignPosterior) -> Document:
    fit, level = posterior.maximum, level_text(posterior.level)
    lead, model = str(posterior.priors.index[0]), fit._model
    report = Document(
        f"{fit._title()} (Bayesian)", "How does growth slow with density, given these data and priors?"
    )
    name = sections.WORDS.get(lead, lead)
    report.finding(
        f"The posterior median of {name} is {interval(*posterior.params.loc[lead])}, with its {level} "
        "credible interval."
        f"{fit._whose_theta()}",
        *filter(None, [posterior._chances()]),
    )

    def draw(axes: Any) -> None:
        plot(posterior, axes[0])
        draws = posterior.draws[lead].ravel()
        low, high = np.quantile(draws, [0.001, 0.999])
        # Exact data can leave the draws too close together for any bins.
        margin = 1e-9 * (abs(high) or 1)
        sns.histplot(
            x=draws,
            bins=40,
            binrange=(low - margin, high + margin),
            stat="density",
            color=GREY,
            ax=axes[1],
        )
        axes[1].set(xlabel=sections.in_words(lead, model), ylabel="Posterior density")
        if posterior.probabilities:
            mark_thetas(axes[1], legend=False)
            axes[1].legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, fontsize="x-small")

    caption = f"The data with the posterior median and {level} band of what is expected, and the posterior of {name}."
    report.figure("fit", caption, draw, grid=(1, 2), size=(9, 3.8))
    report.flags(posterior.flags)
    report.heading("Estimates")
    report.paragraph(" ".join(posterior.notes))
    sections.add_estimates(report, posterior, model, "credible")
    report.heading("Checks")
    shown = posterior.priors.rename(index=lambda name: sections.in_words(name, model), columns=str.capitalize)
    caption = f"Each prior's median and {level} limits. Contraction is the share of its variance that the data removed."
    report.table("priors", caption, posterior.priors, shown=shown.rename_axis("Prior"))
    report.heading("Methods")
    report.paragraph(
        f"We fitted {fit._equation()}, with {fit.choices['error']} error"
        f"{' whose correlation fades exponentially' * ('memory' in posterior.draws)}. Priors were normal, "
        "or lognormal for "
        f"positive parameters, and by default scaled to the data. The PyMC model was sampled by nutpie with seed "
        f"{posterior.seed}: {posterior.diagnostics._describe()} Fits were made with ecofit {ecofit.__version__}."
    )
    return report
