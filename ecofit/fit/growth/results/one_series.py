"""What the maximum-likelihood fits of one series share, with counting error and without."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecofit.core.flags import join_flags
from ecofit.core.text import fixed, level_text
from ecofit.fit.growth.likelihoods.time_steps import Counting
from ecofit.fit.growth.model.inputs import usual_inputs
from ecofit.fit.growth.results.model_and_rows import HoldsModel, census_cells, curve_abundances, limit_cells
from ecofit.load.census.records import Census
from ecofit.results import flat_parameters

if TYPE_CHECKING:
    from ecofit.fit.growth.results.comparison import GrowthComparison


class MaximumFit(HoldsModel):
    """For a ``Fit`` with ``census``, ``loglik``, ``aicc`` and ``history``, and a ``_solution``."""

    def _profile(self, solution: Any, parameter: str) -> pd.DataFrame:
        whole_range = np.sinh(np.linspace(-4.2, 4.2, 21)) if parameter == "theta" else ()
        values, loglik = solution.profile(parameter, whole_range)
        table = pd.DataFrame(
            {parameter: values, "loglik": loglik, "within": loglik >= solution.cutoff - 1e-6}
        )
        return table.sort_values(parameter, ignore_index=True)

    def _curve(self: Any, abundance: ArrayLike | None = None, over: float | None = None) -> pd.DataFrame:
        values = curve_abundances(abundance, self._abundances)
        growth, lower, upper = self._solution.band(
            np.log(values), usual_inputs(self._model, self.census), over
        )
        return pd.DataFrame({"abundance": values, "growth": growth, "lower": lower, "upper": upper})

    def _curve_as_seen(self: Any) -> pd.DataFrame:
        """Expected growth from one census to the next, which can be drawn among the counts' own."""
        return self._curve(over=self.census.step)

    def _compared(self: Any, counting: Counting | None) -> GrowthComparison:
        from ecofit.fit.growth.results.comparison import compare_census, rivals_of

        return compare_census(rivals_of(self._model, counting), self.census, self.level, counting, known=self)

    def _cutoff(self: Any) -> float:
        """The log-likelihood at the limits of the intervals."""
        return float(self._solution.cutoff)

    def _allows(self: Any, theta: float) -> bool:
        """Whether θ fits well enough, which one in the gap of a split interval does not."""
        values, loglik = self._solution.profile("theta", (theta,))
        return bool(loglik[np.abs(values - theta).argmin()] >= self._cutoff())

    def _statistics(self: Any) -> str:
        """From the value of the log-likelihood on."""
        aicc = "undefined" if np.isnan(self.aicc) else fixed(self.aicc, 3)
        return (
            f"{fixed(self.loglik, 3)}; AICc {aicc}. Rates are per {self._rate_unit}, in natural logs. Limits are "
            f"{level_text(self.level)} profile intervals."
        )


def fit_row(
    census: Census, names: Sequence[str], fit: Any, reason: str, derived: Any = (), more: Sequence[str] = ()
) -> dict[str, Any]:
    """A series' cells in a batch's table, but for its labels. One that failed has no ``fit``.

    ``derived`` cells follow the parameters, and the fields in ``more`` follow AICc.
    """
    return {
        "n": fit.n if fit else 0,
        "status": "ok" if fit else "failed",
        **(flat_parameters(fit.params) if fit else limit_cells(dict.fromkeys(names, (np.nan,) * 3))),
        **dict(derived),
        **{name: getattr(fit, name, np.nan) for name in ("loglik", "aicc")},
        **{name: getattr(fit, name, "") for name in more},
        "flags": join_flags(fit.flags) if fit else "",
        "reason": reason,
        **census_cells(census),
    }
