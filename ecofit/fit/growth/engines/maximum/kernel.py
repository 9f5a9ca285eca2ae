"""The compiled search for θ.

For a given θ the model is a straight line, g = a + b·h, with h = expm1(θ·(x − c))/θ and x = ln B. So
the residual sum of squares (RSS) is a function of θ alone, which is scanned and then refined. The
intervals for θ, α and ln K are the extent of one region: all parameters whose RSS is within a factor
of the least.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ecofit.core.compiling import compiled, uncompiled
from ecofit.fit.growth.model.laws import THETA_LIMIT

COLUMNS = (
    *("theta", "theta_lower", "theta_upper", "pieces", "rss", "intercept", "slope", "centre"),
    *("alpha", "log_K", "alpha_lower", "alpha_upper", "log_K_lower", "log_K_upper"),
)

_POINTS_A_DOUBLING = 4
_GRID_RATIO = 2 ** (1 / _POINTS_A_DOUBLING)
_GRID_SIDE = 96
# What is minimised over θ: the RSS, or one end of the interval for α or ln K (an upper end negated).
_RSS, _ALPHA_LOWER, _ALPHA_UPPER, _K_LOWER, _K_UPPER = range(5)
# Stand-ins for infinity, which the search's arithmetic could not carry.
_OUTSIDE, _OPEN = 1e100, -1e100
_NEAR_ZERO = 1e-30
_LN2 = math.log(2)
_GOLDEN = (3 - math.sqrt(5)) / 2

# A series is (work, n, lowest x, highest x, mean growth, total sum of squares). The rows of work:
_ABOVE_LOW, _BELOW_HIGH, _GROWTH, _SCALED = range(4)

_OPTIONS: dict[str, Any] = {"error_model": "numpy"}
# These functions allocate nothing, and counting references would take as long as their arithmetic.
_INNER = {**_OPTIONS, "_nrt": False}


@compiled(inline="always")
def _padded(n: int) -> int:
    """Zeros add nothing to the sums, and whole blocks keep the loop in vector instructions."""
    return (n + 15) // 16 * 16


@compiled(inline="always")
def _expm1(x: float) -> float:
    """expm1 for x ≤ 0 to about 1e-14. Unlike the library's, it can be vectorised."""
    x = max(x, -40.0)
    halvings = np.rint(x * (1 / _LN2))
    y = x - halvings * _LN2
    y2 = y * y
    y4 = y2 * y2
    low = (1 / 2 + y * (1 / 6)) + y2 * (1 / 24 + y * (1 / 120))
    middle = (1 / 720 + y * (1 / 5040)) + y2 * (1 / 40320 + y * (1 / 362880))
    high = 1 / 3628800 + y * (1 / 39916800)
    power_of_two = np.int64((np.int32(halvings) + 1023) << 52).view(np.float64)
    return power_of_two * (y + y2 * (low + y4 * (middle + y4 * high))) + (power_of_two - 1)


# No reordering here: it would cancel the small values of expm1 against 1.
@compiled(fastmath={"contract", "nnan"}, **_INNER)
def _transform(series: Any, theta: float) -> None:
    """Put θ·h in the working row."""
    work = series[0]
    distance, scaled = work[_BELOW_HIGH if theta > 0 else _ABOVE_LOW], work[_SCALED]
    for i in range(_padded(series[1])):
        scaled[i] = _expm1(theta * distance[i])


@compiled(inline="always")
def _double(scaled: Any, n: int) -> None:
    """expm1 at twice the working row's θ, without an exponential."""
    for i in range(_padded(n)):
        scaled[i] *= scaled[i] + 2


@compiled(inline="always")
def _sums(scaled: Any, growth: Any, n: int) -> tuple[float, float, float]:
    total = squares = products = 0.0
    for i in range(_padded(n)):
        total += scaled[i]
        squares += scaled[i] * scaled[i]
        products += scaled[i] * growth[i]
    return total, squares, products


