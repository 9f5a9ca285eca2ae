"""What the reports on growth curves, density responses and harvested stocks share."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.special import ndtri

import ecofit
from ecofit.core.text import interval, level_text, listed
from ecofit.fit.growth.designs.findings import has_theta
from ecofit.fit.growth.designs.results import DesignComparison, DesignFit, label_of
from ecofit.fit.growth.model.growth_model import GrowthModel
from ecofit.report import citations
from ecofit.report.document import Document
from ecofit.report.growth_figures import SYMBOLS, draw_profile, model_label, model_line
from ecofit.report.growth_sections import add_ranking, theta_verdict
from ecofit.report.style import GREY, INK, short_label

WORDS = {
    "theta": "θ",
    "aicc": "AICc",
    "N0": "Abundance at the first reading",
    "lag": "Lag",
    "blank": "Blank",
    "max_rate": "Highest specific growth rate",
    "doubling_time": "Doubling time",
    "plateau": "Plateau",
    "area": "Area under the curve",
    "ratio": "End over start, at the central density",
    "B0": "First biomass",
    "q": "Catchability",
    "msy": "Maximum sustainable yield (MSY)",
    "b_msy": "Biomass at MSY",
    "b_msy_share": "Biomass at MSY, as a share of K",
    "last_over_b_msy": "Last biomass over that at MSY",
    "sigma": "σ, the SD of the error",
    "sigma_additive": "The SD of the error's additive part",
    "dispersion": "The dispersion of the counts",
    "memory": "Intervals that an error lasts",
}
_ERRORS = {
    "lognormal": "normal on the log scale",
    "normal": "normal on the plain scale",
    "mixed": "normal on a generalised log scale, additive at low readings and proportional at high ones",
    "poisson": "Poisson",
    "negative-binomial": "negative binomial, with the dispersion held at its estimate in the intervals",
}


def in_words(name: str, model: GrowthModel) -> str:
    if name in model._parameters:
        return model._parameters[name].meaning
    return WORDS.get(name) or name.replace("block_", "Effect of block ", 1)


def add_estimates(report: Document, result: Any, model: GrowthModel, kind: str = "profile") -> None:
    table = pd.concat([result.params, result.derived])
    shown = table.rename(index=lambda name: in_words(name, model), columns=str.capitalize).rename_axis(
        "Quantity"
    )
    caption = f"Estimates with {level_text(result.level)} {kind} intervals, in the units of the data."
    report.table("estimates", caption, table, shown=shown, digits=4)


def shape_in_words(fit: DesignFit) -> str:
    """θ and what it rules out, or else the law's own parameters."""
    model, level = fit._model, level_text(fit.level)
    if fit.profile is None or not model._is_named:
        values = [
            f"{SYMBOLS.get(name, name)} is {interval(*fit.params.loc[name])}"
            for name in model._free
            if name in fit.params.index
        ]
        return (
            f"Under {f'the {model._law.title} model' if model._is_named else 'this formula'}, "
            f"{listed(values)} ({level} intervals)." * bool(values)
        )
    _, lower, upper = fit.params.loc["theta"]
    verdict = theta_verdict(lambda theta: lower <= theta <= upper)
    if "misfit" in fit.flags:
        verdict = "But the law does not describe these data, so that is no verdict on how growth slows."
    kind = "flow" if model._is_continuous else "map"
    return f"The {kind}'s θ is {interval(*fit.params.loc['theta'])}, with its {level} interval. {verdict}"


def draw_fit(ax: Axes, x: Any, y: Any, used: Any = None) -> None:
    """The observations; those not ``used`` are hollow."""
    used = np.ones(len(x), bool) if used is None else np.asarray(used)
    size = 5 if len(x) < 60 else 3
    ax.plot(x[used], y[used], "o", color=GREY, markersize=size, markeredgewidth=0, zorder=1)
    if (~used & ~np.isnan(y)).any():
        ax.plot(
            x[~used], y[~used], "o", color=GREY, markersize=size, markerfacecolor="none", label="left out"
        )


