import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from automark.plots import sky


def scattered(n=5000, seed=0):
    x, y = np.random.default_rng(seed).normal(100, 20, (2, n))
    x[:10] = np.nan
    return sky.SkyEvents(x, y)


@settings(max_examples=30)
@given(st.floats(0, 150), st.floats(0, 150), st.floats(0.1, 500), st.floats(0.1, 500))
def test_an_image_covers_its_window_and_equals_numpys_histogram(left, bottom, width, height):
    events = scattered()
    image = events.image((left, left + width), (bottom, bottom + height), 50)
    rows, columns = image.counts.shape
    x, y = (
        at + image.cell * np.arange(n + 1)
        for at, n in zip(image.corner, (columns, rows), strict=True)
    )
    assert x[0] <= left + 1e-9 and x[-1] >= left + width - 1e-9 and y[-1] >= bottom + height - 1e-9
    assert max(rows, columns) <= 52
    assert (image.counts == np.histogram2d(events.y, events.x, [y, x])[0]).all()


def test_a_long_list_is_counted_whole():
    events = scattered(1_200_000)
    assert events.image((-100, 300), (-100, 300)).counts.sum() == 1_200_000 - 10


@pytest.mark.parametrize("width", [3, 30, 100])
def test_whole_pixels_give_no_stripes(width):
    x, y = (axis.ravel() for axis in np.mgrid[-100:300, -100:300].astype(np.float32))
    counts = sky.SkyEvents(x, y).image((40.3, 40.3 + width), (7.7, 7.7 + width), 37).counts
    assert counts.min() == counts.max() > 0


def test_limits_ignore_wild_and_missing_positions():
    events = scattered()
    events.x[20] = 1e9
    (left, right), _ = events.limits
    assert 0 < left < 40 and 160 < right < 200
    assert sky.SkyEvents(np.array([5.0]), np.array([7.0])).limits == ((4, 6), (6, 8))
    assert not sky.SkyEvents(np.full(3, np.nan), np.zeros(3)).located


def test_rings_sectors_and_the_centroid():
    events = scattered(100_000)
    radii = np.array([0, 10, 20, 40.0])
    expected = 100_000 * -np.diff(np.exp(-(radii**2) / 800))
    assert events.in_rings((100, 100), radii) == pytest.approx(expected, rel=0.03)
    assert events.centroid((115, 90), 45) == pytest.approx((100, 100), abs=0.5)
    assert events.centroid((900, 900), 5) == (900, 900)
    assert events.any_within((100, 100), 1) and not events.any_within((900, 900), 50)
    assert not sky.is_uneven(events.in_sectors((100, 100), 20, 40))
    assert sky.is_uneven(events.in_sectors((130, 100), 20, 40))


def test_an_even_background_is_rarely_called_uneven():
    random = np.random.default_rng(0)
    draws = [random.poisson(mean, 12) for mean in (0, 0.5, 4, 20, 1000) for _ in range(400)]
    assert sum(map(sky.is_uneven, draws)) <= 6
