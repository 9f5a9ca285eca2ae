"""The power law, proportionality and the logistic parabola, each as a model of log10 y.

    power-law      log10 y = a + k·log10 x
    proportional   log10 y = a + log10 x
    logistic       log10 y = a + log10 x + log10(1 − x/K),   with K above every x

All have normal scatter and the same covariates. Given K, each is a linear regression, so leaving a point
out of its posterior has a closed form and K needs one quadrature. The priors are flat in the coefficients
and in ln σ, and uniform in max(x)/K.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize, special

from ecofit.core.flags import Flag, join_flags
from ecofit.errors import InputError
from ecofit.fit.criteria import aicc
from ecofit.fit.power_law.cautions import DECISIVE_ERRORS, MESSAGES
from ecofit.fit.power_law.lines import Columns, normal_loglik
from ecofit.fit.power_law.points import LN10, Codes, Floats, Points

MODELS = ("power-law", "proportional", "logistic")

_FEWEST_POINTS = 5
# Values of the logit of max(x)/K: a coarse grid, and offsets that close in on the best value.
_LOGITS = np.arange(-16, 16.1, 0.25)
_OFFSETS = np.geomspace(1e-4, 3, 70)
_NEGLIGIBLE = 1e-20

_BATCH_SCORES = ("delta_aicc", "elpd_difference", "elpd_difference_se")


@dataclass(frozen=True)
class Contest:
    """``curves`` has each model's ``log10_intercept``, ``exponent``, ``K`` and ``sigma``.

    Its intercepts are for the mean of the covariates.
    """

    table: pd.DataFrame
    curves: pd.DataFrame
    flags: tuple[Flag, ...]


class _Linear:
    """Regression on a fixed design, for any response."""

    def __init__(self, design: Floats) -> None:
        self.q, self.r = np.linalg.qr(design.T)
        self.spare = 1 - (self.q**2).sum(axis=1)
        self.df = design.shape[1] - len(design)

    def residuals(self, response: Floats) -> Floats:
        return response - self.q @ (response @ self.q)

    def rss(self, response: Floats) -> float:
        return max(float((self.residuals(response) ** 2).sum()), _NEGLIGIBLE)

    def coefficients(self, response: Floats) -> Floats:
        return np.linalg.solve(self.r, response @ self.q)

    def leave_one_out(self, response: Callable[[float], Floats], nodes: Floats, weights: Floats) -> Floats:
        """ln p(yᵢ | the other points): the evidence with the point over the evidence without it."""
        with_all, without = -np.inf, np.full(len(self.spare), -np.inf)
        for node, log_weight in zip(nodes, np.log(weights), strict=True):
            squares = self.residuals(response(node)) ** 2
            rss = max(squares.sum(), _NEGLIGIBLE)
            with_all = np.logaddexp(with_all, log_weight - self.df / 2 * np.log(rss))
            rest = np.maximum(rss - squares / self.spare, _NEGLIGIBLE)
            without = np.logaddexp(without, log_weight - (self.df - 1) / 2 * np.log(rest))
        return with_all - without + np.log(self.spare) / 2 - special.betaln((self.df - 1) / 2, 0.5)


def run_contest(points: Points) -> Contest:
    n, needed = len(points), _FEWEST_POINTS + len(points.covariates)
    if n < needed:
        raise InputError(f"Comparing the models needs at least {needed} usable points, but there are {n}.")
    centred = points.covariates - points.covariates.mean(axis=1, keepdims=True)
    free = _Linear(np.vstack([np.ones(n), points.x, centred]))
    fixed = _Linear(np.vstack([np.ones(n), centred]))
    if free.rss(points.y) <= _NEGLIGIBLE * n or free.spare.min() < 1e-9:
        raise InputError(
            "The models cannot be compared: the points lie exactly on a power law, or one point alone fixes "
            "its slope and so cannot be left out. Check the data."
        )
    share, ratio = 10 ** (points.x - points.x.max()), points.y - points.x

    def uncrowded(logit: float) -> Floats:
        return ratio - np.log1p(-special.expit(logit) * share) / LN10

    best = _best_logit(lambda logit: fixed.rss(uncrowded(logit)))
    responses = [(free, points.y), (fixed, ratio), (fixed, uncrowded(best))]
    rss = np.array([model.rss(response) for model, response in responses])
    counts = np.array([3, 2, 3]) + len(centred)
    pointwise = np.array(
        [
            free.leave_one_out(lambda _: points.y, np.zeros(1), np.ones(1)),
            fixed.leave_one_out(lambda _: ratio, np.zeros(1), np.ones(1)),
            fixed.leave_one_out(uncrowded, *_quadrature(best)),
        ]
    )
    table = _scores(normal_loglik(rss, n), counts, pointwise, points)
    curves = pd.DataFrame(
        {
            "log10_intercept": [model.coefficients(response)[0] for model, response in responses],
            "exponent": [free.coefficients(points.y)[1], 1, 1],
            "K": [np.inf, np.inf, 10 ** points.x.max() * (1 + np.exp(-best))],
            "sigma": np.sqrt(rss / (n - counts + 1)),
        },
        table.index,
    )
    doubts = {"undecided": len(contenders(table)) > 1, "no_ceiling": np.isinf(best)}
    doubts["dependent_points"] = points.clusters is not None
    return Contest(
        table, curves, tuple(Flag(code, MESSAGES[code]) for code, raised in doubts.items() if raised)
    )


def contenders(table: pd.DataFrame) -> list[str]:
    """The models that leave-one-out accuracy does not set aside, best first."""
    close = table[-table["elpd_difference"] <= DECISIVE_ERRORS * table["elpd_difference_se"]]
    return list(close.sort_values("elpd_loo", ascending=False).index)


def with_contests(columns: Columns, points: Points, codes: Codes) -> Columns:
    """A batch's columns, with the scores of each fitted group."""
    count = len(columns["n"])
    added: Columns = {name: np.full(count, "", dtype=object) for name in ("best_by_aicc", "best_by_loo")}
    scores = [(score, model) for score in _BATCH_SCORES for model in MODELS]
    added |= {f"{score}[{model}]": np.full(count, np.nan) for score, model in scores}
    flags = columns.pop("flags").copy()
    for group in np.flatnonzero(columns["status"] == "ok"):
        raised = flags[group].split(";")
        try:
            contest = run_contest(points.take(codes == group))
        except InputError:
            raised.append("not_compared")
        else:
            table = contest.table
            raised += contest.flags
            added["best_by_aicc"][group] = table["aicc"].idxmin()
            added["best_by_loo"][group] = table["elpd_loo"].idxmax()
            for score, model in scores:
                added[f"{score}[{model}]"][group] = table.at[model, score]
        flags[group] = join_flags(filter(None, raised))
    reasons = columns.pop("reason")
    return columns | added | {"flags": flags, "reason": reasons}


