import numpy as np

from ecofit.theory import simulate_broken_stick

PARTS = ["species_stability", "stability", "summed_variance", "summed_covariance"]


def test_the_closed_form():
    expected = [
        [3**0.5, 3**0.5, 1 / 12, 0],
        [2**0.5, 8**0.5, 1 / 9, -1 / 18],
        [(5 / 3) ** 0.5, 15**0.5, 9 / 80, -3 / 40],
        [1.5**0.5, 24**0.5, 8 / 75, -2 / 25],
    ]
    formula = simulate_broken_stick(communities=1, years=3).formula
    np.testing.assert_allclose(formula.loc[1:4, PARTS], expected)
    assert (formula["summed_variance"].idxmax(), formula["summed_covariance"].idxmin()) == (3, 4)


def test_simulation_agrees_with_it():
    curve = simulate_broken_stick([1, 2, 3, 5, 12], communities=4, years=400_000, seed=1)
    np.testing.assert_allclose(curve.means[PARTS[:2]], curve.formula[PARTS[:2]], rtol=0.003)
    np.testing.assert_allclose(curve.means[PARTS[2:]], curve.formula[PARTS[2:]], rtol=0.005)


def test_a_checkpoint_resumes_without_a_seed(tmp_path):
    first, second = (simulate_broken_stick(2, years=5, checkpoint=tmp_path).table for _ in range(2))
    assert first.equals(second)
    assert len(list(tmp_path.iterdir())) == 1
