import re

import numpy as np
import pandas as pd
import pytest

from ecofit import ConvergenceError, InputError, theory
from ecofit.theory import Community, Growth, find_equilibrium, random_community, simulate_community

G, L = Growth.sublinear(), Growth.logistic()
PAIR = random_community(G, S=2, mu=0.1)
BY_NAME = pd.Series({"a": 1.0, "b": 2.0})
SETTING = {"S": 10, "mu": 0.1}


def community(matrix, **options):
    return Community(growth=G, interactions=matrix, **options)


REFUSALS = {
    "k must be": lambda: Growth.sublinear(k=1),
    "r[1] must be": lambda: Growth.sublinear(r=[1, np.nan]),
    "z[1] must be": lambda: Growth.sublinear(z=np.array([1, -1])),
    "B0 must be": lambda: Growth.sublinear(B0="1"),
    "K must be": lambda: Growth.logistic(K=0),
    "r must exceed z": lambda: Growth.logistic(z=1),
    "r has 2 and K has 3": lambda: Growth.logistic(r=[1, 2], K=[1, 2, 3]),
    "flat list": lambda: Growth.logistic(r=[[1, 2]]),
    "alpha must be below": lambda: Growth.general(alpha=2),
    "same beta and gamma": lambda: Growth.join([G, Growth.general(alpha=1, beta=2)]),
    "fit must be the result": lambda: Growth.from_fit(3),
    "growth must be a Growth": lambda: random_community("sublinear", **SETTING),
    "growth describes 2 species": lambda: random_community(Growth.logistic(K=[1, 2]), **SETTING),
    "S must be a whole number": lambda: random_community(G, S=2.5, mu=0.1),
    "from 1 to 20,000": lambda: random_community(G, S=10**6, mu=0.1),
    "sigma must be a finite": lambda: random_community(G, sigma=-1, **SETTING),
    "sigma must be 0": lambda: random_community(G, sigma=1, distribution="constant", **SETTING),
    "mu must be above 0": lambda: random_community(G, S=3, mu=-1, sigma=1, distribution="positive-normal"),
    "Did you mean 'gamma'": lambda: random_community(G, distribution="gama", **SETTING),
    "acts below a floor": lambda: random_community(G, floor_rule="step", **SETTING),
    "floor must be": lambda: random_community(G, floor=0, **SETTING),
    "square matrix, one row": lambda: community([[0, 1]]),
    "real numbers": lambda: community([[0, "a"], [1, 0]]),
    "interactions[0, 1] is nan": lambda: community([[0, np.nan], [1, 0]]),
    "diagonal must be 0": lambda: community(np.ones((2, 2))),
    "same order": lambda: community(pd.DataFrame(np.zeros((2, 2)), ["a", "b"], ["b", "a"])),
    "2 different labels": lambda: community(np.zeros((2, 2)), names=("a", "a")),
    "within ±1e+100": lambda: random_community(G, S=2, mu=1e300),
    "r and K must name the same": lambda: Growth.logistic(r=BY_NAME, K=BY_NAME[::-1]),
    "growth and interactions must name": lambda: Community(
        growth=Growth.logistic(K=BY_NAME), interactions=np.zeros((2, 2)), names=("b", "a")
    ),
    "start and the community must name": lambda: find_equilibrium(
        community(np.zeros((2, 2)), names=("b", "a")), start=BY_NAME
    ),
    "Jacobian is infinite": lambda: PAIR.jacobian([0, 1]),
    "community must be a Community": lambda: find_equilibrium(G),
    "start has 3 values": lambda: find_equilibrium(PAIR, start=[1, 2, 3]),
    "Unknown method": lambda: find_equilibrium(PAIR, method="euler"),
    "ceiling must be": lambda: find_equilibrium(PAIR, start=5, ceiling=1),
    "max_steps must be": lambda: find_equilibrium(PAIR, max_steps=0),
    "start[0] must be": lambda: simulate_community(PAIR, time=1, start=[-1, 1]),
    "time must be": lambda: simulate_community(PAIR, time=np.inf),
    "time must rise": lambda: simulate_community(PAIR, time=[2, 1]),
    "tolerance must be": lambda: simulate_community(PAIR, time=1, tolerance=0),
    "nothing limits this growth": lambda: theory.uniform_equilibrium(G, S=1, mu=0.1),
    "identical species": lambda: theory.uniform_equilibrium(Growth.logistic(K=[1, 2]), S=2, mu=0.1),
    "needs sublinear growth": lambda: theory.cavity_solution(L, sigma=0.01, **SETTING),
    "cutoff must be": lambda: theory.cavity_solution(G, sigma=0.01, cutoff=1, **SETTING),
    "needs logistic growth": lambda: theory.may_bound(G, **SETTING),
    "needs self-regulation": lambda: theory.replica_solution(G, sigma=0.01, **SETTING),
    "Leave floor out": lambda: theory.extinction_line(L, floor=0.1, **SETTING),
    "only for z = 0": lambda: theory.extinction_line(Growth.sublinear(z=0.1), floor=0.1, **SETTING),
    "mu must be below": lambda: theory.surviving_share(L, S=10, mu=1, sigma=0.1),
    "at least two species": lambda: theory.predict_spectrum(find_equilibrium(random_community(L, S=1, mu=0))),
    "S is empty": lambda: theory.sweep_stability(G, S=[], mu=0.1),
    "draws must be": lambda: theory.sweep_stability(G, draws=0, **SETTING),
    "too few to draw": lambda: theory.sweep_stability(Growth.logistic(K=[1, 2]), **SETTING),
    "start_range must be": lambda: theory.sweep_stability(G, start_range=(2, 1), **SETTING),
}


@pytest.mark.parametrize("words", REFUSALS)
def test_impossible_input_is_refused_by_name(words):
    with pytest.raises(InputError, match=re.escape(words)):
        REFUSALS[words]()


@pytest.mark.parametrize(
    "call",
    [
        lambda: theory.gaussian_approximation(G, sigma=1, **SETTING),
        lambda: theory.cavity_solution(G, sigma=1, **SETTING),
        lambda: theory.cavity_solution(G, sigma=0.001, floor=100, **SETTING),
    ],
)
def test_theory_outside_its_range_raises_and_gives_no_nan(call):
    with pytest.raises(ConvergenceError):
        call()
