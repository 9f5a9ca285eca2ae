"""One series' posterior."""

from __future__ import annotations

import math
from dataclasses import field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecofit.core.codec import plain
from ecofit.core.records import BULKY
from ecofit.core.summary import Summary
from ecofit.core.text import interval, level_text, listed
from ecofit.errors import InputError
from ecofit.fit import sampling
from ecofit.fit.growth.engines.posterior import predictive
from ecofit.fit.growth.engines.posterior.evidence import fixed_thetas, model_weights
from ecofit.fit.growth.engines.posterior.findings import (
    Findings,
    find_posterior,
    table_row,
    theta_probabilities,
)
from ecofit.fit.growth.engines.posterior.priors import GrowthPriors
from ecofit.fit.growth.engines.posterior.quadrature import Quadrature
from ecofit.fit.growth.engines.posterior.specification import Choice, Specification, pymc_name
from ecofit.fit.growth.engines.posterior.wording import RANGES, chance, describe_counts
from ecofit.fit.growth.model.dynamics import Dynamics
from ecofit.fit.growth.model.growth_model import GrowthModel
from ecofit.fit.growth.model.inputs import describe_model, usual_inputs
from ecofit.fit.growth.results.model_and_rows import HoldsModel, curve_abundances, naming_the_series
from ecofit.load.census.records import Census, Floats
from ecofit.results import Fit, parameter_table

# From each chain, for a curve that must follow a flow.
_DRAWS_FOLLOWED = 250
_SHIFTS = ["contraction", "shift"]


