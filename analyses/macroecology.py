"""Sublinear against logistic forecasts on four public data sets. Swap in a table of your own."""

import ecofit

moths = ecofit.load_dataset("rothamsted-moths")
print(ecofit.compare_sad(moths), end="\n\n")

plants = ecofit.load_dataset("cedar-creek-e001").query(
    "1984 <= year <= 1998 and material == 'vascular plant'"
)
plants = plants[["plot", "year", "species", "biomass"]]
mammals = ecofit.load_dataset("pantheria")["density"].dropna()
populations = ecofit.load_dataset("hatton-2019-abundance")

cards = [
    ecofit.compare_forecasts(moths, group="invertebrates", label="moths", seed=1),
    ecofit.compare_forecasts(mammals, group="mammals", label="world mammals", seed=1),
    ecofit.compare_forecasts(plants, pattern="temporal-taylor", min_present=10, label="grassland", seed=1),
    ecofit.compare_forecasts(populations, pattern="size-density", label="all life", seed=1),
]
scorecard = ecofit.Scorecard.join(cards)
print(scorecard.table[["pattern", "data", "observed", "lower", "upper", "verdict"]].round(2), end="\n\n")

# The slope across all life is not the slope within its groups.
print(ecofit.fit_size_density_many(populations, by="group"))
