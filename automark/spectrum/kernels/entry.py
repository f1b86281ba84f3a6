"""The solver's entry point, which alone allocates."""

import math

import numpy as np

from ...compiled import kernel
from .corners import CRITERION, HEAD, KNOT_PENALTY, LINE_PENALTY, Search
from .hessian import Hessian
from .lasso import EXACT, OFF, LassoState, Problem, misfit, restore, solve, update_means
from .penalties import choose

PROPOSALS, ROWS, REMEMBERED, WORK_ROWS = 6, 48, 80, 13
# A prior of standard deviation 2 on each shape coefficient, for spectra of very few photons.
RIDGE = 0.25


@kernel
def fit_counts(
    columns: np.ndarray,
    n_free: int,
    limits: np.ndarray,
    aperture: np.ndarray,
    observed: np.ndarray,
    term_cost: float,
    position_cost: np.ndarray,
    a: float,
    b: float,
) -> tuple[np.ndarray, np.ndarray, float, int, float, float]:
    """Fit at the penalties a and b or, if a is negative, at the best ones.

    A knot or a line costs `term_cost`, and the positions of m lines `position_cost[m]`.
    Returns the smooth mean, the mean with lines, half the deviance, the number of knots, a and b.
    """
    n_terms, padded = columns.shape
    n_bins = len(observed)
    terms, room = np.zeros((7, n_terms)), np.zeros((1 + WORK_ROWS) * padded)
    skip = (64 - np.int64(room.ctypes.data) % 64) // 8  # rows start on cache lines, as `columns` do
    bins = room[skip : skip + WORK_ROWS * padded].reshape(WORK_ROWS, padded)
    counts, scale, log_ratio = bins[0], bins[1], bins[2]
    total = area = 0.0
    occupied = most = 0
    for i in range(n_bins):
        total += observed[i]
        area += aperture[i]
    for i in range(n_bins):
        counts[i], scale[i] = observed[i], aperture[i] * total / area
        most += limits[0, i] == 1
        if counts[i] > 0:
            log_ratio[i] = math.log(counts[i] / scale[i])
            occupied += 1
    ridge = RIDGE if occupied < n_free else 0.0
    problem = Problem(
        columns, n_free, n_bins, counts, scale, log_ratio, limits[0], limits[1], ridge
    )
    indices = np.zeros((6, max(padded, n_terms)), np.int64)
    squares = np.zeros((2, n_terms, n_terms))
    hessian = Hessian(bins[11], squares[0], squares[1], indices[5], bins[12])
    state = LassoState(
        terms[0], terms[1], indices[0][:n_terms], indices[1], bins[3], bins[4], bins[5], bins[6],
        terms[2], hessian, terms[3], bins[7], bins[8], indices[3],
    )  # fmt: skip
    restore(problem, state, terms[4])
    if a < 0:
        table = np.zeros((1 + PROPOSALS + ROWS, HEAD + n_terms))
        for row in table:
            row[CRITERION] = np.inf
        found, rows = table[: 1 + PROPOSALS], table[1 + PROPOSALS :]
        seen = np.zeros((2, REMEMBERED))
        line_cost = np.zeros(n_bins + 1)
        for m in range(n_bins + 1):
            line_cost[m] = term_cost * m + position_cost[m]
        search = Search(
            term_cost, line_cost, found, rows, seen[0], seen[1], bins[9], indices[2], indices[4],
            terms[6], terms[5], bins[10],
        )  # fmt: skip
        choose(problem, state, search, max(min(most, n_bins - n_free - 1), 0))
        a, b = found[0, KNOT_PENALTY], found[0, LINE_PENALTY]
        restore(problem, state, found[0][HEAD:])
    else:
        solve(problem, state, OFF, OFF, 1e-3, OFF)
        solve(problem, state, a, b, EXACT, a)
    update_means(problem, state, b)
    deviance = misfit(problem, state, b)[0]
    mean = bins[8]
    for i in range(n_bins):
        mean[i] = state.smooth[i] if state.weight[i] > 0 else counts[i] - state.residual[i]
    return state.smooth[:n_bins], mean[:n_bins], deviance, state.size[0] - n_free, a, b
