"""The mended Hessian against one that NumPy builds and solves anew."""

import numba
import numpy as np
import pytest

from automark.spectrum.kernels.hessian import Hessian, back_solve, decompose, drop, reweigh

N_TERMS, N_BINS, SLACK = 12, 64, 0.1


@numba.njit
def solve(hessian, columns, terms, wanted, vector):
    reweigh(hessian, columns, terms, wanted, SLACK)
    decompose(hessian, 0, 0.0)
    return back_solve(hessian, vector)


@numba.njit
def leave(hessian, position, last):
    drop(hessian, position, last)


@pytest.mark.parametrize("seed", range(5))
def test_it_stays_right_as_terms_come_and_go_and_weights_move(seed):
    random = np.random.default_rng(seed)
    columns, wanted = random.normal(size=(N_TERMS, N_BINS)), random.uniform(1, 50, N_BINS)
    squares = np.zeros((2, N_TERMS, N_TERMS))
    hessian = Hessian(np.zeros(N_BINS), *squares, np.zeros(2, np.int64), np.zeros(N_BINS))
    terms, n_mended = [0, 1, 2, 3], 0
    for _ in range(100):
        given = random.normal(size=len(terms))
        solved = given.copy()
        square = solve(hessian, columns, np.array(terms), wanted, solved)
        assert (np.abs(wanted - hessian.weights) <= SLACK * hessian.weights).all()
        expected = np.linalg.solve(columns[terms] * hessian.weights @ columns[terms].T, given)
        np.testing.assert_allclose([square, *solved], [given @ expected, *expected], atol=1e-12)
        n_mended += (hessian.weights != wanted).any()

        wanted *= random.normal(1, 0.02, N_BINS)
        lines = random.choice(N_BINS, random.integers(3))
        wanted[lines] = random.choice([1e-9, 30], len(lines))
        if len(terms) > 2 and (len(terms) == N_TERMS or random.random() < 0.45):
            position = random.integers(len(terms))
            leave(hessian, position, len(terms) - 1)
            terms[position] = terms[-1]
            terms.pop()
        else:
            terms.append(random.choice(np.setdiff1d(range(N_TERMS), terms)))
    assert 50 < n_mended < 100