class BayesianGrowthFit(HoldsModel, Fit):
    """The posterior of a growth model for one series.

    ``params`` has posterior medians with equal-tailed intervals. Its rows are those of ``GrowthFit`` or,
    with counting error, of ``StateSpaceFit``.

    Attributes
    ----------
    n
        The number of transitions or, with counting error, of counts (less one with a diffuse start).
    start, start_chosen
        With counting error: ``"stationary"`` or ``"diffuse"``, and whether the counts decided it.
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
        The log marginal likelihood of each nested model, if this is one; see ``compare``.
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
    start_chosen: bool = False
    growth_model: GrowthModel | None = None

    _view = "growth_bayes"

    @property
    def idata(self) -> Any:
        """The draws for ArviZ, with prior and predictive draws and the pointwise log-likelihood.

        The observed variable is ``growth``, each rate given the abundance that it starts from, or with
        counting error ``count``, each given the true abundance. Exact counts in continuous time have no pointwise
        density in closed form, so they get neither it nor the predictive groups; see ``simulate``.
        """
        spec, rng, prior = self._spec, self._rng("idata"), self._prior_draws
        if self.observation_error:
            prior = predictive.with_new_states(spec, prior, rng)
        prior = {name: values[None] for name, values in prior.items()}
        ((name, observed),) = predictive.observed(spec).items()
        pointwise: dict[str, Any] = {}
        if spec.counting or not spec.latent:
            law = predictive.observation_law(spec, self.draws)
            pointwise = {
                "log_likelihood": {name: (law.logpmf if spec.keeps_zeros else law.logpdf)(observed)},
                "posterior_predictive": {name: predictive.replicate(spec, self.draws, rng)},
                "prior_predictive": {name: predictive.replicate(spec, prior, rng)},
            }
        return sampling.to_arviz(
            {pymc_name(own): values for own, values in self.draws.items()},
            sample_stats=self.sample_stats,
            prior={pymc_name(own): values for own, values in prior.items()},
            observed_data={name: observed},
            dims={"growth": ["transition"], "count": ["census"], "true_abundance": ["time"]},
            coords=spec.coords,
            **pointwise,
        )

    def to_frame(self) -> pd.DataFrame:
        """One row, with the columns that ``sample_growth_many`` gives."""
        limits, shifts = (table.T.to_dict("list") for table in (self.params, self.prior_shift[_SHIFTS]))
        found = Findings(limits, self.probabilities, shifts, self.log_evidence, self.flags, self.diagnostics)
        row = table_row(self.census, self._spec.choice, self.engine, self.n, found)
        return pd.DataFrame([{"series": self.census.label, **row}])

    def to_dict(self) -> dict[str, Any]:
        smoothed = {"smoothed": plain(self.smoothed())} if self.observation_error else {}
        return super().to_dict() | smoothed

    def compare(self) -> pd.DataFrame:
        """The nested models, best first, with each one's log Bayes factor against a free θ.

        ``weight`` is a model's posterior probability if all were equally probable beforehand. Bayes factors
        depend on the priors far more than estimates do. With counting error they come from the draws of a
        free θ (the Savage–Dickey ratio), so the exponential model is left out, and −∞ marks a θ that the
        draws hardly reach. With exact counts every model is judged on the counts one step apart.
        """
        if self._model._is_continuous:
            raise InputError(
                "Bayes factors are not given in continuous time. Compare such models with compare_growth."
            )
        if not self._model._is_nested:
            raise InputError(
                "Bayes factors are given only among the θ-logistic and the laws nested in it, with nothing added. "
                "Compare other models with compare_growth, or with arviz.compare on each fit's idata."
            )
        evidence = pd.Series(self.log_evidence, dtype=float).rename_axis("model")
        if evidence.empty and not self.observation_error:
            raise InputError(
                "Too few counts are one time step apart to compare the nested models. Check the step."
            )
        if evidence.empty:
            raise InputError(
                "With counting error, the nested models are compared through a free θ. Sample the "
                "theta-logistic model, and compare that fit."
            )
        table = pd.DataFrame(index=evidence.index).assign(
            theta=pd.Series(fixed_thetas(self._model)),
            log_bayes_factor=evidence - evidence["theta-logistic"],
            weight=pd.Series(model_weights(self.log_evidence)),
        )
        return table.sort_values("weight", ascending=False, kind="stable")

    def curve(self, abundance: ArrayLike | None = None) -> pd.DataFrame:
        """The median expected growth rate at each abundance, with its band; by default over the counts' range.

        In continuous time it is the instantaneous rate.
        """
        return self._curve(abundance, self.draws)

    def _curve_as_seen(self) -> pd.DataFrame:
        """Expected growth from one census to the next, which can be drawn among the counts' own."""
        if not self._model._is_continuous:
            return self.curve()
        every = math.ceil(self.draws["sigma"].shape[1] / _DRAWS_FOLLOWED)
        return self._curve(
            None, {name: each[:, ::every] for name, each in self.draws.items()}, self.census.step
        )

    def _curve(self, abundance: ArrayLike | None, draws: sampling.Draws, over: float = 0) -> pd.DataFrame:
        values, model = curve_abundances(abundance, self.census.abundance), self._model
        states, inputs = [np.log(values)] * (model._lags + 1), usual_inputs(model, self.census)
        each = predictive.growth_rates(self._spec, draws, states, inputs, over)
        growth, lower, upper = sampling.central_interval(each, self.level)
        return pd.DataFrame({"abundance": values, "growth": growth, "lower": lower, "upper": upper})

    def smoothed(self) -> pd.DataFrame:
        """The true abundance at every time step, gaps included, as in ``StateSpaceFit.smoothed``."""
        if not self.observation_error:
            raise InputError("This fit takes the counts as exact. Sample again with observation_error=True.")
        steps = self._spec.steps
        median, lower, upper = sampling.central_interval(self.draws["true_abundance"], self.level)
        return pd.DataFrame(
            {
                "time": steps.time[steps.shown],
                "count": steps.count[steps.shown],
                "abundance": median,
                "lower": lower,
                "upper": upper,
            }
        )

    def simulate(self, *, prior: bool = False) -> pd.DataFrame:
        """Whole series of counts from the posterior or the prior: a row a draw, and a column a census.

        Each starts where the real one did. Without counting error it does so again after a zero, or a gap
        that the model does not bridge.
        """
        draws = self._prior_draws if prior else self._flat_draws
        return predictive.simulate_counts(self._spec, draws, self._rng("prior series" if prior else "series"))

    def checks(self) -> pd.DataFrame:
        """Prior and posterior predictive checks: features of the log counts, beside those from ``simulate``.

        ``prior_p`` and ``posterior_p`` are two-sided. A feature is ``reproduced`` unless the second is
        below 0.01.
        """
        simulated = {"prior": self.simulate(prior=True), "posterior": self.simulate()}
        return predictive.check_table(self._spec, simulated, self.level)

    @cached_property
    def _spec(self) -> Specification:
        spec = Specification(self.census, *Choice.of(self))
        # An exponential fit saved by version 0.1 did not bridge gaps.
        return spec if spec.n == self.n else Specification(self.census, *Choice.of(self), history=0)

    @property
    def _flat_draws(self) -> sampling.Draws:
        return {name: values.reshape(-1, *values.shape[2:]) for name, values in self.draws.items()}

    @property
    def _prior_draws(self) -> sampling.Draws:
        return predictive.prior_draws(self._spec, self.draws["sigma"].size, self._rng("prior"))

    @property
    def _prior_probabilities(self) -> dict[str, float]:
        return theta_probabilities(self._spec.prior["theta"].cdf(np.array([-1, 0, 1])))

    def _rng(self, purpose: str) -> np.random.Generator:
        return np.random.default_rng([self.seed, *purpose.encode()])

    def _draws_for_projection(self, count: int, rng: np.random.Generator) -> tuple[Dynamics, list[Floats]]:
        """Parameters, and ln abundance at the last time and at each lag: NaN where that was not counted."""
        draws, model, census = self._flat_draws, self._model, self.census
        chosen = rng.choice(draws["sigma"].size, count, replace=count > draws["sigma"].size)
        lags = range(model._lags + 1)
        if self.observation_error:
            last = [draws["true_abundance"][chosen, -1 - lag] for lag in lags]
        else:
            ago = census.gap.sum() - np.cumsum(census.gap)
            last = [next(iter(census.abundance[np.isclose(ago, lag)]), np.nan) for lag in lags]
        values = {name: draws[name][chosen] for name in (*model._free, "sigma")}
        with np.errstate(divide="ignore"):
            return Dynamics(model, values, self._spec.centre, interval=census.step), [
                np.zeros(count) + np.log(n) for n in last
            ]

    def _summary(self) -> Summary:
        spec, census = self._spec, self.census
        read = f"{census._describe(zeros_used=spec.keeps_zeros)} {describe_model(self._model, census)}"
        parts: list[Any] = [read.strip(), self.params]
        if self.probabilities:
            before = self._prior_probabilities
            each = (
                f"P({RANGES[name]}) is {chance(value)} (prior {chance(before[name])})"
                for name, value in self.probabilities.items()
            )
            parts.append(f"{listed(each)}.")
        priors = self.prior_shift[["median", "lower", "upper"]].iterrows()
        counts = describe_counts(
            spec.counting, has_errors=census.standard_error is not None, chosen=self.start_chosen
        )
        parts += [
            f"Priors: {listed(f'{name} {interval(*row)}' for name, row in priors)}.",
            f"Medians with {level_text(self.level)} equal-tailed intervals; rates are per {self._rate_unit}, in "
            f"natural logs. {counts}",
        ]
        sampler = self.diagnostics
        parts.append(f"By PyMC (seed {self.seed}): {sampler._describe()}" if sampler else "By quadrature.")
        return Summary(self._heading("posterior"), parts)


