"""The choice of the two penalties by MDL.

The plane of penalties (a for knots, b for lines) falls into cells with one set of knots and lines
each. Within a cell the least penalties fit best, so only its corner matters: the point at which one
more knot and one more line are about to enter. The search walks down in a, from knot to knot, along
a few rows of fixed b; estimates the criterion at each corner that it passes; and solves exactly at
the most promising ones.
"""

import math
from typing import NamedTuple

import numpy as np

from ...compiled import inner
from .lasso import (
    OFF,
    Problem,
    State,
    activate,
    advance,
    back_solve,
    combine,
    deactivate,
    dot,
    evaluate,
    first_zero,
    restore,
    solve,
)

ROUGH, FINE = 0.02, 1e-6  # tolerances in nats: of the walk, and of a solution that may be kept
INSIDE = 1e-4  # how far inside its cell a corner is aimed at, as a fraction of the penalties

# Columns of a row of `Search.found`, which the coefficients follow.
CRITERION, KNOT_PENALTY, LINE_PENALTY, N_LINES, HEAD = 0, 1, 2, 3, 4


class Search(NamedTuple):
    """Code lengths, the best corners so far, and room to work."""

    knot_cost: float
    line_cost: np.ndarray  # of 0, 1, 2, ... lines
    found: np.ndarray  # row 0 is the best exact solution; the others are estimates, to be tried
    sizes: np.ndarray  # of the residuals that could be lines
    order: np.ndarray
    step_b: np.ndarray  # derivatives with respect to b
    shift_b: np.ndarray
    tune: np.ndarray


@inner
def _store(row: np.ndarray, state: State, value: float, a: float, b: float, n_lines: int) -> None:
    row[CRITERION], row[KNOT_PENALTY], row[LINE_PENALTY], row[N_LINES] = value, a, b, n_lines
    for j in range(len(state.coefficients)):
        row[HEAD + j] = state.coefficients[j]


@inner
def _keep(problem: Problem, state: State, search: Search, a: float, b: float) -> float:
    """The criterion of an exact solution, which is kept if it is the best so far."""
    deviance, _, n_lines = evaluate(problem, state, b)
    n_knots = state.size[0] - problem.n_free
    value = deviance + search.knot_cost * n_knots + search.line_cost[n_lines]
    if value < search.found[0, CRITERION]:
        _store(search.found[0], state, value, a, b, n_lines)
    return value


@inner
def _rank(problem: Problem, state: State, search: Search, floor: float) -> int:
    """Put in `order` the bins whose residual exceeds `floor`, largest first, then the next one."""
    sizes, order = search.sizes, search.order
    for i in range(len(sizes)):
        excess = problem.counts[i] - state.smooth[i]
        allowed = problem.above[i] if excess > 0 else problem.below[i]
        sizes[i] = abs(excess) if allowed == 1 else 0.0
    count, runner_up = 0, len(sizes) - 1  # padding: its size is 0
    for i in range(problem.n_bins):
        if sizes[i] > floor:
            order[count] = i
            count += 1
        elif sizes[i] > sizes[runner_up]:
            runner_up = i
    order[count] = runner_up
    gap = count
    while gap > 1:  # Shell's sort, since numpy's would allocate
        gap = gap // 5 + 1 if gap > 20 else 1
        for k in range(gap, count):
            moved, at = order[k], k
            while at >= gap and sizes[order[at - gap]] < sizes[moved]:
                order[at] = order[at - gap]
                at -= gap
            order[at] = moved
    return count


@inner
def _best_lines(
    problem: Problem, state: State, search: Search, b: float
) -> tuple[float, float, int]:
    """The best estimated criterion near this b, with the continuum held. Gives its b and lines."""
    y, window = problem.counts, search.tune[0]
    count = _rank(problem, state, search, b / window)
    value = search.knot_cost * (state.size[0] - problem.n_free)
    for i in range(len(y)):
        value += y[i] * (problem.log_ratio[i] - state.log_smooth[i] - 1) + state.smooth[i]
    best, best_b, best_count = np.inf, b, 0
    curvature = slope = 0.0  # a line leaves a deviance of about b^2 / (2 (y - 2 b / 3))
    for m in range(count + 1):
        i = search.order[m]
        size = search.sizes[i]
        if size < b * window or m == count:
            left = size**2 * (curvature + slope * (size - b)) if m else 0.0
            if value + left + search.line_cost[m] < best:
                best, best_b, best_count = value + left + search.line_cost[m], size, m
        value -= y[i] * (problem.log_ratio[i] - state.log_smooth[i] - 1) + state.smooth[i]
        side = 2 / 3 if y[i] > state.smooth[i] else -2 / 3
        inverse = 1 / max(y[i] - side * min(b, size), 1e-9)
        curvature += inverse / 2
        slope += side * inverse**2 / 2
    return best, best_b, best_count


