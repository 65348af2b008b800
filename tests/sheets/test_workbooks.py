import csv
import datetime
import io
import math
import re
import zipfile

import numpy as np
import openpyxl
import pytest
import xlsxwriter

import askt
from askt import limits
from askt.sheets.workbook import workbook_bytes
from tests.sheets.lab import CLEAN, GUESSES, Sheet

ROWS = [
    ["id", "width", "ribs", "alloy", "value", "study"],
    [1, 1.2345678901234567, 1, "al", 1234.5, "beam"],
    [2, 7.25, 2, "Stähle", -0.001, "beam"],
    [3, 0.000123456, 3, "-O2", None, "beam"],
    [4, 9.87654321, 4, True, 1.234, "beam"],
    [5, 5.5, 5, 7, "failed", "beam"],
]
SHEET = "xl/worksheets/sheet1.xml"


def saved(edit=None, rows=ROWS, corner=(0, 0), before=(), **options):
    """A workbook from another library than askt's, which writes files as Excel does."""
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True} | options) as book:
        for title in before:
            book.add_worksheet(title).write(0, 0, "The value of each id is on the next sheet")
        sheet = book.add_worksheet("runs")
        for number, row in enumerate(rows, start=corner[0]):
            sheet.write_row(number, corner[1], row)
        if edit is not None:
            edit(book, sheet)
    return file.getvalue()


def repacked(data, change, only=None):
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name).decode()) if only in (None, name) else old.read(name))
    return file.getvalue()


def archive(name):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as new:
        new.writestr(name, "")
    return file.getvalue()


def with_formulas(book, sheet):
    sheet.write_formula("E2", "=1234+0.5", None, 1234.5)
    sheet.write_formula("E4", '=IF(1,"")', None, "blank")
    sheet.write_formula("E6", '="fail"&"ed"', None, "failed")
    sheet.write_formula("E7", "=SUM(E2:E6)", None, 1235.7)
    sheet.write("A7", "Total")


def decorated(book, sheet):
    sheet.merge_range("C1:H1", "Runs, week 3")
    sheet.write("G8", 1.234, book.add_format({"num_format": "0%"}))
    sheet.write_rich_string("G4", book.add_format({"bold": True}), "Value", " (kg)")
    sheet.write("K5", "a note beside the table")
    sheet.write_comment("G5", "checked")
    sheet.write_blank("Z900", None, book.add_format({"bg_color": "red"}))
    sheet.set_row(5, options={"hidden": True})
    sheet.autofilter("C4:H9")
    chart = book.add_chart({"type": "line"})
    chart.add_series({"values": "=runs!$G$5:$G$9"})
    chart_sheet = book.add_chartsheet()
    chart_sheet.set_chart(chart)
    chart_sheet.activate()


def strict(text):
    return re.sub(r"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/", r"purl.oclc.org/ooxml/\1/", text)


