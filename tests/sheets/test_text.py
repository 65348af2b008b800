import pytest

from askt.sheets.csv_text import unicode_form


@pytest.mark.parametrize("codec", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("text", ["\ufeff1", "1\n", "mass = 2.5\n" * 40, "幅,id,value\n"])
def test_the_form_of_unicode_is_told_with_or_without_a_mark(codec, text):
    assert unicode_form(text.encode(codec)) == codec


@pytest.mark.parametrize("head", [b"", b"7\0", b"title" + b"\0" * 40 + b"\n2.5\n"])
def test_padding_with_zeros_is_not_utf_16(head):
    assert unicode_form(head) == "utf-8"
