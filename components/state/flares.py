"""What follows a fit: its flares, what its segments miss, and flares injected into its data."""

from typing import Any

import automark

from ...data.observation import Observation
from ...flares.missed import find_missed
from ...results.fit import FitResult
from ...results.flares import Completeness, FlareProgress, FlareResult
from .jobs import Job
from .settings import flare_options
from .store import Store

PAUSE_SECONDS = 0.2  # for the change points to be sent and drawn, which the search would slow


class FlareAnalysis:
    """Get it by `store.part(FlareAnalysis)`. The flares are kept in the store's results."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self._found: tuple[Any, FlareResult] | None = None  # the last, and what they depend on
        self._checked: Any = None  # the segments and the flares that `missed` describes
        store.follow(self._apply_distance, "settings", "searched")
        store.follow(self._check_segments, "result", "flare_search")

    def prepare(self) -> Any:
        """What `find` needs, taken when a fit begins: the options may change while it runs."""
        source = self.store.source
        options, ranges = flare_options(source.settings)
        if source.observation is None:
            return source.table, options, {}
        return source.observation, options, ranges

    def find(self, request: Any) -> None:
        """Add its flares to the fit on show. Those of the same photons are not sought again."""
        store, (data, options, ranges) = self.store, request
        if self._found is not None and self._found[0] == (data, options, ranges):
            self._show(self._found[1])
            return

        def work(job: Job) -> FlareResult:
            def report(progress: FlareProgress) -> None:
                job.report(progress, progress.fraction, progress.message)

            job.cancel.wait(PAUSE_SECONDS)
            store.server.compiler.wait(job, "flares")
            # The page has added any zeroth order itself, so that both fits see the same photons.
            return automark.find_flares(
                data, options, progress=report, cancel=job.cancel, zeroth_order="off", **ranges
            )

        def done(found: FlareResult) -> None:
            self._found = request, found
            self._show(found)

        store.jobs.cancel("flares")
        store.results.flare_search = FlareProgress([], 0.0, "")
        store.jobs.run(
            "flares", "Finding flares", work, done,
            progress=lambda progress: store.results.update(flare_search=progress),
            stopped=lambda _: store.results.update(flare_search=None),
        )  # fmt: skip

    def inject(self) -> None:
        """Measure what could have been missed."""
        store, found = self.store, self.store.results.flares
        if found is None:
            return

        def work(job: Job) -> Completeness:
            store.server.compiler.wait(job, "flares")
            return automark.inject_flares(
                found,
                progress=lambda now: job.report(None, now.fraction, now.message),
                cancel=job.cancel,
            )

        def done(study: Completeness) -> None:
            if (now := store.results.flares) is not None and now.curve is found.curve:
                self._show(now.with_completeness(study))

        store.status.clear()
        store.jobs.run("injection", "Injecting flares", work, done, kind="steady")

    def cancel(self) -> None:
        """Stop the search, and do not go on to check the segments."""
        self._checked = self.store.results.result
        self.store.jobs.cancel("flares")

    def _show(self, found: FlareResult) -> None:
        if self._found is not None and self._found[1].curve is found.curve:
            self._found = self._found[0], found
        self.store.results.flare_search = None
        self.store.results.amend(lambda result: result.with_flares(found))

    def _apply_distance(self) -> None:
        """A distance only scales fluxes, so it needs no new search."""
        found, distance = self.store.results.flares, self.store.source.settings.get("distance")
        if found is not None and found.options.distance != distance:
            self._show(found.at_distance(distance))
        if self.store.results.searched is None:
            self._found = None  # another source is open: let go of this one's photons

    def _check_segments(self) -> None:
        store, results = self.store, self.store.results
        result = None if results.flare_search is not None else results.result
        if _same_fit(result, self._checked):
            return
        self._checked, results.missed = result, None
        store.jobs.cancel("missed")
        if result is None:
            return
        observation = None if results.stale else store.source.observation

        def work(job: Job) -> Any:
            store.server.compiler.wait(job)
            photons = observation if isinstance(observation, Observation) else None
            return find_missed(result, photons, job.cancel)

        def done(missed: Any) -> None:
            results.missed = missed

        store.jobs.run("missed", "Checking the segments", work, done)


def _same_fit(one: FitResult | None, other: FitResult | None) -> bool:
    """A test, a distance or an injection study makes a new result of the same fit."""
    if one is None or other is None:
        return one is other
    curves = (result.flares and result.flares.curve for result in (one, other))
    return one.segments is other.segments and next(curves) is next(curves)