@compiled(fastmath={"reassoc", "contract", "arcp", "nsz"}, **_INNER)
def _regress(series: Any, theta: float) -> tuple[float, float, float, float]:
    """RSS, slope, mean of h and sum of squares of h about it, from the working row."""
    work, n, _, _, _, total_squares = series
    total, squares, products = _sums(work[_SCALED], work[_GROWTH], n)
    mean = total / n
    squares -= total * mean
    rss = max(total_squares - products * products / squares, 1e-15 * total_squares)
    return rss, theta * products / squares, mean / theta, squares / (theta * theta)


@compiled(**_INNER)
def _line(series: Any, theta: float) -> tuple[float, float, float, float]:
    theta = _NEAR_ZERO if theta == 0 else theta
    _transform(series, theta)
    return _regress(series, theta)


@compiled(**_INNER)
def _score(what: int, series: Any, theta: float, line: Any, limit: float) -> float:
    """The quantity ``what`` at one θ, over the lines with an equilibrium and an RSS up to ``limit``."""
    rss, slope, mean_h, squares = line
    if what == _RSS:
        return rss
    _, n, low, high, mean_growth, _ = series
    slack = limit - rss
    curvature = slope * slope - slack / squares
    if slack < 0 or (slope >= 0 and curvature >= 0):
        return _OUTSIDE
    theta = _NEAR_ZERO if theta == 0 else theta
    side = -1.0 if what in (_ALPHA_LOWER, _K_LOWER) else 1.0
    if what <= _ALPHA_UPPER:
        weight = 1 + theta * mean_h
        variance = theta * theta / n + weight * weight / squares
        reach = math.sqrt(slack / variance)
        end = theta * mean_growth - slope * weight + side * reach * variance
        if slope - side * reach * weight / squares > 0:  # the extreme line would rise: stop at a flat one
            end = theta * mean_growth + side * abs(theta) * math.sqrt(max(-curvature * squares, 0) / n)
        # The stand-in for θ = 0 leaves a trace of its own size in a limit that is 0.
        return _OPEN if side < 0 and end <= 1e6 * _NEAR_ZERO else -side * end

    # Fieller's interval for the h at which the line crosses zero.
    half = mean_growth * slope
    discriminant = half * half - curvature * (mean_growth * mean_growth - slack / n)
    if curvature <= 0 and (discriminant <= 0 or side * mean_growth > 0):
        return _OPEN
    crossing = mean_h + (side * math.sqrt(max(discriminant, 0)) - half) / curvature
    if theta * crossing <= -1:
        return _OPEN if side * theta < 0 else _OUTSIDE
    return -side * ((high if theta > 0 else low) + math.log1p(theta * crossing) / theta)


@compiled(**_INNER)
def _refine(
    what: int, series: Any, limit: float, grid: Any, values: Any, at: int, tolerance: float
) -> tuple[float, float]:
    """Brent's search for the minimum between the neighbours of a grid point."""
    before, after = max(at - 1, 0), min(at + 1, grid.size - 1)
    left, best, right = grid[before], grid[at], grid[after]
    second, third = (before, after) if values[before] < values[after] else (after, before)
    best_value, second_value, third_value = values[at], values[second], values[third]
    second_at, third_at = grid[second], grid[third]
    least_move = tolerance * (right - left)
    move = earlier_move = right - left
    for _ in range(60):
        middle = (left + right) / 2
        if abs(best - middle) <= 2 * least_move - (right - left) / 2:
            break
        r = (best - second_at) * (best_value - third_value)
        q = (best - third_at) * (best_value - second_value)
        parabolic = ((best - third_at) * q - (best - second_at) * r) / (2 * (r - q))
        if best in (left, right):
            move = math.copysign(least_move, middle - best)
        elif abs(parabolic) < abs(earlier_move) / 2 and left < best + parabolic < right:
            earlier_move, move = move, parabolic
            if min(best + move - left, right - best - move) < 2 * least_move:
                move = math.copysign(least_move, middle - best)
        else:
            earlier_move = (left if best >= middle else right) - best
            move = _GOLDEN * earlier_move
        trial = best + math.copysign(max(abs(move), least_move), move)
        value = _score(what, series, trial, _line(series, trial), limit)
        if value < best_value:
            left, right = (best, right) if trial >= best else (left, best)
            third_at, second_at, best = second_at, best, trial
            third_value, second_value, best_value = second_value, best_value, value
        else:
            left, right = (left, trial) if trial >= best else (trial, right)
            if value <= second_value or second_at == best:
                third_at, third_value, second_at, second_value = second_at, second_value, trial, value
            elif value <= third_value or third_at in (best, second_at):
                third_at, third_value = trial, value
    return best, best_value


