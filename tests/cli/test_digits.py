"""No more digits than are right."""

from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from definetti.digits import between, margin, plain, within, written_error
from definetti.sentences import percent

SCALES = {"": 0, "thousand": 3, "million": 6, "billion": 9, "trillion": 12}


@pytest.mark.parametrize(
    ("value", "error", "digits", "text"),
    [
        (984.358651, 2e-5, 12, "984.3587"),
        (5.0000000000000036, 4e-13, 8, "5.0000000"),
        (0.1 + 0.2, 0, 12, "0.3"),
        (-3e-17, 1e-9, 8, "0.00000000"),
        (9.99996, 3e-4, 12, "10.000"),
        (777721.34, 0.2, 5, "777,721"),
        (111256912.0, 40, 8, "111.2569 million"),
        (39197372134.0, 30, 5, "39.197 billion"),
        (999999600.0, 400, 8, "1.000000 billion"),
        (3.0011712e-40, 4e-47, 8, "3.001171e-40"),
        (float("inf"), 0, 8, "infinite"),
        (1.0, float("inf"), 8, "n/a"),
    ],
)
def test_examples(value, error, digits, text):
    assert within(value, error, digits) == text


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.floats(-10, 10), st.integers(-20, 20), st.floats(-14, 1), st.integers(3, 12))
def test_the_truth_is_within_the_last_digit_and_the_printed_error(front, power, share, digits):
    value, error = front * 10.0**power, 10.0 ** (power + share)
    number, _, scale = within(value, error, digits).replace(",", "").partition(" ")
    written = Decimal(number).scaleb(SCALES[scale])
    worst = float(abs(written - Decimal(value))) + error
    if written:
        assert worst <= 10.0 ** written.as_tuple().exponent * (1 + 1e-9)
    printed = float(margin(written_error(value, error, digits)).replace(",", ""))
    assert worst <= printed * (1 + 1e-9) + 2e-16 * abs(value)


def test_other_forms():
    assert [margin(e) for e in (0.00021, 3e-9, 0.3, 41)] == ["0.0003", "3e-09", "0.3", "50"]
    assert [plain(x) for x in (1e6, 110.00000000000001, -0.0)] == ["1,000,000", "110", "0"]
    assert between(334.2, 751.9) == "330 to 760"
    assert [percent(p) for p in (0.1494, 0.99996)] == ["14.9%", "99.996%"]
