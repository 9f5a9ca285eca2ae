"""What the fits of curves, density responses and stocks share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import field
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from ecofit.core.flags import Flag
from ecofit.core.records import BULKY
from ecofit.core.summary import Summary
from ecofit.core.text import fixed, level_text, listed, number
from ecofit.errors import ConvergenceError, InputError
from ecofit.fit.criteria import aicc
from ecofit.fit.growth.designs import findings
from ecofit.fit.growth.engines.squares.solution import Solution
from ecofit.fit.growth.model.growth_model import GrowthModel
from ecofit.fit.growth.results.comparison import CLOSE_AICC, akaike_weights
from ecofit.fit.growth.results.model_and_rows import MOST_SHOWN, HoldsModel, intervals_as_text
from ecofit.results import Fit, FitTable, Result, flat_parameters

RIVALS = ("theta-logistic", "logistic", "gompertz", "sublinear")
_BOUND_WORDS = {"lower": "from", "upper": "up to"}


def as_flow(model: str | GrowthModel) -> GrowthModel:
    """A law's name or a formula means continuous time."""
    return model if isinstance(model, GrowthModel) else GrowthModel(model, dynamics="continuous")


def label_of(model: GrowthModel) -> str:
    """A model's name in a comparison, where its bounds tell it from the same law without them."""
    bounds = [
        name + "".join(f" {word} {given[end]:g}" for end, word in _BOUND_WORDS.items() if end in given)
        for name, given in (model.parameters or {}).items()
        if given.keys() & _BOUND_WORDS
    ]
    return f"{model._label} ({', '.join(bounds)})" if bounds else model._label


