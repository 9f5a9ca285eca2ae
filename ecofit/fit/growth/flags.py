"""What can be wrong with a growth fit, in plain words."""

from __future__ import annotations

from ecofit.core.flags import Flag
from ecofit.fit.growth.models import THETA_LIMIT
from ecofit.load.census.records import UNEVEN_STEPS

IMPLAUSIBLE_SPAN = 1e9
FAR_FROM_DATA = 10

_MESSAGES = {
    "no_equilibrium": (
        "The best-fitting curve has no stable equilibrium, so there is no α or K. The population may be "
        "growing or declining throughout the record."
    ),
    "theta_at_bound": (
        f"The best θ is at an end of the range searched, ±{THETA_LIMIT}. One or two extreme counts decide "
        "it: do not read it as an estimate."
    ),
    "open_interval": (
        "The interval for θ reaches an end of the range searched, so the data set no limit on that side."
    ),
    "split_interval": (
        "The values of θ that fit well lie in separate pieces. The interval given spans them all, and "
        "includes values that fit poorly."
    ),
    "implausible_values": (
        "The largest count is over a billion times the smallest. Check for a change of units, or for counts "
        "that were wrongly raised to a power of ten."
    ),
    "extrapolated_K": (
        f"K is more than {FAR_FROM_DATA} times above or below every count, so it is an extrapolation."
    ),
    "overcompensation": (
        "α is above 2, so the fitted population overshoots K by more at each step and does not settle there."
    ),
    "exact_fit": (
        "The curve passes through every point, so the likelihood and the intervals mean little. Check "
        "whether these are model output or smoothed values."
    ),
    "aicc_undefined": "There are too few transitions for this many parameters, so AICc is undefined.",
}

GROWTH_FLAGS = {code: Flag(code, message) for code, message in _MESSAGES.items()} | {
    str(UNEVEN_STEPS): UNEVEN_STEPS
}
