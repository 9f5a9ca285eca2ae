"""The posterior at fixed θ, integrated over ln K and ln α.

At fixed θ and K, the sum of squares is a parabola in α whose coefficients follow from three sums over the
data, so a node costs the same however long the series. σ is integrated out beforehand, into a table over
ln √(RSS/n).

Both integrals use the trapezoid rule after the substitution x = centre + width·sinh(v), which resolves a
narrow peak and reaches far into the tails. The rule is as accurate wherever its nodes start, so callers
shift them: shifts spread evenly make the nodes of many slices a fine sample of the posterior, and a node
drawn by weight from a randomly shifted slice is a draw from it.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ecofit.core.compiling import compiled
from ecofit.load.census.records import Floats, Ints

TABLE_START, TABLE_STEP, TABLE_SIZE = -24.0, 0.02, 1600
# A fit closer than this share of the sum of squares is lost in rounding.
LEAST_RSS = 1e-12
# Nodes this far below the highest, in log weight, are left out.
NEGLIGIBLE = 11.0

_GOLDEN = (math.sqrt(5) - 1) / 2
_K_STEP, _ALPHA_STEP = 0.45, 0.5
_K_HALVINGS = 4
_K_PIECES = 4
_K_TOLERANCE = 0.02
_PRIOR_REACH = 7.0
_MOST_K_NODES, _MOST_ALPHA_NODES = 1024, 60
_USUAL_NODES = 1500

# These functions allocate nothing, so they need not count references.
_inner = compiled(error_model="numpy", _nrt=False)


class Slices(NamedTuple):
    """The ``log_mass``, or marginal likelihood, at each θ, and the nodes behind it.

    ``nodes`` has rows of weight, ln K, ln α and ln √(RSS/n), and ``pieces`` of weight and ln K. ``counts`` says how
    many of each belong to each θ, and their weights there add up to 1.
    """

    log_mass: Floats
    counts: Ints
    nodes: Floats
    pieces: Floats


@_inner
def _box_cox(x: float, theta: float) -> float:
    return x if abs(theta) < 1e-12 else math.expm1(theta * x) / theta


@_inner
def _sums(theta: float, x: Floats, growth: Floats) -> tuple[float, ...]:
    """θ, n, the centre of x, the means of h and g, the centred sums hh and hg, and Σg²."""
    n = x.size
    centre = x[0]
    for i in range(n):
        centre = max(centre, x[i]) if theta > 0 else min(centre, x[i])
    mean_h = mean_g = hh = hg = gg = 0.0
    for i in range(n):
        h = _box_cox(x[i] - centre, theta)
        departure = h - mean_h
        mean_h += departure / (i + 1)
        mean_g += (growth[i] - mean_g) / (i + 1)
        hh += departure * (h - mean_h)
        hg += departure * (growth[i] - mean_g)
        gg += growth[i] ** 2
    return theta, float(n), centre, mean_h, mean_g, hh, hg, gg


@_inner
def _parabola(log_k: float, sums: Any) -> tuple[float, float, float]:
    """RSS(α) = least + curvature·(α − best)²."""
    theta, n, centre, mean_h, mean_g, hh, hg, gg = sums
    offset = _box_cox(centre - log_k, theta)
    stretch = 1 + theta * offset
    level = stretch * mean_h + offset
    curvature = stretch**2 * hh + n * level**2
    best = -(stretch * hg + n * mean_g * level) / curvature
    return max(gg - best**2 * curvature, LEAST_RSS * gg), curvature, best


@_inner
def _noise(rss: float, n: float, table: Floats) -> tuple[float, float, float]:
    """The log-likelihood with σ integrated out, the mean of 1/σ² given the RSS, and ln √(RSS/n)."""
    log_scale = 0.5 * math.log(rss / n)
    place = (log_scale - TABLE_START) / TABLE_STEP
    if not place < TABLE_SIZE - 1:
        return -math.inf, 0.0, 0.0
    below = max(int(place), 0)
    rise = table[below + 1] - table[below]
    value = table[below] + rise * (place - below) - n * log_scale
    return value, max(n - rise / TABLE_STEP, 0.0) / rss, log_scale


@_inner
def _alpha_peak(log_k: float, sums: Any, prior: Any, table: Floats) -> tuple[float, float, float]:
    """Laplace's estimate of the log mass at this K, and the mode and width of ln α."""
    mean, sd, k_mean, k_sd = prior
    n, gg = sums[1], sums[7]
    if sums[0] * (sums[2] - log_k) > 200:
        return -math.inf, mean, sd
    least, curvature, best = _parabola(log_k, sums)
    # Climb from the better of two starts: the largest α that does no harm, and the least-squares α.
    t = min(mean, 0.5 * math.log(gg / (n * curvature)))
    if best > 0:
        harmless = _noise(least + curvature * (math.exp(t) - best) ** 2, n, table)[0]
        fitted = _noise(least, n, table)[0] - 0.5 * ((math.log(best) - mean) / sd) ** 2
        if fitted > harmless - 0.5 * ((t - mean) / sd) ** 2:
            t = math.log(best)
    height, width = -math.inf, sd
    for _ in range(30):
        alpha = math.exp(t)
        value, precision, _scale = _noise(least + curvature * (alpha - best) ** 2, n, table)
        height = value - 0.5 * ((t - mean) / sd) ** 2
        pull = precision * curvature * alpha
        width = 1 / math.sqrt(1 / sd**2 + pull * (alpha + max(alpha - best, 0.0)))
        step = ((mean - t) / sd**2 - pull * (alpha - best)) * width**2
        t += min(max(step, -2.0), 1.0)
        if not abs(step) > 0.1 * width:
            break
    return height + math.log(width) - 0.5 * ((log_k - k_mean) / k_sd) ** 2, t, width


