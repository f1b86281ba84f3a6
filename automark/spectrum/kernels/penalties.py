"""The choice of the two penalties by MDL.

The search walks down in a, from knot to knot, along a few rows of fixed b; estimates the criterion
at each corner that it passes; and solves exactly at the most promising ones.
"""

import math

import numpy as np

from ...compiled import inner, spliced
from .corners import (
    CRITERION,
    HEAD,
    KNOT_PENALTY,
    LEAST_B,
    LINE_PENALTY,
    N_LINES,
    Search,
    estimate,
    find_corner,
    keep,
    next_knot,
    rank,
    store,
    tangent,
)
from .hessian import decompose
from .lasso import (
    FINE,
    OFF,
    ROUGH,
    LassoState,
    Problem,
    activate,
    advance,
    deactivate,
    first_zero,
    is_short,
    iterate,
    misfit,
    restore,
    solve,
    update_means,
)

ROW_RATIO = 1.7  # of b, from one row to the next
ROWS_BEFORE, ROW_MARGIN = 2, 10.0  # rows before the likeliest, and nats: see `_walk_rows`
LEAST_STEP = 0.01  # of a walk, as a fraction of a
SAME_WALK = 0.03  # walks whose b differ by less than this fraction pass the same corners
ESTIMATE_ERROR = 4.0  # nats by which an estimate may be too high
OPTIMISM = 1.45  # knots may gain this many times what free levels between them would
NOISE_GAIN = 0.45  # of the 0.5 nats that a free level gains from noise alone
LINES_MARGIN, LINES_MISSES = 8.0, 2  # stop varying the lines this far above the best, or this often


@inner
def _possible_gain(problem: Problem, state: LassoState) -> float:
    """Generously, what more knots could still gain, judged by a free level between knots."""
    n_blocks, n_bins = len(state.sign), problem.n_bins
    gain, first = 0.0, 0
    for block in range(n_blocks):
        excess, mean = 0.0, 1e-9
        while (first + 1) * n_blocks <= (block + 1) * n_bins:
            excess += state.residual[first]
            mean += state.smooth[first]
            first += 1
        gain += excess**2 / (2 * mean + 2 * excess / 3)
    return OPTIMISM * gain - NOISE_GAIN * (n_blocks - state.size[0])


@inner
def _lowest(rows: np.ndarray, first: int) -> int:
    for row in range(first + 1, len(rows)):
        if rows[row, CRITERION] < rows[first, CRITERION]:
            first = row
    return first


@inner
def _is_new(seen: np.ndarray, value: float, within: float) -> bool:
    """Whether a value is unlike those seen, which it then joins. `seen[0]` is their number."""
    count = int(seen[0])
    for earlier in seen[1 : 1 + count]:
        if abs(earlier - value) < within:
            return False
    if count + 1 < len(seen):
        seen[0], seen[count + 1] = count + 1, value
    return True


@inner
def _target(search: Search) -> float:
    """What a corner must beat to be of interest."""
    proposed = search.found[_lowest(search.found, 1), CRITERION]
    return min(search.found[0, CRITERION], proposed + ESTIMATE_ERROR)


@inner
def _propose(problem: Problem, state: LassoState, search: Search, a: float, b: float) -> float:
    """Estimate the corner near the present state, and list it if it is among the best."""
    value, corner_b, n_lines = estimate(problem, state, search, b)
    worst = 1
    for row in range(2, len(search.found)):
        if search.found[row, CRITERION] > search.found[worst, CRITERION]:
            worst = row
    if value < search.found[worst, CRITERION]:
        store(search.found[worst], state, value, a, corner_b if n_lines else OFF, n_lines)
    return value


@spliced
def _fit_rows_without_knots(problem: Problem, state: LassoState, search: Search, most: int) -> None:
    """Fill `search.rows`: fit without knots at ever lower b, from the state without lines."""
    b = OFF
    for row in search.rows:
        if solve(problem, state, OFF, b, ROUGH, OFF) == OFF:
            return
        update_means(problem, state, b)
        deviance, _, n_lines = misfit(problem, state, b)
        value = _propose(problem, state, search, OFF, b)
        store(row, state, value - _possible_gain(problem, state), OFF, b, n_lines)
        if search.line_cost[n_lines] > _target(search) or deviance < 0.1 or n_lines >= most:
            return
        if b == OFF:
            rank(problem, state, search, OFF)
            b = search.sizes[search.order[0]]
        b /= ROW_RATIO
        if b < LEAST_B:
            return


