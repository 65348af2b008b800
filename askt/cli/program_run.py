"""The program of `askt run`, put together from its settings."""

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from askt.cli.options import PASSWORD
from askt.cli.output import counted, remark
from askt.cli.run_settings import RunSettings
from askt.errors import InvalidArgumentError
from askt.evaluation.background import try_briefly
from askt.evaluation.executors import Pool, Pooled
from askt.evaluation.loop import Loop
from askt.evaluation.program.case import Case
from askt.evaluation.program.command import Commands
from askt.evaluation.program.folders import Workdir
from askt.evaluation.program.process import Processes
from askt.evaluation.program.program import Program
from askt.evaluation.program.pruning import Pruning
from askt.evaluation.program.reading import Layout
from askt.evaluation.program.units import UNITS_NOTE
from askt.results.goal import Goal
from askt.space import Space
from askt.study.locations import Location, Server
from askt.study.study import Study

NOISY_FOLDERS = "with noise any result may become the best, so keep_folders must be all"
_DOUBTS_SHOWN = 10
_DATABASE_ENDINGS = ("", "-wal", "-shm", "-journal", "-locks")


class ProgramRun:
    def __init__(self, settings: RunSettings, space: Space, storage: Location, study_file: Path | None) -> None:
        self.settings, self._storage = settings, storage
        self._layout = _layout(settings, space)
        self.commands = Commands(
            settings.commands or [settings.command],
            space,
            case=_case(settings, storage, study_file) if settings.is_case else None,
            templates=settings.template,
            results=[*settings.result, *(block.file for block in settings.blocks if block.file)],
            keeps_folders=bool(settings.workdir),
            home=settings.home,
        )
        for doubt in self.commands.doubts[:_DOUBTS_SHOWN]:
            remark(f"warning: {doubt}")
        if more := self.commands.doubts[_DOUBTS_SHOWN:]:
            remark(f"warning: there are doubts about {counted(len(more), 'more placeholder')}")
        self._pruning: Pruning | None = None
        self.after_results = self._prune if settings.keep_folders == "best" else None

    def identity(self) -> dict[str, str]:
        """A setting that a study does not use adds nothing, so that its stored digests hold."""
        settings = self.settings
        files = " ".join(each.as_posix() for each in settings.result) or None
        way: list[object] = [files, settings.pattern, sorted(settings.patterns.items()), settings.constraints]
        way += [[*settings.constraint_pattern], *filter(None, [sorted(settings.arrays)])]
        way += [(block.source, block.after, block.which, block.columns) for block in settings.blocks]
        return self.commands.identity() | {"way of reading its output": repr(tuple(way))}

    @contextmanager
    def started(
        self, goal: Goal, workdir: Workdir | None, study: Study | None = None
    ) -> Iterator[tuple[Program, Processes]]:
        settings = self.settings
        if settings.pattern is not None and goal.objective in settings.patterns:
            remark(
                f"warning: pattern is not used, since the objective {goal.objective} has one of its own among patterns."
            )
        with Processes() as processes:
            swap = partial(_swap_units, study)
            yield Program(self.commands, self._layout, goal, processes, settings.timeout, workdir, swap), processes

    def evaluate(self, loop: Loop) -> None:
        settings, study = self.settings, loop.study
        workdir = Workdir.claimed(settings.workdir, study, _identified(self._storage)) if settings.workdir else None
        if workdir and workdir.prefix:
            remark(f"{settings.workdir} has another study's folders, so this one's are named {workdir.prefix}ID.")
        if workdir and self.after_results:
            if study.noisy:
                raise InvalidArgumentError(NOISY_FOLDERS)
            self._pruning = Pruning(workdir)
            self._prune(study)
        with (
            self.started(study.goal, workdir, study) as (program, processes),
            ThreadPoolExecutor(settings.workers) as threads,
        ):
            try:
                loop.run(Pooled(Pool(threads, settings.workers), program, vectorized=False))
            finally:
                processes.stop()

    def _prune(self, study: Study) -> None:
        assert self._pruning is not None
        self._pruning.look(study)


def _layout(settings: RunSettings, space: Space) -> Layout:
    layout = Layout.checked(
        settings.pattern,
        settings.constraint_pattern,
        settings.constraints,
        settings.patterns,
        settings.arrays,
        settings.blocks,
    )
    roles = {
        "among the arrays": layout.arrays,
        "an output with a pattern": layout.outputs,
        "a block's column": layout.columns,
    }
    for role, names in roles.items():
        for name in space.variables.keys() & names:
            raise InvalidArgumentError(f"{name!r} is a variable, so it cannot also be {role}")
    return replace(layout, files=tuple(settings.result), reads_output=bool(settings.commands) or not settings.result)


def _case(settings: RunSettings, storage: Location, study_file: Path | None) -> Case:
    database = [] if isinstance(storage, Server) else [Path(f"{storage}{ending}") for ending in _DATABASE_ENDINGS]
    apart = [*database, *filter(None, (settings.workdir, study_file))]
    return Case(settings.copy, settings.link, study_file.parent if study_file else Path(), apart)


def _swap_units(study: Study | None, note: str) -> str | None:
    before: list[str | None] = []
    if study is not None:
        try_briefly(lambda: before.append(study.note(UNITS_NOTE, note)), "compare units with the last run's")
    return before[0] if before else None


def _identified(storage: Location) -> str:
    """The same text from whatever folder it is named, and without a password."""
    if isinstance(storage, Server):
        return storage.url
    return str(Path(storage).resolve()) if os.path.isfile(storage) else PASSWORD.sub("", os.fspath(storage))  # noqa: PTH113
