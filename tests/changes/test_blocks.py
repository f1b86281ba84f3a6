import numpy as np
import pytest
from astropy.stats import bayesian_blocks

import automark
from automark import Observation
from tests import synthetic


def observation(rates, gti, seed=0):
    """`rates` are (start, stop, counts a second)."""
    random = np.random.default_rng(seed)
    time = np.concatenate([random.uniform(a, b, random.poisson(r * (b - a))) for a, b, r in rates])
    return Observation.from_arrays(time, np.full(len(time), 2.0), gti=gti)


def test_photons_without_gaps_give_astropys_edges():
    photons = observation([(0, 1000, 0.5), (400, 500, 3)], [[0, 1000]])
    blocks = automark.bayesian_blocks(photons.bin())
    theirs = bayesian_blocks(photons.time, fitness="events", p0=0.05)
    np.testing.assert_allclose(blocks.edges[1:-1], theirs[1:-1])
    assert blocks.rates == pytest.approx([0.5, 3.5, 0.5], rel=0.2)


def test_gaps_make_no_blocks():
    gti = [[0, 300], [500, 520], [900, 1500]]
    blocks = automark.bayesian_blocks(observation([(0, 1500, 2)], gti).bin())
    assert blocks.edges.tolist() == [0, 1500]
    assert blocks.exposure == pytest.approx([920])


def test_a_long_photon_list_is_grouped():
    photons = observation([(0, 1000, 200), (600, 1000, 40)], [[0, 1000]])
    blocks = automark.bayesian_blocks(photons.bin())
    assert "groups of" in blocks.note
    assert blocks.edges == pytest.approx([0, 600, 1000], abs=2)
    assert blocks.counts.sum() == len(photons)


def test_binned_counts_use_their_true_exposure():
    exposure = [100, 100, 10, 0, 100, 100, 100, 50, 100, 100]
    table = synthetic.table([2000] * 5 + [0] * 2 + [2000] * 3, exposure=exposure)
    assert automark.bayesian_blocks(table).edges.tolist() == [0, 500, 700, 1000]
    assert automark.bayesian_blocks(synthetic.table([0] * 4)).counts.tolist() == [0]


def test_p0_must_be_a_probability():
    with pytest.raises(automark.InputError, match="between 0 and 1"):
        automark.bayesian_blocks(synthetic.table([5] * 4), p0=5)
