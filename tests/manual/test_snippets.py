"""The README and the docs do what they show."""

import re
import runpy
import shlex
import shutil

import pytest
from oracles.problems import ROOT
from typer.testing import CliRunner

from definetti.cli import app

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pytest.fixture(autouse=True)
def clone(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")


@pages_with("python")
def test_python_blocks_run(page):
    names = {"__name__": "manual"}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), names)


@pages_with("console")
@pytest.mark.slow
def test_commands_print_what_is_shown(page):
    for example in "".join(blocks(page, "console")).split("$ definetti ")[1:]:
        command, *shown = example.splitlines()
        run = CliRunner().invoke(app, shlex.split(command))
        assert run.exit_code == (2 if "least initial" in example else 0), run.output
        for line in shown:
            assert " ".join(line.split()) in " ".join(run.output.split())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_example_script(capsys):
    names = runpy.run_path("examples/optimise_policy.py")
    assert "[1.803, 10.216]" in capsys.readouterr().out
    assert abs(names["simulated"].value - names["value"].value) < names["simulated"].error


def test_the_demo_claims_are_the_synthetic_ones(tmp_path):
    claims = tmp_path / "examples" / "synthetic_claims.csv"
    claims.unlink()
    runpy.run_path("examples/make_claims.py", run_name="__main__")
    assert claims.read_text() == (ROOT / "examples" / claims.name).read_text()
