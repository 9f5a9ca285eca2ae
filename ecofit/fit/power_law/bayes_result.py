"""What sampling a power law gives back."""

from __future__ import annotations

import math
from dataclasses import field
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy import stats

from ecofit.core.checks import did_you_mean
from ecofit.core.records import BULKY
from ecofit.core.summary import Summary
from ecofit.core.text import counted, fixed, level_text, listed
from ecofit.errors import InputError
from ecofit.fit import sampling
from ecofit.fit.power_law import wording
from ecofit.fit.power_law.points import LN10, Covariates, Floats
from ecofit.fit.power_law.prediction import add_band, prediction_points, stacked
from ecofit.fit.power_law.regression import Groups
from ecofit.fit.power_law.results import PowerLawData
from ecofit.results import Fit


class BayesianPowerLawFit(Fit, PowerLawData):
    """The posterior of a power law. Estimates are medians, and intervals are equal-tailed.

    Attributes
    ----------
    params
        Those of ``PowerLawFit``, and ``nu`` for Student-t scatter, whose scale is then ``sigma``. With
        groups, ``exponent`` is the mean slope within groups and ``exponent_sd`` its SD among them;
        ``exponent_new_group`` is what another group would show; ``exponent_between`` is the slope through
        the groups' centres and ``between_sd`` their scatter about it; and ``log10_intercept`` and ``sigma``
        are those of a typical group.
    groups
        Each group's own line, or ``None``.
    probabilities
        Posterior probabilities, such as that of ``"exponent < 1"``.
    least_squares
        The exponent of one least-squares line through all points, for comparison.
    elpd_loo, elpd_loo_se
        The leave-one-out log predictive density of log10 y, on the scale of ``compare_power_law``.
    priors, diagnostics, seed
        The priors in words, whether the sampler converged, and the seed that repeats the run.
    draws
        Arrays shaped (chain, draw), or (chain, draw, group).
    x_error, y_error, point_groups
        Each point's known errors, and its row of ``groups``.
    true_x_draws
        With error in x: each group's ``x_mean`` and ``x_sd`` of true log10 x, and its ``x_slopes`` on the
        covariates.
    predictions
        What ``predict`` gave for the values of ``--predict``, if any.
    """

    scatter: str
    groups: pd.DataFrame | None
    probabilities: dict[str, float]
    least_squares: pd.DataFrame
    priors: dict[str, str]
    diagnostics: sampling.Diagnostics
    seed: int
    n_missing: int
    n_non_positive: int
    elpd_loo: float = math.nan
    elpd_loo_se: float = math.nan
    predictions: pd.DataFrame | None = None
    x_error: Floats = field(metadata=BULKY)
    y_error: Floats = field(metadata=BULKY)
    point_groups: np.ndarray = field(metadata=BULKY)
    draws: sampling.Draws = field(metadata=BULKY)
    sample_stats: sampling.Draws = field(metadata=BULKY)
    true_x_draws: sampling.Draws = field(metadata=BULKY)

    _view: ClassVar[str] = "power_law_bayes"

    @property
    def idata(self) -> Any:
        """The draws for ArviZ, with the sampler's statistics and each point's log-likelihood."""
        draws, groups = self.draws, self.groups
        return sampling.to_arviz(
            draws,
            sample_stats=self.sample_stats,
            log_likelihood={"log10_y": self._log_likelihood(slice(None))},
            observed_data={"log10_y": self.log10_y},
            dims={name: ["group"] for name, values in draws.items() if values.ndim == 3},
            coords=None if groups is None else {"group": [str(label) for label in groups["series"]]},
        )

    def predict(self, x: Any, *, covariates: Covariates = None, group: Any = None) -> pd.DataFrame:
        """y at each true x, with the columns of ``PowerLawFit.predict``.

        A fit with groups predicts for the ``group`` named, or for each in turn. Student-t scatter in the
        logarithm has no finite mean, so it gives the median only. New observations are free of
        measurement error.
        """
        if group is None and self.groups is not None:
            labels = self.groups["series"].tolist()
            return stacked((label, self.predict(x, covariates=covariates, group=label)) for label in labels)
        position, draws = self._position(group), self.draws
        points = self._points.take(self.point_groups == position)
        table, design = prediction_points(x, covariates, points, self._terms)
        own = {
            name: draws[name] if self.groups is None else draws[f"group_{name}"][..., position]
            for name in ("log10_intercept", "exponent", "sigma")
        }
        slopes = [draws[name] for name in self._terms.covariate_parameters]
        line = np.stack([own["log10_intercept"], own["exponent"], *slopes], axis=-1) @ design
        sigma = own["sigma"][..., None]
        add_band(table, "median", *sampling.central_interval(line, self.level))
        # Evenly spaced quantiles in a random order are a far steadier sample of the scatter.
        shares = (
            np.random.default_rng(self.seed).permutation(sigma.size).reshape(sigma.shape) + 0.5
        ) / sigma.size
        if self.scatter == "normal":
            add_band(table, "mean", *sampling.central_interval(line + LN10 * sigma**2 / 2, self.level))
            noise = stats.norm.ppf(shares)
        else:
            noise = stats.t.ppf(shares, draws["nu"][..., None])
        add_band(table, "new", None, *sampling.central_interval(line + sigma * noise, self.level)[1:])
        return table

    def to_frame(self) -> pd.DataFrame:
        """One row of parameters, followed by each group's; or the predictions, if some were asked for."""
        if self.predictions is not None:
            return self.predictions
        pooled = super().to_frame()
        if self.groups is None:
            return pooled
        pooled.insert(0, "series", "(all groups)")
        return pd.concat([pooled, self.groups.assign(status="ok", flags="")], ignore_index=True)

    def _position(self, group: Any) -> int:
        groups = self.groups
        if groups is None:
            if group is not None:
                raise InputError("This fit has no groups. Leave out group=.")
            return 0
        labels = groups["series"].tolist()
        if group not in labels:
            hint = did_you_mean(group, labels[:5000]) or f" The first is {labels[0]!r}."
            raise InputError(f"The fit has no group {group!r}.{hint}")
        return int(labels.index(group))

    def _log_likelihood(self, rows: Any) -> Floats:
        """Of log10 y given the measured x, shaped (chain, draw, point)."""
        draws, true_x, group = self.draws, self.true_x_draws, self.point_groups[rows]
        intercept, exponent, sigma = (
            draws[name][..., None] if self.groups is None else draws[f"group_{name}"][..., group]
            for name in ("log10_intercept", "exponent", "sigma")
        )
        x, variance = self.log10_x[rows], sigma**2 + self.y_error[rows] ** 2
        if true_x:
            groups = Groups(self.point_groups, true_x["x_mean"].shape[-1])
            within = np.reshape([groups.centred(row) for row in self.covariate_values], (-1, self.n))
            expected = true_x["x_mean"][..., group] + true_x["x_slopes"] @ within[:, rows]
            error = self.x_error[rows] ** 2
            reliability = 1 / (1 + error / true_x["x_sd"][..., group] ** 2)
            x, variance = (
                expected + reliability * (x - expected),
                variance + exponent**2 * reliability * error,
            )
        centre = intercept + exponent * x
        for name, values in zip(self._terms.covariate_parameters, self.covariate_values, strict=True):
            centre = centre + draws[name][..., None] * values[rows]
        if self.scatter == "student-t":
            return np.asarray(
                stats.t.logpdf(self.log10_y[rows], draws["nu"][..., None], centre, variance**0.5)
            )
        return np.asarray(stats.norm.logpdf(self.log10_y[rows], centre, variance**0.5))

    def _model_text(self) -> str:
        features = [f"{'normal' if self.scatter == 'normal' else 'Student-t'} scatter"]
        errors = {self.x_label: self.x_error, self.y_label: self.y_error}
        features += [f"known error in {label}" for label, sds in errors.items() if sds.any()]
        if self.groups is not None:
            features.append(f"partial pooling over {counted(len(self.groups), 'group')}")
        return listed(features)

    def _probability_text(self) -> str:
        # A few thousand draws cannot resolve anything nearer to 0 or 1.
        shown = {
            claim: "< 0.001" if chance < 0.001 else "> 0.999" if chance > 0.999 else f"= {fixed(chance, 3)}"
            for claim, chance in self.probabilities.items()
        }
        return "; ".join(f"P({claim}) {chance}" for claim, chance in shown.items()) + "." * bool(shown)

    def _summary(self) -> Summary:
        groups = self.groups
        parts: list[str | pd.DataFrame] = [
            f"{self.y_label} against {self.x_label}: {counted(self.n, 'point')}, with {self._model_text()}. "
            f"Posterior medians and {level_text(self.level)} equal-tailed intervals; SDs in log10 units.",
            self.params,
            self._probability_text(),
        ]
        if groups is not None:
            parts.append("exponent is the mean slope within groups; exponent_between is that between them.")
            parts.append(groups[["series", "n", "exponent", "exponent_lower", "exponent_upper"]])
        parts += wording.prediction_parts(self.predictions)
        parts.append(
            f"Leave-one-out score of log10 y {fixed(self.elpd_loo, 1)} (SE {fixed(self.elpd_loo_se, 1)})."
        )
        parts.append(f"{self.diagnostics._describe()} Seed {self.seed}.")
        return Summary("Bayesian power law", parts)
