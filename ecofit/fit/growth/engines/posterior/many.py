"""Many series' posteriors, as one table."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import field
from typing import Any

import pandas as pd

from ecofit.core.parallel import map_chunks
from ecofit.core.records import BULKY
from ecofit.core.summary import Summary
from ecofit.core.text import fixed, interval, level_text
from ecofit.errors import ConvergenceError, InputError
from ecofit.fit.batch_flags import flags_of_batch
from ecofit.fit.growth.engines.posterior.flags import BATCH_MESSAGES
from ecofit.fit.growth.engines.posterior.nuts import Settings
from ecofit.fit.growth.engines.posterior.posterior import find_posterior
from ecofit.fit.growth.engines.posterior.priors import GrowthPriors
from ecofit.fit.growth.engines.posterior.result import BayesianGrowthFit
from ecofit.fit.growth.engines.posterior.rows import table_row
from ecofit.fit.growth.engines.posterior.single import sample_census
from ecofit.fit.growth.engines.posterior.target import Choice, Target
from ecofit.fit.growth.engines.posterior.wording import RANGES, describe_counts
from ecofit.fit.growth.models import model_title
from ecofit.load.census.reading import census_named
from ecofit.load.census.records import Census, Censuses
from ecofit.results import FitTable

_SERIES_PER_TASK = {"quadrature": 50, "pymc": 1}


class BayesianGrowthFits(FitTable):
    """The posteriors of one growth model for many series, each on its own.

    ``table`` has the parameters of ``BayesianGrowthFit`` with their ``_lower`` and ``_upper`` limits; for a
    free θ its probabilities (``p_theta_below_0``, ``p_theta_sublinear``, ``p_theta_at_least_1``) and
    ``theta_contraction``; ``log_evidence`` and each nested model's ``weight_``; from PyMC, ``divergences``,
    the largest ``r_hat`` and the smallest ``ess``; and each series' ``step``, ``n_zeros``, ``n_missing`` and
    ``n_gaps``. ``fits[label]`` gives one series' ``BayesianGrowthFit``, with its draws and ArviZ data.

    Attributes
    ----------
    priors
        As given. Defaults that depend on the counts are filled in for each series.
    sampler
        ``draws``, ``tune``, ``chains`` and ``target_accept``.
    """

    model: str
    k: float | None
    observation_error: bool
    observation: str
    start: str
    engine: str
    priors: GrowthPriors
    sampler: dict[str, Any]
    seed: int
    notes: tuple[str, ...]
    counts: dict[str, Any] = field(metadata=BULKY)

    _view = "growth_bayes_many"
    # Without this, __getitem__ would make the result look like a sequence.
    __iter__ = None

    def __getitem__(self, series: Hashable) -> BayesianGrowthFit:
        census, settings = census_named(Censuses(**self.counts), series), Settings(**self.sampler)
        return sample_census(census, self._choice, self.priors, self.engine, settings, self.level, self.seed)

    @property
    def _choice(self) -> Choice:
        return Choice(self.model, self.k, self.observation_error, self.observation, self.start)

    @property
    def _has_errors(self) -> bool:
        return self.counts["standard_error"] is not None

    @property
    def _main_parameter(self) -> str:
        return self._choice.free(has_errors=self._has_errors)[0]

    def _estimates(self, most: int | None = None) -> pd.DataFrame:
        """Each estimate with its limits in one cell."""
        table = self.table.iloc[:most]
        return pd.DataFrame(
            {
                name: [interval(*row) for row in table[[name, f"{name}_lower", f"{name}_upper"]].to_numpy()]
                for name in self._choice.free(has_errors=self._has_errors)
            }
        )

    def _summary(self) -> Summary:
        table = self.table
        failed = table["status"] != "ok"
        shown = table[["series", "n"]].join(self._estimates(1000))
        if self.model == "theta-logistic":
            shown = shown.iloc[:, :3].assign(
                **{f"P({words})": table[f"p_{name}"].map(fixed) for name, words in RANGES.items()}
            )
        shown["flags"] = table["flags"].mask(failed, "failed")
        how = "quadrature" if self.engine == "quadrature" else f"PyMC (seed {self.seed})"
        method = (
            f"{(~failed).sum():,} of {len(table):,} series fitted, by {how}. Estimates are medians, with "
            f"{level_text(self.level)} equal-tailed intervals in brackets; rates are per time step. "
            f"{describe_counts(self._choice, has_errors=self._has_errors)}"
        )
        reasons = [f"{row.series}: {row.reason}" for row in table[failed].head(10).itertuples()]
        return Summary(
            f"{model_title(self.model)} posteriors", [" ".join(self.notes), method, shown, *reasons]
        )


def sample_censuses(
    censuses: Censuses,
    choice: Choice,
    priors: GrowthPriors,
    engine: str,
    settings: Settings,
    level: float,
    seed: int,
    **batch: Any,
) -> BayesianGrowthFits:
    each, size = list(zip(censuses, censuses.problems, strict=True)), _SERIES_PER_TASK[engine]
    # Quadrature has no use for a seed, and without one its checkpoints serve every later run.
    sampler = (settings, seed) if engine == "pymc" else (None, 0)
    tasks = [
        (each[i : i + size], choice.as_fields(), priors, level, *sampler) for i in range(0, len(each), size)
    ]
    chunks = map_chunks(_sample_chunk, tasks, label="Posteriors", **batch)
    table = censuses.beside_labels(pd.DataFrame([row for chunk in chunks for row in chunk]))
    return BayesianGrowthFits(
        table=table,
        level=level,
        flags=flags_of_batch(table, BATCH_MESSAGES, "failed_series", "series", "series"),
        **choice.as_fields(),
        engine=engine,
        priors=priors,
        sampler=dict(vars(settings)),
        seed=seed,
        notes=censuses.notes,
        counts=dict(vars(censuses)),
    )


def _sample_chunk(
    chunk: list[tuple[Census, str]], choice: dict[str, Any], *options: Any
) -> list[dict[str, Any]]:
    return [_sample_row(census, problem, Choice(**choice), *options) for census, problem in chunk]


def _sample_row(
    census: Census,
    reason: str,
    choice: Choice,
    priors: GrowthPriors,
    level: float,
    settings: Settings | None,
    seed: int,
) -> dict[str, Any]:
    engine = "pymc" if settings else "quadrature"
    if reason:
        return table_row(census, choice, engine, reason=reason)
    try:
        target = Target(census, choice, priors)
        found = find_posterior(target, level, settings, seed)
    except (InputError, ConvergenceError) as error:
        transitions = 0 if choice.observation_error else census._transitions().growth.size
        return table_row(census, choice, engine, reason=str(error), n=transitions)
    return table_row(
        census,
        choice,
        engine,
        n=target.n,
        limits=found.limits,
        probabilities=found.probabilities,
        contraction=found.shifts.get("theta", [math.nan])[0],
        log_evidence=found.log_evidence,
        diagnostics=found.diagnostics,
        flags=found.flags,
    )
