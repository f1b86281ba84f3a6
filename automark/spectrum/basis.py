"""The columns from which a log continuum is built, at bin centres `x` that are `scaled`."""

import numpy as np

PAPER_KNOTS = 30


def polynomial_columns(x: np.ndarray, degree: int) -> np.ndarray:
    """Orthogonal polynomials of unit mean square, one in each row; the first is constant 1."""
    powers = np.vander(x, min(degree + 1, len(x)), increasing=True)
    q, r = np.linalg.qr(powers)
    return np.ascontiguousarray((q * np.copysign(len(x) ** 0.5, r.diagonal())).T)


def knot_columns(x: np.ndarray, degree: int, n_knots: int | None, basis: str) -> np.ndarray:
    """The penalised terms, one in each row, scaled to unit standard deviation as glmnet does."""
    wanted = min(PAPER_KNOTS, 3 * len(x) // 4) if n_knots is None else n_knots
    n_knots = min(wanted, len(x) - degree - 3)  # more would repeat one another
    if n_knots <= 0:
        return np.empty((0, len(x)))
    # Even quantiles of the inner centres.
    places = 1 + np.arange(1, n_knots + 1) * ((len(x) - 3) / (n_knots + 1))
    knots = np.interp(places, np.arange(len(x)), x)
    distance = x - knots[:, None]
    if basis == "radial":
        # For even degrees |d|^degree is a plain polynomial; this form has a knot at any degree.
        columns = np.abs(distance) * distance ** (degree - 1)
    elif basis == "truncated":
        columns = np.maximum(distance, 0) ** degree
    else:
        from scipy.interpolate import BSpline

        padded = np.concatenate([[x[0]] * (degree + 1), knots, [x[-1]] * (degree + 1)])
        splines = BSpline.design_matrix(x, padded, degree).toarray().T
        # The free polynomial stands in for the outermost splines.
        columns = splines[(degree + 1) // 2 :][:n_knots]
    centred = columns - columns.sum(axis=1, keepdims=True) / len(x)
    return columns * np.sqrt(len(x) / np.vecdot(centred, centred))[:, None]


def scaled(x: np.ndarray) -> np.ndarray:
    """Centres moved to run from -1 to 1."""
    return 2 * (x - x[0]) / (x[-1] - x[0]) - 1 if len(x) > 1 else np.zeros(1)
