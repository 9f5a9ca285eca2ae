"""Fitting curves side by side, with the choice of error, lag and blank."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from ecofit.fit.growth.designs import findings
from ecofit.fit.growth.engines.squares.solution import Solution
from ecofit.fit.growth.likelihoods.curve import Curve, Readings
from ecofit.fit.growth.likelihoods.scatter import Scatter
from ecofit.fit.growth.model.growth_model import GrowthModel, Values
from ecofit.load.census.records import Floats

Terms = tuple[str, ...]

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
    """``forced`` terms are fitted and ``optional`` ones may be. Otherwise a term has the value ``given``.

    Each row gets θ's deviance at any ``thetas``.
    """

    model: GrowthModel
    forced: tuple[str, ...]
    optional: tuple[str, ...]
    given: dict[str, float]
    error: str
    level: float
    dependent: bool
    intervals: bool
    thetas: tuple[float, ...] = ()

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


class Variants:
    """Curves that can all bear the same terms, fitted with and without them.

    Estimates are those of the simplest variant that the data do not reject. Limits are those of the ``fullest`` that
    they could have chosen, since a term that is hard to detect can still move θ.
    """

    def __init__(self, readings: Readings, asked: CurveOptions) -> None:
        self.readings, self.asked = readings, asked
        bearable = asked.affordable(int(readings.used[:, 0].sum()))
        self.fullest = tuple(term for term in bearable if term in asked.forced + asked.optional)
        self.open_to = [terms for terms in VARIANTS if set(asked.forced) <= set(terms) <= set(self.fullest)]
        shown = (
            [terms for terms in VARIANTS if set(terms) <= set(bearable)] if asked.intervals else self.open_to
        )
        self.scatter, hints = _chosen_scatter(readings, asked, self.fullest)
        self.fits: dict[Terms, Solution] = {}
        for terms in shown:
            simpler = [fit.values for own, fit in self.fits.items() if set(own) < set(terms)]
            self.fits[terms] = solve_curves(
                asked.model, readings, self.scatter, _terms(asked, terms), hints + simpler
            )
        judged = self.fits if asked.intervals or asked.thetas or len(shown) > 1 else {}
        self.allowances = {
            terms: judged[terms].allowance(asked.level, dependent=asked.dependent) for terms in judged
        }
        self.full, self.allowed = self.fits[self.fullest], self.allowances.get(self.fullest)
        self.limits = (
            findings.all_limits(self.full, self.allowed, asked.level)
            if self.allowed and asked.intervals
            else {}
        )
        ranks = [len(terms) + 9 * self._is_rejected(terms, self.fullest) for terms in self.open_to]
        self.chosen = np.lexsort(([self.fits[terms].best.squares for terms in self.open_to], ranks), axis=0)[
            0
        ]
        self.expected = np.choose(self.chosen, [self.fits[terms].expected for terms in self.open_to])

    def table(self, *, in_full: bool) -> pd.DataFrame:
        """A row for each curve. If it has no fit, ``problem`` says why. ``in_full``, every variant has limits."""
        scatter = self.scatter
        cells: dict[str, Any] = findings.with_limits(self._of_chosen(lambda fit: fit.estimates), self.limits)
        cells |= self._of_chosen(findings.statistics) | _doubling(cells)
        cells |= findings.dependence(self.allowed) if self.allowed else {}
        cells |= {
            f"{term}_fitted": np.choose(self.chosen, [term in own for own in self.open_to]) for term in TERMS
        }
        cells |= self._of_chosen(lambda fit: {"rate_at": cast(Curve, fit.problem).fastest_at(fit.values)})
        cells |= {
            "terms": VARIANTS[self.fullest],
            "error": scatter.kind,
            "knee": scatter.knee,
            "floor": scatter.floor,
        }
        cells |= {
            "problem": self._problems(),
            "flags": findings.flag_cells(self._doubts(cells), scatter.n.size),
        }
        names = ["theta"] * findings.has_theta(self.asked.model) + ["max_rate"] * in_full
        for terms, fit in self.fits.items() if self.asked.intervals else ():
            found = {name: fit.estimates[name] for name in names}
            if in_full:
                limits = self.limits if terms == self.fullest else fit.limits(self.allowances[terms], names)
                found = findings.with_limits(found, limits) | {"aicc": findings.statistics(fit)["aicc"]}
            cells |= {f"{name}_{VARIANTS[terms]}": value for name, value in found.items()}
        if self.asked.thetas and self.allowed:
            deviances = findings.deviances(
                self.full, self.allowed, self.asked.level, np.array(self.asked.thetas)
            )
            cells |= {f"deviance_{at}": row for at, row in enumerate(deviances)} | {
                "theta": self.full.values["theta"]
            }
        return pd.DataFrame(cells)

    def profile(self) -> pd.DataFrame | None:
        """Of θ, for a single curve."""
        if not (self.allowed and findings.has_theta(self.asked.model)) or self._problems()[0]:
            return None
        ends = [self.full.values["theta"][0], *self.limits["theta"][:, 0]]
        return findings.theta_profile(self.full, self.allowed, self.asked.level, ends)

    def _of_chosen(self, cells: Callable[[Solution], Values]) -> dict[str, Any]:
        each = [cells(self.fits[terms]) for terms in self.open_to]
        return {name: np.choose(self.chosen, [own[name] for own in each]) for name in each[0]}

    @np.errstate(invalid="ignore")
    def _is_rejected(self, terms: Terms, against: Terms) -> Any:
        dropped = [self.fits[against].names.index(term) for term in against if term not in terms]
        rise = self.allowances[against].rise[dropped].max(axis=0) * _CUTOFFS[len(dropped)] if dropped else 0
        return self.fits[terms].best.squares - self.fits[against].best.squares > rise

    def _problems(self) -> Any:
        evened, (low, high) = self.scatter.evened(self.expected, self.full.problem.sets), self.readings.ends
        noise = np.sqrt(
            self.full.best.squares / np.maximum(self.scatter.n - len(self.full.problem.scales), 1)
        )
        clear = evened.max(axis=0) - evened[0] > _CLEAR_RISE * noise / np.where(
            (low > 0) & (high > 2 * low), 2, 1
        )
        return np.select([~np.isfinite(noise), ~clear], ["undefined", "no_growth"], "")

    @np.errstate(all="ignore")
    def _doubts(self, cells: Values) -> dict[str, Any]:
        time, abundance, top = (
            self.readings.time,
            self.expected - cells["blank"],
            np.exp(self.full.problem.seen[1]),
        )
        rates = np.diff(np.log(abundance), axis=0) / np.diff(time, axis=0)
        rising = abundance.max(
            axis=0, where=time <= 0.8 * self.readings.span, initial=0
        ) < 0.8 * abundance.max(axis=0)
        raised = findings.doubts(self.full, cells, self.allowed) | {
            "no_plateau": ~(cells["plateau"] < 1.5 * top) | (rising & (cells["plateau_upper"] > 3 * top)),
            "rate_not_seen": cells["max_rate"] > 2 * rates.max(axis=0, where=np.isfinite(rates), initial=0),
            "few_readings": "lag" in self.asked.optional and "lag" not in self.fullest,
        }
        for term in TERMS:
            richer = tuple(own for own in TERMS if own in (*self.fullest, term))
            raised[f"{term}_ignored"] = richer in self.fits and self._is_rejected(self.fullest, richer)
        if "blank" not in self.fullest and ("blank",) in self.fits and self.allowed:
            # A sharp lag looks just like a blank. If readings start as raw optical densities do, a blank is likelier.
            other, low = self.fits["blank",], self.readings.ends[0]
            raw = (
                (self.asked.given["blank"] == 0)
                & (top < 5)
                & (low > 0.03)
                & (other.values["blank"] > low / 2)
            )
            gain = self.scatter.n * np.log(self.full.best.squares / other.best.squares)
            raised["blank_ignored"] |= cells["lag_fitted"] & (raw | (gain > 4 * self.allowed.inflation))
        return raised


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
