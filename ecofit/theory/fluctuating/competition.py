"""Lotka–Volterra competition with fluctuating carrying capacities, and its sublinear counterpart."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from ecofit.core.checks import check_choice, check_count, check_number
from ecofit.core.compiling import compiled
from ecofit.core.files import PathLike
from ecofit.core.flags import Flag
from ecofit.core.parallel import Workers
from ecofit.errors import ConvergenceError, InputError
from ecofit.theory.fluctuating.closed_forms import EqualCompetition, crowding_noise
from ecofit.theory.fluctuating.curve import (
    USUAL_RICHNESS,
    StabilityCurve,
    check_richness,
    simulate_curve,
)
from ecofit.theory.fluctuating.moments import NOISES
from ecofit.theory.fluctuating.resource import EXCLUDED_BELOW
from ecofit.theory.kernels import Floats

_DRAWS_AT_ONCE = 200_000
_NOTHING = 1e-130
# A record this many recovery times long understates a variance by a tenth.
_ENOUGH_RECOVERIES = 20


def simulate_fluctuating_competition(
    richness: int | Iterable[int] = USUAL_RICHNESS,
    *,
    model: str = "logistic",
    noise: str = "capacity",
    competition: float = 0.5,
    spread: float = 0.0,
    r: float = 1.0,
    K: float = 0.5,
    k: float = 0.75,
    swing: float = 0.5,
    steps: int = 100,
    communities: int = 10,
    years: int = 950,
    settle: int = 50,
    seed: int | None = None,
    workers: Workers = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
) -> StabilityCurve:
    """Lehman and Tilman's Lotka–Volterra model, or sublinear growth under the same fluctuations.

    The logistic model is dB_i/dt = r·B_i·(1 − Σ_j α_ij·B_j/K_i), with α_ii = 1, in Euler steps. At each step
    every K_i is drawn anew. With equal competition, the result's ``formula`` is the small-noise limit.

    Parameters
    ----------
    richness, communities
        The numbers of species to start with, and how many communities to run for each.
    model
        ``"logistic"`` or ``"sublinear"``. A sublinear species, with exponent ``k``, is given the birth and
        death rates that make it, when alone, settle at the logistic one's biomass and recover at its rate
        ``r``. Competition is the same in both.
    noise
        What the draws change, as in ``temporal_moments``. Each kind is scaled so that a lone species
        fluctuates as much as under Lehman and Tilman's ``"capacity"``.
    r, K, k
        A lone species' rate of recovery, per year; the mean carrying capacity; and the sublinear exponent.
    competition, spread
        α_ij is uniform on ``competition`` ± ``spread``. The paper's unequal case has ``spread=0.25``,
        ``settle=500`` and ``years=1000``.
    swing
        K_i is uniform on K·(1 ± ``swing``).
    steps
        Euler steps a year. This is part of the model: four times as many double the stability.
    years, settle
        Biomass is recorded once a year for ``years``, after the first ``settle`` are discarded. Species
        that end below 2·10⁻⁶·K count as excluded.
    workers, checkpoint, progress
        As in ``ecofit.fit_growth_many``.

    Examples
    --------
    >>> curve = simulate_fluctuating_competition([1, 4], communities=1, seed=1)
    >>> curve.formula["stability"].round(1).tolist()
    [43.7, 87.4]
    """
    competition = check_number("competition", competition, at_least=0, below=1)
    settings: dict[str, Any] = {
        "model": check_choice("model", model, ("logistic", "sublinear")),
        "noise": check_choice("noise", noise, NOISES),
        "competition": competition,
        "spread": check_number("spread", spread, at_least=0, at_most=competition),
        "r": check_number("r", r, above=0),
        "K": check_number("K", K, at_least=1e-30, at_most=1e30),
        "k": check_number("k", k, above=0, below=1),
        "swing": check_number("swing", swing, at_least=1e-4, below=1),
        "steps": check_count("steps", steps, at_most=100_000),
        "years": check_count("years", years, at_least=3),
        "settle": check_count("settle", settle, at_least=0),
    }
    if r / steps > 0.5 * (1 - swing):
        raise InputError(
            f"Euler steps this long would overshoot. Give steps={math.ceil(2 * r / (1 - swing))} or more."
        )
    sizes = check_richness(richness)
    share, noise_variance = crowding_noise(swing)
    equal = EqualCompetition(model, competition, r, K * share, k)
    # A draw that lasts one step has the power of a process with half a step's correlation time.
    formula = partial(equal.small_noise, noise=noise, power=noise_variance / (2 * steps))
    return simulate_curve(
        f"{model} competition",
        settings,
        sizes=sizes,
        communities=communities,
        seed=seed,
        excluded_below=EXCLUDED_BELOW * K / 0.5,
        formula=None if spread else formula,
        flags=() if spread else _record_flags(equal, sizes, years),
        workers=workers,
        checkpoint=checkpoint,
        progress=progress,
    )


def _record_flags(equal: EqualCompetition, sizes: list[int], years: int) -> tuple[Flag, ...]:
    slow = [
        n for n in sizes if n > 1 and -(equal.equilibrium(n).lambda_bulk or 0) * years < _ENOUGH_RECOVERIES
    ]
    message = (
        f"From {min(slow, default=0)} species, each recovers so slowly that {years:,} years understate its "
        "variance and overstate its stability. The total is not affected. Raise years."
    )
    return (Flag("short_record", message),) * bool(slow)


def record_biomass(
    n: int,
    rng: np.random.Generator,
    *,
    noise: str,
    spread: float,
    K: float,
    swing: float,
    steps: int,
    years: int,
    settle: int,
    **species: Any,
) -> Floats:
    # With 1/K_i = (1 + ξ_i)/(harmonic mean), the fluctuating K is noise of mean zero about a fixed model.
    share, _ = crowding_noise(swing)
    equal = EqualCompetition(K=K * share, **species)
    matrix = np.full((n, n), equal.mu)
    if spread:
        matrix *= 1 + rng.uniform(-spread, spread, (n, n)) / equal.competition
    np.fill_diagonal(matrix, 0.0)
    biomass, growth = np.full(n, equal.equilibrium(n).abundance / share), equal.growth
    birth, power, death, crowding, scale = (
        float(term[0])
        for term in (growth.birth, growth.birth_power, growth.death, growth.crowding, growth.scale)
    )
    # Crowding acts on a sublinear gain to first order, so that the noise leaves its mean alone.
    effects = {
        "capacity": (power, 1.0, 0.0),
        "births": (equal.r / equal.birth, 0.0, 0.0),
        "additive": (0.0, 0.0, equal.r),
    }
    rates = birth / scale**power, power, death, crowding / scale
    record = np.empty((settle + years, n))
    at_once = max(_DRAWS_AT_ONCE // (steps * n), 1)
    for first in range(0, len(record), at_once):
        part = record[first : first + at_once]
        draws = rng.random((len(part), steps, n))
        _euler(biomass, rates, matrix, not spread, effects[noise], share, swing, draws, part)
    if not (record >= 0).all() or not np.isfinite(record).all():
        raise ConvergenceError(f"The Euler steps overshot with {n} species. Raise steps, or lower swing.")
    return record[settle:]


@compiled(fastmath={"reassoc", "contract"}, error_model="numpy")
def _euler(
    biomass: Floats,
    rates: tuple[float, float, float, float],
    matrix: Floats,
    equal: bool,
    effects: tuple[float, float, float],
    share: float,
    swing: float,
    draws: Floats,
    record: Floats,
) -> None:
    """Advance ``biomass`` through ``draws``, which are years by steps by species and uniform on [0, 1).

    ``effects`` are those of a unit of noise: on the gain and on crowding as shares, and on growth as a rate.
    """
    years, steps, n = draws.shape
    birth, power, death, own = rates
    on_gain, on_crowding, on_growth = effects
    others, gains, step_length = np.empty(n), np.empty(n), 1 / steps
    for year in range(years):
        for step in range(steps):
            total = 0.0
            for i in range(n):
                total += biomass[i]
            for i in range(n):
                load = 0.0
                if equal:
                    load = matrix[0, n - 1] * (total - biomass[i])
                elif biomass[i] > 0.0:
                    for j in range(n):
                        load += matrix[i, j] * biomass[j]
                others[i] = load
                gains[i] = birth if power == 0.0 else birth * math.exp(power * math.log(biomass[i]))
            for i in range(n):
                push = share / (1 - swing + 2 * swing * draws[year, step, i]) - 1
                crowding = (1 + on_crowding * push) * (own * biomass[i] + others[i])
                growth = gains[i] * (1 + on_gain * push) + on_growth * push - death - crowding
                biomass[i] *= 1 + growth * step_length
        for i in range(n):
            # Arithmetic on subnormal numbers is slow.
            if abs(biomass[i]) < _NOTHING:
                biomass[i] = 0.0
            record[year, i] = biomass[i]
