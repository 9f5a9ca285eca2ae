"""Wording and drawing that the reports on growth posteriors share."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from scipy.special import ndtr

import ecofit
from ecofit.core.text import level_text, listed, number
from ecofit.fit.growth.engines.posterior.priors import LINEAR, GrowthPriors, from_working
from ecofit.fit.growth.engines.posterior.result import BayesianGrowthFit
from ecofit.fit.growth.engines.posterior.target import Choice
from ecofit.fit.growth.engines.posterior.wording import SYMBOLS
from ecofit.fit.growth.state_space.single import describe_error
from ecofit.load.census.records import Census
from ecofit.report.growth_figures import ABUNDANCE_LABEL, model_label, time_label
from ecofit.report.style import BLUE, GREY, INK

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


def methods_paragraph(result: Any, choice: Choice, *, has_errors: bool) -> str:
    """For a result with ``priors``, ``engine``, ``level`` and ``seed``."""
    shape = {
        "theta-logistic": "",
        "exponential": " The model reported is its density-independent case, with constant expected growth.",
    }.get(choice.model, f" θ was fixed at the value of the {model_label(choice.model)} model.")
    counts = "Only pairs of positive counts one time step apart were used, and counts were taken as exact."
    if choice.observation_error:
        first = "an approximate stationary distribution" if choice.stationary else "a flat prior"
        counts = (
            f"B was observed with {describe_error(choice.observation, has_errors=has_errors)}; steps without a "
            f"count were unobserved, and the first ln B had {first}."
        )
    priors = listed(
        _prior_in_words(result.priors, name, choice) for name in choice.free(has_errors=has_errors)
    )
    engine = "integrated numerically, by nested quadrature"
    if result.engine == "pymc":
        engine = f"sampled with the No-U-Turn sampler of nutpie, through PyMC (seed {result.seed})"
    return (
        "We modelled the growth rate g = ln(B[t+1]/B[t]) with the θ-scaled θ-logistic, g = (α/θ)(1 − (B[t]/K)^θ) "
        f"+ ε, with independent normal errors ε of SD σ (Hatton et al. 2024).{shape} {counts} The priors were "
        f"independent: {priors}. The posterior was {engine}. Estimates are medians with "
        f"{level_text(result.level)} equal-tailed intervals. Fits were made with ecofit {ecofit.__version__}."
    )


def _prior_in_words(priors: GrowthPriors, name: str, choice: Choice) -> str:
    if name in LINEAR:
        mean = number(priors.theta_mean) if name == "theta" else "0"
        sd = getattr(priors, f"{name}_sd")
        spread = "the root mean square of the growth rates" if sd is None else number(sd)
        return f"{SYMBOLS.get(name, 'the rate')} normal (mean {mean}, SD {spread})"
    symbol, name = ("1/√dispersion", "tau") if name == "dispersion" else (SYMBOLS.get(name, name), name)
    median, sd = getattr(priors, f"{name}_median"), getattr(priors, f"{name}_log_sd")
    middle = "the geometric mean count" if median is None else number(median)
    spread = "twice that of the log counts" if sd is None else number(sd)
    cut = ", cut off at 2" * (name == "alpha" and choice.stationary)
    return f"{symbol} lognormal (median {middle}, log-scale SD {spread}{cut})"


def draw_update(ax: Axes, fit: BayesianGrowthFit, name: str) -> None:
    """One parameter's density before and after the data, on the scale on which its prior is normal."""
    shares = ndtr(np.linspace(-2.8, 2.8, 200))
    working, draws = fit._target.prior_quantile(name, shares), fit._flat_draws[name]
    prior, density = from_working(name, working), np.gradient(shares, working)
    if name not in LINEAR:
        ax.set_xscale("log")
        # seaborn's densities on such an axis are per factor of ten.
        density *= np.log(10)
    ends = [prior[0], prior[-1], *np.quantile(draws, [0.002, 0.998])]
    ax.plot(prior, density, "--", color=GREY, label="prior")
    shown = draws[(draws >= min(ends)) & (draws <= max(ends))]
    sns.kdeplot(x=shown, ax=ax, color=INK, label="posterior", cut=0)
    ax.set(xlim=(min(ends), max(ends)), xlabel=AXIS_LABELS[name], ylabel="Density", yticks=[])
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