@inner
def _tangent(problem: Problem, state: State) -> None:
    """Make the state's step the change of the solution as a falls by 1."""
    for k in range(state.size[0]):
        state.step[k] = state.sign[state.active[k]]
    back_solve(state, state.step)
    combine(problem, state, state.step, state.shift)


@inner
def _next_knot(problem: Problem, state: State, a: float) -> tuple[float, int, float]:
    """How far a can fall before a knot enters, which knot, and its sign.

    `state.scratch` holds the change of the residuals as a falls by 1.
    """
    fall, term, sign = np.inf, -1, 0.0
    for j in range(problem.n_free, len(state.sign)):
        if state.sign[j] == 0:
            slope = dot(problem.columns[j], state.scratch)
            for side in (-1.0, 1.0):
                closing = 1 + side * slope
                if closing > 1e-9 and a - side * state.gradient[j] < fall * closing:
                    fall, term, sign = (a - side * state.gradient[j]) / closing, j, side
    return fall, term, sign


@inner
def _land(
    problem: Problem, state: State, search: Search, a: float, b: float, n_lines: int
) -> tuple[float, float, float]:
    """Find the corner with the present knots and `n_lines` lines, by Newton's method on a and b.

    Returns the criterion and the penalties of the exact solution at which it ends.
    """
    y, smooth = problem.counts, state.smooth
    for attempt in range(int(search.tune[1])):
        search.tune[-1] += 1
        largest = solve(problem, state, a, b, FINE if attempt else ROUGH, OFF)
        has_knots = state.size[0] > problem.n_free
        _tangent(problem, state)

        # Hold the next line at its threshold: b then changes by offset + rate * (the fall of a).
        offset = rate = 0.0
        if n_lines:
            for i in range(len(y)):
                state.scratch[i] = np.sign(state.residual[i]) if state.weight[i] == 0 else 0.0
            for k in range(state.size[0]):
                search.step_b[k] = dot(problem.columns[state.active[k]], state.scratch)
            back_solve(state, search.step_b)
            combine(problem, state, search.step_b, search.shift_b)
            floor = 0.8 * b
            while _rank(problem, state, search, floor) < n_lines and floor > 1e-3 * b:
                floor *= 0.6
            i = search.order[min(n_lines, _rank(problem, state, search, floor))]
            pull = smooth[i] if y[i] > smooth[i] else -smooth[i]
            closing = max(1 + pull * search.shift_b[i], 0.2)
            offset = (search.sizes[i] * (1 + INSIDE) - b) / closing
            rate = -pull * state.shift[i] / closing
            for i in range(len(y)):
                state.scratch[i] -= state.weight[i] * search.shift_b[i]
            for j in range(problem.n_free, len(state.sign)):
                if has_knots and state.sign[j] == 0:
                    state.gradient[j] += offset * dot(problem.columns[j], state.scratch)
        fall = 0.0
        if has_knots:
            for i in range(len(y)):
                moved = rate * state.scratch[i] if n_lines else 0.0
                state.scratch[i] = moved - state.weight[i] * state.shift[i]
            fall = _next_knot(problem, state, a)[0] - INSIDE * a
            fall = min(max(fall, -a), 0.6 * a)
        rise = min(max(offset + rate * fall, -0.7 * b), b)
        if attempt and abs(fall) < INSIDE * a / 2 and abs(rise) < INSIDE * b / 2:
            break
        a, b = (a - fall, b + rise) if has_knots else (OFF, b + rise)
    else:
        largest = OFF
    if largest >= a and solve(problem, state, a, b, FINE, a) == OFF:
        return np.inf, a, b
    return _keep(problem, state, search, a, b), a, b


@inner
def _smooth_gain(problem: Problem, state: State) -> float:
    """Roughly what every knot together could still gain: that of a free level between knots."""
    n_blocks = len(state.sign)
    gain = 0.0
    for block in range(n_blocks):
        excess, mean = 0.0, 1e-9
        for i in range(
            block * problem.n_bins // n_blocks, (block + 1) * problem.n_bins // n_blocks
        ):
            excess += state.residual[i]
            mean += state.smooth[i]
        gain += excess**2 / (2 * mean + 2 * excess / 3)
    return gain


