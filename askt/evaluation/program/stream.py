"""A program's output as plain text, in bounded memory however long it is."""

import codecs
import re
import stat
from collections.abc import Callable, Collection
from pathlib import Path

from askt.evaluation.program.numbers import UnreadableError
from askt.sheets.csv_text import from_code_page, unicode_form

KEPT_BYTES = 1 << 20

_HEAD_BYTES = 200
_FOR_THE_TERMINAL = re.compile(  # ECMA-48: control sequences, titles and links, other escapes, and lone controls
    r"\x1b\[[0-?]*[ -/]*[@-~]|\x1b\][^\x07\x1b\n]*(?:\x07|\x1b\\)|\x1b[ -/]*[0-~]|[\x00\x07\x0e\x0f\x1a\ufeff]+"
)
_STARTS_OVER = re.compile(r"\r*\n|\r+|[\x08\x0c]+")


class Stream:
    """Keeps between one and two times `kept` bytes of the end.

    Args:
        passing: Gets the text before any of it is dropped, in pieces that overlap.
        expected: Words that the text should have, by which a code page is told.
    """

    def __init__(
        self, kept: int = KEPT_BYTES, passing: Callable[[str], None] | None = None, expected: Collection[str] = ()
    ) -> None:
        self._kept, self._passing = kept, passing
        self._expected = expected
        self._form: str | None = None
        self._end = bytearray()
        self.shortened = False

    def feed(self, data: bytes) -> None:
        if self._form is None:
            self._end += data
            if len(self._end) >= _HEAD_BYTES:
                self._settle_form()
            return
        self._end += data if self._form == "utf-8" else self._decoder.decode(data).encode()
        if len(self._end) > 2 * self._kept:
            if self._passing is not None:
                self._passing(self._plain(self._end[: self._end.rfind(b"\n") + 1 or self._end.rfind(b"\r") + 1]))
            whole_lines = self._end.find(b"\n", -self._kept, -self._kept // 2) + 1
            self._end[: whole_lines or -self._kept] = b"" if whole_lines else b"..."
            self.shortened = True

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
