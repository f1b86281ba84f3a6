"""How soon the page answers, beside release 0.1.0 in the same run, and while a test or scan runs.

The browser takes each time itself: from the address or the click, until the frame after the one in
which the plots are drawn. It shares the machine with the server.
"""

import statistics
import sys
from collections import defaultdict
from typing import Any

import psutil
from playwright.sync_api import sync_playwright

from tests.browser.harness import FLAGS, Served, Tab, find_chromium

from .measure import duration, release_folder, verdict

ROUNDS = 7
PLOTS = ["light-curve", "hardness", "photons", "heat-map"]
# For each piece of work, how many times quicker than the release it must be, and our aim.
TARGETS = {
    "A new tab, to drawn plots": (1.5, 3),
    "Fit, to drawn change points": (2, 5),
    "Back to a tab that was shown before": (3, 10),
}
_HELPERS = """
window.drawn = (names, marked = []) => new Promise((done) => {
    const isDrawn = (name) => [...(window.Bokeh?.index?.all_views() ?? [])].some((view) =>
        view.model.name === name && view.frame && view.has_finished() && view.el.offsetWidth > 0 &&
        view.el.checkVisibility({visibilityProperty: true}) &&
        (!marked.includes(name) || view.model.renderers.some(
            (layer) => layer.glyph?.type === "VStrip" && layer.data_source.length >= 3)))
    const finish = () => requestAnimationFrame(() => setTimeout(() => done(performance.now())))
    const check = () => (names.every(isDrawn) ? finish() : requestAnimationFrame(check))
    check()
})
window.opened = drawn(%s)
"""
_CLICK = """async (button, [names, marked]) => {
    const start = performance.now()
    button.click()
    return (await drawn(names, marked)) - start
}"""

Times = dict[str, list[tuple[float, float]]]  # seconds waited, and of processor time


def rest(tab: Tab) -> None:
    """As a user would, who looks at the plots first."""
    tab.until(tab.button("Cancel").is_disabled)
    tab.page.wait_for_timeout(1500)


def visit(browser: Any, server: Served, times: Times) -> None:
    """Open the example of both releases with nothing cached, fit it, leave it and come back."""
    context = browser.new_context()
    context.add_init_script(_HELPERS % PLOTS)
    tab = Tab(context, "about:blank")
    tools, process = context.new_cdp_session(tab.page), psutil.Process(server.process.pid)
    tools.send("Performance.enable", {"timeDomain": "threadTicks"})

    def busy() -> float:
        metrics = tools.send("Performance.getMetrics")["metrics"]
        drawing = next(each["value"] for each in metrics if each["name"] == "TaskDuration")
        return drawing + sum(process.cpu_times()[:2])

    def open_page() -> float:
        tab.page.goto(f"{server.url}?example=flare", wait_until="commit")
        return tab.page.evaluate("opened")

    def fit() -> float:
        return tab.button("Fit").evaluate(_CLICK, [[*PLOTS, "trace", "candidates"], PLOTS])

    def go_back() -> float:
        return tab.page.get_by_role("tab", name="Overview").evaluate(_CLICK, [PLOTS, []])

    for name, work in zip(TARGETS, (open_page, fit, go_back), strict=True):
        if work is go_back:
            tab.show("Spectra")
            tab.drawn("spectra")
            rest(tab)
        before = busy()
        waited = work() / 1000
        times[name].append((waited, busy() - before))
        rest(tab)
    context.close()


def medians(times: Times, name: str) -> list[float]:
    return [statistics.median(column) for column in zip(*times[name], strict=True)]


def against_release(browser: Any, server: Served, release: Served, rounds: int) -> None:
    now: Times = defaultdict(list)
    then: Times = defaultdict(list)
    for each in (server, release):
        visit(browser, each, defaultdict(list))  # which waits for the kernels
    for _ in range(rounds):
        visit(browser, release, then)
        visit(browser, server, now)
    for name, (least, aim) in TARGETS.items():
        (new, new_work), (old, old_work) = medians(now, name), medians(then, name)
        print(
            f"{name}: {duration(new)} against {duration(old)}, {old / new:.1f} times quicker; "
            f"{least}: {verdict(old / new >= least)}; aim {aim}: {verdict(old / new >= aim)} "
            f"(processor time {duration(new_work)} against {duration(old_work)})"
        )


def start_test(tab: Tab) -> None:
    tab.button("Test").click()
    tab.text("of 1,000,000")


def start_scans(tab: Tab) -> None:
    """One after another, since each is over in seconds."""
    buttons = [tab.button(name).element_handle() for name in ("Scan the field", "Cancel")]
    again = "([go, cancel]) => { again = setInterval(() => cancel.disabled && go.click(), 100) }"
    tab.show("Significance")
    tab.page.evaluate(again, buttons)
    tab.text("Scanning")


def while_busy(browser: Any, server: Served, rounds: int) -> None:
    """Idle and busy visits take turns, since the machine's own speed drifts."""
    others = {"test": ("n=1000000", start_test), "scan": ("example=field", start_scans)}
    times: dict[str, Times] = {what: defaultdict(list) for what in ("idle", *others)}
    for _ in range(rounds):
        visit(browser, server, times["idle"])
        for what, (query, start) in others.items():
            start(other := Tab(browser.new_context(), f"{server.url}?{query}"))
            other.show("Review")
            other.page.wait_for_timeout(1000)
            visit(browser, server, times[what])
            other.page.evaluate("clearInterval(window.again)")
            other.button("Cancel").dispatch_event("click")
            rest(other)
            other.page.context.close()
    for name in TARGETS:
        idle, test, scan = (duration(medians(each, name)[0]) for each in times.values())
        print(f"{name}: {idle} when idle, {test} while another tab runs a test, {scan} a scan")


def main() -> None:
    if (chromium := find_chromium()) is None:
        sys.exit("This benchmark needs Chromium on PATH.")
    earlier = {"PYTHONPATH": str(release_folder()), "PYTHONSAFEPATH": "1"}
    with sync_playwright() as playwright, Served() as server:
        browser = playwright.chromium.launch(executable_path=chromium, args=FLAGS)
        with Served(env=earlier) as release:
            against_release(browser, server, release, ROUNDS)
        while_busy(browser, server, ROUNDS)
        browser.close()


if __name__ == "__main__":
    main()
