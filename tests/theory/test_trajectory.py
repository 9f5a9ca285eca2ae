import numpy as np
import pytest
from scipy.integrate import solve_ivp

from ecofit.theory import Community, Growth, random_community, simulate_community

Z = 10**-0.25


def test_a_lone_sublinear_species_follows_its_closed_form():
    time = np.array([0, 1, 10, 50, 1000])
    run = simulate_community(random_community(Growth.sublinear(z=Z), S=1, mu=0), time=time, start=1)
    assert run.abundance[:, 0] == pytest.approx((1 / Z + (1 - 1 / Z) * np.exp(-Z * time / 4)) ** 4, rel=1e-7)
    assert run.abundance[2, 0] == pytest.approx(6.350838, abs=1e-6)
    assert run.outcome == "settled"


@pytest.mark.parametrize("rule", ["none", "step", "removal", "capped"])
def test_each_rule_matches_scipy(rule):
    community = random_community(
        Growth.sublinear(), S=12, mu=0.5, sigma=0.2, floor=0.15, floor_rule=rule, seed=2
    )
    start, time = np.random.default_rng(2).uniform(0.16, 1, 12), np.linspace(0, 4, 9)

    def rates(_, b):
        # A removed species is frozen at the floor, and hidden from the others.
        seen = np.where((b < 0.15) & (rule == "removal"), 0, b)
        below = {"none": b**0.75, "capped": b * 0.15**-0.25}.get(rule, 0)
        return np.where(b < 0.15, below, b**0.75) - seen * (community.interactions @ seen)

    with np.errstate(invalid="ignore"):
        expected = solve_ivp(rates, (0, 4), start, t_eval=time, rtol=1e-10, atol=1e-12).y.T
    if rule == "removal":
        expected[expected < 0.15] = 0
    run = simulate_community(community, time=time, start=start)
    assert len(run.events)
    assert run.abundance == pytest.approx(expected, rel=1e-5)


def test_an_extinction_is_timed_exactly_and_named():
    # The second species is at its capacity, so the first obeys dB/dt = −B·(1 + B).
    community = Community(
        growth=Growth.logistic(), interactions=[[0, 2], [0, 0]], floor=0.01, names=("weak", "strong")
    )
    run = simulate_community(community, time=20, start=1)
    assert run.events.to_numpy().tolist() == [[pytest.approx(np.log(50.5), rel=1e-7), "weak", "extinction"]]
    assert run.alive.tolist() == [False, True]
    assert run.abundance[-1, 0] == 0


@pytest.mark.parametrize(
    ("rule", "events", "last"), [("removal", ["extinction"], 0), ("capped", ["extinction", "recovery"], 16)]
)
def test_a_start_below_the_floor(rule, events, last):
    community = random_community(Growth.sublinear(z=0.5), S=1, mu=0, floor=1, floor_rule=rule)
    run = simulate_community(community, time=500, start=0.5)
    assert run.events["event"].tolist() == events
    assert run.abundance[-1, 0] == pytest.approx(last)


def test_step_and_removal_leave_nearly_the_same_survivors():
    def surviving(rule, seed):
        shape = {"S": 50, "mu": 0.2, "sigma": 0.1, "floor": 0.06, "floor_rule": rule, "seed": seed}
        start = np.random.default_rng(seed).uniform(0, 1, 50)
        return simulate_community(
            random_community(Growth.sublinear(), **shape), time=200, start=start
        ).alive.mean()

    step, removal = (np.mean([surviving(rule, seed) for seed in range(15)]) for rule in ("step", "removal"))
    assert step == pytest.approx(removal, abs=0.02)
    assert removal < 0.95


def test_logistic_species_that_are_fading_do_not_count_as_alive():
    community = random_community(Growth.logistic(z=Z, K=10), S=15, mu=0.1, sigma=0.01, seed=1)
    run = simulate_community(community, time=1000, start=np.linspace(2, 10, 15))
    assert run.abundance[-1, run.alive] == pytest.approx([10])


def test_a_stiff_community_is_followed_to_the_end():
    community = random_community(Growth.logistic(r=[1e6, 1e-2]), S=2, mu=0)
    run = simulate_community(community, time=[300], start=0.1)
    assert run.abundance[-1] == pytest.approx([1, 1 / (1 + 9 * np.exp(-3))], rel=1e-5)


@pytest.mark.parametrize(
    ("options", "outcome"), [({"ceiling": 50}, "runaway"), ({"max_steps": 3}, "not_converged")]
)
def test_a_run_that_stops_early_says_so_and_ends_with_its_last_state(options, outcome):
    run = simulate_community(random_community(Growth.sublinear(), S=1, mu=0), time=1000, start=1, **options)
    assert (run.outcome, run.flags) == (outcome, (outcome,))
    assert 0 < run.time[-1] < 1000
    assert run.abundance[-1, 0] == pytest.approx((1 + run.time[-1] / 4) ** 4)
