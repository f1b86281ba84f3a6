"""The penalised fit of one spectrum at given penalties, by active-set Newton.

With the paper's equation (7) in mind: y is `counts`, the smooth mean is
`scale * exp(coefficients @ columns)`, `a` is gamma * rho, and `b` is gamma * (1 - rho) in counts.
For a given smooth mean the best mean with lines is clip(smooth, y - b, y + b), so the lines need no
coefficients: they turn the Poisson loss into one that is linear for residuals beyond b.
"""

import math
from typing import NamedTuple

import numpy as np

from ...compiled import inner

OFF = 1e100  # a penalty that nothing overcomes
REACH = 64.0  # of the exponential. The loss must stop falling where the mean stops rising
MAX_ITERATIONS = 400


class Problem(NamedTuple):
    """One spectrum. Arrays over bins are padded with zeros, to suit vector instructions."""

    columns: np.ndarray  # the free polynomial, then the knot terms
    n_free: int
    n_bins: int
    counts: np.ndarray
    scale: np.ndarray  # the mean at zero coefficients
    log_ratio: np.ndarray  # log(counts / scale), or 0 without counts
    above: np.ndarray  # 1 where an emission line may be, else OFF
    below: np.ndarray  # likewise for absorption
    ridge: float  # on the polynomial's shape, where the likelihood alone has no maximum


class State(NamedTuple):
    """A solution, and room to work."""

    coefficients: np.ndarray
    sign: np.ndarray  # of active knots; 0 for the others and for the polynomial
    active: np.ndarray  # indices of the terms in use: the first `size[0]` count
    size: np.ndarray
    log_smooth: np.ndarray
    smooth: np.ndarray
    residual: np.ndarray  # counts less the mean with lines
    weight: np.ndarray  # curvature of the loss: 0 on lines
    gradient: np.ndarray  # of the log-likelihood, for every term
    factor: np.ndarray  # Cholesky factor of the Hessian over the active terms
    step: np.ndarray  # over the active terms
    shift: np.ndarray  # what `step` does to `log_smooth`
    scratch: np.ndarray


@inner
def exp(x: float) -> float:
    """exp to 13 digits, with x held within REACH. It vectorises: ten times faster than math.exp."""
    t = min(max(x, -REACH), REACH) / 256
    p = 1 / 362880 + t * (1 / 3628800 + t / 39916800)
    p = 1 / 120 + t * (1 / 720 + t * (1 / 5040 + t * (1 / 40320 + t * p)))
    p = 1 + t * (1 + t * (1 / 2 + t * (1 / 6 + t * (1 / 24 + t * p))))
    for _ in range(8):
        p *= p
    return p


@inner
def dot(x: np.ndarray, y: np.ndarray) -> float:
    total = 0.0
    for i in range(len(x)):
        total += x[i] * y[i]
    return total


@inner
def restore(problem: Problem, state: State, coefficients: np.ndarray) -> None:
    """Start from these coefficients."""
    size = 0
    for j in range(len(coefficients)):
        value = state.coefficients[j] = coefficients[j]
        state.sign[j] = 0.0 if j < problem.n_free else np.sign(value)
        if j < problem.n_free or value != 0:
            state.active[size] = j
            state.step[size] = value
            size += 1
    state.size[0] = size
    combine(problem, state, state.step, state.log_smooth)


@inner
def combine(problem: Problem, state: State, amounts: np.ndarray, out: np.ndarray) -> None:
    """Sum the active columns in these amounts."""
    for i in range(len(out)):
        out[i] = amounts[0]
    for k in range(1, state.size[0]):
        column, amount = problem.columns[state.active[k]], amounts[k]
        for i in range(len(out)):
            out[i] += amount * column[i]


@inner
def evaluate(problem: Problem, state: State, b: float) -> tuple[float, float, int]:
    """Update the means. Returns half the deviance, the lines' penalty, and their number."""
    y, u, smooth = problem.counts, state.log_smooth, state.smooth
    for i in range(len(y)):
        smooth[i] = problem.scale[i] * exp(u[i])
    deviance, n_lines = 0.0, 0
    for i in range(len(y)):
        excess = y[i] - smooth[i]
        clipped = min(max(excess, -b * problem.below[i]), b * problem.above[i])
        state.residual[i] = clipped
        state.weight[i] = smooth[i] if clipped == excess else 0.0
        n_lines += clipped != excess
        deviance += y[i] * (problem.log_ratio[i] - min(u[i], REACH)) - clipped
    penalty = 0.0
    if n_lines:
        for i in range(problem.n_bins):
            if state.weight[i] == 0:
                line = math.log((y[i] - state.residual[i]) / problem.scale[i]) - min(u[i], REACH)
                deviance -= y[i] * line
                penalty += b * abs(line)
    return deviance, penalty, n_lines


@inner
def factorise(problem: Problem, state: State, damping: float) -> None:
    """Factor the Hessian. Lines lend it `damping` of their curvature, to keep it regular."""
    factor, weighted = state.factor, state.scratch
    for k in range(state.size[0]):
        column = problem.columns[state.active[k]]
        for i in range(len(weighted)):
            weighted[i] = max(state.weight[i], damping * state.smooth[i]) * column[i]
        for n in range(k + 1):
            entry = total = dot(weighted, problem.columns[state.active[n]])
            for p in range(n):
                total -= factor[k, p] * factor[n, p]
            if n < k:
                factor[k, n] = total * factor[n, n]
            else:
                total += problem.ridge if 0 < k < problem.n_free else 0.0
                factor[k, k] = 1 / math.sqrt(max(total, 1e-14 * entry, 1e-200))  # held inverted


