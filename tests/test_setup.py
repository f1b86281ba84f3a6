"""Setting up on other people's machines."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
OLD_PYTHON = '#!/bin/sh\n[ "$1" = --version ] && echo "Python 3.9.6" && exit 0\nexit 1\n'
# Stands in for a real one, which takes seconds to make an environment.
NEW_PYTHON = """#!/bin/sh
[ "$2" = "import pip" ] && [ ! -e "${0%/*}/pip" ] && exit 1
[ "$1" = -m ] || exit 0
rm -rf "$4" && mkdir -p "$4/bin" && cp "$0" "$4/bin/python" && touch "$4/bin/pip" "$4/pyvenv.cfg"
"""
needs_sh = pytest.mark.skipif(os.name == "nt", reason="make needs a POSIX shell")


def program(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    path.chmod(0o755)


def make_venv(folder):
    tools = folder / "tools"
    for name in ("rm", "mkdir", "cp", "touch", "ls"):
        if not (tools / name).exists():
            (tools / name).symlink_to(shutil.which(name))
    command = [shutil.which("sh"), ROOT / ".ci/make-venv.sh", folder / "venv"]
    return subprocess.run(command, env={"PATH": str(tools)}, capture_output=True, text=True)


@needs_sh
def test_an_old_python_is_named_and_leaves_nothing(tmp_path):
    program(tmp_path / "tools/python3", OLD_PYTHON)
    run = make_venv(tmp_path)
    assert run.returncode == 1
    assert "needs Python 3.11 or later, and python3 is Python 3.9.6" in run.stderr
    assert not (tmp_path / "venv").exists()


@needs_sh
def test_a_newer_python_is_found_and_replaces_a_broken_environment(tmp_path):
    program(tmp_path / "tools/python3", OLD_PYTHON)
    program(tmp_path / "tools/python3.12", NEW_PYTHON)
    program(tmp_path / "venv/bin/python", OLD_PYTHON)
    (tmp_path / "venv/pyvenv.cfg").touch()
    assert "with python3.12" in make_venv(tmp_path).stdout
    assert (tmp_path / "venv/bin/python").read_text() == NEW_PYTHON
    again = make_venv(tmp_path)
    assert (again.returncode, again.stdout) == (0, "")


@needs_sh
@pytest.mark.parametrize("fault", ["moved", "no pip"])
def test_an_environment_that_was_moved_or_emptied_is_made_again(fault, tmp_path):
    program((folder := tmp_path / "my checkout") / "tools/python3", NEW_PYTHON)
    make_venv(folder)
    assert make_venv(folder).stdout == ""
    if fault == "moved":
        folder = folder.rename(tmp_path / "renamed")
    else:
        (folder / "venv/bin/pip").unlink()
    assert "Setting up" in make_venv(folder).stdout
    assert make_venv(folder).stdout == ""


@needs_sh
def test_a_folder_that_is_no_environment_is_left_alone(tmp_path):
    program(tmp_path / "tools/python3", NEW_PYTHON)
    program(tmp_path / "venv/mine.txt", "work")
    assert "not a virtual environment" in make_venv(tmp_path).stderr
    assert (tmp_path / "venv/mine.txt").exists()


def test_the_checkout_finds_its_page_and_assets_with_no_editable_install():
    """After `pip install .`, Python started in the checkout imports the checkout's package."""
    code = """
import sys
sys.meta_path[:] = [f for f in sys.meta_path if "editable" not in repr(f).lower()]
import automark.assets, automark.components.host_names as names
print(automark.assets.__file__, names.__file__, sep="\\n")
"""
    found = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert [Path(line).parents[1] for line in found.stdout.splitlines()] == [ROOT, ROOT]
