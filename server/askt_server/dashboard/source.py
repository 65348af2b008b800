"""The studies that pages are made from, kept open between polls."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import NamedTuple, TypeVar, cast
from weakref import WeakKeyDictionary

from askt import checks
from askt.errors import StudyNotFoundError
from askt.findings.excerpts import extent
from askt.findings.tradeoffs import Tradeoffs, read_tradeoffs
from askt.plots.effects import Fitted, fitted
from askt.rules.operations import Backend
from askt.rules.step import GenerationReport
from askt.storage.contract import Summary
from askt.study.locations import Location, Server, connect
from askt.study.study import Study

_OPEN_STUDIES = 16
_OPEN_CONNECTIONS = 16
_MOST_KEPT = 8
_UNSEEN_GROWTH = 0.002  # of the evaluations: about a pixel of a chart's width
_GROWTH_BETWEEN_FITS = 0.05
_PATIENCE = 1.0  # a page should say that the server is away, not wait for it

Made = TypeVar("Made")


class _Kept(NamedTuple):
    evaluations: int
    changes: object
    made: object


class Source:
    """One connection. A SQLite file that does not exist yet has no studies, and is not created."""

    def __init__(self, location: Location) -> None:
        self._location = location
        self._opened = lru_cache(_OPEN_STUDIES)(self._open)
        self._kept: WeakKeyDictionary[Study, dict[str, _Kept]] = WeakKeyDictionary()

    def summaries(self) -> list[Summary]:
        return [] if self.missing() else self._backend.summaries()

    def study(self, name: str) -> Study:
        try:
            study = self._opened(name)
            study.summary()
        except StudyNotFoundError:  # it may have been deleted, and made anew
            self._opened.cache_clear()
            study = self._opened(name)
        return study

    def reports(self, study: Study) -> list[GenerationReport]:
        return self.kept(study, "reports", study.reports)

    def tradeoffs(self, study: Study) -> Tradeoffs:
        return self.kept(study, "tradeoffs", lambda: read_tradeoffs(study))

    def model(self, study: Study, output: str) -> Fitted:
        return self.kept(study, f"model of {output}", lambda: fitted(study, output), _GROWTH_BETWEEN_FITS)

    def kept(self, study: Study, what: str, make: Callable[[], Made], growth: float = _UNSEEN_GROWTH) -> Made:
        """Something costly, made again only once the evaluations have grown, or the study has changed otherwise."""
        summary, reach = study.summary(), extent(study)
        changes = (reach.from_elsewhere, reach.corrections, summary.status)
        known = self._kept.get(study, {}).get(what)
        if (
            known is None
            or known.changes != changes
            or not 0 <= summary.evaluations - known.evaluations <= known.evaluations * growth
        ):
            known = _Kept(summary.evaluations, changes, make())
        others = [each for each in self._kept.get(study, {}).items() if each[0] != what]
        self._kept[study] = dict([*others, (what, known)][-_MOST_KEPT:])
        return cast(Made, known.made)

    def missing(self) -> str:
        """Why there is no database, if there is none."""
        try:
            self._backend  # noqa: B018
        except StudyNotFoundError as error:
            return str(error)
        return ""

    @cached_property
    def _backend(self) -> Backend:
        return connect(self._location)

    def _open(self, name: str) -> Study:
        return Study(self._backend, self._backend.open(checks.name("the study's name", name)))


class Sources:
    """A server is called with the viewer's token and no other, so the dashboard has no rights to lend."""

    def __init__(self, location: Location) -> None:
        is_url = isinstance(location, str) and location.startswith(("grpc://", "grpcs://"))
        self._location = Server(str(location)) if is_url else location
        self._connected = lru_cache(_OPEN_CONNECTIONS)(self._connect)

    def seen_with(self, token: str | None) -> Source:
        return self._connected(token if isinstance(self._location, Server) else None)

    def _connect(self, token: str | None) -> Source:
        if not isinstance(self._location, Server):
            return Source(self._location)
        return Source(replace(self._location, token=token, patience=_PATIENCE, connect_patience=_PATIENCE))
