"""Sampling with PyMC and nutpie, and diagnostics with ArviZ, whichever major versions are installed.

PyMC 5 with ArviZ 0.23 and PyMC 6 with ArviZ 1 differ in their defaults and containers, often without an
error. So settings are always passed, and draws leave this module as plain arrays, shaped
``(chain, draw, ...)``. The libraries are imported on first use.
"""

from __future__ import annotations

import ctypes
import logging
import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ecofit.core.checks import check_count, check_number
from ecofit.core.flags import Flag
from ecofit.core.records import Record
from ecofit.core.text import counted, listed
from ecofit.errors import ConvergenceError
from ecofit.results import parameter_table

Draws = dict[str, NDArray[Any]]
LogDensity = Callable[[NDArray[np.float64]], tuple[float, NDArray[np.float64]]]

# The limits that Vehtari et al. (2021, Bayesian Analysis 16, 667) recommend.
MAX_R_HAT = 1.01
MIN_ESS = 400
_QUANTITIES = {
    "theta": "θ",
    "alpha": "α",
    "sigma": "σ",
    "tau": "τ",
    "theta_sd": "the SD of θ among series",
    "theta_group_sd": "the SD of θ among groups",
    "group_theta": "the groups' θ",
    "exponent_sd": "the SD of the exponent among groups",
    "exponent_between": "the slope between groups",
    "log10_intercept": "the intercept",
    "between_sd": "the scatter between groups",
    "group_exponent": "the groups' exponents",
    "group_sigma": "the groups' σ",
}

# nutpie's names for the statistics that are kept, and ArviZ's.
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "maxdepth_reached": "reached_max_treedepth",
}


class Sample(NamedTuple):
    """Draws of every named variable, and the sampler's statistics for each draw."""

    draws: Draws
    stats: Draws


class Diagnostics(Record):
    """Whether a sampler's draws can be trusted.

    Attributes
    ----------
    table
        One row a parameter: rank-normalised ``r_hat``, and the effective sample sizes ``ess_bulk`` and
        ``ess_tail``. A vector's row holds its worst element. All are NaN if any draw is.
    divergences
        The number of draws whose trajectory diverged.
    chains, draws
        The number of chains, and of draws kept in each.
    at_max_depth
        The number of draws whose trajectory was cut off at the sampler's maximum tree depth.
    """

    table: pd.DataFrame
    divergences: int
    chains: int
    draws: int
    at_max_depth: int = 0

    @property
    def r_hat(self) -> float:
        """The largest R-hat."""
        return float(self.table["r_hat"].max(skipna=False))

    @property
    def ess(self) -> float:
        """The smallest effective sample size, in the bulk or the tails."""
        return float(self.table[["ess_bulk", "ess_tail"]].min(skipna=False).min(skipna=False))

    def _describe(self) -> str:
        return (
            f"{counted(self.chains, 'chain')} of {counted(self.draws, 'draw')}; "
            f"{counted(self.divergences, 'divergence')}; largest R-hat {self.r_hat:.3f}; "
            f"smallest effective sample size {self.ess:,.0f}."
        )

    def _flags(self) -> tuple[Flag, ...]:
        table, flags = self.table.dropna(how="all"), []
        sizes = table[["ess_bulk", "ess_tail"]].min(axis=1)
        if undefined := [name for name in self.table.index if name not in table.index]:
            message = (
                f"Some draws of {_in_words(undefined)} are not numbers, so the estimates and convergence cannot "
                "be judged. Check the data for extreme values, or use narrower priors."
            )
            flags.append(Flag("undefined_draws", message))
        if self.divergences:
            message = (
                f"The sampler lost its way in {self.divergences:,} of {self.chains * self.draws:,} draws "
                "(divergences), so it may have missed part of the posterior and the intervals may be too "
                "narrow. Raise target_accept towards 1, or use narrower priors."
            )
            flags.append(Flag("divergences", message))
        if self.at_max_depth:
            message = (
                f"The sampler was cut off at its maximum tree depth in {self.at_max_depth:,} of "
                f"{self.chains * self.draws:,} draws, so it may have explored the posterior poorly. Raise tune, "
                "lower target_accept, or use narrower priors."
            )
            flags.append(Flag("max_tree_depth", message))
        if unmixed := list(table.index[~(table["r_hat"] <= MAX_R_HAT)]):
            message = (
                f"The chains disagree about {_in_words(unmixed)} (R-hat up to {table['r_hat'].max():.3f}; it "
                f"should be at most {MAX_R_HAT}), so another seed could give other estimates. Raise draws and tune."
            )
            flags.append(Flag("chains_disagree", message))
        if scarce := list(table.index[~(sizes >= MIN_ESS)]):
            message = (
                f"The draws of {_in_words(scarce)} are worth as few as {sizes.min():,.0f} independent ones "
                f"({MIN_ESS} are advised), so the ends of the intervals are imprecise. Raise draws."
            )
            flags.append(Flag("few_effective_draws", message))
        return tuple(flags)


