"""From a candidate to a process, and from its output to an outcome."""

import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from askt import limits
from askt.arrays import Floats, Ints
from askt.errors import EvaluationError
from askt.evaluation.background import log
from askt.evaluation.outcomes import Outcome, crashed
from askt.evaluation.program import folders
from askt.evaluation.program.command import Command
from askt.evaluation.program.numbers import UnreadableError
from askt.evaluation.program.process import Processes, Sink, StartError
from askt.evaluation.program.reading import Layout, Reading
from askt.evaluation.program.stream import Stream
from askt.results.goal import Goal
from askt.results.outputs import held_output
from askt.space import Parameter


class Program:
    """An evaluator that threads may share."""

    def __init__(self, command: Command, layout: Layout, goal: Goal, processes: Processes, timeout: float) -> None:
        layout.check_against(goal)
        self._command, self._layout, self._goal = command, layout, goal
        self._processes, self._timeout = processes, timeout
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
                    return record | {"outputs": {name: held_output(name, it) for name, it in record["outputs"].items()}}
            except StartError as error:
                raise EvaluationError(f"cannot start {words[0]}: {error}") from None
            except UnreadableError as error:
                trouble = str(error)
        return crashed(trouble, errors.text().strip() or output.text())

    @contextmanager
    def _folder(self, candidate: int, params: dict[str, Parameter]) -> Iterator[folders.Folder]:
        """Trouble with the disk is no fault of the candidate, so it ends the run instead of spending the budget."""
        workdir, given = self._command.workdir, json.dumps(params).encode() + b"\n"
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
        if self._command.workdir is None:
            return sink
        kept = folders.KeptOutput(files.enter_context(path.open("wb")))

        def both(data: bytes) -> None:
            kept.write(data)
            sink(data)

        return both

    def _warn(self, candidate: int, topic: str, warning: str) -> None:
        if topic not in self._warned and self._warned.setdefault(topic, candidate) == candidate:
            log.warning("candidate %d: %s", candidate, warning)
