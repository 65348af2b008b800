"""`askt create`: a study from a study file, and perhaps from the results of another study."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from itertools import compress
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np
import typer

from askt.arrays import Floats
from askt.cli.options import DbOption, JsonOption, ServerOption, location, named_values
from askt.cli.output import counted, remark
from askt.cli.studies import status
from askt.cli.study_file import read_study_file
from askt.errors import InvalidArgumentError, StudyExistsError, StudyNotFoundError, unknown_name
from askt.evaluation.program.units import UNITS_NOTE
from askt.findings.excerpts import has_no_objective, ranked_best
from askt.results.goal import Goal
from askt.rules.settings import Settings
from askt.sheets.columns import Headings
from askt.sheets.reading import Parameters
from askt.sheets.table import Table
from askt.sheets.writing import Pages
from askt.space import Parameter, Space
from askt.study.carrying_over import carry_over, nearest_candidate
from askt.study.locations import Location
from askt.study.opening import create_study, load_study
from askt.study.study import Study

PROGRAM_NOTE = "program"
"""The key of the note by which `askt run` knows what gave a study's results."""
_GUESS_TAKEN = "The best settings of {}, or the nearest that fit, will be evaluated first."


class Earlier(NamedTuple):
    """The study that a new one starts from."""

    name: str
    only_best: bool
    """Whether its best is taken as a guess, in place of its results."""
    assume: Sequence[str]

    @classmethod
    def of(cls, results_from: str | None, guess_from: str | None, assume: Sequence[str] | None) -> "Earlier | None":
        if results_from is not None and guess_from is not None:
            raise InvalidArgumentError("give either --from, for a study's results, or --guess-from, for its best alone")
        name = guess_from if results_from is None else results_from
        if assume and name is None:
            raise InvalidArgumentError("--assume is about another study's results; name that study with --from")
        return None if name is None else cls(name, guess_from is not None, assume or ())

    @property
    def flag(self) -> str:
        return "guess-from" if self.only_best else "from"


def create(
    file: Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The study file.", show_default=False)],
    name: Annotated[str | None, typer.Option(help="Instead of the file's name for the study.")] = None,
    earlier: Annotated[
        str | None, typer.Option("--from", metavar="STUDY", help="Start from that study's results, where they fit.")
    ] = None,
    guess_from: Annotated[
        str | None,
        typer.Option(metavar="STUDY", help="Evaluate that study's best first, and take none of its results."),
    ] = None,
    assume: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="With --from: the value of a variable that only one of the two has."),
    ] = None,
    exist_ok: Annotated[
        bool, typer.Option("--exist-ok", help="Accept a study that exists with the same settings.")
    ] = False,
    db: DbOption = None,
    server: ServerOption = None,
    as_json: JsonOption = False,
) -> None:
    """Create a study from a study file."""
    settings, storage = read_study_file(file), location(db, server)
    if name is not None:
        settings["name"] = name
    start = Earlier.of(earlier, guess_from, assume)
    try:
        if start is None:
            create_study(**settings, storage=storage, load_if_exists=exist_ok).close()
        else:
            create_from(settings, start, storage, exist_ok=exist_ok).close()
    except StudyExistsError as error:
        way_on = f"--name NEW --from {settings['name']} starts a new study from its results"
        if exist_ok:
            raise StudyExistsError(f"{error}; {way_on}") from None
        raise StudyExistsError(
            f"the study {settings['name']!r} exists; choose a --name, or pass --exist-ok. After an edit, {way_on}"
        ) from None
    status(settings["name"], db, server, as_json)