def draw_model(ax: Axes, x: Any, y: Any, label: str, place: int = 0) -> None:
    order = np.argsort(np.asarray(x), kind="stable")
    name = short_label(model_label(label).replace(" (continuous)", ""))
    ax.plot(np.asarray(x)[order], np.asarray(y)[order], label=name, linewidth=1.6, **model_line(label, place))


def rivals_drawn(comparison: DesignComparison) -> list[str]:
    """The fit's own model, and the logistic and the sublinear or else the two best."""
    own, labels = (
        label_of(comparison.fit._model),
        [label for label in comparison.table.index if label in comparison.expected],
    )
    usual = [label for label in labels if label.startswith(("logistic", "sublinear"))]
    return list(dict.fromkeys([own, *(usual if len(usual) > 1 else labels)]))[:3]


def design_document(
    comparison: DesignComparison,
    question: str,
    answer: Sequence[str],
    figure: tuple[str, Callable[[Any], None]],
    method: str,
    references: Sequence[str] = (),
) -> Document:
    """``figure`` is a caption, and what draws two panels side by side."""
    fit, level = comparison.fit, level_text(comparison.fit.level)
    report = Document(fit._title(), question)
    report.finding(*answer)
    report.figure("fit", *figure, grid=(1, 2), size=(9, 3.8))
    report.flags(fit.flags)
    report.heading("Estimates")
    report.paragraph(" ".join(fit.notes))
    add_estimates(report, fit, fit._model)
    if len(fit.sensitivity) > 1:
        shown = fit._sensitivity_text().rename(columns=WORDS)
        report.table(
            "sensitivity",
            f"{fit._varied}, with {level} intervals.",
            fit.sensitivity,
            shown=shown.rename_axis(str(shown.index.name).capitalize()),
        )
    report.heading("Checks")
    report.paragraph(comparison.verdict)
    add_ranking(
        report, comparison.table.assign(flags=""), "The models, best first. A small P rejects that model's θ."
    )

    def draw(axes: Any) -> None:
        _draw_residuals(axes[0] if has_theta(fit._model) else axes, fit)
        if fit.profile is not None:
            profile = fit.profile.assign(loglik=-fit.profile["deviance"].clip(upper=1e4) / 2)
            draw_profile(axes[1], profile, -(ndtri((1 + fit.level) / 2) ** 2) / 2)
            axes[1].set_ylabel("Profile log-likelihood")
            axes[1].legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, fontsize="x-small")

    caption = "What the fit leaves unexplained" + ", and how well each θ can fit" * has_theta(fit._model)
    report.figure("checks", f"{caption}.", draw, grid=(1, 1 + has_theta(fit._model)), size=(9, 3.6))
    report.heading("Methods")
    allowed = (
        " The cutoff was raised for errors whose correlation fades exponentially, at a rate judged by restricted "
        "likelihood."
    ) * fit.choices["autocorrelation"]
    report.paragraph(
        f"We fitted {fit._equation()}. {method} Errors were {_ERRORS[fit.choices['error']]}. The likelihood was "
        f"maximised from several starts, and intervals are {level} profile intervals with a cutoff from the F "
        f"distribution.{allowed} Fits were made with ecofit {ecofit.__version__}."
    )
    report.references([*references, *[citations.HATTON_2024] * fit._model._is_theta_logistic])
    return report


def axes_of(fitted: pd.DataFrame) -> tuple[str, str]:
    """The columns that the data lie along, and that were observed."""
    return next((x, y) for x, y in (("start", "end"), ("time", "index"), ("time", "value")) if y in fitted)


def _draw_residuals(ax: Axes, fit: DesignFit) -> None:
    used = fit.fitted.query("used")
    along, seen = axes_of(used)
    logged = fit.choices["error"] == "lognormal"
    residuals = np.log(used[seen] / used["fitted"]) if logged else used[seen] - used["fitted"]
    ax.axhline(0, color=GREY, linewidth=0.6)
    ax.plot(used[along], residuals, "o", color=INK, markersize=3)
    ax.set(xlabel=along.capitalize(), ylabel="ln(observed/fitted)" if logged else "Observed − fitted")
    ax.set_xscale("log" if along == "start" else "linear")
