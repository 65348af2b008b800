"""How a program is started: its words and its deck, with parameters in their placeholders, and its folder."""

import hashlib
import os
import re
import shutil
from collections import deque
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from difflib import get_close_matches
from itertools import islice
from pathlib import Path

from askt import limits
from askt.errors import InvalidArgumentError, LimitError, unknown_name
from askt.evaluation.program import formats
from askt.sheets.csv_text import read_bytes, unicode_form
from askt.space import Parameter, Space, Variable

SUPPLIED = ("id", "folder", "input", "result")
"""Placeholders beside the variables. A variable of the same name wins."""
TEMPLATE_BYTES = 200_000_000
WORDS_IN_BRACES = 1_000_000

_FORMAT = r"[<>^]?[+#0]{0,3}\d{0,3}(?:\.\d{1,3})?[deEfFgGs]"
_UNFILLED = re.compile(
    rf"\{{(?<!\{{\{{)(?P<name>\w{{1,{limits.NAME_LENGTH}}}+)"
    rf"(?P<format>:(?!{_FORMAT} *\}})[<>^+%#FEGI]?[\d.,_]{{1,8}}[a-zA-Z%]?)?\}}"
)
"""A placeholder after a shell's `$`, or with a format that is none of askt's, as in `{width:8}` or `{width:F8.3}`."""
_TEMPLATE_SUFFIXES = (".template", ".tmpl", ".tpl")
_PIECE = 1 << 20


class Text:
    """Text with `{name}` or `{name:.3f}` in it. `{{name}}` gives `{name}`; `${name}` and all other braces stay."""

    def __init__(self, source: str, where: str, names: Collection[str]) -> None:
        self.source, self.where, self._names = source, where, dict.fromkeys(names)
        word = rf"[^\W\d]\w{{0,{limits.NAME_LENGTH}}}"
        name = "|".join([*(re.escape(each) for each in names if not re.fullmatch(word, each)), word])
        pattern = re.compile(
            rf"\{{(?:(?P<escaped>\{{ *+(?:{name})(?::{_FORMAT})? *+\}})"
            rf"|(?<!\$\{{) *+(?P<name>{name})(?::(?P<format>{_FORMAT}))? *+)\}}"
        )
        self._matches = list(islice(pattern.finditer(source), WORDS_IN_BRACES + 1))
        if len(self._matches) > WORDS_IN_BRACES:
            raise LimitError(f"{where} has more words in braces than the limit of {WORDS_IN_BRACES:,}")
        self.used = {match["name"] for match in self._matches} & self._names.keys()

    def fill(self, values: Mapping[str, Parameter]) -> str:
        return "".join(self.pieces(values))

    def pieces(self, values: Mapping[str, Parameter]) -> Iterator[str]:
        """A float with no format is written with as many digits as it takes to read it back exactly."""
        start = 0
        for match in self._matches:
            yield from self._between(start, match.start())
            yield self._filled(match, values)
            start = match.end()
        yield from self._between(start, len(self.source))

    def refuse_misspellings(self, unused: Collection[str]) -> None:
        """A word in braces that the text does not define is taken for a placeholder where it looks meant as one."""
        names = list(map(str.lower, self._names))
        for word, match in self.strangers().items():
            stands_alone = self.source.endswith(match[0]) and self.source.rpartition("=")[2] == match[0]
            if unused or stands_alone or get_close_matches(word.lower(), names):
                raise InvalidArgumentError(
                    f"{self._place(match)}: {unknown_name('placeholder', word, self._names)} "
                    f"(for the braces themselves, write {{{match[0]}}})"
                )

    def doubts(self, variables: Mapping[str, Variable], unused: Collection[str]) -> Iterator[str]:
        """Where the program may get another value than is meant. A format that cannot write some value is refused."""
        formatted = {(match["name"], match["format"]): match for match in reversed(self._matches) if match["format"]}
        for (name, form), match in reversed(formatted.items()):
            if name in variables:
                for value in formats.tried_values(variables[name]):
                    self._filled(match, {name: value})
                if trouble := formats.trouble_with(form, variables[name]):
                    yield f"{self._place(match)}: {match[0]} {trouble}"
        seen = set()
        for match in _UNFILLED.finditer(self.source):
            name, is_shells = match["name"], self.source.endswith("$", 0, match.start())
            if name in (unused if is_shells else variables) and (is_shells or match["format"]) and name not in seen:
                seen.add(name)
                advice = "leave out the $" if is_shells else f"a format ends in a letter, as in {{{name}:10.3f}}"
                yield f"{self._place(match)}: {'$' * is_shells}{match[0]} is not filled in; if it should be, {advice}"

    def strangers(self) -> dict[str, re.Match[str]]:
        """The words in braces that are neither known names nor the text's own, each where it first stands."""
        found: dict[str, re.Match[str]] = {}
        for match in self._matches:
            if match["name"] and match["name"] not in self._names:
                found.setdefault(match["name"], match)
        own_words = self._assigned({word.lower() for word in found}) - {name.lower() for name in self._names}
        return {word: match for word, match in found.items() if word.lower() not in own_words}

    def _assigned(self, words: set[str]) -> set[str]:
        """Those that the text gives a value, as in `.param load = 50`."""
        pattern = re.compile(r"\b(\w++)[ \t]*+=(?![ \t]*+\{ *\1(?::[^{}]{1,12})? *\})", re.IGNORECASE)
        return words.intersection(match[1].lower() for match in pattern.finditer(self.source)) if words else set()

    def _between(self, start: int, end: int) -> Iterator[str]:
        return (self.source[at : min(at + _PIECE, end)] for at in range(start, end, _PIECE))

    def _filled(self, match: re.Match[str], values: Mapping[str, Parameter]) -> str:
        if match["name"] not in values:
            return match["escaped"] or match[0]
        value = values[match["name"]]
        try:
            return format(value, match["format"] or "")
        except (TypeError, ValueError):
            raise InvalidArgumentError(f"{self._place(match)}: {match[0]} cannot format {value!r}") from None

    def _place(self, match: re.Match[str]) -> str:
        line = self.source.count("\n", 0, match.start()) + 1
        return f"{self.where}, line {line}" if "\n" in self.source else self.where


