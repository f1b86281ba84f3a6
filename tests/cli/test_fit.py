import json
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from astropy.io import fits

import automark
from automark import warmup
from automark.export import reproduce, saved

SOURCE, AROUND = "circle(4096.5,4096.5,5)", "annulus(4096.5,4096.5,10,30)"


@pytest.fixture
def flare(run):
    run("simulate", "--counts", 2500, "--instrument", "ccd", "--out", "flare.fits")
    return "flare.fits"


def elapsed(outcome):
    return [change["elapsed"] for change in json.loads(outcome.stdout)["change_points"]]


@pytest.mark.parametrize("words", [[], ["fit"], ["simulate"], ["batch"]])
def test_help_loads_no_heavy_library(words):
    command = [sys.executable, "-X", "importtime", "-m", "automark", *words, "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "click" in loaded
    assert not loaded & {"numpy", "astropy", "numba", "panel", "scipy"}


@pytest.mark.parametrize(
    ("name", "flares"),
    [
        ("EVLac_01885_src_dispersed_time_energy_wvl.fits", [41_000, 76_000]),
        ("15043_sgra_evt2.fits", [6200, 11_000]),
        ("14392_sgra_evt2.fits", [28_400, 34_000]),
        ("chandra_test.fits", []),
    ],
)
def test_real_flares_are_found_with_no_option(run, observations, name, flares):
    found = elapsed(run("fit", observations / name, "--json"))
    assert bool(found) == bool(flares)
    assert all(any(abs(time - flare) < 1500 for time in found) for flare in flares)


def test_the_answer_is_printed_in_words_and_tables(run):
    printed = run(
        "fit", "--example", "ccd-gaps", "--region", SOURCE, "--background-region", AROUND,
        "--model", "shared", "--search", "exact", "--dt", 500, "--blocks",
        "--permutations", 9, "--null", "bins", "--null", "photons",
    ).stdout  # fmt: skip
    for words in (
        "change points. 1 flare. It peaks at 31", "permutations of bins",
        "permutations of photons", "90% interval", "Net rate", "Bayesian Blocks", "brighter",
        "Read and assumed", "False alarm",
    ):  # fmt: skip
        assert words in printed


@pytest.mark.parametrize(
    ("clock", "start"),
    [
        ("elapsed", "6.0"),
        ("mission", "495511"),
        ("mjd", "56549.085"),
        ("utc", "2013-09-14T02:00:48"),
    ],
)
def test_times_are_printed_on_the_clock_asked_for(run, observations, clock, start):
    path = observations / "15043_sgra_evt2.fits"
    printed = run("fit", path, "--dt", 1000, "--change-bins", 6, "--times", clock).stdout
    first_change = printed.partition("What changed")[2].splitlines()[2]
    assert first_change.split()[1].startswith(start)


def test_json_is_alone_on_standard_output_and_the_note_on_compiling_is_not(run, flare, monkeypatch):
    monkeypatch.setattr(warmup, "is_compiled", lambda *_: False)
    outcome = run("fit", flare, "--json", "--spectral-bins", 1, "--out", "results")
    assert outcome.stdout == Path("results/result.json").read_text()
    assert outcome.stderr.startswith("Compiling the solver")
    assert Path("results/segments/segment-2.pha").exists()


def test_a_saved_result_opens_as_it_was_and_can_be_tested_or_refitted(run, flare):
    first = run("fit", flare, "--json", "--permutations", 3, "--blocks").stdout
    Path("r.json").write_text(first)
    assert run("fit", "r.json", "--json").stdout == first
    assert len(json.loads(run("fit", "r.json", "--permutations", 2, "--json").stdout)["tests"]) == 2
    refitted = json.loads(run("fit", "r.json", "--max-segments", 2, "--json").stdout)
    assert (len(refitted["segments"]), refitted["tests"]) == (2, [])


@pytest.mark.parametrize(
    "words",
    [
        "'it''s =odd.fits' --arf gaps.arf --region src.reg --model shared --energy-range 0.5:7 "
        f"--background-region '{AROUND}' --no-screen --permutations 3 --null photons --seed 5",
        "gaps.fits gaps.arf src.reg --time-range :40000 --change-bins 20,70 --blocks",
        f"--example ccd-gaps --region '{SOURCE}' --preset paper --lines none",
        "gaps.csv gaps.gti --spectral-bins 20 --dt 5000",
        "gaps.npz --model shared",
        f"gaps.fits --region src.reg --background-region '{AROUND}' --model shared --distance 50 "
        "--fit-background --filter 'PI > 40' --exposure area.txt --permutations 20 --stop-after 2",
    ],
)
def test_the_command_and_the_python_lines_reproduce_the_result(run, words):
    for name in ("gaps.fits", "gaps.csv", "gaps.npz"):
        run("simulate", "ccd-gaps", "--out", name, "--overwrite")
    shutil.copy("gaps.fits", "its =odd.fits")
    Path("src.reg").write_text(f"# Region file format: DS9\nphysical\n{SOURCE}\n")
    Path("area.txt").write_text("time,fracarea\n0,1\n35000,0.9\n70000,0.8\n")
    Path("r.json").write_text(run("fit", *shlex.split(words), "--json").stdout)
    result = automark.load("r.json")
    again = run(*shlex.split(reproduce.command_line(result))[1:], "--json").stdout
    names = {}
    exec(reproduce.python_lines(result), names)
    for other in (saved.loads(again), names["result"]):
        assert (other.mdl, other.change_bins) == (result.mdl, result.change_bins)
        assert repr(other.flares.flares) == repr(result.flares.flares)
        assert (other.blocks is None) == (result.blocks is None)
        assert sorted(other.table.origin.files, key=str) == sorted(
            result.table.origin.files, key=str
        )
        for theirs, ours in zip(other.tests, result.tests, strict=True):
            assert list(theirs.null_statistics) == list(ours.null_statistics)


def test_stop_after_by_itself_asks_for_a_test(run):
    printed = run("fit", "--example", "steady", "--no-flares", "--stop-after", 5).stdout
    assert "p = 1 (5 of 5 permutations" in " ".join(printed.split())


def test_what_the_segments_miss_is_said_with_the_flags_that_find_it(run):
    example = ["fit", "--example", "flare-star"]
    printed = run(*example, "--dt", 2000).stdout
    assert "3 flares. The largest peaks at 47" in printed
    assert "a flare at 70." in printed
    assert "add --model shared --search exact and leave out --dt." in printed
    assert "segments miss" not in run(*example, "--model", "shared", "--search", "exact").stdout
    assert "flare" not in run(*example, "--no-flares").stdout.partition("bins\n")[2]


def test_markup_in_a_header_is_printed_as_it_is(run, flare):
    fits.setval(flare, "OBJECT", value="[red]x[/blue] :smile:", ext=1)
    assert "[red]x[/blue] :smile:" in run("fit", flare).stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "Give either a FILE"),
        ("absent.fits", "absent.fits"),
        ("flare.arf", "flare.arf"),
        ("flare.fits --dt soon", "--dt must be a finite number"),
        ("flare.fits --model best", "--model must be one of independent, shared"),
        ("flare.fits --modle shared", "--model"),
        ("flare.fits --energy-range 50:60", "No photon"),
        ("flare.fits --times utc", "do not say when their clock started"),
        ("flare.fits --change-bins 5000", "cannot be at bin 5000"),
        ("flare.fits --scheduler nowhere", "Add --permutations"),
        ("flare.fits --out .", "result.json already exists"),
        ("flare.fits --out flare.arf", "is a file, not a folder"),
        ("flare.fits --no-flares --distance 5", "--distance is for flares"),
        ("--example nonesuch", "There is no example"),
        ("--example flare --arf flare.arf", "--arf cannot be used here"),
        ("result.json", "not a result saved by Automark"),
        ("result.json --dt 5", "already binned"),
        ("result.json flare.fits", "opened by itself"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(refused, flare, words, message):
    Path("result.json").write_text("{}")
    assert message in refused("fit", *words.split(), "--json")