def _best_logit(rss: Callable[[float], float]) -> float:
    nearest = min(_LOGITS, key=rss)
    bounds = (nearest - 0.25, nearest + 0.25)
    found = optimize.minimize_scalar(rss, bounds=bounds, method="bounded", options={"xatol": 1e-9})
    return float(found.x) if found.fun < rss(-np.inf) else -np.inf


def _quadrature(best: float) -> tuple[Floats, Floats]:
    """The trapezium rule over the logit, weighted by the uniform prior."""
    near = np.concatenate([best - _OFFSETS, best + _OFFSETS]) if np.isfinite(best) else _LOGITS
    nodes = np.union1d(_LOGITS, near)
    return nodes, np.gradient(nodes) * special.expit(nodes) * special.expit(-nodes)


def _scores(loglik: Floats, counts: Floats, pointwise: Floats, points: Points) -> pd.DataFrame:
    criterion = aicc(loglik, counts, len(points))
    elpd = pointwise.sum(axis=1)
    differences = pointwise - pointwise[np.argmax(elpd)]
    units = np.arange(len(points)) if points.clusters is None else pd.factorize(points.clusters)[0]
    sums = np.array([np.bincount(units, row - row.mean()) for row in differences])
    count = sums.shape[1]
    return pd.DataFrame(
        {
            "parameters": counts,
            "loglik": loglik,
            "aicc": criterion,
            "delta_aicc": criterion - criterion.min(),
            "weight": special.softmax(-criterion / 2),
            "elpd_loo": elpd,
            "elpd_difference": differences.sum(axis=1),
            "elpd_difference_se": np.sqrt((sums**2).sum(axis=1) * count / (count - 1)),
        },
        pd.Index(MODELS, name="model"),
    )
