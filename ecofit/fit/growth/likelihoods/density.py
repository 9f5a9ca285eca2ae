"""A density response: units that start at different abundances, each seen once more after a while."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from ecofit.fit.growth.likelihoods.scatter import Scatter, pick
from ecofit.fit.growth.likelihoods.squares import Scale, Squares, accumulate, law_guesses
from ecofit.fit.growth.model.growth_model import GrowthModel, Values
from ecofit.load.census.records import Floats

_STEPS = 24


class DensityResponse(Squares):
    """``units`` has the columns start, end and duration, the model's inputs, and perhaps block.

    If the model fixes K at a ``reference`` density, the ``ratio`` of end to start there is fitted in its place.
    """

    def __init__(
        self, model: GrowthModel, units: pd.DataFrame, scatter: Scatter, reference: float | None
    ) -> None:
        start, end, self.duration = (units[[name]].to_numpy(float) for name in ("start", "end", "duration"))
        self.start, self.inputs = (
            np.log(start),
            {name: units[[name]].to_numpy(float) for name in model._inputs},
        )
        # Effects sum to zero, so that the law is that of the average block.
        codes, blocks = pd.factorize(units["block"]) if "block" in units else (np.zeros(1), [""])
        self.contrasts = {
            f"block_{block}": (1.0 * (codes == at) - (codes == len(blocks) - 1))[:, None]
            for at, block in enumerate(blocks[:-1])
        }
        change = (np.log(np.maximum(end, end[end > 0].min() / 2)) - self.start)[:, 0]
        offset = change.mean() if reference else 0.0
        inputs = {name: column[:, 0] for name, column in self.inputs.items()}
        guesses = law_guesses(model, self.start[:, 0], (change - offset) / self.duration[:, 0], inputs)
        if model._is_continuous:
            # A flow must be quicker than a map to get as far, since it slows on the way.
            speeds = {name: 3 if model._parameters[name].kind == "rate" else 1 for name in guesses}
            guesses = {name: np.vstack([guess, speeds[name] * guess]) for name, guess in guesses.items()}
        ratio = np.exp([offset])
        own = {"ratio": Scale(True, ratio) if reference else 1.0} | dict.fromkeys(
            self.contrasts, Scale(False, 0.5)
        )
        guesses |= {"ratio": ratio} | dict.fromkeys(self.contrasts, np.zeros(1))
        seen = self.start.min(axis=0), self.start.max(axis=0)
        super().__init__(model, scatter, seen, self.duration.mean(axis=0), own, guesses)

    def progress(self, residuals: Floats) -> Floats:
        return np.asarray((self.start - self.seen[0]) / (self.seen[1] - self.seen[0]))

    def expected(self, values: Values, sets: Any, library: Any = np) -> Any:
        model, start, duration = self.model, pick(self.start, sets), pick(self.duration, sets)
        inputs = {name: pick(column, sets) for name, column in self.inputs.items()}

        def step(known: Values, share: Any, state: Any) -> Any:
            return state + self.change(known, state, share * duration, inputs, library)

        if model._is_continuous and not model._is_theta_logistic:
            end = accumulate(step, start, [np.full(_STEPS, 1 / _STEPS)], values, library)[-1]
        else:
            end = step(values, 1.0, start)
        blocks = sum(values[name] * pick(contrast, sets) for name, contrast in self.contrasts.items())
        return values["ratio"] * library.exp(end + blocks)
