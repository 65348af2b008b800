"""The database, as a server uses it."""

import time
from collections.abc import Callable

from askt.storage.contract import Answer, Change, Journal, Layout, Records, RecordsOnDemand, State
from askt.storage.journal import SqlJournal
from askt.storage.sql import SqlStorage


class ServedStorage(SqlStorage):
    @property
    def writers(self) -> int:
        """How many commits are worth having under way. SQLite has one write lock for all studies."""
        return 1 if self.database.engine.name == "sqlite" else 8

    def journal(self, key: int, name: str, layout: Layout[State]) -> Journal[State]:
        self._prepare()
        return (_EarlyJournal if self.writers == 1 else SqlJournal)(self.database, key, name, layout)


class _EarlyJournal(SqlJournal[State]):
    """Runs a step before it takes SQLite's lock, so that a long one holds up no other study.

    The step gets the state that was last seen, and this machine's clock, which is SQLite's. If another writer has
    changed the study since, whatever the step returned or raised is dropped, and it runs again.
    """

    def update(
        self, step: Callable[[State, Records, float], tuple[Change[State] | None, Answer]], *, sync: bool = True
    ) -> Answer:
        assumed = self._seen.state if self._seen else self._latest()
        try:
            change, answer = step(assumed, RecordsOnDemand(self), time.time())
        except Exception:
            if self._latest() is assumed:
                raise
        else:
            if change is not None:
                return super().update(lambda *seen: (change, answer) if seen[0] is assumed else step(*seen), sync=sync)
            if self._latest() is assumed:
                return answer
        return super().update(step, sync=sync)

    def _latest(self) -> State:
        return self.read(lambda state, records, now: state)
