"""One series' maximum-likelihood fit."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecofit.core.columns import numeric_values
from ecofit.core.summary import Summary
from ecofit.core.text import level_text, number
from ecofit.errors import InputError
from ecofit.fit.growth import curves, residuals
from ecofit.fit.growth.bootstrap import calibrated_factor
from ecofit.fit.growth.flags import GROWTH_FLAGS
from ecofit.fit.growth.likelihood import curve_parameters, estimate, rss_factor
from ecofit.fit.growth.models import THETA_LIMIT, model_title, resolve_model
from ecofit.load.census.records import Census
from ecofit.results import Fit, parameter_table

if TYPE_CHECKING:
    from ecofit.fit.growth.comparison import GrowthComparison


class GrowthFit(Fit):
    """A growth model fitted to one series by maximum likelihood, taking the counts as exact.

    ``params`` has ``theta``; ``alpha``, the return rate at K, per time step; ``K``, in the units of the
    counts; and ``sigma``, the SD of the growth rate about the curve. A fixed θ has both limits equal to
    it. The sublinear model adds ``k`` and ``z``; the exponential has only ``rate`` and ``sigma``.

    Attributes
    ----------
    n
        The number of transitions.
    loglik, aicc
        For the growth rates, with every constant kept. AICc is NaN where it is undefined.
    census
        The counts as they were used, with the time step and what was left out.
    bootstrap, seed
        The number of simulated series behind the interval for θ, or 0, and their seed.
    """

    model: str
    loglik: float
    aicc: float
    census: Census
    bootstrap: int = 0
    seed: int | None = None

    _view = "growth_fit"

    @property
    def sublinear(self) -> dict[str, float] | None:
        """The fit as dB/dt = a·B^k − z·B, where a = r·B0^(1−k); None unless −1 ≤ θ < 0 and K exists."""
        estimates = self.params["estimate"]
        if not -1 <= estimates.get("theta", 0) < 0 or np.isnan(estimates["alpha"]):
            return None
        theta = float(estimates["theta"])
        z = float(estimates["alpha"]) / -theta
        return {"k": theta + 1, "z": z, "a": z * float(estimates["K"]) ** -theta}

    def to_dict(self) -> dict[str, Any]:
        return {**super().to_dict(), "sublinear": self.sublinear}

    def to_frame(self) -> pd.DataFrame:
        """One row, with the columns that ``fit_growth_many`` gives."""
        from ecofit.fit.growth.many import single_row

        return single_row(self)

    def profile(self) -> pd.DataFrame:
        """The highest log-likelihood at each θ, and whether that θ is ``within`` the interval."""
        if self.model != "theta-logistic":
            raise InputError(f"The {self.model} model has no free θ to profile. Fit the theta-logistic.")
        lines = self._lines_near()
        loglik = -self.n / 2 * (np.log(2 * np.pi * lines.rss / self.n) + 1)
        return pd.DataFrame(
            {"theta": lines.theta, "loglik": loglik, "within": loglik >= self._cutoff() - 1e-6}
        )

    def curve(self, abundance: ArrayLike | None = None) -> pd.DataFrame:
        """Expected growth rate at each abundance, by default over the observed range.

        ``lower`` and ``upper`` are a pointwise profile band for the curve, not for single steps.
        """
        if abundance is None:
            observed = self.census._transitions().log_abundance
            x = np.linspace(observed.min(), observed.max(), 120)
        else:
            values = numeric_values(np.atleast_1d(abundance), "abundance")
            if not (values > 0).all():
                raise InputError("The curve is defined only for abundances above 0. Leave out the others.")
            x = np.log(values)
        lower, upper = curves.band(self._lines_near(), x, self._factor())
        growth = self._line().growth(x)[0]
        return pd.DataFrame({"abundance": np.exp(x), "growth": growth, "lower": lower, "upper": upper})

    def residuals(self) -> pd.DataFrame:
        """One row a transition: observed and fitted growth, leverage, Cook's distance, and what stands out."""
        return residuals.residual_table(self.census, self._line(), self.model)

    def checks(self) -> pd.DataFrame:
        """Lag-one autocorrelation (Ljung-Box), normality (Shapiro-Wilk), influence and outliers."""
        return residuals.residual_checks(self.census, self.residuals())

    def compare(self) -> GrowthComparison:
        """This fit beside the other nested models, as from ``compare_growth``."""
        from ecofit.fit.growth.comparison import compare_census

        k = self.params.loc["k", "estimate"] if self.model == "sublinear" else None
        return compare_census(self.census, k=k, level=self.level, known=self)

    def _line(self) -> curves.Lines:
        theta = None if self.model == "exponential" else self.params.loc[["theta"], "estimate"].to_numpy()
        return curves.best_lines(self.census._transitions(), theta)

    def _lines_near(self) -> curves.Lines:
        if self.model != "theta-logistic":
            return self._line()
        return curves.best_lines(self.census._transitions(), curves.theta_grid(*self.params.loc["theta"]))

    def _factor(self) -> float:
        return float(rss_factor(np.array([self.n - curve_parameters(self.model)]), self.level)[0])

    def _cutoff(self) -> float:
        """The log-likelihood at the limits of the interval for θ."""
        limits = [limit for limit in self.params.loc["theta", ["lower", "upper"]] if abs(limit) < THETA_LIMIT]
        factor = self._factor()
        if self.bootstrap:
            lines = (
                curves.best_lines(self.census._transitions(), np.array(limits))
                if limits
                else self._lines_near()
            )
            factor = lines.rss.max() / self._line().rss[0]
        return float(self.loglik - self.n / 2 * np.log(factor))

    def _allows(self, theta: float) -> bool:
        """Whether θ fits well enough, which one in the gap of a split interval does not."""
        rss = curves.best_lines(self.census._transitions(), np.array([theta])).rss[0]
        return bool(self.loglik - self.n / 2 * np.log(rss / self._line().rss[0]) >= self._cutoff())

    def _summary(self) -> Summary:
        of = "" if self.census.label is None else f" of {self.census.label}"
        aicc = "undefined" if np.isnan(self.aicc) else f"{self.aicc:.3f}"
        how = f"; θ's is calibrated by {self.bootstrap:,} simulated series (seed {self.seed})" * bool(
            self.bootstrap
        )
        parts: list[Any] = [
            self.census._describe(),
            self.params,
            f"{self.n} transitions; log-likelihood {self.loglik:.3f}; AICc {aicc}. Rates are per time step, in "
            f"natural logs. Limits are {level_text(self.level)} profile intervals{how}.",
        ]
        if self.model == "theta-logistic" and (form := self.sublinear):
            parts.append(f"As sublinear growth: k = {number(form['k'])}, z = {number(form['z'])}.")
        return Summary(f"{model_title(self.model)} fit{of}", parts)


