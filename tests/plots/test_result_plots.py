import warnings

import holoviews as hv
import numpy as np
import pytest

import automark
from automark.plots import images, search, significance, spectra, timeline
from automark.plots.view import TimeAxis, View, clocks_for
from automark.present.spectra import spectral_units
from tests.browser.event_files import write_events

RANDOM = np.random.default_rng(0)
STEP = RANDOM.poisson(np.outer(np.full(12, 3), [1] * 6 + [9] * 6))
TABLES = {
    "no photons": automark.CountTable(0 * STEP, range(13), range(1, 14)),
    "one cell": automark.CountTable([[4]], [0, 1], [1, 2]),
    "empty segment": automark.CountTable(STEP * (np.arange(12) > 5), range(13), range(1, 14)),
    "dead bins, log": automark.CountTable(
        STEP, range(13), np.geomspace(0.3, 9, 13), unit="keV",
        area=[0, 0, *[5] * 9, 0], exposure=[0, 1, 1, 0, *[1] * 7, 0],
    ),
    "channels from 0": automark.CountTable(STEP, range(13), range(13), unit="channel"),
}  # fmt: skip


def pixels(figure):
    """The centre and the value of each pixel of a figure's image."""
    (values,), (x,), (y,), (width,), (height,) = figure.layers[0].columns.values()
    rows, columns = (np.indices(values.shape) + 0.5).reshape(2, -1)
    return x + width * columns / values.shape[1], y + height * rows / len(values), values.ravel()


@pytest.mark.parametrize("name", TABLES)
def test_odd_tables_draw_with_finite_axes_and_no_warning(name):
    table = TABLES[name]
    result = automark.fit(table, min_bins=2)
    test = automark.permutation_test(table, n=3, min_bins=2)
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        figures = [
            timeline.light_curve(table, result, blocks=automark.bayesian_blocks(table)),
            timeline.light_curve(table, result, View(log_rate=True)),
            timeline.hardness_ratio(table, result),
            *(images.heat_map(table, result, show=show) for show in images.HEAT_MAPS),
            search.mdl_trace(result.steps),
            search.candidate_mdl(table, result.steps),
            spectra.segment_spectra(result, unit=spectral_units(table)[-1]),
            spectra.segment_lines(result),
            spectra.spectral_ratio(result),
            significance.null_histogram([test]),
        ]
    for figure in figures:
        for low, high in (figure.xlim, figure.ylim):
            assert -np.inf < low < high < np.inf


def test_a_heat_map_puts_uneven_bins_where_they_are():
    counts = np.ones((3, 3), dtype=int)
    counts[1, 1] = 50
    table = automark.CountTable(counts, [0, 1, 3, 100], [1, 2, 3.5, 4], exposure=[1, 1, 1])
    time, place, value = pixels(images.heat_map(table))
    bright = value > 25
    assert [time[bright].min(), time[bright].max()] == pytest.approx([1, 3], abs=0.2)
    assert [place[bright].min(), place[bright].max()] == pytest.approx([2, 3.5], abs=0.03)


def test_a_partly_exposed_bin_is_no_dip():
    table = automark.CountTable([[80, 20, 80]], [0, 10, 20, 30], [1, 2], exposure=[10, 2.5, 10])
    assert set(pixels(images.heat_map(table))[2]) == {80}
    assert list(timeline.light_curve(table).dots["y"]) == [8, 8, 8]


def test_the_photon_image_has_photons_where_a_histogram_has():
    time = np.sort(RANDOM.uniform(0, 100, 30_000))
    energy = RANDOM.lognormal(time / 100, 0.2)
    table = automark.Observation.from_arrays(time, energy=energy).bin()
    view = View(window=(20.0, 90.0), band=(1.0, 3.0), pixels=(50, 200))
    seen = images.PhotonPoints(time, energy).in_view(table, view)
    edges = np.geomspace(1, 3, 51), np.linspace(20, 90, 201)
    truth = np.histogram2d(energy, time, edges)[0]
    assert seen.count == truth.sum()
    assert np.array_equal(seen.density > 0, truth > 0)


