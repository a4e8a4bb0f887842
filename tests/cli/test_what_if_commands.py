"""`sweep` and `solve --bootstrap` on the command line."""

import csv
from pathlib import Path


def test_a_sweep_prints_tidy_csv(cli):
    ran = cli("sweep claramunt.toml --vary premium=9,-1 --vary interest=0.05:0.15:0.1 --jobs 1")
    rows = list(csv.DictReader(ran.stdout.splitlines()))
    assert [(row["premium"], row["interest"], row["status"]) for row in rows] == [
        ("9", "0.05", "ok"),
        ("9", "0.15", "ok"),
        ("-1", "0.05", "failed"),
        ("-1", "0.15", "failed"),
    ]
    assert float(rows[0]["barrier"]) == 12
    assert "2 of 4 failed. The first: 'premium' must be greater than 0" in ran.stderr


def test_exit_statuses(cli):
    found = cli.json("sweep dickson_waters.toml --vary tolerance=1e-4,1e-13 --jobs 1", 1)
    assert [row["status"] for row in found["rows"]] == ["ok", "inaccurate"]
    assert cli.json("sweep morrill.toml --vary discount=1", 2)["failed"] == 1


def test_a_sweep_never_writes_over_its_inputs(cli):
    for name in ("demo.toml", "synthetic_claims.csv"):
        before = Path(name).read_bytes()
        assert "is an input" in cli.refusal(f"sweep demo.toml --vary loading=0.1 --out {name}")
        assert Path(name).read_bytes() == before


def test_bootstrap(cli):
    words = "solve demo.toml --set tolerance=1e-2 --set barriers=1500,2000 --bootstrap 5 --jobs 1"
    found = cli.json(f"{words} --seed 3")
    low, high = found["bootstrap"]["value"]
    assert (found["bootstrap"]["resamples"], found["bootstrap"]["seed"]) == (5, 3)
    assert high - low > 10 * found["rows"][0]["error"]
    text = cli.text(words)
    assert "On 5 resamples (seed 0), the 95% interval for the barrier is" in text
    assert "With so few resamples the ends are rough" in text
