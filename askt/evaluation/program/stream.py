"""A program's output as plain text, in bounded memory however long it is."""

import codecs
import re
import stat
from collections.abc import Callable, Collection, Iterator
from pathlib import Path

from askt.evaluation.program.numbers import UnreadableError
from askt.sheets.csv_text import from_code_page, unicode_form

KEPT_BYTES = 1 << 20
JSON_BYTES = 10_000_000
"""Of a JSON object that reaches back beyond the kept end. This is room for a result's arrays at full precision."""
CONTEXT = 1000
"""How many characters around a match are looked at."""

_HEAD_BYTES = 200
_BRACES = re.compile(rb'(?P<indent>^[ \t]*+)\{(?=\s*+")|[{}]', re.MULTILINE)
_FOR_THE_TERMINAL = re.compile(  # ECMA-48: control sequences, titles and links, other escapes, and lone controls
    r"\x1b\[[0-?]*[ -/]*[@-~]|\x1b\][^\x07\x1b\n]*(?:\x07|\x1b\\)|\x1b[ -/]*[0-~]|[\x00\x07\x0e\x0f\x1a\ufeff]+"
)
_STARTS_OVER = re.compile(r"\r*\n|\r+|[\x08\x0c]+")


class Stream:
    """Keeps between one and two times `kept` bytes of the end.

    Args:
        passing: Gets the text before any of it is dropped, in pieces that overlap.
        once: Gets it in pieces that do not overlap. `rest` gives the last of them.
        expected: Words that the text should have, by which a code page is told.
    """

    def __init__(
        self,
        kept: int = KEPT_BYTES,
        passing: Callable[[str], None] | None = None,
        once: Callable[[str], None] | None = None,
        expected: Collection[str] = (),
    ) -> None:
        self._kept, self._passing, self._once = kept, passing, once
        self._expected = expected
        self._form: str | None = None
        self._end = bytearray()
        self._mark = b""
        """Starts `_end` if its first line is cut."""
        self._handed = 0
        """How much of `_end` has gone to `once`."""
        self._object, self._depth = bytearray(), 0
        """The dropped beginning of a JSON object that goes on in `_end`, and how many of its braces are open."""
        self.shortened = False

    def feed(self, data: bytes) -> None:
        if self._form is None:
            self._end += data
            if len(self._end) >= _HEAD_BYTES:
                self._settle_form()
            return
        self._end += data if self._form == "utf-8" else self._decoder.decode(data).encode()
        if len(self._end) > 2 * self._kept:
            self._shorten()

    def feed_file(self, path: Path) -> None:
        try:
            if not stat.S_ISREG(path.stat().st_mode):  # a pipe or a device may never end
                raise UnreadableError(f"the result file {path.name} is not an ordinary file")
            with path.open("rb") as file:
                while data := file.read(self._kept):
                    self.feed(data)
        except OSError as error:
            raise UnreadableError(f"cannot read the result file {path.name}: {error.strerror}") from None

    def text(self) -> str:
        """The end of the output, once it is complete."""
        if self._form is None:
            self._settle_form()
        return self._plain(self._end)

    def rest(self) -> str:
        """What `once` has not got of `text`."""
        return self._plain(self._end[self._handed :])

    def text_for_json(self) -> str:
        """`text`, with the beginning of a JSON object that it starts within."""
        return self._plain(self._object + self._end[len(self._mark) :]) if self._object else self.text()

    def _shorten(self) -> None:
        end = self._end
        whole_lines = end.find(b"\n", -self._kept, -self._kept // 2) + 1
        cut = whole_lines or len(end) - self._kept
        if self._passing is not None:
            self._passing(self._plain(end[: end.rfind(b"\n") + 1 or end.rfind(b"\r") + 1]))
            self._keep_open_object(cut)
        if self._once is not None:
            start = max(cut - 1, self._handed)
            stop = end.rfind(b"\n", start) + 1 or end.rfind(b" ", start) + 1 or len(end)
            self._once(self._plain(end[self._handed : stop]))
            self._handed = stop
        self._mark = b"" if whole_lines else b"..."
        end[:cut] = self._mark
        self._handed = max(0, self._handed - cut) + len(self._mark)
        self.shortened = True

    def _keep_open_object(self, cut: int) -> None:
        start = len(self._mark)
        for brace in _BRACES.finditer(self._end) if self._depth or b"{" in self._end else ():
            if brace.start() >= cut:
                break
            if brace["indent"] == b"" or (brace["indent"] and not self._depth):
                self._object, self._depth, start = bytearray(), 1, brace.start()
            elif self._depth:
                self._depth += -1 if brace[0] == b"}" else 1
        if self._depth and len(self._object) + cut - start <= JSON_BYTES:
            self._object += self._end[start:cut]
        else:
            self._object, self._depth = bytearray(), 0

    def _settle_form(self) -> None:
        head, self._end = bytes(self._end), bytearray()
        self._form = unicode_form(head)
        self._decoder = codecs.getincrementaldecoder(self._form)(errors="replace")
        self.feed(head)

    def _plain(self, data: bytearray) -> str:
        text = _FOR_THE_TERMINAL.sub("", from_code_page(bytes(data), self._expected))
        if any(each in text for each in "\r\x08\x0c"):
            text = _STARTS_OVER.sub("\n", text)
        return text.replace("\N{MINUS SIGN}", "-").replace("\N{NO-BREAK SPACE}", " ")


class Window:
    """Slides over a text that comes in pieces, so that each match is found once, with the text around it."""

    def __init__(self) -> None:
        self.text = ""
        self.start = self.end = 0
        """The matches that start between these are due."""

    def advance(self, piece: str, last: bool) -> None:
        dropped = max(0, self.end - CONTEXT)
        self.text, self.start = self.text[dropped:] + piece, self.end - dropped
        self.end = len(self.text) if last else max(self.start, len(self.text) - 2 * CONTEXT)

    def matches(self, regex: re.Pattern[str]) -> Iterator[re.Match[str]]:
        for match in regex.finditer(self.text, self.start):
            if match.start() >= self.end:
                break
            self.end = max(self.end, match.end())
            yield match
