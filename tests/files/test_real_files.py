"""Public claims data, which is not part of the repository, and the survey of a file."""

from pathlib import Path

import pytest

from definetti.claims_files import ClaimsFile, Survey, read_claims, survey

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="../shared/data is absent")


@needs_data
@pytest.mark.parametrize(
    ("name", "column", "rows", "mean"),
    [
        ("danishuni.csv", "Loss", 2167, "3.385088"),
        ("norwegianfire.csv", "size", 9181, "2217.21"),
        ("soa.csv", "size", 75789, "58413.07"),
        ("SecuraRe.txt", "Loss", 371, "2230666.99"),
        ("freMTPL2sev.csv", "ClaimAmount", 26639, "2278.54"),
        ("wisconsin_CLAIMLEVEL.csv", "Claim", 6258, "15585.90"),
        ("swedish_motor_slr06.csv", "Y", 63, "98.187"),
    ],
)
def test_rows_and_mean(name, column, rows, mean):
    assert survey(DATA / name).amount_column == column
    claims = read_claims(ClaimsFile(file=DATA / name, column=column))
    assert (claims.rows, len(claims.amounts), claims.notes) == (rows, rows, ())
    assert round(claims.amounts.mean(), len(mean.split(".")[1])) == float(mean)


@needs_data
def test_danish_claim_rate():
    claims = read_claims(ClaimsFile(file=DATA / "danishuni.csv", date_column="Date"))
    assert claims.claim_rate == pytest.approx(2167 / 11, rel=1e-3)


@pytest.mark.parametrize(
    ("synthetic", "expected"),
    [
        ("5\n7\n", Survey((1,), (1,), (), 1, None)),
        ("Name\nAnn\n", Survey(("Name",), (), (), None, None)),
        (
            "ClaimNo;Reported;LossDate;Paid;Deductible\n17;03.02.2020;20200131;45000;0,5\n",
            Survey(
                columns=("ClaimNo", "Reported", "LossDate", "Paid", "Deductible"),
                numeric=("ClaimNo", "Paid", "Deductible"),
                dates=("Reported", "LossDate"),
                amount_column="Paid",
                date_column="LossDate",
            ),
        ),
    ],
)
def test_survey(tmp_path, synthetic, expected):
    (path := tmp_path / "synthetic.csv").write_text(synthetic)
    assert survey(path) == expected
