"""Many series' posteriors, as one table."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import field
from typing import Any

from ecofit.core.records import BULKY
from ecofit.core.summary import Summary
from ecofit.core.text import fixed, level_text
from ecofit.fit.batch_flags import flags_of_batch
from ecofit.fit.growth.engines.posterior.findings import Findings, find_posterior, table_row
from ecofit.fit.growth.engines.posterior.flags import BATCH_MESSAGES
from ecofit.fit.growth.engines.posterior.priors import GrowthPriors
from ecofit.fit.growth.engines.posterior.result import BayesianGrowthFit, sample_census
from ecofit.fit.growth.engines.posterior.specification import Choice, Specification, has_free_theta
from ecofit.fit.growth.engines.posterior.wording import RANGES, describe_counts
from ecofit.fit.growth.likelihoods.transitions import bridges_gaps
from ecofit.fit.growth.model.growth_model import GrowthModel
from ecofit.fit.growth.results.model_and_rows import ManySeries, row_by_row
from ecofit.load.census.records import Census, Censuses
from ecofit.results import FitTable

_SERIES_PER_TASK = {"quadrature": 50, "pymc": 1}


class BayesianGrowthFits(ManySeries, FitTable):
    """The posteriors of one growth model for many series, each on its own.

    ``table`` has the parameters of ``BayesianGrowthFit`` with their ``_lower`` and ``_upper`` limits; for a
    free θ its probabilities (``p_theta_below_0``, ``p_theta_sublinear``, ``p_theta_at_least_1``) and
    ``theta_contraction``; under a nested law, ``log_evidence`` and each such law's ``weight_``; with counting error,
    the ``start`` chosen; from PyMC, ``divergences``,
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
    growth_model: GrowthModel | None = None

    _view = "growth_bayes_many"

    def __getitem__(self, series: Hashable) -> BayesianGrowthFit:
        return sample_census(
            self._census(series), Choice.of(self), self.engine, self.sampler, self.level, self.seed
        )

    @property
    def _noise(self) -> tuple[str, ...]:
        return Choice.of(self).noise(has_errors=self._has_errors)

    def _summary(self) -> Summary:
        shown = None
        if has_free_theta(self._model):
            chances = {f"P({words})": self.table[f"p_{name}"].map(fixed) for name, words in RANGES.items()}
            shown = self._intervals(1000)[["theta"]].assign(**chances)
        how = "quadrature" if self.engine == "quadrature" else f"PyMC (seed {self.seed})"
        method = (
            f", by {how}. Estimates are medians, with {level_text(self.level)} equal-tailed intervals in brackets; "
            f"rates are per {self._rate_unit}. {describe_counts(Choice.of(self).counting, has_errors=self._has_errors)}"
        )
        return self._table_summary("posteriors", method, shown)


def sample_censuses(
    censuses: Censuses,
    choice: Choice,
    engine: str,
    settings: dict[str, Any],
    level: float,
    seed: int,
    **batch: Any,
) -> BayesianGrowthFits:
    # Quadrature has no use for a seed, and without one its checkpoints serve every later run.
    sampler = (settings, seed) if engine == "pymc" else (None, 0)
    options = (choice, level, *sampler)
    table = row_by_row(_sample_row, censuses, options, _SERIES_PER_TASK[engine], label="Posteriors", **batch)
    return BayesianGrowthFits(
        table=table,
        level=level,
        flags=flags_of_batch(table, BATCH_MESSAGES, "failed_series", "series", "series"),
        **choice.as_fields(),
        engine=engine,
        sampler=settings,
        seed=seed,
        notes=censuses.notes,
        counts=dict(vars(censuses)),
    )


def _sample_row(
    census: Census,
    reason: str,
    choice: Choice,
    level: float,
    settings: dict[str, Any] | None,
    seed: int,
) -> dict[str, Any]:
    engine = "pymc" if settings else "quadrature"
    if reason:
        transitions = (
            0 if choice.counting else census._transitions(bridged=bridges_gaps(choice.model)).growth.size
        )
        return table_row(census, choice, engine, transitions, Findings(), reason)
    spec = Specification(census, *choice)
    return table_row(census, spec.choice, engine, spec.n, find_posterior(spec, level, settings, seed))
