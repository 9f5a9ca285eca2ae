"""The lines of the phase diagram. Each function gives a critical σ; multiply by √S for the diagram's axis."""

from __future__ import annotations

import functools
import math

from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from ecofit.core.checks import check_choice, check_count, check_number
from ecofit.errors import InputError
from ecofit.theory.cavity import DEFAULT_CUTOFF, cavity_field
from ecofit.theory.growth import Growth, check_family
from ecofit.theory.replica import replica_field


def may_bound(growth: Growth, *, S: int, mu: float) -> float:
    """The σ above which S logistic species cannot all coexist stably: σ√S + μ = ρ/K (May 1972).

    Species are lost well before this; see ``extinction_line``. It is 0 if μ alone is too strong.
    """
    check_family(growth, "May's bound", "logistic")
    return max(_logistic_margin(growth, mu), 0.0) / math.sqrt(check_count("S", S, at_least=2))


def stability_line(
    growth: Growth, *, S: int, mu: float, symmetric: bool = False, cutoff: float = DEFAULT_CUTOFF
) -> float:
    """The σ at which a large community's equilibrium turns unstable.

    Sublinear: where ``cavity_solution`` with this ``cutoff`` ends, or ``replica_solution`` if ``symmetric``.
    Logistic: where the species that survive turn unstable, σ√S = √2·(ρ/K − μ), or half that if ``symmetric``.

    Examples
    --------
    >>> round(stability_line(Growth.sublinear(), S=100, mu=0.01) * 100**0.5, 3)
    0.111
    """
    if check_family(growth, "The stability line", "logistic", "sublinear", alike=False) == "logistic":
        return may_bound(growth, S=S, mu=mu) * math.sqrt(0.5 if symmetric else 2)
    field = replica_field(growth, S, mu) if symmetric else cavity_field(growth, S, mu, cutoff)
    return field.limit() / math.sqrt(S)


def extinction_line(
    growth: Growth, *, S: int, mu: float, floor: float | None = None, form: str = "sharp"
) -> float:
    """The σ at which the rarest of S species is lost at equilibrium.

    Parameters
    ----------
    growth
        Logistic, or sublinear with z = d = 0.
    floor
        Needed for sublinear growth. The logistic line is for a floor at zero, and takes none.
    form
        ``"sharp"`` aims at the σ at which half of all communities have lost a species; for sublinear growth
        it stops at the stability line. ``"cautious"`` is the Gaussian line of Mazzarisi (2022), with the rarest
        species √(2·ln S) SDs below the mean; for sublinear growth it comes at about 60% of that σ.
    """
    family = check_family(growth, "The extinction line", "logistic", "sublinear")
    S = check_count("S", S, at_least=2)
    is_sharp = check_choice("form", form, ("sharp", "cautious")) == "sharp"
    depth = float(-ndtri(-math.expm1(-math.log(2) / S))) if is_sharp else math.sqrt(2 * math.log(S))
    if family == "logistic":
        if floor is not None:
            raise InputError("The logistic extinction line is for a floor at zero. Leave floor out.")
        margin = _logistic_margin(growth, mu) + (0.0 if is_sharp else mu)
        return max(margin, 0.0) / math.sqrt(S * (1 + depth**2))
    if growth.death.any() or growth.crowding.any():
        raise InputError(
            "The sublinear extinction line holds only for z = 0 and d = 0. Use sweep_stability instead."
        )
    floor, load = check_number("floor", floor, above=0), S * check_number("mu", mu, above=0)
    gap, scale = -float(growth.birth_power[0]), float(growth.scale[0])
    headroom = scale * (float(growth.birth[0]) / (load * scale)) ** (1 / (1 + gap)) / floor
    slope = (headroom**gap - 1 if is_sharp else gap * (1 - 1 / headroom)) / depth
    sigma = max(slope, 0.0) * load / math.sqrt(S)
    return min(sigma, _critical_slope(1 - gap) * load / math.sqrt(S)) if is_sharp and sigma else sigma


def surviving_share(growth: Growth, *, S: int, mu: float, sigma: float) -> float:
    """The share of S logistic species that survive, for large S (Bunin 2017).

    It is Φ(Δ), where σ²S·[(1 + Δ²)·Φ(Δ) + Δ·N(Δ)] = (ρ/K − μ)². Below one half the survivors are unstable,
    and the figure is only a guide.
    """
    check_family(growth, "The surviving share", "logistic")
    spread = check_number("sigma", sigma, at_least=0) * math.sqrt(check_count("S", S, at_least=2))
    margin = _logistic_margin(growth, mu)
    if margin <= 0:
        raise InputError(
            f"mu must be below ρ/K = {margin + mu:g}, or one species excludes the rest; it is {mu:g}."
        )
    if margin > 10 * spread:
        return 1.0

    def excess(delta: float) -> float:
        density = math.exp(-0.5 * delta**2) / math.sqrt(2 * math.pi)
        return float((1 + delta**2) * ndtr(delta) + delta * density) - (margin / spread) ** 2

    return float(ndtr(brentq(excess, -30, 10))) if excess(-30) < 0 else 0.0


@functools.lru_cache(maxsize=64)
def _critical_slope(k: float) -> float:
    """σ√S/(μS) on the stability line, which for z = d = 0 depends on k alone."""
    return stability_line(Growth.sublinear(k=k), S=4, mu=0.25) * 2


def _logistic_margin(growth: Growth, mu: float) -> float:
    """ρ/K − μ."""
    return float(growth.crowding[0] / growth.scale[0]) - check_number("mu", mu, at_least=0)
