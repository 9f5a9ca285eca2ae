"""Many series' maximum-likelihood fits, as one table."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import field
from typing import Any

import numpy as np
import pandas as pd

from ecofit.core.flags import join_flags
from ecofit.core.records import BULKY
from ecofit.core.summary import Summary
from ecofit.core.text import counted, interval, level_text, listed
from ecofit.fit.batch_flags import FAILED_SERIES, flags_of_batch
from ecofit.fit.growth.comparison import akaike_weights
from ecofit.fit.growth.curves import best_lines
from ecofit.fit.growth.flags import GROWTH_FLAGS
from ecofit.fit.growth.likelihood import estimate
from ecofit.fit.growth.models import MODELS, model_title, resolve_model
from ecofit.fit.growth.single import GrowthFit, fit_census, parameter_names
from ecofit.load.census.reading import census_named
from ecofit.load.census.records import Census, Censuses
from ecofit.results import FitTable, flat_parameters

_BATCH_MESSAGES = FAILED_SERIES | {code: flag.message for code, flag in GROWTH_FLAGS.items()}


class GrowthFits(FitTable):
    """One growth model fitted to many series.

    ``table`` has the parameters of ``GrowthFit`` with their ``_lower`` and ``_upper`` limits, ``loglik``
    and ``aicc``; ``k`` and ``z`` where the fit is sublinear; and each series' ``step``, ``n_zeros``,
    ``n_missing`` and ``n_gaps``, which say what broke its chain of transitions. ``fits[label]`` gives one
    series' ``GrowthFit``.
    """

    model: str
    k: float | None
    notes: tuple[str, ...]
    counts: dict[str, Any] = field(metadata=BULKY)

    _view = "growth_fits"
    # Without this, __getitem__ would make the result look like a sequence.
    __iter__ = None

    def __getitem__(self, series: Hashable) -> GrowthFit:
        census = census_named(Censuses(**self.counts), series)
        return fit_census(census, model=self.model, k=self.k, level=self.level)

    def compare(self) -> pd.DataFrame:
        """For each series, the AICc and Akaike weight of every nested model, and the ``best`` one."""
        censuses = Censuses(**self.counts)
        transitions = censuses.transitions()
        thetas = {
            model: resolve_model(model, self.k if model == "sublinear" else None)[1] for model in MODELS
        }
        aicc = np.column_stack([estimate(transitions, *pair, self.level)["aicc"] for pair in thetas.items()])
        best = np.array(MODELS, dtype=object)[np.nan_to_num(aicc, nan=np.inf).argmin(axis=1)]
        columns = {
            "series": censuses.labels["series"],
            "best": np.where(np.isnan(aicc).all(axis=1), None, best),
        }
        for prefix, values in (("aicc", aicc), ("weight", akaike_weights(aicc))):
            columns |= {f"{prefix}_{model}": values[:, place] for place, model in enumerate(MODELS)}
        return pd.DataFrame(columns)

    def _curves(self, limit: int) -> Iterator[tuple[Census, dict[str, Any]]]:
        """The first series, each with its transitions and the curves of its model and the two rivals."""
        table = self.table
        for index, census in zip(range(limit), Censuses(**self.counts), strict=False):
            if table["status"].iat[index] != "ok":
                yield census, {}
                continue
            transitions = census._transitions()
            x = transitions.log_abundance
            grid = np.linspace(x.min(), x.max(), 25)
            own = None if self.model == "exponential" else table["theta"].iat[index]
            thetas = {self.model: own} | {
                rival: resolve_model(rival)[1] for rival in ("logistic", "sublinear") if rival != self.model
            }
            curves = {
                model: best_lines(transitions, None if theta is None else np.array([theta])).growth(grid)[0]
                for model, theta in thetas.items()
                if np.ptp(x) > 0 or theta is None
            }
            yield census, {"x": np.exp(x), "y": transitions.growth, "grid": np.exp(grid), "curves": curves}

    @property
    def _main_parameter(self) -> str:
        return {"theta-logistic": "theta", "exponential": "rate"}.get(self.model, "alpha")

    def _overview(self) -> dict[str, float]:
        """Medians and shares over the series that were fitted."""
        fitted = self.table.query("status == 'ok'")
        main = fitted[self._main_parameter]
        overview = dict(
            zip(("first_quartile", "median", "third_quartile"), main.quantile([0.25, 0.5, 0.75]), strict=True)
        )
        if self.model == "theta-logistic":
            for name, theta in (("logistic", 1), ("gompertz", 0), ("sublinear", -0.25)):
                overview[f"excludes_{name}"] = (
                    ~((fitted["theta_lower"] <= theta) & (theta <= fitted["theta_upper"]))
                ).mean()
        return overview | {"fitted": len(fitted)}

    def _summary(self) -> Summary:
        table = self.table
        shown = table[["series", "n", "step"]].copy()
        for name in parameter_names(self.model)[:4]:
            limits = table[[name, f"{name}_lower", f"{name}_upper"]].head(1000).to_numpy()
            fixed = name == "theta" and self.model != "theta-logistic"
            shown[name] = pd.Series(
                [interval(row[0], *([np.nan] * 2 if fixed else row[1:])) for row in limits]
            )
        shown["flags"] = table["flags"].mask(table["status"] != "ok", "failed")
        failed = table[table["status"] != "ok"]
        parts: list[Any] = [
            " ".join(self.notes),
            f"{len(table) - len(failed):,} of {len(table):,} series fitted. In brackets are "
            f"{level_text(self.level)} profile intervals; n counts transitions, and rates are per step.",
        ]
        if table["n_zeros"].any() or table["n_missing"].any() or table["n_gaps"].any():
            nouns = {"n_zeros": "zero", "n_missing": "missing value", "n_gaps": "gap"}
            left_out = (counted(table[name].sum(), nouns[name]) for name in nouns if table[name].any())
            parts.append(f"Left out: {listed(left_out)}.")
        parts += [shown, *(f"{row.series}: {row.reason}" for row in failed.head(10).itertuples())]
        return Summary(f"{model_title(self.model)} fits", parts)


def fit_censuses(
    censuses: Censuses, *, model: str, k: float | None, level: float, **batch: Any
) -> GrowthFits:
    model, theta = resolve_model(model, k)
    about = censuses.about
    problems, uneven = about["problem"].to_numpy(dtype=object), about["uneven"].to_numpy()
    found = estimate(censuses.transitions(), model, theta, level, problems=problems, uneven=uneven, **batch)

    found |= {
        "status": np.where(found["reason"] == "", "ok", "failed").astype(object),
        "step": about["step_text"],
        "n_zeros": censuses.count_in_each(censuses.abundance == 0),
        "n_missing": about["n_missing"],
        "n_gaps": censuses.count_in_each((censuses.gap != 1) & (censuses.gap != 0)),
    }
    labels = censuses.labels
    table = pd.DataFrame({**dict(labels.items()), **{name: found[name] for name in _columns(model)}})
    return GrowthFits(
        table=table,
        level=level,
        flags=flags_of_batch(table, _BATCH_MESSAGES, "failed_series", "series", "series"),
        model=model,
        k=k,
        notes=censuses.notes,
        counts=dict(vars(censuses)),
    )


def single_row(fit: GrowthFit) -> pd.DataFrame:
    census = fit.census
    row = {"k": np.nan, "z": np.nan} | (fit.sublinear or {}) | flat_parameters(fit.params)
    cells: dict[str, Any] = {
        **row,
        **{name: getattr(fit, name) for name in ("n", "loglik", "aicc")},
        "status": "ok",
        "reason": "",
        "flags": join_flags(fit.flags),
        "step": census.step_text,
        "n_zeros": int((census.abundance == 0).sum()),
        "n_missing": census.n_missing,
        "n_gaps": int((census.gap[1:] != 1).sum()),
    }
    return pd.DataFrame([{"series": census.label} | {name: cells[name] for name in _columns(fit.model)}])


def _columns(model: str) -> list[str]:
    limits = [name + end for name in parameter_names(model) for end in ("", "_lower", "_upper")]
    limits += ["k", "z"] * (model in ("theta-logistic", "immigration"))
    return [
        "n",
        "status",
        *limits,
        "loglik",
        "aicc",
        "flags",
        "reason",
        "step",
        "n_zeros",
        "n_missing",
        "n_gaps",
    ]
