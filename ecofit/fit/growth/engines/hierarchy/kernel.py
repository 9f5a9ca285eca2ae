"""The log posterior of the hierarchy, with its gradient.

Each series' own parameters are summed out over *nodes* of θ and *cells* of α and counting share, so only their
distributions are sampled. A *stratum* is the series of one group in one band of noise.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from ecofit.core.compiling import compiled
from ecofit.load.census.records import Floats, Ints

Singles = NDArray[np.float32]

THETA_RANGE = 4.0
# Between these values of θ a likelihood is taken as linear, and beyond them as constant.
NODES = 0.6 * np.sinh(np.linspace(-1, 1, 32) * np.arcsinh(THETA_RANGE / 0.6))
# Added in quadrature to the SD of θ, so that the likelihood has no kinks at the nodes.
BLUR = 0.05
# Rows of the coefficients, which are standard normal: for all series, for their noise, then for each group.
COMMON, NOISE, GROUPS = range(3)
_COMMON_SD = 2.0
# Entries of the free vector. From OFFSETS comes one for each group's mean θ, and then the coefficients.
WITHIN, BETWEEN, MEAN, OFFSETS = range(4)
# Entries of the settings. From BAND_NOISE comes one for each band.
PRIOR_MEAN, PRIOR_SD, SPREAD_PRIOR, BAND_NOISE = range(4)
# Outweighs rounding error, and keeps products of single-precision numbers from underflowing.
_LEAST_WEIGHT = 1e-10
_NUDGE = 1e-5

_compiled = compiled(error_model="numpy", fastmath={"reassoc", "contract", "arcp"})


@_compiled
def node_weights(mean: float, sd: float) -> Floats:
    """Weights that average a piecewise linear likelihood exactly over a normal θ.

    The rows are the weights, and their derivatives in ``mean`` and in ``sd``.
    """
    blurred = math.sqrt(sd * sd + BLUR * BLUR)
    weights, shortfall = np.zeros((3, NODES.size)), np.empty((3, NODES.size))
    for node in range(NODES.size):
        z = (NODES[node] - mean) / blurred
        below, density = math.erfc(-z / math.sqrt(2)) / 2, math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
        shortfall[0, node] = blurred * (z * below + density)
        shortfall[1, node], shortfall[2, node] = -below, density * sd / blurred
        weights[0, node] = _LEAST_WEIGHT + (node == NODES.size - 1)
    for row in range(3):
        for node in range(NODES.size - 1):
            slope = (shortfall[row, node + 1] - shortfall[row, node]) / (NODES[node + 1] - NODES[node])
            weights[row, node] += slope
            weights[row, node + 1] -= slope
    return weights


@_compiled
def cell_weights(coefficients: Floats, design: Floats, band_noise: Floats) -> Floats:
    """As (group, band, cell). Their logs are ``design``'s last row, plus the others times the coefficients."""
    groups, (terms, cells) = len(coefficients) - GROUPS, (len(design) - 1, design.shape[1])
    weights = np.zeros((groups, band_noise.size, cells))
    for term in range(terms):
        # Departures are taken from their own mean, so that they do not trade off against the common value.
        common = _COMMON_SD * coefficients[COMMON, term]
        for group in range(groups):
            common -= coefficients[GROUPS + group, term] / groups
        for group in range(groups):
            for band in range(band_noise.size):
                own = (
                    common + coefficients[GROUPS + group, term] + band_noise[band] * coefficients[NOISE, term]
                )
                for cell in range(cells):
                    weights[group, band, cell] += own * design[term, cell]
    for group in range(groups):
        for band in range(band_noise.size):
            top, total = -np.inf, 0.0
            for cell in range(cells):
                top = max(top, weights[group, band, cell] + design[terms, cell])
            for cell in range(cells):
                weights[group, band, cell] = math.exp(weights[group, band, cell] + design[terms, cell] - top)
                total += weights[group, band, cell]
            for cell in range(cells):
                weights[group, band, cell] /= total
    return weights


@_compiled
def _add_series(likelihood: Singles, nodes: Floats, cells: Floats, by_theta: Floats, shift: Floats) -> float:
    """The log-likelihood of some series of one stratum.

    Adds to the gradient in the mean and SD of θ, and to ``shift``, the gradient in the cells' log weights.
    """
    own, at_cell = np.empty(cells.size, np.float32), np.empty(cells.size, np.float32)
    for cell in range(cells.size):
        own[cell] = cells[cell] + _LEAST_WEIGHT
    total = 0.0
    for series in range(len(likelihood)):
        chance, by_mean, by_sd = 1e-300, 0.0, 0.0
        at_cell.fill(0)
        for node in range(nodes.shape[1]):
            at_node, weight = np.float32(0), np.float32(nodes[0, node])
            for cell in range(cells.size):
                at_node += likelihood[series, node, cell] * own[cell]
                at_cell[cell] += likelihood[series, node, cell] * weight
            chance += nodes[0, node] * at_node
            by_mean, by_sd = by_mean + nodes[1, node] * at_node, by_sd + nodes[2, node] * at_node
        total += math.log(chance)
        by_theta[0] += by_mean / chance
        by_theta[1] += by_sd / chance
        for cell in range(cells.size):
            shift[cell] += cells[cell] * (at_cell[cell] / chance - 1)
    return total


