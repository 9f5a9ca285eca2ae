import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.meta_analysis import combine_effects

from ecofit.studies.base import Settings
from ecofit.studies.production import attenuation, sets, slopes
from ecofit.studies.production.pooling import pool_slopes


@pytest.mark.parametrize(
    ("limits", "expected"),
    [
        ((0.3, 0.6), slopes.SHALLOWER),
        ((0.5, 0.7), slopes.FITS),
        ((0.74, 0.9), slopes.FITS),
        ((0.8, 0.9), slopes.STEEPER),
        ((0.8, 1.1), slopes.PROPORTIONAL),
        ((1.1, 1.3), slopes.SUPERLINEAR),
        ((0.7, 1.1), slopes.UNDECIDED),
    ],
)
def test_verdicts(limits, expected):
    assert slopes.verdict(*limits) == expected


def test_pooling_matches_statsmodels():
    values, errors = pd.Series([0.8, 0.4, 0.9, 0.7, 0.65]), pd.Series([0.02, 0.05, 0.1, 0.12, 0.2])
    peer = combine_effects(values.to_numpy(), errors.to_numpy() ** 2, method_re="pm", use_t=True)
    ours = pool_slopes(values, errors)
    assert (ours["exponent"], ours["sd"] ** 2) == pytest.approx((peer.mean_effect_re, peer.tau2), rel=1e-4)
    assert (ours["exponent_lower"], ours["exponent_upper"]) == pytest.approx(peer.conf_int()[3], rel=1e-4)
    assert ours["p_common"] == pytest.approx(peer.test_homogeneity().pvalue)


def test_pooled_intervals_cover_the_mean_and_the_spread():
    rng, errors = np.random.default_rng(1), pd.Series([0.02, 0.05, 0.1, 0.12])
    found = pd.DataFrame(
        pool_slopes(pd.Series(rng.normal(0.75, np.hypot(0.2, errors))), errors) for _ in range(400)
    )
    for name, truth in (("exponent", 0.75), ("sd", 0.2)):
        covered = (found[f"{name}_lower"] < truth) & (truth < found[f"{name}_upper"])
        assert covered.mean() == pytest.approx(0.95, abs=0.035)


def test_simulated_error_flattens_the_slope_as_the_formula_says():
    table = attenuation.simulated_slopes(0.4, 500, Settings(progress=False))
    np.testing.assert_allclose(table["mean_slope"], table["expected_slope"], atol=0.01)
    assert table["called_sublinear"].iloc[0] < 0.05 < 0.9 < table["called_sublinear"].iloc[-1]


def test_no_row_counts_twice_and_field_sets_hold_no_modelled_values(data_dir):
    production_sets = sets.production_sets(sets.load_tables(data_dir))
    assert len(production_sets) == 7
    assert not pd.concat(entry.rows for entry in production_sets).duplicated(["biomass", "production"]).any()
    for entry in production_sets:
        assert set(entry.rows["evidence"] == "modelled") == {entry.kind != sets.FIELD}
        assert sum(map(len, entry.groups().values())) <= len(entry.rows)
