import pytest

import askt
from askt.evaluation.program.command import Deck, Text, check_spelling

VALUES = {"width": 0.1 + 0.2, "ribs": 3, "wall thickness": "thin"}


def filled(source):
    text = Text(source, "deck", VALUES)
    check_spelling([text, Text("{width} {ribs} {wall thickness}", "command", VALUES)], VALUES)
    return text.fill(VALUES)


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("--width={width}", "--width=0.30000000000000004"),
        ("{width:10.3f}|{ribs:03d}|{ ribs }", "     0.300|003|3"),
        ("{wall thickness}", "thin"),
        ('{"a": {"ribs": {ribs}}}', '{"a": {"ribs": 3}}'),
        ("BEGIN{print {ribs}*{ribs}}", "BEGIN{print 3*3}"),
        ("R1 a b {{ribs}*2} {rib*2}", "R1 a b {3*2} {rib*2}"),
        (".PARAM Rib = 5\nR1 a b {rib}", ".PARAM Rib = 5\nR1 a b {rib}"),
        ("R1 a b {temper}", "R1 a b {temper}"),
        ("{{width}} {{print}}", "{width} {print}"),
        ("${width} ${HOME} {} a{2} {ribs: 1} } {", "${width} ${HOME} {} a{2} {ribs: 1} } {"),
    ],
)
def test_placeholders_are_filled_and_other_braces_stay(source, expected):
    assert filled(source) == expected


def test_value_is_never_read_as_a_placeholder():
    assert Text("{a}{b}", "", "ab").fill({"a": r"{b}\1", "b": 2}) == r"{b}\12"


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("title\nR1 a b {widht}", "deck, line 2: unknown placeholder 'widht'; did you mean 'width'"),
        (".param widht={widht} x", "did you mean 'width'"),
        (".param width=1\nR1 a b {Width}", "did you mean 'width'"),
        ("--colour={colour}", r"unknown placeholder 'colour'.*write \{\{colour\}\}"),
        ("{width:d}", "cannot format 0.3"),
    ],
)
def test_misspelt_placeholder_is_refused(source, message):
    with pytest.raises(askt.InvalidArgumentError, match=message):
        filled(source)


def test_unknown_word_is_refused_while_a_variable_has_no_placeholder():
    with pytest.raises(askt.InvalidArgumentError, match="unknown placeholder 'count'"):
        check_spelling([Text("w {width} n {count}", "deck", VALUES)], VALUES)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be"])
def test_deck_keeps_its_encoding_and_line_ends(tmp_path, encoding):
    (tmp_path / "beam.inp.template").write_bytes("* 5 µm\0\r\nn = {ribs}\r\n".encode(encoding))
    Deck(tmp_path / "beam.inp.template", VALUES).write(tmp_path, VALUES)
    assert (tmp_path / "beam.inp").read_bytes() == "* 5 µm\0\r\nn = 3\r\n".encode(encoding)


def test_template_past_its_limits_is_refused(tmp_path, monkeypatch):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(500_000_000)
    with pytest.raises(askt.LimitError, match="limit of 200,000,000; keep the mesh"):
        Deck(tmp_path / "huge", VALUES)
    monkeypatch.setattr("askt.evaluation.program.command.WORDS_IN_BRACES", 10)
    with pytest.raises(askt.LimitError, match="more words in braces"):
        Text("{ribs}" * 11, "deck", VALUES)
