import numpy as np
import openpyxl
import pytest

import askt

EXPECTED = askt.Data([1.5, None, 1234.5], sigma=[0.1, None, 0.3], at={"time": [0, 1, 2]})


@pytest.fixture
def file(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "data.csv").write_text(text, encoding)
        return tmp_path / "data.csv"

    return write


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("time,value,error\n0,1.5,0.1\n1,,\n2,1234.5,0.3\n", "utf-8"),
        ("Rig 4\n\nError;Time (s);VALUE [m];note\n0,1;0;1,5;a\n;1;#N/A;b\n0,3;2;1.234,5;c\n", "utf-8-sig"),
        (
            "time\tvalue\terror\n[s]\t[m]\t[m]\n0\t1.5\t0.1\n# refilled\n1\tNaN\t\n2\t1234.5\t0.3\nmean\t618\t\n",
            "utf-16",
        ),
    ],
)
def test_data_are_read_as_people_save_them(file, text, encoding):
    assert askt.read_data(file(text, encoding), "value", sigma="error", at="time") == EXPECTED


@pytest.mark.parametrize("text", ["t;y\n0;6.972e-10\n", "t;y\n0;6,972e-10\n"])
def test_a_number_with_an_exponent_has_no_thousands(file, text):
    assert askt.read_data(file(text), "y") == askt.Data([6.972e-10])


def test_a_workbook_is_read_by_its_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["notes"])
    sheet = book.create_sheet("run 2")
    for row in (["t", "value", "error"], [0, 1.5, 0.1], [1], [2, 1234.5, 0.3]):
        sheet.append(row)
    book.save(path := tmp_path / "data.xlsx")
    for name in (None, "run 2"):
        assert askt.read_data(path, "value", sigma="error", at={"time": "t"}, sheet=name) == EXPECTED


@pytest.mark.parametrize("text", ["y\n1\n\n3\n\n", "id,y\na,1\nb,\nc,3\n", "y,z\n1.0,a\n,\n3.0,b\n"])
def test_a_gap_keeps_its_place(file, text):
    assert np.array_equal(askt.read_data(file(text), "y").values, [1, np.nan, 3], equal_nan=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,y,s\n0,1,0\n", "row 2: s is '0', but a sigma must be above 0"),
        ("t,y,s\n0,1,1\n,2,1\n", "row 3: t is blank; give it, or leave y blank too"),
        ("t,y,s\n0,1,1\n1,<0.1,1\n", "row 3: y is '<0.1', which is no finite number"),
        ("t,y,s\n0,-1,1\n", "row 2: y is '-1', but with log"),
        ("t,y\n0,1\n", "no column is named s"),
        ("t,y,s,y\n0,1,1,2\n", "two columns for 'y'"),
        ("t,y,s\n", "no values"),
        ("a,b\n1,2\n", "no header with a column named y"),
    ],
)
def test_bad_files_are_refused_by_row(file, text, message):
    with pytest.raises(askt.InvalidArgumentError, match=message):
        askt.read_data(file(text), "y", sigma="s", at="t", log=True)
