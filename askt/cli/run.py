"""`askt run`: optimize an external program or a built-in problem, in a new study or one that exists."""

import hashlib
import json
import re
import shlex
import signal
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from askt.cli.create import PROGRAM_NOTE, Earlier, create_from
from askt.cli.options import PASSWORD, DbOption, JsonOption, ServerOption, location
from askt.cli.output import Exit, counted, remark
from askt.cli.run_settings import RunSettings
from askt.cli.studies import status
from askt.cli.study_file import read_run_table, read_study_file
from askt.errors import InvalidArgumentError, StudyExistsError
from askt.evaluation.background import try_briefly
from askt.evaluation.function import VectorizedObjective
from askt.evaluation.inline import WholeBatches
from askt.evaluation.loop import Loop
from askt.evaluation.minimize import DEFAULT_LEASE, make_room
from askt.evaluation.stopping import Stopping
from askt.space import Space
from askt.storage.contract import Status
from askt.study.locations import Location
from askt.study.opening import create_study, delete_study, list_studies, load_study
from askt.study.study import Study

if TYPE_CHECKING:
    from askt.benchmarks import Problem

_input = partial(typer.Option, rich_help_panel="Starting the program", show_default=False)
_output = partial(typer.Option, rich_help_panel="Reading its outputs", show_default=False)
_stop = partial(typer.Option, rich_help_panel="Stopping early", show_default=False)
_setting = partial(typer.Option, rich_help_panel="In place of the study file's settings", show_default=False)


