"""What can be wrong with a state-space fit, in plain words."""

from __future__ import annotations

from ecofit.core.flags import Flag
from ecofit.fit.growth.flags import GROWTH_FLAGS

_MESSAGES = {
    "tau_zero": (
        "The best fit has no counting error (τ = 0). That is common even when counts are inexact: the "
        "interval for τ says how much error they allow."
    ),
    "sigma_zero": (
        "The best fit has no process noise (σ = 0), so the population follows its curve exactly and all the "
        "scatter is counting error. The interval for σ says how much noise the counts allow."
    ),
    "no_overdispersion": "The counts scatter no more than Poisson counts would, so the dispersion is infinite.",
    "noise_not_separated": (
        "Either process noise or counting error could be zero, so the counts cannot tell them apart. Standard "
        "errors for the counts would help."
    ),
    "alpha_at_bound": (
        "The best α is the largest searched: the fitted population overshoots K at every step, which is hard "
        "to tell from counting error. Do not read it as an estimate."
    ),
    "uncertain_equilibrium": (
        "The interval for K reaches far beyond the counts, so they give little evidence of an equilibrium."
    ),
    "unsettled_start": (
        "The first count is far from the later ones, but a stationary start assumes a settled population, so "
        'the estimates and intervals may be far off. Fit again with --start diffuse (start="diffuse" in Python).'
    ),
    "not_converged": (
        "The search stopped before it reached a smooth peak, so the estimates and limits are rough. Try a "
        "model with a fixed θ."
    ),
    "zeros_left_out": (
        "Lognormal counting error cannot give a zero, so zeros were treated as missing, which overstates low "
        "abundances. For whole-number counts, --observation poisson or negative-binomial (observation= in "
        "Python) keeps them."
    ),
    "leading_zeros": (
        "Zeros before the first positive count were left out, because a diffuse start sets no lower limit on "
        "abundance. A stationary start keeps them."
    ),
}

STATE_SPACE_FLAGS = {code: Flag(code, message) for code, message in _MESSAGES.items()} | GROWTH_FLAGS
