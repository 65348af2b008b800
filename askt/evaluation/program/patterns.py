"""Find numbers by a user's regular expression. A match is trusted only after a look around it and after it."""

import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeAlias

from askt.arrays import Floats
from askt.errors import InvalidArgumentError
from askt.evaluation.program import units
from askt.evaluation.program.numbers import (
    Series,
    Surroundings,
    UnreadableError,
    as_number,
    not_a_number,
    number,
    stands_for_number,
    word_at,
)
from askt.evaluation.program.stream import CONTEXT, Window

Warn: TypeAlias = Callable[[str, str], None]
"""Takes a topic, on which one warning is enough, and the warning."""

_LOOKED_AT = 50
"""How many of the last matches, and of the reports after them."""
_GAP = re.compile(r"[ \t=:\"']*")
_INSIDE_NAME = re.compile(r"(?<=\w)\w|(?<=[^\W\d][-./])[^\W\d]")
_CUTS_ON_PURPOSE = re.compile(r"\.\{\d+\}|\)(?:\\\.|(?:(?: |\\s)[*+?]?)*\[?[eE]\W)")
"""A pattern that counts columns, or spells out the rest of the number."""
_LABEL = re.compile(r"(?:[^\s=:]+[ \t]*)?(?:[=:][ \t]*)?$")


class Pattern:
    def __init__(self, source: str) -> None:
        if not source:
            raise InvalidArgumentError("a pattern is empty; write the text that stands before the number")
        source = source.replace("\N{NO-BREAK SPACE}", " ")  # as in the output
        try:
            self.regex = re.compile(source, re.MULTILINE)
        except (re.error, RecursionError, OverflowError) as error:
            raise InvalidArgumentError(f"the pattern '{source:.200}' is not a regular expression: {error}") from None
        self.source = source
        self.literal = re.compile(re.escape(source)) if re.search(r"[(\[|*+$]", source) else None
        """For a label that was copied from the output as it stands, such as `Mass (kg) =`."""

    def word(self, match: re.Match[str], warn: Warn) -> str:
        """The number: the first group; with none, the match itself if it is a number, or else the number after it."""
        source = self.source
        start, end = _span(match) or _span_after(match)
        word = match.string[start:end]
        value, around = number(word), Surroundings(match.string, start, end)
        goes_on = bool(match.string[end : match.end()].strip(" \t")) and not source.endswith((".*", ".*$"))
        skips_minus = start > match.start() and re.search(r"-[?*+]?\(", source) is not None  # as `step-(\d+)` does
        cut = around.cut(minus_is_dash=skips_minus)
        if (cut and not _CUTS_ON_PURPOSE.search(source)) or (around.split() and not goes_on):
            raise UnreadableError(f"'{source}' takes only {word!r} of the number in {around.shown!r}")
        if cut or (around.odd() and not goes_on):
            warn(f"part {source}", f"'{source}' takes {value:g} from {around.shown!r}, which may not be all of it")
        return word

    def unmatched(self) -> str:
        has_brackets = re.search(r"(?<!\\)[(\[][\w/ ]+[)\]]", self.source)
        advice = "; to match a bracket, put \\ before it" if has_brackets else ""
        return f"nothing in the output matches '{self.source}'{advice}"


class _Found(NamedTuple):
    match: re.Match[str]
    whole_name: bool
    other_name: str
    """What an earlier match was called, if a different word stood before it."""


