"""The state of one browser tab. It holds no widget, and outlives a dropped connection."""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from ...errors import InputError
from .files import Folders, TabFiles
from .jobs import Job, JobQueue, TabJobs, unexpected
from .results import ResultState
from .session import Session
from .source import SourceState
from .view import StatusState, ViewState
from .watchers import Watchers

_Part = TypeVar("_Part")


class SolverStatus(Protocol):
    @property
    def first_time(self) -> bool: ...

    @property
    def ready(self) -> Any: ...

    def wait(self, job: Job, analysis: str = "fit") -> None: ...


class Services(Protocol):
    """What all tabs share. `components.server.Server` provides it."""

    @property
    def folders(self) -> Folders: ...

    @property
    def queue(self) -> JobQueue: ...

    @property
    def compiler(self) -> SolverStatus: ...

    @property
    def offline(self) -> bool: ...

    def new_tab_files(self) -> TabFiles: ...


class Store:
    """Joins the parts of a tab's state, and tells the views when they change.

    Attributes
    ----------
    source : SourceState
        What is open, with its options, and the methods that open things.
    results : ResultState
        What was found.
    view : ViewState
        The tab, the clock and the selection.
    status : StatusState
        Messages for the user.
    jobs : TabJobs
        The work that is running in the background.
    """

    def __init__(self, server: Services, session: Session) -> None:
        self.server, self.session = server, session
        self.files = server.new_tab_files()
        self.results, self.view, self.status = ResultState(), ViewState(), StatusState()
        self.jobs = TabJobs(server.queue, self.status.complain, self._keep_polling)
        self.source = SourceState(self.files, self.jobs, self.results, self.view, self.status)
        self._parts: dict[Any, Any] = {}
        self._watchers = Watchers(self.attempt, lambda: self.view.tab)
        self.view.param.watch(lambda _: self._watchers.flush(), "tab")
        self._follow_compiler()

    @property
    def has_work(self) -> bool:
        """Whether closing this tab would lose something."""
        return bool(self.files.uploads or self.results.fits or self.jobs.running())

    def part(self, make: Callable[["Store"], _Part]) -> _Part:
        """This tab's one instance of a class that holds further state, made from the store."""
        if make not in self._parts:
            self._parts[make] = make(self)
        return self._parts[make]

    def watch(self, draw: Callable[[], None], *names: Any, tab: str | None = None) -> None:
        """Call a view's `draw` now, and once after each action that changes these parameters.

        Give a parameter of the store's own parts by name, and any other as `part.param.name`.
        With `tab`, changes made while that tab is hidden wait until it is shown.
        """
        self._watchers.add(draw, [*map(self._parameter, names)], tab)

    def follow(self, react: Callable[[], None], *names: Any) -> None:
        """Like `watch`, for state that follows other state. It outlasts the views."""
        self._watchers.add(react, [*map(self._parameter, names)], lasting=True)

    def attempt(self, action: Callable[..., Any], *arguments: Any) -> None:
        """Do something for the user as one change, and show the message if it fails."""
        with self.session.together(), self._watchers.held():
            try:
                action(*arguments)
            except InputError as error:
                self.status.complain(error)
            except Exception as error:
                self.status.complain(unexpected("That", error))

    def attach(self, session: Session) -> None:
        """Leave the old views for those of another browser session. Jobs go on running."""
        if self.status.upload is not None:
            self.status.upload = None  # while its view can still delete the unfinished files
            self.status.complain(InputError("The upload was cut off. Drop the files again."))
        self._watchers.drop_views()
        if session is not self.session:
            self.session.close()
        self.session = session
        self.jobs.cancel_untitled()
        self._follow_compiler()
        self._keep_polling()

    def close(self) -> None:
        """The tab has gone: stop its jobs, delete its uploads and let go of its data."""
        self._watchers.drop_views()
        self.jobs.close()
        self.session.close()
        self.files.close()
        self.results.forget_source()
        self.source.close()
        self._parts.clear()

    def _parameter(self, name: Any) -> Any:
        if not isinstance(name, str):
            return name
        parts = self.source, self.results, self.view, self.status, self.jobs
        return next(part for part in parts if name in part.param).param[name]

    def _follow_compiler(self) -> None:
        compiler = self.server.compiler
        self.status.compiling = compiler.first_time and not compiler.ready.is_set()
        if self.status.compiling:
            self.session.later("compiler", 0.5, self._follow_compiler)

    def _keep_polling(self) -> None:
        def poll() -> None:
            self.attempt(self.jobs.poll)
            if self.jobs.running():
                self._keep_polling()

        self.session.later("jobs", self.jobs.poll_seconds, poll)
