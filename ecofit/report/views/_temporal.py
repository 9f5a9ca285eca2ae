"""Words and drawings shared by the reports on temporal stability."""

from __future__ import annotations

LEHMAN_TILMAN_2000 = (
    "Lehman & Tilman (2000). Biodiversity, stability, and productivity in competitive communities. "
    "American Naturalist 156, 534–552."
)
LOREAU_2008 = (
    "Loreau & de Mazancourt (2008). Species synchrony and its drivers: neutral and nonneutral community "
    "dynamics in fluctuating environments. American Naturalist 172, E48–E66."
)
SCHLUTER_1984 = (
    "Schluter (1984). A variance test for detecting species associations, with some example applications. "
    "Ecology 65, 998–1005."
)

HEADINGS = {
    "stability": "Community stability",
    "species_stability": "Species stability",
    "total": "Mean total",
    "summed_variance": "Summed variances",
    "summed_covariance": "Summed covariances",
    "synchrony": "Synchrony",
    "variance_ratio": "Variance ratio",
}

MEANINGS = (
    "Community stability is the mean of the total divided by its SD through time, and has no unit. Species "
    "stability is the same ratio for each species, averaged. The variance of the total is the summed variances "
    "plus the summed covariances. Synchrony runs from 0, where species cancel out, to 1, where they rise and "
    "fall together; for n like but independent species it is 1/n. The variance ratio is 1 for "
    "independent species, and lower where they compensate."
)
