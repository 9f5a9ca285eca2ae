"""What a finished search says of a growth model, whatever was measured."""

from __future__ import annotations

import math
from collections.abc import Collection
from functools import cached_property
from typing import Any

import numpy as np

from ecofit.fit.growth.engines.maximum.climb import Points
from ecofit.fit.growth.engines.maximum.parameter_draws import draw_points
from ecofit.fit.growth.engines.maximum.peaks import Likelihood
from ecofit.fit.growth.engines.maximum.search import Search
from ecofit.fit.growth.flags import FAR_FROM_DATA
from ecofit.fit.growth.likelihoods.coordinates import values_at
from ecofit.fit.growth.likelihoods.regression import Regression, tangled_parameters
from ecofit.fit.growth.model import flow
from ecofit.fit.growth.model.dynamics import Dynamics
from ecofit.fit.growth.model.fates import equilibrium
from ecofit.fit.growth.model.growth_model import Values
from ecofit.load.census.records import Floats


class Solution:
    """``regression`` holds the model, and the states and inputs at which the data show it.

    ``limits`` has each estimated parameter's estimate and limits, and ``values`` every parameter's best value.
    """

    def __init__(
        self, likelihood: Likelihood, regression: Regression, level: float, nuisance: Collection[str] = ()
    ) -> None:
        self.model, self.regression, self.level = regression.model, regression, level
        self.search = Search(likelihood, level, nuisance)
        self.names = [axis.name for axis in self.search.axes]
        self.limits = self.search.intervals()
        self.values = self.model._fixed | {name: limits[0] for name, limits in self.limits.items()}
        self.n, self.loglik, self.cutoff = likelihood.n, self.search.height, self.search.cutoff
        self.centre = float(regression.states[0].mean())

    @cached_property
    def draws(self) -> Points:
        return draw_points(self.search)

    def profile(self, name: str, more: tuple[float, ...] = ()) -> tuple[Floats, Floats]:
        """Values of a parameter, ``more`` among them, and the highest log-likelihood at each."""
        values, heights = self.search.profile(self.names.index(name), more)
        return values, heights + self.loglik - self.search.height

    @np.errstate(all="ignore")
    def band(self, x: Floats, inputs: Values, over: float | None = None) -> tuple[Floats, Floats, Floats]:
        """Growth at each ln N; and limits that span the curves inside the intervals, and most of those drawn.

        A flow's growth is a rate, or else the expected change ``over`` so long.
        """
        search, tail = self.search, (1 - self.level) / 2
        points = Points.joined(search.best, search.peaks, self.draws)
        values = values_at(search.axes, points.position)
        if over and self.model._is_continuous:
            growth = flow.moments(self.model, values, x, inputs, over)[0]
        else:
            growth = self.model._growth(values, [x] * (self.model._lags + 1), inputs)
        growth = np.broadcast_to(growth, (len(points.height), x.size))
        drawn = np.sort(growth[-len(self.draws.height) :], axis=0)
        cut = int(tail * len(drawn))
        spanned = np.vstack([growth[:1], growth[points.height >= search.cutoff], drawn[[cut, -1 - cut]]])
        return growth[0], np.fmin.reduce(spanned), np.fmax.reduce(spanned)

    def _values_of(self, points: Points) -> dict[str, Floats]:
        """Each parameter, with one value a point."""
        return {name: column[:, 0] for name, column in values_at(self.search.axes, points.position).items()}

    def doubts(self) -> dict[str, Any]:
        """Flags for the search and the law, by code. A list names the parameters concerned."""
        search, size = self.search, len(self.model._free)
        powers = [at for at in range(size) if self.model._parameters[self.names[at]].kind == "power"]
        theta = [at for at in powers if self.names[at] == "theta"]
        # K has flags of its own, and a rate near 0 is an ordinary finding.
        plain = [at for at in range(size) if self.names[at] not in ("alpha", "K") or not self.model._is_named]
        plain = [at for at in plain if search.traced[at]]
        at_edge = (
            (search.best.position <= search.edges[0] + 1e-3)
            | (search.best.position >= search.edges[1] - 1e-3)
        )[0]
        tangled = tangled_parameters(self.regression, search.axes[:size], search.best.position[0])
        endless = [
            at
            for at in plain
            if np.isinf(self.limits[self.names[at]]).any() and self.names[at] not in tangled
        ]
        return {
            "not_converged": not search.best.converged[0],
            "theta_at_bound": at_edge[theta].any(),
            "at_bound": [self.names[at] for at in plain if at_edge[at] and at not in theta],
            "open_interval": [self.names[at] for at in endless] or search.open_ends[:, powers].any(),
            "split_interval": any(search.dips(at) for at in theta),
            "not_identifiable": tangled * (not at_edge[:size].any()),
        }

    def doubts_of_equilibrium(self) -> dict[str, Any]:
        """Overshooting needs evidence: a short series often fits best with a steep curve that it hardly fixes."""
        model, search = self.model, self.search
        if not model._is_density_dependent:
            return {}
        fitting = Points.joined(search.best, search.peaks.take(search.peaks.height >= search.cutoff))
        values = model._fixed | self._values_of(fitting)
        inputs = {name: column.mean() for name, column in self.regression.inputs.items()}
        if model._is_named:
            levels = np.log(np.ravel(values["K"]))
        else:
            levels = np.ravel(equilibrium(Dynamics(model, values, self.centre), inputs))
        if math.isnan(levels[0]):
            return {"no_equilibrium": True}
        slopes = np.broadcast_arrays(
            levels, *model._derivatives(values, [levels] * (model._lags + 1), inputs)[1]
        )
        return {
            "extrapolated_K": is_far(levels[0], self.regression.states[0]),
            "overcompensation": not model._is_continuous and all(map(_is_unstable, np.transpose(slopes[1:]))),
        }


def _is_unstable(slopes: Floats) -> bool:
    """Whether a map with these slopes, at each lag, moves away from its equilibrium."""
    return bool(np.abs(np.roots(np.nan_to_num([1, -1 - slopes[0], *-slopes[1:]]))).max() > 1 + 1e-9)


def is_far(level: Any, states: Floats) -> Any:
    """Whether an ln N lies far beyond all those seen."""
    return np.maximum(states.min() - level, level - states.max()) > math.log(FAR_FROM_DATA)