def run(
    words: Annotated[
        list[str] | None,
        typer.Argument(metavar="STUDY -- COMMAND...", help="A study file or a stored study's name, then the command."),
    ] = None,
    db: DbOption = None,
    server: ServerOption = None,
    as_json: JsonOption = False,
    check: Annotated[
        bool, typer.Option("--check", help="Run one evaluation, show what is written and read, and store nothing.")
    ] = False,
    problem: Annotated[str | None, typer.Option(help="A built-in function, such as cec2020:3:10.")] = None,
    workers: Annotated[int | None, _input(help="How many to run at once. Default: 1.")] = None,
    timeout: Annotated[
        str | None, _input(metavar="DURATION", help="End an evaluation after this long, such as 90s, and fail it.")
    ] = None,
    template: Annotated[
        list[Path] | None, _input(help="An input deck to fill in; {input} is the first filled copy. Repeatable.")
    ] = None,
    copy: Annotated[
        list[Path] | None, _input(help="A file or folder to copy into each candidate's folder. Repeatable.")
    ] = None,
    link: Annotated[list[Path] | None, _input(help="A large one that all share, and only read. Repeatable.")] = None,
    workdir: Annotated[Path | None, _input(help="Run each candidate in WORKDIR/ID, and keep its output there.")] = None,
    keep_folders: Annotated[
        str | None, _input(metavar="all|best", help="With best, keep only those of the best, the front and failures.")
    ] = None,
    result: Annotated[
        list[Path] | None, _output(help="Read this file of the candidate's folder; {result} is its path. Repeatable.")
    ] = None,
    pattern: Annotated[str | None, _output(help="A regular expression for the value; its last match counts.")] = None,
    output_pattern: Annotated[
        list[str] | None, _output(metavar="NAME=PATTERN", help="A pattern for a named output. Repeatable.")
    ] = None,
    array: Annotated[
        list[str] | None,
        _output(metavar="NAME", help="Read every row, line or match of this output, not the last. Repeatable."),
    ] = None,
    constraints: Annotated[int | None, _output(help="How many unnamed constraints end the last line.")] = None,
    constraint_pattern: Annotated[
        list[str] | None, _output(help="A pattern for an unnamed constraint. Repeatable.")
    ] = None,
    time_limit: Annotated[
        str | None, _stop(metavar="DURATION", help="Start no evaluation after this long, such as 10m or 2h.")
    ] = None,
    patience: Annotated[int | None, _stop(help="Stop after this many evaluations without improvement.")] = None,
    give_up_after: Annotated[
        int | None, _stop(help="Stop, spending nothing, if the first this many all fail. Default: 8; 0 never stops.")
    ] = None,
    name: Annotated[str | None, _setting()] = None,
    budget: Annotated[int | None, _setting(help="A higher one extends a study that exists.")] = None,
    algorithm: Annotated[str | None, _setting()] = None,
    seed: Annotated[int | None, _setting()] = None,
    earlier: Annotated[
        str | None, _setting("--from", metavar="STUDY", help="Start a new study from the results of this one.")
    ] = None,
    guess_from: Annotated[
        str | None, _setting(metavar="STUDY", help="Evaluate this study's best first, and take none of its results.")
    ] = None,
    assume: Annotated[
        list[str] | None, _setting(metavar="NAME=VALUE", help="With --from: a variable that only one of the two has.")
    ] = None,
) -> None:
    """Run a program once per candidate until the study finishes. The same command resumes.

    askt run beam.toml --workers 8 -- ./simulate --width {width} --ribs {ribs}

    The command and the options can also stand in the study file; `askt init` writes one.

    The program prints lines such as `mass = 3.1`, JSON, a table, or just its value.
    """
    from askt.cli.program_run import NOISY_FOLDERS, ProgramRun
    from askt.cli.progress import showing_progress

    source, *command = words or [""]
    is_file = Path(source).suffix.lower() == ".toml" or (Path(source).exists() and not Path(source).is_dir())
    options: dict[str, object] = {"command": command or None, "problem": problem, "db": db, "server": server}
    options |= {"timeout": timeout, "time_limit": time_limit, "patience": patience, "give_up_after": give_up_after}
    options |= {"workers": workers, "workdir": workdir, "keep_folders": keep_folders, "result": result or None}
    options |= {"template": template or None, "copy": copy or None, "link": link or None}
    options |= {"pattern": pattern, "patterns": output_pattern or None, "arrays": array or None}
    options |= {"constraints": constraints, "constraint_pattern": constraint_pattern or None}
    settings = RunSettings.of(options, read_run_table(source) if is_file else {}, Path(source))
    overrides = {"name": name, "budget": budget, "algorithm": algorithm, "seed": seed}
    overrides = {key: value for key, value in overrides.items() if value is not None}
    storage = location(settings.db, settings.server)
    builtin = None if settings.problem is None else _problem(settings.problem)
    start = Earlier.of(earlier, guess_from, assume)
    opened: Callable[[], Study]
    described: dict[str, Any] = {}
    if is_file or (builtin is not None and not source):
        described = read_study_file(source) if builtin is None or is_file else _described(builtin)
        described = {"workers": settings.workers, **described, **overrides}
        space, opened = Space(described["space"]), partial(open_study, described, storage, start)
    else:
        space, opened = _stored(source, storage, overrides | ({start.flag: start.name} if start else {}))
    # A new study is created only once the command has passed its checks.
    program = None if builtin else ProgramRun(settings, space, storage, Path(source) if is_file else None)
    if check:
        from askt.cli.check import check_program

        if program is None:
            raise InvalidArgumentError("--check tries a program, and --problem starts none")
        with create_study(**described) if described else load_study(source, storage) as study, _ending_on_signals():
            check_program(program, study.goal, described.get("guess"), as_json)
        return
    if settings.keep_folders == "best" and described.get("noisy") is True:
        raise InvalidArgumentError(NOISY_FOLDERS)
    runner = program or _BuiltIn(cast("Problem", builtin), space)
    identity, study = runner.identity(), opened()
    stopping = Stopping(study, settings.time_limit, settings.patience, runner.after_results)
    try:
        with _ending_on_signals():
            notice_other_program(study, identity)
            if described.get("workers") != 1:  # a file that says 1 asks for the same run however it is driven
                make_room(study, max(settings.workers, described.get("workers", 1)))
            loop = Loop(study, DEFAULT_LEASE, settings.give_up_after, stopping)
            with showing_progress(study, stopping.deadline):
                runner.evaluate(loop)
        if not study.done:
            remark(f"{stopping.reason} The same command resumes.")
        failed = study.best is None and bool(study.evaluations or loop.early_failures.held)
    finally:
        try_briefly(study.close, "close the study")
    status(study.name, settings.db, settings.server, as_json)
    if failed:
        remark("error: no evaluation succeeded")
        raise typer.Exit(Exit.FAILED)


