"""How a lag moves θ in cultures that grow over seven orders of magnitude, and what experiment would pin θ down."""

import ecofit

bacteria = ecofit.load_dataset("microbial-curves").query("source == 'Silva 2018'")
fits = ecofit.fit_growth_curve_many(bacteria, series="series", lag="fit", error="lognormal")
print(fits.table[["theta", "theta_lower", "theta_upper", "theta_plain", "flags"]], end="\n\n")

print(ecofit.growth_power(design="curve", sigma=0.05, depths=[0.01], points=[24], seed=1).verdict)
