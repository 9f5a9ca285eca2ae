"""Does diversity steady total biomass? Lehman and Tilman's models, sublinear growth, and Cedar Creek."""

import pandas as pd

import ecofit
from ecofit import theory

richness = [1, 2, 4, 8, 12]
curves = {
    "resource": theory.simulate_resource_competition(richness, seed=1),
    "broken stick": theory.simulate_broken_stick(richness, seed=1),
    "logistic": theory.simulate_fluctuating_competition(richness, seed=1),
}
for noise in ("capacity", "births", "additive"):
    curves[f"sublinear, {noise}"] = theory.simulate_fluctuating_competition(
        richness, model="sublinear", noise=noise, communities=3, seed=1
    )
print("Stability of total biomass")
print(pd.DataFrame({name: curve.means["stability"] for name, curve in curves.items()}).round(1).to_string())

# e001: the paper's plots and years. Richness counts named plants; the total also holds unsorted remainders.
e001 = ecofit.load_dataset("cedar-creek-e001").query("1984 <= year <= 1998")
plants = e001[e001["material"].isin(["vascular plant", "unsorted"])].copy()
named = (plants["material"] == "vascular plant") & (plants["biomass"] > 0)
plants["named"] = named.groupby([plants["plot"], plants["year"]]).transform("sum")
papers_terms = ["fertiliser", "Schizachyrium scoparium"]
for covariates in (papers_terms, [*papers_terms, "field"]):
    result = ecofit.temporal_stability(plants, richness="named", covariates=covariates, bootstrap=0)
    print(f"\ne001, for which the paper has 0.051 a species\n{result.regression.params.round(4)}")

# e120: strips are replicate samples, so sum within each and average across them.
e120 = ecofit.load_dataset("cedar-creek-e120").query("not (year == 2001 and month == 6)")
plants = e120[e120["material"].isin(["vascular plant", "unsorted"])]
strips = plants.groupby(["plot", "sown", "year", "month", "strip"])["biomass"].sum(min_count=1)
totals = strips.groupby(["plot", "sown", "year"]).mean().reset_index()
every_year = totals[totals.groupby("plot")["year"].transform("size") == totals["year"].nunique()]
result = ecofit.temporal_stability(every_year, richness="sown", log_richness=True, bootstrap=0)
print(f"\ne120, for each doubling of the species sown\n{result.regression.params.round(4)}")
