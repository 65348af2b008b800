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
from askt.storage.contract import Listed, Storage, Summary

_MOST_OPEN, _MOST_REMEMBERED = 32, 100_000
"""Of the studies whose best value a listing must work out: how many stay open, and how many values are kept."""


class LocalBackend:
    def __init__(self, storage: Storage, *, page_bytes: int | None = None, plans_every_commit: bool = False) -> None:
        """The keywords are for a server. They are as in `Definition` and `Driver`."""
        self.storage, self._page_bytes, self._plans_every_commit = storage, page_bytes, plans_every_commit
        self._kept_open: dict[int, Driver] = {}
        self._remembered: dict[int, Listed] = {}

    def create(self, settings: Settings, warm_start: WarmStart, load_if_exists: bool, request_id: str = "") -> Driver:
        """A caller that repeats a `request_id` finds its own study, rather than a taken name."""
        if self.storage.find(settings.name, Setup) is None:
            definition = Definition(creation.settle(settings, warm_start, request_id))
            if self.storage.create(definition.layout(), lambda now: creation.first_change(definition, warm_start, now)):
                return self.open(settings.name)
        return self.join(self.open(settings.name), settings, warm_start, load_if_exists, request_id)

    def join(
        self, run: Driver, settings: Settings, warm_start: WarmStart, load_if_exists: bool, request_id: str
    ) -> Driver:
        """What `create` does with a study that exists."""
        state = run.call(operations.GET_STUDY, AT_A_GLANCE)
        if not load_if_exists and not creation.was_made_by(run.setup, request_id):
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
        return [each.summary for each in self.listed()]

    def listed(self, after: int = 0, limit: int | None = None) -> list[Listed]:
        return list(map(self._with_best_value, self.storage.listed(after, limit)))

    def delete(self, name: str) -> None:
        if not self.storage.delete(checks.name("the study's name", name)):
            raise self._not_found(name)

    def algorithms(self) -> list[AlgorithmInfo]:
        return describe_algorithms()

    def close(self) -> None:
        self.storage.close()

    def _with_best_value(self, listed: Listed) -> Listed:
        """A study with noise or several objectives stores none, so it is opened, unless it is as it was last time."""
        key, revision, summary = listed
        if summary.best_value is not None or not (summary.feasible or summary.evaluations > summary.failures):
            return listed
        if (earlier := self._remembered.get(key)) is not None and earlier.revision == revision:
            return earlier
        try:
            run = self._kept_open.get(key) or self.open(summary.name)
            self._kept_open = dict([*self._kept_open.items(), (key, run)][-_MOST_OPEN:])
            listed = listed._replace(summary=run.standings.with_best_value(summary))
        except (StudyNotFoundError, StorageError):  # one such study must not keep the others from being listed
            return listed
        if len(self._remembered) >= _MOST_REMEMBERED:
            self._remembered = {}
        self._remembered[key] = listed
        return listed

    def _not_found(self, name: str) -> StudyNotFoundError:
        return StudyNotFoundError(
            unknown_name("study", name, [each.summary.name for each in self.storage.listed()[-20:]])
        )
