"""`askt run --check`: one evaluation that is not stored, with all that was written, run and read."""

import shlex
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import Any

import numpy as np
import typer

from askt.algorithms.contract import Context, Problem
from askt.algorithms.sampling import middle_and_extent
from askt.arrays import Floats
from askt.cli.output import Exit, counted, print_json, print_table, remark, remark_on, say
from askt.cli.program_run import ProgramRun
from askt.errors import InvalidArgumentError
from askt.evaluation.program.folders import Workdir
from askt.evaluation.program.program import Evaluation
from askt.results.documents import documents, json_of
from askt.results.given import from_records
from askt.results.goal import Goal
from askt.results.scoring import scored
from askt.space import Coding
from askt.space.interior import Interior
from askt.space.known import KnownConstraints

FOLDER = "check"
_LINES_SHOWN, _LINE_LENGTH = 40, 200


def check_program(run: ProgramRun, goal: Goal, guess: object, as_json: bool) -> None:
    guesses = goal.space.coordinates("guess", [] if guess is None else guess)
    x = guesses[0] if len(guesses) else _middle(goal)
    workdir = Workdir(run.settings.workdir.absolute(), "") if run.settings.workdir else None
    if workdir:
        workdir.remove(FOLDER, FOLDER)
    with run.started(goal, workdir) as (program, processes), ThreadPoolExecutor(1) as thread:
        try:
            evaluation = thread.submit(program.evaluate, 0, goal.space.params(x), FOLDER).result()
        finally:
            processes.stop()
    found = {"params": goal.space.params(x), "folder": str(evaluation.folder) if workdir else None}
    report = found | _written_and_run(run, evaluation) | _read(goal, x, evaluation)
    if as_json:
        print_json(report)
    else:
        _print(report, "the guess" if len(guesses) else "the middle")
    remark_on(
        "These have no placeholder, and reach the program only on its standard input", sorted(run.commands.unused)
    )
    if report["failure"] is not None:
        remark(f"error: the evaluation failed: {report['failure']}")
    remark(f"Its files are in {evaluation.folder}." if workdir else "To look at its files, give a --workdir.")
    if report["failure"] is not None:
        raise typer.Exit(Exit.FAILED)


def _middle(goal: Goal) -> Floats:
    """That of the bounds, or of what the known constraints allow."""
    coding, rng = Coding(goal.space), np.random.default_rng(0)
    box = coding.box(None, repair=True)
    if not any(each.known for each in goal.comparisons):
        return np.asarray(coding.decode(middle_and_extent(Context(box, 1), rng)[0][None])[0])
    known = KnownConstraints(goal.constraints, coding, repair=True)
    problem = Problem(known=known.values, inside=Interior(known, box).fill)
    return np.asarray(known.meet(middle_and_extent(Context(box, 1, problem=problem), rng)[0][None])[0][0])


def _written_and_run(run: ProgramRun, evaluation: Evaluation) -> dict[str, Any]:
    commands = [
        {"words": words, "status": ended.trouble or "ok", "seconds": round(ended.seconds, 3)}
        for words, ended in evaluation.commands
    ]
    commands += [
        {"words": words, "status": "not run", "seconds": None} for words in run.commands.given[len(commands) :]
    ]
    decks = {deck.place.as_posix(): dict(deck.changed_lines(evaluation.values)) for deck in run.commands.decks}
    return {"decks": decks, "commands": commands}


def _read(goal: Goal, x: Floats, evaluation: Evaluation) -> dict[str, Any]:
    """What was read, also before a failure; and what the study would make of it."""
    sources, failure = evaluation.sources, evaluation.outcome.get("failure")
    outputs = {
        name: {"value": each.tolist() if isinstance(each, np.ndarray) else each, "where": sources.where(name)}
        for name, each in sources.outputs.items()
    }
    judged: dict[str, Any] = {"margins": {}, "constraints": [], "feasible": False}
    if failure is None:
        try:
            results = scored(goal, from_records(goal, [evaluation.outcome])._replace(x=x[None]))
        except InvalidArgumentError as error:
            return {"outputs": outputs, **judged, "failure": str(error)}
        result = json_of(goal, documents(goal, results._replace(margins=goal.margins(results)))[0])
        for name in (name for name in goal.derived if name in result["outputs"]):
            outputs[name] = {"value": result["outputs"][name], "where": f"derived as {goal.derived[name].text}"}
        judged = {key: result[key] for key in judged}
        failure = "an objective or a constraint is NaN, or infinitely bad" if result["failed"] else None
    return {"outputs": outputs, **judged, "failure": failure}


def _print(report: Mapping[str, Any], point: str) -> None:
    _section(f"Parameters, at {point}:", [(name, str(value)) for name, value in report["params"].items()])
    for place, lines in report["decks"].items():
        rows = [(f"line {number}", line[:_LINE_LENGTH]) for number, line in islice(lines.items(), _LINES_SHOWN)]
        rows += [("...", f"{len(lines) - len(rows):,} more, which --json shows")] * (len(lines) > len(rows))
        _section(f"Filled in {place}:", rows)
    rows_of_commands = [
        (each["status"], "" if each["seconds"] is None else f"{each['seconds']:.2f} s", shlex.join(each["words"]))
        for each in report["commands"]
    ]
    _section("Commands:", rows_of_commands)
    _section("Outputs:", [(name, _shown(each["value"]), each["where"]) for name, each in report["outputs"].items()])
    unnamed = {f"constraint {number} <= 0": -each for number, each in enumerate(report["constraints"], start=1)}
    margins = (report["margins"] | unnamed).items()
    _section("Constraints:", [(text, f"{'met' if it >= 0 else 'broken'} by {abs(it):.6g}") for text, it in margins])


def _section(heading: str, rows: list[Any]) -> None:
    if rows:
        say(heading)
        print_table([("", *row) for row in rows])
        say("")


def _shown(value: object) -> str:
    if isinstance(value, list) and len(value) > 1:
        return f"{counted(len(value), 'number')}, {np.min(value):.6g} to {np.max(value):.6g}"
    value = value[0] if isinstance(value, list) and value else value
    return f"{value:.10g}" if isinstance(value, float) else str(value)[:_LINE_LENGTH]