def _in_words(names: list[str]) -> str:
    return listed(_QUANTITIES.get(name, name) for name in names)


def check_settings(*, draws: int, tune: int, chains: int, target_accept: float) -> dict[str, Any]:
    """The sampler's settings, as keywords for ``Target.sample``."""
    return {
        "draws": check_count("draws", draws, at_least=50, at_most=1_000_000),
        "tune": check_count("tune", tune, at_least=50, at_most=1_000_000),
        "chains": check_count("chains", chains, at_least=2, at_most=64),
        "target_accept": check_number("target_accept", target_accept, above=0, below=1),
    }


@dataclass(frozen=True)
class Target:
    """A density of ``size`` unbounded numbers of order 1. Chains start within ±1 of 0.

    ``log_density`` gives its log and the gradient of that, and ``variables`` the values to keep, by name.
    """

    size: int
    log_density: LogDensity
    variables: Callable[[NDArray[np.float64]], Draws]

    def sample(
        self,
        *,
        seed: int,
        draws: int = 1000,
        tune: int = 1000,
        chains: int = 4,
        target_accept: float = 0.9,
        low_rank: bool = False,
    ) -> Sample:
        """Run nutpie's NUTS on threads, so that a script needs no main guard.

        ``low_rank`` also adapts to correlations among the parameters.
        """
        options = check_settings(draws=draws, tune=tune, chains=chains, target_accept=target_accept)
        with quietly():
            import nutpie

            if low_rank:
                older = "low_rank_modified_mass_matrix" in nutpie.sample.__code__.co_varnames
                options |= {"low_rank_modified_mass_matrix": True} if older else {"adaptation": "low_rank"}
            # Left to block, nutpie would swallow Ctrl-C and return the draws so far as if they were all.
            running = nutpie.sample(
                self._for_nutpie(),
                seed=int(np.random.SeedSequence(seed).generate_state(1)[0]),
                progress_bar=False,
                save_warmup=False,
                blocking=False,
                **options,
            )
            try:
                trace = running.wait()
            except RuntimeError as error:
                raise ConvergenceError(
                    f"The sampler could not run ({str(error).splitlines()[0]}). Check the data for extreme "
                    "values, and that the priors allow them."
                ) from error
            except KeyboardInterrupt:
                running.cancel()
                raise
        free = np.array(trace["posterior"]["free"])
        each = [self.variables(point) for point in free.reshape(-1, self.size)]
        return Sample(
            {
                name: np.reshape([one[name] for one in each], (chains, draws, *np.shape(first)))
                for name, first in each[0].items()
            },
            {ours: np.asarray(trace["sample_stats"][theirs]) for theirs, ours in _STATISTICS.items()},
        )

    def _for_nutpie(self) -> Any:
        from nutpie.compiled_pyfunc import from_pyfunc

        # Any compiling of a kernel happens here, where Ctrl-C is heard, and not on a chain's thread.
        self.log_density(np.zeros(self.size))
        return from_pyfunc(
            self.size,
            self._for_chain,
            lambda *seeds: lambda free: {"free": free.copy()},
            [np.dtype(float)],
            [(self.size,)],
            ["free"],
            make_initial_point_fn=lambda seed: np.random.default_rng(seed).uniform(-1, 1, self.size),
        )

    def _for_chain(self) -> LogDensity:
        # Python builds and frees a state for a foreign thread at every call, which takes longer than most densities
        # do. One claim that is never released keeps it, for a few kilobytes a thread.
        ctypes.pythonapi.PyGILState_Ensure()
        return self.log_density


def record_model(model: Any, keep: Iterable[str]) -> Target:
    """A ``pm.Model`` whose operations ``fit.tape`` knows, with no wait for compiling."""
    with without_compiler():
        import pytensor.tensor as pt

        from ecofit.fit.tape import Recorder, run

        shapes = {var.name: _shape(model, var.name) for var in (*model.free_RVs, *model.deterministics)}
        names, values = tuple(keep), [model.rvs_to_values[var] for var in model.free_RVs]
        recorder = Recorder(values, [shapes[var.name] for var in model.free_RVs])
        density = recorder.tape(_log_density(model), gradient=True)
        kept = model.replace_rvs_by_values([model[name] for name in names])
        variables = recorder.tape(pt.concatenate([pt.atleast_1d(var) for var in kept]))
    ends = np.cumsum([math.prod(shapes[name]) for name in names])[:-1]

    def log_density(point: NDArray[np.float64]) -> tuple[float, NDArray[np.float64]]:
        (height,), gradient = run(point, *density)
        return height, gradient

    def named(point: NDArray[np.float64]) -> Draws:
        parts = zip(names, np.split(run(point, *variables)[0], ends), strict=True)
        return {name: part.reshape(shapes[name]) for name, part in parts}

    return Target(recorder.size, log_density, named)


