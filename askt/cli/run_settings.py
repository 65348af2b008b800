"""The options of `askt run`: from the study file's table `[run]`, and from the command line, which wins."""

import math
import os
import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from askt import checks, limits
from askt.cli.output import remark
from askt.errors import InvalidArgumentError, unknown_name, within
from askt.evaluation.stopping import DEFAULT_GIVE_UP_AFTER
from askt.study.description import checked_table, plain_number

if TYPE_CHECKING:
    from askt.evaluation.program.blocks import Block

_OF_ITS_OUTPUT = ("pattern", "patterns", "arrays", "constraints", "constraint_pattern", "blocks")
_ITS_FILES = ("template", "copy", "link")
_OF_A_PROGRAM = ("command", "commands", *_ITS_FILES, "workdir", "keep_folders", "result", *_OF_ITS_OUTPUT)
_SHELL_WORDS = {"|", "||", "&&", ";", "<", ">", ">>", "2>", "2>&1"}


@dataclass(frozen=True)
class RunSettings:
    """`askt run --help` explains them."""

    command: Sequence[str] = ()
    commands: Sequence[Sequence[str]] = ()
    problem: str | None = None
    workers: int = 1
    timeout: float = math.inf
    time_limit: float = math.inf
    patience: int | None = None
    give_up_after: int = DEFAULT_GIVE_UP_AFTER
    template: Sequence[Path] = ()
    copy: Sequence[Path] = ()
    link: Sequence[Path] = ()
    workdir: Path | None = None
    keep_folders: str | None = None
    result: Sequence[Path] = ()
    blocks: Sequence["Block"] = ()
    pattern: str | None = None
    patterns: Mapping[str, str] = field(default_factory=dict)
    arrays: Sequence[str] = ()
    constraints: int = 0
    constraint_pattern: Sequence[str] = ()
    db: str | None = None
    server: str | None = None
    home: Path = Path()
    """The folder that the command is meant in: the study file's, if it stands there."""

    @property
    def is_case(self) -> bool:
        """Whether it has more than one command with one deck, and so is all run within each candidate's folder."""
        return bool(self.commands or self.copy or self.link or len(self.template) > 1)

    @classmethod
    def of(cls, options: Mapping[str, Any], table: Mapping[str, Any], file: Path) -> "RunSettings":
        """In `options`, None stands for one that was not given."""
        flags = {key: f"--{key.replace('_', '-')}" for key in options}
        flags |= {"patterns": "--output-pattern", "arrays": "--array"}
        given = {key: _CHECKS[key](flags[key], value) for key, value in options.items() if value is not None}
        with within(f"{file}: [run]"):
            written = _from_table(table, file.parent)
        overruled = {
            *((*_OF_A_PROGRAM, "home") if "problem" in given else ()),
            *(("problem", "home", "commands") if "command" in given else ()),
            *(("db", "server") if given.keys() & {"db", "server"} else ()),
        }
        written = {key: value for key, value in written.items() if key not in overruled}
        patterns = written.get("patterns", {}) | given.get("patterns", {})
        arrays = given.get("arrays", [])
        arrays = [*(name for name in written.get("arrays", []) if name not in arrays), *arrays]
        settled: dict[str, Any] = written | given | {"patterns": patterns, "arrays": arrays}
        settings = cls(**settled)
        if bool(settings.command or settings.commands) == (settings.problem is not None):
            raise InvalidArgumentError(
                "give a study and a command, as in `askt run beam.toml -- ./simulate {width}`, or --problem and no "
                'command. The command can also stand in the study file, as command = ["./simulate"] under [run]'
            )
        if settings.problem and any(getattr(settings, key) for key in _OF_A_PROGRAM):
            raise InvalidArgumentError(
                "--problem starts no program, so it takes no option for a program's input or output"
            )
        if settings.keep_folders and not settings.workdir:
            raise InvalidArgumentError(
                'keep_folders is about the folders of a workdir; name one, as in workdir = "runs"'
            )
        return settings


