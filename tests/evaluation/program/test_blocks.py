import pytest

from askt.errors import InvalidArgumentError
from askt.evaluation.program.blocks import Block
from askt.evaluation.program.numbers import UnreadableError
from askt.evaluation.program.stream import KEPT_BYTES
from tests.evaluation.program.outputs import reading

CALCULIX = """
 stresses (elem, integ.pnt.,sxx,syy) for set ARM and time  0.1000000E+01

         1   1 -8.400000E+01  1.000000E+00 _shell_0000000001
         1   2  2.500000-100  2.000000E+00 _shell_0000000001

 strains (elem, integ.pnt.,exx,eyy) for set ARM and time  0.1000000E+01

         1   1  7.000000E-04  7.000000E-04 _shell_0000000001

 stresses (elem, integ.pnt.,sxx,syy) for set ARM and time  0.2000000E+01

         1   1  3.000000E+00  4.000000E+00 _shell_0000000001
"""
FOAM = """# Force coefficients
# liftDir : (0 0 1)
# Time\tCd\tCd(f)\tCl
1\t0.5\t0.2\t0.1
# restarted
2\t0.4\t0.2\t0.3
"""


def columns(text, **block):
    sources, data = reading(blocks=[block], sweep=True), text if isinstance(text, bytes) else text.encode()
    for start in range(0, len(data), 4099):
        sources.feed_blocks(data[start : start + 4099])
    return {name: each.tolist() for name, each in sources.result()["outputs"].items()}


@pytest.mark.parametrize(
    ("which", "expected"), [("all", [-84, 2.5e-100, 3]), (1, [-84, 2.5e-100]), (2, [3]), ("last", [3])]
)
def test_blocks_under_one_heading_are_joined_or_chosen(which, expected):
    assert columns(CALCULIX, after="stresses  (elem", columns=["", "", "sxx"], which=which) == {"sxx": expected}


@pytest.mark.parametrize(
    "text",
    [
        FOAM,
        FOAM.replace("\n", "\r\n").encode("utf-16"),
        "TIME,CD,CL\n1,0.5,0.1\n\n2,0.4,0.3",
        "Time; Cd; Cl;\n1; 0.5; 0.1;\nTime; Cd; Cl;\n2; 0.4; 0.3;\n",
        "| Time | Cd | Cl |\n|---|---|---|\n| 1 | 0.5 | 0.1 |\n| 2 | 0.4 | 0.3 |\n",
        "Time Cd Cl\n(s) (-) (-)\n1 (0.5 0.1)\n2 (0.4 0.3)\nEnd\n",
    ],
)
def test_columns_of_a_whole_file_by_name_or_number(text):
    assert columns(text, columns={"time": 1, "drag": "Cd", "lift": "Cl"}) == {
        "time": [1, 2],
        "drag": [0.5, 0.4],
        "lift": [0.1, 0.3],
    }


def test_block_is_read_whole_from_a_long_output():
    rows = 3 * KEPT_BYTES // 100
    text = "forces\n" + "".join(f"{row} {'1.0':>95}\n" for row in range(rows))
    assert columns(text, after="forces", columns=["node"])["node"] == list(range(rows))


@pytest.mark.parametrize(
    ("text", "block", "message"),
    [
        ("S\n1 2.0\n2 ******\n", {}, "at number 2.*Fortran prints stars"),
        ("S\n1 2.0 3.0\n2 -1.0-2.0\n", {}, "line 3.* has 2 cells, and the rows above 3"),
        ("S\n1 2.0\nelement is distorted\n3 4.0\n", {}, "rows go on at line 4, after 'element is distorted'"),
        ("S\n1 2,5\n", {}, "write a decimal point"),
        ("S\n" + "1 2.000000\n" * 4 + "1 2.00", {}, "is cut short"),
        ("S\n1 2.0\n\nS\n", {}, "no row of numbers follows 'S'"),
        ("T\n1 2.0\n", {}, "has no line with 'S'"),
        ("S\n1 2.0\n", {"which": 2}, "only 1 of the 2 blocks"),
        ("S\n1\n", {}, "no column 2"),
        ("S\nnode sxx\n1 2.0\n", {"columns": {"s": "sx"}}, "did you mean 'sxx'"),
        ("S\n1 2.0\n", {"columns": {"s": "sx"}}, "no header"),
    ],
)
def test_damaged_or_missing_block_fails_the_candidate(text, block, message):
    with pytest.raises(UnreadableError, match=message):
        columns(text, **{"after": "S", "columns": {"s": 2}} | block)


def test_heading_without_rows_does_not_take_those_of_the_next():
    with pytest.raises(UnreadableError, match="no row of numbers follows 'stresses'"):
        columns(" stresses for set A\n\n strains for set A\n\n 1 1 0.5\n", after="stresses", columns=["s"])


def test_file_of_several_blocks_needs_a_heading():
    with pytest.raises(UnreadableError, match="choose a block with after"):
        columns(CALCULIX, columns=["element"])


@pytest.mark.parametrize(
    ("block", "message"),
    [
        ({}, "name its columns"),
        ({"columns": ["a", "a"]}, "names two columns"),
        ({"columns": {"a": 0}}, "the column of a"),
        ({"columns": ["a"], "after": "S", "which": 0}, "which must be"),
        ({"columns": ["a"], "which": 1}, "give that heading"),
        ({"columns": ["a"], "file": 3}, "file must be text"),
    ],
)
def test_mistake_in_a_block_is_named(block, message):
    with pytest.raises(InvalidArgumentError, match=message):
        Block.checked(block)