class Deck(Text):
    """A template file. All but its placeholders is copied byte for byte, whatever its encoding and line ends."""

    def __init__(self, path: Path, names: Collection[str]) -> None:
        self.name = path.stem if path.suffix.lower() in _TEMPLATE_SUFFIXES else path.name
        try:
            data = read_bytes(path, TEMPLATE_BYTES)
        except LimitError as error:
            raise LimitError(f"{error}; keep the mesh in a file of its own, which the template includes") from None
        except InvalidArgumentError as error:
            raise InvalidArgumentError(str(error).replace("cannot read", "cannot read the template", 1)) from None
        self.digest = hashlib.sha256(data).hexdigest()
        self._encoding = unicode_form(data)
        try:  # undecodable bytes pass through UTF-8 as they are, which covers every code page that extends ASCII
            source = data.decode(self._encoding, errors="surrogateescape")
        except UnicodeDecodeError:
            raise InvalidArgumentError(f"the template {path} is not text, or is cut short") from None
        super().__init__(source, str(path), names)

    def write(self, folder: Path, values: Mapping[str, Parameter]) -> None:
        with (folder / self.name).open("w", encoding=self._encoding, errors="surrogateescape", newline="") as file:
            file.writelines(self.pieces(values))


def check_spelling(texts: Sequence[Text], variables: Iterable[str]) -> None:
    unused = _unused(texts, variables)
    for text in texts:
        text.refuse_misspellings(unused)


def _unused(texts: Iterable[Text], variables: Iterable[str]) -> set[str]:
    return set(variables).difference(*(text.used for text in texts))


_HASHED_BYTES = 100_000_000


