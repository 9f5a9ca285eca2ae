"""Wording and drawing that the reports on growth posteriors share."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.special import ndtr

import ecofit
from ecofit.core.text import level_text, listed, number
from ecofit.fit.growth.engines.posterior.marginals import smooth_density
from ecofit.fit.growth.engines.posterior.priors import LOGNORMAL, NORMAL, family
from ecofit.fit.growth.engines.posterior.result import BayesianGrowthFit
from ecofit.fit.growth.engines.posterior.specification import Choice
from ecofit.fit.growth.likelihoods.transitions import bridges_gaps
from ecofit.load.census.records import Census
from ecofit.report.growth_figures import ABUNDANCE_LABEL, SYMBOLS, time_label
from ecofit.report.growth_sections import FLOW_METHOD, model_in_words
from ecofit.report.style import BLUE, GREY, INK, short_label

ABOVE: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "fontsize": "small"}
AXIS_LABELS = {
    "theta": "θ",
    "alpha": "α (per step)",
    "K": "K (units of the data)",
    "sigma": "σ (SD of ln ratio)",
    "tau": "τ (SD of ln count)",
    "rate": "Growth rate (per step)",
    "dispersion": "Dispersion",
}
_EXAMPLES = 4
_STARTS = {
    "stationary": "an approximate stationary distribution",
    "diffuse": "a flat prior",
    "auto": "an approximate stationary distribution if the counts looked settled, and otherwise a flat prior",
}
_EACH = "found from each series"
_FROM_COUNTS = {
    "K": ("the geometric mean count", "twice that of the log counts"),
    "rate": ("0", "the root mean square of the growth rates"),
}


def methods_paragraph(result: Any, *, has_errors: bool) -> str:
    """For one posterior or many."""
    choice = Choice.of(result)
    counts = "Only pairs of positive counts one time step apart were used, and counts were taken as exact."
    if bridges_gaps(choice.model):
        counts = "All successive positive counts were used, and were taken as exact."
    if choice.counting:
        counts = (
            f"Abundance was observed with {choice.counting.describe(has_errors=has_errors)}; steps without a count "
            f"were unobserved, and the first log abundance had {_STARTS[choice.counting.start]}."
        )
    if choice.model._is_continuous:
        counts = f"{FLOW_METHOD} {counts}"
    names = (*choice.model._free, *choice.noise(has_errors=has_errors))
    priors = listed(_prior_in_words(choice, name) for name in names)
    condition = choice.model._law.positive
    engine = "integrated numerically, by nested quadrature"
    if result.engine == "pymc":
        engine = f"sampled with the No-U-Turn sampler of nutpie, through PyMC (seed {result.seed})"
    return (
        f"{model_in_words(choice.model)} {counts} The priors were independent"
        f"{f', but for {condition} > 0' * bool(condition)}: {priors}. The posterior was {engine}. Estimates are "
        f"medians with {level_text(result.level)} equal-tailed intervals. Fits were made with ecofit "
        f"{ecofit.__version__}."
    )


def _prior_in_words(choice: Choice, name: str) -> str:
    model, counting, priors = choice
    symbol, name = ("1/√dispersion", "tau") if name == "dispersion" else (SYMBOLS.get(name, name), name)
    words = family(priors, model, name) if name in model._free else LOGNORMAL
    if words is None:
        return f"{symbol} weak, on a scale found from each series"
    middle, spread = (priors._setting(model, name, word) for word in words)
    defaults = _FROM_COUNTS.get(name if model._is_named else "", ("0" if words == NORMAL else _EACH, _EACH))
    middle_text, spread_text = (
        usual if x is None else number(x) for x, usual in zip((middle, spread), defaults, strict=True)
    )
    cut = ", within its bounds" * bool((model.parameters or {}).get(name, {}).keys() & {"lower", "upper"})
    if name == "alpha" and counting and counting.start != "diffuse" and not model._is_continuous:
        cut += ", cut off at 2" + " under a stationary start" * (counting.start == "auto")
    if words == NORMAL:
        return f"{symbol} normal (mean {middle_text}, SD {spread_text}{cut})"
    return f"{symbol} lognormal (median {middle_text}, log-scale SD {spread_text}{cut})"


def draw_update(ax: Axes, fit: BayesianGrowthFit, name: str) -> None:
    """One parameter's density before and after the data, on the scale on which its prior is normal."""
    shares = ndtr(np.linspace(-2.8, 2.8, 200))
    own, named = fit._spec.prior[name], fit._model._is_named or name not in fit._model._free
    label = AXIS_LABELS[name] if named and name in AXIS_LABELS else "−" * (own.sign < 0) + short_label(name)
    if fit._model._is_continuous and named:
        unit = fit._rate_unit
        label = label.replace("per step", f"per {unit}").replace("of ln ratio", f"in 1 {unit}")
    prior, draws = own.quantile(shares), own.to_working(fit._flat_draws[name])
    low, high = np.quantile(draws, [0.001, 0.999])
    posterior = np.linspace(low, high, shares.size)
    density = smooth_density(draws, posterior, draws.std() * draws.size**-0.2)
    before = np.gradient(shares, prior)
    if own.sign:
        prior, posterior = np.exp(np.clip([prior, posterior], -700, 700))
        ax.set_xscale("log")
    ax.plot(prior, before, "--", color=GREY, label="prior")
    ax.plot(posterior, density, color=INK, label="posterior")
    ends = [prior[0], prior[-1], posterior[0], posterior[-1]]
    ax.set(xlim=(min(ends), max(ends)), xlabel=label, ylabel="Density", yticks=[])
    ax.set_ylim(bottom=0)


def draw_simulated(ax: Axes, census: Census, simulated: pd.DataFrame, level: float) -> None:
    """The counts over a band of simulated series, with a few of those series."""
    time, counts = simulated.columns.to_numpy(dtype=float), census.abundance
    lower, upper = simulated.quantile([(1 - level) / 2, (1 + level) / 2]).to_numpy()
    ax.fill_between(time, lower, upper, color=BLUE, alpha=0.15, linewidth=0, label="band of simulated series")
    examples = simulated.iloc[:: max(len(simulated) // _EXAMPLES, 1)].to_numpy()
    ax.plot(time, examples.T, color=BLUE, linewidth=0.7, alpha=0.7)[0].set_label("a few of them")
    ax.plot(census.time, counts, "o", color=INK, markersize=3, label="counts")
    positive = counts[counts > 0]
    margin = (positive.max() / positive.min()) ** 0.75
    if (simulated == 0).to_numpy().any():
        ax.set_yscale("symlog", linthresh=1)
        ax.yaxis.set_major_formatter("{x:,.0f}")
        ax.set_ylim(-0.2, positive.max() * max(margin, 2))
    else:
        ax.set(yscale="log", ylim=(positive.min() / margin, positive.max() * margin))
    ax.locator_params(axis="x", nbins=5, integer=not (time % 1).any())
    ax.set(xlabel=time_label(census), ylabel=ABUNDANCE_LABEL)