@compiled(**_INNER)
def _crossing(series: Any, limit: float, inside: float, under: float, outside: float, over: float) -> float:
    """Where the RSS reaches the limit, by false position with the Anderson-Björck correction."""
    kept, kept_excess, latest, latest_excess = inside, under - limit, outside, over - limit
    for _ in range(60):
        trial = latest - latest_excess * (latest - kept) / (latest_excess - kept_excess)
        excess = _line(series, trial)[0] - limit
        if abs(excess) <= 1e-9 * limit:
            return trial
        if excess * latest_excess < 0:
            kept, kept_excess = latest, latest_excess
        else:
            shrink = 1 - excess / latest_excess
            kept_excess *= shrink if shrink > 0 else 0.5
        latest, latest_excess = trial, excess
    return latest


@compiled(**_INNER)
def _scan(series: Any, factor: float, grid: Any, lines: Any, values: Any) -> tuple[int, int]:
    """Fill the grid, moving each point that is a local minimum onto it. Returns its size and best point."""
    # The curve's shape depends on θ times the range of x, and hardly changes while that is below 0.3.
    needed = math.log(THETA_LIMIT * (series[3] - series[2]) / 0.3) / math.log(_GRID_RATIO)
    side = min(max(int(needed) + 1, 8), _GRID_SIDE)
    size = 2 * side + 1
    theta = THETA_LIMIT
    for i in range(side):
        grid[i], grid[size - 1 - i] = -theta, theta
        theta /= _GRID_RATIO
    grid[side] = 0.0
    lines[side, 0], lines[side, 1], lines[side, 2], lines[side, 3] = _line(series, 0.0)
    scaled = series[0][_SCALED]
    for sign in (-1, 1):
        for nearest in range(1, _POINTS_A_DOUBLING + 1):
            _transform(series, grid[side + sign * nearest])
            for outward in range(nearest, side + 1, _POINTS_A_DOUBLING):
                i = side + sign * outward
                lines[i, 0], lines[i, 1], lines[i, 2], lines[i, 3] = _regress(series, grid[i])
                _double(scaled, series[1])
    least = np.inf
    for i in range(size):
        values[i] = lines[i, 0]
        least = min(least, values[i])
    for i in range(size):
        before, after = values[max(i - 1, 0)], values[min(i + 1, size - 1)]
        rise = max(before, after) - values[i]
        if values[i] <= min(before, after) and rise > 1e-12 * least and values[i] - rise <= factor * least:
            theta, value = _refine(np.int64(_RSS), series, 0.0, grid[:size], values, i, 1e-6)
            if value < values[i] * (1 - 1e-11):
                at = min(max(i, 1), size - 2)  # the ends of the range stay on the grid
                grid[at], values[at] = theta, value
                lines[at, 0], lines[at, 1], lines[at, 2], lines[at, 3] = _line(series, theta)
    best = 0
    for i in range(size):
        if values[i] < values[best]:
            best = i
    # On a plateau, rounding would pick an arbitrary point; the end of the range is the honest one.
    for end in (0, size - 1):
        if values[end] <= values[best] * (1 + 1e-11):
            best = end
    return size, best