def _from_table(table: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Paths are relative to the study file."""
    spelled: dict[str, str] = {}
    for key, value in table.items():
        plain = key.strip().lower().replace("-", "_")
        name = "patterns" if plain == "pattern" and isinstance(value, dict) else _SYNONYMS.get(plain, key)
        if spelled.setdefault(name, key) != key:
            raise InvalidArgumentError(f"{spelled[name]} and {key} are the same option; join them into one")
    written = checked_table({name: table[key] for name, key in spelled.items()}, _CHECKS, "option")
    if isinstance(written.get("constraints"), list):
        raise InvalidArgumentError("constraints as text must stand above the first [table]")
    written = {key: _CHECKS[key](key, value) for key, value in written.items()}
    if "command" in written and "commands" in written:
        raise InvalidArgumentError("give either command or commands")
    written |= {key: [folder / each.expanduser() for each in written[key]] for key in written.keys() & _ITS_FILES}
    if "workdir" in written:
        written["workdir"] = folder / written["workdir"].expanduser()
    if "db" in written and not any(sign in written["db"] for sign in ("://", "=")):
        written["db"] = os.fspath(folder / Path(written["db"]).expanduser())
    return written | ({"home": folder} if written.keys() & {"command", "commands"} else {})


def _text(what: str, given: object) -> str:
    if not isinstance(given, str) or "\0" in given:
        raise InvalidArgumentError(f"{what} must be text in quotes, not {given!r:.80}")
    return given


def _texts(what: str, given: object) -> list[str]:
    return [_text(what, each) for each in (given if isinstance(given, list) else [given])]


def _path(what: str, given: object) -> Path:
    return given if isinstance(given, Path) else Path(_text(what, given))


def _paths(what: str, given: object) -> list[Path]:
    listed = given if isinstance(given, list) else [given]
    if "" in listed:
        raise InvalidArgumentError(f"{what} has an empty name")
    return list(dict.fromkeys(_path(what, each) for each in listed))


def _kept(what: str, given: object) -> str:
    if given not in ("all", "best"):
        raise InvalidArgumentError(unknown_name(f"value of {what}", given, ("all", "best")))
    return str(given)


def _blocks(what: str, given: object) -> list["Block"]:
    from askt.evaluation.program.blocks import KEYS, Block

    blocks = []
    for number, table in enumerate(given if isinstance(given, list) else [given], start=1):
        with within(f"block {number}"):
            blocks.append(Block.checked(checked_table(table, KEYS, "key")))
    return blocks


def _commands(what: str, given: object) -> list[list[str]]:
    if not isinstance(given, list) or not given or not all(commands := [_command(what, each) for each in given]):
        raise InvalidArgumentError(f'{what} must be a list of commands, as in [["./mesh"], ["ccx", "arm"]]')
    return commands


def _whole(least: int, most: int, what: str, given: object) -> int:
    return checks.whole(what, plain_number(given), least, most)


def _command(what: str, given: object) -> list[str]:
    """A list of words, or one text that is split as a shell would."""
    if isinstance(given, list):
        if what == "command" and given and isinstance(given[0], list):
            raise InvalidArgumentError("each word of command must be text; for several in turn, write commands")
        return [str(each) if type(each) in (int, float) else _text(f"each word of {what}", each) for each in given]
    line = _text(what, given)
    try:
        words = shlex.split(line.replace("\\", "\\\\") if os.sep == "\\" else line)
    except ValueError as error:
        raise InvalidArgumentError(f"{what} cannot be split into words: {error}") from None
    for word in _SHELL_WORDS.intersection(words):
        raise InvalidArgumentError(f'no shell runs the command, so {word} has no effect; write ["sh", "-c", "..."]')
    return words


def _patterns(what: str, given: object) -> dict[str, str]:
    """A table, or texts of the form NAME=PATTERN."""
    if isinstance(given, dict):
        return {name: _text(f"the pattern of {name!r:.80}", each) for name, each in given.items()}
    patterns: dict[str, str] = {}
    for each in _texts(what, given):
        name, _, pattern = each.partition("=")
        if not name.strip() or not pattern.strip():
            raise InvalidArgumentError(f"{what} takes NAME=PATTERN, as in 'mass=Total mass:', not {each!r:.80}")
        if patterns.get(name.strip(), pattern) != pattern:
            remark(f"warning: {what} names {name.strip()!r:.80} more than once, and only its last pattern counts.")
        patterns[name.strip()] = pattern
    return patterns


_SYNONYMS = {
    "output_pattern": "patterns",
    "output_patterns": "patterns",
    "constraint_patterns": "constraint_pattern",
    "array": "arrays",
    "templates": "template",
    "results": "result",
    "block": "blocks",
}
_CHECKS: dict[str, Callable[[str, object], Any]] = {
    "command": _command,
    "commands": _commands,
    "blocks": _blocks,
    "workdir": _path,
    "keep_folders": _kept,
    "workers": partial(_whole, 1, limits.CANDIDATES_PER_CALL),
    "patience": partial(_whole, 1, limits.BUDGET),
    "give_up_after": partial(_whole, 0, limits.BUDGET),
    "constraints": partial(_whole, 0, limits.CONSTRAINTS),
    "patterns": _patterns,
    **dict.fromkeys(("arrays", "constraint_pattern"), _texts),
    **dict.fromkeys(("timeout", "time_limit"), checks.duration),
    **dict.fromkeys((*_ITS_FILES, "result"), _paths),
    **dict.fromkeys(("pattern", "problem", "db", "server"), _text),
}
