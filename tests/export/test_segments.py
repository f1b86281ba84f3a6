import io
from dataclasses import replace

import numpy as np
import pytest
from astropy.io import fits

import automark
from automark import InputError
from automark.export.segments import gti_files, spectrum_files
from automark.simulation import flare

# OGIP/92-007 makes these mandatory.
PHA_KEYWORDS = (
    "TELESCOP", "INSTRUME", "FILTER", "EXPOSURE", "AREASCAL", "BACKSCAL", "CORRSCAL", "BACKFILE",
    "CORRFILE", "RESPFILE", "ANCRFILE", "POISSERR", "CHANTYPE", "DETCHANS", "HDUCLASS", "HDUVERS",
)  # fmt: skip


def table(content, name=1):
    hdus = fits.open(io.BytesIO(content))
    hdus.verify("exception")
    return hdus[name]


def test_good_times_leave_out_the_gaps(result):
    files = gti_files(result)
    gti = table(files["segment-1.gti"], "GTI")
    assert gti.data.tolist() == [[0, 1000], [1500, 3000]]
    assert [gti.header[k] for k in ("HDUCLAS1", "HDUCLAS2", "MJDREF")] == ["GTI", "STANDARD", 60000]
    assert b"segment-2 time=3000.000000:5000.000000" in files["time-filters.txt"]


def test_spectra_share_out_every_photon_and_scale_the_background(result, observation):
    files = spectrum_files(result, observation)
    spectra = [table(files[f"segment-{n}.pha"], "SPECTRUM") for n in (1, 2, 3)]
    total = sum(spectrum.data["COUNTS"] for spectrum in spectra)
    assert np.array_equal(total, np.bincount(observation.channel, minlength=1025)[1:])
    assert [spectrum.header["EXPOSURE"] for spectrum in spectra] == [2500, 2000, 3000]
    header = spectra[0].header
    assert all(key in header for key in PHA_KEYWORDS)
    background = table(files[header["BACKFILE"]])
    assert header["BACKSCAL"] / background.header["BACKSCAL"] == pytest.approx(0.1)
    assert background.data["COUNTS"].sum() == np.sum(observation.background.observation.time < 3000)


def test_a_grating_spectrum_runs_up_in_energy_with_its_responses():
    observation = flare(5000).photons()
    result = automark.evaluate(observation.bin(dt=6000, spectral_width=1), [4])
    files = spectrum_files(result, observation)
    spectrum = table(files["segment-1.pha"])
    bounds = table(files[spectrum.header["RESPFILE"]], "EBOUNDS").data
    edges = np.append(bounds["E_MIN"], bounds["E_MAX"][-1])
    energies = observation.energy.value[observation.time < 24_000]
    assert np.array_equal(spectrum.data["COUNTS"], np.histogram(energies, edges)[0])
    area = table(files[spectrum.header["ANCRFILE"]]).data
    assert 1.4 < area["ENERG_LO"][np.argmax(area["SPECRESP"])] < 1.9  # the peak is near 7.5 Å


def test_another_observation_is_refused(result, observation):
    other = replace(observation, origin=replace(observation.origin, read_options={"region": "a"}))
    with pytest.raises(InputError, match="not fitted to this observation"):
        spectrum_files(result, other)


def test_a_real_spectrum_matches_its_events_and_names_its_responses(observations):
    events, arf, rmf = (
        observations / f"15043_sgra_{name}"
        for name in ("evt2.fits", "spectrum.arf", "spectrum.rmf")
    )
    observation = automark.read(events, arf=[arf], rmf=rmf)
    result = automark.evaluate(observation.bin(dt=1000), [6, 11])
    spectrum = table(spectrum_files(result, observation)["segment-2.pha"])
    raw, header = fits.getdata(events, "EVENTS", header=True)
    start = fits.getdata(events, 2)["START"][0]
    flaring = raw["pi"][(raw["time"] >= start + 6000) & (raw["time"] < start + 11_000)]
    assert np.array_equal(spectrum.data["CHANNEL"], fits.getdata(rmf, "EBOUNDS")["CHANNEL"])
    assert np.array_equal(spectrum.data["COUNTS"], np.bincount(flaring, minlength=1025)[1:])
    assert spectrum.header["EXPOSURE"] == pytest.approx(5000 * header["DTCOR"], rel=1e-3)
    assert spectrum.header["TELESCOP"] == fits.getval(rmf, "TELESCOP", ext=1)
    assert (spectrum.header["ANCRFILE"], spectrum.header["RESPFILE"]) == (arf.name, rmf.name)


def test_good_times_are_on_the_clock_of_a_file_with_timezero(observations):
    path = observations / "sgr1830kgfilt.evt"
    result = automark.evaluate(automark.read(path).bin(dt=100), [5])
    gti = table(gti_files(result)["segment-1.gti"])
    own = fits.getdata(path, "GTI")
    assert gti.header["TIMEZERO"] == -1
    assert gti.data["START"][0] == pytest.approx(own["START"][0], abs=1e-6)
