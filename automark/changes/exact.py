"""The global minimum of the MDL, by dynamic programming.

The term log B is no sum over segments. Without it one pass gives the best model, of B0 segments.
The term only favours fewer, so the answer is among the best models of 1 to B0 segments.
"""

import numpy as np

from .costs import SegmentCosts
from .kernels.partition import best_endings, extend

SHOWN_BEYOND = 2  # larger models in the trace, so that its minimum shows as one


def exact_search(costs: SegmentCosts) -> list[int]:
    """The bounds of the best segments."""
    monitor, n = costs.monitor, costs.n
    if monitor.tracing:
        monitor.add(costs.step([0, n], True))
    if costs.most == 1:
        return [0, n]
    table = costs.all_costs()
    best, origin = _nothing_yet(n), np.zeros(n + 1, np.int64)
    extend(table, best, best, origin, 0)
    n_before = np.zeros(n + 1, np.int64)
    for stop in range(1, n + 1):
        n_before[stop] = n_before[origin[stop]] + 1

    largest = min(n_before[n] + SHOWN_BEYOND * monitor.tracing, costs.most)
    models = _best_of_each_size(costs, table, largest)
    size = int(np.argmin([total for total, _ in models]))
    total, bounds = models[size]
    if monitor.tracing:
        after, n_after = best_endings(table, n)
        through = (
            best + after + costs.options.change_penalty * np.log(np.fmax(n_before + n_after, 1))
        )
        through[bounds] = total
        through[0] = np.inf
        through += monitor.steps[0].mdl - models[0][0]
        curve = costs.table.spread(np.where(through < np.inf, through, np.nan))
        shown = models[: size + 1 + SHOWN_BEYOND]
        for k, (_, others) in enumerate(shown[1:], 1):
            monitor.add(costs.step(others, k <= size, curve if k == len(shown) - 1 else None))
    return bounds


def _nothing_yet(n: int) -> np.ndarray:
    """The cost of reaching each bin with no segment."""
    return np.concatenate([[0.0], np.full(n, np.inf)])


def _best_of_each_size(
    costs: SegmentCosts, table: np.ndarray, largest: int
) -> list[tuple[float, list[int]]]:
    n = costs.n
    before = _nothing_yet(n)
    origins, models = [], []
    for size in range(1, largest + 1):
        costs.monitor.report("Finding the best model of each size", size / largest)
        after, origin = np.full(n + 1, np.inf), np.zeros(n + 1, np.int64)
        extend(table, before, after, origin, size - 1)
        if after[n] == np.inf:
            break
        origins.append(origin)
        bounds = [n]
        for earlier in reversed(origins):
            bounds.append(int(earlier[bounds[-1]]))
        models.append((float(after[n]) + costs.count_cost(size), bounds[::-1]))
        before = after
    return models
