"""Corners in the plane of the two penalties: a for knots, and b for lines.

The plane falls into cells with one set of knots and lines each. Within a cell the least penalties
fit best, so only its corner matters: the point at which one more knot and one more line are about
to enter.
"""

from typing import NamedTuple

import numpy as np

from ...compiled import inlined, inner
from .hessian import back_solve
from .lasso import (
    EXACT,
    FINE,
    OFF,
    ROUGH,
    LassoState,
    Problem,
    advance,
    first_zero,
    is_short,
    misfit,
    solve,
    update_means,
)
from .vectors import REACH, combine, project

INSIDE = 1e-4  # how far inside its cell a corner is aimed at, as a fraction of the penalties
LEAST_B = 1e-3  # counts. At 0, even the bins that may hold no line would get one
ATTEMPTS = 6  # Newton steps towards one corner
WINDOW = 1.35  # an estimate looks at line penalties within this factor of the present one

# Columns of a row of `Search.found`, which the coefficients follow.
CRITERION, KNOT_PENALTY, LINE_PENALTY, N_LINES, HEAD = 0, 1, 2, 3, 4


class Search(NamedTuple):
    """Code lengths, the best corners so far, and room to work."""

    knot_cost: float
    line_cost: np.ndarray  # of 0, 1, 2, ... lines
    found: np.ndarray  # row 0 is the best exact solution; the others are estimates, to be tried
    rows: np.ndarray  # for each b, the solution without knots, and what its walk might reach
    walked: np.ndarray  # the logarithms of the b walked along. Entry 0 is their number
    tried: np.ndarray  # likewise, a number for each cell whose corner was looked for
    sizes: np.ndarray  # of the residuals that could be lines
    order: np.ndarray
    listed: np.ndarray  # 1 for the bins in `order`; the last entry is their number
    slopes: np.ndarray  # of the gradients of the unused knots
    step_b: np.ndarray  # derivatives with respect to b
    shift_b: np.ndarray


@inner
def store(
    row: np.ndarray, state: LassoState, value: float, a: float, b: float, n_lines: int
) -> None:
    row[CRITERION], row[KNOT_PENALTY], row[LINE_PENALTY], row[N_LINES] = value, a, b, n_lines
    for j in range(len(state.coefficients)):
        row[HEAD + j] = state.coefficients[j]


@inner
def keep(problem: Problem, state: LassoState, search: Search, a: float, b: float) -> float:
    """The criterion of a solution, which is made exact and kept if it is the best so far."""
    for exact in (False, True):
        update_means(problem, state, b)
        deviance, _, n_lines = misfit(problem, state, b)
        n_knots = state.size[0] - problem.n_free
        value = deviance + search.knot_cost * n_knots + search.line_cost[n_lines]
        if value >= search.found[0, CRITERION]:
            break
        if exact:
            store(search.found[0], state, value, a, b, n_lines)
        elif (
            solve(problem, state, a, b, EXACT, a) == OFF and a < OFF
        ):  # no knots is the last resort
            return np.inf
    return value


@inner
def rank(problem: Problem, state: LassoState, search: Search, floor: float) -> int:
    """Put in `order` the bins whose residual exceeds `floor`, largest first, then the next one."""
    sizes, order, listed = search.sizes, search.order, search.listed
    for i in range(len(sizes)):
        excess, above, below = (
            problem.counts[i] - state.smooth[i],
            problem.above[i],
            problem.below[i],
        )
        sizes[i] = abs(excess) if (above if excess > 0 else below) == 1 else 0.0
    # The order changes little between calls, so start from the last one and sort by insertion.
    count = 0
    for k in range(listed[-1]):
        order[count] = i = order[k]
        listed[i] = sizes[i] > floor
        count += listed[i]
    runner_up, runner_up_size = len(sizes) - 1, 0.0  # padding
    for i in range(problem.n_bins):
        size = 0.0 if listed[i] else sizes[i]
        if size > runner_up_size:
            if size > floor:
                order[count], listed[i] = i, 1
                count += 1
            else:
                runner_up, runner_up_size = i, size
    order[count], listed[-1] = runner_up, count
    for k in range(1, count):
        moved, at = order[k], k
        while at > 0 and sizes[order[at - 1]] < sizes[moved]:
            order[at] = order[at - 1]
            at -= 1
        order[at] = moved
    return count


@inlined
def _bin_misfit(problem: Problem, state: LassoState, i: int) -> float:
    """Half the deviance of one bin, without a line."""
    log_ratio = problem.log_ratio[i] - min(state.log_smooth[i], REACH)
    return problem.counts[i] * (log_ratio - 1) + state.smooth[i]


