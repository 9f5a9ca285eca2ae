"""The θ that the GPDD's birds share once counting error is allowed for, beside a control whose θ is known."""

import ecofit

counts = ecofit.load_gpdd("sibly").query("group == 'birds'")
# Take out the query and add group="group" to pool the whole set, which takes about a minute.
print(ecofit.pool_growth(counts, clusters="source", seed=1), end="\n\n")

# Logistic populations, half of whose noise is counting error. Only the naive θ should miss the true 1.
control = ecofit.simulate_censuses(60, length=25, theta=1, sigma=0.4, tau=0.4, seed=1)
print(ecofit.pool_growth(control, seed=1))
