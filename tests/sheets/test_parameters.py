import pytest

import askt
from askt.results.goal import Goal
from askt.sheets.columns import Headings
from askt.sheets.reading import Parameters
from askt.sheets.table import Table
from askt.space import Space


def chosen(cell, values):
    goal = Goal(Space({"kind": askt.Choice(values)}), {"value": "minimize"})
    table = Table.of_one_row(Headings(goal), {"kind": cell}, with_results=False)
    return values[int(Parameters(table).coordinate(table.rows[0], "kind"))]


@pytest.mark.parametrize(
    ("value", "cell"),
    [
        *(("1-2", cell) for cell in ("2-Jan", "01. Feb", "02-janv", "1/2/2026", "01.02.26", "2026-01-02", "1月2日")),
        ("1-2", "46024"),
        ("3/4", "4-Mar"),
        ("10-50", "Oct-50"),
        ("SEPT2", "2-Sep"),
        ("1:5", "01:05:00 AM"),
        (1.5, "01. Mai"),
        ("true", "WAHR"),
        ("False", "FAUX"),
        (True, "VERDADERO"),
        ("1E5", "1,00E+05"),
        ("7%", "0.07"),
        ("7%", "7.00%"),
    ],
)
def test_a_choice_that_a_spreadsheet_converted_is_recognized(value, cell):
    assert chosen(cell, ["al", "7-8", value, "8%"]) == value


@pytest.mark.parametrize(
    ("cell", "cause"), [("2-Jan", "a date or time"), ("9-Sep", "a date or time"), ("x", "not one")]
)
def test_a_cell_that_fits_several_or_none_is_refused(cell, cause):
    with pytest.raises(askt.InvalidArgumentError, match=cause):
        chosen(cell, ["1-2", "2-1"])


@pytest.mark.parametrize(("value", "cell"), [("1.2", "1.2.3"), ("2026-01-02", "2026-02-01"), ("2-Jan", "1-Feb")])
def test_another_value_is_not_taken_for_a_conversion(value, cell):
    with pytest.raises(askt.InvalidArgumentError, match=f"kind is '{cell}'"):
        chosen(cell, ["al", value])
