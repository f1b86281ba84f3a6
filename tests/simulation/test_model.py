import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import automark
from automark import InputError
from automark.simulation import (
    CCD,
    GRATING,
    Component,
    SourceModel,
    box,
    flare,
    fred,
    gaussian,
    steps,
)

POWER_LAW = CCD.spectrum(photon_index=2)


def source(shape, rate=1.0, duration=1000, gaps=()):
    return SourceModel.observed(CCD, [Component(rate * POWER_LAW, shape)], duration, gaps)


@pytest.mark.parametrize(
    ("shape", "integral"),
    [
        (box(100, 350), 250),
        (box(900), 100),
        (steps([200, 300], [1, 0.1, 2]), 200 + 10 + 1400),
        (fred(100, 40, 50), 40 / 2 + 50),
        (fred(100, 0, 50), 50),
        (gaussian(500, 30), 30 * np.sqrt(2 * np.pi)),
    ],
)
def test_expected_counts_are_the_integral_of_the_shape(shape, integral):
    assert source(shape).expected().sum() == pytest.approx(integral, rel=1e-4)


def test_arrival_times_follow_an_exponential_decay():
    times = source(fred(100, 0, 50), rate=400).photons(seed=1).time
    assert stats.kstest(times, stats.expon(100, 50).cdf).pvalue > 0.01


def test_the_number_of_photons_is_poisson():
    model = source(box(0), rate=0.05, gaps=[[100, 300]])
    totals = [len(model.photons(seed)) for seed in range(300)]
    assert np.mean(totals) == pytest.approx(40, abs=1.2)
    assert np.var(totals) == pytest.approx(40, rel=0.25)


def test_photons_and_tables_agree_with_the_expected_counts():
    model = flare(200_000, shape="fred", hardness=0.5)
    observation = model.photons(seed=2)
    time, wavelength = np.linspace(0, 60_000, 13), np.linspace(1.65, 30.05, 11)
    mean = model.expected(time, wavelength)
    binned = np.histogram2d(observation.wavelength.value, observation.time, [wavelength, time])[0]
    for counts in (binned, model.table(time, wavelength, seed=3).counts):
        assert 0.001 < stats.chi2.sf(np.sum((counts - mean) ** 2 / mean), mean.size) < 0.999


@settings(max_examples=25)
@given(st.lists(st.integers(1, 999), min_size=2, max_size=8, unique=True), st.integers(0, 99))
def test_gaps_hold_no_photons_and_no_exposure(cuts, seed):
    gaps = np.reshape(sorted(cuts)[: len(cuts) // 2 * 2], (-1, 2))
    model = source(box(0), gaps=gaps)
    observation = model.photons(seed)
    assert observation.notes == ()  # none had to be dropped
    assert not any(((observation.time > a) & (observation.time < b)).any() for a, b in gaps)
    good = 1000 - np.diff(gaps).sum()
    assert observation.ontime == pytest.approx(good)
    assert model.table(np.linspace(0, 1000, 8)).exposure.sum() == pytest.approx(good)


def test_one_seed_gives_one_draw():
    model = flare(500)
    assert np.array_equal(model.photons(5).time, model.photons(5).time)
    assert not np.array_equal(model.photons(5).time[:9], model.photons(6).time[:9])


def test_a_flare_has_the_counts_strength_and_times_asked_for():
    model = flare(3000, time=10_000, length=5000, strength=4, hardness=0.4)
    assert model.expected().sum() == pytest.approx(3000)
    assert model.rate(12_000) / model.rate(500) == pytest.approx(4)
    assert model.change_times == [10_000, 15_000]
    assert flare(time=50_000, length=20_000).change_times == [50_000]
    assert flare(strength=1, hardness=0).change_times == []


@pytest.mark.parametrize("instrument", ["grating", "ccd"])
def test_positive_hardness_means_higher_energies_at_the_same_rate(instrument):
    model = flare(40_000, time=30_000, length=30_000, strength=1, instrument=instrument)
    observation = model.photons(1)
    late = observation.time > 30_000
    assert late.mean() == pytest.approx(0.5, abs=0.01)
    assert observation.energy[late].mean() > 1.1 * observation.energy[~late].mean()


def test_a_power_law_unfolds_to_its_index_and_lines_hold_their_share():
    flux = POWER_LAW / CCD.area
    assert np.polyfit(np.log(CCD.centres), np.log(flux), 1)[0] == pytest.approx(-2)
    continuum = GRATING.spectrum(temperature=2)
    extra = GRATING.spectrum(temperature=2, lines=[(12.13, 0.25)]) - 0.75 * continuum
    assert extra[abs(GRATING.centres - 12.13) < 0.05].sum() == pytest.approx(0.25)


def test_ccd_channels_go_with_the_energies():
    observation = source(box(0)).photons()
    assert np.array_equal(observation.channel, observation.energy.value // 0.0146 + 1)


def test_a_fit_becomes_the_truth_with_its_gaps_and_dead_time():
    exposure = np.where(np.arange(20) == 4, 0, 70.0)
    grid = automark.CountTable(
        np.zeros((12, 20)), 5e8 + 100 * np.arange(21), range(1, 14), 3, exposure
    )
    rates = np.outer([0.1, 0.4], np.linspace(1, 2, 12))
    truth = SourceModel.piecewise(grid, [12], rates)
    assert truth.expected() == pytest.approx(np.repeat(rates.T, [12, 8], axis=1) * exposure)

    result = automark.fit(truth.table(seed=1))
    model = SourceModel.from_result(result)
    assert model.change_times == [5e8 + 1200]
    assert model.expected() == pytest.approx(result.expected_counts())
    assert model.photons().livetime() == pytest.approx(19 * 70)
    assert model.table().origin.simulated


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: flare(time=70_000), "before the observation ends"),
        (lambda: flare(1e11).photons(), "past the limit"),
        (lambda: flare(-1), "at least 0"),
        (lambda: box(5, 2), "must increase"),
        (lambda: source(box(0), rate=-1), "0 or more"),
        (lambda: source(box(0), gaps=[[0, 1000]]), "outside the gaps"),
        (lambda: CCD.spectrum(temperature=1, photon_index=2), "only one"),
        (lambda: CCD.spectrum(lines=[(50, 0.1)]), "position from"),
    ],
)
def test_impossible_models_are_refused(make, words):
    with pytest.raises(InputError, match=words):
        make()