@compiled(**_OPTIONS)
def fit_lines(log_abundance: Any, growth: Any, offsets: Any, fixed_theta: float, factors: Any) -> Any:
    """A row of ``COLUMNS`` for each series. θ is free if ``fixed_theta`` is NaN.

    ``factors`` bounds each series' RSS as a multiple of its least: NaN skips the series, and 1 skips
    its intervals.
    """
    out = np.full((offsets.size - 1, len(COLUMNS)), np.nan)
    grid, values = np.empty(2 * _GRID_SIDE + 1), np.empty(2 * _GRID_SIDE + 1)
    lines = np.empty((grid.size, 4))
    work = np.empty((4, _padded(growth.size)))
    for index in range(offsets.size - 1):
        factor, row = factors[index], out[index]
        if math.isnan(factor):
            continue
        start, stop = offsets[index], offsets[index + 1]
        low, high, mean_growth, total_squares = np.inf, -np.inf, 0.0, 0.0
        for i in range(start, stop):
            low, high = min(low, log_abundance[i]), max(high, log_abundance[i])
            mean_growth += growth[i] / (stop - start)
        n = stop - start
        for i in range(n):
            work[_ABOVE_LOW, i] = log_abundance[start + i] - low
            work[_BELOW_HIGH, i] = log_abundance[start + i] - high
            work[_GROWTH, i] = growth[start + i] - mean_growth
            total_squares += work[_GROWTH, i] ** 2
        for i in range(n, _padded(n)):
            work[_ABOVE_LOW, i] = work[_BELOW_HIGH, i] = work[_GROWTH, i] = 0.0
        series = (work, n, low, high, mean_growth, total_squares)

        if math.isnan(fixed_theta):
            size, best = _scan(series, factor, grid, lines, values)
        else:
            size, best, grid[0] = 1, 0, fixed_theta
            lines[0, 0], lines[0, 1], lines[0, 2], lines[0, 3] = _line(series, fixed_theta)
        theta, rss, slope = grid[best], lines[best, 0], lines[best, 1]
        intercept = mean_growth - slope * lines[best, 2]
        centre, alpha = high if theta >= 0 else low, theta * intercept - slope
        row[0], row[4], row[5], row[6], row[7] = theta, rss, intercept, slope, centre
        stable = slope < 0 < alpha
        if stable:
            nonzero = _NEAR_ZERO if theta == 0 else theta
            row[8], row[9] = alpha, centre + math.log1p(-nonzero * intercept / slope) / nonzero
        if factor == 1:
            continue

        limit = rss * factor
        first, last, pieces = size, 0, 0
        for i in range(size):
            if lines[i, 0] <= limit:
                pieces += first == size or last < i - 1
                first, last = min(first, i), i
        row[1], row[2], row[3] = grid[first], grid[last], pieces
        for column, inner, outer in ((1, first, first - 1), (2, last, last + 1)):
            if 0 <= outer < size:
                row[column] = _crossing(
                    series, limit, grid[inner], lines[inner, 0], grid[outer], lines[outer, 0]
                )
                grid[outer], values[outer] = row[column], _OUTSIDE
        if not stable:
            continue
        begin, end = max(first - 1, 0), min(last + 2, size)
        for what in range(_ALPHA_LOWER, _K_UPPER + 1):
            extreme = best
            for i in range(first, last + 1):
                values[i] = _score(
                    what, series, grid[i], (lines[i, 0], lines[i, 1], lines[i, 2], lines[i, 3]), limit
                )
                if i == first or values[i] < values[extreme]:
                    extreme = i
                if values[i] == _OPEN:
                    break
            value = values[extreme]
            if size > 1 and value > _OPEN:
                value = _refine(
                    what, series, limit, grid[begin:end], values[begin:end], extreme - begin, 3e-3
                )[1]
            if value == _OPEN:
                value = 0.0 if what == _ALPHA_LOWER else -np.inf
            row[9 + what] = value if what in (_ALPHA_LOWER, _K_LOWER) else -value
    return out


def _transform_at_once(series: Any, theta: float) -> None:
    np.expm1(theta * series[0][_BELOW_HIGH if theta > 0 else _ABOVE_LOW], out=series[0][_SCALED])


# The same search with no wait for a compiler. It takes one series, whose transitions fill the rows of work.
fit_one_line = uncompiled(
    fit_lines,
    _padded=lambda n: n,
    _transform=_transform_at_once,
    _double=lambda scaled, _: np.multiply(scaled, scaled + 2, out=scaled),
    _sums=lambda scaled, growth, _: (np.add.reduce(scaled), scaled.dot(scaled), scaled.dot(growth)),
)
