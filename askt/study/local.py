"""Studies whose rules run in this process, on any storage."""

from askt import checks
from askt.algorithms.registry import AlgorithmInfo, describe_algorithms
from askt.errors import StorageError, StudyExistsError, StudyNotFoundError, unknown_name
from askt.rules import creation
from askt.rules.definition import Definition
from askt.rules.run import LocalRun
from askt.rules.settings import Settings, Setup
from askt.rules.warm_start import WarmStart
from askt.storage.contract import Storage, Summary

_MOST_LISTED = 32


class LocalBackend:
    def __init__(self, storage: Storage) -> None:
        self.storage = storage
        self._listed: dict[tuple[str, float], LocalRun] = {}

    def create(
        self, settings: Settings, warm_start: WarmStart, load_if_exists: bool, uid: str | None = None
    ) -> LocalRun:
        """A caller that may be repeating itself gives the `uid`, and finds its own study rather than a taken name."""
        if self.storage.find(settings.name, Setup) is None:
            definition = Definition(creation.settle(settings, warm_start, uid))
            if self.storage.create(definition.layout(), lambda now: creation.first_change(definition, warm_start, now)):
                return self.open(settings.name)
        return self.join(self.open(settings.name), settings, warm_start, load_if_exists, uid)

    def join(
        self, run: LocalRun, settings: Settings, warm_start: WarmStart, load_if_exists: bool, uid: str | None
    ) -> LocalRun:
        """What `create` does with a study that exists."""
        budget = run.summary(best_value=False).budget
        if not load_if_exists and run.setup.uid != uid:
            raise StudyExistsError(f"the study {settings.name!r} exists; to go on with it, pass load_if_exists=True")
        creation.check_same(run.setup, budget, settings, warm_start)
        if settings.workers > run.overview().workers:
            run.set_workers(settings.workers)
        return run

    def open(self, name: str) -> LocalRun:
        found = self.storage.find(checks.name("the study's name", name), Setup)
        if found is None:
            raise self._not_found(name)
        key, setup = found
        definition = Definition(setup)
        run = LocalRun(definition, self.storage.journal(key, name, definition.layout()))
        run.status()  # reads the state, so that a damaged study is refused now
        return run

    def summaries(self) -> list[Summary]:
        return [self._with_best_value(summary) for summary in self.storage.summaries()]

    def delete(self, name: str) -> None:
        if not self.storage.delete(checks.name("the study's name", name)):
            raise self._not_found(name)

    def algorithms(self) -> list[AlgorithmInfo]:
        return describe_algorithms()

    def close(self) -> None:
        self.storage.close()

    def _with_best_value(self, summary: Summary) -> Summary:
        """A study with noise or several objectives stores none, so it is opened, and kept for the next listing."""
        if summary.best_value is not None or not (summary.feasible or summary.evaluations > summary.failures):
            return summary
        try:
            run = self._listed.get(key := (summary.name, summary.created)) or self.open(summary.name)
            self._listed = dict([*self._listed.items(), (key, run)][-_MOST_LISTED:])
            return run.summary()
        except (StudyNotFoundError, StorageError):  # one such study must not keep the others from being listed
            return summary

    def _not_found(self, name: str) -> StudyNotFoundError:
        return StudyNotFoundError(unknown_name("study", name, [each.name for each in self.storage.summaries()[-20:]]))
