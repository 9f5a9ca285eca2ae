"""What can be wrong with a posterior, in plain words."""

from __future__ import annotations

from ecofit.core.flags import Flag
from ecofit.fit.batch_flags import FAILED_SERIES
from ecofit.fit.growth.flags import FAR_FROM_DATA, GROWTH_FLAGS

# With less of its variance removed, and its mean moved by fewer SDs, a prior has more say than the data.
WEAK_CONTRACTION, WEAK_SHIFT = 0.5, 1.0
CONFLICT_IN_SDS = 3.0

_MESSAGES = {
    "prior_dominated": (
        "The data did little to narrow or move the prior of θ (without a free θ, of the first parameter), so its "
        "estimate owes more to the prior than to the data. Try other priors, or pool many series."
    ),
    "prior_conflict": (
        f"A posterior mean lies more than {CONFLICT_IN_SDS:g} prior SDs from the prior's, so "
        "that prior holds the estimate back. Check it, and widen it if it has no firm grounds."
    ),
    "weak_regulation": (
        "Constant growth explains the counts better than this model does, so α and K rest largely on priors "
        "that assume an equilibrium."
    ),
    "uncertain_equilibrium": (
        f"The interval for K reaches more than {FAR_FROM_DATA} times above or below every count, where only the "
        "prior limits it."
    ),
    "tau_near_zero": (
        "The counts are consistent with no counting error (τ = 0), which the prior does not allow. The lower "
        "limit of τ comes from the prior."
    ),
    "not_reproduced": (
        "Series simulated from the posterior seldom look like these counts (see checks), so the model is doubtful."
    ),
    "rough_quadrature": (
        "The posterior is too irregular for the quadrature to settle, so the limits are rough. Check them with "
        'engine="pymc".'
    ),
}
_SHARED = [
    *("zeros_left_out", "leading_zeros", "unsettled_start", "overcompensation", "implausible_values", "exact_fit"),
    *("uneven_steps", "dynamics_matter", "intervals_dropped", "gap_matters", "growth_curve"),
    *("autocorrelated", "not_normal", "outlier"),
]  # fmt: skip

BAYES_FLAGS = {"died_out": GROWTH_FLAGS["died_out"]}
BAYES_FLAGS |= {code: Flag(code, message) for code, message in _MESSAGES.items()}
BAYES_FLAGS |= {code: GROWTH_FLAGS[code] for code in _SHARED}

# One series' flags from the sampler quote its own figures.
BATCH_MESSAGES = {
    **FAILED_SERIES,
    "divergences": "The sampler lost its way in some draws, so intervals may be too narrow. Raise target_accept.",
    "max_tree_depth": "The sampler was cut off in some draws, so it may have explored poorly. Raise tune.",
    "undefined_draws": "Some draws are not numbers, so convergence cannot be judged. Use narrower priors.",
    "chains_disagree": "The chains disagree, so another seed could give other estimates. Raise draws and tune.",
    "few_effective_draws": "The draws are worth too few independent ones for precise limits. Raise draws.",
} | {code: flag.message for code, flag in BAYES_FLAGS.items()}
