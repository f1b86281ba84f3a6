import numpy as np
import pytest

from automark.data.sources import brightest_source


def field(*sources, background=5000, seed=0):
    rng = np.random.default_rng(seed)
    clumps = [rng.normal([x, y], width, (n, 2)) for x, y, width, n in sources]
    return np.vstack([rng.uniform(0, 1000, (background, 2)), *clumps]).T


@pytest.mark.parametrize(
    ("width", "n", "background"), [(2, 40, 5000), (25, 600, 5000), (3, 2000, 0)]
)
def test_a_source_is_centred_and_90_percent_enclosed(width, n, background):
    source = brightest_source(*field((300, 700, width, n), background=background))
    assert np.hypot(source.x - 300, source.y - 700) < width / 2
    assert source.radius == pytest.approx(width * np.sqrt(2 * np.log(10)), rel=0.3)


def test_the_brighter_of_two_is_chosen():
    assert brightest_source(*field((200, 200, 3, 100), (800, 500, 3, 300))).x == pytest.approx(
        800, abs=1
    )


@pytest.mark.parametrize("seed", range(5))
def test_an_empty_field_and_its_edges_are_no_source(seed):
    x, y = field(background=50_000, seed=seed)
    on_chip = np.hypot(x - 500, y - 500) < 500 - 100 * (seed % 2) * (x > 500)
    assert brightest_source(x[on_chip], y[on_chip]) is None
