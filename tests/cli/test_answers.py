"""solve, evaluate and ruin: their JSON, their words and their exit statuses."""

import math
import re
from pathlib import Path

import pytest

import definetti

approx = pytest.approx


def test_json_of_a_barrier(cli):
    found = cli.json("solve dickson_waters.toml --set tolerance=1e-9")
    assert found["policy"]["kind"] == "barrier"
    assert found["policy"]["barrier"] == approx(42.9113528, abs=1e-6)
    assert 0 < found["policy"]["barrier_error"] < 1e-5
    assert (found["optimal_among"], found["error_kind"]) == ("all policies", "estimate")
    assert [row["reserve"] for row in found["rows"]] == [10, 0]
    assert [row["value"] for row in found["rows"]] == approx([51.5357996, 7.2330874], abs=1e-7)
    assert all(0 < row["error"] <= 1e-9 * row["value"] for row in found["rows"])


def test_python_gives_the_same(cli):
    result = definetti.solve(definetti.load("morrill.toml"))
    assert result.to_dict() == cli.json("solve morrill.toml")
    assert f"{result}\n" == cli("solve morrill.toml").stdout
    assert result.to_dict()["policy"]["keep"] == [[0, 0], [2, 2]]


@pytest.mark.parametrize("method", ["auto", "search", "policy-iteration", "value-iteration"])
def test_methods(cli, method):
    found = cli.json(f"solve claramunt.toml --method {method}")
    assert (found["policy"]["barrier"], found["error_kind"]) == (12, "bound")
    assert found["optimal_among"] == ("barriers" if method == "search" else "all policies")
    assert found["rows"][0]["value"] == approx(9.5591654, rel=1e-6)


def test_danish_losses(cli, data):
    claims = f"""--set 'claims={{ file = "{(data / "danishuni.csv").as_posix()}" }}'"""
    keys = "--set claim_rate=197 --set force_of_interest=0.05 --set reserve=300"
    text = cli.text(f"solve demo.toml {claims} {keys}")
    assert "2,167 amounts from danishuni.csv, column Loss; mean 3.385088" in text
    assert "a loading of 10%" in text
    assert "barrier of 578.57," in text
    value, error = re.search(r"300 (\S+) ± (\S+)", text).groups()
    assert abs(float(value) - 984.35865) <= float(error) + 5e-6 < 0.01


def test_the_printed_error_covers_the_printed_value(cli):
    text = cli.text("solve morrill.toml")
    value, error = re.search(r" 2 (\S+) ± (\S+)", text).groups()
    assert abs(float(value) - 85 / 12) <= float(error) < 1e-7
    assert "Errors are proven bounds" in text
    assert "Pay nothing while the reserve is at 0 or at 2;" in text
    text = cli.text("solve dickson_waters.toml")
    barrier, error = re.search(r"barrier of (\S+),.* the barrier is (\S+)\.", text).groups()
    assert abs(float(barrier) - 42.9113528) <= float(error) < 0.005
    assert "Errors are estimates" in text


def test_rows_of_evaluate(cli):
    row = cli.json("evaluate dickson_waters.toml --barrier 40 --moments 4")["rows"][0]
    names = "dividends_mean dividends_sd dividends_skewness ruin_time_mean ruin_discount"
    names += " discounted_deficit dividends_moments reach_barrier"
    assert set(row["errors"]) == set(names.split()) < set(row)
    first, second, _, _ = row["dividends_moments"]
    assert row["value"] == approx(first)
    assert row["dividends_sd"] == approx(math.sqrt(second - first**2))


def test_bands_can_be_given(cli):
    rows = cli.json("evaluate morrill.toml --keep 2:2 --keep 0:0")["rows"]
    assert [row["value"] for row in rows] == approx([5, 6, 85 / 12])


def test_objective_adds_its_figures(cli):
    keys = "--set objective=reinsured --set reinsurer_loading=0.25"
    found = cli.json(f"solve dickson_waters.toml {keys}")
    assert found["best_reserve"] == approx(16.195292, abs=2e-3)
    assert {"net_income_cv", "injections", "reinsurance_premium"} <= set(found["rows"][0])


