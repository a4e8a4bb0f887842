"""A sweep's cases and rows."""

import csv
import subprocess
import sys

import numpy as np
import pytest

import definetti
from definetti.what_if.grid import parse_variations
from definetti.what_if.sheet import as_cell


def test_each_row_is_what_solve_gives(problem):
    rows = definetti.sweep(problem, {"premium": np.array([2, 3]), "reserve": [0, 4]}, jobs=1).rows
    assert [(row["premium"], row["reserve"]) for row in rows] == [(2, 0), (2, 4), (3, 0), (3, 4)]
    for row in rows:
        result = definetti.solve(problem.replace(premium=row["premium"], reserve=row["reserve"]))
        assert row["barrier"] == result.policy.top
        assert row["value"] == pytest.approx(result.rows[0]["value"], abs=2 * row["error"])


def test_any_key_can_vary(problem):
    vary = {"model": ["discrete-time", "premium-control"], "claims.values.3": [4, 5]}
    settings = {"premium_range": [1, 2], "barrier": 3, "premium": None}
    rows = definetti.sweep(problem, vary, settings=settings, jobs=1).rows
    assert [row["status"] for row in rows] == ["failed", "failed", "ok", "ok"]
    assert "is a key of premium-control" in rows[0]["message"]
    assert (rows[2]["premium"], rows[2]["barrier"]) == (2, 3)
    assert rows[2]["value"] < rows[3]["value"]


def test_values_on_the_command_line():
    vary = parse_variations(["a=0.1:0.3:0.1,7", "b=[1,2],{ c = 'x,y' },word,", "d=1:5:2"])
    assert vary == {
        "a": [0.1, 0.2, 0.3, 7],
        "b": [[1, 2], {"c": "x,y"}, "word", None],
        "d": [1, 3, 5],
    }


def test_text_stays_text_in_a_spreadsheet(problem):
    words = ["=1+1", " @SUM(A1)", "\t-2+3", "+1", 'a;=1\n"b"']
    text = definetti.sweep(problem, {"objective": ["dividends", *words]}, jobs=1).to_csv()
    assert len(text.splitlines()) == 7
    for delimiter in ",;":
        cells = [cell for row in csv.reader(text.splitlines(), delimiter=delimiter) for cell in row]
        assert not [cell for cell in cells if cell.strip().startswith(tuple("=+-@"))]
    assert as_cell(-0.5) == "-0.5"


SCRIPT = """
import numpy as np
import definetti

claims = np.random.default_rng(0).lognormal(0, 1, 200)
problem = definetti.CramerLundberg(
    claims=claims, claim_rate=20, loading=0.2, interest=0.1, reserve=10, tolerance=1e-3
)
for jobs in (1, 2):
    rows = definetti.sweep(problem, {"loading": [0.1, 0.2, -3]}, jobs=jobs, method="search").rows
    found = definetti.bootstrap(problem, 3, seed=1, jobs=jobs, method="search").bootstrap
    print(rows, found.barriers.tolist(), found.values.tolist())
"""


@pytest.mark.slow
def test_a_plain_script_gets_the_same_from_any_number_of_workers(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    ran = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=300
    )
    assert ran.stderr == ""
    one, two = ran.stdout.splitlines()
    assert one == two
    assert one.count("'ok'") == 2
