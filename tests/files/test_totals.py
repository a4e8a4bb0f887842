"""Totals and footers. All data is synthetic."""

import pytest

CLAIMS = "Date,Loss\n2020-01-01,10.5\n2020-02-01,3\n2020-03-01,40\n2020-04-01,7\n"
AMOUNTS = [10.5, 3, 40, 7]


@pytest.mark.parametrize(
    "ending",
    [
        "Total,60.5",
        "\nGRAND TOTAL:,60.50",
        "Summe,60.5",
        ",60.5",
        "All years,60.5",
        "Total,60.5\nAverage,15.1\nCount,4",
        "Total,60.5\n\nSource: the ledger, 2020",
        "Total,",
        "(4 rows affected)",
    ],
)
def test_totals_and_footers_are_left_out_with_a_note(read, ending):
    claims = read(CLAIMS + ending, date_column="Date")
    assert (claims.amounts.tolist(), claims.rows) == (AMOUNTS, 4)
    assert len(claims.notes) == len(ending.strip().replace("\n\n", "\n").splitlines())


@pytest.mark.parametrize(
    ("text", "last"),
    [
        (CLAIMS + "Total,99", 99),
        (CLAIMS + "Total (4 claims),99", 99),
        (CLAIMS + "2020-12-31,60.5", 60.5),
        ("10.5\n3\n40\n7\n60.5\n", 60.5),
    ],
)
def test_a_doubtful_total_needs_the_key(read, refusal, text, last):
    assert "totals_row" in refusal(text)
    assert read(text, totals_row=True).amounts.tolist() == AMOUNTS
    assert read(text, totals_row=False).amounts.tolist() == [*AMOUNTS, last]


@pytest.mark.parametrize("text", ["1\n2\n3\n", "10.5\n3\n40\n7\n61\n", CLAIMS + ",25"])
def test_a_weak_sign_of_a_total_gives_a_note(read, text):
    (note,) = read(text).notes
    assert "counted as a claim, but may be a total" in note


def test_subtotals_and_a_total_on_top(read):
    by_year = read("Y,Loss\na,1\nb,5\n2019 Total,6\nc,2\nd,9\n2020 Total,11\nTotal,17\n")
    assert by_year.amounts.tolist() == [1, 5, 2, 9]
    assert by_year.notes == ("Left out as a total: 3 rows (4, 7, 8).",)
    assert read("Y,Loss\nTotal,8\na,1\nb,5\nc,2\n").amounts.tolist() == [1, 5, 2]


def test_a_total_loss_is_a_claim(read):
    claims = read("Kind,Loss\nGlass,4\nTotal loss,4\nGlass,1\nTotal loss,70\n")
    assert (claims.amounts.tolist(), claims.notes) == ([4, 4, 1, 70], ())


def test_the_key_drops_no_claim_when_the_total_is_blank(read):
    assert read(CLAIMS + "Total,", totals_row=True).amounts.tolist() == AMOUNTS
