"""The pooled fit of the whole Sibly set, against PyMC's default sampler on 30 of its series.

    python benchmarks/pooling_speed.py [SERIES]

Both sides run on one core, and are timed in CPU seconds without compilation. The sampler is timed on SERIES
series (default 3), and its mean scaled to 30.
"""

import resource
import sys
import time

from bayes_peer import default_sampler_seconds
from timing import print_ratio

import ecofit

PEER_SERIES, MOST_GIGABYTES = 30, 4

counts = ecofit.load_gpdd("sibly")
ecofit.pool_growth(ecofit.simulate_censuses(2, seed=1), workers=1)
began = time.process_time()
fit = ecofit.pool_growth(counts, seed=1, workers=1)
seconds = time.process_time() - began
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)

peer = PEER_SERIES * default_sampler_seconds(counts, int(sys.argv[1]) if sys.argv[1:] else 3)
print_ratio(f"Pooling {fit.n:,} series, against sampling {PEER_SERIES}", seconds, peer, target=1)
print(f"Peak memory of pooling: {peak:.2f} GB (target under {MOST_GIGABYTES})")
