import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecofit.theory import Community, Growth, find_equilibrium, random_community

SEEDS = st.integers(0, 10**6)


def any_growth(kind, rng, S):
    r, z = rng.uniform(1, 2, S), rng.uniform(0, 0.5, S)
    if kind == "logistic":
        return Growth.logistic(r=r, z=z, K=rng.uniform(1, 5, S))
    if kind == "sublinear":
        return Growth.sublinear(r=r, z=z, k=rng.uniform(0.2, 0.9, S), B0=2, d=rng.uniform(0, 1))
    beta, gamma = rng.uniform(0.6, 1.4, 2)
    return Growth.general(alpha=rng.uniform(0.3, 1.1), beta=beta, gamma=gamma, r=r, d=z)


@pytest.mark.parametrize("kind", ["logistic", "sublinear", "general"])
@given(seed=SEEDS, rule=st.sampled_from(["none", "step", "capped"]))
def test_the_jacobian_matches_finite_differences(kind, seed, rule):
    rng = np.random.default_rng(seed)
    growth = any_growth(kind, rng, 6)
    community = random_community(growth, S=6, mu=0.2, sigma=0.2, floor=0.5, floor_rule=rule, seed=seed)
    state = np.concatenate([rng.uniform(0.2, 0.45, 2), rng.uniform(0.6, 3, 4)])
    nudges = 1e-5 * np.eye(6)
    differences = [(community.rates(state + h) - community.rates(state - h)) / 2e-5 for h in nudges]
    assert community.jacobian(state) == pytest.approx(np.transpose(differences), abs=1e-8)


@given(seed=SEEDS)
def test_general_exponents_follow_their_equation(seed):
    rng = np.random.default_rng(seed)
    community = random_community(
        Growth.general(alpha=0.6, beta=0.8, gamma=1.3, r=2, d=0.5), S=5, mu=0.2, sigma=0.1, seed=seed
    )
    x = rng.uniform(0.1, 3, 5)
    expected = 2 * x**0.6 - 0.5 * x**2.1 - x**0.8 * (community.interactions @ x**1.3)
    assert community.rates(x) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("rule", "gain", "competes"),
    [("none", 0.25**0.5, True), ("step", 0, True), ("capped", 0.25, True), ("removal", None, False)],
)
def test_each_rule_below_the_floor(rule, gain, competes):
    community = random_community(Growth.sublinear(k=0.5, z=0.1), S=2, mu=0.2, floor=1, floor_rule=rule)
    rare, common = community.rates([0.25, 4])
    assert rare == pytest.approx(0 if gain is None else gain - 0.25 * (0.1 + 0.2 * 4))
    assert common == pytest.approx(2 - 4 * (0.1 + 0.2 * 0.25 * competes))


def test_a_labelled_matrix_names_the_species_and_row_i_is_harmed_by_column_j():
    names = ["oak", "ash"]
    matrix = pd.DataFrame([[0, 0.5], [0, 0]], names, names)
    found = find_equilibrium(Community(growth=Growth.logistic(), interactions=matrix))
    assert found.to_frame().set_index("species")["abundance"].to_dict() == pytest.approx(
        {"oak": 0.5, "ash": 1}
    )


def test_labelled_parameters_name_the_species():
    growth = Growth.join(
        [Growth.logistic(K=pd.Series({"oak": 1, "ash": 2})), Growth.sublinear(z=pd.Series({"elm": 0.5}))]
    )
    table = find_equilibrium(random_community(growth, S=3, mu=0)).to_frame().set_index("species")
    assert table["abundance"].to_dict() == pytest.approx({"oak": 1, "ash": 2, "elm": 16})
