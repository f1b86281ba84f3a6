import pytest
from click.testing import CliRunner

from automark.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs the command line in an empty folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)

    def run(*words, status=0):
        outcome = CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
        assert outcome.exit_code == status, outcome.output
        return outcome

    return run


@pytest.fixture
def refused(run):
    """Runs a command that must fail with one plain message, and gives that message."""

    def refused(*words):
        outcome = run(*words, status=2)
        assert outcome.stdout == ""
        assert len(outcome.stderr.splitlines()) == 1, outcome.stderr
        return outcome.stderr

    return refused
