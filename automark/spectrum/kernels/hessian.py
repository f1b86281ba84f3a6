"""The Hessian over the terms in use, and its factors, mended from one Newton step to the next.

A step changes the weights of few bins by much, and adds or drops one term at most. So the Hessian
is kept with the weights that it was built from, and only the bins that have moved are put right.
"""

from typing import NamedTuple

import numpy as np

from ...compiled import inlined, inner
from .vectors import gram, project

MOST_STALE = 0.1  # of the bins. With more than these to put right, building anew is quicker
BUILT, FACTORED = 0, 1


class Hessian(NamedTuple):
    """Its rows are in the order of the terms in use. Only lower triangles are filled."""

    weights: np.ndarray
    matrix: np.ndarray
    factor: np.ndarray  # L of L D L', with 1 / D on the diagonal
    rows: np.ndarray  # how many of the first rows are BUILT, and FACTORED
    scratch: np.ndarray


@inner
def reweigh(
    hessian: Hessian, columns: np.ndarray, terms: np.ndarray, wanted: np.ndarray, slack: float
) -> None:
    """Build the matrix for these terms, with weights within the fraction `slack` of `wanted`."""
    held, matrix, column = hessian.weights, hessian.matrix, hessian.scratch
    built, hessian.rows[BUILT] = hessian.rows[BUILT], len(terms)
    n_stale = 0
    for i in range(len(held)):
        n_stale += abs(wanted[i] - held[i]) > slack * held[i]
    if n_stale > MOST_STALE * len(held) or 2 * built < len(terms):
        for i in range(len(held)):
            held[i] = wanted[i]
        gram(columns, terms, held, matrix)
        hessian.rows[FACTORED] = 0
        return
    for i in range(len(held) if n_stale else 0):
        change = wanted[i] - held[i]
        if abs(change) > slack * held[i]:
            held[i], hessian.rows[FACTORED] = wanted[i], 0
            for k in range(built):
                column[k] = columns[terms[k], i]
                for n in range(k + 1):
                    matrix[k, n] += change * column[k] * column[n]
    for k in range(built, len(terms)):
        added = columns[terms[k]]
        for i in range(len(held)):
            column[i] = held[i] * added[i]
        project(columns, terms[: k + 1], column, matrix[k])


@inlined
def drop(hessian: Hessian, position: int, last: int) -> None:
    """Put the last term in the place of the one at `position`. All rows must be built."""
    matrix = hessian.matrix
    for n in range(position):
        matrix[position, n] = matrix[last, n]
    for k in range(position + 1, last):
        matrix[k, position] = matrix[last, k]
    matrix[position, position] = matrix[last, last]
    hessian.rows[BUILT], hessian.rows[FACTORED] = last, min(hessian.rows[FACTORED], position)


@inner
def decompose(hessian: Hessian, n_free: int, ridge: float) -> None:
    """Factor the rows that are built. `ridge` is added for the free terms but the first."""
    matrix, factor = hessian.matrix, hessian.factor
    for k in range(hessian.rows[FACTORED], hessian.rows[BUILT]):
        row, entry = factor[k], matrix[k, k]
        for n in range(k):
            total = matrix[k, n]
            for p in range(n):
                total -= row[p] * factor[n, p]
            row[n] = total
        total = entry + (ridge if 0 < k < n_free else 0.0)
        for n in range(k):
            total -= row[n] ** 2 * factor[n, n]
            row[n] *= factor[n, n]
        row[k] = 1 / max(total, 1e-14 * entry, 1e-200)
    hessian.rows[FACTORED] = hessian.rows[BUILT]


@inner
def back_solve(hessian: Hessian, vector: np.ndarray) -> float:
    """Replace `vector` v by H^-1 v. Returns v H^-1 v."""
    factor, size, square = hessian.factor, hessian.rows[FACTORED], 0.0
    for k in range(size):
        total = vector[k]
        for p in range(k):
            total -= factor[k, p] * vector[p]
        vector[k] = total
    for k in range(size):
        square += vector[k] ** 2 * factor[k, k]
        vector[k] *= factor[k, k]
    for k in range(size - 1, 0, -1):
        value = vector[k]
        for p in range(k):
            vector[p] -= factor[k, p] * value
    return square
