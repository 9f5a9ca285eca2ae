"""Save one result of every kind that is new or has new fields: python -m tests.stored.make

Raise the version first: earlier releases' folders never change.
"""

import gzip
import json
from pathlib import Path

import numpy as np

import ecofit
from ecofit import predict, theory

SAMPLER = {"draws": 100, "tune": 300, "chains": 2, "seed": 1}


def growth_results():
    counts, wide = (ecofit.read_table(f"data/simulated_{name}.csv") for name in ("counts", "wide"))
    many = ecofit.simulate_censuses(40, length=20, tau=0.1, seed=1).assign(group=lambda t: t["series"] % 2)
    fit = ecofit.fit_growth(counts)
    yield from (fit, fit.compare(), ecofit.fit_growth_many(wide))
    yield ecofit.project_growth(fit, horizon=5, threshold=600, seed=1)
    yield ecofit.growth_power(fit, transitions=[10, 30], depths=[1, 0.1], draws=100, seed=1)
    yield ecofit.growth_power(design="curve", sigma=0.05, points=[12], replicates=[1, 4], seed=1)
    yield ecofit.fit_growth(counts, observation_error=True, observation="poisson")
    yield ecofit.fit_growth_many(wide, observation_error=True)
    yield ecofit.sample_growth(counts, **SAMPLER)
    yield ecofit.sample_growth_many(wide, seed=1)
    yield ecofit.pool_growth(many, by="group", seed=1)
    yield ecofit.sample_growth_hierarchy(many, by="group", **SAMPLER)


def design_results():
    plate = ecofit.fit_growth_curve_many("data/simulated_plate.csv", layout="data/simulated_layout.csv")
    pots, stock = (ecofit.read_table(f"data/simulated_{name}.csv") for name in ("pots", "stock"))
    yield from (plate, plate["A1"], plate["A1"].compare())
    yield ecofit.fit_density_response(pots, block="block")
    yield ecofit.fit_density_response_many(pots, series="block", model="logistic")
    yield ecofit.sample_density_response(pots, **SAMPLER)
    yield ecofit.fit_surplus_production(stock, model="schaefer")


def scaling_results():
    data = ecofit.read_table("data/simulated_production.csv")
    x, y = data["biomass"], data["production"]
    yield from (ecofit.fit_power_law(x, y), ecofit.compare_power_law(x, y))
    yield ecofit.fit_power_law_many(data, x="biomass", y="production", by="community")
    yield ecofit.sample_power_law(x, y, data["community"], **SAMPLER)
    sizes = data[["community"]].assign(mass=x, density=y / x**1.5)
    yield ecofit.fit_size_density(sizes["mass"], sizes["density"])
    yield ecofit.fit_size_density_many(sizes, by="community")
    sizes["mass"] = 1 + np.random.default_rng(1).pareto(1, len(sizes))
    yield ecofit.fit_size_spectrum(sizes["mass"])
    yield ecofit.fit_size_spectrum_many(sizes, by="community")


def community_results():
    survey, plots = (ecofit.read_table(f"data/simulated_{name}.csv") for name in ("survey", "plots"))
    totals = survey.groupby("species")["count"].sum()
    yield from (ecofit.fit_sad(totals), ecofit.compare_sad(totals), ecofit.fit_sad_many(survey, by="site"))
    yield ecofit.fit_taylor(survey, simulations=100, seed=1)
    yield ecofit.fit_taylor_many(plots, by="field", over="time", simulations=100, seed=1)
    yield ecofit.compare_forecasts(survey, group="fish", seed=1)
    yield predict.forecast("production")
    yield ecofit.temporal_stability(plots, bootstrap=100, seed=1)


def theory_results():
    growth = theory.Growth.sublinear()
    community = theory.random_community(growth, S=8, mu=0.1, sigma=0.005, seed=1)
    yield from (theory.find_equilibrium(community), theory.temporal_moments(community))
    yield theory.simulate_community(community, time=np.linspace(0, 20, 21))
    yield theory.cavity_solution(growth, S=100, mu=0.01, sigma=0.005)
    yield theory.simulate_broken_stick([1, 2, 4], communities=3, years=50, seed=1)


def fields(saved):
    """Each record's kind with each of its fields, however deep."""
    if isinstance(saved, list):
        return set().union(*map(fields, saved))
    if not isinstance(saved, dict):
        return set()
    own = {(saved["kind"], name) for name in saved["fields"]} if saved.get("type") == "record" else set()
    return own | fields(list(saved.values()))


def store(result):
    """Unless an earlier release stored this kind with the same fields."""
    root, name = Path(__file__).parent, f"{type(result).__name__}.json"
    saved = result.save(root / ecofit.__version__ / name)
    content = saved.read_bytes()
    saved.unlink()
    earlier = [
        gzip.decompress(path.read_bytes())
        for path in root.glob(f"*/{name}.gz")
        if path.parent != saved.parent
    ]
    if all(fields(json.loads(content)) - fields(json.loads(old)) for old in earlier):
        saved.with_suffix(".json.gz").write_bytes(gzip.compress(content, mtime=0))


if __name__ == "__main__":
    for results in (growth_results, design_results, scaling_results, community_results, theory_results):
        for result in results():
            store(result)
