"""The global minimum of the MDL, by dynamic programming.

The term log B is no sum over segments. Without it one pass gives the best model, of B0 segments.
The term only favours fewer, so the answer is among the best models of 1 to B0 segments.
"""

from itertools import chain

import numpy as np

from ..errors import InputError
from .costs import SegmentCosts, row
from .kernels.partition import best_endings, extend

SHOWN_BEYOND = 2  # larger models in the trace, so that its minimum shows as one


def exact_search(costs: SegmentCosts) -> list[int]:
    """The bounds of the best segments."""
    monitor, n = costs.monitor, costs.n
    if monitor.tracing:
        monitor.add(costs.step([0, n], True))
    if costs.most == 1:
        return [0, n]
    table, best, n_before = _sweep(costs)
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


def _sweep(costs: SegmentCosts) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """All segment costs; and the least cost of the bins before each, with its count of segments."""
    monitor, n = costs.monitor, costs.n
    if n > costs.max_exact_bins:
        other = ", the shared model" * (costs.options.model != "shared")
        raise InputError(
            f"The exact search with this model takes at most {costs.max_exact_bins:,} time bins, "
            f"and this table has {n:,}. Use wider bins{other} or the greedy search."
        )
    table = np.full(n * (n + 1) // 2, np.inf)
    best, origin, count = _nothing_yet(n), np.zeros(n + 1, np.int64), np.zeros(n + 1, np.int64)

    def last_change_at() -> np.ndarray:
        last = row(table, n)
        mdl = best[:n] + last + costs.options.change_penalty * np.log(count[:n] + 1)
        mdl += monitor.steps[0].mdl - last[0]
        return costs.table.spread(np.where((mdl < np.inf) & (count[:n] > 0), mdl, np.nan))

    done = 0
    for reached in chain(costs.fill(table), [n]):
        extend(table, best, best[: reached + 1], origin, done)
        for stop in range(done + 1, reached + 1):
            count[stop] = count[origin[stop]] + 1
        done = reached
        monitor.report("Best model with its last change here", (done / n) ** 2, last_change_at)
    return table, best, count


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
