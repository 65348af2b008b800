"""How a program is started: its commands and its decks, with parameters in their placeholders, and its folder."""

import hashlib
import os
import re
import shutil
import stat
from collections import deque
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from difflib import get_close_matches
from itertools import groupby, islice
from pathlib import Path

from askt import limits
from askt.errors import InvalidArgumentError, LimitError, unknown_name
from askt.evaluation.program import formats
from askt.evaluation.program.case import Case, cleared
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
TEMPLATE_SUFFIXES = (".template", ".tmpl", ".tpl")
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

    def changed_lines(self, values: Mapping[str, Parameter]) -> Iterator[tuple[int, str]]:
        """The number and the filled text of each line that has a placeholder."""
        number, start = 1, 0
        filled = (match for match in self._matches if match["name"] in values)
        for begins, matches in groupby(filled, key=lambda match: self.source.rfind("\n", 0, match.start()) + 1):
            number, start, line = number + self.source.count("\n", start, begins), begins, ""
            for match in matches:
                line, begins = line + self.source[begins : match.start()] + self._filled(match, values), match.end()
            ends = self.source.find("\n", begins)
            yield number, line + self.source[begins : ends if ends >= 0 else None].rstrip("\r")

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

    def __init__(self, path: Path, names: Collection[str], within: Path = Path()) -> None:
        self.place = within / (path.stem if path.suffix.lower() in TEMPLATE_SUFFIXES else path.name)
        """Of the filled deck, in a candidate's folder."""
        try:
            data = read_bytes(path, TEMPLATE_BYTES)
        except LimitError as error:
            raise LimitError(f"{error}; keep the mesh in a file of its own, which the template includes") from None
        except InvalidArgumentError as error:
            raise InvalidArgumentError(str(error).replace("cannot read", "cannot read the template", 1)) from None
        self._is_executable = bool(path.stat().st_mode & stat.S_IXUSR)
        self.digest = hashlib.sha256(data).hexdigest()
        self._encoding = unicode_form(data)
        try:  # undecodable bytes pass through UTF-8 as they are, which covers every code page that extends ASCII
            source = data.decode(self._encoding, errors="surrogateescape")
        except UnicodeDecodeError:
            raise InvalidArgumentError(f"the template {path} is not text, or is cut short") from None
        super().__init__(source, str(path), names)

    def write(self, folder: Path, values: Mapping[str, Parameter]) -> None:
        (path := cleared(folder, self.place)).parent.mkdir(parents=True, exist_ok=True)
        with path.open("w", encoding=self._encoding, errors="surrogateescape", newline="") as file:
            file.writelines(self.pieces(values))
        if self._is_executable:
            path.chmod(path.stat().st_mode | stat.S_IXUSR)


def check_spelling(texts: Sequence[Text], variables: Iterable[str]) -> None:
    unused = _unused(texts, variables)
    for text in texts:
        text.refuse_misspellings(unused)


def _unused(texts: Iterable[Text], variables: Iterable[str]) -> set[str]:
    return set(variables).difference(*(text.used for text in texts))


_HASHED_BYTES = 100_000_000


