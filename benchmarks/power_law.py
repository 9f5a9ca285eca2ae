"""10,000 grouped regressions: fit_power_law_many on one core, against a loop of statsmodels fits."""

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import OLS
from timing import best_time, print_ratio

import ecofit

GROUPS = 10_000
COLUMNS = ["exponent", "exponent_lower", "exponent_upper", "log10_intercept", "r_squared", "loglik"]


def simulate() -> pd.DataFrame:
    rng = np.random.default_rng(1)
    group = rng.permutation(np.repeat(np.arange(GROUPS), rng.integers(10, 51, GROUPS)))
    biomass = 10 ** rng.normal(2, 0.7, len(group))
    production = biomass**0.75 * 10 ** rng.normal(0, 0.2, len(group))
    return pd.DataFrame({"group": group, "biomass": biomass, "production": production})


def with_ecofit(rows: pd.DataFrame, robust: bool) -> np.ndarray:
    fits = ecofit.fit_power_law_many(
        rows, x="biomass", y="production", by="group", robust=robust, workers=1, progress=False
    )
    return fits.table.sort_values("series")[COLUMNS].to_numpy()


def with_statsmodels(rows: pd.DataFrame, robust: bool) -> np.ndarray:
    """The quickest such loop: plain arrays, no formulas, and none of ecofit's tests or checks."""
    design = np.column_stack([np.ones(len(rows)), np.log10(rows["biomass"])])
    response, found = np.log10(rows["production"].to_numpy()), []
    for own in rows.groupby("group").indices.values():
        fit = OLS(response[own], design[own]).fit(cov_type="HC3" if robust else "nonrobust", use_t=True)
        found.append([fit.params[1], *fit.conf_int()[1], fit.params[0], fit.rsquared, fit.llf])
    return np.array(found)


def race(rows: pd.DataFrame, robust: bool) -> None:
    theirs: list[np.ndarray] = []
    peer = best_time(lambda: theirs.append(with_statsmodels(rows, robust)), repeats=2)
    ours = best_time(lambda: with_ecofit(rows, robust), repeats=5)
    np.testing.assert_allclose(with_ecofit(rows, robust), theirs[0], rtol=1e-9, atol=1e-9)
    print_ratio(f"{GROUPS:,} regressions{', HC3' * robust}, the same numbers to 1e-9", ours, peer, target=20)


if __name__ == "__main__":
    table = simulate()
    race(table, robust=False)
    race(table, robust=True)
