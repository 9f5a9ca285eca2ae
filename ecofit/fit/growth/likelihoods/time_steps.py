"""What counts with error show: a series laid out on every time step, gaps included."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ecofit.core.checks import check_choice
from ecofit.core.text import counted
from ecofit.errors import InputError
from ecofit.fit.growth.likelihoods.transitions import ModelTransitions, refuse_constant_covariates
from ecofit.fit.growth.model import flow
from ecofit.fit.growth.model.growth_model import GrowthModel, Values
from ecofit.fit.growth.model.inputs import changing_times, inputs_at, removals_at
from ecofit.load.census.records import Census, Floats

# Each kind of counting error, and the parameter that says how large it is.
OBSERVATIONS = {"lognormal": ("tau",), "poisson": (), "negative-binomial": ("dispersion",)}
STARTS = ("auto", "stationary", "diffuse")
MOST_STEPS = 20_000

# In SDs of the later half of the log counts, and in SDs of a settled population.
_FAR_FROM_LATER, _FAR_FROM_SETTLED = 4.5, 3.0


class Counting(NamedTuple):
    """How counts are made. ``history`` is the longest lag among models to be compared on the same counts."""

    observation: str = "lognormal"
    start: str = "auto"
    history: int = 0

    @property
    def keeps_zeros(self) -> bool:
        return self.observation != "lognormal"

    def noise(self, *, has_errors: bool) -> tuple[str, ...]:
        """The names of the noise's parameters."""
        return ("sigma", *OBSERVATIONS[self.observation] * (not has_errors))

    def describe(self, *, has_errors: bool) -> str:
        if has_errors:
            return "lognormal counting error of the sizes given"
        return f"{self.observation.replace('poisson', 'Poisson')} counting error"


