"""A `Study` object as a worker: its name, and taking over from workers that are gone."""

import math
import os
import time

from askt.errors import AsktError
from askt.rules import workers
from askt.rules.leases import Ask, Asked, LeasesQuery, Release
from askt.rules.operations import ASK, LIST_LEASES, RELEASE, Run
from askt.storage import forks
from askt.storage.contract import Status

_SECONDS_BETWEEN_RECLAIMS = 5.0


class Identity:
    def __init__(self, run: Run, given_name: str | None) -> None:
        self._run = run
        self._given_name = given_name
        self._worker: workers.Worker | None = None
        self._naming = forks.new_lock()

    def name(self, reclaim: bool) -> str:
        """For an ask. At its first, it takes over from an earlier self, and with `reclaim` from all that are gone."""
        with self._naming:  # threads that each took a name would take over from one another
            if (me := self._worker) is None or me.pid != os.getpid():
                me = workers.Worker(self._given_name)
                if self._given_name is not None:
                    self._run.call(RELEASE, Release(worker=self._given_name, lost=True))
                self._worker = me
                if reclaim:
                    self._reclaim_from_gone()
            return me.name

    def name_so_far(self) -> str:
        """Empty for an object that has never asked and was given no name: it acts for whoever holds a candidate."""
        return self._given_name or "" if (me := self._worker) is None else me.name

    def keep_asking(self, asked: Asked, ask: Ask, seconds: float) -> Asked:
        """Go on with an ask that has got nothing. If another thread leaves meanwhile, it ends and keeps nothing."""
        me, deadline = self._worker, time.monotonic() + seconds
        try:
            while me is not None and self._worker is me:
                freed = asked.status is Status.RUNNING and self._reclaim_from_gone()
                left = max(0.0, deadline - time.monotonic())
                if freed or left:
                    asked = self._run.call(ASK, ask._replace(wait_seconds=min(left, _SECONDS_BETWEEN_RECLAIMS)))
                if (asked.is_final or not left) and self._worker is me:
                    return asked
        except AsktError:
            if self._worker is me:
                raise
        self._run.leave(ask.worker)
        raise AsktError(f"the study {self._run.setup.settings.name!r} was closed while this ask was waiting")

    def leave(self) -> None:
        me, self._worker = self._worker, None
        if me is not None and me.pid == os.getpid():
            self._run.leave(me.name)

    def _reclaim_from_gone(self) -> bool:
        """Free what is held by this machine's workers that no longer exist. Returns whether there was any."""
        leases = self._run.call(LIST_LEASES, LeasesQuery(workers.machine())).leases
        ages = {lease.worker: lease.age for lease in leases if lease.remaining < math.inf}
        freed = 0
        for name, age in ages.items():
            if (died := workers.has_died(name, age)) or workers.was_dropped(name):
                freed += self._run.call(RELEASE, Release(worker=name, lost=died)).count
        return freed > 0
