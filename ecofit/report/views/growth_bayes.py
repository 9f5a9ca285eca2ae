"""One series' posterior."""

from __future__ import annotations

import math
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ecofit.core.text import fixed, interval, level_text, listed, percent
from ecofit.fit.growth.engines.posterior.result import BayesianGrowthFit
from ecofit.fit.growth.engines.posterior.wording import RANGES, chance
from ecofit.fit.growth.flags import counting_caveat
from ecofit.report import growth_sections as sections
from ecofit.report.document import Document
from ecofit.report.growth_figures import (
    ABUNDANCE_LABEL,
    SYMBOLS,
    THETA_LABEL,
    draw_curve,
    draw_transitions,
    mark_thetas,
    model_label,
)
from ecofit.report.views._growth_bayes import ABOVE, draw_simulated, draw_update, methods_paragraph
from ecofit.report.views._sampler import add_diagnostics
from ecofit.report.views.state_space_fit import draw_smoothed

_FEATURES = {
    "spread": "SD of the log counts",
    "step_size": "SD of the changes",
    "autocorrelation": "autocorrelation of the changes",
    "largest_fall": "largest fall",
    "largest_rise": "largest rise",
    "trend": "mean change",
    "zeros": "number of zeros",
}
# Bayes factors below the first are slight evidence, and those above the second strong.
_SLIGHT, _STRONG = 3, 20
_PANELS_ACROSS = 4


def plot(fit: BayesianGrowthFit, ax: Axes) -> None:
    if fit.probabilities:
        _draw_theta(ax, fit)
    elif fit.observation_error:
        draw_smoothed(ax, fit.census, fit.smoothed())
    else:
        _draw_growth(ax, fit)


def document(fit: BayesianGrowthFit) -> Document:
    census, level, model = fit.census, level_text(fit.level), fit._model
    report = sections.growth_report(census)
    checks = fit.checks()
    unsettled = "The sampler's chains disagree, so do not rely on what follows." * (
        "chains_disagree" in fit.flags
    )
    report.finding(
        unsettled, sections.shape_in_plain_words(fit), _estimate(fit), _rivals(fit), _adequacy(fit, checks)
    )
    caption = f"The median growth rate at each abundance, with its {level} band. Points are single steps."
    if fit.observation_error:
        caption += " Counting error tilts them downwards, so the curve need not follow them."
    report.figure("growth", caption + sections.curve_caveat(model), lambda ax: _draw_growth(ax, fit))

    report.flags(fit.flags)

    how = f"{'state-space ' * fit.observation_error}model, by Bayesian inference"
    sections.add_estimates(report, fit, how, counting_error=fit.observation_error)
    report.paragraph(census._describe(zeros_used=fit._spec.keeps_zeros))
    if fit.probabilities:
        report.paragraph(_chances(fit))
        report.figure(
            "theta", "θ before and after the counts.", lambda ax: _draw_theta(ax, fit), size=(8, 3.8)
        )
    if fit.observation_error:
        report.figure(
            "smoothed",
            f"The median true abundance, with its {level} band.",
            lambda ax: draw_smoothed(ax, census, fit.smoothed()),
            size=(8, 3.8),
        )
    if fit.log_evidence:
        _add_comparison(report, fit)

    report.heading("Checks")
    _add_prior_shift(report, fit)
    _add_checks(report, fit, checks)
    if diagnostics := fit.diagnostics:
        report.heading("The sampler", minor=True)
        add_diagnostics(report, "sampler", diagnostics, lambda name: SYMBOLS.get(name, name))
    report.heading("Methods")
    report.paragraph(methods_paragraph(fit, has_errors=census.standard_error is not None))
    report.references(sections.references_for(model, counting_error=fit.observation_error))
    return report


def _estimate(fit: BayesianGrowthFit) -> str:
    if not fit.probabilities:
        return sections.estimates_in_words(fit)
    weak = ", and owes more to the prior than to the counts" * ("prior_dominated" in fit.flags)
    return (
        f"The {'flow' if fit._model._is_continuous else 'map'}'s θ is {interval(*fit.params.loc['theta'])}, with a "
        f"{level_text(fit.level)} interval in brackets{weak}."
    )


def _chances(fit: BayesianGrowthFit) -> str:
    before = fit._prior_probabilities
    each = (
        f"that {RANGES[name]} is {chance(value)} ({chance(before[name])} before the counts)"
        for name, value in fit.probabilities.items()
    )
    return f"The probability {listed(each)}."


def _rivals(fit: BayesianGrowthFit) -> str:
    if not fit.log_evidence:
        return ""
    lead = fit.log_evidence["logistic"] - fit.log_evidence["sublinear"]
    if math.isnan(lead):
        return "The counts speak against both logistic and sublinear growth."
    if abs(lead) < math.log(_SLIGHT):
        return f"These counts cannot tell logistic from sublinear growth (a Bayes factor below {_SLIGHT})."
    better, worse = ("logistic", "sublinear")[:: 1 if lead > 0 else -1]
    if abs(lead) > math.log(_STRONG):
        return f"The counts strongly favour {better} over {worse} growth (a Bayes factor above {_STRONG})."
    return f"The counts favour {better} over {worse} growth, by a Bayes factor of {math.exp(abs(lead)):.1f}."