class Commands:
    """All that can be checked before the first run is checked here.

    Each candidate has a folder for its decks and result files. The commands run in it if there is a case, if folders
    are kept, or if they could not find those files otherwise.

    Args:
        results: The files that they write, and that are read.
        home: The folder that the words are meant in, where they run otherwise.
    """

    def __init__(
        self,
        commands: Sequence[Sequence[str]],
        space: Space,
        *,
        case: Case | None = None,
        templates: Sequence[Path] = (),
        results: Sequence[Path] = (),
        keeps_folders: bool = False,
        home: Path = Path(),
    ) -> None:
        self.space, self.case, self._results = space, case, results
        self.given, self._home = commands, home.absolute()
        names = [*space.variables, *SUPPLIED]
        self.decks = [Deck(path, names, case.place_of(path).parent if case else Path()) for path in templates]
        self._words = [[Text(word, f"the argument {word!r:.60}", names) for word in words] for words in commands]
        texts = [*(word for words in self._words for word in words), *self.decks]
        check_spelling(texts, space.variables)
        supplied = {name for text in texts for name in text.used} - {*space.variables}
        self._check_files(supplied)
        unnamed = (templates and "input" not in supplied) or (results and "result" not in supplied)
        self._moves = bool(case or keeps_folders or len({*results}) > 1 or (unnamed and "folder" not in supplied))
        self._own_files = {*(deck.place for deck in self.decks), *results}
        if case:
            case.leave_out([*self._own_files, *map(case.place_of, templates)])
        for number, words in enumerate(self._words):
            if self._moves:
                words[1:] = map(self._anchored, words[1:])
            if not words[0].used and not self._is_in_folder(words[0].source, made_earlier=number > 0):
                words[0] = Text(_executable(words[0].source, self._home), "the program", [])
        for text in texts:
            deque(text.pieces(self.values(1, space.params(space.low), Path())), maxlen=0)
        self.unused = _unused(texts, space.variables)
        """The variables that have no placeholder."""
        self.doubts = [doubt for text in texts for doubt in text.doubts(space.variables, self.unused)]
        """Warnings about its placeholders."""

    def prepare(self, values: Mapping[str, Parameter], folder: Path, store: Path) -> Path:
        """Fill the candidate's folder. Returns where the commands run. `store` is for the case's linked files."""
        if self.case:
            self.case.lay_out(folder, store)
        for deck in self.decks:
            deck.write(folder, values)
        for result in self._results:
            cleared(folder, result)  # an earlier try's
        return folder if self._moves else self._home

    def filled(self, values: Mapping[str, Parameter], folder: Path) -> Iterator[list[str]]:
        """Each command's words, when its turn has come: a program in the folder may be made by an earlier command."""
        for given, words in zip(self.given, self._words, strict=True):
            program, *arguments = (word.fill(values) for word in words)
            if self.case and _is_relative_path(given[0]) and (folder / given[0]).is_file():
                program = str(folder / given[0])
            yield [program, *arguments]

    def identity(self) -> dict[str, str]:
        """What the results depend on, by part. A program is its own file and the first that it is given, a script."""
        program = hashlib.sha256()
        for words in self._words:
            files = [self._home / word.source for word in words if self._names_file(word)]
            for path in files[: 1 + self._names_file(words[0])]:
                with suppress(OSError), path.open("rb") as file:
                    for _ in range(_HASHED_BYTES >> 20):
                        program.update(file.read(1 << 20))
        return {
            "command": " ".join(repr(list(words)) for words in self.given),
            "program": program.hexdigest(),
            "template": " ".join(deck.digest for deck in self.decks),
            **({"file of the case": self.case.digest()} if self.case and self.case.files else {}),
        }

    def values(self, candidate: int, params: Mapping[str, Parameter], folder: Path) -> dict[str, Parameter]:
        """Those of the placeholders."""
        paths = {"folder": [Path()], "input": [deck.place for deck in self.decks], "result": self._results}
        return {"id": candidate, **{name: str(folder / each[0]) for name, each in paths.items() if each}, **params}

    def _check_files(self, supplied: set[str]) -> None:
        if "input" in supplied and not self.decks:
            raise InvalidArgumentError("{input} stands for the filled template, but there is no --template")
        if "result" in supplied and not self._results:
            raise InvalidArgumentError("{result} stands for the result file, but there is no --result")
        for result in self._results:
            if result.is_absolute() or ".." in result.parts or not result.parts:
                raise InvalidArgumentError(
                    f"--result and a block name a file in each candidate's own folder, not {result}"
                )
        filled: dict[Path, Deck] = {}
        for deck in self.decks:
            if not deck.used:
                example = next(iter(self.space.variables))
                raise InvalidArgumentError(f"the template {deck.where} has no placeholder, such as {{{example}}}")
            if deck.place in self._results:
                raise InvalidArgumentError(f"the deck and the result file cannot both be {deck.place}")
            if (other := filled.setdefault(deck.place, deck)) is not deck:
                raise InvalidArgumentError(f"the templates {other.where} and {deck.where} would both be {deck.place}")

    def _anchored(self, word: Text) -> Text:
        """An argument that names a file at home, such as a script, must still name it from the candidate's folder.

        A case takes a copy, since the argument may as well be a file to write, left from a run by hand.
        """
        if not self._names_file(word):
            return word
        if self.case and not (place := Path(word.source)).is_absolute() and ".." not in place.parts:
            self.case.add(self._home / place, place)
            return word
        return Text(str(self._home / word.source), word.where, [])

    def _names_file(self, word: Text) -> bool:
        """Whether it is a file at home that the candidate's folder does not have."""
        place = Path(word.source)
        if word.used or place in self._own_files or (self.case and self.case.has(place)):
            return False
        return os.path.isfile(self._home / place)  # noqa: PTH113 (Path.is_file raises on a name that is too long)

    def _is_in_folder(self, program: str, made_earlier: bool) -> bool:
        """A script at home is copied too, since many change to their own folder, which has the originals."""
        if not (self.case and _is_relative_path(program)):
            return False
        place, at_home = Path(program), self._home / program
        if self.case.has(place) or place in self._own_files:
            return True
        if not at_home.is_file():
            return made_earlier
        with Path(_executable(program, self._home)).open("rb") as file:
            if is_script := file.read(2) == b"#!":
                self.case.add(at_home, place)
        return is_script


def _is_relative_path(program: str) -> bool:
    return ("/" in program or os.sep in program) and not Path(program).is_absolute() and ".." not in Path(program).parts


def _executable(name: str, home: Path) -> str:
    has_folder = "/" in name or os.sep in name
    if found := shutil.which(str(home / name) if has_folder else name):
        return str(Path(found).absolute())
    if os.path.isfile(home / name):  # noqa: PTH113
        advice = "make it executable, or name its interpreter first" if has_folder else f"write ./{name}"
    else:
        advice = "no shell splits the command, so do not quote it whole" if " " in name else "there is no such program"
    raise InvalidArgumentError(f"cannot run {name!r}: {advice}")
