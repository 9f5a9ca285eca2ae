"""Phrases that the summaries and the reports share."""

from __future__ import annotations

from ecofit.core.text import percent
from ecofit.fit.growth.engines.posterior.target import Choice
from ecofit.fit.growth.state_space.single import describe_error

RANGES = {"theta_below_0": "θ < 0", "theta_sublinear": "−1 < θ < 0", "theta_at_least_1": "θ ≥ 1"}
SYMBOLS = {"theta": "θ", "alpha": "α", "sigma": "σ", "tau": "τ"}


def chance(probability: float) -> str:
    """A probability that is never rounded to certainty."""
    if probability < 0.001 or probability > 0.999:
        return "under 0.1%" if probability < 0.5 else "over 99.9%"
    return percent(probability, 0 if 0.01 <= probability <= 0.99 else 1)


def describe_counts(choice: Choice, *, has_errors: bool) -> str:
    if not choice.observation_error:
        return "The counts are taken as exact."
    return f"Allows for {describe_error(choice.observation, has_errors=has_errors)}, from a {choice.start} start."