class Steps(NamedTuple):
    """One entry for every time step, from the first count used to the last census.

    ``count`` is NaN where there was none. ``known_variance`` is that of a log count, from its standard error.
    ``guess`` is a rough path of ln N with no gaps, and ``scale`` the size of a typical change in it. ``inputs``
    and ``removals`` have an entry for each step that the model takes: from ``time[lags:-1]``. ``n`` counts the
    counts, less the first states of a diffuse ``start``, which is never ``"auto"`` here.

    In continuous time the usual ``interval`` is crossed in several steps, each of its own ``duration``; see ``flow``.
    The first of them has none, and is all noise. Only the times that are ``shown`` are real states. A step that is
    ``skipped`` says nothing: the series starts afresh after it. For a map every duration is 1.
    """

    time: Floats
    count: Floats  # type: ignore[assignment]
    known_variance: Floats
    guess: Floats
    inputs: dict[str, Floats]
    removals: Floats
    scale: float
    n: int
    start: str
    left_out: int
    interval: float
    duration: Floats
    shown: Any
    skipped: Any

    @property
    def starts_far(self) -> bool:
        """Whether the first count plainly did not come from a settled population."""
        later = self.guess[self.shown][self.shown.sum() // 2 :]
        return bool(abs(self.guess[0] - later.mean()) > _FAR_FROM_LATER * max(later.std(), self.scale / 2))

    def noise_weights(self, model: GrowthModel, values: Values, library: Any = np) -> Any:
        """Each step's variance over σ²."""
        if not model._is_continuous:
            return 1.0
        inputs = {name: column.mean() for name, column in self.inputs.items()}
        rate = flow.return_rate(model, values, float(self.guess.mean()), inputs, library)
        return sum(
            flow.half_noise(rate, each, library) for each in (self.duration, np.append(self.duration[1:], 0))
        )


def check_counting(
    model: GrowthModel, observation_error: bool, observation: str, start: str, *, has_errors: bool
) -> Counting | None:
    """The options for counting error, or None for exact counts."""
    if observation_error not in (True, False):
        raise InputError("observation_error is True or False. Give known errors as standard_error.")
    check_choice("start", start, STARTS)
    if not observation_error:
        if observation != "lognormal" or has_errors or start == "diffuse":
            raise InputError(
                "observation, standard_error and start belong to the state-space model. Add "
                "observation_error=True (--observation-error), or leave them out."
            )
        return None
    if check_choice("observation", observation, OBSERVATIONS) != "lognormal" and has_errors:
        raise InputError(
            f"Standard errors go with lognormal counting error; a {observation} count sets its own. Leave "
            "out standard_error or observation."
        )
    if start == "stationary" and not can_settle(model) and model.law != "exponential":
        raise InputError(
            "A stationary start needs one fixed equilibrium, which a model with covariates, removals, a delay or an "
            'Allee effect lacks. Leave out start, or give "diffuse".'
        )
    return Counting(observation, start if can_settle(model) else "diffuse")


def can_settle(model: GrowthModel) -> bool:
    return model._law.settles and not (model._inputs or model.removals or model._lags)


def describe_start(start: str, *, chosen: bool) -> str:
    """A sentence. ``chosen`` is whether the counts decided it."""
    if start == "auto":
        return "Each series' start is stationary if its counts look settled, and otherwise diffuse."
    why = "look settled from the first" if start == "stationary" else "do not look settled from the first"
    return f"The start is {start}{f', chosen because the counts {why}' * chosen}."


def model_steps(model: GrowthModel, census: Census, counting: Counting) -> Steps:
    return _laid_out(model, census, counting._replace(start=chosen_start(model, census, counting)))


def chosen_start(model: GrowthModel, census: Census, counting: Counting) -> str:
    _refuse_unusable(model, census, counting)
    if counting.start != "auto":
        return counting.start
    settled = _looks_settled(_laid_out(model, census, counting._replace(start="stationary")))
    return "stationary" if settled else "diffuse"


def exact_steps(model: GrowthModel, census: Census, transitions: ModelTransitions, each: int = 0) -> Steps:
    """Exact counts in continuous time, where the states between them are unknown as they are with counting error.

    The usual interval has ``each`` steps: by default more where the counts forget their past quickly.
    """
    used = np.isin(np.arange(census.time.size), [transitions.start, transitions.start + 1])
    breaks = census.time[np.setdiff1d(np.flatnonzero(used)[:-1], transitions.start)]
    before = transitions.states[0] - transitions.states[0].mean()
    kept = 1 + before @ transitions.growth / (before @ before + 1e-300)
    each = each or max(math.ceil(-5 * math.log(max(kept, 0.21))), flow.SUBSTEPS)
    return _steps(model, census, used, Counting(start="diffuse"), breaks, each)._replace(
        n=transitions.start.size
    )


def _laid_out(model: GrowthModel, census: Census, counting: Counting) -> Steps:
    abundance = census.abundance
    steps = np.arange(abundance.size) if model._is_continuous else census._positions()
    usable = (abundance > 0) | counting.keeps_zeros
    used = usable.copy()
    if counting.start == "diffuse":
        # Under a flat prior, a first state with no count or a count of zero has no likelihood.
        lags, positive = max(model._lags, counting.history), steps[abundance > 0]
        unbroken = positive[np.isin(positive[:, None] + np.arange(lags + 1), positive).all(axis=1)]
        used &= steps >= (unbroken[0] + lags - model._lags if unbroken.size else np.inf)
    flat = (model._lags + 1) * (counting.start == "diffuse")
    _refuse_too_little(model, abundance[used], flat, counting, has_errors=census.standard_error is not None)
    return _steps(model, census, used, counting)._replace(
        n=int(used.sum()) - flat, left_out=int(usable.sum() - used.sum())
    )


def _steps(
    model: GrowthModel,
    census: Census,
    used: Any,
    counting: Counting,
    breaks: Any = None,
    each: int = flow.SUBSTEPS,
) -> Steps:
    """The interval from each of the times in ``breaks`` to the next count used is skipped. With them, even if
    there are none, the steps end at the last count used."""
    counts, times = census.abundance[used], census.time[used]
    if model._is_continuous:
        knots, interval = changing_times(model, census), census._usual_interval()
        knots = knots[(times[0] <= knots) & (knots <= (times[-1] if breaks is not None else census.time[-1]))]
        breaks = () if breaks is None else breaks
        knots = knots[np.isin(knots, times) | ~np.isin(times[times.searchsorted(knots) - 1], breaks)]
        skipped = np.isin(knots[:-1], breaks)
        parts = np.where(skipped, 0, flow.substeps(np.diff(knots), interval, each))
        places = np.append(0, np.cumsum(parts + 1))
        at, length = places[knots.searchsorted(times)], places[-1]
    else:
        places = census._positions() - census._positions()[used][0]
        knots, interval, at, length = census.time, 1.0, places[used], places[-1]
    if length >= MOST_STEPS:
        raise InputError(
            f"It spans {length:,} time steps, and the state-space model follows at most {MOST_STEPS:,}. "
            "Give a longer step, or fit part of the record."
        )
    every = np.arange(length + 1)
    time, count, known = np.interp(every, places, knots), np.full(every.size, np.nan), np.zeros(every.size)
    count[at] = np.rint(counts) if counting.keeps_zeros else counts
    if census.standard_error is not None:
        known[at] = np.log1p((census.standard_error[used] / counts) ** 2)
    if model._is_continuous:
        # Each step belongs to an interval, whose covariates it takes; the last has its removals.
        owner, shown = np.repeat(np.arange(parts.size), parts + 1), np.isin(every, places)
        duration = (np.diff(knots) / np.maximum(parts, 1))[owner] * ~shown[:-1]
        begun, skipped = (
            knots[np.where(skipped, skipped.argmin(), np.arange(parts.size))][owner],
            skipped[owner],
        )
        elapsed = np.diff(times) / interval
    else:
        begun, shown, elapsed = time[model._lags : -1], every >= 0, np.diff(at)
        duration, skipped = np.ones(begun.size), np.zeros(begun.size, dtype=bool)
    rough, inputs = np.log(np.where(counts > 0, counts, 0.5)), inputs_at(model, census, begun)
    changes = np.diff(rough) / np.sqrt(elapsed)
    refuse_constant_covariates(model, inputs)
    return Steps(
        time=time,
        count=count,
        known_variance=known,
        guess=np.interp(every, at, rough),
        inputs=inputs,
        removals=removals_at(model, census, begun) * (shown[model._lags + 1 :] & ~skipped),
        scale=float(max(changes.std(), 0.05 * np.abs(changes).mean())),
        n=counts.size,
        start=counting.start,
        left_out=0,
        interval=interval,
        duration=duration,
        shown=shown,
        skipped=skipped,
    )


def _looks_settled(steps: Steps) -> bool:
    """Whether the counts return towards a level, and the first is as near to it as their noise allows.

    The answer is the same for every law, so that their likelihoods can be compared.
    """
    before, change = steps.guess[steps.shown][:-1] - steps.guess[0], np.diff(steps.guess[steps.shown])
    if steps.starts_far or not np.ptp(before):
        return False
    slope, intercept = np.polyfit(before, change, 1)
    if not -2 < slope < 0:
        return False
    spread = (change - intercept - slope * before).std() / math.sqrt(-slope * (2 + slope))
    return bool(abs(intercept / slope) < _FAR_FROM_SETTLED * spread)


def _refuse_unusable(model: GrowthModel, census: Census, counting: Counting) -> None:
    abundance, gap = census.abundance, census.gap
    if not model._is_continuous and (np.abs(gap - np.rint(gap)) > 1e-9).any():
        raise InputError(
            "Its censuses are not whole time steps apart. Give a shorter step, or use continuous dynamics."
        )
    fractional = np.flatnonzero(np.abs(abundance - np.rint(abundance)) > 1e-6)
    if fractional.size and counting.keeps_zeros:
        raise InputError(
            f"The count at time {census.time[fractional[0]]:g} is {abundance[fractional[0]]:g}, but Poisson and "
            "negative-binomial counts are whole numbers. Give the raw counts, or use lognormal counting error."
        )


def _refuse_too_little(
    model: GrowthModel, counts: Floats, flat: int, counting: Counting, *, has_errors: bool
) -> None:
    least = len(model._free) + len(counting.noise(has_errors=has_errors)) + 1 + flat
    if counts.size < least:
        remedy = "Fix θ by choosing a model" if "theta" in model._free else "Give a longer series"
        raise InputError(
            f"It has {counted(counts.size, 'count' if counting.keeps_zeros else 'positive count')}"
            f"{' from its first unbroken run' * (flat > 1)}, and this state-space model needs at least {least}. "
            f"{remedy}, or leave out observation error."
        )
    if np.ptp(counts) <= 1e-12 * counts.max():
        raise InputError("Every count is the same, so there is no change to explain. Check the column.")
    if "theta" in model._free and np.unique(counts).size < 3:
        raise InputError("A free θ needs at least 3 different counts. Fix θ by choosing a model.")
