"""How much data it would take to tell logistic from sublinear growth."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.checks import check_count, check_level, check_number, resolve_seed
from ecofit.core.files import PathLike
from ecofit.core.flags import Flag
from ecofit.core.parallel import Workers, map_chunks
from ecofit.core.summary import Summary
from ecofit.core.text import level_text, number, percent
from ecofit.errors import InputError
from ecofit.fit.growth.bootstrap import rss_ratios
from ecofit.fit.growth.flags import GROWTH_FLAGS
from ecofit.fit.growth.likelihood import rss_factor
from ecofit.fit.growth.models import resolve_model
from ecofit.fit.growth.paths import Dynamics
from ecofit.results import Fit, Result


class GrowthPower(Result):
    """The chance that a study of a given length and perturbation tells two values of θ apart.

    Attributes
    ----------
    table
        One row for each true model (``truth``), starting abundance as a share of K (``depth``) and
        number of ``transitions``. ``power`` is the share of simulated series whose interval for θ
        excludes the other model and keeps the true one; ``false_rejection`` is the share whose interval
        excludes the true one.
    needed
        For each depth, the fewest transitions tried that reach ``target`` whichever model is true; NaN
        if none does.
    """

    table: pd.DataFrame
    needed: pd.DataFrame
    alpha: float
    sigma: float
    tau: float
    k: float
    target: float
    level: float
    draws: int
    seed: int

    _view = "growth_power"

    def to_frame(self) -> pd.DataFrame:
        return self.table

    @property
    def verdict(self) -> str:
        """The length needed with the mildest perturbation tried, and with the most useful."""
        needed = self.needed.set_index("depth")["transitions"]
        mildest = min(needed.index, key=lambda depth: abs(np.log(depth)))
        longest = self.table["transitions"].max()
        clauses = [
            f"{'starting at K' if depth == 1 else f'starting at {100 * depth:.6g}% of K'}, "
            + (f"more than {longest}" if np.isnan(needed[depth]) else f"{needed[depth]:.0f}")
            for depth in dict.fromkeys(
                [mildest, needed.fillna(np.inf).idxmin() if needed.notna().any() else needed.index[-1]]
            )
        ]
        return (
            f"Transitions needed to tell θ = 1 from θ = {number(self.k - 1, 2)} with {percent(self.target)} "
            f"power, whichever is true: {'; '.join(clauses)}."
        )

    def _setting(self) -> str:
        return (
            f"α = {number(self.alpha)}, σ = {number(self.sigma)}, counting error τ = {number(self.tau)}; "
            f"{level_text(self.level)} intervals; {self.draws:,} simulated series a design (seed {self.seed})."
        )

    def _least_power(self) -> pd.DataFrame:
        """Transitions by depth, under the less favourable truth."""
        return self.table.pivot_table("power", "transitions", "depth", aggfunc="min", sort=False)

    def _summary(self) -> Summary:
        worst = self._least_power().map(percent).rename(columns=lambda depth: f"from {depth:g} K")
        parts: list[Any] = [self._setting(), "Power under the less favourable truth:", worst, self.verdict]
        return Summary("Power to tell logistic from sublinear growth", parts)


def growth_power(
    fit: Fit | None = None,
    *,
    alpha: float | None = None,
    sigma: float | None = None,
    tau: float | None = None,
    k: float | None = None,
    transitions: Sequence[int] = (10, 15, 20, 30, 50, 75, 100, 150, 200, 300, 500),
    depths: Sequence[float] = (1.0, 0.5, 0.25, 0.1, 0.02),
    target: float = 0.8,
    level: float = 0.95,
    draws: int = 500,
    seed: int | None = None,
    workers: Workers = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
) -> GrowthPower:
    """How many censuses, or how deep a perturbation, would tell θ = 1 from θ = −1/4?

    Series are simulated under each model from a start at ``depth``·K and fitted as by ``fit_growth``,
    without a model of counting error.

    Parameters
    ----------
    fit
        One series' growth fit, which supplies those of ``alpha``, ``sigma`` and ``tau`` not given.
    alpha, sigma, tau
        The return rate, the process noise and the counting error (SD of ln count; 0 by default).
    k
        The sublinear exponent, 3/4 by default.
    transitions, depths
        The lengths of study, and the starting abundances as shares of K, to try.
    target
        The power wanted.
    workers, checkpoint, progress
        As in ``fit_growth_many``.
    """
    if fit is not None and not isinstance(fit, Fit):
        raise InputError(
            f"fit must be one series' growth fit, not a {type(fit).__name__}. Or give alpha= and sigma=."
        )
    known = {} if fit is None else fit.params["estimate"].dropna().to_dict()
    given = {
        name: value for name, value in (("alpha", alpha), ("sigma", sigma), ("tau", tau)) if value is not None
    }
    chosen = {"tau": 0.0} | known | given
    if "alpha" not in chosen or "sigma" not in chosen:
        raise InputError(
            "Power depends on α and σ. Give a fit that has an equilibrium, or give alpha and sigma."
        )
    alpha = check_number("alpha", chosen["alpha"], above=0)
    sigma = check_number("sigma", chosen["sigma"], above=0)
    tau = check_number("tau", chosen["tau"], at_least=0)
    lengths = sorted(
        {check_count("transitions", n, at_least=5, at_most=10_000) for n in np.ravel(transitions).tolist()}
    )
    starts = sorted(
        {check_number("depths", depth, above=0) for depth in np.ravel(depths).tolist()}, reverse=True
    )
    if not lengths or not starts:
        raise InputError("Give at least one value each of transitions and depths.")
    target, level = check_number("target", target, above=0, below=1), check_level(level)
    draws, seed = check_count("draws", draws, at_least=50, at_most=100_000), resolve_seed(seed)
    thetas = {"logistic": 1.0, "sublinear": resolve_model("sublinear", k)[1] or 0.0}

    designs = list(itertools.product(thetas, starts))
    tasks = [
        (
            Dynamics(thetas[truth], 0.0, -alpha, 0.0, sigma),
            sum(thetas.values()) - thetas[truth],
            tau,
            depth,
            lengths,
            level,
            draws,
            seed,
        )
        for truth, depth in designs
    ]
    rates = map_chunks(
        _rates,
        tasks,
        label="Simulating",
        threads=True,
        workers=workers,
        checkpoint=checkpoint,
        progress=progress,
    )
    table = pd.DataFrame(
        [(*design, n) for design in designs for n in lengths], columns=["truth", "depth", "transitions"]
    )
    table[["power", "false_rejection"]] = np.concatenate(rates)
    table["power_se"] = np.sqrt(table["power"] * (1 - table["power"]) / draws)
    worst = table.groupby(["depth", "transitions"], as_index=False)["power"].min()
    enough = worst[worst["power"] >= target].groupby("depth")["transitions"].min()
    needed = pd.DataFrame({"depth": starts, "transitions": enough.reindex(starts).to_numpy(dtype=float)})
    settings: dict[str, Any] = {
        "alpha": alpha,
        "sigma": sigma,
        "tau": tau,
        "k": thetas["sublinear"] + 1,
        "target": target,
    }
    return GrowthPower(
        table=table,
        needed=needed,
        level=level,
        draws=draws,
        seed=seed,
        flags=_flags(table, level, alpha, tau, draws),
        **settings,
    )


def _rates(
    dynamics: Dynamics,
    rival: float,
    tau: float,
    depth: float,
    lengths: list[int],
    level: float,
    draws: int,
    seed: int,
) -> Any:
    # Every design sees the same noise, so that differences between designs are not chance.
    rng = np.random.default_rng(seed)
    states = [np.full(draws, np.log(depth))]
    for _ in range(lengths[-1]):
        states.append(dynamics.advance(states[-1], rng))
    counts = np.column_stack(states) + tau * rng.standard_normal((draws, len(states)))
    rates = []
    for n, factor in zip(lengths, rss_factor(np.array(lengths) - 3, level), strict=True):
        wrongly, rightly = (
            rss_ratios(counts[:, :n], np.diff(counts[:, : n + 1]), [dynamics.theta, rival]) > factor
        )
        rates.append([np.mean(rightly & ~wrongly), np.mean(wrongly)])
    return np.array(rates)


def _flags(table: pd.DataFrame, level: float, alpha: float, tau: float, draws: int) -> tuple[Flag, ...]:
    flags = [GROWTH_FLAGS["overcompensation"]] * (alpha > 2)
    worst = table["false_rejection"].max()
    # At a very high level, a few unlucky series would be enough.
    if worst > max(3 * (1 - level), 10 / draws):
        cause = (
            "Counting error does this, and more years make it worse; a state-space fit is then needed."
            if tau
            else "Do not rely on the power of those designs."
        )
        message = f"In some designs the interval excludes the true θ in up to {percent(worst)} of series."
        flags.append(Flag("biased_test", f"{message} {cause}"))
    return tuple(flags)