@inner
def estimate(
    problem: Problem, state: LassoState, search: Search, b: float
) -> tuple[float, float, int]:
    """The best estimated criterion near this b, with the continuum held. Gives its b and lines."""
    y = problem.counts
    count = rank(problem, state, search, b / WINDOW)
    value = search.knot_cost * (state.size[0] - problem.n_free)
    for i in range(len(y)):
        value += _bin_misfit(problem, state, i)
    best, best_b, best_count = np.inf, b, 0
    curvature = slope = 0.0  # a line leaves a deviance of about b^2 / (2 (y - 2 b / 3))
    for m in range(count + 1):
        i = search.order[m]
        size = search.sizes[i]
        if size < b * WINDOW or m == count:
            left = size**2 * (curvature + slope * (size - b)) if m else 0.0
            if value + left + search.line_cost[m] < best:
                best, best_b, best_count = value + left + search.line_cost[m], size, m
        value -= _bin_misfit(problem, state, i)
        side = 2 / 3 if y[i] > state.smooth[i] else -2 / 3
        inverse = 1 / max(y[i] - side * min(b, size), 1e-9)
        curvature += inverse / 2
        slope += side * inverse**2 / 2
    return best, best_b, best_count


@inlined
def tangent(problem: Problem, state: LassoState) -> None:
    """Make the state's step the change of the solution as a falls by 1."""
    for k in range(state.size[0]):
        state.step[k] = state.sign[state.terms[k]]
    back_solve(state.hessian, state.step)
    combine(problem.columns, state.terms[: state.size[0]], state.step, state.shift)


@inner
def next_knot(
    problem: Problem, state: LassoState, search: Search, a: float
) -> tuple[float, int, float]:
    """How far a can fall before a knot enters, its position among the unused, and its sign.

    `state.scratch` holds the change of the residuals as a falls by 1.
    """
    unused = state.terms[state.size[0] :]
    project(problem.columns, unused, state.scratch, search.slopes)
    fall, position, sign = np.inf, -1, 0.0
    for k in range(len(unused)):
        for side in (-1.0, 1.0):
            closing = 1 + side * search.slopes[k]
            if (closing > 1e-9) & (a - side * state.gradient[k] < fall * closing):
                fall, position, sign = (a - side * state.gradient[k]) / closing, k, side
    return fall, position, sign


@inner
def find_corner(
    problem: Problem, state: LassoState, search: Search, a: float, b: float, n_lines: int
) -> tuple[float, float, float]:
    """Find the corner with the present knots and `n_lines` lines, by Newton's method on a and b.

    Returns the criterion and the penalties of the exact solution at which it ends.
    """
    y, smooth = problem.counts, state.smooth
    b = max(b, LEAST_B)
    for attempt in range(ATTEMPTS):
        largest = solve(problem, state, a, b, FINE if attempt else ROUGH, OFF)
        has_knots = state.size[0] > problem.n_free
        tangent(problem, state)

        # Hold the next line at its threshold: b then changes by offset + rate * (the fall of a).
        offset = rate = 0.0
        if n_lines:
            for i in range(len(y)):
                state.scratch[i] = np.sign(state.residual[i]) if state.weight[i] == 0 else 0.0
            project(problem.columns, state.terms[: state.size[0]], state.scratch, search.step_b)
            back_solve(state.hessian, search.step_b)
            combine(problem.columns, state.terms[: state.size[0]], search.step_b, search.shift_b)
            floor = 0.8 * b
            count = rank(problem, state, search, floor)
            while count < n_lines and floor > 1e-3 * b:
                floor *= 0.6
                count = rank(problem, state, search, floor)
            i = search.order[min(n_lines, count)]
            pull = smooth[i] if y[i] > smooth[i] else -smooth[i]
            closing = max(1 + pull * search.shift_b[i], 0.2)
            offset = (search.sizes[i] * (1 + INSIDE) - b) / closing
            rate = -pull * state.shift[i] / closing
            for i in range(len(y)):
                state.scratch[i] -= state.hessian.weights[i] * search.shift_b[i]
            if has_knots:
                unused = state.terms[state.size[0] :]
                project(problem.columns, unused, state.scratch, search.slopes)
                for k in range(len(unused)):
                    state.gradient[k] += offset * search.slopes[k]
        fall = 0.0
        if has_knots:
            for i in range(len(y)):
                moved = rate * state.scratch[i] if n_lines else 0.0
                state.scratch[i] = moved - state.hessian.weights[i] * state.shift[i]
            fall = next_knot(problem, state, search, a)[0] - INSIDE * a
            fall = min(max(fall, -a), 0.6 * a)
        rise = min(max(offset + rate * fall, -0.7 * b, LEAST_B - b), b)
        if attempt and abs(fall) < INSIDE * a / 2 and abs(rise) < INSIDE * b / 2:
            break
        a, b = (a - fall, b + rise) if has_knots else (OFF, b + rise)
        # Start the next solution where the derivatives say that it will be.
        for k in range(state.size[0]):
            state.step[k] = fall * state.step[k] + rise * search.step_b[k]
        for i in range(len(y)):
            state.shift[i] = fall * state.shift[i] + rise * search.shift_b[i]
        if is_short(state, 1.0):
            advance(state, first_zero(problem, state, 1.0)[0])
    else:
        largest = OFF
    if largest >= a and solve(problem, state, a, b, FINE, a) == OFF:
        return np.inf, a, b
    return keep(problem, state, search, a, b), a, b
