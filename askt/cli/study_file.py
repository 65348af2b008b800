"""The TOML file that describes a study: its text, its limits and its syntax."""

import os
import re
import tomllib
from itertools import accumulate
from pathlib import Path
from typing import Any

from askt import limits
from askt.errors import InvalidArgumentError, within
from askt.sheets.csv_text import UNREADABLE, decode, legacy_encoding, read_bytes
from askt.study.description import described_settings, run_table

_STRING = r"""(?s:"{3}(?:\\.|[^"\\]|"(?!""))*+"{0,5}|'{3}.*?'{3,5})|"(?:\\.|[^"\\\n])*+"?|'.*?'"""
_STRING_OR_COMMENT = re.compile(rf"{_STRING}|#.*")
_TOKENS = re.compile(
    rf"{_STRING}|#.*"
    r"|[\u201c\u201e\u2018](?P<curly>[^\n\u201e\u2018]*?)[\u201c\u201d\u2019]"
    r"|(?P<space>[\u00a0\u202f\u3000])"
    r"|(?<=[=\s\[,])(?P<flag>True|TRUE|False|FALSE)(?=\s*(?:[,#}\]]|$))",
    re.MULTILINE,
)
_KEY_OR_NUMBER = re.compile(r"(?P<parts>[\w.-][\w. \t-]*+)(?P<ends_key>[=\]])?")


def read_study_file(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The keyword arguments of `create_study`. They always have a `name`, a `budget` and a `space` of variables."""
    description = _description(path)
    with within(os.fspath(path)):
        return {"name": Path(path).stem} | described_settings(description, Path(path).parent)


def read_run_table(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The table `[run]` as it is written, or an empty one."""
    description = _description(path)
    with within(os.fspath(path)):
        return run_table(description)


def _description(path: str | os.PathLike[str]) -> dict[str, Any]:
    data = read_bytes(path, limits.STUDY_FILE_BYTES)
    text = decode(data, os.fspath(path))
    with within(os.fspath(path)):
        repaired = _TOKENS.sub(_repaired, text)
        outline = _STRING_OR_COMMENT.sub("s", repaired)
        _check_limits(outline)
        if UNREADABLE in text and UNREADABLE in _STRING_OR_COMMENT.sub(_unless_comment, repaired):
            raise InvalidArgumentError(f"it has letters in {legacy_encoding(data)}; save it as UTF-8")
        try:
            return tomllib.loads(repaired)
        except tomllib.TOMLDecodeError as error:
            place = re.search(r"at line (\d+)", str(error))
            line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
            raise InvalidArgumentError(f"not TOML: {error!s:.300}: {line.strip():.200}{_advice(line)}") from None


def _repaired(token: re.Match[str]) -> str:
    """Outside strings and comments, undo what a word processor, a web page or a Python habit has put there."""
    if token["curly"] is not None:
        return f'"{token["curly"]}"'
    return " " if token["space"] else token[0].lower() if token["flag"] else token[0]


def _unless_comment(token: re.Match[str]) -> str:
    return "" if token[0].startswith("#") else token[0]


def _check_limits(outline: str) -> None:
    """Of the file without its strings and comments. The parser's time and memory grow steeply with each of these."""
    tables = outline.count("[") + outline.count("{")
    limits.check("the number of tables and lists", tables, limits.STUDY_FILE_TABLES)
    depths = accumulate(1 if bracket in "[{" else -1 for bracket in re.sub(r"[^\[\]{}]+", "", outline))
    limits.check("the nesting of brackets", max(depths, default=0), limits.STUDY_FILE_NESTING)
    for match in _KEY_OR_NUMBER.finditer(outline):
        dots = match["parts"].count(".")
        tables += dots if match["ends_key"] else 0
        limits.check("the number of dotted parts of a key", dots + 1, limits.STUDY_FILE_NESTING)
        limits.check("the length of a key or a number", len(match["parts"]), limits.STUDY_FILE_WORD)
    limits.check("the number of tables and lists", tables, limits.STUDY_FILE_TABLES)


def _advice(line: str) -> str:
    if re.search(r'"[^"]*\\', line):
        return "; put text with backslashes in 'single quotes'"
    return "; write numbers with a decimal point" if re.search(r"=\s*[+-]?\d+,\d", line) else ""