def _log_density(model: Any) -> Any:
    """``model.logp()``, less its search for derived distributions, which takes seconds and finds none here."""
    import pymc as pm

    values = model.rvs_to_values
    terms = [*model.potentials, *(pm.logp(var, values[var]) for var in model.observed_RVs)]
    for var in model.free_RVs:
        terms.append(pm.logp(var, var))
        if transform := model.rvs_to_transforms[var]:
            terms.append(transform.log_jac_det(values[var], *var.owner.inputs))
    return model.replace_rvs_by_values([sum(term.sum() for term in terms)])[0]


def _shape(model: Any, name: str) -> tuple[int, ...]:
    return tuple(len(model.coords[dim]) for dim in model.named_vars_to_dims.get(name, ()))


def diagnose(sample: Sample, names: Iterable[str] | None = None) -> Diagnostics:
    """Diagnostics for the variables named, or for all."""
    rows = {}
    with quietly():
        import arviz as az

        for name in sample.draws if names is None else names:
            values = sample.draws[name]
            if np.isnan(values).any():
                rows[name] = (math.nan,) * 3
                continue
            columns = np.moveaxis(values.reshape(*values.shape[:2], -1), -1, 0)
            each = [
                (az.rhat(x), az.ess(x, method="bulk"), az.ess(x, method="tail", prob=(0.05, 0.95)))
                for x in columns
                if x.min() < x.max()
            ]
            if each:
                r_hat, bulk, tail = np.array(each, dtype=float).T
                rows[name] = (r_hat.max(), bulk.min(), tail.min())
    index = pd.Index(list(rows), name="parameter")
    diverging = sample.stats["diverging"]
    return Diagnostics(
        table=pd.DataFrame(list(rows.values()), index, ["r_hat", "ess_bulk", "ess_tail"], dtype=float),
        divergences=int(diverging.sum()),
        chains=diverging.shape[0],
        draws=diverging.shape[1],
        at_max_depth=int(np.sum(sample.stats.get("reached_max_treedepth", 0))),
    )


def central_interval(draws: ArrayLike, level: float) -> NDArray[np.float64]:
    """The median and the equal-tailed limits over chains and draws, stacked along the first axis."""
    return np.quantile(np.asarray(draws, dtype=float), [0.5, (1 - level) / 2, (1 + level) / 2], axis=(0, 1))


def summarise(draws: Mapping[str, ArrayLike], level: float) -> pd.DataFrame:
    """``params`` from the draws of scalar parameters: medians with equal-tailed intervals."""
    return parameter_table({name: central_interval(x, level).tolist() for name, x in draws.items()})


def to_arviz(
    posterior: Mapping[str, ArrayLike],
    *,
    dims: Mapping[str, Sequence[str]] | None = None,
    coords: Mapping[str, ArrayLike] | None = None,
    **groups: Mapping[str, ArrayLike] | None,
) -> Any:
    """The installed ArviZ's own container: ``InferenceData``, or from ArviZ 1 an ``xarray.DataTree``.

    ``groups`` are ArviZ's, such as ``sample_stats``, ``log_likelihood``, ``prior``,
    ``posterior_predictive`` and ``observed_data``. Empty ones are left out.
    """
    content = {
        group: {name: np.array(values) for name, values in variables.items()}
        for group, variables in {"posterior": posterior, **groups}.items()
        if variables
    }
    labels = {"dims": {name: list(axes) for name, axes in (dims or {}).items()}, "coords": dict(coords or {})}
    with quietly():
        import arviz as az

        if az.__version__.startswith("0."):
            return az.from_dict(**content, **labels)
        return az.from_dict(content, sample_dims=["chain", "draw"], **labels)


def loo(log_likelihood: NDArray[np.float64]) -> tuple[NDArray[np.float64], int]:
    """Each observation's Pareto-smoothed leave-one-out log density, and how many of them are unreliable.

    ``log_likelihood`` is shaped (chain, draw, observation).
    """
    data = to_arviz({"total": log_likelihood.sum(axis=-1)}, log_likelihood={"observed": log_likelihood})
    with quietly():
        import arviz as az

        found = az.loo(data, pointwise=True)
    pointwise = np.asarray(found.loo_i if az.__version__.startswith("0.") else found.elpd_i, dtype=float)
    return pointwise, int((found.pareto_k > found.good_k).sum())


@contextmanager
def without_compiler() -> Iterator[None]:
    """For building a graph, where PyTensor would run a C++ compiler on each sum of constants, at a second apiece."""
    with quietly():
        import pytensor

        with pytensor.config.change_flags(cxx=""):
            yield


@contextmanager
def quietly() -> Iterator[None]:
    """Hold back the libraries' notices. What matters in them comes back as flags."""
    loggers = [logging.getLogger(name) for name in ("pymc", "pytensor", "arviz")]
    levels = [logger.level for logger in loggers]
    try:
        for logger in loggers:
            logger.setLevel(logging.ERROR)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module=r"(arviz|pymc|pytensor|nutpie|numba|xarray)")
            warnings.filterwarnings("ignore", message=r"\s*ArviZ is undergoing")
            yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
