"""Event lists and responses with a known truth, written with astropy alone."""

import numpy as np
from astropy.io import fits

START = 400_000_000.0  # 2010-09-04T15:05:33.816 UTC on Chandra's clock
# Start, stop, counts per second and median keV of each part.
FLARE = ((0, 8000, 0.2, 1.5), (8000, 12000, 0.8, 3.0), (12000, 20000, 0.2, 1.5))


def write_events(path, parts=FLARE, gaps=(), seed=0, **keywords):
    """Photons of a source at (100, 100). Gives their elapsed times and energies in keV."""
    random = np.random.default_rng(seed)
    times, energies = [], []
    for start, stop, rate, median in parts:
        n = random.poisson(rate * (stop - start))
        times.append(np.sort(random.uniform(start, stop, n)))
        energies.append(median * random.lognormal(0, 0.35, n))
    time, energy = np.concatenate(times), np.concatenate(energies).clip(0.4, 9).astype(np.float32)
    for start, stop in gaps:
        kept = (time < start) | (time > stop)
        time, energy = time[kept], energy[kept]
    x, y = random.normal(100, 1, (2, len(time)))
    columns = [
        fits.Column("TIME", "D", "s", array=START + time),
        fits.Column("ENERGY", "E", "eV", array=energy * 1000),
        fits.Column("PI", "J", array=(energy / 0.0146).astype(int) + 1),
        fits.Column("X", "E", array=x),
        fits.Column("Y", "E", array=y),
    ]
    events = fits.BinTableHDU.from_columns(columns, name="EVENTS")
    usual = {"TELESCOP": "CHANDRA", "INSTRUME": "ACIS", "OBJECT": "Test star"}
    events.header.update(usual | {"MJDREF": 50814.0, "TIMESYS": "TT"} | keywords)
    edges = START + np.array([parts[0][0], *np.ravel(gaps), parts[-1][1]]).reshape(-1, 2)
    ends = [
        fits.Column(name, "D", "s", array=edges[:, i]) for i, name in enumerate(["START", "STOP"])
    ]
    good = fits.BinTableHDU.from_columns(ends, name="GTI")
    fits.HDUList([fits.PrimaryHDU(), events, good]).writeto(path, overwrite=True)
    return time, energy


def write_arf(path, area=500.0):
    edges = np.linspace(0.2, 12, 60)
    columns = [
        fits.Column("ENERG_LO", "E", "keV", array=edges[:-1]),
        fits.Column("ENERG_HI", "E", "keV", array=edges[1:]),
        fits.Column("SPECRESP", "E", "cm**2", array=np.full(59, area)),
    ]
    fits.BinTableHDU.from_columns(columns, name="SPECRESP").writeto(path, overwrite=True)
