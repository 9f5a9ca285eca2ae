"""Observed against expected: by octave and by rank."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from ecofit.fit.sad.curve import Curve
from ecofit.fit.sad.models import Sample


def octave_table(sample: Sample, curve: Curve) -> pd.DataFrame:
    """Preston's classes, each closed above: 1, 2, 3–4, 5–8 and so on."""
    octave = np.ceil(np.log2(sample.values)).astype(int)
    first = 0 if curve.discrete else octave[0]
    observed = np.bincount(octave - first, sample.species).astype(int)
    upper = 2.0 ** np.arange(first, octave[-1] + 1)
    below = 0.0 if curve.discrete else curve.at_most(upper[:1] / 2)
    expected = sample.richness * np.diff(curve.at_most(upper), prepend=below)
    return pd.DataFrame({"upper": upper, "observed": observed, "expected": expected})


def rank_table(sample: Sample, curve: Curve, level: float) -> pd.DataFrame:
    rank = np.arange(1, sample.richness + 1)
    shares = {"expected": 0.5, "lower": (1 - level) / 2, "upper": (1 + level) / 2}
    # The cumulative probability of an order statistic has a beta distribution.
    fitted = {name: curve.quantile(betaincinv(rank[::-1], rank, share)) for name, share in shares.items()}
    return pd.DataFrame(
        {"rank": rank, "observed": np.repeat(sample.values, sample.species.astype(int))[::-1], **fitted}
    )
