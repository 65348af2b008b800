"""`askt init`: write a study file to start from."""

import json
import os
import re
import shlex
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from askt.cli.output import counted, remark, remark_on, say
from askt.errors import InvalidArgumentError

_FILE = """\
# Set the bounds, the command and the objective below. Then try one evaluation, and start or resume the study:
#
#   askt run {file} --check
#   askt run {file}

budget = 200  # evaluations; raise it and run again to go on

# What the program prints, on lines such as `mass = 3.1`, as JSON, or as a table with a header.
# Without objectives, the number on its last line is minimized.
# objectives = {{ mass = "minimize" }}  # or "maximize"; several give the trade-offs between them
# constraints = ["stress <= 250"]     # on outputs, variables or both
# noisy = true                        # if the same parameters give different results

# Outputs to work out from the program's outputs and the variables.
# derived = {{ peak = "max(sag)", price = "4.2 * mass" }}

# The kinds of variable:
#   {{ low = 0.1, high = 10 }}              a real number; add log = true, or step = 0.1
#   {{ type = "int", low = 1, high = 8 }}   a whole number
#   {{ values = ["steel", "aluminium"] }}   one of a list
[variables]
{variables}

[run]
# One word each, with no shell. {{name}} is a variable's value, and {{input}} the filled template.
# For several in turn, write commands = [["./mesh"], ["./solve"]] instead.
command = {command}
{files}
workers = 1          # how many to run at once
# timeout = "10m"    # end an evaluation after this long, and count it as failed
# time_limit = "2h"  # start no evaluation after this long
# patience = 100     # stop after this many evaluations without improvement
# workdir = "runs"   # keep each evaluation's files and output in runs/ID
# result = "out.txt" # read the outputs from this file, which the program writes
# arrays = ["sag"]   # read every row, line or match of these outputs, not only the last

# For an output that stands within other text: what comes before its number.
# [run.patterns]
# mass = 'Total mass:'
"""
_BY_FORMAT = {"d": '{ type = "int", low = 1, high = 10 }', "s": '{ values = ["this", "that"] }'}
_FLOAT = "{ low = 0, high = 1 }"
_NO_TEMPLATE = '# template = "deck.inp"  # an input file with {name} for each value'
_WRITE_ONE = "write {width} or the like in place of each value to vary"
_SCRIPTS = {".py", ".sh", ".bash", ".pl", ".r", ".jl", ".js", ".awk", ".tcl", ".ps1", ".c", ".cpp", ".h", ".java"}
_SEARCHED_BYTES = 10_000_000


def init(
    words: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[STUDY.toml] [-- COMMAND...]",
            help="The file to write, by default named after the template or study.toml; then the command, if you like.",
            show_default=False,
        ),
    ] = None,
    template: Annotated[
        list[Path] | None,
        typer.Option(help="An input deck. Each {name} in it becomes a variable. Repeatable.", show_default=False),
    ] = None,
    copy: Annotated[
        list[Path] | None,
        typer.Option(help="A file or folder of the case, searched for templates. Repeatable.", show_default=False),
    ] = None,
) -> None:
    """Write a study file with comments, for `askt run`.

    askt init beam.toml --template beam.inp -- ./simulate {input}

    askt init arm.toml --copy case --template arm.inp
    """
    file, inputs, command = _sorted_words(words or [], template or [], copy or [])
    copied = list(dict.fromkeys([*(copy or []), *filter(Path.is_dir, inputs)]))
    templates = [each for each in inputs if not each.is_dir()]
    templates += _templates_in(copied, templates)
    formats = _placeholders(templates, command)
    if copied and not formats:
        raise InvalidArgumentError(f"no file of {copied[0]} has a placeholder; {_WRITE_ONE}")
    formats = formats or {"width": "", "ribs": "d"}
    if not command:
        command = ["./simulate", *(["{input}"] if templates else [f"{{{name}}}" for name in formats])]
    elif file.parent.resolve() != Path.cwd():
        command = [_from(file.parent, word) if os.path.isfile(word) else word for word in command]  # noqa: PTH113
    decks, case = ([_quoted(_from(file.parent, it).removeprefix("./")) for it in each] for each in (templates, copied))
    files = [_NO_TEMPLATE if not decks else f"template = {decks[0] if len(decks) == 1 else _listed(decks)}"]
    files += [f"copy = {_listed(case)}  # into each candidate's folder; link = [...] shares large files"] * bool(case)
    text = _FILE.format(
        file=shlex.quote(file.name),
        variables="\n".join(f"{_key(name)} = {_BY_FORMAT.get(form[-1:], _FLOAT)}" for name, form in formats.items()),
        command=_listed(map(_quoted, command)),
        files="\n".join(files),
    )
    try:
        with file.open("x", encoding="utf-8") as written:
            written.write(text)
    except FileExistsError:
        raise InvalidArgumentError(f"{file} exists; name another file, or remove it") from None
    say(f"Wrote {file} with {counted(len(formats), 'variable')}: {', '.join(formats):.300}.")
    if copied:
        say(f"Its templates are {', '.join(map(str, templates)) or 'none':.1000}.")
    remark(f"Set their bounds, the command and the objective there. Then: askt run {shlex.quote(str(file))} --check")


