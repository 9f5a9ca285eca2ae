"""The pooled fit of the whole Sibly set, against PyMC's default sampler on 3 of its series, and the flow
against the map.

    python benchmarks/pooling_speed.py [SERIES]

Both sides run on one core, and are timed in CPU seconds without compilation. The sampler is timed on SERIES
series (default 3), and its mean scaled to 3; with 0 it is left out.
"""

import resource
import sys
import time

from bayes_peer import default_sampler_seconds
from timing import print_ratio

import ecofit

PEER_SERIES, MOST_GIGABYTES = 3, 2
FLOW = ecofit.GrowthModel(dynamics="continuous")

counts = ecofit.load_gpdd("sibly")
ecofit.pool_growth(ecofit.simulate_censuses(2, seed=1), workers=1)
ecofit.pool_growth(ecofit.simulate_censuses(2, seed=1), model=FLOW, workers=1)


def seconds(**options: object) -> float:
    began = time.process_time()
    ecofit.pool_growth(counts, seed=1, workers=1, **options)
    return time.process_time() - began


for noisy in (False, True):
    flowed, mapped = seconds(model=FLOW, observation_error=noisy), seconds(observation_error=noisy)
    kind = "with counting error" if noisy else "exact counts"
    print(f"The flow, {kind}: {flowed:.3g} s, {flowed / mapped:.1f} times the map's (target at most 3)")
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
print(f"Peak memory of pooling: {peak:.2f} GB (target under {MOST_GIGABYTES})")

if sampled := int(sys.argv[1]) if sys.argv[1:] else 3:
    peer = PEER_SERIES * default_sampler_seconds(counts, sampled)
    print_ratio(f"Pooling the Sibly set, against sampling {PEER_SERIES}", mapped, peer, target=1)
