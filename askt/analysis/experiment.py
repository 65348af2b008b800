"""Algorithms x problems x seeds, run in parallel. Each finished run is a JSON file, so an experiment resumes."""

import hashlib
import json
import os
import re
from collections.abc import Callable, Collection, Generator, Iterable, Mapping, Sequence
from concurrent.futures import Executor, as_completed
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Self

from joblib import Parallel, cpu_count, delayed
from pydantic import ValidationError

from askt import benchmarks, checks, limits
from askt.analysis.runs import Case, Run, perform
from askt.benchmarks.built_in import find_suite
from askt.errors import InvalidArgumentError, StorageError, unknown_name


class Folder:
    """A run's file is named for all that fixes the run, so experiments can share a folder and never mix results."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._runs = Path(path) / "runs"

    def create(self) -> None:
        try:
            self._runs.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise StorageError(f"cannot create {self._runs}: {error.strerror}") from error

    def has(self, case: Case, number: int) -> bool:
        return self._file(case, number).exists()

    def load(self, case: Case, number: int) -> Run:
        file = self._file(case, number)
        try:
            return Run.model_validate_json(file.read_bytes())
        except OSError as error:
            raise StorageError(f"cannot read {file}: {error.strerror}") from error
        except ValidationError as error:
            raise StorageError(f"{file} is damaged; delete it and that run will be repeated") from error

    def save(self, run: Run) -> None:
        """The file appears whole or not at all."""
        file = self._file(run.case, run.number)
        partial = file.with_suffix(f".{os.getpid()}.partial")
        try:
            with partial.open("w", encoding="utf-8") as stream:
                stream.write(run.model_dump_json())
                stream.flush()
                os.fsync(stream.fileno())
            partial.replace(file)
        except OSError as error:
            raise StorageError(f"cannot write {file}: {error.strerror}") from error

    def _file(self, case: Case, number: int) -> Path:
        settings = json.dumps(case.model_dump(mode="json", exclude_defaults=True), sort_keys=True)
        digest = hashlib.sha256(settings.encode()).hexdigest()[:12]
        readable = re.sub(r"[^\w-]", "_", f"{case.problem}_{case.algorithm}")
        return self._runs / f"{readable}_{digest}_{number}.json"


MOST_RUNS = 10_000


class Series(NamedTuple):
    """A case and how often it is run. Its runs are numbered from 1."""

    case: Case
    runs: int


@dataclass(frozen=True)
class Experiment:
    """What to run. An algorithm meets a problem in one series at most."""

    series: tuple[Series, ...]

    def __post_init__(self) -> None:
        pairs = {(case.algorithm, case.problem) for case, _ in self.series}
        if not pairs:
            raise InvalidArgumentError("the experiment is empty: no algorithm meets a problem")
        if len(pairs) < len(self.series):
            raise InvalidArgumentError("the experiment has an algorithm twice on one problem")

    @classmethod
    def grid(
        cls,
        algorithms: Iterable[str] | Mapping[str, Mapping[str, Any]],
        problems: Iterable[str],
        runs: int,
        *,
        budget: int | None = None,
        stop_at: int | None = None,
        start: tuple[float, float] | None = None,
        repair: bool = True,
    ) -> Self:
        """Every algorithm on every problem. `algorithms` may map names to options; the rest is as in `Case`."""
        options = algorithms if isinstance(algorithms, Mapping) else {name: {} for name in algorithms}
        names = dict.fromkeys(":".join(map(str, benchmarks.parse_name(name))) for name in problems)
        count = checks.whole("runs", runs, 1, MOST_RUNS)
        shared: dict[str, Any] = {"start": start, "repair": repair}
        for key, given in {"budget": budget, "stop_at": stop_at}.items():
            shared[key] = None if given is None else checks.whole(key, given, 1, limits.BUDGET)
        cases = (
            Case(problem=problem, algorithm=algorithm, options=dict(options[algorithm]), **shared)
            for problem in names
            for algorithm in options
        )
        return cls(tuple(Series(case, count) for case in cases))

    def __add__(self, other: Self) -> Self:
        return replace(self, series=self.series + other.series)

    def __len__(self) -> int:
        """The number of runs."""
        return sum(runs for _, runs in self.series)

    def narrowed(
        self,
        algorithms: Collection[str] = (),
        functions: Collection[int | str] = (),
        dimensions: Collection[int] = (),
        runs: int | None = None,
    ) -> Self:
        """Keep only these algorithms, functions and dimensions (all, where none is given), and set the runs."""
        rows = [(case.algorithm, *case.problem.split(":")[1:]) for case, _ in self.series]
        wanted = {"algorithm": algorithms, "function": functions, "dimension": dimensions}
        kept = [True] * len(rows)
        for (kind, given), column in zip(wanted.items(), zip(*rows, strict=True), strict=True):
            names = [re.sub(r"^f(?=\d+$)", "", str(name).lower()) for name in given]  # F3 is 3
            for name in names:
                if name not in column:
                    raise InvalidArgumentError(f"in this experiment: {unknown_name(kind, name, dict.fromkeys(column))}")
            kept = [keep and (not names or each in names) for keep, each in zip(kept, column, strict=True)]
        count = None if runs is None else checks.whole("runs", runs, 1, MOST_RUNS)
        series = (Series(case, count or own) for (case, own), keep in zip(self.series, kept, strict=True) if keep)
        return replace(self, series=tuple(series))

    def results(self, folder: str | os.PathLike[str]) -> list[Run]:
        """Those of its runs that the folder holds."""
        store = Folder(folder)
        numbered = ((case, number) for case, runs in self.series for number in range(1, runs + 1))
        return [store.load(*each) for each in numbered if store.has(*each)]


def problem_names(suite: str, dimensions: Collection[int] = (), functions: Iterable[int | str] = ()) -> list[str]:
    """The suite's problems. With no functions given, all that have the dimension."""
    found, chosen = find_suite(suite), list(functions)
    if chosen or not dimensions:
        asked: Collection[int | None] = dimensions or (None,)
        pairs = [found.resolve(each, dim) for dim in asked for each in chosen or found.functions]
    else:
        pairs = [(each, dim) for dim in dimensions for each, known in found.functions.items() if dim in known]
        for dim in set(dimensions) - {dim for _, dim in pairs}:
            found.resolve(next(iter(found.functions)), dim)  # raises, naming the dimensions that there are
    return [f"{suite}:{function}:{dim}" for function, dim in pairs]


