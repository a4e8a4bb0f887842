"""Excel workbooks. All data is synthetic."""

import io
import zipfile
from datetime import date

import openpyxl
import pytest
import xlwt

from definetti.claims_files import survey

ROWS = [
    ["Fire claims"],
    [],
    [None, "Date", "Loss"],
    [None, date(2020, 1, 2), 1.234],
    [None, date(2020, 1, 12), "1.250,50"],
    [None, date(2020, 1, 13)],
    [None, "01.02.2020", 7],
]


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def xls(**sheets):
    book = xlwt.Workbook()
    as_date = xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for number, row in enumerate(rows):
            for index, value in enumerate(row):
                if value == "#DIV/0!":
                    sheet.row(number).set_cell_error(index, value)
                else:
                    sheet.write(number, index, value, *([as_date] * isinstance(value, date)))
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def edited(data, old, new):
    """An .xlsx file with part of its first sheet replaced, as another program would write it."""
    source = zipfile.ZipFile(io.BytesIO(data))
    assert old in source.read("xl/worksheets/sheet1.xml")
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return stream.getvalue()


both_formats = pytest.mark.parametrize("book", [xlsx, xls])


@both_formats
def test_numbers_text_and_dates(read, book):
    claims = read(book(About=[["Read me"]], Fire=ROWS), date_column="Date", date_order="dmy")
    assert claims.amounts.tolist() == [1.234, 1250.5, 7]
    assert (claims.column, claims.rows, claims.empty) == ("Loss", 4, 1)
    assert claims.waits * 365.25 == pytest.approx([10, 20])
    assert 'sheet "Fire"' in claims.notes[0]


@both_formats
def test_choice_of_sheet(read, refusal, book, tmp_path):
    data = book(Motor=[["Paid"], [4], [9]], Fire=ROWS)
    assert 'set `sheet` to one of "Motor", "Fire"' in refusal(data)
    assert 'no sheet "Life"' in refusal(data, sheet="Life")
    for keys in ({"sheet": " motor"}, {"sheet": 1}, {"column": "Paid"}):
        assert read(data, **keys).amounts.tolist() == [4, 9]
    (path := tmp_path / "synthetic").write_bytes(data)
    assert (survey(path).sheet, survey(path, "Motor").amount_column) == ("Fire", "Paid")


@both_formats
@pytest.mark.parametrize("cell", ["#DIV/0!", True, date(2020, 1, 1)])
def test_a_bad_cell_is_named_by_its_row(refusal, book, cell):
    assert refusal(book(A=[[], ["Loss"], [4], [], [cell], [9]])).startswith("row 5: ")


@both_formats
def test_a_truncated_workbook(refusal, book):
    assert "cut short" in refusal(book(A=ROWS)[:1500])


def test_formulas(read, refusal):
    data = xlsx(A=[["Name", "Loss"], ["a", 4], ["b", "=B2*2"], ["c", 9]])
    assert 'row 3: the formula "=B2*2" has no saved result' in refusal(data)
    unsaved = b"><f>B2*2</f><v /></c>"
    if unsaved not in zipfile.ZipFile(io.BytesIO(data)).read("xl/worksheets/sheet1.xml"):
        unsaved = b"><f>B2*2</f><v></v></c>"  # as openpyxl writes it when lxml is installed
    assert read(edited(data, unsaved, b"><f>B2*2</f><v>8</v></c>")).amounts.tolist() == [4, 8, 9]
    assert read(edited(data, unsaved, b' t="str"><f>""</f><v></v></c>')).empty == 1
    assert "no saved result" in refusal(edited(data, unsaved, b"><f>B2*2</f><v>0</v></c>"))


def test_a_sum_formula_at_the_end_is_a_total(read):
    claims = read(xlsx(A=[["Loss"], [4], [9], ["=SUM(A2:A3)"]]))
    assert claims.amounts.tolist() == [4, 9]
    assert "Row 4" in claims.notes[0]


def test_a_sheet_that_understates_its_size(read):
    data = edited(xlsx(A=[["Loss"], [4], [9], [2]]), b'ref="A1:A4"', b'ref="A1:A2"')
    assert read(data).amounts.tolist() == [4, 9, 2]
