"""From a candidate to a process, and from its output to an outcome."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from askt import limits
from askt.arrays import Floats, Ints
from askt.errors import EvaluationError
from askt.evaluation.background import log, try_briefly
from askt.evaluation.outcomes import Outcome, crashed
from askt.evaluation.program import folders
from askt.evaluation.program.command import Command
from askt.evaluation.program.numbers import UnreadableError
from askt.evaluation.program.process import Processes, Sink, StartError
from askt.evaluation.program.reading import Layout, Reading
from askt.evaluation.program.stream import Stream
from askt.evaluation.program.units import UNITS_NOTE, UnitChanges
from askt.results.outputs import Output, held_output
from askt.space import Parameter
from askt.study.study import Study


class Program:
    """An evaluator that threads may share."""

    def __init__(
        self,
        command: Command,
        layout: Layout,
        study: Study,
        processes: Processes,
        timeout: float,
        workdir: folders.Workdir | None,
    ) -> None:
        layout.check_against(study.goal)
        self._command, self._layout, self._study, self._goal = command, layout, study, study.goal
        self._processes, self._timeout, self._workdir = processes, timeout, workdir
        self._unit_changes = UnitChanges(self._goal.needed, self._swap_units)
        self._warned: dict[str, int] = {}

    def __call__(self, ids: Ints, x: Floats, /) -> list[Outcome]:
        return list(map(self._evaluate, ids.tolist(), map(self._command.space.params, x)))

    def _evaluate(self, candidate: int, params: dict[str, Parameter]) -> Outcome:
        reading = Reading(self._layout, self._goal, partial(self._warn, candidate))
        output, errors = Stream() if self._command.result else reading.stream, Stream(2 * limits.REASON_LENGTH)
        with self._folder(candidate, params) as folder, ExitStack() as files:
            words, where = self._command.prepare(candidate, params, folder.path)
            out = self._also_kept(output.feed, folder.path / folders.OUTPUT_FILE, files)
            err = self._also_kept(errors.feed, folder.path / folders.ERRORS_FILE, files)
            try:
                trouble = self._processes.run(
                    words, folder=where, stdin=folder.parameters, out=out, err=err, timeout=self._timeout
                )
                if trouble is None:
                    if self._command.result:
                        reading.stream.feed_file(folder.path / self._command.result)
                    record = reading.result()
                    self._question(candidate, record["outputs"], reading.units)
                    return record | {"outputs": {name: held_output(name, it) for name, it in record["outputs"].items()}}
            except StartError as error:
                raise EvaluationError(f"cannot start {words[0]}: {error}") from None
            except UnreadableError as error:
                trouble = str(error)
        return crashed(trouble, errors.text().strip() or output.text())

    def _question(self, candidate: int, outputs: Mapping[str, Output], units: Mapping[str, Sequence[str]]) -> None:
        """Warn of a result that can be read, but would mislead the search."""
        for name, warning in self._unit_changes.of(units):
            self._warn(candidate, f"unit {name}" if name in self._goal.needed else "unit", warning)
        for name, direction in self._goal.objectives.items():
            value = outputs.get(name)
            if isinstance(value, float) and value == (-math.inf if direction == "minimize" else math.inf):
                advice = "if the run diverged, print nan or exit with a code other than 0, and see `askt correct`"
                self._warn(candidate, f"infinite {name}", f"{name} is {value}, which nothing can beat; {advice}")

    def _swap_units(self, note: str) -> str | None:
        before: list[str | None] = []
        try_briefly(lambda: before.append(self._study.note(UNITS_NOTE, note)), "compare units with the last run's")
        return before[0] if before else None

    @contextmanager
    def _folder(self, candidate: int, params: dict[str, Parameter]) -> Iterator[folders.Folder]:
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

    def _also_kept(self, sink: Sink, path: Path, files: ExitStack) -> Sink:
        if self._workdir is None:
            return sink
        kept = folders.KeptOutput(files.enter_context(path.open("wb")))

        def both(data: bytes) -> None:
            kept.write(data)
            sink(data)

        return both

    def _warn(self, candidate: int, topic: str, warning: str) -> None:
        if topic not in self._warned and self._warned.setdefault(topic, candidate) == candidate:
            log.warning("candidate %d: %s", candidate, warning)
