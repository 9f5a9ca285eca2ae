"""Species with different optima that compete for one resource while the environment changes yearly."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ecofit.core.checks import check_count, check_number
from ecofit.core.compiling import compiled
from ecofit.core.files import PathLike
from ecofit.core.parallel import Workers
from ecofit.errors import InputError
from ecofit.theory.fluctuating.curve import (
    USUAL_RICHNESS,
    StabilityCurve,
    check_richness,
    simulate_curve,
)
from ecofit.theory.kernels import Floats

ENVIRONMENT = (20.0, 30.0)
EXCLUDED_BELOW = 1e-6
_LONGEST_STEP = 0.01
_MOST_STEPS_A_YEAR = 1e6


class Rates(NamedTuple):
    """The model's parameters, at Lehman and Tilman's values."""

    r: float = 1.0
    loss: float = 0.1
    width: float = 1.0
    supply: float = 100.0
    renewal: float = 1.0
    half_saturation: float = 10.0
    quota: float = 2.0

    def lone_biomass(self) -> float:
        """Where one species settles if the environment stays at its optimum."""
        resource = self.half_saturation * self.loss / (self.r - self.loss)
        return self.renewal * (self.supply - resource) / (self.quota * self.loss)


def simulate_resource_competition(
    richness: int | Iterable[int] = USUAL_RICHNESS,
    *,
    communities: int = 100,
    years: int = 50,
    settle: int = 50,
    start: float = 10.0,
    r: float = 1.0,
    loss: float = 0.1,
    width: float = 1.0,
    supply: float = 100.0,
    renewal: float = 1.0,
    half_saturation: float = 10.0,
    quota: float = 2.0,
    seed: int | None = None,
    workers: Workers = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
) -> StabilityCurve:
    """Lehman and Tilman's resource competition in a fluctuating environment.

    With f = R/(R + ``half_saturation``) and g_i = r·exp(−(x − τ_i)²/(2·``width``²))::

        dB_i/dt = (g_i·f − loss)·B_i
        dR/dt   = renewal·(supply − R) − quota·f·Σ g_i·B_i

    The environment x is drawn anew each year, and the optima τ once a community, both uniform on
    [20, 30]. Rates are per year.

    Parameters
    ----------
    richness, communities
        The numbers of species to try, and how many communities to draw for each.
    years, settle
        Year-end biomass is recorded for ``years``, after the first ``settle`` are discarded.
    start
        Every species' first biomass. The paper gives none, and 50 years do not erase its effect.
    workers, checkpoint, progress
        As in ``ecofit.fit_growth_many``.

    Examples
    --------
    >>> means = simulate_resource_competition([1, 12], communities=10, seed=1).means
    >>> bool(means.loc[12, "stability"] > 3 * means.loc[1, "stability"])
    True
    """
    given = Rates(r, loss, width, supply, renewal, half_saturation, quota)
    rates = {name: check_number(name, value, above=0) for name, value in given._asdict().items()}
    start, sizes = check_number("start", start, above=0), check_richness(richness)
    most_biomass = supply * max(renewal / loss, 1) / quota + start * sizes[-1]
    if r + loss + renewal + quota * r * most_biomass / half_saturation > _MOST_STEPS_A_YEAR:
        raise InputError(
            "At these values the resource can turn over a million times a year, too fast to follow. "
            "Lower supply, start or the rates, or raise half_saturation."
        )
    lengths = {
        "years": check_count("years", years, at_least=3),
        "settle": check_count("settle", settle, at_least=0),
    }
    return simulate_curve(
        "resource competition",
        {**lengths, "start": start, **rates},
        sizes=sizes,
        communities=communities,
        seed=seed,
        excluded_below=EXCLUDED_BELOW,
        workers=workers,
        checkpoint=checkpoint,
        progress=progress,
    )


def year_end_biomass(optima: Floats, environment: Floats, start: float, rates: Rates) -> Floats:
    """Years by species, for one value of the environment a year. The resource starts at its supply point."""
    growth = rates.r * np.exp(-0.5 * ((environment[:, None] - optima) / rates.width) ** 2)
    return _integrate(
        growth, start, rates.loss, rates.supply, rates.renewal, rates.half_saturation, rates.quota
    )


def draw_community(n: int, rng: np.random.Generator, years: int = 100) -> tuple[Floats, Floats]:
    """The species' optima, and the environment in each year."""
    return rng.uniform(*ENVIRONMENT, n), rng.uniform(*ENVIRONMENT, years)


def record_biomass(
    n: int, rng: np.random.Generator, *, years: int, settle: int, start: float, **rates: float
) -> Floats:
    return year_end_biomass(*draw_community(n, rng, settle + years), start, Rates(**rates))[settle:]


@compiled()
def _integrate(
    growth: Floats, start: float, loss: float, supply: float, renewal: float, half: float, quota: float
) -> Floats:
    """Fourth-order Runge–Kutta, restarted each year, in steps shorter than the resource's turnover."""
    years, n = growth.shape
    record = np.empty((years, n))
    biomass, stage, change = np.full(n, start), np.empty(n), np.empty(n)
    resource = supply
    for year in range(years):
        left = 1.0
        while left > 0.0:
            demand, fastest = 0.0, loss
            for i in range(n):
                demand += growth[year, i] * biomass[i]
                fastest = max(fastest, growth[year, i])
                stage[i], change[i] = biomass[i], 0.0
            step = min(_LONGEST_STEP, 1.0 / (renewal + 20 * fastest + quota * demand / half), left)
            stage_resource, resource_change = resource, 0.0
            for order in range(4):
                weight = step / 6 if order == 0 or order == 3 else step / 3
                reach = step if order == 2 else step / 2
                saturation = stage_resource / (stage_resource + half)
                uptake = 0.0
                for i in range(n):
                    gain = growth[year, i] * saturation * stage[i]
                    slope = gain - loss * stage[i]
                    uptake += gain
                    change[i] += weight * slope
                    stage[i] = biomass[i] + reach * slope
                slope = renewal * (supply - stage_resource) - quota * uptake
                resource_change += weight * slope
                stage_resource = resource + reach * slope
            resource += resource_change
            for i in range(n):
                biomass[i] += change[i]
            left -= step
        for i in range(n):
            # Arithmetic on subnormal numbers is slow.
            if biomass[i] < 1e-150:
                biomass[i] = 0.0
            record[year, i] = biomass[i]
    return record
