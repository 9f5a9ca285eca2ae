"""What can be wrong with the fit of a curve, a density response or a stock, in plain words."""

from __future__ import annotations

from collections.abc import Iterable

from ecofit.core.flags import Flag
from ecofit.fit.growth.flags import FAR_FROM_DATA, GROWTH_FLAGS

_SHARED = (
    "not_converged",
    "theta_at_bound",
    "open_interval",
    "not_identifiable",
    "exact_fit",
    "aicc_undefined",
)

MESSAGES = {
    "no_growth": "The readings never rise clearly, so there is no curve to fit.",
    "misfit": (
        "The data leave the fitted curve in a pattern that noise does not explain, so the law does not describe them. "
        "θ may reflect the misfit more than density dependence, whatever its interval."
    ),
    "decline_left_out": (
        "The readings fall after their peak, which no growth law describes. Those after the peak were left out; "
        'to keep them give --decline keep (decline="keep" in Python).'
    ),
    "decline_kept": "The readings fall after their peak and were all fitted, which lowers the plateau and raises θ.",
    "lag_ignored": 'A lag fits clearly better, and leaving it out raises θ. Try --lag fit (lag="fit" in Python).',
    "blank_ignored": (
        'The readings may hold another blank, and a wrong one moves θ. Try --blank fit (blank="fit" in Python).'
    ),
    "few_readings": "The readings are too few to look for a lag, which would imitate a higher θ.",
    "no_plateau": "The curve has not clearly levelled off, so the plateau is an extrapolation and θ is poorly seen.",
    "rate_not_seen": (
        "The specific growth rate given is over twice any that the curve shows between readings, so it rests on the "
        "law. To compare cultures, fit the logistic model."
    ),
    "overflow": "Some readings were beyond the instrument's range and were left out, so the plateau may be too low.",
    "not_positive": (
        "Lognormal error cannot give readings of 0 or less, so they were left out, which overstates low values. "
        'With --error mixed (error="mixed" in Python) they are kept.'
    ),
    "replicates_differ": (
        "The replicates differ by more than their noise, so the intervals rest on their number. Look at each alone."
    ),
    "replicate_left_out": "A replicate that never grew was left out.",
    "uneven_blanks": (
        "Some blank wells differ from the rest, or grew. The median of them all was used. Check for contamination, "
        "and if plates or media differ in their blank, fit each apart."
    ),
    "units_left_out": "Units with a missing value, or that started with nothing, were left out.",
    "narrow_range": "The highest start is under five times the lowest, which is too narrow a range to show θ well.",
    "overdispersed": (
        'The counts scatter more than Poisson counts do. The intervals allow for it; "negative-binomial" fits.'
    ),
    "uneven_scatter": (
        "The scatter changes with density in a way that this kind of error does not allow, so the intervals may be "
        "too narrow. Try another --error (error= in Python)."
    ),
    "extrapolated_K": f"K is more than {FAR_FROM_DATA} times beyond the densities seen, so it is an extrapolation.",
    "no_msy": (
        "At the best fit surplus keeps rising as the stock falls towards 0, as when θ is −1 or less, so "
        "there is no MSY."
    ),
    "one_way_trip": (
        "The fitted stock only falls, and never recovers. Such data hardly tell a large, slow stock from a small, "
        "productive one, and confound density with time."
    ),
    "stock_exhausted": (
        "In some year the catch takes all of the fitted stock, so this model cannot have borne these catches and its "
        "estimates mean nothing. Free any parameter that is fixed or bounded, and check the catches."
    ),
    "far_start": (
        "The fitted first biomass is far above K, so the early fall is not due to fishing. Try --first-biomass 1 "
        "(first_biomass=1 in Python)."
    ),
} | {code: GROWTH_FLAGS[code].message for code in _SHARED}


def design_flags(codes: Iterable[str]) -> tuple[Flag, ...]:
    raised = set(codes)
    return tuple(Flag(code, message) for code, message in MESSAGES.items() if code in raised)