class Search:
    """One pattern's last match in one output, which is given piece by piece. The pieces may overlap."""

    def __init__(self, pattern: Pattern) -> None:
        self.pattern = pattern
        self._found: _Found | None = None
        self._later_report: str | None = None

    def feed(self, text: str) -> None:
        literal, earlier = self.pattern.literal, self._found
        as_written = literal and (literal.search(text) or (earlier and earlier.match.re is literal))
        found = _last_match(literal if literal and as_written else self.pattern.regex, text)
        if found and (found.whole_name or not (earlier and earlier.whole_name)):
            self._found, self._later_report = found, None
        if self._found and _span(self._found.match):
            match = self._found.match
            reports = deque(_reports(match, text, match.end() * (match.string is text)), maxlen=_LOOKED_AT)
            self._later_report = _missed_report(match, reversed(reports)) or self._later_report

    @property
    def has_match(self) -> bool:
        return self._found is not None

    @property
    def place(self) -> int | None:
        """Where the match ends, in the piece that has it."""
        return self._found.match.end() - 1 if self._found else None

    def number(self, warn: Warn) -> float:
        return number(self.word(warn))

    def unit(self) -> str:
        return _unit(self._found.match) if self._found else ""

    def word(self, warn: Warn) -> str:
        source = self.pattern.source
        if self._found is None:
            raise UnreadableError(self.pattern.unmatched())
        match, whole_name, other_name = self._found
        if self._later_report is not None:
            raise UnreadableError(f"the last report, {self._later_report!r}, has no number that '{source}' matches")
        word = self.pattern.word(match, warn)
        around = Surroundings(match.string, *(_span(match) or _span_after(match)))
        if not whole_name:
            warn(f"inside {source}", f"'{source}' matches only within a longer name, in {around.shown!r}")
        if other_name:
            advice = f"the last counts, {around.shown!r}. To choose one, write more of its line, or start with ^"
            warn(f"names {source}", f"'{source}' also matches {other_name!r}; {advice}")
        return word


class EveryMatch:
    """All of one pattern's matches in one output, which is given in pieces that do not overlap."""

    def __init__(self, pattern: Pattern) -> None:
        self.pattern, self._regex = pattern, pattern.regex
        self._window = Window()
        self._latest: re.Match[str] | None = None
        self._warnings: dict[str, str] = {}
        self.series = Series()

    def feed(self, piece: str, last: bool) -> None:
        window, literal = self._window, self.pattern.literal
        window.advance(piece, last)
        if literal and self._regex is not literal and literal.search(window.text):
            self._regex, self._latest, self._warnings, self.series = literal, None, {}, Series()
        if self.series.fault is not None:
            return
        try:
            self._read_window()
        except UnreadableError as error:
            self.series.fail(f"at number {len(self.series.numbers) + 1:,}, {error}")

    @property
    def has_match(self) -> bool:
        return self._latest is not None or self.series.fault is not None

    def numbers(self, name: str, warn: Warn) -> Floats:
        for topic, warning in self._warnings.items():
            warn(topic, warning)
        return self.series.whole(name)

    def _read_window(self) -> None:
        window, source, taken = self._window, self.pattern.source, set()
        for match in filter(_is_whole_name, window.matches(self._regex)):
            self.series.add(self.pattern.word(match, self._warnings.__setitem__), _unit(match))
            if self._latest and (other := _word_before(self._latest)) != _word_before(match):
                shown = f"{other or _word_before(match)} {match[0][:80]}"
                advice = "every match counts. To choose some, write more of their line, or start with ^"
                self._warnings[f"names {source}"] = f"'{source}' also matches {shown!r}; {advice}"
            self._latest = match
            taken.add((_span(match) or match.span())[0])
        if self._latest and _span(self._latest):
            reports = _reports(self._latest, window.text, 0)
            others = (each for each in reports if window.start < each.end() < window.end and each.end() not in taken)
            if missed := _missed_report(self._latest, {_shape(each): each for each in others}.values()):
                self.series.fail(f"the report {missed!r} has no number that '{source}' matches")


def _shape(report: re.Match[str]) -> str:
    """A report's line without its digits. Of a log's many lines with one shape, it is enough to try one."""
    before = report.string[max(0, report.start() - 80) : report.start()].rpartition("\n")[2]
    after = report.string[report.start() : report.end() + 80].partition("\n")[0]
    return re.sub(r"\d+", "0", f"{before}\n{after}")


def _last_match(regex: re.Pattern[str], text: str) -> _Found | None:
    """`loss` is not looked for in `val_loss` or `loss2`, unless it stands nowhere else."""
    whole: deque[re.Match[str]] = deque(maxlen=_LOOKED_AT)
    partial = None
    for match in regex.finditer(text):
        if _is_whole_name(match):
            whole.append(match)
        else:
            partial = match
    if not whole:
        return partial and _Found(partial, False, "")
    others = (each for each in reversed(whole) if _word_before(each) != _word_before(whole[-1]))
    return _Found(whole[-1], True, next((f"{_word_before(each)} {each[0][:80]}".strip() for each in others), ""))