def _problem(name: str) -> "Problem":
    from askt.benchmarks.catalogue import get, parse_name

    return get(*parse_name(name))


def _described(problem: "Problem") -> dict[str, Any]:
    space = dict(Space.from_bounds(problem.bounds).variables)
    bounds = {"repair": problem.bounded, "init_bounds": problem.init_bounds}
    return {"name": problem.name, "space": space, "budget": problem.budget, **bounds}


def _stored(name: str, storage: Location, overrides: dict[str, Any]) -> tuple[Space, Callable[[], Study]]:
    for key in overrides.keys() - {"budget"}:
        raise InvalidArgumentError(f"there is no study file {name!r}, which --{key} would need")
    study = load_study(name, storage)
    if (budget := overrides.get("budget", study.budget)) < study.budget:
        raise InvalidArgumentError(f"the budget of {name!r} is {study.budget:,}, and can only be raised")

    def extended() -> Study:
        raise_budget(study, budget)
        return study

    return study.space, extended


class _BuiltIn:
    """A built-in problem, in the place of a `ProgramRun`."""

    after_results = None

    def __init__(self, problem: "Problem", space: Space) -> None:
        if space.dimension != problem.dim:
            raise InvalidArgumentError(
                f"{problem.name} has {problem.dim} variables, but the study has {space.dimension}"
            )
        self._problem = problem

    def identity(self) -> dict[str, str]:
        return {"program": self._problem.name}

    def evaluate(self, loop: Loop) -> None:
        loop.run(WholeBatches(VectorizedObjective(self._problem, [], loop.study.goal, by_name=False)))


