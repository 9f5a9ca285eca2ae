"""Posteriors for all Sibly series, against PyMC's default sampler on a few of them. CPU time, one core each."""

import time

from bayes_peer import default_sampler_seconds
from timing import print_ratio

import ecofit

table = ecofit.load_gpdd(subset="sibly")
peer = default_sampler_seconds(table)

began = time.process_time()
fits = ecofit.sample_growth_many(table, workers=1, progress=False)
fitted = int((fits.table["status"] == "ok").sum())
print_ratio(
    f"One posterior, the mean of {fitted:,}", (time.process_time() - began) / fitted, peer, target=500
)
