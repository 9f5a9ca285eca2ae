import numpy as np
import pandas as pd
import pytest

from ecofit.theory import Growth, find_equilibrium, random_community, sweep_stability
from ecofit.theory.equilibrium import OUTCOMES

SUBLINEAR = Growth.sublinear()
SMALL = {"S": [8, 30], "mu": 0.01, "sigma": [0.002, 0.005], "draws": 6, "seed": 4, "max_steps": 1000}


@pytest.mark.parametrize(
    ("growth", "expected"), [(SUBLINEAR, [0.02, 0.50, 0.88]), (Growth.logistic(K=20), [0.93, 0.30, 0.01])]
)
def test_diversity_stabilises_one_model_and_not_the_other(growth, expected):
    table = sweep_stability(growth, S=[10, 20, 30], mu=0.01, sigma=0.005, draws=150, method="newton", seed=1)
    assert table["stable"].tolist() == pytest.approx(expected, abs=1.5 / 150**0.5)
    assert table[list(OUTCOMES)].sum(axis=1).tolist() == pytest.approx([1, 1, 1])
    assert ((table["stable_lower"] <= table["stable"]) & (table["stable"] <= table["stable_upper"])).all()


@pytest.mark.parametrize(("growth", "expected"), [(SUBLINEAR, -0.162), (Growth.logistic(K=20), -0.126)])
def test_the_mean_leading_eigenvalue(growth, expected):
    table = sweep_stability(growth, S=50, mu=0.005, sigma=0.0005, draws=20, lambda_max=True, seed=1)
    assert table["lambda_max"].item() == pytest.approx(expected, abs=0.003)


def test_numbers_depend_on_neither_workers_nor_the_other_cells_nor_checkpoints(tmp_path):
    alone = sweep_stability(SUBLINEAR, workers=1, **SMALL)
    pd.testing.assert_frame_equal(sweep_stability(SUBLINEAR, workers=2, **SMALL), alone, check_exact=True)
    for _ in range(2):
        pd.testing.assert_frame_equal(sweep_stability(SUBLINEAR, checkpoint=tmp_path, **SMALL), alone)
    assert list(tmp_path.iterdir())
    one_cell = sweep_stability(SUBLINEAR, **SMALL | {"S": 30, "sigma": 0.005})
    pd.testing.assert_frame_equal(one_cell, alone.tail(1).reset_index(drop=True))


def test_any_draw_can_be_rebuilt_from_its_seed():
    for row in sweep_stability(SUBLINEAR, each_draw=True, **SMALL).iloc[::5].itertuples():
        community = random_community(SUBLINEAR, S=row.S, mu=row.mu, sigma=row.sigma, seed=row.seed)
        assert find_equilibrium(community, max_steps=1000).outcome == row.outcome


def test_scaled_axes_and_a_pool_of_species():
    pool = Growth.logistic(K=np.linspace(1, 3, 50))
    row = sweep_stability(pool, S=16, mu=0.16, sigma=0.004, scaled=True, draws=30, seed=1).iloc[0]
    assert (row["mu"], row["sigma"]) == pytest.approx((0.01, 0.001))
    assert row["mean_abundance"] == pytest.approx(2 / 1.3, rel=0.05)


def test_progress_goes_to_standard_error(capsys):
    sweep_stability(SUBLINEAR, S=10, mu=0.1, draws=2, progress=True)
    out, err = capsys.readouterr()
    assert (out, "Communities" in err) == ("", True)
