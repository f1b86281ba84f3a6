"""The compiled solver against the lasso's optimality conditions, a grid search and glmnet."""

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import nnls
from scipy.special import kl_div

from automark import CountTable, SpectrumOptions
from automark.spectrum import glmnet
from automark.spectrum.kernels.vectors import exp
from automark.spectrum.model import SpectralModel
from tests import synthetic


def random_problem(seed, n_bins, total, **options):
    random = np.random.default_rng(seed)
    x = np.linspace(0, 1, n_bins)
    area = np.exp(np.sin(5 * x + random.uniform(0, 6)))
    mean = area * np.exp(random.normal(0, 2) * x + random.uniform(0, 1) * np.sin(9 * x))
    lines = random.choice(n_bins, random.integers(0, 5), replace=False)
    mean[lines] *= random.choice([0.2, 2, 6], len(lines))
    counts = random.poisson(total * mean / mean.sum()).astype(float)
    table = CountTable(counts[:, None], [0, 1], np.linspace(2, 30, n_bins + 1), area)
    return SpectralModel(table, SpectrumOptions(**options)), counts


def assert_optimal(model, counts, solution):
    """The Karush-Kuhn-Tucker conditions, from the fitted means alone."""
    residual = counts - solution.mean
    slack = 1e-6 * np.sqrt(counts.sum())
    assert np.abs(model.polynomial @ residual).max() < slack

    a = solution.knot_penalty
    pulls = model.knots @ residual
    assert np.abs(pulls).max(initial=0) <= a * 1.001 + 0.01 * slack
    # The continuum is made of the polynomial and of knots at their bound, each with its sign.
    terms = np.vstack([model.knots, -model.knots])
    at_bound = terms[terms @ residual >= a * 0.999 - 0.01 * slack]
    assert len(at_bound) >= solution.n_knots
    columns = np.vstack([model.polynomial, -model.polynomial, at_bound])
    log_smooth = np.log(solution.smooth / model.aperture)
    seen = solution.smooth > 1e-20  # the solver's exponential is clamped below this
    assert nnls(columns[:, seen].T, log_smooth[seen], maxiter=5000)[1] < 1e-3

    b = solution.line_penalty * model.line_scale
    line = np.sign(solution.mean - solution.smooth)
    assert not line[~model.may_hold_line].any()
    np.testing.assert_allclose(residual[line != 0], b * line[line != 0], rtol=1e-6)
    free = residual[model.may_hold_line]
    if model.options.lines == "emission":
        assert (line >= 0).all()
        free = np.maximum(free, 0)
    assert np.abs(free).max(initial=0) <= b * (1 + 1e-6)


problems = {
    "seed": st.integers(0, 10**6),
    "n_bins": st.integers(16, 160),
    "total": st.sampled_from([100, 1000, 30_000, 1_000_000]),
    "lines": st.sampled_from(["any", "emission", "none"]),
    "basis": st.sampled_from(["radial", "truncated", "bspline"]),
    "degree": st.sampled_from([3, 3, 2, 1]),
}


@settings(max_examples=150)
@given(**problems)
def test_the_chosen_solution_is_a_lasso_optimum(seed, n_bins, total, **options):
    model, counts = random_problem(seed, n_bins, total, **options)
    assert_optimal(model, counts, model.fit(counts, 10))


@settings(max_examples=150)
@given(knots=st.floats(-3, 0), sigmas=st.floats(0.5, 6), **problems)
def test_a_solution_at_given_penalties_is_a_lasso_optimum(
    knots, sigmas, seed, n_bins, total, **options
):
    model, counts = random_problem(seed, n_bins, total, **options)
    line_penalty = sigmas * np.sqrt(total / n_bins) / model.line_scale
    assert_optimal(model, counts, model.fit_at(counts, 10**knots * np.sqrt(total), line_penalty))


def test_the_optimality_check_rejects_a_solution_at_other_penalties():
    model, counts = random_problem(1, 80, 30_000)
    solution = model.fit(counts, 10)
    with pytest.raises(AssertionError):
        assert_optimal(model, counts, solution._replace(knot_penalty=2 * solution.knot_penalty))


@pytest.mark.parametrize(("seed", "total"), list(enumerate([200, 2000, 2000, 20_000, 200_000])))
def test_the_chosen_penalties_are_as_good_as_a_grid(seed, total):
    model, counts = random_problem(seed, 64, total)
    noise = np.sqrt(total / 64)
    on_grid = min(
        model.criterion(model.fit_at(counts, a * np.sqrt(total), b * noise / model.line_scale), 10)
        for a in np.geomspace(1e-4, 3, 30)
        for b in np.geomspace(0.5, 30, 25)
    )
    assert model.criterion(model.fit(counts, 10), 10) <= on_grid + 0.5


@pytest.mark.parametrize("lines", ["any", "emission"])
@pytest.mark.parametrize("mix", [0.05, 0.5])
def test_glmnet_agrees_at_the_same_penalties(mix, lines):
    pytest.importorskip("glmnetrs")
    table = synthetic.table([4000], spectra=[synthetic.shares(lines=[(12, 2), (20, 0.3)])])
    model, counts = SpectralModel(table, SpectrumOptions(lines=lines)), table.counts[:, 0] * 1.0
    settings = {"nlambda": 8, "lambda_min_ratio": 0.05, "thresh": 1e-15, "maxit": 10**8}
    theirs = list(glmnet.path(model, counts, mix, **settings))[1:]
    assert any(len(solution.lines) for solution in theirs) or theirs[-1].n_knots
    for solution in theirs:
        ours = model.fit_at(counts, solution.knot_penalty, solution.line_penalty)
        np.testing.assert_allclose(ours.mean, solution.mean, rtol=2e-3)
        assert ours.lines.tolist() == solution.lines.tolist()


@pytest.mark.parametrize("basis", ["radial", "bspline"])
def test_the_deviance_is_that_of_the_means_where_a_bright_spectrum_is_cut_off(basis):
    """The continuum may run off to any depth under the lines that take its place."""
    for seed in range(40):
        model, counts = random_problem(seed, 170, 10**6, basis=basis, degree=5)
        counts[: 120 + seed] = 0
        solution = model.fit(counts, 10)
        expected = kl_div(counts, solution.mean).sum()
        assert solution.half_deviance == pytest.approx(expected, rel=1e-6, abs=1e-4)


def test_the_fast_exponential_is_accurate():
    x = np.linspace(-64, 64, 1001)
    compiled = numba.njit(lambda value: exp(value))
    np.testing.assert_allclose([compiled(value) for value in x], np.exp(x), rtol=1e-12)
