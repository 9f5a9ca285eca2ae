"""Phrases that the summaries and the reports share."""

from __future__ import annotations

from ecofit.core.text import percent
from ecofit.fit.growth.likelihoods.time_steps import Counting, describe_start

RANGES = {"theta_below_0": "θ < 0", "theta_sublinear": "−1 < θ < 0", "theta_at_least_1": "θ ≥ 1"}


def chance(probability: float) -> str:
    """A probability that is never rounded to certainty."""
    if probability < 0.001 or probability > 0.999:
        return "under 0.1%" if probability < 0.5 else "over 99.9%"
    return percent(probability, 0 if 0.01 <= probability <= 0.99 else 1)


def describe_counts(counting: Counting | None, *, has_errors: bool, chosen: bool = False) -> str:
    if not counting:
        return "The counts are taken as exact."
    return f"Allows for {counting.describe(has_errors=has_errors)}. {describe_start(counting.start, chosen=chosen)}"