class DesignFit(HoldsModel, Fit):
    """A growth model fitted to a curve, a density response or a harvested stock.

    Attributes
    ----------
    derived
        What follows from the parameters, in the form of ``params``.
    rss
        The residual sum of squares on the error's scale: of logs if it is lognormal, and the deviance for counts.
    choices, notes
        The error and the other choices in force, and the same in words.
    fitted
        The data, with what the model expects (``fitted``) and whether each row was ``used``.
    sensitivity
        How the answer moves with the choices that matter most, one row each.
    profile
        For a free θ, the ``deviance`` at each ``theta``, scaled so that χ²'s cutoff gives the interval.
    autocorrelation, inflation
        That of successive errors, and how many times dependence multiplies the estimates' variances.
    """

    model: str
    growth_model: GrowthModel
    derived: pd.DataFrame
    loglik: float
    aicc: float
    rss: float
    autocorrelation: float
    inflation: float
    choices: dict[str, Any]
    notes: tuple[str, ...]
    sensitivity: pd.DataFrame
    profile: pd.DataFrame | None = field(metadata=BULKY)
    fitted: pd.DataFrame = field(metadata=BULKY)
    label: Any = None

    # What was fitted, as in "Logistic growth curve"; and a heading for the sensitivity.
    _kind: ClassVar[str]
    _varied: ClassVar[str]

    def _solve(self, model: GrowthModel) -> Solution:
        solved = vars(self).setdefault("_solutions", {})
        if model not in solved:
            solved[model] = self._refit(model)
        return solved[model]  # type: ignore[no-any-return]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_solutions"}

    def _refit(self, model: GrowthModel) -> Solution:
        """Another model's fit to the same data, with the same error, and every term that the intervals allow for."""
        raise NotImplementedError

    def _equation(self) -> str:
        raise NotImplementedError

    def _as_model(self, model: str | GrowthModel) -> GrowthModel:
        own = self._model
        if isinstance(model, GrowthModel):
            return model
        return GrowthModel(model, dynamics=own.dynamics, covariates=own.covariates)

    def compare(self, models: Sequence[str | GrowthModel] | None = None) -> DesignComparison:
        """Rank this model and others on the same data; by default θ free, 1, 0 and −1/4.

        A law's name or a formula takes this model's dynamics and covariates.
        """
        given = RIVALS if models is None else [models] if isinstance(models, str | GrowthModel) else models
        wanted = {label_of(model): model for model in (*map(self._as_model, given), self._model)}
        solutions, rows = {}, {}
        for label, model in wanted.items():
            try:
                solutions[label] = solution = self._solve(model)
                found = findings.statistics(solution) | {"theta": solution.values.get("theta", [np.nan])}
                rows[label] = {name: found[name][0] for name in ("theta", "n_params", "loglik")} | {
                    "reason": ""
                }
            except (InputError, ConvergenceError) as error:
                rows[label] = {"reason": str(error)}
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")
        # Dependent errors hold less evidence than their likelihood says.
        lost = (table["loglik"].max() - table["loglik"]) / self._inflation_of_likeliest(solutions)
        table["aicc"] = aicc(table["loglik"].max() - lost, table["n_params"], self.n)
        table["delta_aicc"] = table["aicc"] - table["aicc"].min()
        table["weight"] = akaike_weights(table["aicc"].to_numpy())
        table["p_value"] = [self._test_of_theta(wanted[label], solutions) for label in table.index]
        table = table[[*table.columns.drop("reason"), "reason"]].sort_values("aicc", kind="stable")
        best, own = str(table.index[0]) if table["aicc"].notna().any() else None, label_of(self._model)
        whose = f"In the fit of {own}: " * (best != own)
        return DesignComparison(
            table=table,
            best=best,
            fit=self,
            models=wanted,
            expected={label: solution.expected[:, 0] for label, solution in solutions.items()},
            flags=tuple(Flag(flag, whose + flag.message) for flag in self.flags),
        )

    def _inflation_of_likeliest(self, solutions: Mapping[str, Solution]) -> float:
        """A wrong law's misfit passes for dependence, so the errors are judged under the model that fits best."""
        likeliest = max(
            solutions.values(), key=lambda solution: np.nan_to_num(solution.loglik[0], nan=-np.inf)
        )
        if likeliest.loglik[0] < self._solve(self._model).loglik[0] + 1e-3:
            return self.inflation
        return float(likeliest.allowance(self.level, dependent=self.choices["autocorrelation"]).inflation[0])

    def _test_of_theta(self, model: GrowthModel, solutions: Mapping[str, Solution]) -> float:
        """The P of a model that only fixes θ, if the θ-logistic is among those compared."""
        if not model._is_theta_logistic or model._label != label_of(model):
            return np.nan
        own, free = (solutions.get(label_of(each)) for each in (model, model._with_law("theta-logistic")))
        if not (own and free) or set(free.problem.scales) - set(own.problem.scales) != {"theta"}:
            return np.nan
        allowed = free.allowance(self.level, dependent=self.choices["autocorrelation"])
        ratio = max((own.best.squares - free.best.squares)[0], 0) / allowed.variance[0, 0]
        return float(fdtrc(1, allowed.freedom[0, 0], ratio))

    def pymc_model(self, priors: Mapping[str, float] | None = None) -> Any:
        """The ``pymc.Model`` of these data and choices, to extend and sample yourself.

        Each parameter is a random variable under its own name, and ``expected`` is the curve.
        """
        from ecofit.fit.growth.engines.posterior.squares_model import squares_model

        return squares_model(self._solve(self._model), priors, dependent=self.choices["autocorrelation"])[0]

    def to_frame(self) -> pd.DataFrame:
        """One row, with the columns that a batch of such fits would have."""
        row = super().to_frame()
        last = {"rss": self.rss, "error": self.choices["error"], "flags": row.pop("flags")}
        return row.assign(**flat_parameters(self.derived), **last)

    def _title(self) -> str:
        law = self._model_in_title.removeprefix("Continuous ") if self._model._is_named else "custom"
        law = law[0].upper() + law[1:] if law[0].isascii() else law
        return f"{law} {self._kind}{f': {self.label}' * (self.label is not None)}"

    def _whose_theta(self) -> str:
        kind = "a flow in continuous time" if self._model._is_continuous else "a map"
        return f" θ is that of {kind}." * ("theta" in self._model._parameters)

    def _sensitivity_text(self) -> pd.DataFrame:
        table = self.sensitivity
        names = [name for name in table if f"{name}_lower" in table]
        return intervals_as_text(table, names).assign(aicc=[fixed(value, 1) for value in table["aicc"]])

    def _summary(self) -> Summary:
        aicc = "undefined" if np.isnan(self.aicc) else fixed(self.aicc, 3)
        widened = f", widened for an autocorrelation of {fixed(self.autocorrelation)}" * (
            self.autocorrelation > 0.3
        )
        parts: list[Any] = [
            f"{' '.join(self.notes)} Model: {self._equation()}.{self._whose_theta()}",
            pd.concat([self.params, self.derived]),
            f"{self.n:,} observations; log-likelihood {fixed(self.loglik, 3)}; AICc {aicc}; residual sum of squares "
            f"{number(self.rss, 7)}. Limits are {level_text(self.level)} profile intervals{widened}.",
        ]
        varied = [f"{self._varied}:", self._sensitivity_text()] if len(self.sensitivity) > 1 else []
        return Summary(self._title(), parts + varied)


