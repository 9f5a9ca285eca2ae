"""The shape of density dependence in the series that Sibly et al. (2005) fitted, and two controls."""

import numpy as np

import ecofit

counts = ecofit.load_gpdd("sibly")
fits = ecofit.fit_growth_many(counts).table.query("status == 'ok'")
fits = fits.join(counts.groupby("series")["group"].first(), on="series")
print(fits.groupby("group")["theta"].agg(["size", "median"]).round(2))
print(f"All {len(fits):,} series: median θ {fits['theta'].median():.2f}")

# Shuffling the years destroys any dynamics, and so shows what noise alone gives.
rng = np.random.default_rng(1)
shuffled = counts.assign(abundance=counts.groupby("series")["abundance"].transform(rng.permutation))
print(f"Shuffled: median θ {ecofit.fit_growth_many(shuffled).table['theta'].median():.2f}")

for tau in (0.0, 0.2, 0.4):
    logistic = ecofit.simulate_censuses(2000, length=25, theta=1, sigma=0.2, tau=tau, seed=1)
    median = ecofit.fit_growth_many(logistic).table["theta"].median()
    print(f"Logistic populations (θ = 1) with counting error {tau}: median θ {median:.2f}")