def test_ruin_with_and_without_a_barrier(cli):
    found = cli.json("ruin dickson_waters.toml --barrier 40 --horizon 10 --set reserve=20")
    assert found["rows"][0]["ruin_probability"] == approx(0.272902, abs=1e-6)
    found = cli.json("ruin dickson_waters.toml --set force_of_interest=")
    assert found["rows"][0]["ruin_probability"] == approx(math.exp(-10 / 11) / 1.1)
    assert found["policy"] is found["horizon"] is None
    assert set(found["reasons"]) == {"policy", "horizon"}


def test_what_does_not_exist_is_null_with_a_reason(cli):
    words = (
        """ruin dickson_waters.toml --set 'claims={ dist = "lognormal", mu = 0, sigma = 0.3 }'"""
    )
    found = cli.json(words)
    assert found["adjustment_coefficient"] is None
    assert "heavy tail" in found["reasons"]["adjustment_coefficient"]
    assert "No adjustment coefficient exists" in cli.text(words)
    row = cli.json("evaluate morrill.toml --barrier 2 --set premium=3")["rows"][0]
    assert row["ruin_time_mean"] is None
    assert "infinite" in row["reasons"]["ruin_time_mean"]


def test_the_bound_is_not_passed_off_as_a_survival_time(cli):
    words = "ruin premium_control.toml --horizon 360 --set reserve=1 --set tolerance=1e-5"
    found = cli.json(words)
    row = found["rows"][0]
    assert row["bound_horizon"] / 360 == approx(19, abs=0.1)
    assert row["ruin_probability"] == approx(0.61, abs=0.005)
    assert row["ruin_at_horizon"] < row["rate_bound"]
    assert {"ruin_time_mean", "decay_rate"} <= set(row)
    for text in (cli.text(words), " ".join(found["notes"])):
        assert "not a survival time" in text
        assert "ruin comes after 387.6 periods on average" in text


def test_premium_rule_in_words(cli):
    keys = "--set premium_range=3.3,4.8 --set barrier=6 --set premium_cost=1.5"
    text = cli.text(f"solve premium_control.toml {keys}")
    corners = re.search(r"Charge 4.8 up to a reserve of (\S+) and 3.3 from (\S+) on", text)
    assert [float(corner) for corner in corners.groups()] == approx([3.24, 4.74], abs=0.021)
    assert "Reserve Cost Error Premium" in text


def test_a_missed_tolerance_gives_the_result_and_status_1(cli):
    ran = cli("solve dickson_waters.toml --set tolerance=1e-13 --json", 1)
    assert cli.parse(ran.stdout)["rows"][0]["value"] == approx(51.5357996)
    assert "the tolerance 1e-13 was not reached" in ran.stderr


def test_grid_step_shows_the_amounts_used(cli):
    assert cli.json("solve dickson_waters.toml --set grid_step=0.3")["rows"][0]["reserve"] == 9.9


@pytest.mark.parametrize(
    ("setting", "note"),
    [("interest=5", "For 5%, write 0.05"), ("discount=0.05", "write interest = 0.05")],
)
def test_a_likely_slip_is_pointed_out(cli, setting, note):
    assert note in cli.text(f"solve claramunt.toml --set {setting}")


def test_a_claims_file_cannot_steer_the_terminal(cli):
    Path("odd.csv").write_text("paid\x1b[2J\n1\n2\n5\n")
    keys = "--set claims.file=odd.csv --set claims.column= --barrier 5"
    printed = cli(f"evaluate demo.toml {keys} --set tolerance=1e-3").stdout
    assert "column paid" in printed
    assert "\x1b" not in printed


def test_a_report_replaces_nothing_but_a_page(cli):
    Path("notes.txt").write_text("mine")
    for name, cause in {
        "demo.toml": "is an input",
        "synthetic_claims.csv": "is an input",
        "notes.txt": "not a web page",
        "missing/report.html": "no folder",
        ".": "a folder",
    }.items():
        assert cause in cli.refusal(f"solve demo.toml --report {name}")
    assert Path("notes.txt").read_text() == "mine"