@inner
def back_solve(state: State, vector: np.ndarray) -> float:
    """Replace `vector` v by H^-1 v. Returns v H^-1 v."""
    factor, size = state.factor, state.size[0]
    square = 0.0
    for k in range(size):
        total = vector[k]
        for p in range(k):
            total -= factor[k, p] * vector[p]
        vector[k] = total * factor[k, k]
        square += vector[k] ** 2
    for k in range(size - 1, -1, -1):
        vector[k] *= factor[k, k]
        for p in range(k):
            vector[p] -= factor[k, p] * vector[k]
    return square


@inner
def activate(state: State, term: int, sign: float) -> None:
    state.sign[term] = sign
    state.active[state.size[0]] = term
    state.size[0] += 1


@inner
def deactivate(state: State, position: int) -> None:
    term = state.active[position]
    state.coefficients[term] = state.sign[term] = 0.0
    state.size[0] -= 1
    state.active[position] = state.active[state.size[0]]


@inner
def advance(state: State, amount: float) -> None:
    """Move by `amount` times the step."""
    for k in range(state.size[0]):
        state.coefficients[state.active[k]] += amount * state.step[k]
    for i in range(len(state.shift)):
        state.log_smooth[i] += amount * state.shift[i]


@inner
def first_zero(problem: Problem, state: State, limit: float) -> tuple[float, int]:
    """How much of the step, up to `limit`, takes a knot to zero, and its position (or -1)."""
    position = -1
    for k in range(problem.n_free, state.size[0]):
        term = state.active[k]
        if state.sign[term] * state.step[k] < 0:
            amount = -state.coefficients[term] / state.step[k]
            if amount < limit:
                limit, position = max(amount, 0.0), k
    return limit, position


@inner
def strongest_inactive(problem: Problem, state: State) -> tuple[float, int]:
    """Update the gradient of the unused knots. Returns the largest in size, and its term."""
    largest, term = 0.0, -1
    for j in range(problem.n_free, len(state.sign)):
        if state.sign[j] == 0:
            state.gradient[j] = dot(problem.columns[j], state.residual)
            if abs(state.gradient[j]) > largest:
                largest, term = abs(state.gradient[j]), j
    return largest, term


@inner
def _objective(problem: Problem, state: State, a: float, b: float) -> float:
    deviance, total, _ = evaluate(problem, state, b)
    for k in range(1, state.size[0]):
        value = state.coefficients[state.active[k]]
        total += problem.ridge * value**2 / 2 if k < problem.n_free else a * abs(value)
    return deviance + total


@inner
def _is_short(state: State) -> bool:
    """Whether the step changes no mean by much, but for those that stay negligible."""
    n_long = 0
    for i in range(len(state.shift)):
        shift = state.shift[i]
        matters = (state.log_smooth[i] + max(shift, 0.0) > -20) & (state.smooth[i] > 0)
        n_long += matters & (abs(shift) > 0.5)
    return n_long == 0


@inner
def solve(
    problem: Problem, state: State, a: float, b: float, tolerance: float, entry: float
) -> float:
    """Minimise from the present state, until a Newton step gains less than `tolerance` nats.

    A knot enters when its gradient exceeds `entry`: `a` for the lasso, OFF to admit none.
    Returns the largest gradient of an unused knot, or OFF if the fit did not converge.
    """
    objective = _objective(problem, state, a, b)
    damping = 1e-9
    for _ in range(MAX_ITERATIONS):
        factorise(problem, state, damping)
        for k in range(state.size[0]):
            term = state.active[k]
            pull = problem.ridge * state.coefficients[term] if 0 < k < problem.n_free else 0.0
            state.step[k] = dot(problem.columns[term], state.residual) - a * state.sign[term] - pull
        gain = back_solve(state, state.step) / 2
        combine(problem, state, state.step, state.shift)
        amount, leaving = first_zero(problem, state, 1.0)

        if gain < tolerance and leaving < 0 and (gain < 1e-11 or _is_short(state)):
            # So small a step is as good as linear, which saves an evaluation.
            advance(state, 1.0)
            for i in range(len(state.shift)):
                state.residual[i] -= state.weight[i] * state.shift[i]
                state.smooth[i] *= max(1 + state.shift[i], 0.1)
            largest, term = strongest_inactive(problem, state)
            if largest <= entry * (1 + 1e-7):
                return largest
            activate(state, term, np.sign(state.gradient[term]))
            objective = _objective(problem, state, a, b)
            continue

        rounding = 1e-9 + 1e-12 * problem.scale[0] * problem.n_bins + 1e-12 * abs(objective)
        advance(state, amount)
        trial = _objective(problem, state, a, b)
        cuts = 0
        while not trial <= objective - 0.1 * amount * gain + rounding and cuts < 40:
            advance(state, -0.7 * amount)
            amount, leaving, cuts = 0.3 * amount, -1, cuts + 1
            trial = _objective(problem, state, a, b)
        objective = trial
        damping = min(max(damping * 30, 1e-3), 0.3) if cuts else max(damping / 30, 1e-9)
        if cuts > 4:  # stepping back from so far loses digits
            restore(problem, state, state.coefficients)
            objective = _objective(problem, state, a, b)
        elif leaving >= 0:
            deactivate(state, leaving)
    return OFF
