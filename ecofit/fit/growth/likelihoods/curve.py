"""A culture's growth curve: one path from an inoculum, after a lag, read on top of a blank."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ecofit.errors import InputError
from ecofit.fit.growth.likelihoods.scatter import Scatter, pick
from ecofit.fit.growth.likelihoods.squares import Scale, Squares, accumulate
from ecofit.fit.growth.model.growth_model import GrowthModel, Values
from ecofit.load.census.records import Floats, Ints

# A law with no closed form crosses a curve in at least so many steps; a map, in at most the second.
_STEPS, _MOST_STEPS = 48, 5000
# θ times the range of ln N: a curve that bends from the start, evenly, late, and only at a sharp corner.
_SHAPES = np.array([-4, 0.2, 3, 14])[:, None]


class Readings(NamedTuple):
    """Curves side by side as (reading, curve), each replicate after the last. Those not ``used`` fill the rest.

    ``time`` runs from each curve's first reading. ``smooth`` is the readings without their spikes.
    """

    time: Floats
    value: Floats
    smooth: Floats
    used: Any
    replicate: Ints

    def take(self, sets: Any) -> Readings:
        return Readings(*(pick(part, sets) for part in self))

    @property
    def span(self) -> Floats:
        return np.asarray(self.time.max(axis=0, where=self.used, initial=0))

    @property
    def ends(self) -> tuple[Floats, Floats]:
        """The lowest and highest of the smooth readings."""
        return (
            self.smooth.min(axis=0, where=self.used, initial=np.inf),
            self.smooth.max(axis=0, where=self.used, initial=-np.inf),
        )


class Curve(Squares):
    """``terms`` has ``lag`` and ``blank``: None to fit one, or else its value.

    Any law but the θ-logistic needs ``guesses``.
    """

    def __init__(
        self,
        model: GrowthModel,
        readings: Readings,
        scatter: Scatter,
        terms: Mapping[str, Any],
        guesses: Values | None = None,
    ) -> None:
        self.readings, span, (low, high) = readings, readings.span, readings.ends
        self.has_lag = terms["lag"] is None or bool(np.any(terms["lag"]))
        gaps = np.diff(readings.time, axis=0, prepend=np.inf)
        follows = readings.used & (np.diff(readings.replicate, axis=0, prepend=-1) == 0) & (gaps > 0)
        usual = np.sort(np.where(follows, gaps, np.inf), axis=0)[
            follows.sum(axis=0) // 2, np.arange(span.size)
        ]
        self.lapse, self.replicate = np.where(follows, gaps / usual, np.inf), readings.replicate
        self.step = np.ones(span.size) if model._is_continuous else usual

        blank = low - 0.1 * np.abs(low) if terms["blank"] is None else terms["blank"]
        top = np.maximum(high - blank, 1e-3 * (high - low))
        bottom = np.where(low > blank, low - blank, 3e-3 * top)
        seen = np.log(bottom), np.log(top)
        least_blank = np.where(low > 0, 0, low - (high - low))
        own = {
            "N0": Scale(True, bottom, spread=3),
            "lag": Scale(False, span / 8, 0, span) if terms["lag"] is None else terms["lag"],
            "blank": Scale(False, np.abs(low) + top / 100, least_blank, high, 1)
            if terms["blank"] is None
            else terms["blank"],
        }
        guesses = guesses or self._guesses(model, seen, blank, terms["lag"])
        super().__init__(model, scatter, seen, span / self.step / 8, own, guesses)
        self.derived = {
            "max_rate": Scale(True, 8 / span),
            "plateau": Scale(True, top),
            "area": Scale(True, top * span),
        }
        # With θ fixed above 0, or under these laws, the rate has a limit when the population is rare.
        self.rate_when_rare = model.law in ("beverton-holt", "hassell") or model._fixed.get("theta", 0) > 0
        has_blank = terms["blank"] is None or np.any(terms["blank"])
        self.in_logs = scatter.shared == "lognormal" and model._is_theta_logistic and not has_blank

    def expected(self, values: Values, sets: Any, library: Any = np) -> Any:
        return library.exp(self._log_path(values, sets, library)) + values["blank"]

    def residuals(self, position: Floats, sets: Any) -> Floats:
        if not self.in_logs:
            return super().residuals(position, sets)
        # Not to leave logs and come back saves a third of the time.
        return self.scatter.from_target(self._log_path(self.values(position, sets), sets, np), sets)

    def _log_path(self, values: Values, sets: Any, library: Any) -> Any:
        start = library.log(values["N0"])
        if self.model._is_theta_logistic and self.model._is_continuous:
            elapsed = self._grown_for(values, pick(self.readings.time, sets), sets, library)
            return start + self.change(values, start, elapsed, {}, library)

        def step(known: Values, duration: Any, state: Any) -> Any:
            return state + self.change(known, state, duration, {}, library)

        nodes, places = (pick(part, sets) for part in self._grid)
        elapsed = self._grown_for(values, nodes, sets, library) / self.step[sets]
        path = accumulate(step, start, [elapsed[1:] - elapsed[:-1]], values, library)
        return np.take_along_axis(path, places, axis=0) if library is np else path[places]

    def derive(self, values: Values, sets: Any, expected: Floats) -> dict[str, Any]:
        rate = self._rates(values, sets)[1].max(axis=0) / self.step[sets]
        area = ((expected - values["blank"]) * pick(self._widths, sets)).sum(axis=0)
        return {"max_rate": rate, "plateau": np.exp(self.equilibrium(values, sets)), "area": area}

    @np.errstate(all="ignore")
    def fastest_at(self, values: Values) -> Floats:
        """Each curve's density at its ``max_rate``."""
        states, rates = self._rates(values, self.sets)
        return np.asarray(np.exp(states[rates.argmax(axis=0), self.sets]) * (not self.rate_when_rare))

    def _rates(self, values: Values, sets: Any) -> tuple[Floats, Floats]:
        """The ln N at which growth may be fastest, and growth in a step at each."""
        start = np.log(values["N0"])
        states = np.array([start - 100 * self.rate_when_rare])
        if not self.model._is_theta_logistic:
            states = np.concatenate([states, np.linspace(start, self.seen[1][sets] + 0 * start, 40)])
        return states, self.model._growth(values, [states], {}) + 0 * states

    def _grown_for(self, values: Values, time: Any, sets: Any, library: Any) -> Any:
        """Baranyi's lag is a clock that starts slowly, and in the end runs ``lag`` behind."""
        if not self.has_lag:
            return time
        rate = (
            abs(self.model._growth(values, [library.log(values["N0"])], {}, library)) / self.step[sets]
            + 1e-200
        )
        ahead = rate * (time - values["lag"])
        capped = library.minimum(ahead, 30)
        return (library.log1p(library.exp(capped) * -library.expm1(-rate * time)) + (ahead - capped)) / rate

    @cached_property
    def _grid(self) -> tuple[Floats, Ints]:
        """The times that a law is stepped through, and each reading's place among them."""
        grids, places = [], []
        for time, step in zip(self.readings.time.T, self.step, strict=True):
            if self.model._is_continuous:
                known = np.unique(time)
                nodes = np.append(0, np.cumsum(np.ceil(np.diff(known) / known[-1] * _STEPS - 1e-9)))
                grids.append(np.interp(np.arange(nodes[-1] + 1), nodes, known))
                places.append(nodes[known.searchsorted(time)])
                continue
            places.append(np.rint(time / step))
            if np.abs(time / step - places[-1]).max() > 0.1 or places[-1].max() > _MOST_STEPS:
                raise InputError(
                    "A map needs readings that are whole steps apart. For readings at any times give "
                    'GrowthModel(dynamics="continuous"), or --dynamics continuous.'
                )
            grids.append(step * np.arange(places[-1].max() + 1))
        most = max(map(len, grids))
        padded = [np.pad(grid, (0, most - len(grid)), "edge") for grid in grids]
        return np.column_stack(padded), np.column_stack(places).astype(np.int64)

    @cached_property
    def _widths(self) -> Floats:
        """Each reading's share of the time, by the trapezium rule."""
        order = np.argsort(self.readings.time, axis=0)
        time = np.pad(np.take_along_axis(self.readings.time, order, axis=0), ((1, 1), (0, 0)), "edge")
        return np.take_along_axis((time[2:] - time[:-2]) / 2, np.argsort(order, axis=0), axis=0)

    def _guesses(
        self, model: GrowthModel, seen: tuple[Floats, Floats], blank: Any, lag: Any
    ) -> dict[str, Any]:
        """θ-logistic curves that pass three quarters of the range of ln N when the readings do."""
        readings, width = self.readings, np.maximum(seen[1] - seen[0], 0.05)
        state = np.log(np.maximum(readings.smooth - blank, np.exp(seen[0])))
        below = readings.used & (state < seen[1] - width / 4)
        passed = readings.span * (below.sum(axis=0) / readings.used.sum(axis=0))
        passed = np.clip(passed, readings.time.max(axis=0, where=below, initial=0) / 2, readings.span)
        passed = np.maximum(passed, readings.span / 100)
        theta = model._fixed.get("theta", np.clip(_SHAPES / width, -10, 20)) + 1e-6 + 0 * _SHAPES
        # Fixing θ leaves the starts to differ in how far off K is.
        beyond = width * (np.array([[0], [0.1], [0.5], [3]]) if "theta" in model._fixed else 0.02)
        if lag is None:
            lag = passed * np.array([[0.5], [0.3], [0.4], [0.1]])
        fading = np.log(np.expm1(theta * (width + beyond)) / np.expm1(theta * (width / 4 + beyond)))
        alpha = fading * self.step / np.maximum(passed - lag, passed / 10)
        start = {"theta": theta, "alpha": alpha, "K": np.exp(seen[1] + beyond), "N0": np.exp(seen[0])}
        return start | {"lag": lag, "blank": blank}
