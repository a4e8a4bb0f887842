"""The examples run as they stand."""

import re
import runpy
import sys
from pathlib import Path

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_value_iteration(capsys):
    runpy.run_path(str(EXAMPLES / "value_iteration.py"), run_name="__main__")
    output = capsys.readouterr().out
    assert "promises 21.72311" in output
    mean, margin = map(float, re.search(r"return (\S+) ± (\S+)", output).groups())
    assert abs(mean - 21.72311) < margin


def test_q_learning_beats_paying_everything(capsys, monkeypatch, tmp_path):
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setattr(sys, "argv", ["", "--steps", "40000", "--out", str(tmp_path / "curve.png")])
    runpy.run_path(str(EXAMPLES / "q_learning.py"), run_name="__main__")
    assert float(re.search(r"regret=([\d.]+)", capsys.readouterr().out)[1]) < 2.5
    assert (tmp_path / "curve.png").read_bytes().startswith(b"\x89PNG")