def _adequacy(fit: BayesianGrowthFit, checks: pd.DataFrame) -> str:
    missed = [_FEATURES[check] for check in checks.index[~checks["reproduced"]]]
    sentences = [f"Series simulated from the fit fail to reproduce the {listed(missed)}."] * bool(missed)
    if not fit.observation_error:
        sentences.append(counting_caveat(fit._model))
    return " ".join(sentences)


def _add_prior_shift(report: Document, fit: BayesianGrowthFit) -> None:
    report.heading("How far the counts moved the priors", minor=True)
    table, params = fit.prior_shift, fit.params
    shown = pd.DataFrame(
        {
            "Parameter": [SYMBOLS.get(name, name) for name in table.index],
            "Prior": [interval(*row) for row in table[["median", "lower", "upper"]].to_numpy()],
            "Posterior": [interval(*params.loc[name]) for name in table.index],
            "Variance removed": [percent(share) for share in table["contraction"]],
            "Shift, in prior SDs": [fixed(shift) for shift in table["shift"]],
        }
    )
    caption = "Where little of the variance is removed, the estimate is mostly the prior's."
    report.table("priors", caption, table, shown=shown)
    names = [name for name in table.index if name != "theta" or not fit.probabilities]
    rows = math.ceil(len(names) / _PANELS_ACROSS)

    def draw(axes: Any) -> None:
        axes = np.ravel(axes)
        for ax, name in zip_longest(axes, names):
            if name is None:
                ax.set_visible(False)
                continue
            draw_update(ax, fit, name)
            ax.set_ylabel("Density" if ax.get_subplotspec().is_first_col() else "")
        axes[0].legend(ncols=2, **ABOVE).set_in_layout(False)
        axes[0].set_title(" ")

    grid = (rows, math.ceil(len(names) / rows))
    report.figure("priors", "Priors and posteriors.", draw, grid=grid, size=(9, 0.4 + 2.4 * rows))


def _add_comparison(report: Document, fit: BayesianGrowthFit) -> None:
    report.heading("Model comparison")
    table = fit.compare()
    shown = pd.DataFrame(
        {
            "Model": table.index.map(model_label),
            "θ": table["theta"].to_numpy(),
            "ln Bayes factor against a free θ": [fixed(value) for value in table["log_bayes_factor"]],
            "Probability": [chance(weight) for weight in table["weight"]],
        }
    )
    caption = (
        "The nested models, best first, if all were equally probable beforehand. Bayes factors depend on the "
        "priors far more than estimates do."
    )
    rough = " These come from the draws of θ, and are rough where a model is improbable."
    if not fit.observation_error and fit.n > fit.census._transitions().growth.size:
        caption += " These leave out the changes across gaps, which only the exponential model can use."
    report.table("models", caption + rough * fit.observation_error, table, shown=shown)


def _add_checks(report: Document, fit: BayesianGrowthFit, checks: pd.DataFrame) -> None:
    report.heading("Predictive checks", minor=True)
    level = level_text(fit.level)

    def draw(axes: Any) -> None:
        for ax, source in zip(axes, ("prior", "posterior"), strict=True):
            draw_simulated(ax, fit.census, fit.simulate(prior=source == "prior"), fit.level)
            ax.set_title(f"From the {source}")
        axes[1].set_ylabel("")
        axes[0].figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)

    caption = f"The counts against {level} of the series that the model gives from the same start."
    report.figure("simulated", caption, draw, grid=(1, 2), size=(9, 3.8), sharey=True)
    shown = pd.DataFrame({"Feature": checks.index.map(_FEATURES), "Observed": checks["observed"].to_numpy()})
    for source in ("prior", "posterior"):
        limits = checks[[f"{source}_lower", f"{source}_upper"]].to_numpy()
        shown[source.capitalize()] = [f"{fixed(lower)} to {fixed(upper)}" for lower, upper in limits]
    shown["Observed"] = shown["Observed"].map(fixed)
    shown = shown.assign(P=checks["posterior_p"].to_numpy(), Reproduced=checks["reproduced"].to_numpy())
    caption = (
        f"Features of the log counts, with their {level} ranges in simulated series. P is two-sided, under the "
        "posterior. Short series rarely fail these checks, even when the model is wrong."
    )
    report.table("checks", caption, checks, shown=shown, digits=2)


def _draw_theta(ax: Axes, fit: BayesianGrowthFit) -> None:
    draw_update(ax, fit, "theta")
    mark_thetas(ax, legend=False)
    ax.set_xlabel(THETA_LABEL)
    ax.legend(ncols=3, **ABOVE)


def _draw_growth(ax: Axes, fit: BayesianGrowthFit) -> None:
    if fit.census._transitions().growth.size > 2:
        draw_transitions(ax, fit.census)
    else:
        ax.set(xlabel=ABUNDANCE_LABEL, ylabel="Growth rate (ln ratio per step)")
    draw_curve(ax, fit._curve_as_seen(), fit.model)
    ax.legend(**ABOVE)
