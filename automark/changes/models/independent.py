"""The paper's model: every segment has a spectrum of its own."""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import numpy as np

from ...options.models import IndependentTraits, register_model
from ..kernels.screen import split_gains
from ..monitor import Monitor
from .costs import LiveTable, SegmentCosts, saturated_misfit
from .forecast import measure_forecast
from .partitions import row

LEAST_MARGIN = 5.0  # nats by which a quick score may understate a split
FORECAST_SIGMAS = 3.0  # the margin of a forecast
CORRELATION = 0.95  # of the errors of forecasts for two segments with nearly the same photons
RICH_SPECTRUM = 100.0  # nats of knots and lines, below which the quick score beats a forecast


def _least_codes(table: LiveTable) -> np.ndarray:
    """The code length of a segment with neither knots nor lines, by its number of time bins."""
    options, length = table.options, np.arange(len(table.exposure) + 1).clip(1)
    spectrum = (options.degree + 1) / 2 * np.log(len(table.spectral_model.bins) * length)
    return options.spectrum_penalty * spectrum + options.change_penalty * np.log(length)


@register_model
class IndependentCosts(IndependentTraits, SegmentCosts):
    """Each cost takes a spectral fit, so each is worked out once and only when asked for."""

    def __init__(
        self, table: LiveTable, counts: np.ndarray, exposure: np.ndarray, monitor: Monitor
    ) -> None:
        super().__init__(table, counts, exposure, monitor)
        self.model = table.spectral_model
        self._parts: dict[tuple[int, int], tuple[float, float, float, float]] = {}
        self._misfits: dict[tuple[int, int], float] = {}
        self._errors: dict[tuple[int, int], float] = {}  # of fitted segments' forecasts, in sigma

    def parts(self, start: int, stop: int) -> tuple[float, float, float, float]:
        if (start, stop) not in self._parts:
            length = stop - start
            fitted = self.table.spectrum(self.photons(start, stop), length, self.monitor)
            misfit = self._least_misfit(start, stop) + fitted.half_deviance
            continuum, lines = self.model.code_lengths(fitted.n_knots, len(fitted.lines), length)
            change = self.options.change_penalty * math.log(length)
            self._parts[start, stop] = misfit, continuum, lines, change
            if self.use_forecasts:
                criterion, variance = self._on_curve(start, stop)
                error = fitted.half_deviance + continuum + lines - criterion
                self._errors[start, stop] = error / math.sqrt(max(variance, 1e-9))
        return self._parts[start, stop]

    def _least_misfit(self, start: int, stop: int) -> float:
        if self.use_forecasts and (start, stop) in self._misfits:
            return self._misfits[start, stop]
        misfit = saturated_misfit(self.photons(start, stop), self.seconds(start, stop))
        if self.use_forecasts:  # the exact search asks for too many to keep
            self._misfits[start, stop] = misfit
        return misfit

    def split_scores(self, start: int, stop: int) -> tuple[np.ndarray, float]:
        length = stop - start
        each = self.model.parameter_cost(self.shortest)
        gains = split_gains(
            self.cumulative_counts[start : stop + 1], self.cumulative_exposure[start : stop + 1],
            self.shortest, self.model.polynomial, each,
        )  # fmt: skip
        codes = self.table.derived(_least_codes)
        code, least = codes[self.shortest : length - self.shortest + 1], float(codes[length])
        # The more knots and lines a spectrum needs, the less a score that ignores them is worth.
        structure = max(sum(self.parts(start, stop)[1:]) - least, 0.0)
        return code + code[::-1] - least - gains, LEAST_MARGIN + math.sqrt(structure)

    @property
    def can_forecast(self) -> bool:
        options = self.options
        usual = (options.search, options.screen, options.solver) == ("greedy", True, "native")
        if not usual:
            return False
        whole = self.table.spectrum(self.table.total, self.n, self.monitor)
        code = self.model.code_lengths(whole.n_knots, len(whole.lines), self.n)
        return sum(code) - sum(self.model.code_lengths(0, 0, self.n)) >= RICH_SPECTRUM

    def refine_split(self, start: int, at: int, stop: int, again: bool) -> tuple[float, float]:
        """With forecasts, give those at first, and fit one more side each time it is asked."""
        if not self.use_forecasts:
            return super().refine_split(start, at, stop, again)
        change, variance = -self.cost(start, stop), 0.0
        fewest, before = self.table.derived(measure_forecast).fewest, self._photons_before
        # The fainter side is the quicker to fit.
        sides = [(start, at), (at, stop)]
        if before[at] - before[start] > before[stop] - before[at]:
            sides.reverse()
        for side in sides:
            if side in self._parts or again or before[side[1]] - before[side[0]] < fewest:
                again = again and side in self._parts
                change += self.cost(*side)
            else:
                cost, spread = self._forecast(*side)
                change, variance = change + cost, variance + spread
        return change, FORECAST_SIGMAS * math.sqrt(variance)

    @cached_property
    def _photons_before(self) -> list[float]:
        return self.cumulative_counts.sum(axis=1).tolist()

    def _on_curve(self, start: int, stop: int) -> tuple[float, float]:
        """The criterion that is usual for as many photons as a segment has, and its variance."""
        n_photons = max(self._photons_before[stop] - self._photons_before[start], 1.0)
        each, n_free = self.model.parameter_cost(stop - start), self.options.degree + 1
        return self.table.derived(measure_forecast).criterion(n_photons, each, n_free)

    def _forecast(self, start: int, stop: int) -> tuple[float, float]:
        """A segment's expected cost, and its variance.

        Segments that share most of their photons depart from the curve alike, so the fitted
        segment that is most like this one corrects it.
        """
        before, correlation, error = self._photons_before, 0.0, 0.0
        for (first, last), its_error in self._errors.items():
            if first < stop and start < last:
                common = before[min(stop, last)] - before[max(start, first)]
                sizes = (before[stop] - before[start]) * (before[last] - before[first])
                if CORRELATION * common**2 > correlation * sizes:
                    correlation, error = CORRELATION * common**2 / sizes, its_error
        criterion, variance = self._on_curve(start, stop)
        criterion += correlation * error * math.sqrt(variance)
        change = self.options.change_penalty * math.log(stop - start)
        return self._least_misfit(start, stop) + criterion + change, variance * (1 - correlation**2)

    def costs(self, segments: Sequence[tuple[int, int]]) -> Iterator[float]:
        """The costs of several segments, in order, using all the workers."""
        if self.monitor.workers == 1 or len(segments) < 4:
            yield from (self.cost(*segment) for segment in segments)
            return
        pool = ThreadPoolExecutor(self.monitor.workers)
        try:
            yield from pool.map(lambda segment: self.cost(*segment), segments)
        finally:
            pool.shutdown(cancel_futures=True)

    def fill(self, table: np.ndarray) -> Iterator[int]:
        """Fits only the segments that a lower bound on their cost does not rule out."""
        n, shortest = self.n, self.shortest
        inner = range(shortest, n - shortest + 1)
        row(table, n)[[0, *inner]] = list(self.costs([(start, n) for start in (0, *inner)]))
        best = np.full(n + 1, np.inf)  # of the bins before each, without the log B term
        # A costlier start to a model can pay off only through the log B term, or a limit on B.
        limited = self.most < n // shortest
        slack = np.inf if limited else self.count_cost(self.most)
        for stop in inner:
            costs = row(table, stop)
            costs[0] = best[stop] = self.cost(0, stop)
            starts = np.arange(shortest, stop - shortest + 1)
            bound = best[starts] + self.table.derived(_least_codes)[stop - starts]
            bound += [self._least_misfit(start, stop) for start in starts.tolist()]
            order = np.argsort(bound)
            # The batch size is fixed, so that the trace does not depend on the number of workers.
            for batch in np.split(order, range(16, len(order), 16)):
                wanted = starts[batch[bound[batch] <= best[stop] + slack]]
                costs[wanted] = list(self.costs([(int(start), stop) for start in wanted]))
                best[stop] = np.min(best[wanted] + costs[wanted], initial=best[stop])
            yield stop
