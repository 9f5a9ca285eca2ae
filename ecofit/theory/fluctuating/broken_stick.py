"""Species that share a fixed resource at random, afresh each year."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ecofit.core.checks import check_count
from ecofit.core.files import PathLike
from ecofit.core.parallel import Workers
from ecofit.fit.temporal.measures import Floats, from_moments
from ecofit.theory.fluctuating.curve import (
    USUAL_RICHNESS,
    Row,
    StabilityCurve,
    check_richness,
    simulate_curve,
)


def simulate_broken_stick(
    richness: int | Iterable[int] = USUAL_RICHNESS,
    *,
    communities: int = 20,
    years: int = 1000,
    seed: int | None = None,
    workers: Workers = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
) -> StabilityCurve:
    """Lehman and Tilman's broken stick, beside its exact form.

    Each year a stick of length 1 breaks at n random points. The n species take a piece each, and the last
    piece goes unused. Community stability is exactly √(n·(n + 2)), and species stability √(1 + 2/n).

    Parameters
    ----------
    richness
        The numbers of species to try.
    communities, years
        How many runs to make at each richness, and how long each is.
    workers, checkpoint, progress
        As in ``ecofit.fit_growth_many``.

    Examples
    --------
    >>> simulate_broken_stick([2, 4], seed=1).formula["stability"].round(4).tolist()
    [2.8284, 4.899]
    """
    return simulate_curve(
        "broken stick",
        {"years": check_count("years", years, at_least=3)},
        sizes=check_richness(richness),
        communities=communities,
        seed=seed,
        formula=_exact,
        workers=workers,
        checkpoint=checkpoint,
        progress=progress,
    )


def record_biomass(n: int, rng: np.random.Generator, *, years: int) -> Floats:
    return rng.dirichlet(np.ones(n + 1), years)[:, :n]


def _exact(n: int) -> Row:
    # The total is one minus the unused piece, so it has the variance of any one piece.
    variance = n / ((n + 1) ** 2 * (n + 2))
    return from_moments(np.full(n, 1 / (n + 1)), np.full(n, variance), variance)
