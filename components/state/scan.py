"""The scan of a field: whether one is open, what was found in it, and the source picked out."""

from typing import Any

import param

import automark

from ...data.notes import has_kind
from ...data.observation import Observation
from ...data.origin import Origin
from ...errors import InputError
from ...export.saved_scan import load_scan
from ...options.scan import ScanOptions
from ...results.scan import FieldScan, FieldSource, ScanProgress
from ...simulation.examples import EXAMPLES
from ...sources.survey import has_image
from .analysis import Analysis
from .jobs import Job
from .store import Store
from .watchers import State

TAB = "Source"


def _events_of(origin: Origin) -> Any:
    """The same for the same events, whatever their regions and responses."""
    return origin.example or frozenset(f.sha256 for f in origin.files if f.role == "events")


def _is_field(observation: Observation | None) -> bool:
    if observation is None or observation.field is None or observation.field.region is not None:
        return False
    if observation.origin.example in EXAMPLES:
        return EXAMPLES[observation.origin.example].whole_field
    return has_kind(observation.notes, "no_region")


class ScanState(State):
    """Follows the open observation, and runs its scan. Get it with `store.part(ScanState)`."""

    scan = param.ClassSelector(class_=FieldScan, allow_None=True, doc="Finished, or so far.")
    running = param.Boolean(False)
    options = param.ClassSelector(class_=ScanOptions, default=ScanOptions(), instantiate=False)
    can_scan = param.Boolean(False, doc="Whether the open observation has an image.")
    is_field = param.Boolean(False, doc="Whether that is a field, with no source chosen in it.")

    def __init__(self, store: Store) -> None:
        super().__init__()
        self._store = store
        self._source: Any = None
        store.follow(self._follow_data, "data")
        store.follow(self._open_saved, "saved_scan")

    @property
    def alone(self) -> bool:
        """Whether a saved scan is on show without its events."""
        return self.scan is not None and self._store.source.data is None

    @property
    def selected(self) -> FieldSource | None:
        """The source whose circle is the source region."""
        region = self._store.source.settings.get("region")
        sources = self.scan.sources if self.scan is not None else []
        return next((source for source in sources if source.region == region), None)

    def answer(self) -> str | None:
        """What to say above the tabs, while no one source is being looked at."""
        if self.scan is not None and self.alone:
            return f"{self.scan.summary()} To open a source, drop the event list here too."
        if not self.is_field:
            return None
        if self.running:
            return "Scanning the field…"
        if self.scan is None:
            where = "" if self._store.view.tab == TAB else f" in the {TAB} tab"
            return (
                f"This is a field, and not one source. Press “Scan the field”{where} to see "
                "which of its sources varied, or click one."
            )
        return self.scan.summary() + (" Click one to open it." if self.scan.sources else "")

    def start(self) -> None:
        """Scan the open observation. Its sources are shown as they come."""
        store, observation, options = self._store, self._store.source.observation, self.options
        if observation is None or not self.can_scan:
            raise InputError("Open an event list that has an image, and then scan it.")
        store.status.clear()

        def work(job: Job) -> FieldScan:
            def report(progress: ScanProgress) -> None:
                job.report(progress, progress.fraction, progress.message)

            store.server.compiler.wait(job, "scan")
            return automark.scan(observation, options, progress=report, cancel=job.cancel)

        store.jobs.cancel("scan")
        earlier = self.scan
        self.update(scan=None, running=True)
        store.jobs.run(
            "scan",
            "Scanning",
            work,
            done=lambda scan: self.update(scan=scan, running=False),
            progress=lambda progress: self.update(scan=progress.scan),
            stopped=lambda _: self.update(scan=earlier, running=False),
            kind="slow",
        )

    def open_source(self, source: FieldSource) -> None:
        """Make a source's regions those of every tab, and fit it."""
        store = self._store
        if self.alone:
            raise InputError(
                "A saved scan holds no photons. Drop its event list on the page to open a source."
            )
        background = None if store.source.inputs.background else source.background_region
        store.source.set_options(region=source.region, background_region=background)
        Analysis(store).fit()

    def _follow_data(self) -> None:
        store, data = self._store, self._store.source.data
        observation = store.source.observation
        can_scan = isinstance(observation, Observation) and any(map(has_image, observation.cameras))
        self.update(can_scan=can_scan, is_field=can_scan and _is_field(observation))
        if data is None or data.source == self._source:
            return
        # The first data leave the tab that an address named. Later ones would leave these empty.
        leaves = ("Overview", "Spectra", "Significance") if self._source else ("Overview",)
        self._source = data.source
        store.jobs.cancel("scan")
        if self.scan is not None and not self._suits(self.scan):
            self.update(scan=None, options=ScanOptions())
        if self.is_field and store.view.tab in leaves and store.results.result is None:
            store.view.tab = TAB

    def _suits(self, scan: FieldScan) -> bool:
        observation = self._store.source.observation
        events = _events_of(scan.origin)
        return bool(observation is not None and events and events == _events_of(observation.origin))

    def _open_saved(self) -> None:
        store = self._store
        if store.source.saved_scan is None:
            return
        path, with_files = store.source.saved_scan

        def show(scan: FieldScan) -> None:
            store.jobs.cancel("scan")
            if not self._suits(scan):
                if with_files and store.source.current:
                    store.status.remark = (
                        "The saved scan is shown without these files: it was made from others."
                    )
                store.jobs.cancel("data", "fit")
                store.source.close()
                store.results.forget_source()
                self._source = None
            self.update(scan=scan, options=scan.options)
            store.view.tab = TAB
            if self.alone and scan.origin.simulated and scan.origin.example in EXAMPLES:
                store.source.open_example(scan.origin.example)

        def done(scan: FieldScan) -> None:
            if with_files:
                store.source.load(lambda: show(scan))
            else:
                show(scan)

        store.jobs.run("saved scan", "Opening", lambda _: load_scan(path), done)
