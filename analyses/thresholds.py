"""Sublinear communities in which rare species die out, after Aguadé-Gorgorió et al. (2024), from two starts."""

import numpy as np

from ecofit import theory

growth = theory.Growth.sublinear(k=0.75)
setting = {"mu": 0.2, "sigma": 0.1, "floor": 0.03, "floor_rule": "removal"}

for start, start_range in {
    "Random start, as in the critique": (0, 1),
    "Start near equilibrium": None,
}.items():
    table = theory.sweep_stability(
        growth,
        S=[20, 50, 100, 200, 300],
        start_range=start_range,
        method="integrate",
        draws=20,
        seed=1,
        **setting,
    )
    print(f"\n{start}. stable: with every species; attracts: with any; surviving: the share of species")
    columns = ["S", "stable", "stable_lower", "stable_upper", "attracts", "runaway", "surviving"]
    print(table[columns].round(2).to_string(index=False))

community = theory.random_community(growth, S=100, seed=1, **setting)
print(
    f"\n{theory.simulate_community(community, time=100, start=np.random.default_rng(1).uniform(0, 1, 100))}"
)
print(f"\nYet its equilibrium clears the floor:\n{theory.find_equilibrium(community)}")