def _is_whole_name(match: re.Match[str]) -> bool:
    text, (start, end) = match.string, match.span()
    if match[0][:1].isalpha() and _INSIDE_NAME.match(text, start):
        return False
    return bool(match.re.groups) or not (match[0][-1:].isalpha() and _INSIDE_NAME.match(text, end))


def _word_before(match: re.Match[str]) -> str:
    found = re.search(r"(?<![\w.])([^\W\d]+) \Z", match.string[max(0, match.start() - 40) : match.start()])
    return found[1] if found and match[0][:1].isalpha() else ""


def _span(match: re.Match[str]) -> tuple[int, int] | None:
    """Where the number is, if the match has it."""
    if not match.re.groups:
        if as_number(match[0].strip()) is None:
            return None
        group = 0
    else:
        group = match.re.groupindex.get("value") or next((n for n, g in enumerate(match.groups(), 1) if g), 1)
    word = match[group] or ""
    start = max(match.start(group), match.start()) + len(word) - len(word.lstrip())
    return start, start + len(word.strip())


def _span_after(match: re.Match[str]) -> tuple[int, int]:
    gap = _GAP.match(match.string, match.end())
    start = gap.end() if gap else match.end()
    word = word_at(match.string, start)
    if as_number(word) is None and re.search(r"[\s=:][+-]?[\d.]+$", match[0][-40:]):
        raise UnreadableError(f"{not_a_number(word)}; put brackets round the part of '{match.re.pattern}' to read")
    return start, start + len(word)


def _unit(match: re.Match[str]) -> str:
    """What follows the number, or else ends its label."""
    start, end = _span(match) or _span_after(match)
    label = match.string[max(match.start(), start - 80) : start].rstrip(" \t=:")
    return units.after_number(match.string, end) or units.in_name(label)


def _label(match: re.Match[str]) -> tuple[str, tuple[int, int]]:
    """The word and the sign before a match's number, and where that number is."""
    span = _span(match)
    assert span is not None
    before = match.string[max(0, span[0] - 80) : span[0]].rpartition("\n")[2]
    return next(_LABEL.finditer(before))[0], span


def _reports(match: re.Match[str], text: str, start: int) -> Iterator[re.Match[str]]:
    """The places from `start` on that have the match's label."""
    return _like(_label(match)[0]).finditer(text, start)


def _missed_report(match: re.Match[str], reports: Iterable[re.Match[str]]) -> str | None:
    """The line of a report that the pattern would match too, if only it had the match's number in place of its own.

    Without this, a solver that diverges to `residual = ********` would get the last residual that it could print.
    """
    label, span = _label(match)
    earlier = match.string[span[0] - len(label) : span[1]]
    earlier_rest = match.string[span[1] : span[1] + CONTEXT].partition("\n")[0]
    announced = label.rstrip().endswith(("=", ":"))
    for report in reports:
        text = report.string
        word = word_at(text, report.end())
        if not announced and not stands_for_number(word):
            continue
        line = text[report.end() + len(word) : report.end() + CONTEXT].partition("\n")[0]
        lead = text[max(0, report.start() - CONTEXT) : report.start()]
        mended = lead + earlier + (line if re.match(r"[+-]?\.?\d", word) else earlier_rest) + "\n"
        spans = (_span(each) for each in match.re.finditer(mended) if _is_whole_name(each))
        if (len(lead + label), len(lead + earlier)) in spans:
            return (lead.rpartition("\n")[2][-40:] + report[0] + word[:80] + line[:40]).strip()
    return None


def _like(label: str) -> re.Pattern[str]:
    """The same label with any numbers in it, such as a step's, and any spaces."""
    parts = re.findall(r"\d[\d.]*(?:[eEdD][+-]?\d+)?|\S", label)
    any_number = r"(?<![\d.])\d[\d.]{0,30}(?:[eEdD][+-]?\d+)?(?![\d.])"
    words = "".join(
        any_number if part[0].isdigit() else r"[ \t]{0,80}" * (part in "=:") + re.escape(part) for part in parts
    )
    return re.compile((words or "^") + r"[ \t]*", re.MULTILINE)
