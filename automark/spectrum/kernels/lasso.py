"""The penalised fit of one spectrum at given penalties, by active-set Newton.

With the paper's equation (7) in mind: y is `counts`, the smooth mean is
`scale * exp(coefficients @ columns)`, `a` is gamma * rho, and `b` is gamma * (1 - rho) in counts.
For a given smooth mean the best mean with lines is clip(smooth, y - b, y + b), so the lines need no
coefficients: they turn the Poisson loss into one that is linear for residuals beyond b.
"""

import math
from typing import NamedTuple

import numpy as np

from ...compiled import inlined, inner, spliced
from .hessian import BUILT, Hessian, back_solve, decompose, drop, reweigh
from .vectors import REACH, combine, exp, project

OFF = 1e100  # a penalty that nothing overcomes
ROUGH, FINE, EXACT = 0.1, 1e-6, 1e-12  # tolerances in nats: of a walk, a corner, and the answer
ROUGH_SLACK, SLACK = 0.2, 0.03  # fractions by which the Hessian's weights may be out of date
MAX_ITERATIONS, UNCHECKED = 400, 3  # the first few short steps are taken on trust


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


class LassoState(NamedTuple):
    """A solution, and room to work."""

    coefficients: np.ndarray
    sign: np.ndarray  # of active knots; 0 for the others and for the polynomial
    terms: np.ndarray  # the indices of the `size[0]` terms in use, and then of the others
    size: np.ndarray
    log_smooth: np.ndarray
    smooth: np.ndarray
    residual: np.ndarray  # counts less the mean with lines
    weight: np.ndarray  # curvature of the loss: 0 on lines
    gradient: np.ndarray  # of the log-likelihood, for each of the unused terms in turn
    hessian: Hessian
    step: np.ndarray  # over the active terms
    shift: np.ndarray  # what `step` does to `log_smooth`
    scratch: np.ndarray
    line_bins: np.ndarray


@inner
def restore(problem: Problem, state: LassoState, coefficients: np.ndarray) -> None:
    """Start from these coefficients."""
    size, unused = 0, len(coefficients)
    for j in range(len(coefficients)):
        value = state.coefficients[j] = coefficients[j]
        state.sign[j] = 0.0 if j < problem.n_free else np.sign(value)
        if j < problem.n_free or value != 0:
            state.terms[size] = j
            state.step[size] = value
            size += 1
        else:
            unused -= 1
            state.terms[unused] = j
    state.size[0], state.hessian.rows[BUILT] = size, 0
    combine(problem.columns, state.terms[: state.size[0]], state.step, state.log_smooth)


@inner
def update_means(problem: Problem, state: LassoState, b: float) -> None:
    """Work out the smooth mean, the residuals and the weights, from `log_smooth`."""
    y, u, smooth = problem.counts, state.log_smooth, state.smooth
    for i in range(len(y)):
        smooth[i] = problem.scale[i] * exp(u[i])
    for i in range(len(y)):
        excess = y[i] - smooth[i]
        clipped = min(max(excess, -b * problem.below[i]), b * problem.above[i])
        state.residual[i] = clipped
        state.weight[i] = smooth[i] if clipped == excess else 0.0


@inner
def misfit(problem: Problem, state: LassoState, b: float) -> tuple[float, float, int]:
    """Half the deviance of the present means, the lines' penalty, and their number."""
    y, u = problem.counts, state.log_smooth
    deviance, penalty, n_lines = 0.0, 0.0, 0
    for i in range(problem.n_bins):
        # Under a line the continuum may be so far off that adding it here would cost all digits.
        is_line = state.weight[i] == 0
        log_mean = 0.0 if is_line else min(u[i], REACH)
        deviance += y[i] * (problem.log_ratio[i] - log_mean) - state.residual[i]
        state.line_bins[n_lines] = i
        n_lines += is_line
    for i in state.line_bins[:n_lines]:
        log_mean = math.log((y[i] - state.residual[i]) / problem.scale[i])
        deviance -= y[i] * log_mean
        penalty += b * abs(log_mean - min(u[i], REACH))
    return deviance, penalty, n_lines


@inlined
def factorise(problem: Problem, state: LassoState, damping: float, slack: float) -> None:
    """Factor the Hessian. Lines lend it `damping` of their curvature, to keep it regular."""
    wanted = state.scratch
    for i in range(len(wanted)):
        wanted[i] = max(state.weight[i], damping * state.smooth[i])
    reweigh(state.hessian, problem.columns, state.terms[: state.size[0]], wanted, slack)
    decompose(state.hessian, problem.n_free, problem.ridge)


@inlined
def activate(state: LassoState, position: int, sign: float) -> None:
    """Start to use the term at this position among the unused ones."""
    terms, size = state.terms, state.size[0]
    terms[size], terms[size + position] = terms[size + position], terms[size]
    state.sign[terms[size]] = sign
    state.size[0] += 1


@inlined
def deactivate(state: LassoState, position: int) -> None:
    terms, last = state.terms, state.size[0] - 1
    state.coefficients[terms[position]] = state.sign[terms[position]] = 0.0
    terms[position], terms[last] = terms[last], terms[position]
    state.size[0] = last
    drop(state.hessian, position, last)


