"""Every page's commands and snippets run, in order, in an empty folder; and its links hold."""

import re
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

from automark.cli import main

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
WITH_CODE = [page for page in PAGES if re.search("```(sh|python)", page.read_text("utf-8"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def run_command(line):
    words = shlex.split(line, comments=True)
    if words[:1] != ["automark"]:
        return
    arguments, saved = (words[1:-2], words[-1]) if ">" in words else (words[1:], None)
    if arguments[0] == "serve":  # it would never end, so only its flags are checked
        main.get_command(None, "serve").make_context("serve", arguments[1:])
        return
    run = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert run.exit_code == 0, f"{line}\n{run.output}"
    if saved:
        Path(saved).write_text(run.stdout, encoding="utf-8")


@pytest.mark.parametrize("page", WITH_CODE, ids=lambda page: page.name)
def test_the_snippets_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(encoding="utf-8"), {}
    blocks = [b for b in BLOCK.finditer(text) if b[1] in ("sh", "python", "csv", "toml")]
    for block in blocks:
        if block[1] == "python":
            exec(block[2], names)
        elif block[1] == "sh":
            for line in block[2].replace("\\\n", " ").splitlines():
                run_command(line)
        else:
            name = re.findall(rf"`(\w+\.{block[1]})`", text[: block.start()])[-1]
            Path(name).write_text(block[2], encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_links_hold(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", BLOCK.sub("", page.read_text("utf-8"))):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall("^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
