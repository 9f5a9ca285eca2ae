"""Fitting curves side by side, with the choice of error, lag and blank."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ecofit.fit.growth.designs import findings
from ecofit.fit.growth.engines.squares.solution import Solution
from ecofit.fit.growth.likelihoods.curve import Curve, Readings
from ecofit.fit.growth.likelihoods.scatter import Scatter
from ecofit.fit.growth.model.growth_model import GrowthModel, Values
from ecofit.load.census.records import Floats

TERMS = ("lag", "blank")
# The terms that are fitted, and the name of that choice in a table's columns.
VARIANTS = {(): "plain", ("lag",): "with_lag", ("blank",): "with_blank", TERMS: "with_both"}
# The data may choose a term only if it leaves so many degrees of freedom.
LEFT_OVER = 3
# Knees are tried at these shares of the highest signal.
_KNEES = np.geomspace(1e-6, 1, 19)
# What mixed error must gain in log-likelihood over the plain kinds, and normal over lognormal.
_PRICES = {"lognormal": 0.0, "normal": 1.0, "mixed": 2.0}
# The χ² cutoffs for no, one and two terms, over that for one.
_CUTOFFS = (0, 1, 1.56)
# A fitted rise of fewer SDs is lost in the noise. Half as many will do if the readings double.
_CLEAR_RISE = 4


class CurveOptions(NamedTuple):
    """``forced`` terms are fitted and ``optional`` ones may be. Otherwise a term has the value ``given``."""

    model: GrowthModel
    forced: tuple[str, ...]
    optional: tuple[str, ...]
    given: dict[str, float]
    error: str
    level: float
    dependent: bool
    intervals: bool

    @property
    def fewest(self) -> int:
        return len(self.model._free) + len(self.forced) + 2

    def affordable(self, n: int) -> tuple[str, ...]:
        """The terms that so many readings can bear."""
        spare = [term for term in TERMS if term not in self.forced]
        spare.sort(key=lambda term: term not in self.optional)
        kept = spare[: max(n - self.fewest + 1 - LEFT_OVER, 0)]
        return tuple(term for term in TERMS if term in (*self.forced, *kept))


def solve_curves(
    model: GrowthModel, readings: Readings, scatter: Scatter, terms: Values, hints: Sequence[Values] = ()
) -> Solution:
    return findings.solve(lambda law, like: Curve(law, readings, scatter, terms, like), model, hints)


def fit_side_by_side(readings: Readings, asked: CurveOptions, *, profile: bool = False) -> dict[str, Any]:
    """A ``table`` with a row for each curve, and what is ``expected`` at each reading. All bear the same terms.

    Estimates are those of the simplest variant that the data do not reject. Limits are those of the fullest that they
    could have chosen, since a term that is hard to detect can still move θ.
    """
    bearable = asked.affordable(int(readings.used[:, 0].sum()))
    fullest = tuple(term for term in bearable if term in asked.forced + asked.optional)
    open_to = [terms for terms in VARIANTS if set(asked.forced) <= set(terms) <= set(fullest)]
    shown = [terms for terms in VARIANTS if set(terms) <= set(bearable)] if asked.intervals else open_to
    scatter, hints = _chosen_scatter(readings, asked, fullest)
    fits: dict[tuple[str, ...], Solution] = {}
    for terms in shown:
        simpler = [fit.values for own, fit in fits.items() if set(own) < set(terms)]
        fits[terms] = solve_curves(asked.model, readings, scatter, _terms(asked, terms), [*hints, *simpler])
    full, size = fits[fullest], readings.used.shape[1]
    judged = asked.intervals or len(open_to) > 1
    allowances = {
        terms: fit.allowance(asked.level, dependent=asked.dependent) for terms, fit in fits.items() if judged
    }
    allowed = allowances.get(fullest)
    limits = findings.all_limits(full, allowed, asked.level) if allowed and asked.intervals else {}

    def is_rejected(terms: tuple[str, ...], against: tuple[str, ...]) -> Any:
        dropped = [fits[against].names.index(term) for term in against if term not in terms]
        rise = (
            allowances[against].rise[dropped].max(axis=0, initial=0) * _CUTOFFS[len(dropped)]
            if dropped
            else 0
        )
        return fits[terms].best.squares - fits[against].best.squares > rise

    squares = np.array([fits[terms].best.squares for terms in open_to])
    rank = np.array([len(terms) + 9 * is_rejected(terms, fullest) for terms in open_to])
    chosen = np.lexsort((squares, rank), axis=0)[0]

    def of_chosen(each: Sequence[Values]) -> dict[str, Any]:
        return {name: np.choose(chosen, [own[name] for own in each]) for name in each[0]}

    estimates = of_chosen([fits[terms].estimates for terms in open_to])
    cells = findings.with_limits(estimates, limits) | of_chosen(
        [findings.statistics(fits[own]) for own in open_to]
    )
    cells |= _doubling(cells) | {"rate_at": estimates["N0"] * (not full.problem.rate_when_rare)}  # type: ignore[attr-defined]
    cells |= findings.dependence(allowed) if allowed else {}
    cells |= {"error": scatter.kind, "knee": scatter.knee, "floor": scatter.floor}
    cells |= {f"{term}_fitted": np.choose(chosen, [term in own for own in open_to]) for term in TERMS}
    cells["terms"] = VARIANTS[fullest]
    expected = np.choose(chosen, [fits[terms].expected for terms in open_to])

    raised = findings.doubts(full, cells, allowed)
    raised["no_plateau"] = ~(
        np.fmax(cells["plateau"], cells["plateau_upper"]) < 3 * np.exp(full.problem.seen[1])
    )
    raised["few_readings"] = "lag" in asked.optional and "lag" not in fullest
    for term in set(bearable) - set(fullest) if asked.intervals else ():
        raised[f"{term}_ignored"] = is_rejected(
            fullest, tuple(own for own in TERMS if own in (*fullest, term))
        )
    leading = ["theta"] * findings.has_theta(asked.model) + ["max_rate"] * profile
    for terms, fit in fits.items() if asked.intervals else ():
        own = limits if terms == fullest else fit.limits(allowances[terms], leading) if profile else {}
        found = findings.with_limits({name: fit.estimates[name] for name in leading}, own) | {
            "aicc": findings.statistics(fit)["aicc"]
        }
        cells |= {
            f"{name}_{VARIANTS[terms]}": value for name, value in found.items() if profile or name == "theta"
        }
    evened = scatter.evened(expected, full.problem.sets)
    rise = np.fmax(evened.max(axis=0) - evened[0], 0)
    noise = np.sqrt(full.best.squares / np.maximum(scatter.n - len(full.problem.scales), 1))
    low, high = readings.ends
    clear = rise > _CLEAR_RISE * noise / np.where((low > 0) & (high > 2 * low), 2, 1)
    cells["problem"] = np.select([~np.isfinite(noise), ~clear], ["undefined", "no_growth"], "")
    found = {
        "table": pd.DataFrame(cells).assign(flags=findings.flag_cells(raised, size)),
        "expected": expected,
    }
    if profile and allowed and not cells["problem"][0] and findings.has_theta(asked.model):
        ends = [full.values["theta"][0], *limits["theta"][:, 0]]
        found["profile"] = findings.theta_profile(full, allowed, asked.level, ends)
    return found


def _terms(asked: CurveOptions, fitted: Sequence[str]) -> dict[str, float | None]:
    return {term: None if term in fitted else asked.given[term] for term in TERMS}


@np.errstate(all="ignore")
def _doubling(cells: Values) -> dict[str, Floats]:
    ends = zip(("", "_lower", "_upper"), ("", "_upper", "_lower"), strict=True)
    return {f"doubling_time{end}": np.log(2) / cells[f"max_rate{other}"] for end, other in ends}


@np.errstate(all="ignore")
def _chosen_scatter(
    readings: Readings, asked: CurveOptions, terms: Sequence[str]
) -> tuple[Scatter, list[Values]]:
    """The error under which a first fit's residuals are likeliest, twice over; and that fit, as a hint."""
    value, used = readings.value, readings.used
    if asked.error in ("normal", "lognormal"):
        return Scatter(value, used, asked.error), []
    (low, high), least = readings.ends, value.min(axis=0)
    knee = np.maximum(20 * np.abs(least), (high - low) / 50)
    scatter = Scatter(value, used, np.where(least > 0, "lognormal", "mixed"), knee)
    fit = solve_curves(asked.model._with_law("theta-logistic"), readings, scatter, _terms(asked, terms))
    kinds = [*(["lognormal", "normal"] * (asked.error == "auto")), *["mixed"] * _KNEES.size]
    for again in (True, False):
        floor, expected, sets = fit.values["blank"], fit.expected, fit.problem.sets
        # A reading at the floor would make a sharp enough knee infinitely likely.
        sharpest = np.where(
            (floor != 0) | (least <= 0), np.maximum(2 * (floor - least), 1e-3 * (high - floor)), 0
        )
        knees = np.maximum(np.outer(np.resize(_KNEES[::-1], len(kinds))[::-1], high - floor), sharpest)
        heights = []
        for kind, knee in zip(kinds, knees, strict=True):
            tried = Scatter(value, used, kind, knee, floor)
            errors = tried.residuals(expected, sets)
            squares = (errors**2).sum(axis=0)
            # Slow drift says little of the noise's size, so only what is new in each residual counts.
            carried = np.clip((errors[1:] * errors[:-1]).sum(axis=0) / squares, 0, 0.95) * (tried.n > 20)
            fresh = ((errors - carried * np.roll(errors, 1, axis=0)) ** 2).sum(axis=0, where=used)
            heights.append(np.nan_to_num(tried.loglik(fresh) - _PRICES[kind], nan=-np.inf))
        best = np.argmax(heights, axis=0)
        scatter = Scatter(value, used, np.array(kinds)[best], knees[best, sets], floor)
        if again:
            fit = Solution(
                Curve(fit.problem.model, readings, scatter, _terms(asked, terms)), [fit.values], enough=True
            )
    return scatter, [fit.values] * asked.model._is_theta_logistic
