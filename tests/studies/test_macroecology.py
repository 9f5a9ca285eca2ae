import math

import numpy as np
import pandas as pd
import pytest

import ecofit
from ecofit.studies.macroecology.findings import by_verdict
from ecofit.studies.macroecology.sensitivity import skew_from_sampling
from ecofit.studies.macroecology.sources import greatest_growth_rate, sites_of_one_species


def test_growth_rate_solves_the_life_table():
    r = greatest_growth_rate(litter=6, litters_a_year=2, first_birth=0.5, longevity=3)
    assert sum(3 * math.exp(-r * age) for age in (0.5, 1, 1.5, 2, 2.5, 3)) == pytest.approx(1)
    # Cole's paradox: a perennial with one daughter a year doubles yearly.
    assert greatest_growth_rate(2, 1, 1, 500) == pytest.approx(math.log(2))
    assert all(
        math.isnan(greatest_growth_rate(*traits))
        for traits in [(1, 1, 2, 2.5), (4, 1, 3, 2), (math.nan, 1, 1, 9)]
    )


def test_scaled_series_give_the_slope_within_species():
    rng, series = np.random.default_rng(1), []
    for taxon, unit in enumerate([1, 1e3, 1e6]):
        for site, mean in enumerate(np.geomspace(30, 3000, 8)):
            abundance = unit * rng.gamma(mean**0.5, mean**0.5, 300)
            series.append(
                pd.DataFrame(
                    {"series": 10 * taxon + site, "taxon": taxon, "time": range(300), "abundance": abundance}
                )
            )
    table = sites_of_one_species(pd.concat(series).assign(source=1, flags=""), 1)
    assert ecofit.fit_taylor(table, simulations=0).params.loc["exponent", "estimate"] == pytest.approx(
        1.5, abs=0.04
    )


def test_sampling_skews_a_lognormal_both_ways():
    skew = skew_from_sampling(1).query("model == 'sublinear'")["skewness"]
    assert skew.iloc[0] > 0.5
    assert skew.min() < -0.04
    assert abs(skew.iloc[-1]) < 0.03


def test_verdicts_in_words():
    rows = pd.DataFrame({"data": ["a", "b", "c"], "verdict": ["tie", "favours logistic", "tie"]})
    assert by_verdict(rows) == "favours logistic (b); tie (a and c)"
    assert by_verdict(rows.assign(verdict="tie")) == "tie (all 3 sets)"
