import pytest

from automark import InputError
from automark.simulation import read_model

ECLIPSE = """
title = "Eclipse"
instrument = "ccd"
duration = 1000
gaps = [[0, 100]]
mjd = 60000

[[components]]
rate = 2
blackbody = 1.0
shape = "steps"
times = [400, 500]
levels = [1, 0.25, 1]
"""


def model(tmp_path, text):
    (tmp_path / "model.toml").write_text(text)
    return read_model(tmp_path / "model.toml")


def test_a_model_file_gives_what_it_says(tmp_path):
    eclipse = model(tmp_path, ECLIPSE)
    assert eclipse.change_times == [400, 500]
    assert eclipse.expected().sum() == pytest.approx(2 * (300 + 25 + 500))
    origin = eclipse.photons().origin
    assert (origin.target, origin.simulated) == ("Eclipse", True)
    assert origin.time_keywords["MJDREF"] == 60000


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("rate = 2", "rat = 2", "Component 1: rat is not known"),
        ("rate = 2", "", "Give rate"),
        ("rate = 2", 'rate = "fast"', "rate must be a number"),
        ("rate = 2", "rate = []", "rate must be a number"),
        ("rate = 2", "rate = nan", "rate must be a number"),
        ("[[0, 100]]", "[0, 100]", "gaps must be a list of pairs"),
        ("[[0, 100]]", "[[100, 0]]", "stop after it starts"),
        ('"steps"', '"wave"', "shape must be one of"),
        ("[1, 0.25, 1]", "[1]", "one level more"),
        ("[[components]]", "[components]", "Start each component"),
        ("duration = 1000", "duration 1000", "not a model in TOML"),
        ("duration = 1000", "duration = -5", "duration above 0"),
    ],
)
def test_mistakes_are_named(tmp_path, old, new, words):
    with pytest.raises(InputError, match=words):
        model(tmp_path, ECLIPSE.replace(old, new))
