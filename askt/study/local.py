"""Studies whose rules run in this process, on any storage."""

from askt import checks
from askt.algorithms.registry import AlgorithmInfo, describe_algorithms
from askt.errors import StorageError, StudyExistsError, StudyNotFoundError, unknown_name
from askt.rules import creation, operations
from askt.rules.controls import SetWorkers
from askt.rules.definition import Definition
from askt.rules.driver import Driver
from askt.rules.queries import AT_A_GLANCE
from askt.rules.settings import Settings, Setup
from askt.rules.warm_start import WarmStart
from askt.storage.contract import Storage, Summary

_MOST_LISTED = 32


class LocalBackend:
    def __init__(self, storage: Storage, *, page_bytes: int | None = None, plans_every_commit: bool = False) -> None:
        """The keywords are for a server. They are as in `Definition` and `Driver`."""
        self.storage, self._page_bytes, self._plans_every_commit = storage, page_bytes, plans_every_commit
        self._listed: dict[tuple[str, float], Driver] = {}

    def create(self, settings: Settings, warm_start: WarmStart, load_if_exists: bool, uid: str | None = None) -> Driver:
        """A caller that may be repeating itself gives the `uid`, and finds its own study rather than a taken name."""
        if self.storage.find(settings.name, Setup) is None:
            definition = Definition(creation.settle(settings, warm_start, uid))
            if self.storage.create(definition.layout(), lambda now: creation.first_change(definition, warm_start, now)):
                return self.open(settings.name)
        return self.join(self.open(settings.name), settings, warm_start, load_if_exists, uid)

    def join(
        self, run: Driver, settings: Settings, warm_start: WarmStart, load_if_exists: bool, uid: str | None
    ) -> Driver:
        """What `create` does with a study that exists."""
        state = run.call(operations.GET_STUDY, AT_A_GLANCE)
        if not load_if_exists and run.setup.uid != uid:
            raise StudyExistsError(f"the study {settings.name!r} exists; to go on with it, pass load_if_exists=True")
        creation.check_same(run.setup, state.summary.budget, settings, warm_start)
        if settings.workers > state.workers:
            run.call(operations.SET_WORKERS, SetWorkers(settings.workers))
        return run

    def open(self, name: str) -> Driver:
        found = self.storage.find(checks.name("the study's name", name), Setup)
        if found is None:
            raise self._not_found(name)
        key, setup = found
        definition = Definition(setup, self._page_bytes)
        journal = self.storage.journal(key, name, definition.layout())
        journal.last_seen()  # reads the state, so that a damaged study is refused now
        return Driver(definition, journal, plans_every_commit=self._plans_every_commit)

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
            return run.standings.with_best_value(summary)
        except (StudyNotFoundError, StorageError):  # one such study must not keep the others from being listed
            return summary

    def _not_found(self, name: str) -> StudyNotFoundError:
        return StudyNotFoundError(unknown_name("study", name, [each.name for each in self.storage.summaries()[-20:]]))