class Command:
    """All that can be checked before the first run is checked here.

    Each candidate has a folder for its deck and result file. The program runs in it if folders are kept, or if it
    could not find those files otherwise.

    Args:
        home: The folder that the words are meant in, where the program runs otherwise.
    """

    def __init__(
        self,
        words: Sequence[str],
        space: Space,
        *,
        template: Path | None = None,
        result: Path | None = None,
        keeps_folders: bool = False,
        home: Path = Path(),
    ) -> None:
        self.space, self.result = space, result
        self._given, self._home = words, home.absolute()
        names = [*space.variables, *SUPPLIED]
        self._deck = Deck(template, names) if template else None
        self._words = [Text(word, f"the argument {word!r:.60}", names) for word in words]
        texts = [*self._words, *filter(None, [self._deck])]
        check_spelling(texts, space.variables)
        supplied = {name for text in texts for name in text.used} - {*space.variables}
        self._check_files(supplied)
        unnamed = (template and "input" not in supplied) or (result and "result" not in supplied)
        self._moves = bool(keeps_folders or (unnamed and "folder" not in supplied))
        self._own_files = {Path(each) for each in (self._deck.name if self._deck else None, result) if each}
        if self._moves:
            self._words[1:] = map(self._anchored, self._words[1:])
        if not self._words[0].used:
            self._words[0] = Text(_executable(words[0], self._home), "the program", [])
        for text in texts:
            deque(text.pieces(self._values(1, space.params(space.low), Path())), maxlen=0)
        unused = _unused(texts, space.variables)
        self.doubts = [doubt for text in texts for doubt in text.doubts(space.variables, unused)]
        """Warnings about its placeholders."""

    def prepare(self, candidate: int, params: Mapping[str, Parameter], folder: Path) -> tuple[list[str], Path]:
        """Write the candidate's deck. Returns the words to run, and where."""
        values = self._values(candidate, params, folder)
        if self._deck:
            self._deck.write(folder, values)
        if self.result:
            (folder / self.result).unlink(missing_ok=True)  # an earlier try's
        return [word.fill(values) for word in self._words], folder if self._moves else self._home

    def identity(self) -> dict[str, str]:
        """What its results depend on, by part. The program is its own file and the first that it is given, a script."""
        files = [path for word in self._words[1:] if (path := self._file_named_by(word))]
        program = hashlib.sha256()
        for path in (Path(self._words[0].source), *files[:1]):
            with suppress(OSError), path.open("rb") as file:
                for _ in range(_HASHED_BYTES >> 20):
                    program.update(file.read(1 << 20))
        template = self._deck.digest if self._deck else ""
        return {"command": repr(list(self._given)), "program": program.hexdigest(), "template": template}

    def _values(self, candidate: int, params: Mapping[str, Parameter], folder: Path) -> dict[str, Parameter]:
        paths = {"folder": "", "input": self._deck.name if self._deck else None, "result": self.result}
        return {
            "id": candidate,
            **{name: str(folder / path) for name, path in paths.items() if path is not None},
            **params,
        }

    def _check_files(self, supplied: set[str]) -> None:
        if "input" in supplied and not self._deck:
            raise InvalidArgumentError("{input} stands for the filled template, but there is no --template")
        if "result" in supplied and not self.result:
            raise InvalidArgumentError("{result} stands for the result file, but there is no --result")
        if self._deck and not self._deck.used:
            example = next(iter(self.space.variables))
            raise InvalidArgumentError(f"the template {self._deck.where} has no placeholder, such as {{{example}}}")
        if self.result and (self.result.is_absolute() or ".." in self.result.parts):
            raise InvalidArgumentError(f"--result names a file in each candidate's own folder, not {self.result}")
        if self._deck and self.result == Path(self._deck.name):
            raise InvalidArgumentError(f"the deck and the result file cannot both be {self.result}")

    def _anchored(self, word: Text) -> Text:
        """An argument that names a file at home, such as a script, must still name it from the candidate's folder."""
        path = self._file_named_by(word)
        return word if path is None else Text(str(path), word.where, [])

    def _file_named_by(self, word: Text) -> Path | None:
        path = self._home / word.source
        if word.used or Path(word.source) in self._own_files:
            return None
        return path if os.path.isfile(path) else None  # noqa: PTH113 (Path.is_file raises on a name that is too long)


def _executable(name: str, home: Path) -> str:
    has_folder = "/" in name or os.sep in name
    if found := shutil.which(str(home / name) if has_folder else name):
        return str(Path(found).absolute())
    if os.path.isfile(home / name):  # noqa: PTH113
        advice = "make it executable, or name its interpreter first" if has_folder else f"write ./{name}"
    else:
        advice = "no shell splits the command, so do not quote it whole" if " " in name else "there is no such program"
    raise InvalidArgumentError(f"cannot run {name!r}: {advice}")