@contextmanager
def _ending_on_signals() -> Iterator[None]:
    """A queue's SIGTERM and a closed terminal end the run as Ctrl-C does. A signal that is ignored stays so."""
    received: list[int] = []

    def interrupt(number: int, frame: object) -> None:
        received.append(number)
        if len(received) == 1:  # another must not cut short the tidying up, which takes a few seconds at most
            raise KeyboardInterrupt

    numbers = [each for each in signal.Signals if each.name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")]
    before = {each: signal.signal(each, interrupt) for each in numbers if signal.getsignal(each) != signal.SIG_IGN}
    try:
        yield
    except KeyboardInterrupt:
        remark("Interrupted. The same command resumes.")
        raise typer.Exit(128 + received[0] if received else Exit.INTERRUPTED) from None
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


_NO_WARM_START = {"guess": None, "evaluated": None}
"""A study that began from another's results has those in place of the file's."""


def open_study(settings: Mapping[str, Any], storage: Location, earlier: Earlier | None) -> Study:
    """A new study starts from `earlier`."""
    name = settings["name"]
    if earlier is not None and not _exists(name, storage):
        return create_from(dict(settings), earlier, storage, exist_ok=True)
    try:
        try:
            return _joined(settings, storage)
        except StudyExistsError:
            if earlier is None and _stem(name, storage) == name:
                raise
        return _joined({**settings, **_NO_WARM_START}, storage)
    except StudyExistsError as error:
        if _is_false_start(name, storage):
            return _started_anew(settings, storage)
        difference = str(error).rpartition(". Use its settings")[0] or str(error)
        raise StudyExistsError(f"{difference}.\n{_way_on(settings, storage)}") from None


def raise_budget(study: Study, budget: int) -> None:
    if budget > (before := study.budget):
        study.extend(budget)
        remark(f"The budget of {study.name} rises from {before:,} to {budget:,}.")


def notice_other_program(study: Study, parts: Mapping[str, str]) -> None:
    """Only digests are stored, since a command may hold a secret."""
    digests = {part: hashlib.sha256(text.encode(errors="replace")).hexdigest()[:16] for part, text in parts.items()}
    before = study.note(PROGRAM_NOTE, json.dumps(digests))
    if before and (count := study.evaluations + study.imported):
        stored = dict(re.findall(r'"([^"]+)": "(\w+)"', before))
        if changed := [part for part in digests | stored if digests.get(part) != stored.get(part)]:
            source = "was last run" if study.evaluations else "began from results that were got"
            remark(
                f"notice: {study.name} {source} with another {' and '.join(changed)}. New values will mix with "
                f"its {counted(count, 'result')}; if they are not comparable, stop and choose another --name. "
                f"With --guess-from {shlex.quote(study.name)}, that study tries the best settings so far first."
            )


def _joined(settings: Mapping[str, Any], storage: Location) -> Study:
    """The study of these settings. A higher budget is the one difference that is taken over."""
    try:
        return create_study(**settings, storage=storage, load_if_exists=True)
    except StudyExistsError:
        with load_study(settings["name"], storage) as stored:
            if (budget := stored.budget) >= settings["budget"]:
                raise
    study = create_study(**{**settings, "budget": budget}, storage=storage, load_if_exists=True)
    raise_budget(study, settings["budget"])
    return study


def _is_false_start(name: str, storage: Location) -> bool:
    """Whether `askt run` has tried the study and nothing came of it, as is usual with a new file."""
    with load_study(name, storage) as study:
        in_use = study.evaluations or study.leases() or study.status is not Status.RUNNING
        return not (in_use or len(study.history(limit=1, imported=True))) and bool(study.notes.get(PROGRAM_NOTE))


def _started_anew(settings: Mapping[str, Any], storage: Location) -> Study:
    create_study(**settings).close()  # in memory first, so that a mistake in the file deletes nothing
    delete_study(settings["name"], storage)
    remark(f"The study {settings['name']} had other settings but no results, so it starts anew.")
    return create_study(**settings, storage=storage, load_if_exists=True)


def _way_on(settings: Mapping[str, Any], storage: Location) -> str:
    latest, stem, number = settings["name"], _stem(settings["name"], storage), 2
    while _exists(f"{stem}-{number}", storage):
        latest, number = f"{stem}-{number}", number + 1
    if latest != settings["name"]:
        with suppress(StudyExistsError), load_study(latest, storage) as stored:
            same = {**settings, **_NO_WARM_START, "name": latest, "budget": min(settings["budget"], stored.budget)}
            create_study(**same, storage=storage, load_if_exists=True).close()
            return f"The study {latest} has these settings. To go on with it:\n  {_command_with('--name', latest)}"
    command = _command_with("--name", f"{stem}-{number}", "--from", latest)
    return f"To start a new study from the results so far:\n  {command}"


def _stem(name: str, storage: Location) -> str:
    """The studies of one file are named beam, beam-2, beam-3 and so on."""
    stem = re.sub(r"-\d+$", "", name)
    return stem if _exists(stem, storage) else name


def _exists(name: str, storage: Location) -> bool:
    return any(summary.name == name for summary in list_studies(storage))


def _command_with(*options: str) -> str:
    """The command that is running, with these in place of its own `--name`, `--from` and the like."""
    words = sys.argv[1:]
    end = words.index("--") if "--" in words else len(words)
    kept = [
        PASSWORD.sub(r"\1\2PASSWORD", word)
        for word, previous in zip(words[:end], ["", *words], strict=False)
        if not {word.partition("=")[0], previous} & {"--name", "--from", "--guess-from", "--assume"}
    ]
    return shlex.join(["askt", *kept, *options, *words[end:]])