@_inner
def _k_peak(sums: Any, prior: Any, table: Floats) -> tuple[float, float]:
    """The mode of ln K, and a distance from it over which the density falls by less than e."""
    theta, _n, centre, mean_h, mean_g, hh, hg, _gg = sums
    k_mean, k_sd = prior[2], prior[3]
    mode, height = k_mean, -math.inf
    for i in range(-4, 7):
        trial = k_mean + i * k_sd
        if i > 4:
            # Where the least-squares line crosses zero, and where it would if mean growth were zero.
            h = mean_h - (mean_g * hh / hg if i == 5 else 0.0)
            trial = centre + (h if abs(theta) < 1e-12 else math.log1p(theta * h) / theta)
        if math.isfinite(trial):
            value = _alpha_peak(trial, sums, prior, table)[0]
            if value > height:
                mode, height = trial, value
    width = k_sd
    for _ in range(200):
        left = _alpha_peak(mode - width, sums, prior, table)[0]
        right = _alpha_peak(mode + width, sums, prior, table)[0]
        if max(left, right) > height:
            mode, height = (mode - width, left) if left > right else (mode + width, right)
        elif min(left, right) > height - 1:
            break
        else:
            width *= 0.5
    return mode, width


@_inner
def _k_nodes(shift: float, fineness: float, sums: Any, prior: Any, table: Floats, nodes: Floats) -> int:
    """Fill rows of ln K, its log step, Laplace's log mass, and the mode and width of ln α; count them.

    The step is halved until the odd and the even nodes hold the same mass.
    """
    mode, width = _k_peak(sums, prior, table)
    width *= 1.5
    reach = _PRIOR_REACH * prior[3]
    low = math.asinh((min(prior[2], mode) - reach - mode) / width)
    high = math.asinh((max(prior[2], mode) + reach - mode) / width)
    count, step = 0, _K_STEP / max(fineness, 0.6)
    for _ in range(_K_HALVINGS + 1):
        count = min(int((high - low) / step) + 2, _MOST_K_NODES)
        top = -math.inf
        for i in range(count):
            sinh = math.sinh((math.floor(low / step) + i + shift) * step)
            nodes[i, 0], nodes[i, 1] = mode + width * sinh, math.log(width * step * math.sqrt(1 + sinh**2))
            mass, nodes[i, 3], nodes[i, 4] = _alpha_peak(nodes[i, 0], sums, prior, table)
            nodes[i, 2] = mass + nodes[i, 1]
            top = max(top, nodes[i, 2])
        total = imbalance = 0.0
        for i in range(count):
            weight = math.exp(nodes[i, 2] - top)
            total += weight
            imbalance += weight if i % 2 else -weight
        if not (fineness and abs(imbalance) > _K_TOLERANCE * total) or 2 * count > _MOST_K_NODES:
            break
        step *= 0.5
    return count


@_inner
def _alpha_nodes(
    k_node: Floats, top: float, shift: float, sums: Any, prior: Any, table: Floats, nodes: Floats, used: int
) -> tuple[int, float]:
    """Add one K's nodes, marching both ways from the peak; give the new count and their total weight."""
    mean, sd, k_mean, k_sd = prior
    log_k, mode, width = k_node[0], k_node[3], 3 * k_node[4]
    least, curvature, best = _parabola(log_k, sums)
    base = k_node[1] - 0.5 * ((log_k - k_mean) / k_sd) ** 2 + math.log(width * _ALPHA_STEP / 3) - top
    first, total = math.exp(shift * _ALPHA_STEP / 3), 0.0
    for ratio in (math.exp(_ALPHA_STEP / 3), math.exp(-_ALPHA_STEP / 3)):
        exp_v = first if ratio > 1 else first * ratio
        for _ in range(_MOST_ALPHA_NODES):
            t = mode + width * (exp_v - 1 / exp_v) / 2
            value, _precision, log_scale = _noise(
                least + curvature * (math.exp(t) - best) ** 2, sums[1], table
            )
            weight = math.exp(base + value - 0.5 * ((t - mean) / sd) ** 2) * (exp_v + 1 / exp_v) / 2
            if not weight > math.exp(-NEGLIGIBLE):
                break
            nodes[0, used], nodes[1, used], nodes[2, used], nodes[3, used] = weight, log_k, t, log_scale
            used, total, exp_v = used + 1, total + weight, exp_v * ratio
    return used, total


