"""Programs written for release 0.1.0 keep working. The JSON files here came from that release."""

import json
import runpy
from pathlib import Path

import pytest

from tests.released.interface import describe_interface

HERE = Path(__file__).parent
POSITIONAL = "POSITIONAL_OR_KEYWORD"
# The release's solver missed the best penalties of two spectra, by these nats: that of bins 50 to
# 69, and one in `evaluate`. The corrections are by the name of an answer and the place in it.
MISSED, MISSED_IN_EVALUATE = 1.207, 0.330
CORRECTIONS = {
    "fit": {3: -MISSED, 5: -MISSED},
    "changes": {10: MISSED, 18: MISSED},
    "test": {1: -MISSED},
    "evaluate": {0: -MISSED_IN_EVALUATE},
}


def flattened(value):
    if isinstance(value, dict):
        value = sorted(value.items())
    if isinstance(value, list | tuple):
        return [leaf for item in value for leaf in flattened(item)]
    return [value]


def test_a_program_for_the_release_gets_the_same_answers(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(HERE / "program.py"))
    now = json.loads(capsys.readouterr().out)
    then = json.loads((HERE / "program-0.1.0.json").read_text())
    assert now.keys() == then.keys()
    for name, value in then.items():
        expected = flattened(value)
        for place, nats in CORRECTIONS.get(name, {}).items():
            expected[place] += nats
        close = [pytest.approx(x, rel=1e-5) if isinstance(x, float) else x for x in expected]
        assert flattened(now[name]) == close, name


def breaks(then, now):
    """The ways in which a call that suited the parameters `then` could fail or differ `now`."""
    positional = [[name for name, kind, _ in each if kind == POSITIONAL] for each in (then, now)]
    if positional[1][: len(positional[0])] != positional[0]:
        yield "positional arguments moved"
    defaults = {name: default for name, _, default in now}
    for name, kind, default in then:
        if kind.startswith("VAR_"):
            continue
        if name not in defaults:
            yield f"{name} is gone"
        elif default is not None and defaults[name] != default:
            yield f"{name} has another default"
    known = {name for name, _, _ in then}
    for name, kind, default in now:
        if name not in known and default is None and not kind.startswith("VAR_"):
            yield f"{name} is new, and required"


def test_every_released_name_argument_default_and_flag_is_still_there():
    then, now = json.loads((HERE / "interface-0.1.0.json").read_text()), describe_interface()
    assert sorted(then.keys() - now.keys()) == []
    assert [(name, why) for name in then for why in breaks(then[name], now[name])] == []


@pytest.mark.parametrize(
    "now",
    [
        [["b", POSITIONAL, "1"], ["a", POSITIONAL, None]],
        [["a", POSITIONAL, None]],
        [["a", POSITIONAL, None], ["b", POSITIONAL, "2"]],
        [["a", POSITIONAL, None], ["b", POSITIONAL, "1"], ["c", "KEYWORD_ONLY", None]],
    ],
)
def test_the_comparison_sees_a_break(now):
    assert list(breaks([["a", POSITIONAL, None], ["b", POSITIONAL, "1"]], now))