def test_holoviews_draws_a_figure_with_its_data():
    table = TABLES["empty segment"]
    figure = timeline.hardness_ratio(table, automark.fit(table))
    drawn = hv.render(figure.to_holoviews(), backend="bokeh")
    (dots,) = (r for r in drawn.renderers if type(r.glyph).__name__ == "Scatter")
    assert list(dots.data_source.data[dots.glyph.y["field"]]) == list(figure.dots["y"])
    assert (drawn.y_range.start, drawn.y_range.end) == figure.ylim


def test_forty_change_points_are_drawn_faintly_until_few_are_in_view():
    table = automark.CountTable(RANDOM.poisson(20, (1, 410)), range(411), [1, 2])
    result = automark.evaluate(table, range(10, 410, 10))

    def marks(window):
        return timeline.light_curve(table, result, View(window=window)).layers[0].columns

    assert (max(marks(None)["line_alpha"]), max(marks(None)["fill_alpha"])) == (0.3, 0)
    assert max(marks((0, 50))["line_alpha"]) == 1
    assert max(marks((0, 50))["fill_alpha"]) > 0  # their intervals


def test_a_clock_that_cannot_be_trusted_is_not_offered(tmp_path):
    offered = {}
    for reference in (50814.0, 0.0):
        write_events(tmp_path / "events.fits", MJDREF=reference, TELESCOP="UNKNOWN")
        offered[reference] = clocks_for(automark.read(tmp_path / "events.fits").bin())
    assert offered == {50814.0: ["elapsed", "mission", "mjd", "utc"], 0.0: ["elapsed", "mission"]}


def test_gamma_rays_are_drawn_in_the_unit_that_suits_them():
    time, kev = np.arange(200.0), np.geomspace(2e6, 8e7, 200)
    table = automark.Observation.from_arrays(time, energy=kev).bin()
    seen = images.PhotonPoints(time, kev).in_view(table, View(band=(10.0, 20.0)))
    scatter = images.photon_scatter(table, seen)
    assert scatter.ylabel == images.heat_map(table).ylabel == "Energy (GeV)"
    assert scatter.dots["y"] == pytest.approx(kev[(kev >= 1e7) & (kev <= 2e7)] / 1e6)
    assert 2 < np.median(pixels(images.heat_map(table))[1]) < 80


def test_the_clock_without_gaps_puts_each_visit_beside_the_last():
    time = np.sort([*RANDOM.uniform(0, 100, 8000), *RANDOM.uniform(1e6, 1e6 + 100, 24_000)])
    energy = RANDOM.uniform(1, 2, len(time))
    good = [[0, 100], [1e6, 1e6 + 100]]
    table = automark.Observation.from_arrays(time, energy=energy, gti=good).bin(dt=10)
    axis, view = TimeAxis(table, "good"), View("good", pixels=(4, 100))
    assert axis([50, 5e5, 1e6 + 50]) == pytest.approx([50, 100, 150], abs=1e-3)
    assert axis.time(axis(time)) == pytest.approx(time, abs=1e-6)
    density = images.PhotonPoints(time, energy).in_view(table, view).density
    assert 0 < density[:, :50].mean() < 0.7 * density[:, 50:].mean()
    at, _, value = pixels(images.heat_map(table, view=view))
    assert np.nanmean(value[at > 102]) / np.nanmean(value[at < 98]) == pytest.approx(3, rel=0.05)


def test_a_line_is_drawn_as_measured_and_not_as_the_fit_shrinks_it():
    counts = np.full((60, 5), 4)
    counts[30] = 16
    result = automark.fit(automark.CountTable(counts, range(0, 60, 10), np.arange(1, 31.5, 0.5)))
    assert spectra.segment_lines(result).dots["y"] == pytest.approx([60 / 50 / 0.5], rel=0.03)


def test_grid_lines_stand_at_the_ticks_that_a_figure_names():
    figure = timeline.light_curve(TABLES["no photons"]).revised(xticks=[(1, "one"), (7, "seven")])
    assert hv.render(figure.to_holoviews()).xgrid[0].ticker.ticks == [1, 7]