@_inner
def _k_pieces(k_nodes: Floats, count: int, pieces: Floats, used: int) -> int:
    """Add a finer rule for ln K alone, by cubic interpolation of the nodes' places and log masses."""
    for i in range(1, count - 2):
        if k_nodes[i - 1, 2] > -math.inf and k_nodes[i + 2, 2] > -math.inf and k_nodes[i, 2] > -NEGLIGIBLE:
            for piece in range(_K_PIECES):
                s = piece / _K_PIECES
                weights = (
                    -s * (s - 1) * (s - 2),
                    3 * (s * s - 1) * (s - 2),
                    -3 * s * (s + 1) * (s - 2),
                    s**3 - s,
                )
                log_k = log_mass = 0.0
                for near in range(4):
                    log_k += weights[near] / 6 * k_nodes[i - 1 + near, 0]
                    log_mass += weights[near] / 6 * k_nodes[i - 1 + near, 2]
                # Beside a cliff a cubic overshoots.
                ceiling = max(k_nodes[i, 2], k_nodes[i + 1, 2]) + 0.25
                pieces[0, used], pieces[1, used] = math.exp(min(log_mass, ceiling)), log_k
                used += 1
    return used


@_inner
def _fill_slices(
    thetas: Floats,
    shifts: Floats,
    x: Floats,
    growth: Floats,
    prior: Any,
    table: Floats,
    fineness: float,
    log_mass: Floats,
    counts: Floats,
    k_nodes: Floats,
    nodes: Floats,
    pieces: Floats,
) -> int:
    """Fill in the slices that there is room for, and count them."""
    n_nodes = n_pieces = np.int64(0)
    for j in range(thetas.size):
        sums = _sums(thetas[j], x, growth)
        count = _k_nodes(shifts[j, 0], fineness, sums, prior, table, k_nodes)
        if (
            n_nodes + 2 * _MOST_ALPHA_NODES * count > nodes.shape[1]
            or n_pieces + _K_PIECES * count > pieces.shape[1]
        ):
            return j
        top, total, first_node, first_piece = -math.inf, 0.0, n_nodes, n_pieces
        for i in range(count):
            top = max(top, k_nodes[i, 2])
        for i in range(count):
            k_nodes[i, 2] -= top
            mass = math.exp(k_nodes[i, 2]) * math.sqrt(2 * math.pi)
            if fineness and k_nodes[i, 2] > 1 - NEGLIGIBLE:
                shift = (shifts[j, 1] + i * _GOLDEN) % 1
                n_nodes, mass = _alpha_nodes(k_nodes[i], top, shift, sums, prior, table, nodes, n_nodes)
            if mass > 0:
                total += mass
                k_nodes[i, 2] = math.log(mass)
        if fineness:
            n_pieces = _k_pieces(k_nodes, count, pieces, n_pieces)
        counts[0, j], counts[1, j] = n_nodes - first_node, n_pieces - first_piece
        log_mass[j] = top + math.log(total / (2 * math.pi * prior[1] * prior[3]))
    return thetas.size


def integrate_slices(
    thetas: Floats, shifts: Floats, x: Floats, growth: Floats, prior: Any, table: Floats, fineness: float
) -> Slices:
    """``shifts`` has two numbers in [0, 1) for each θ, for ln K and ln α.

    ``prior`` is the mean and SD of ln α and of ln K. ``fineness`` divides the step in ln K; 0 asks for a rough
    survey, without nodes.
    """
    log_mass, counts = np.empty(thetas.size), np.empty((2, thetas.size))
    k_nodes, room = np.empty((_MOST_K_NODES, 5)), _USUAL_NODES * (thetas.size + 10)
    while True:
        nodes, pieces = np.empty((4, room)), np.empty((2, room // 4))
        found = log_mass, counts, k_nodes, nodes, pieces
        if _fill_slices(thetas, shifts, x, growth, prior, table, fineness, *found) == thetas.size:
            break
        room *= 4
    sizes = counts.astype(np.int64)
    return Slices(log_mass, sizes, _normalised(nodes, sizes[0]), _normalised(pieces, sizes[1]))


def _normalised(columns: Floats, sizes: Ints) -> Floats:
    columns, sizes = columns[:, : sizes.sum()], sizes[sizes > 0]
    columns[0] /= np.repeat(np.add.reduceat(columns[0], np.cumsum(sizes) - sizes), sizes)
    return columns
