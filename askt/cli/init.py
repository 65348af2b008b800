"""`askt init`: write a study file to start from."""

import json
import os
import re
import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from askt.cli.output import counted, remark, say
from askt.errors import InvalidArgumentError

_FILE = """\
# Set the bounds, the command and the objective below. Then start the study, or resume it, with:
#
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
command = {command}
{template}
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
        Path | None, typer.Option(help="An input deck. Each {name} in it becomes a variable.", show_default=False)
    ] = None,
) -> None:
    """Write a study file with comments, for `askt run`.

    askt init beam.toml --template beam.inp -- ./simulate {input}
    """
    file, template, command = _sorted_words(words or [], template)
    formats = _placeholders(template, command) or {"width": "", "ribs": "d"}
    if not command:
        command = ["./simulate", *(["{input}"] if template else [f"{{{name}}}" for name in formats])]
    elif file.parent.resolve() != Path.cwd():
        command = [_from(file.parent, word) if os.path.isfile(word) else word for word in command]  # noqa: PTH113
    deck = _quoted(_from(file.parent, template).removeprefix("./")) if template else None
    text = _FILE.format(
        file=shlex.quote(file.name),
        variables="\n".join(f"{_key(name)} = {_BY_FORMAT.get(form[-1:], _FLOAT)}" for name, form in formats.items()),
        command=f"[{', '.join(map(_quoted, command))}]",
        template=f"template = {deck}"
        if deck
        else '# template = "deck.inp"  # an input file with {name} for each value',
    )
    try:
        with file.open("x", encoding="utf-8") as written:
            written.write(text)
    except FileExistsError:
        raise InvalidArgumentError(f"{file} exists; name another file, or remove it") from None
    say(f"Wrote {file} with {counted(len(formats), 'variable')}: {', '.join(formats):.300}.")
    remark(f"Set their bounds, the command and the objective there. Then: askt run {shlex.quote(str(file))}")


def _sorted_words(words: list[str], template: Path | None) -> tuple[Path, Path | None, list[str]]:
    """The file to write, the template and the command. A lone word is a template if there is such a file."""
    first = Path(words[0]) if words else None
    if first is not None and first.suffix.lower() == ".toml":
        return first, template, words[1:]
    if first is not None and len(words) == 1 and "--" not in sys.argv:
        if template is not None or not first.is_file():
            return first.with_name(f"{first.name}.toml"), template, []
        template, words = first, []
    stem = template.name.partition(".")[0] if template else ""
    return Path(f"{stem or 'study'}.toml"), template, words


def _placeholders(template: Path | None, command: list[str]) -> dict[str, str]:
    """Each one's name and format, in order."""
    from askt.evaluation.program.command import SUPPLIED, Deck, Text

    texts = [*([Deck(template, SUPPLIED)] if template else []), *(Text(word, word, SUPPLIED) for word in command)]
    if template and not texts[0].strangers():
        raise InvalidArgumentError(
            f"the template {template} has no placeholder; write {{width}} or the like in place of each value to vary"
        )
    return {name: match["format"] or "" for text in texts for name, match in text.strangers().items()}


def _from(folder: Path, path: str | Path) -> str:
    """A path as the study file must give it."""
    return os.fspath(path) if Path(path).is_absolute() else f"./{Path(os.path.relpath(path, folder)).as_posix()}"


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _quoted(name)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
