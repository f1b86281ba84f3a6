from dataclasses import replace

import pytest

import automark
from automark.data.observation import BackgroundPhotons
from automark.simulation import CCD, Component, SourceModel, box


@pytest.fixture(scope="session")
def observation():
    """A hard flare from 3 to 5 ks with an iron line, a gap, a background and a calendar."""
    quiet = Component(0.2 * CCD.spectrum(photon_index=2.5))
    flare = Component(CCD.spectrum(temperature=8, lines=[(6.7, 0.1)]), box(3000, 5000))
    source = SourceModel.observed(CCD, [quiet, flare], 8000, [[1000, 1500]]).photons(1)
    sky = SourceModel.observed(CCD, [quiet], 8000, [[1000, 1500]]).photons(2)
    origin = replace(source.origin, time_keywords={"MJDREF": 60000.0, "TIMESYS": "TT"})
    background = BackgroundPhotons(sky, 0.1)
    return replace(source, origin=origin, background=background)


@pytest.fixture(scope="session")
def result(observation):
    table = observation.bin(dt=250, spectral_bins=40)
    fitted = replace(automark.fit(table), blocks=automark.bayesian_blocks(table))
    assert [change.elapsed for change in fitted.change_points] == [3000, 5000]
    return fitted.with_test(automark.permutation_test(table, n=9, null="photons", seed=3))