def parameter_names(model: str) -> list[str]:
    if model == "exponential":
        return ["rate", "sigma"]
    return ["theta", "alpha", "K", "sigma"] + ["k", "z"] * (model == "sublinear")


def fit_census(
    census: Census,
    *,
    model: str,
    k: float | None,
    level: float,
    bootstrap: int = 0,
    seed: int | None = None,
    **batch: Any,
) -> GrowthFit:
    model, theta = resolve_model(model, k)
    transitions = census._transitions()

    def best(theta_factor: float | None = None) -> dict[str, Any]:
        found = estimate(transitions, model, theta, level, uneven=census.uneven, theta_factor=theta_factor)
        return {name: column[0] for name, column in found.items()}

    found = best()
    if found["reason"]:
        of = "" if census.label is None else f" {census.label!r}"
        raise InputError(f"Cannot fit the series{of}. {found['reason']} ({census._describe()})")
    if bootstrap and seed is not None:
        found = best(calibrated_factor(transitions, found, level, bootstrap, seed, **batch))
    limits = {
        name: [found[name + end] for end in ("", "_lower", "_upper")] for name in parameter_names(model)
    }
    return GrowthFit(
        params=parameter_table(limits),
        n=int(found["n"]),
        level=level,
        flags=tuple(GROWTH_FLAGS[code] for code in found["flags"].split(";") if code),
        model=model,
        loglik=float(found["loglik"]),
        aicc=float(found["aicc"]),
        census=census,
        bootstrap=bootstrap,
        seed=seed,
    )