FORMS = {
    "plain": saved,
    "inline strings": lambda: saved(constant_memory=True, in_memory=False),
    "numbers as text": lambda: saved(rows=list(csv.reader(io.StringIO(CLEAN)))),
    "formulas": lambda: repacked(saved(with_formulas), lambda text: text.replace("<v>blank</v>", "<v></v>")),
    "titles, formats and a chart": lambda: saved(decorated, corner=(3, 2)),
    "behind other sheets": lambda: saved(before=["notes", "more"]),
    "strict": lambda: repacked(saved(), strict),
    "a wrong size": lambda: repacked(saved(), lambda text: text.replace('ref="A1:F6"', 'ref="A1"')),
    "with macros": lambda: repacked(
        saved(),
        lambda text: re.sub(r"openxml[\w.-]*sheet.main", "ms-excel.sheet.macroEnabled.main", text),
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_result_of_the_csv_file(form):
    sheet = Sheet()
    receipt = sheet.tell(FORMS[form]())
    assert (receipt.told, receipt.blank, receipt.unchecked) == (4, 1, [])
    assert ["1.234 for 123.4%" in each for each in receipt.warnings] == [True] * ("formats" in form)
    np.testing.assert_array_equal(sheet.study.history().values, [1234.5, -0.001, 1.234, math.nan])


def as_date(book, sheet):
    sheet.write_datetime("E2", datetime.date(2026, 5, 1), book.add_format({"num_format": "dd. mmm"}))


def in_sheet(old, new):
    return repacked(saved(), lambda text: text.replace(old, new, 1), only=SHEET)


FAULTS = {
    "row 2: value is a formula whose result was not saved": lambda: saved(lambda _, sheet: sheet.write("E2", "=1+1")),
    "row 2: value is a formula whose result was not": lambda: in_sheet("<v>1234.5</v>", "<f>1+1</f><v/>"),
    "row 2: value is '#DIV/0!'": lambda: saved(lambda _, sheet: sheet.write_formula("E2", "=1/0", None, "#DIV/0!")),
    "row 2: value is '2026-05-01', a date": lambda: saved(as_date),
    "sheet 'runs', row 1: no column is named value": lambda: saved(rows=[["id", "width"]], before=["notes"]),
    "has nothing in it": lambda: saved(rows=[]),
    "damaged or cut short": lambda: saved()[:-100],
    "is damaged": lambda: in_sheet("</row>", ""),
    "old format .*or has a password": lambda: b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1",
    "OpenDocument.*save the sheet as .xlsx": lambda: archive("content.xml"),
    "binary workbook": lambda: archive("xl/workbook.bin"),
    "DOCTYPE": lambda: in_sheet("<worksheet", '<!DOCTYPE a [<!ENTITY b "c">]><worksheet'),
    "nesting of its XML is 65": lambda: in_sheet("<sheetData>", "<a>" * 100),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_fault_is_named(cause):
    with pytest.raises(askt.InvalidArgumentError, match=f"runs.csv.*{cause}"):
        Sheet().tell(FAULTS[cause]())


@pytest.mark.parametrize(
    ("limit", "value", "addition", "cause"),
    [
        ("SHEET_BYTES", 100_000, " " * 100_000, "unpacked size"),
        ("SHEET_ROWS", 100, "<row/>" * 101, "rows"),
        ("SHEET_ROWS", 100, '<row r="1000000000"/>', "rows"),
        ("SHEET_CELLS", 10_000, '<row r="9"><c r="XFD9"/></row>', "cells"),
        ("WORKBOOK_ELEMENTS", 1000, f"<row>{'<c/>' * 1001}</row>", "elements in a row"),
        ("WORKBOOK_ELEMENTS", 1000, "<a/>" * 1001, "elements outside"),
    ],
    ids=range(6),
)
def test_a_workbook_past_a_limit_is_refused(monkeypatch, limit, value, addition, cause):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(askt.LimitError, match=f"runs.csv: .*{cause}"):
        Sheet().tell(in_sheet("</sheetData>", f"{addition}</sheetData>"))


def test_of_several_tables_the_open_one_is_read_and_the_others_are_named():
    def second_week(book, _):
        sheet = book.add_worksheet("week 2")
        sheet.write_column("A1", ["id", 3])
        sheet.write_column("B1", ["value", 7])
        sheet.activate()

    sheet = Sheet()
    receipt = sheet.tell(saved(second_week))
    assert (receipt.told, "read the sheet 'week 2', but not 'runs'" in receipt.warnings[0]) == (1, True)
    assert sheet.tell(saved(second_week), sheet="runs").told == 4
    with pytest.raises(askt.InvalidArgumentError, match="did you mean 'runs'"):
        sheet.tell(saved(second_week), sheet="run")


def test_choices_and_names_are_written_as_text_and_numbers_with_every_digit():
    sheet = Sheet(name="=cmd")
    book = openpyxl.load_workbook(io.BytesIO(workbook_bytes(sheet.rows, "candidates")))
    _, widths, _, alloys, values, studies = book.active.iter_cols(min_row=2)
    assert [cell.value for cell in widths] == [row[0] for row in GUESSES]
    assert [cell.value for cell in (*alloys, studies[0])] == ["al", "Stähle", "-O2", "true", "007", "=cmd"]
    assert {(cell.data_type, cell.number_format) for cell in alloys + studies} == {("s", "@")}
    for cell in values:
        cell.value = 1.234
    book.save(file := io.BytesIO())
    assert (sheet.tell(file.getvalue()).told, sheet.study.best.value) == (5, 1.234)


def test_a_number_that_is_stored_as_text_is_text_only_if_it_is_marked_so():
    def marked(book, sheet):
        sheet.write_string("D2", "12", book.add_format({"num_format": "@"}))

    sheet = Sheet()
    sheet.tell(saved(marked, rows=[["id", "value", "seconds", "job"], [1, "2,5", "-12,5"]]))
    assert sheet.study.best.outputs == {"value": 2.5, "seconds": -12.5, "job": "12"}