@inlined
def advance(state: LassoState, amount: float) -> None:
    """Move by `amount` times the step."""
    for k in range(state.size[0]):
        state.coefficients[state.terms[k]] += amount * state.step[k]
    for i in range(len(state.shift)):
        state.log_smooth[i] += amount * state.shift[i]


@inlined
def first_zero(problem: Problem, state: LassoState, limit: float) -> tuple[float, int]:
    """How much of the step, up to `limit`, takes a knot to zero, and its position (or -1)."""
    position = -1
    for k in range(problem.n_free, state.size[0]):
        term = state.terms[k]
        if state.sign[term] * state.step[k] < 0:
            amount = -state.coefficients[term] / state.step[k]
            if amount < limit:
                limit, position = max(amount, 0.0), k
    return limit, position


@inlined
def strongest_inactive(problem: Problem, state: LassoState) -> tuple[float, int]:
    """Update the gradient of the unused knots. Returns the largest in size, and its position."""
    unused = state.terms[state.size[0] :]
    project(problem.columns, unused, state.residual, state.gradient)
    largest, position = 0.0, -1
    for k in range(len(unused)):
        if abs(state.gradient[k]) > largest:
            largest, position = abs(state.gradient[k]), k
    return largest, position


@inner
def _objective(problem: Problem, state: LassoState, a: float, b: float) -> float:
    deviance, total, _ = misfit(problem, state, b)
    for k in range(1, state.size[0]):
        value = state.coefficients[state.terms[k]]
        total += problem.ridge * value**2 / 2 if k < problem.n_free else a * abs(value)
    return deviance + total


@inlined
def is_short(state: LassoState, amount: float) -> bool:
    """Whether `amount` of the step changes no mean by much, but for those that stay negligible."""
    n_long = 0
    for i in range(len(state.shift)):
        shift = amount * state.shift[i]
        matters = (state.log_smooth[i] + max(shift, 0.0) > -20) & (state.smooth[i] > 0)
        n_long += matters & (abs(shift) > 0.5)
    return n_long == 0


@spliced
def solve(
    problem: Problem, state: LassoState, a: float, b: float, tolerance: float, entry: float
) -> float:
    """Minimise from the present state, until a Newton step gains less than `tolerance` nats.

    A knot enters when its gradient exceeds `entry`: `a` for the lasso, OFF to admit none.
    Returns the largest gradient of an unused knot, or OFF if the fit did not converge.
    """
    update_means(problem, state, b)
    return iterate(problem, state, a, b, tolerance, entry)


@inner
def iterate(
    problem: Problem, state: LassoState, a: float, b: float, tolerance: float, entry: float
) -> float:
    """`solve`, where the means are up to date."""
    objective = np.inf  # worked out only if a step has to be checked
    damping = 1e-9
    for iteration in range(MAX_ITERATIONS):
        factorise(problem, state, damping, ROUGH_SLACK if tolerance >= ROUGH else SLACK)
        project(problem.columns, state.terms[: state.size[0]], state.residual, state.step)
        for k in range(state.size[0]):
            term = state.terms[k]
            pull = problem.ridge * state.coefficients[term] if 0 < k < problem.n_free else 0.0
            state.step[k] -= a * state.sign[term] + pull
        gain = back_solve(state.hessian, state.step) / 2
        combine(problem.columns, state.terms[: state.size[0]], state.step, state.shift)
        amount, leaving = first_zero(problem, state, 1.0)

        if gain < tolerance and leaving < 0 and (gain < 1e-11 or is_short(state, 1.0)):
            # So small a step is as good as linear, which saves an evaluation.
            advance(state, 1.0)
            for i in range(len(state.shift)):
                state.residual[i] -= state.hessian.weights[i] * state.shift[i]
                state.smooth[i] *= max(1 + state.shift[i], 0.1)
            largest, position = strongest_inactive(problem, state)
            if largest <= entry * (1 + 1e-7):
                return largest
            activate(state, position, np.sign(state.gradient[position]))
            update_means(problem, state, b)
            objective = np.inf
            continue

        if iteration < UNCHECKED and objective == np.inf and gain < 10 and is_short(state, 1.0):
            advance(state, amount)
            update_means(problem, state, b)
            if leaving >= 0:
                deactivate(state, leaving)
            continue

        if objective == np.inf:
            objective = _objective(problem, state, a, b)
        rounding = 1e-9 + 1e-12 * problem.scale[0] * problem.n_bins + 1e-12 * abs(objective)
        advance(state, amount)
        for cuts in range(41):
            update_means(problem, state, b)
            trial = _objective(problem, state, a, b)
            if trial <= objective - 0.1 * amount * gain + rounding or cuts == 40:
                break
            advance(state, -0.7 * amount)
            amount, leaving = 0.3 * amount, -1
        objective = trial
        damping = min(max(damping * 30, 1e-3), 0.3) if cuts else max(damping / 30, 1e-9)
        if cuts > 4:  # stepping back from so far loses digits
            restore(problem, state, state.coefficients)
            update_means(problem, state, b)
            objective = np.inf
        elif leaving >= 0:
            deactivate(state, leaving)
    return OFF
