"""From a candidate to a process, and from its output to an outcome."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from askt import limits
from askt.arrays import Floats, Ints
from askt.errors import EvaluationError
from askt.evaluation.background import log
from askt.evaluation.outcomes import Outcome, crashed
from askt.evaluation.program import folders
from askt.evaluation.program.command import Commands
from askt.evaluation.program.numbers import UnreadableError
from askt.evaluation.program.process import Ended, Processes, Sink, StartError
from askt.evaluation.program.reading import Layout
from askt.evaluation.program.sources import Sources
from askt.evaluation.program.stream import Stream
from askt.evaluation.program.units import UnitChanges
from askt.results.goal import Goal
from askt.results.outputs import FOLDER_OUTPUT, Output, held_output
from askt.results.table import Record
from askt.space import Parameter

_TAIL_BYTES = 2 * limits.REASON_LENGTH


@dataclass
class Evaluation:
    """What happened to one candidate."""

    folder: Path
    values: Mapping[str, Parameter]
    """Those of the placeholders."""
    sources: Sources
    commands: list[tuple[list[str], Ended]] = field(default_factory=list)
    """Those that were run."""
    outcome: Record = field(default_factory=dict)


class Program:
    """An evaluator that threads may share.

    Args:
        swap_units: Keeps the outputs' units with the study, and returns those of its last run.
    """

    def __init__(
        self,
        commands: Commands,
        layout: Layout,
        goal: Goal,
        processes: Processes,
        timeout: float,
        workdir: folders.Workdir | None,
        swap_units: Callable[[str], str | None] = lambda note: None,
    ) -> None:
        layout.check_against(goal)
        self._commands, self._layout, self._goal = commands, layout, goal
        self._processes, self._timeout, self._workdir = processes, timeout, workdir
        self._unit_changes = UnitChanges(goal.needed, swap_units)
        self._warned: dict[str, int] = {}

    def __call__(self, ids: Ints, x: Floats, /) -> list[Outcome]:
        return [each.outcome for each in map(self.evaluate, ids.tolist(), map(self._commands.space.params, x))]

    def evaluate(self, candidate: int, params: dict[str, Parameter], folder_name: str | None = None) -> Evaluation:
        """A folder that is kept is by default named for the candidate."""
        sources = Sources(self._layout, self._goal, partial(self._warn, candidate))
        with self._folder(folder_name or candidate, params) as folder:
            evaluation = Evaluation(folder.path, self._commands.values(candidate, params, folder.path), sources)
            trouble, details = self._run(evaluation, folder)
            if self._commands.case:
                self._commands.case.check_links()
            try:
                evaluation.outcome = crashed(trouble, details) if trouble else self._read(candidate, evaluation)
            except UnreadableError as error:
                evaluation.outcome = crashed(str(error), details)
        if self._workdir:
            path = str(folder.path).encode(errors="replace").decode()[-limits.OUTPUT_LENGTH :]
            evaluation.outcome.setdefault("outputs", {})[FOLDER_OUTPUT] = path
        return evaluation

    def _run(self, evaluation: Evaluation, folder: folders.Folder) -> tuple[str | None, str]:
        """Run the commands until one fails. Returns what went wrong, and the last words of the last one."""
        commands, sources, details = self._commands, evaluation.sources, ""
        store = (self._workdir.path if self._workdir else self._processes.scratch) / folders.LINKED_FOLDER
        where = commands.prepare(evaluation.values, folder.path, store)
        with ExitStack() as files:
            kept_out, kept_err = (
                self._kept(folder.path / it, files) for it in (folders.OUTPUT_FILE, folders.ERRORS_FILE)
            )
            for number, words in enumerate(commands.filled(evaluation.values, folder.path), start=1):
                name = f"command {number} ({Path(commands.given[number - 1][0]).name})"
                output = sources.add(f"the output of {name}") if self._layout.reads_output else Stream(_TAIL_BYTES)
                errors, spent = Stream(_TAIL_BYTES), sum(ended.seconds for _, ended in evaluation.commands)
                out, err = _to_all(output.feed, sources.feed_blocks, *kept_out), _to_all(errors.feed, *kept_err)
                folder.parameters.seek(0)
                try:
                    ended = self._processes.run(
                        words,
                        folder=where,
                        stdin=folder.parameters,
                        out=out,
                        err=err,
                        timeout=self._timeout,
                        spent=spent,
                    )
                except StartError as error:
                    if number == 1 or Path(words[0]).exists():
                        raise EvaluationError(f"cannot start {words[0]}: {error}") from None
                    ended = Ended(f"there is no {words[0]}, and no earlier command has made it", 0.0)
                evaluation.commands.append((words, ended))
                details = errors.text().strip() or output.text()
                if ended.trouble:
                    return f"{name}: " * (len(commands.given) > 1) + ended.trouble, details
                if number < len(commands.given):
                    sources.feed_blocks(b"\n")
        return None, details

    def _read(self, candidate: int, evaluation: Evaluation) -> Record:
        sources = evaluation.sources
        for file in self._layout.files:
            sources.add(file.as_posix()).feed_file(evaluation.folder / file)
        record = sources.result(evaluation.folder)
        self._question(candidate, record["outputs"], sources.units)
        return record | {"outputs": {name: held_output(name, each) for name, each in record["outputs"].items()}}

    def _question(self, candidate: int, outputs: Mapping[str, Output], units: Mapping[str, Sequence[str]]) -> None:
        """Warn of a result that can be read, but would mislead the search."""
        for name, warning in self._unit_changes.of(units):
            self._warn(candidate, f"unit {name}" if name in self._goal.needed else "unit", warning)
        for name, direction in self._goal.objectives.items():
            value = outputs.get(name)
            if isinstance(value, float) and value == (-math.inf if direction == "minimize" else math.inf):
                advice = "if the run diverged, print nan or exit with a code other than 0, and see `askt correct`"
                self._warn(candidate, f"infinite {name}", f"{name} is {value}, which nothing can beat; {advice}")

    @contextmanager
    def _folder(self, candidate: int | str, params: dict[str, Parameter]) -> Iterator[folders.Folder]:
        """Trouble with the disk is no fault of the candidate, so it ends the run instead of spending the budget."""
        workdir, given = self._workdir, folders.parameters_file(params)
        try:
            with (
                folders.temporary_folder(self._processes.scratch, given)
                if workdir is None
                else folders.kept_folder(workdir, candidate, given)
            ) as folder:
                yield folder
        except OSError as error:
            raise EvaluationError(f"cannot write to the folder of candidate {candidate}: {error}") from None

    def _kept(self, path: Path, files: ExitStack) -> list[Sink]:
        return [folders.KeptOutput(files.enter_context(path.open("wb"))).write] if self._workdir else []

    def _warn(self, candidate: int, topic: str, warning: str) -> None:
        if topic not in self._warned and self._warned.setdefault(topic, candidate) == candidate:
            log.warning("candidate %d: %s", candidate, warning)


def _to_all(*sinks: Sink) -> Sink:
    def feed(data: bytes) -> None:
        for sink in sinks:
            sink(data)

    return feed
