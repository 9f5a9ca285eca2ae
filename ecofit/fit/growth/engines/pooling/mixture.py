"""Learning from all series how α, the counting share and the noise scale are distributed among them.

A *cell* is one pair of counting share and α, or one of the trend models, which come last. Series fall into a few
*bands* of noise scale, and each band has its own weights for the cells, because quiet and noisy populations differ.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecofit.core.parallel import Workers, map_chunks
from ecofit.fit.growth.engines.pooling.likelihood_table import LikelihoodTable
from ecofit.load.census.records import Floats, Ints

Singles = NDArray[np.float32]

_SERIES_PER_BAND = 150
_MOST_BANDS = 3
# Imaginary series spread evenly over the cells of a band, so that no weight is 0. More would pull θ towards 0.
_PRIOR_SERIES = 0.5
_ROUNDS = 4
_MOMENTUM = 0.8


class Mixture(NamedTuple):
    """At one θ: each series' likelihood as (series, band × cell), and the best weights of those columns.

    ``gain`` is the logarithm of each row's unit, less that in the first of the tables compared.
    """

    likelihood: Singles
    weights: Singles
    bands: int
    prior_counts: float
    scale_penalty: float
    gain: Floats

    def loglik(self, times: Singles, weights: Singles) -> Floats:
        """The penalised log-likelihood of samples that hold each series ``times`` times, as (series, sample)."""
        own = np.sum(times * np.log(self.likelihood @ weights), axis=0, dtype=float) + self.gain @ times
        return np.asarray(
            own + self.prior_counts * np.log(weights).sum(axis=0, dtype=float) + self.scale_penalty
        )

    def refit(self, times: Singles, steps: int) -> Singles:
        """The best weights for each sample, by expectation-maximisation with momentum."""
        weights = previous = np.repeat(self.weights, times.shape[1], axis=1)
        for step in range(steps):
            ahead = weights * (weights / previous) ** np.float32(_MOMENTUM) if step else weights
            # At first every sample has the same weights.
            each = self.likelihood @ (ahead if step else self.weights)
            counts = ahead * (self.likelihood.T @ np.divide(times, each, out=each if step else None))
            counts += np.float32(self.prior_counts)
            previous, weights = weights, counts / counts.sum(axis=0)
        return weights


def learn_mixtures(tables: list[LikelihoodTable], members: Ints) -> list[list[Mixture]]:
    """A mixture for each table and θ. The tables share their blocks; ``members`` are series, in rising order."""
    first = tables[0]
    blocks = np.flatnonzero(np.isin(first.owner, members))
    owner = np.searchsorted(members, first.owner[blocks])
    rung = first.rung[blocks] - first.rung[blocks].min()
    places = (owner, rung, _bands(first.likelihood[:, blocks], owner, rung))
    found = []
    for table in tables:
        trending, gain = table.trending[blocks], (table.peak - first.peak)[members]
        found.append(
            [_learn(np.hstack([layer[blocks], trending]), *places, gain) for layer in table.likelihood]
        )
    return found


def log_likelihoods_of(
    mixtures: list[list[Mixture]], times: Singles, refit: int = 0, workers: Workers = 1
) -> Floats:
    """As (table, θ, sample), after ``refit`` steps towards each sample's own weights."""
    tasks = [(one, times, refit) for row in mixtures for one in row]
    found = map_chunks(_refitted, tasks, label="Resamples", workers=workers, progress=False, threads=True)
    return np.reshape(found, (len(mixtures), len(mixtures[0]), -1))


def _refitted(mixture: Mixture, times: Singles, steps: int) -> Floats:
    return mixture.loglik(times, mixture.refit(times, steps))


def _bands(layers: Singles, owner: Ints, rung: Ints) -> Ints:
    """Cut the rungs into bands that hold about equally many series."""
    count = int(np.clip((owner[-1] + 1) // _SERIES_PER_BAND, 1, _MOST_BANDS))
    overall = layers.sum(axis=(0, 2), dtype=float)
    share = np.bincount(rung, overall / np.bincount(owner, overall)[owner]) / (owner[-1] + 1)
    band = np.minimum((np.cumsum(share) - share / 2) * count, count - 1).astype(int)
    return np.unique(band, return_inverse=True)[1]


def _learn(layer: Singles, owner: Ints, rung: Ints, band_of_rung: Ints, gain: Floats) -> Mixture:
    """Alternate between the weights of the cells and those of the rungs within each band."""
    n_series, n_bands, n_cells = owner[-1] + 1, band_of_rung[-1] + 1, layer.shape[1]
    band = band_of_rung[rung]
    rungs_in_band = np.bincount(band_of_rung)[band_of_rung]
    rung_prior, rung_weights = 1 / rungs_in_band, 1 / rungs_in_band
    weights: Any = np.full((n_bands * n_cells, 1), 1 / (n_bands * n_cells), dtype=np.float32)
    once = np.ones((n_series, 1), dtype=np.float32)
    rows, starts = np.unique(owner * n_bands + band, return_index=True)
    for _ in range(_ROUNDS):
        by_block = (layer @ weights.reshape(n_bands, n_cells).T)[np.arange(band.size), band]
        for _ in range(8):
            joint = by_block * rung_weights[rung]
            counts = np.bincount(rung, joint / np.bincount(owner, joint)[owner]) + rung_prior
            rung_weights = counts / np.bincount(band_of_rung, counts)[band_of_rung]
        likelihood = np.zeros((n_series * n_bands, n_cells), dtype=np.float32)
        likelihood[rows] = np.add.reduceat(layer * rung_weights[rung, None].astype(np.float32), starts)
        penalty = float(rung_prior @ np.log(rung_weights))
        mixture = Mixture(
            likelihood.reshape(n_series, -1), weights, n_bands, _PRIOR_SERIES / n_cells, penalty, gain
        )
        weights = mixture.refit(once, 25)
    return mixture._replace(weights=weights)
