"""Many random communities, over a grid of diversity and interaction strength."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecofit.core.checks import check_choice, check_count, check_level, resolve_seed
from ecofit.core.files import PathLike
from ecofit.core.parallel import Workers
from ecofit.errors import InputError
from ecofit.theory.arguments import check_numbers, check_species_count
from ecofit.theory.community import check_floor, random_community
from ecofit.theory.draws import Row, map_draws, side_stream, summarise_draws
from ecofit.theory.ensembles import check_ensemble
from ecofit.theory.equilibrium import METHODS, OUTCOMES, find_equilibrium
from ecofit.theory.growth import Growth, check_growth

_CELL = ["S", "mu", "sigma", "mu_S", "sigma_root_S"]


def sweep_stability(
    growth: Growth,
    *,
    S: int | Sequence[int],
    mu: ArrayLike,
    sigma: ArrayLike = 0.0,
    scaled: bool = False,
    draws: int = 100,
    distribution: str = "normal",
    symmetric: bool = False,
    floor: float | None = None,
    floor_rule: str = "removal",
    start_range: tuple[float, float] | None = None,
    method: str = "auto",
    max_steps: int = 20_000,
    lambda_max: bool = False,
    each_draw: bool = False,
    level: float = 0.95,
    seed: int | None = None,
    workers: Workers = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Run ``find_equilibrium`` on ``draws`` random communities at every combination of S, μ and σ.

    Cells with the same S use the same random numbers, so curves over μ and σ are smooth, and no cell's
    figures depend on which other cells are in the grid or on ``workers``.

    Parameters
    ----------
    growth
        If its species differ they are a pool, from which each community takes S at random.
    scaled
        Read ``mu`` as μS and ``sigma`` as σ√S, the axes of the phase diagram.
    distribution, symmetric, floor, floor_rule
        As in ``random_community``.
    start_range
        Start each species uniformly between these two abundances, and not at the default start. To count the
        species that a floor removes on the way from there, also give ``method="integrate"``.
    method, max_steps
        As in ``find_equilibrium``.
    lambda_max
        Also compute λ_max, which takes several times as long as the verdict.
    each_draw
        Give one row a community: its ``outcome``, whether it ``attracts``, the share ``surviving``, its
        ``mean_abundance``, and the ``seed`` from which ``random_community`` rebuilds its matrix.
    workers, checkpoint, progress
        As in ``ecofit.fit_growth_many``.

    Returns
    -------
    DataFrame
        One row a cell: ``S``, ``mu``, ``sigma``, ``mu_S``, ``sigma_root_S``, ``draws``; the share of each outcome
        (``stable``, ``unstable``, ``infeasible``, ``runaway``, ``not_converged``); Wilson's interval
        ``stable_lower`` to ``stable_upper``; ``attracts``, the share with a stable equilibrium of some or all
        species; and ``seed``. ``surviving``, ``mean_abundance`` and ``lambda_max`` are means over those that
        attract, with their standard errors in ``_se``; they are NaN if there are too few.
    """
    check_growth(growth)
    check_choice("method", method, METHODS)
    check_floor(floor, floor_rule)
    draws, level = check_count("draws", draws, at_most=10**7), check_level(level)
    seed = resolve_seed(seed, checkpoint)
    cells = [cell | {"draws": draws} for cell in _cells(S, mu, sigma, scaled, distribution, len(growth))]
    shape = {"distribution": distribution, "symmetric": symmetric, "floor": floor, "floor_rule": floor_rule}
    search = {"method": method, "max_steps": check_count("max_steps", max_steps)}
    solve = partial(_solve, growth, shape, search, _checked_range(start_range), lambda_max)
    batch = {"workers": workers, "checkpoint": checkpoint, "progress": progress}
    table = map_draws(solve, cells, seed=seed, label="Communities", batch=batch)
    return table if each_draw else _by_cell(table, level).assign(seed=seed)


def _cells(S: Any, mu: Any, sigma: Any, scaled: bool, distribution: str, pool: int) -> list[dict[str, Any]]:
    sizes = [check_species_count(size) for size in np.ravel(np.asarray(S, dtype=object))]
    if not sizes:
        raise InputError("S is empty. Give at least one number of species.")
    if 1 < pool < max(sizes):
        raise InputError(
            f"growth holds {pool} species, too few to draw S = {max(sizes)} from. Enlarge it, or lower S."
        )
    axes = sizes, check_numbers("mu", mu).tolist(), check_numbers("sigma", sigma, at_least=0).tolist()
    cells = []
    for size, mean, spread in itertools.product(*map(dict.fromkeys, axes)):
        check_ensemble(mean, spread, distribution)
        root = math.sqrt(size)
        values = (
            (mean / size, spread / root, mean, spread)
            if scaled
            else (mean, spread, mean * size, spread * root)
        )
        cells.append(dict(zip(_CELL, (size, *values), strict=True)))
    return cells


def _checked_range(start_range: Any) -> tuple[float, float] | None:
    if start_range is None:
        return None
    ends = check_numbers("start_range", start_range, at_least=0)
    if ends.size != 2 or ends[0] > ends[1] or not ends[1]:
        raise InputError(f"start_range must be two abundances, the lower first, not {start_range!r}.")
    return float(ends[0]), float(ends[1])


def _solve(
    growth: Growth,
    shape: Row,
    search: Row,
    start_range: tuple[float, float] | None,
    lambda_max: bool,
    **draw: Any,
) -> Row:
    S, rng = draw["S"], side_stream(draw["seed"])
    start = rng.uniform(*start_range, S) if start_range else None
    species = growth if len(growth) in (1, S) else growth._take(rng.choice(len(growth), S, replace=False))
    community = random_community(species, S=S, mu=draw["mu"], sigma=draw["sigma"], seed=draw["seed"], **shape)
    found = find_equilibrium(community, start=start, **search)
    row: Row = {"outcome": found.outcome, "attracts": found.stable}
    measures = {"surviving": found.alive.mean(), "mean_abundance": found.abundance.mean()}
    row |= {name: float(value) if found.at_equilibrium else math.nan for name, value in measures.items()}
    if lambda_max:
        row["lambda_max"] = math.nan if found.lambda_max is None else found.lambda_max
    return row


def _by_cell(table: pd.DataFrame, level: float) -> pd.DataFrame:
    measures = [name for name in ("surviving", "mean_abundance", "lambda_max") if name in table]
    table.loc[~table["attracts"], measures] = np.nan
    table = table.assign(**{name: table["outcome"] == name for name in OUTCOMES})
    cells = summarise_draws(table, _CELL, shares=[*OUTCOMES, "attracts"], means=measures, level=level)
    means = [name + end for name in measures for end in ("", "_se")]
    return cells[[*_CELL, "draws", *OUTCOMES, "stable_lower", "stable_upper", "attracts", *means]]
