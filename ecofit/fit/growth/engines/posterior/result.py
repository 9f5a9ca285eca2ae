"""One series' posterior."""

from __future__ import annotations

from dataclasses import field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from ecofit.core.codec import plain
from ecofit.core.columns import numeric_values
from ecofit.core.records import BULKY
from ecofit.core.summary import Summary
from ecofit.core.text import level_text, listed
from ecofit.errors import InputError
from ecofit.fit import sampling
from ecofit.fit.growth.engines.posterior import predictive
from ecofit.fit.growth.engines.posterior.evidence import fixed_thetas, model_weights
from ecofit.fit.growth.engines.posterior.posterior import theta_probabilities
from ecofit.fit.growth.engines.posterior.priors import GrowthPriors
from ecofit.fit.growth.engines.posterior.rows import table_row
from ecofit.fit.growth.engines.posterior.target import Choice, Target
from ecofit.fit.growth.engines.posterior.wording import RANGES, chance, describe_counts
from ecofit.fit.growth.models import model_title
from ecofit.load.census.records import Census, Floats
from ecofit.results import Fit


class BayesianGrowthFit(Fit):
    """The posterior of a growth model for one series.

    ``params`` has posterior medians with equal-tailed intervals. Its rows are those of ``GrowthFit`` or,
    with counting error, of ``StateSpaceFit``.

    Attributes
    ----------
    n
        The number of transitions or, with counting error, of counts (less one with a diffuse start).
    engine
        ``"quadrature"`` or ``"pymc"``.
    priors
        The priors in force, with the defaults that depend on the counts filled in.
    probabilities
        For a free θ: that θ < 0 (``theta_below_0``), that −1 < θ < 0 (``theta_sublinear``), and that θ ≥ 1
        (``theta_at_least_1``).
    prior_shift
        How far the data moved each prior. Beside the prior's ``median``, ``lower`` and ``upper`` are
        ``contraction``, the share of its variance that the data removed, and ``shift``, the move of its mean
        in prior SDs. Both are on the scale on which the prior is normal.
    log_evidence
        The log marginal likelihood of each nested model; see ``compare``.
    diagnostics
        PyMC's divergences, R-hat and effective sample sizes. Quadrature has none.
    draws
        Each parameter's draws as (chain, draw), and with counting error ``true_abundance`` as (chain, draw,
        time step). Those of quadrature are independent, and no estimate or limit comes from them.
    """

    model: str
    k: float | None
    observation_error: bool
    observation: str
    start: str
    engine: str
    priors: GrowthPriors
    probabilities: dict[str, float]
    prior_shift: pd.DataFrame
    log_evidence: dict[str, float]
    diagnostics: sampling.Diagnostics | None
    census: Census
    seed: int
    draws: dict[str, Floats] = field(metadata=BULKY)
    sample_stats: dict[str, Any] = field(metadata=BULKY)

    _view = "growth_bayes"

    @property
    def idata(self) -> Any:
        """The draws for ArviZ, with prior and predictive draws and the pointwise log-likelihood.

        The observed variable is ``growth``, each rate given the abundance that it starts from, or with
        counting error ``count``, each given the true abundance.
        """
        target, rng, prior = self._target, self._rng("idata"), self._prior_draws
        if self.observation_error:
            prior = predictive.with_new_states(target, prior, rng)
        prior = {name: values[None] for name, values in prior.items()}
        ((name, observed),) = predictive.observed(target).items()
        law = predictive.observation_law(target, self.draws)
        return sampling.to_arviz(
            self.draws,
            sample_stats=self.sample_stats,
            log_likelihood={name: (law.logpmf if target.choice.keeps_zeros else law.logpdf)(observed)},
            posterior_predictive={name: predictive.replicate(target, self.draws, rng)},
            prior=prior,
            prior_predictive={name: predictive.replicate(target, prior, rng)},
            observed_data={name: observed},
            dims={"growth": ["transition"], "count": ["census"], "true_abundance": ["time"]},
            coords=target.coords,
        )

    def to_frame(self) -> pd.DataFrame:
        """One row, with the columns that ``sample_growth_many`` gives."""
        row = table_row(
            self.census,
            self._target.choice,
            self.engine,
            n=self.n,
            limits={str(name): list(limits) for name, limits in self.params.iterrows()},
            probabilities=self.probabilities,
            contraction=self.prior_shift["contraction"].get("theta", np.nan),
            log_evidence=self.log_evidence,
            diagnostics=self.diagnostics,
            flags=self.flags,
        )
        return pd.DataFrame([{"series": self.census.label, **row}])

    def to_dict(self) -> dict[str, Any]:
        smoothed = {"smoothed": plain(self.smoothed())} if self.observation_error else {}
        return super().to_dict() | smoothed

    def compare(self) -> pd.DataFrame:
        """The nested models, best first, with each one's log Bayes factor against a free θ.

        ``weight`` is a model's posterior probability if all were equally probable beforehand. Bayes factors
        depend on the priors far more than estimates do. With counting error they come from the draws of a
        free θ (the Savage–Dickey ratio), so the exponential model is left out, and −∞ marks a θ that the
        draws hardly reach.
        """
        evidence = pd.Series(self.log_evidence, dtype=float).rename_axis("model")
        if evidence.empty:
            raise InputError(
                "With counting error, the nested models are compared through a free θ. Sample the "
                "theta-logistic model, and compare that fit."
            )
        table = pd.DataFrame(index=evidence.index).assign(
            theta=pd.Series(fixed_thetas(self.k)),
            log_bayes_factor=evidence - evidence["theta-logistic"],
            weight=pd.Series(model_weights(self.log_evidence)),
        )
        return table.sort_values("weight", ascending=False, kind="stable")

    def curve(self, abundance: ArrayLike | None = None) -> pd.DataFrame:
        """The median expected growth rate at each abundance, with its band; by default over the counts' range."""
        if abundance is None:
            counts = self.census.abundance
            values = np.geomspace(counts[counts > 0].min(), counts.max(), 120)
        else:
            values = numeric_values(np.atleast_1d(abundance), "abundance")
        if not (values > 0).all():
            raise InputError("The curve is defined only for abundances above 0. Leave out the others.")
        each = predictive.expected_growth(self._target, self.draws, np.log(values))
        growth, lower, upper = sampling.central_interval(each, self.level)
        return pd.DataFrame({"abundance": values, "growth": growth, "lower": lower, "upper": upper})

    def smoothed(self) -> pd.DataFrame:
        """The true abundance at every time step, gaps included, as in ``StateSpaceFit.smoothed``."""
        if not self.observation_error:
            raise InputError("This fit takes the counts as exact. Sample again with observation_error=True.")
        problem = self._target.problem
        median, lower, upper = sampling.central_interval(self.draws["true_abundance"], self.level)
        return pd.DataFrame(
            {
                "time": problem.time,
                "count": problem.count,
                "abundance": median,
                "lower": lower,
                "upper": upper,
            }
        )

    def simulate(self, *, prior: bool = False) -> pd.DataFrame:
        """Whole series of counts from the posterior or the prior: a row a draw, and a column a census.

        Each starts where the real one did. Without counting error it does so again after a zero or a gap.
        """
        draws = self._prior_draws if prior else self._flat_draws
        return predictive.simulate_counts(
            self._target, draws, self._rng("prior series" if prior else "series")
        )

    def checks(self) -> pd.DataFrame:
        """Prior and posterior predictive checks: features of the log counts, beside those from ``simulate``.

        ``prior_p`` and ``posterior_p`` are two-sided. A feature is ``reproduced`` unless the second is
        below 0.01.
        """
        simulated = {"prior": self.simulate(prior=True), "posterior": self.simulate()}
        return predictive.check_table(self._target, simulated, self.level)

    @cached_property
    def _target(self) -> Target:
        choice = Choice(self.model, self.k, self.observation_error, self.observation, self.start)
        return Target(self.census, choice, self.priors)

    @property
    def _flat_draws(self) -> sampling.Draws:
        return {name: values.reshape(-1, *values.shape[2:]) for name, values in self.draws.items()}

    @property
    def _prior_draws(self) -> sampling.Draws:
        return predictive.prior_draws(self._target, self.draws["sigma"].size, self._rng("prior"))

    @property
    def _prior_probabilities(self) -> dict[str, float]:
        mean, sd = self.priors._normal("theta")
        return theta_probabilities(ndtr((np.array([-1, 0, 1]) - mean) / sd))

    def _rng(self, purpose: str) -> np.random.Generator:
        return np.random.default_rng([self.seed, *purpose.encode()])

    def _draws_for_projection(self, count: int, rng: np.random.Generator) -> dict[str, Floats]:
        draws = self._flat_draws
        chosen = rng.choice(draws["sigma"].size, count, replace=count > draws["sigma"].size)
        last = draws["true_abundance"][chosen, -1] if self.observation_error else self.census.abundance[-1]
        curve = {name: values[chosen] for name, values in predictive.curve_draws(self._target, draws).items()}
        with np.errstate(divide="ignore"):
            return curve | {"log_now": np.zeros(count) + np.log(last)}

    def _summary(self) -> Summary:
        of = "" if self.census.label is None else f" of {self.census.label}"
        choice = self._target.choice
        parts: list[Any] = [self.census._describe(zeros_used=choice.keeps_zeros), self.params]
        if self.probabilities:
            before = self._prior_probabilities
            each = (
                f"P({RANGES[name]}) is {chance(value)} (prior {chance(before[name])})"
                for name, value in self.probabilities.items()
            )
            parts.append(f"{listed(each)}.")
        parts.append(
            f"Medians with {level_text(self.level)} equal-tailed intervals; rates are per time step, in natural "
            f"logs. {describe_counts(choice, has_errors=self.census.standard_error is not None)}"
        )
        sampler = self.diagnostics
        parts.append(f"By PyMC (seed {self.seed}): {sampler._describe()}" if sampler else "By quadrature.")
        return Summary(f"{model_title(self.model)} posterior{of}", parts)