class DesignComparison(Result):
    """Growth models fitted to one curve, density response or stock.

    Attributes
    ----------
    table
        As in ``GrowthComparison``. In ``aicc`` and ``p_value``, differences in log-likelihood are discounted for
        dependent errors.
    fit
        The fit whose data and choices all the models share.
    models, expected
        Each model by its name in the table, and what it expects of the rows that were used.
    """

    table: pd.DataFrame
    best: str | None
    fit: DesignFit = field(metadata=BULKY)
    models: dict[str, GrowthModel] = field(metadata=BULKY)
    expected: dict[str, Any] = field(metadata=BULKY)

    _view = "design_comparison"

    def to_frame(self) -> pd.DataFrame:
        return self.table

    @property
    def verdict(self) -> str:
        """Which model fits best, and which others cannot be told from it."""
        if self.best is None:
            return "There are too few observations to rank the models by AICc."
        shared = " (continuous)" * all(" (continuous)" in label for label in self.table.index)
        best, *close = (
            label.replace(shared, "") for label in self.table.index[self.table["delta_aicc"] < CLOSE_AICC]
        )
        rest = f"but it is too close to call against {listed(close)}" if close else "and no other comes close"
        return f"The {best} model has the least AICc (weight {fixed(self.table['weight'].iloc[0])}), {rest}."

    def _summary(self) -> Summary:
        table = self.table.dropna(axis=1, how="all")
        reasons = [f"{label}: {reason}" for label, reason in table.pop("reason").items() if reason]
        return Summary("Growth models compared", [" ".join(self.fit.notes), table, *reasons, self.verdict])


class DesignFits(HoldsModel, FitTable):
    """One model fitted to many density responses or stocks. ``fits`` has each whole fit, by its label."""

    model: str
    growth_model: GrowthModel
    notes: tuple[str, ...]
    fits: dict[Any, DesignFit] = field(metadata=BULKY, default_factory=dict)

    _view = "design_fits"

    @property
    def _leading(self) -> list[str]:
        """The quantities to show."""
        names = (*self._model._free[:3], "ratio", "msy", "b_msy")
        known = self.table.columns[self.table.notna().any()]
        return [name for name in names if name in known] or [
            name for name in ("sigma", "dispersion") if name in known
        ]

    @property
    def _limits_in_words(self) -> str:
        return f"with {level_text(self.level)} profile intervals"

    def _summary(self) -> Summary:
        table = self.table
        fitted, failed = table["status"] == "ok", table[table["status"] == "failed"]
        shown = table[["series", "n"]].join(intervals_as_text(table.head(MOST_SHOWN), self._leading))
        kind = "flow" if self._model._is_continuous else "map"
        parts = [
            " ".join(self.notes),
            f"{fitted.sum():,} of {(table['status'] != 'blank').sum():,} fitted, {self._limits_in_words}."
            f"{f' θ is that of a {kind}.' * ('theta' in self._model._parameters)}",
            shown.assign(flags=table["flags"].where(fitted | (table["flags"] != ""), table["status"])),
            *(f"{row.series}: {row.reason}" for row in failed[failed["flags"] == ""].head(10).itertuples()),
        ]
        return Summary(f"{self._model_in_title} fits", parts)
