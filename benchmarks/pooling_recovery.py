"""Does the pooled estimate recover a known θ when half of the noise comes from counting?

    python benchmarks/pooling_recovery.py [RUNS]

Each run pools 400 series of 12 to 40 years, and takes a few seconds for each of five true values of θ.
"""

import sys

from ecofit.studies.density_dependence.experiments import recovery_runs, summarise_runs

GREATEST_BIAS, LEAST_COVERAGE = 0.15, 0.85

runs = recovery_runs(n_series=400, runs=int(sys.argv[1]) if sys.argv[1:] else 14, seed=2024)
table = summarise_runs(runs, "true_theta")[["runs", "theta", "naive_theta", "covered"]]
by_truth = runs.assign(width=runs["theta_upper"] - runs["theta_lower"]).groupby("true_theta")
table = table.assign(sd=by_truth["theta"].std(), width=by_truth["width"].mean())
print(table.round(3))

bias, coverage = (table["theta"] - table.index).abs().max(), table["covered"].sum() / len(runs)
print(f"Largest bias {bias:.3f} (target at most {GREATEST_BIAS})")
print(f"95% intervals covered the truth in {coverage:.1%} of {len(runs)} runs (target {LEAST_COVERAGE:.0%})")
sys.exit(0 if bias <= GREATEST_BIAS and coverage >= LEAST_COVERAGE else 1)
