import numpy as np
from click.testing import CliRunner

from automark.cli import main
from tests.io import writers


def info(*arguments):
    return CliRunner().invoke(main, ["info", *map(str, arguments)])


def test_it_shows_what_was_read_assumed_and_dropped(tmp_path):
    (tmp_path / "a.csv").write_text("time,energy\n0,1\n5,2\n7,nan\n10,3\n")
    result = info(tmp_path / "a.csv", "--dt", 5)
    assert result.exit_code == 0
    for text in (
        "10 s in 1 interval",
        "taken to be in keV",
        "1 photon with a missing",
        "2 time bins",
    ):
        assert text in result.output


def test_text_from_a_header_stays_text(tmp_path):
    assert "[red]Vega[/]" in info(writers.events(tmp_path / "e.fits", OBJECT="[red]Vega[/]")).output


def test_responses_regions_and_intervals_are_described(tmp_path):
    (tmp_path / "a.reg").write_text("circle(1,2,3)\n-circle(1,2,1)")
    result = info(
        writers.arf(tmp_path / "a.arf", 250, TG_M=-1, TG_PART=2),
        writers.rmf(tmp_path / "a.rmf", np.arange(1.0, 10)),
        writers.write(tmp_path / "a.gti", writers.gti([[0, 5], [10, 12]])),
        tmp_path / "a.reg",
    )
    assert result.exit_code == 0
    for text in ("250 cm2", "MEG order -1", "0 to 7, 1 to 9 keV", "7 s in 2", "not circle(1,2,1)"):
        assert text in result.output


def test_bad_input_exits_with_2(tmp_path):
    result = info(tmp_path / "absent.fits")
    assert result.exit_code == 2 and "does not exist" in result.stderr
