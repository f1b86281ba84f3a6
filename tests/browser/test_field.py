import json

import numpy as np
import pytest

import automark
from automark.simulation.field import TRANSIENT, example_field, field_file
from tests.browser.harness import layer
from tests.browser.test_source import Sky


@pytest.fixture(scope="module")
def field(tmp_path_factory):
    path = tmp_path_factory.mktemp("field") / "cluster.fits"
    path.write_bytes(field_file(example_field()))
    return path


def scanned(tab):
    tab.text("of which 3 varied")
    return tab.until(lambda: (rows := tab.rows("Sources"))[-1][2] == "Steady" and rows)


def download(tab, label):
    with tab.page.expect_download() as waiting:
        tab.set("Download", label)
    return waiting.value


def test_a_dropped_field_is_scanned_and_its_transient_opens_with_its_flare(
    open_tab, field, tmp_path
):
    tab = open_tab("tab=significance")
    tab.text("Flare star")
    tab.upload(field)
    tab.text("This is a field")
    sky = Sky(tab)  # it opened on its image
    tab.button("Scan the field").click()
    rows = scanned(tab)
    assert [row[2].split(",")[0] for row in rows[:4]] == ["Flare", "Flare", "Dip", "Steady"]
    marks = sky.drawn(lambda drawn: len(drawn["sources"]) == len(rows))["sources"]
    assert sum(mark["status"] == "variable" for mark in marks) == 3

    events = example_field()
    tab.page.get_by_role("slider", name="Time").fill("66")
    tab.text("25.6 to 26.8 ks")
    tab.text(f"{np.sum(np.abs(events.elapsed - 26_200) < 600):,} events in view")

    sky.mouse.click(*sky.pixel(TRANSIENT.x, TRANSIENT.y))
    sky.shape("Source shape", [TRANSIENT.x, TRANSIENT.y, 4.7], within=0.5)
    assert tab.page.get_by_label("Background shape").input_value().startswith("annulus")
    tab.text("1 flare")
    saved = tmp_path / "scan.json"
    download(tab, "Saved scan (JSON)").save_as(saved)
    assert json.loads(saved.read_text())["sources"][0]["variable"]
    regions = download(tab, "Regions for DS9").path().read_text()
    assert regions.count("circle(") == len(rows)

    first = automark.load_scan(saved).sources[0]
    tab.show("Overview")
    assert float(tab.rows("Flares")[0][1][:4]) == pytest.approx(26.1, abs=0.2)
    times = np.array(layer(tab.figure("photons"), "Scatter")["x"])
    assert len(times) == pytest.approx(first.curve.counts.sum(), abs=2)
    assert np.mean((times > 26) & (times < 28)) > 0.9

    # The saved scan opens by itself, and its sources open once their events are there too.
    tab = open_tab()
    tab.upload(saved)
    assert scanned(tab) == rows
    tab.page.get_by_role("row").filter(has_text="Dip").click()
    assert "holds no photons" in tab.problem()
    tab.upload(field)
    tab.text("Click one to open it")
    tab.page.get_by_role("row").filter(has_text="Dip").click()
    Sky(tab).shape("Source shape", [4150, 4120, 3], within=0.5)
