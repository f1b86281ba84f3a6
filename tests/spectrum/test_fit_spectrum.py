import math

import numpy as np
import pytest
from scipy.special import xlogy

import automark
from automark import CountTable, InputError
from automark.spectrum.lines import HC, find_lines
from tests import synthetic
from tests.shared import SHARED

pytestmark = pytest.mark.filterwarnings("error")
WITH_LINES = synthetic.shares(lines=[(10, 2.5), (24, 0.2)])


def criterion(table, spectrum):
    """The paper's criterion, from the public fields of a spectrum."""
    n, c = table.shape
    counts, mean = table.counts.sum(axis=1), spectrum.intensity * table.aperture
    mean = mean * table.exposure.sum()
    m = len(spectrum.line_bins)
    half_deviance = (xlogy(counts, counts / mean) - counts + mean).sum()
    parameters = 4 + spectrum.n_knots + m
    return half_deviance + parameters / 2 * math.log(n * c) + math.log(math.comb(n, m))


def test_every_reference_spectrum_meets_the_rule(reference):
    names = [path.stem for path in (SHARED / "reference" / "spectra").glob("*.json")]
    assert names
    for name in names:
        values = reference(f"spectra/{name}")
        table = synthetic.from_reference(values)
        spectrum = automark.fit_spectrum(table)
        ours = criterion(table, spectrum)
        assert ours == pytest.approx(spectrum.criterion, abs=1e-4), name
        assert ours <= values["r_package"]["criterion"] + 0.5, name
        assert ours <= 1.05 * values["best_known"], name


def test_the_glmnet_solver_reproduces_the_r_package(reference):
    pytest.importorskip("glmnetrs")
    values = reference("spectra/sgra-15043-bins-11-17")
    table = synthetic.from_reference(values)
    spectrum = automark.fit_spectrum(table, solver="glmnet")
    assert criterion(table, spectrum) == pytest.approx(values["r_package"]["criterion"], abs=0.1)


def test_the_intensity_and_lines_of_a_bright_source_are_recovered():
    table = synthetic.table([20_000] * 5, spectra=[WITH_LINES] * 5)
    spectrum = automark.fit_spectrum(table)
    strong = [line.bin for line in find_lines(table, spectrum) if line.significance > 4]
    assert strong == [10, 24]
    truth = 200 * WITH_LINES / (0.5 * synthetic.AREA)
    assert np.median(np.abs(spectrum.intensity / truth - 1)) < 0.02
    assert spectrum.intensity[10] > 2 * spectrum.continuum[10]
    assert spectrum.expected.sum() == pytest.approx(table.counts.sum())


@pytest.mark.parametrize(
    ("options", "lines"),
    [({"lines": "emission"}, [10]), ({"lines": "none"}, []), ({"line_bins": [3, 24]}, [24])],
)
def test_lines_are_only_where_they_are_allowed(options, lines):
    table = synthetic.table([6000], spectra=[WITH_LINES])
    found = automark.fit_spectrum(table, n_knots=4, **options).line_bins
    assert set(lines) <= set(found)
    assert not ({10, 24} - set(lines)) & set(found)


def test_the_weights_change_the_code_length():
    table = synthetic.table([6000], spectra=[WITH_LINES])
    usual = automark.fit_spectrum(table)
    dear = automark.fit_spectrum(table, spectrum_penalty=100)
    assert (dear.n_knots, dear.line_bins) == (0, [])
    assert usual.n_knots > 0
    free = automark.fit_spectrum(table, line_position_cost=False)
    assert free.criterion <= usual.criterion - math.log(math.comb(48, 2)) + 0.01


@pytest.mark.parametrize("degree", [1, 2, 3, 5])
def test_without_knots_or_lines_the_log_intensity_is_a_polynomial(degree):
    spectrum = automark.fit_spectrum(
        synthetic.table([5000]), n_knots=0, lines="none", degree=degree
    )
    log = np.log(spectrum.intensity)
    assert np.abs(np.diff(log, degree + 1)).max() < 1e-9 < np.abs(np.diff(log, degree)).max()


def test_log_spaced_bins_fit_a_power_law_with_no_knot():
    edges = np.geomspace(0.1, 1e5, 61)
    counts = np.rint(-np.diff(edges**-0.5) * 1e6)
    spectrum = automark.fit_spectrum(CountTable(counts[:, None], [0, 1], edges, unit="keV"))
    assert (spectrum.n_knots, spectrum.line_bins) == (0, [])
    np.testing.assert_allclose(spectrum.expected, counts, rtol=5e-3)


def test_areas_add_and_bins_without_area_are_left_out():
    counts, area = synthetic.table([3000]).counts, synthetic.AREA.copy()
    area[40:] = 0
    whole = automark.fit_spectrum(
        CountTable(counts, [0, 1], synthetic.EDGES, [area / 4, area * 0.75])
    )
    cut = automark.fit_spectrum(CountTable(counts[:40], [0, 1], synthetic.EDGES[:41], area[:40]))
    assert whole.criterion == pytest.approx(cut.criterion)
    np.testing.assert_allclose(whole.intensity, np.pad(cut.intensity, (0, 8)), rtol=1e-6)


@pytest.mark.parametrize("n_bins", [1, 2, 4, 6, 9, 142])
@pytest.mark.parametrize("photons", [0, 1, 2, 5, 12])
def test_a_few_photons_give_a_finite_spectrum_with_their_total(n_bins, photons):
    for seed in range(10):
        random = np.random.default_rng(seed)
        counts = np.bincount(
            random.integers(0, -(-n_bins // (1 + seed)), photons), minlength=n_bins
        )
        spectrum = automark.fit_spectrum(CountTable(counts[:, None], [0, 1], range(1, n_bins + 2)))
        assert np.isfinite([spectrum.criterion, *spectrum.intensity, *spectrum.continuum]).all()
        assert spectrum.criterion >= 0
        assert spectrum.expected.sum() == pytest.approx(photons, abs=0.01)


def test_a_line_bin_beyond_the_table_is_refused():
    with pytest.raises(InputError, match="0 to 47"):
        automark.fit_spectrum(synthetic.table([100]), line_bins=[48])


def test_ev_lac_has_its_neon_and_oxygen_lines_named(reference):
    table = synthetic.from_reference(reference("tables/evlac-1885"))
    names = {line.name for line in find_lines(table, automark.fit_spectrum(table)) if line.emission}
    assert {"Ne X 12.13", "O VIII 18.97"} <= names


def test_a_line_across_two_bins_is_listed_once():
    edges = 18.97 + 0.1 * np.arange(-20, 21)
    counts = np.full((40, 1), 100)
    counts[19:21, 0] = 300, 400
    table = CountTable(counts, [0, 1], edges)
    spectrum = automark.fit_spectrum(table)
    (line,) = find_lines(table, spectrum)
    assert (spectrum.line_bins, line.bin, line.name) == ([19, 20], 20, "O VIII 18.97")
    assert line.excess == pytest.approx(500, rel=0.05)


def test_a_line_is_named_on_an_energy_axis_but_not_in_channels():
    edges = np.linspace(0.8, 1.4, 61)
    counts = np.full((60, 1), 100)
    counts[np.searchsorted(edges, HC / 12.13) - 1] = 400
    for unit, name in (("keV", "Ne X 12.13"), ("channel", "")):
        table = CountTable(counts, [0, 1], edges, unit=unit)
        (line,) = find_lines(table, automark.fit_spectrum(table))
        assert (line.name, line.emission) == (name, True)
        assert line.excess == pytest.approx(300, rel=0.05)