def run_experiments(
    experiments: Sequence[Experiment],
    folder: str | os.PathLike[str],
    *,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> None:
    """Do the runs that the folder lacks, and store each as it ends.

    All series advance together, so that an experiment that is cut short has a part of every one.

    Args:
        workers: How many processes to use; by default one for each core.
        executor: Runs go to it instead, such as `distributed.Client(...).get_executor()`.
        progress: Called with the runs finished and the runs in all, at the start and after each run.
    """
    if workers is not None and executor is not None:
        raise InvalidArgumentError("give either a number of workers or an executor")
    processes = cpu_count() if workers is None else checks.whole("workers", workers, 1, 1024)
    store = Folder(folder)
    series = [each for experiment in experiments for each in experiment.series]
    turns = sorted(
        ((number / runs, case, number + 1) for case, runs in series for number in range(runs)), key=lambda t: t[0]
    )
    wanted = {(case.model_dump_json(), number): (case, number) for _, case, number in turns}
    missing = [each for each in wanted.values() if not store.has(*each)]
    for case in {case.model_dump_json(): case for case, _ in missing}.values():
        case.prepare(1)[1].close()  # a bad option or missing data must not wait for its turn, hours from now
    store.create()
    done = len(wanted) - len(missing)
    progress(done, len(wanted))
    with closing(_in_processes(missing, processes) if executor is None else _on(executor, missing)) as finished:
        for run in finished:
            store.save(run)
            done += 1
            progress(done, len(wanted))


def _in_processes(missing: list[tuple[Case, int]], processes: int) -> Generator[Run, None, None]:
    """joblib gives each process its share of the BLAS threads, and kills them all on an interrupt."""
    if missing:
        parallel = Parallel(min(processes, len(missing)), return_as="generator_unordered", batch_size=1)
        yield from parallel(delayed(perform)(*each) for each in missing)


def _on(executor: Executor, missing: list[tuple[Case, int]]) -> Generator[Run, None, None]:
    futures = [executor.submit(perform, *each) for each in missing]
    try:
        for future in as_completed(futures):
            yield future.result()
    finally:
        for future in futures:
            future.cancel()
