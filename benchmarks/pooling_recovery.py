"""Does the pooled estimate recover a known θ?

    python benchmarks/pooling_recovery.py [RUNS] [discrete | continuous] [exact]

Each run pools 400 series of 12 to 40 years for each of five true values of θ. Half of the noise comes from
counting, unless the counts are exact. The targets are for θ up to 1.
"""

import sys

import pandas as pd

from ecofit.studies.density_dependence.experiments import pooled, seeds, summarise_runs
from ecofit.studies.density_dependence.worlds import simulated_census

count = int(sys.argv[1]) if sys.argv[1:] else 14
dynamics, noisy = "continuous" if "continuous" in sys.argv else "discrete", "exact" not in sys.argv
GREATEST_BIAS = 0.1 if not noisy else 0.2 if dynamics == "continuous" else 0.15
LEAST_COVERAGE = 0.9 if dynamics == "continuous" else 0.85

rows = []
for case, theta in enumerate((-0.25, 0.0, 0.5, 1.0, 2.0)):
    for seed in seeds(2024, case, count):
        census = simulated_census(theta, 400, seed, dynamics, counting_share=0.5 * noisy)
        rows.append({"true_theta": theta} | pooled(census, dynamics, seed, observation_error=noisy))
runs = pd.DataFrame(rows)
table = summarise_runs(runs, "true_theta").filter(["runs", "theta", "naive_theta", "covered"])
by_truth = runs.assign(width=runs["theta_upper"] - runs["theta_lower"]).groupby("true_theta")
table = table.assign(sd=by_truth["theta"].std(), width=by_truth["width"].mean())
print(table.round(3))

table = table.loc[:1.0]
total = table["runs"].sum()
bias, coverage = (table["theta"] - table.index).abs().max(), table["covered"].sum() / total
print(f"Largest bias {bias:.3f} (target at most {GREATEST_BIAS})")
print(f"95% intervals covered the truth in {coverage:.1%} of {total} runs (target {LEAST_COVERAGE:.0%})")
sys.exit(0 if bias <= GREATEST_BIAS and coverage >= LEAST_COVERAGE else 1)