def create_from(settings: dict[str, Any], source: Earlier, storage: Location, *, exist_ok: bool) -> Study:
    """Start a study from the results of an earlier one, and say what was carried over and what was not."""
    with suppress(StudyNotFoundError):
        load_study(settings["name"], storage).close()
        # It has its warm start, and the earlier study may have gone on since.
        cold = {key: value for key, value in settings.items() if key not in ("guess", "evaluated")}
        return create_study(**cold, storage=storage, load_if_exists=exist_ok)
    goal, earlier = _goal(settings), source.name
    with load_study(earlier, storage) as old:
        assumed = _assumed(source.assume, old.goal, goal)
        if source.only_best:
            return _create_with_guess(settings, goal, old, assumed, storage)
        origin = {key: text for key, text in old.notes.items() if key in (PROGRAM_NOTE, UNITS_NOTE)}
        carried = carry_over(Pages(old, imported=True), old.goal, goal, assumed, valueless=has_no_objective(old))
        best = ranked_best(old)
        notes = [f"Left out {counted(count, 'result')} {cause}." for cause, count in carried.left_out.items()]
        kept = list(compress(carried.outputs, carried.inside))
        notes += _changes(old, goal, assumed) if kept else []
    width = max(map(len, carried.constraints), default=0)
    constraints = [row if len(row) == width else np.full(width, np.nan) for row in carried.constraints]
    evaluated = (carried.x, carried.outputs, constraints if width else None)
    start: dict[str, Any] = {"evaluated": evaluated if carried.x else None, "skip_outside": True}
    has_no_success = all(np.isnan(each.get(goal.objective, 0.0)) for each in kept)
    if best is not None and has_no_success and (guess := nearest_candidate(goal, assumed | best.params)) is not None:
        start["guess"] = _after_own_guesses(settings, goal, guess)
        notes.append(_GUESS_TAKEN.format(earlier))
    if "evaluated" in settings:
        notes.append(f"{settings['evaluated']} was not read; `askt add` adds those of its results that are missing.")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "left out .* outside the bounds")  # the notes name the variables too
        study = create_study(**settings | start, storage=storage)
    for key, text in origin.items() if kept else ():
        study.note(key, text)
    remark("\n".join([f"Carried over {counted(len(kept), 'result')} from {earlier}.", *notes]))
    return study


def _create_with_guess(
    settings: dict[str, Any], goal: Goal, old: Study, assumed: dict[str, Parameter], storage: Location
) -> Study:
    if (best := old.best) is None:
        raise InvalidArgumentError(f"--guess-from: {old.name} has no successful result to take as a guess")
    if has_no_objective(old):
        raise InvalidArgumentError(f"--guess-from: the sweep {old.name} has no objective, and so no best; try --from")
    if (guess := nearest_candidate(goal, assumed | best.params)) is None:
        raise InvalidArgumentError(
            f"--guess-from: the best settings of {old.name} break a constraint on the variables; "
            "write a guess in the study file instead"
        )
    start: dict[str, Any] = {"guess": _after_own_guesses(settings, goal, guess)}
    study = create_study(**settings | start, storage=storage)
    remark(_GUESS_TAKEN.format(old.name))
    return study


def _after_own_guesses(settings: dict[str, Any], goal: Goal, guess: Floats) -> Floats:
    return np.vstack((goal.space.coordinates("guess", settings.get("guess", [])), guess))


def _goal(settings: dict[str, Any]) -> Goal:
    keys = settings.keys() & {"direction", "objectives", "constraints", "derived", "fit"}
    aims = {key: settings[key] for key in keys}
    algorithm = settings.get("algorithm", "auto")  # a sweep needs no objective
    return Settings(settings["name"], Space(settings["space"]), settings["budget"], algorithm, **aims).goal


def _assumed(words: Sequence[str], old: Goal, new: Goal) -> dict[str, Parameter]:
    assumed, either = {}, old.space.variables.keys() ^ new.space.variables.keys()
    for name, cell in named_values(words).items():
        if name not in either:
            raise InvalidArgumentError(f"--assume: {unknown_name('new or removed variable', name, sorted(either))}")
        headings = Headings(new if name in new.space.variables else old)
        table = Table.of_one_row(headings, {headings.variables[name]: cell}, with_results=False)
        assumed[name] = table.space.variables[name].parameter(Parameters(table).coordinate(table.rows[0], name))
        for warning in table.warnings:
            remark(f"warning: {warning}.")
    return assumed


def _changes(old: Study, goal: Goal, assumed: dict[str, Parameter]) -> list[str]:
    """What the user should know of the results that were carried over."""
    notes = [
        f"They differ in {name}, which is now an output; --assume {name}=... would take those of one value."
        for name in old.space.variables
        if name not in goal.space.variables and name not in assumed
    ]
    if goal.takes_for_objective(old.goal.objective, old.output_names):
        notes.append(f"Their {old.goal.objective} is taken for {goal.objective}.")
    return notes
