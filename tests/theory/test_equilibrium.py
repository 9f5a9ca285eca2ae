import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecofit.theory import Community, Growth, find_equilibrium, random_community, simulate_community
from ecofit.theory.stability_sign import stability_sign

SUBLINEAR, LOGISTIC = Growth.sublinear(), Growth.logistic()
SEEDS = st.integers(0, 10**6)
# Each species is excluded by the next, so the three take turns for ever.
CYCLE = Community(growth=LOGISTIC, interactions=[[0, 0.8, 1.3], [1.3, 0, 0.8], [0.8, 1.3, 0]])


@pytest.mark.parametrize(
    ("community", "options", "outcome", "flags"),
    [
        (random_community(SUBLINEAR, S=11, mu=0.1), {}, "stable", ()),
        (random_community(SUBLINEAR, S=3, mu=0.1), {}, "unstable", ("runs_away",)),
        (random_community(SUBLINEAR, S=3, mu=0.1), {"method": "integrate"}, "runaway", ("runaway",)),
        (random_community(SUBLINEAR, S=1, mu=0), {}, "runaway", ("runaway",)),
        (random_community(LOGISTIC, S=10, mu=-0.5), {}, "runaway", ("runaway",)),
        (random_community(SUBLINEAR, S=5, mu=0.25), {"method": "newton"}, "unstable", ("marginal",)),
        (random_community(LOGISTIC, S=10, mu=1), {}, "unstable", ("marginal",)),
        (random_community(LOGISTIC, S=4, mu=2), {}, "unstable", ("loses_species",)),
        (random_community(LOGISTIC, S=4, mu=2), {"method": "integrate"}, "infeasible", ()),
        (
            random_community(SUBLINEAR, S=11, mu=0.1, floor=2),
            {"method": "newton"},
            "infeasible",
            ("below_floor",),
        ),
        (random_community(SUBLINEAR, S=1, mu=0), {"method": "newton"}, "not_converged", ("newton_failed",)),
        (CYCLE, {"method": "integrate", "max_steps": 500}, "not_converged", ("not_converged",)),
    ],
)
@pytest.mark.filterwarnings("error")
def test_outcomes_are_kept_apart(community, options, outcome, flags):
    found = find_equilibrium(community, **options)
    assert (found.outcome, found.flags) == (outcome, flags)
    assert np.isfinite(found.abundance).all()
    assert (found.lambda_max is None) != found.at_equilibrium


@given(seed=SEEDS, kind=st.sampled_from([SUBLINEAR, Growth.sublinear(z=0.1, d=0.01), Growth.logistic(K=20)]))
def test_newton_and_integration_reach_the_same_equilibrium(seed, kind):
    community = random_community(kind, S=40, mu=0.01, sigma=0.003, seed=seed)
    start = np.random.default_rng(seed).uniform(2, 10, 40)
    found = find_equilibrium(community, method="newton")
    assert found.stable
    assert np.abs(community.rates(found.abundance)).max() < 1e-10
    followed = find_equilibrium(community, start=start, method="integrate")
    assert followed.abundance == pytest.approx(found.abundance, rel=1e-8)
    last = simulate_community(community, time=1e6, start=start).abundance[-1]
    assert last == pytest.approx(found.abundance, rel=1e-6, abs=1e-6)


@given(seed=SEEDS)
def test_logistic_survivors_solve_the_linear_system_and_keep_the_rest_out(seed):
    community = random_community(LOGISTIC, S=40, mu=0.2, sigma=0.1, seed=seed)
    found = find_equilibrium(community)
    invasion = 1 - found.abundance - community.interactions @ found.abundance
    assert found.stable
    assert invasion[found.alive] == pytest.approx(0, abs=1e-10)
    assert (invasion[~found.alive] < 0).all()
    block = community.jacobian(found.abundance)[np.ix_(found.alive, found.alive)]
    assert found.lambda_max == pytest.approx(np.linalg.eigvals(block).real.max())


@given(seed=SEEDS, factor=st.sampled_from([1e-12, 1e-3, 7.0, 1e9]))
def test_scaling_the_interactions_only_rescales_abundance_and_time(seed, factor):
    community = random_community(SUBLINEAR, S=30, mu=0.1, sigma=0.02, seed=seed)
    plain = find_equilibrium(community)
    scaled = find_equilibrium(Community(growth=SUBLINEAR, interactions=factor * community.interactions))
    assert scaled.abundance / factor**-0.8 == pytest.approx(plain.abundance, rel=1e-10)
    assert scaled.lambda_max / factor**0.2 == pytest.approx(plain.lambda_max)


@given(seed=SEEDS, size=st.sampled_from([3, 30, 60]), margin=st.sampled_from([-2, -0.1, -1e-5, 1e-5, 0.1]))
def test_the_quick_verdict_is_that_of_the_eigenvalues(seed, size, margin):
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(size, size)) / size**0.5
    matrix -= (np.linalg.eigvals(matrix).real.max() - margin) * np.eye(size)
    assert stability_sign(matrix, rng.uniform(0.8, 1.2, size)) == np.sign(margin)


def test_exclusion_returns_when_growth_and_competition_share_an_exponent():
    def surviving(beta):
        growth = Growth.general(alpha=0.75, beta=beta, gamma=0.75, d=1)
        return find_equilibrium(random_community(growth, S=60, mu=0.2, sigma=0.1, seed=1)).alive.mean()

    assert surviving(1) == 1
    assert surviving(0.75) == pytest.approx(0.68, abs=0.12)  # two binomial SDs


def test_a_default_start_below_the_floor_is_flagged():
    crowded = random_community(SUBLINEAR, S=11, mu=0.1, sigma=0.01, floor=2, seed=1)
    assert find_equilibrium(crowded).flags == ("starts_below_floor",)
    assert simulate_community(crowded, time=1).flags == ("starts_below_floor",)
    assert not simulate_community(crowded, time=1, start=3).flags


@pytest.mark.filterwarnings("error")
def test_abundances_too_far_apart_for_a_float_give_no_overflow():
    growth = Growth.sublinear(k=[0.5, 0.99], z=[1e-3, 0])
    community = Community(growth=growth, interactions=[[0, 0], [0.01, 0]])
    run = simulate_community(community, time=1e3)
    assert np.isfinite(run.abundance).all()
    assert run.abundance[-1, 0] == pytest.approx(1e6, rel=1e-2)