@_compiled
def _spread(free: float, scale: float) -> tuple[float, float, float, float]:
    """A half-normal SD and its log density, each followed by its derivative in ``free``."""
    relative, slope = (max(free, 0.0) + math.log1p(math.exp(-abs(free)))) / 2, 1 / (1 + math.exp(-free))
    density = math.log(slope) - relative * relative / 2
    return scale * relative, scale * slope / 2, density, 1 - slope - relative * slope / 2


@_compiled
def _normal(mean: float, sd: float, guess: float, variance: float, free: float) -> tuple[float, float, float]:
    """A normal variable as a z-score, its derivative in ``free``, and its log density.

    ``free`` is its offset from where the data roughly put it, in rough posterior SDs. That change of variable
    is exact. It removes both the funnel that a centred hierarchy has where groups say little, and the one that
    a non-centred hierarchy has where they say much.
    """
    width = math.sqrt(variance / (variance + sd * sd))
    z = sd * (guess - mean) / (variance + sd * sd) + width * free
    return z, width, math.log(width) - z * z / 2


@_compiled
def _means(free: Floats, rough: Floats, settings: Floats, by_means: Floats, gradient: Floats) -> Floats:
    """The SD among groups, the mean θ, each group's mean, and last their log density plus ``by_means`` · means.

    Fills the gradient of that sum in the groups' offsets. A single group has no spread around the mean.
    """
    groups, found = len(rough), np.empty(len(rough) + 3)
    between, _, total, _ = _spread(free[BETWEEN], settings[SPREAD_PRIOR] * (groups > 1))
    precision = guess = 0.0
    for group in range(groups):
        weight = 1 / (rough[group, 1] + between * between)
        precision, guess = precision + weight, guess + weight * rough[group, 0]
    z, _, density = _normal(
        settings[PRIOR_MEAN], settings[PRIOR_SD], guess / precision, 1 / precision, free[MEAN]
    )
    mean, total = settings[PRIOR_MEAN] + settings[PRIOR_SD] * z, total + density
    for group in range(groups):
        z, width, density = _normal(mean, between, rough[group, 0], rough[group, 1], free[OFFSETS + group])
        found[2 + group] = mean + between * z
        total += density + by_means[group] * found[2 + group]
        gradient[OFFSETS + group] = (by_means[group] * between - z) * width
    found[0], found[1], found[-1] = between, mean, total
    return found


@_compiled
def log_posterior(
    free: Floats,
    likelihood: Singles,
    offsets: Ints,
    design: Floats,
    rough: Floats,
    settings: Floats,
    power: Floats,
) -> tuple[float, Floats]:
    """The log density of ``free``, less a constant, and its gradient.

    ``likelihood`` is (series, node, cell), and ``offsets`` are where its strata begin. ``rough`` has a guess at
    each group's mean θ, and its variance. Each group's likelihood is raised to its ``power``.
    """
    groups, terms, bands = len(rough), len(design) - 1, len(settings) - BAND_NOISE
    first, gradient, by_means = OFFSETS + groups, np.zeros(free.size), np.zeros(groups)
    within, by_free, total, gradient[WITHIN] = _spread(free[WITHIN], settings[SPREAD_PRIOR])
    means = _means(free, rough, settings, by_means, gradient)
    cells = cell_weights(free[first:].copy().reshape((-1, terms)), design, settings[BAND_NOISE:])
    total += means[-1]
    for group in range(groups):
        nodes, by_theta = node_weights(means[2 + group], within), np.zeros(2)
        for band in range(bands):
            stratum, shift = group * bands + band, np.zeros(design.shape[1])
            own = likelihood[offsets[stratum] : offsets[stratum + 1]]
            total += power[group] * _add_series(own, nodes, cells[group, band], by_theta, shift)
            for term in range(terms):
                slope = 0.0
                for cell in range(shift.size):
                    slope += power[group] * shift[cell] * design[term, cell]
                gradient[first + COMMON * terms + term] += _COMMON_SD * slope
                gradient[first + NOISE * terms + term] += settings[BAND_NOISE + band] * slope
                for other in range(groups):
                    gradient[first + (GROUPS + other) * terms + term] += slope * (
                        (other == group) - 1 / groups
                    )
        by_means[group] = power[group] * by_theta[0]
        gradient[WITHIN] += power[group] * by_theta[1] * by_free
    for at in range(first, free.size):
        total, gradient[at] = total - free[at] * free[at] / 2, gradient[at] - free[at]

    # These two reach the likelihood only through the groups' means, which are cheap to work out again.
    for at in (BETWEEN, MEAN):
        for side in (-1.0, 1.0):
            nudged = free.copy()
            nudged[at] += side * _NUDGE
            gradient[at] += side * _means(nudged, rough, settings, by_means, gradient)[-1] / (2 * _NUDGE)
    _means(free, rough, settings, by_means, gradient)
    return total, gradient


def natural_values(free: Floats, rough: Floats, settings: Floats) -> Floats:
    """The SD of θ within groups, that among them, the mean θ, and each group's mean."""
    means = _means(free, rough, settings, np.zeros(len(rough)), np.empty(free.size))
    return np.append(_spread(free[WITHIN], settings[SPREAD_PRIOR])[0], means[:-1])
