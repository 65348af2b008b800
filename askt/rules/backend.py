"""The calls that a `Study` is made of. They are answered in this process, or by a server."""

from typing import Protocol

from askt.algorithms.registry import AlgorithmInfo
from askt.arrays import Floats, Ints
from askt.results.history import History
from askt.results.table import Results
from askt.rules.answers import Best, Front, GenerationReport, Lease, Overview
from askt.rules.leasing import Issued, Request
from askt.rules.reading import Query
from askt.rules.settings import Settings, Setup
from askt.rules.warm_start import WarmStart
from askt.storage.contract import Status, Summary
from askt.storage.progress import Failure


class Run(Protocol):
    """One study. Each call is one transaction, and is harmless to repeat."""

    setup: Setup

    def ask(self, request: Request, wait: float) -> Issued:
        """Lease candidates, waiting up to `wait` seconds for some to be free."""

    def tell(self, results: Results, skip_conflicts: bool, worker: str = "") -> list[int]:
        """Store results, and return the ids of the conflicts that were skipped."""

    def tell_and_ask(self, results: Results, skip_conflicts: bool, request: Request) -> tuple[list[int], Issued]:
        """Both at once, without waiting."""

    def correct(self, results: Results, tell_new: bool = False) -> None:
        """Replace results. With `tell_new`, those of candidates that have none are told, and not refused."""

    def add(self, results: Results) -> Ints:
        """Store results from elsewhere, which have coordinates, and return the ids that they get."""

    def enqueue(self, x: Floats) -> Ints: ...

    def release(self, ids: Ints, worker: str = "") -> int: ...

    def reclaim(self, worker: str, lost: bool) -> int: ...

    def leave(self, worker: str) -> None:
        """Release what a worker holds. A server that is away is not waited for: the leases will end anyway."""

    def renew(self, ids: Ints, seconds: float, worker: str = "") -> Ints: ...

    def set_paused(self, paused: bool) -> None: ...

    def extend(self, budget: int) -> None: ...

    def set_workers(self, workers: int) -> None: ...

    def note(self, key: str, text: str) -> str | None: ...

    def status(self) -> Status: ...

    def summary(self, best_value: bool = True) -> Summary:
        """Without `best_value`, it may be left out where it takes time to work out."""

    def overview(self) -> Overview: ...

    def best(self) -> Best | None: ...

    def front(self) -> Front: ...

    def recent_failures(self) -> list[Failure]: ...

    def leases(self, worker_prefix: str) -> list[Lease]: ...

    def history(self, query: Query) -> History: ...

    def reports(self) -> list[GenerationReport]: ...


class Backend(Protocol):
    """Studies by name."""

    def create(self, settings: Settings, warm_start: WarmStart, load_if_exists: bool) -> Run: ...

    def open(self, name: str) -> Run: ...

    def summaries(self) -> list[Summary]: ...

    def delete(self, name: str) -> None: ...

    def algorithms(self) -> list[AlgorithmInfo]: ...

    def close(self) -> None: ...
