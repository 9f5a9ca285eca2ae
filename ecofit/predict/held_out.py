"""How well a distribution predicts each species from the others: exact leave-one-out, on a grid.

For one community the prior is flat in the logarithms of scale and width. Flat priors cost each shape a
different amount in a small community, and over many communities those costs would add up to a false verdict.
So there each shape learns its prior from them all.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.special import logsumexp, softmax

from ecofit.fit.sad.models import Floats, Sample
from ecofit.predict.distributions import Lognormal, chance_of_catch

_SEARCH_NODES, _FINAL_NODES, _NODES_OF_SCALE_ALONE = (11, 13), (17, 27), 61
_NEGLIGIBLE = 9.0
_MOST_ZOOMS = 25
_NARROWEST, _WIDEST = 0.05, 10.0
_FURTHEST_CENTRE = 60.0
_CELLS = 400
_LARGEST_POISSON_MEAN = 1e15
_PRIOR_ROUNDS = 60

# Two rows, the means and the SDs of a normal prior; two columns, ln width and mean ln abundance.
Prior = Floats


@dataclass(frozen=True)
class Posterior:
    """``held_out`` has the log predictive probability of each distinct value, given all other species."""

    held_out: Floats
    widths: Floats
    log_scales: Floats
    centres: Floats
    weights: Floats


def posterior(
    kind: Callable[[float], Lognormal],
    sample: Sample,
    counts: bool,
    width: float | None,
    prior: Prior | None = None,
) -> Posterior:
    """The scale is always fitted, and the width too unless it is given."""
    step = max(sample.sd_log, 1e-6) / math.sqrt(sample.richness)
    widths = (
        (width, width) if width else (min(_NARROWEST, sample.sd_log / 10), max(_WIDEST, 3 * sample.sd_log))
    )
    reach = math.asinh(_FURTHEST_CENTRE / step)
    limits = np.array([np.log(widths), [-reach, reach]])

    def evaluate(box: Floats, nodes: tuple[int, int]) -> tuple[list[Floats], Floats, Floats, Floats]:
        nodes = (1, _NODES_OF_SCALE_ALONE) if width else nodes
        axes = [np.linspace(low, high, count) for (low, high), count in zip(box, nodes, strict=True)]
        # Nodes are spaced ever wider away from the data's centre, as the likelihood's ridge is.
        centres = sample.mean_log + step * np.sinh(axes[1])
        shapes = [kind(width or math.exp(log_width)) for log_width in axes[0]]
        scales = np.array([centres - shape.log_abundance(shape.survivors(50)).mean() for shape in shapes])
        each = np.array(
            [shape.log_probabilities(sample, row, counts) for shape, row in zip(shapes, scales, strict=True)]
        )
        each = np.maximum(np.nan_to_num(each, nan=-1e9), -1e9)
        joint = each @ sample.species + np.log(np.cosh(axes[1]))
        if prior is not None:
            means, sds = prior
            joint -= 0.5 * (
                ((axes[0][:, None] - means[0]) / sds[0]) ** 2 + ((centres - means[1]) / sds[1]) ** 2
            )
        return axes, scales, each, joint

    box = limits.copy()
    for _ in range(_MOST_ZOOMS):
        axes, _, each, joint = evaluate(box, _SEARCH_NODES)
        without = joint[..., None] - each
        matters = (without > without.max(axis=(0, 1)) - _NEGLIGIBLE).any(axis=2)
        matters |= joint > joint.max() - _NEGLIGIBLE
        before = box
        box = np.array([_around(axes[axis], matters.any(axis=1 - axis), limits[axis]) for axis in (0, 1)])
        inside = (box[:, 0] >= before[:, 0]).all() and (box[:, 1] <= before[:, 1]).all()
        if inside and (np.diff(box) >= 0.45 * np.diff(before)).all():
            break
    axes, scales, each, joint = evaluate(box, _FINAL_NODES)
    if not width:
        joint[[0, -1]] -= math.log(2)
    evidence = logsumexp(joint)
    return Posterior(
        held_out=evidence - logsumexp(joint[..., None] - each, axis=(0, 1)),
        widths=np.repeat(np.exp(axes[0]), scales.shape[1]),
        log_scales=scales.ravel(),
        centres=np.tile(sample.mean_log + step * np.sinh(axes[1]), len(scales)),
        weights=np.exp(joint - evidence).ravel(),
    )


def learn_prior(grids: Floats) -> Prior:
    """By expectation-maximisation. ``grids`` has ln width, centre and flat-prior weight for each community."""
    nodes, weights = grids[:, :2], grids[:, 2]
    # Few communities say little about their own spread, and the grids cannot resolve a narrower prior.
    narrowest = np.maximum([0.2, 0.3], np.array([1, 2]) / math.sqrt(len(grids)))
    likeliest = nodes[np.arange(len(nodes)), :, weights.argmax(axis=1)]
    means, sds = np.median(likeliest, axis=0), np.array([1.0, 3.0])
    for _ in range(_PRIOR_ROUNDS):
        distance = (((nodes - means[:, None]) / sds[:, None]) ** 2).sum(axis=1)
        shares = softmax(np.log(weights + 1e-300) - distance / 2, axis=1)[:, None] / len(grids)
        means = (shares * nodes).sum(axis=(0, 2))
        sds = np.maximum(np.sqrt((shares * (nodes - means[:, None]) ** 2).sum(axis=(0, 2))), narrowest)
    return np.array([means, sds])


def draw_samples(
    shape: Lognormal, log_scale: float, size: tuple[int, int], counts: bool, rng: Generator
) -> Floats:
    """Abundances of species that were found: with ``counts``, catches above zero."""
    lowest = max(shape.threshold, -8.0)
    # A scale far below one individual leaves only the upper tail to be caught.
    edges = np.linspace(
        lowest, max(lowest, 0) + 8 + counts * min(shape.width, max(-log_scale, 0)), _CELLS + 1
    )
    middles = (edges[1:] + edges[:-1]) / 2
    weights = np.exp(-0.5 * middles**2)
    if counts:
        weights *= chance_of_catch(np.exp(log_scale + shape.log_abundance(middles)), shape.clumping)
    x = np.interp(rng.random(size), np.append(0, np.cumsum(weights) / weights.sum()), edges)
    means = np.exp(log_scale + shape.log_abundance(np.maximum(x, lowest + 1e-12)))
    if not counts:
        return np.asarray(means)
    means = np.minimum(means, _LARGEST_POISSON_MEAN)
    # The first individual arrives at a truncated exponential time, and the rest follow as usual.
    first = -np.log1p(-rng.random(size) * chance_of_catch(means, shape.clumping))
    if clumping := shape.clumping:
        # An early arrival is itself a sign of a clump, which raises the rate of the rest.
        first = np.expm1(clumping * first) / clumping
        rest = np.maximum(means - first, 0) * rng.gamma(1 / clumping + 1, clumping / (1 + clumping * first))
        return np.asarray(1.0 + rng.poisson(rest))
    return np.asarray(1.0 + rng.poisson(np.maximum(means - first, 0)))


def _around(nodes: Floats, matters: np.ndarray, limits: Floats) -> tuple[float, float]:
    """The range that matters with a node to spare, or reaching further where it touches an end."""
    first, last = np.flatnonzero(matters)[[0, -1]]
    half = (nodes[-1] - nodes[0]) / 2
    low = nodes[first - 1] if first else nodes[0] - half
    high = nodes[last + 1] if last < nodes.size - 1 else nodes[-1] + half
    return max(low, limits[0]), min(high, limits[1])
