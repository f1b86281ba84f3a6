"""The paper's Algorithm 1: add the best change point until none helps."""

from bisect import bisect, insort

import numpy as np

from ..models.costs import SegmentCosts

MAX_TRACED = 2_000_000  # candidate values kept with the steps of one search


class Candidates:
    """The change of cost from a new change point at each bin, estimated until it must be known.

    A quick score misses what the two new spectra will spend on knots and lines. That remainder
    varies slowly along a segment and vanishes at its ends, so it is interpolated between the
    candidates already fitted. A candidate is fitted if its estimate, less a margin, could win.
    """

    def __init__(self, costs: SegmentCosts) -> None:
        self.costs = costs
        self.bounds = [0, costs.n]
        self.score = np.full(costs.n, np.inf)
        self.change = np.full(costs.n, np.inf)
        self.margin = np.zeros(costs.n)  # 0 where `change` is exact
        self.refined = np.zeros(costs.n, bool)  # where it is better than interpolated
        self._score(0, costs.n)

    def _allowed(self, start: int, stop: int) -> slice:
        first = start + self.costs.shortest
        return slice(first, max(stop - self.costs.shortest + 1, first))

    def _score(self, start: int, stop: int) -> None:
        self.change[start:stop], self.margin[start:stop] = np.inf, 0.0
        self.refined[start:stop] = False
        if stop - start >= 2 * self.costs.shortest:
            allowed = self._allowed(start, stop)
            self.score[allowed], self.margin[allowed] = self.costs.split_scores(start, stop)
            self.change[allowed] = self.score[allowed]
            self.refined[allowed] = self.margin[allowed] == 0

    def _segment(self, at: int) -> tuple[int, int]:
        after = bisect(self.bounds, at)
        return self.bounds[after - 1], self.bounds[after]

    def split(self, at: int) -> None:
        start, stop = self._segment(at)
        insort(self.bounds, at)
        self._score(start, at)
        self._score(at, stop)

    def fit(self, at: int) -> None:
        """Refine one candidate, and correct the estimates of the others in its segment."""
        start, stop = self._segment(at)
        again, self.refined[at] = bool(self.refined[at]), True
        self.change[at], self.margin[at] = self.costs.refine_split(start, at, stop, again)
        allowed = self._allowed(start, stop)
        known = self.refined[allowed].nonzero()[0] + allowed.start
        values = self.change[known]
        self.change[allowed] = self.score[allowed] + np.interp(
            np.arange(allowed.start, allowed.stop),
            [start, *known.tolist(), stop],
            [0.0, *(values - self.score[known]).tolist(), 0.0],
        )
        self.change[known] = values

    def next_to_fit(self, needed: float) -> int | None:
        """An estimated candidate that could lower the cost by `needed`, and beat the known ones."""
        lowest = self.change - self.margin
        at = int(lowest.argmin())
        return at if self.margin[at] > 0 and lowest[at] < -needed else None

    def curve(self, mdl: float) -> np.ndarray:
        """The MDL with each candidate added, on the table's bins."""
        return self.costs.table.spread(np.where(self.change < np.inf, mdl + self.change, np.nan))


def greedy_search(costs: SegmentCosts) -> list[int]:
    """The bounds of the segments that the search ends with."""
    monitor = costs.monitor
    if monitor.tracing:
        monitor.add(costs.step([0, costs.n], True))
    candidates = Candidates(costs)
    while (n_segments := len(candidates.bounds) - 1) < costs.most:
        needed = costs.count_cost(n_segments + 1) - costs.count_cost(n_segments)
        base = monitor.steps[-1].mdl + needed if monitor.tracing else 0.0
        _fit_promising_candidates(candidates, needed, base)
        at = int(np.where(candidates.margin > 0, np.inf, candidates.change).argmin())
        accepted = bool(candidates.change[at] < -needed and candidates.margin[at] == 0)
        if monitor.tracing:
            _trace(candidates, at if accepted else None, base)
        if not accepted:
            break
        candidates.split(at)
    return candidates.bounds


def _fit_promising_candidates(candidates: Candidates, needed: float, base: float) -> None:
    costs = candidates.costs
    message = f"Looking for change point {len(candidates.bounds) - 1}"
    costs.monitor.check()
    if costs.options.screen:
        done = 0
        while (at := candidates.next_to_fit(needed)) is not None:
            candidates.fit(at)
            done += 1
            costs.monitor.report(message, done / (done + 5), lambda: candidates.curve(base))
        return

    def known() -> np.ndarray:
        estimated = costs.table.spread(candidates.margin > 0, False)
        return np.where(estimated, np.nan, candidates.curve(base))

    waiting = np.flatnonzero(candidates.margin > 0).tolist()
    for done, at in enumerate(waiting, 1):
        candidates.fit(at)
        costs.monitor.report(message, done / len(waiting), known)


def _trace(candidates: Candidates, at: int | None, base: float) -> None:
    """Record the step that adds `at` or, if None, the best of the steps that were turned down."""
    costs, monitor = candidates.costs, candidates.costs.monitor
    accepted = at is not None
    if at is None:
        at = int(candidates.change.argmin())
        if candidates.change[at] == np.inf:
            return
        candidates.fit(at)
    curve = estimated = None
    if len(monitor.steps) * costs.n <= MAX_TRACED:
        curve = candidates.curve(base)
        estimated = costs.table.spread(candidates.margin > 0, False)
    monitor.add(costs.step(sorted([*candidates.bounds, at]), accepted, curve, estimated))