@inner
def _propose(problem: Problem, state: State, search: Search, a: float, b: float) -> float:
    """Estimate the corner near the present state, and list it if it is among the best."""
    value, corner_b, n_lines = _best_lines(problem, state, search, b)
    worst = 1
    for row in range(2, len(search.found)):
        if search.found[row, CRITERION] > search.found[worst, CRITERION]:
            worst = row
    if value < search.found[worst, CRITERION]:
        _store(search.found[worst], state, value, a, corner_b if n_lines else OFF, n_lines)
    return value


@inner
def _walk(problem: Problem, state: State, search: Search, b: float, start: np.ndarray) -> float:
    """Follow the solution at fixed b as a falls. Returns the best estimate on the way.

    `start` holds a solution without knots, and is left holding that for this b.
    """
    tune = search.tune
    restore(problem, state, start)
    a = solve(problem, state, OFF, b, ROUGH, OFF)
    if a == OFF:
        return np.inf
    for j in range(len(start)):
        start[j] = state.coefficients[j]
    best = value = _propose(problem, state, search, OFF, b)
    least = 1e-7 * a
    while a > least:
        tune[-2] += 1
        n_knots = state.size[0] - problem.n_free
        hope = tune[2] * _smooth_gain(problem, state) - tune[3] * (len(start) - state.size[0])
        hope += search.knot_cost * (tune[4] * n_knots - tune[5])
        if value - hope > min(best + tune[11], search.found[0, CRITERION]):
            break
        _tangent(problem, state)
        for i in range(len(state.scratch)):
            state.scratch[i] = -state.weight[i] * state.shift[i]
        fall, term, sign = _next_knot(problem, state, a)
        reach = min(max(fall, 0.0), 0.6 * a)
        amount, leaving = first_zero(problem, state, reach)
        advance(state, amount)
        a -= amount
        if leaving >= 0:
            deactivate(state, leaving)
            value -= search.knot_cost
        elif fall <= reach:
            if n_knots:
                evaluate(problem, state, b)
                value = _propose(problem, state, search, a, b)
                best = min(best, value)
            activate(state, term, sign)
        a *= 1 - tune[6]
        if solve(problem, state, a, b, ROUGH, a) == OFF:
            break
    return best


@inner
def _try_proposals(problem: Problem, state: State, search: Search) -> None:
    found = search.found
    while True:
        row = found[1]
        for other in range(2, len(found)):
            if found[other, CRITERION] < row[CRITERION]:
                row = found[other]
        if row[CRITERION] > found[0, CRITERION] + search.tune[7]:
            return
        row[CRITERION] = np.inf
        restore(problem, state, row[HEAD:])
        _land(problem, state, search, row[KNOT_PENALTY], row[LINE_PENALTY], int(row[N_LINES]))


@inner
def _vary_lines(problem: Problem, state: State, search: Search, most: int) -> None:
    """From the best solution, try more lines and then fewer, for as long as there is hope."""
    best = search.found[0]
    for direction in (1, -1):
        restore(problem, state, best[HEAD:])
        a, b, n_lines = best[KNOT_PENALTY], best[LINE_PENALTY], int(best[N_LINES])
        value, misses = best[CRITERION], 0
        while value < best[CRITERION] + search.tune[8] and misses < search.tune[9]:
            n_lines += direction * (1 + n_lines // 40)
            if not 0 <= n_lines <= most:
                break
            if b == OFF:
                evaluate(problem, state, b)
                _rank(problem, state, search, b)
                b = search.sizes[search.order[0]]
            before = best[CRITERION]
            value, a, b = _land(problem, state, search, a, b if n_lines else OFF, n_lines)
            misses = 0 if value < before else misses + 1


@inner
def choose(problem: Problem, state: State, search: Search, start: np.ndarray, most: int) -> None:
    """Leave the best solution in `search.found[0]`. `most` bins may hold a line."""
    tune = search.tune
    restore(problem, state, start)
    solve(problem, state, OFF, OFF, FINE, OFF)
    _keep(problem, state, search, OFF, OFF)
    for j in range(len(start)):
        start[j] = state.coefficients[j]
    _rank(problem, state, search, OFF)
    b = search.sizes[search.order[0]]
    _walk(problem, state, search, OFF, start)
    _try_proposals(problem, state, search)
    while b > 1e-3:
        b /= tune[10]
        value = _walk(problem, state, search, b, start)
        _try_proposals(problem, state, search)
        n_lines = evaluate(problem, state, b)[2]
        if (
            value > search.found[0, CRITERION] + tune[12]
            and search.line_cost[n_lines] > tune[13] * search.found[0, CRITERION]
        ):
            break
    _vary_lines(problem, state, search, most)
