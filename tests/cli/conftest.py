"""The command line, run in this process, in a folder that holds a copy of the examples."""

import json
import shlex
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

from definetti.cli import app

ROOT = Path(__file__).resolve().parents[2]


class Command:
    """Each method takes the words after `definetti`, and checks the exit status."""

    def __call__(self, words, status=0):
        ran = self.run(shlex.split(words))
        assert ran.exit_code == status, ran.stderr
        return ran

    def run(self, arguments):
        return CliRunner().invoke(app, arguments, catch_exceptions=False)

    def text(self, words):
        """The output, on one line."""
        return " ".join(self(words).stdout.split())

    def json(self, words, status=0):
        return self.parse(self(f"{words} --json", status).stdout)

    def parse(self, text):
        return json.loads(text, parse_constant=pytest.fail)

    def refusal(self, words):
        ran = self(words, 2)
        assert ran.stdout == ""
        (line,) = ran.stderr.splitlines()
        assert line.startswith("definetti: ")
        assert "broke down" not in line
        return line


@pytest.fixture
def cli(tmp_path, monkeypatch):
    for pattern in ("*.toml", "*.csv"):
        for example in (ROOT / "examples").glob(pattern):
            shutil.copy(example, tmp_path)
    monkeypatch.chdir(tmp_path)
    return Command()


@pytest.fixture
def data():
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real claims files are absent")
    return folder