def sample_census(
    census: Census, choice: Choice, engine: str, settings: dict[str, Any], level: float, seed: int
) -> BayesianGrowthFit:
    with naming_the_series(census):
        spec = Specification(census, *choice)
        found = find_posterior(spec, level, settings if engine == "pymc" else None, seed)
    sample = found.sample or _independent_draws(spec, found, (settings["chains"], settings["draws"]), seed)
    fit = BayesianGrowthFit(
        params=parameter_table(found.limits),
        n=spec.n,
        level=level,
        flags=found.flags,
        **spec.choice.as_fields(),
        start_chosen=spec.counting != choice.counting,
        engine=engine,
        probabilities=found.probabilities,
        prior_shift=_prior_shift(spec, found, level),
        log_evidence=found.log_evidence,
        diagnostics=found.diagnostics,
        census=census,
        seed=seed,
        draws=sample.draws,
        sample_stats=sample.stats,
    )
    vars(fit)["flags"] += predictive.failed_checks(spec, fit.simulate())
    return fit


def _independent_draws(
    spec: Specification, found: Findings, shape: tuple[int, int], seed: int
) -> sampling.Sample:
    quadrature, rng = Quadrature(spec.transitions, spec.priors), np.random.default_rng(seed)
    drawn = quadrature.draw(found.marginals, spec.model._fixed.get("theta"), math.prod(shape), rng)
    return sampling.Sample(
        {name: own.from_working(drawn[name]).reshape(shape) for name, own in spec.prior.items()}, {}
    )


def _prior_shift(spec: Specification, found: Findings, level: float) -> pd.DataFrame:
    rows = [(*own.limits(own.quantile, level), *found.shifts[name]) for name, own in spec.prior.items()]
    return pd.DataFrame(rows, pd.Index(spec.free, name="parameter"), ["median", "lower", "upper", *_SHIFTS])