def _sorted_words(words: list[str], templates: list[Path], copied: list[Path]) -> tuple[Path, list[Path], list[str]]:
    """The file to write, the templates and the command. A lone word is a template or a case if there is such a one."""
    first = Path(words[0]) if words else None
    if first is not None and first.suffix.lower() == ".toml":
        return first, templates, words[1:]
    if first is not None and len(words) == 1 and "--" not in sys.argv:
        if templates or copied or not first.exists():
            return first.with_name(f"{first.name}.toml"), templates, []
        templates, words = [first], []
    stem = next((each.name.partition(".")[0] for each in (*templates, *copied)), "")
    return Path(f"{stem or 'study'}.toml"), templates, words


def _templates_in(copied: list[Path], named: list[Path]) -> list[Path]:
    """The further text files with a placeholder. A script's braces are taken for its own."""
    from askt.evaluation.program.case import Case
    from askt.evaluation.program.command import SUPPLIED, TEMPLATE_SUFFIXES, Deck
    from askt.sheets.csv_text import unicode_form

    found, scripts, large, known = list[str](), list[str](), list[str](), {each.resolve() for each in named}
    for original in Case(copied).files.values():
        path, suffix = Path(os.path.relpath(original.path)), original.path.suffix.lower()
        with path.open("rb") as file:
            head = file.read(4096)
        if path.resolve() in known or suffix == ".toml" or (b"\0" in head and unicode_form(head) == "utf-8"):
            continue
        if original.stamp[0] > _SEARCHED_BYTES and suffix not in TEMPLATE_SUFFIXES:
            large.append(str(path))
            continue
        with suppress(InvalidArgumentError):  # it is not text
            if Deck(path, SUPPLIED).strangers():
                is_script = suffix in _SCRIPTS or (head.startswith(b"#!") and suffix not in TEMPLATE_SUFFIXES)
                (scripts if is_script else found).append(str(path))
    remark_on("These scripts have words in braces, but are filled only if you list them under template", scripts)
    remark_on("These are too large to search for placeholders, and may belong under link", large)
    return list(map(Path, found))


def _placeholders(templates: list[Path], command: list[str]) -> dict[str, str]:
    """Each one's name and format, in order."""
    from askt.evaluation.program.command import SUPPLIED, Deck, Text

    decks = [Deck(path, SUPPLIED) for path in templates]
    for deck in (deck for deck in decks if not deck.strangers()):
        raise InvalidArgumentError(f"the template {deck.where} has no placeholder; {_WRITE_ONE}")
    formats: dict[str, str] = {}
    for text in (*decks, *(Text(word, word, SUPPLIED) for word in command)):
        formats |= {name: match["format"] or formats.get(name, "") for name, match in text.strangers().items()}
    return formats


def _listed(texts: Iterable[str]) -> str:
    return f"[{', '.join(texts)}]"


def _from(folder: Path, path: str | Path) -> str:
    """A path as the study file must give it."""
    return os.fspath(path) if Path(path).is_absolute() else f"./{Path(os.path.relpath(path, folder)).as_posix()}"


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _quoted(name)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