@inner
def _walk(
    problem: Problem, state: LassoState, search: Search, start: np.ndarray, b: float
) -> float:
    """Follow the solution at fixed b as a falls, from the row `start`, and propose corners.

    Returns the lowest estimate that it passed.
    """
    if not _is_new(search.walked, math.log(b), SAME_WALK):
        return np.inf
    restore(problem, state, start[HEAD:])
    a = solve(problem, state, OFF, b, ROUGH, OFF)
    least, lowest = 1e-7 * a, np.inf
    while least < a < OFF:
        tangent(problem, state)
        for i in range(len(state.scratch)):
            state.scratch[i] = -state.hessian.weights[i] * state.shift[i]
        fall, position, sign = next_knot(problem, state, search, a)
        reach = min(max(fall, 0.0), 0.6 * a)
        amount, leaving = first_zero(problem, state, reach)
        advance(state, amount)
        a -= amount
        if leaving >= 0 and is_short(state, amount):
            # No corner is here, so the derivatives will do. The knot becomes the first unused one.
            for k in range(len(state.terms) - state.size[0], 0, -1):
                state.gradient[k] = state.gradient[k - 1] + amount * search.slopes[k - 1]
            state.gradient[0] = a * state.sign[state.terms[leaving]]
            deactivate(state, leaving)
            decompose(state.hessian, problem.n_free, problem.ridge)
            continue
        update_means(problem, state, b)
        if leaving >= 0:
            deactivate(state, leaving)
        elif fall <= reach:
            if state.size[0] > problem.n_free:
                value = _propose(problem, state, search, a, b)
                lowest = min(lowest, value)
                if value - _possible_gain(problem, state) > _target(search):
                    break
            activate(state, position, sign)
        a *= 1 - LEAST_STEP
        if iterate(problem, state, a, b, ROUGH, a) == OFF:
            break
    return lowest


@inner
def _likeliest_row(search: Search) -> int:
    """The row whose b is nearest that of the best estimate without knots."""
    b, row = search.found[_lowest(search.found, 1), LINE_PENALTY], 0
    while row + 1 < len(search.rows) and search.rows[row + 1, LINE_PENALTY] > b / 1.3:
        row += 1
    return row


@spliced
def _walk_rows(problem: Problem, state: LassoState, search: Search) -> None:
    """Walk every row that could hold the best corner, the most promising first.

    In a spectrum rich in lines, rows that allow few of them look promising, since a line passes
    for something that knots could fit. They wait, and are skipped if the first row after them
    turns out far from the best.
    """
    rows = search.rows
    at = _likeliest_row(search)  # walked first, since it sets a target that cuts the others short
    first = max(at - ROWS_BEFORE, 0)
    if rows[_lowest(rows, 0), CRITERION] < 0:  # knots might explain everything
        first = 0
    lowest_in_first = -np.inf
    while True:
        if rows[at, CRITERION] >= _target(search):
            at = _lowest(rows, first)
        if rows[at, CRITERION] < _target(search):
            rows[at, CRITERION] = np.inf
            lowest = _walk(problem, state, search, rows[at], rows[at, LINE_PENALTY])
            if at == first:
                lowest_in_first = lowest
        elif first == 0 or lowest_in_first > _target(search) + ROW_MARGIN:
            return
        else:
            first = 0


@inner
def _try_proposals(problem: Problem, state: LassoState, search: Search, most: int) -> None:
    best = search.found[0]
    while True:
        row = search.found[_lowest(search.found, 1)]
        if row[CRITERION] > best[CRITERION] + ESTIMATE_ERROR:
            return
        expected, row[CRITERION] = row[CRITERION], np.inf
        a, b, n_lines = row[KNOT_PENALTY], row[LINE_PENALTY], int(row[N_LINES])
        knots = 0.0  # a number that tells one set of knots and signs from another
        for j in range(problem.n_free, len(row) - HEAD):
            knots += np.sign(row[HEAD + j]) * math.sqrt(j + math.pi)
        # A residual that sinks with the continuum can hold b up. It is cheaper to make it a line.
        for more in range(3 if n_lines else 1):
            if n_lines + more > most or (
                more and expected + more * search.knot_cost > best[CRITERION]
            ):
                break
            if not _is_new(search.tried, knots + n_lines + more, 1e-9):
                break
            restore(problem, state, row[HEAD:])
            if (
                find_corner(problem, state, search, a, b, n_lines + more)[0]
                < expected + ESTIMATE_ERROR
            ):
                break


@spliced
def _vary_lines(problem: Problem, state: LassoState, search: Search, most: int) -> None:
    """From the best solution, try more lines and then fewer, while the criterion stays near it."""
    best = search.found[0]
    for direction in (1, -1):
        restore(problem, state, best[HEAD:])
        a, b, n_lines = best[KNOT_PENALTY], best[LINE_PENALTY], int(best[N_LINES])
        value, misses = best[CRITERION], 0
        while value < best[CRITERION] + LINES_MARGIN and misses < LINES_MISSES:
            n_lines += direction * (1 + n_lines // 40)
            if not 0 <= n_lines <= most:
                break
            if b == OFF:
                update_means(problem, state, b)
                rank(problem, state, search, b)
                b = search.sizes[search.order[0]]
            before = best[CRITERION]
            value, a, b = find_corner(problem, state, search, a, b if n_lines else OFF, n_lines)
            misses = 0 if value < before else misses + 1


@spliced
def choose(problem: Problem, state: LassoState, search: Search, most: int) -> None:
    """Leave the best solution in `search.found[0]`. `most` bins may hold a line."""
    solve(problem, state, OFF, OFF, FINE, OFF)
    keep(problem, state, search, OFF, OFF)
    _fit_rows_without_knots(problem, state, search, most)
    _walk_rows(problem, state, search)
    _try_proposals(problem, state, search, most)

    # The best corner lies between rows, where the knots may enter in another order.
    best = search.found[0]
    for _ in range(3):
        _vary_lines(problem, state, search, most)
        restore(problem, state, best[HEAD:])
        if best[N_LINES] == 0 or state.size[0] == problem.n_free:
            break
        before = best[CRITERION]
        _walk(problem, state, search, search.rows[0], best[LINE_PENALTY])
        _try_proposals(problem, state, search, most)
        if best[CRITERION] > before - 0.1:
            break
