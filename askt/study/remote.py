"""Studies whose rules run on a server."""

import json
import secrets
from functools import reduce
from itertools import compress
from typing import Any

import numpy as np

from askt.algorithms import pareto
from askt.algorithms.registry import AlgorithmInfo
from askt.arrays import Floats, Ints
from askt.errors import DamagedStudyError, IncompatibleStorageError, LimitError
from askt.results.history import History
from askt.results.table import Results
from askt.rules.answers import Best, Front, GenerationReport, Lease, Overview
from askt.rules.cursor import Cursor
from askt.rules.leasing import Issued, Request
from askt.rules.reading import Query
from askt.rules.settings import Settings, Setup
from askt.rules.warm_start import WarmStart
from askt.storage.contract import Status, Summary
from askt.storage.progress import Failure
from askt.study import wire as wire_results
from askt.study import wire as wire_settings
from askt.study import wire as wire_summaries
from askt.study.channel import Channel
from askt.study.locations import Server
from askt.study.wire import read_best, read_history
from askt.v1 import service_pb2 as rpc
from askt.v1 import study_pb2 as pb


class RemoteRun:
    def __init__(self, channel: Channel, setup: Setup) -> None:
        self.setup = setup
        self._channel = channel
        self._goal = setup.settings.goal
        self._which: dict[str, Any] = {"study": setup.settings.name, "uid": setup.uid}

    def ask(self, request: Request, wait: float) -> Issued:
        return self._issued(self._channel.call(self._channel.stub.Ask, self._ask_request(request, wait), wait))

    def tell(self, results: Results, skip_conflicts: bool, worker: str = "") -> list[int]:
        message = self._tell_request(results, skip_conflicts, worker)
        return self._channel.call(self._channel.stub.Tell, message).conflicts[:]

    def tell_and_ask(self, results: Results, skip_conflicts: bool, request: Request) -> tuple[list[int], Issued]:
        tell = self._tell_request(results, skip_conflicts, request.worker)
        message = rpc.TellAndAskRequest(tell=tell, ask=self._ask_request(request, 0))
        response = self._channel.call(self._channel.stub.TellAndAsk, message)
        return response.tell.conflicts[:], self._issued(response.ask)

    def correct(self, results: Results, tell_new: bool = False) -> None:
        message = rpc.CorrectRequest(**self._which, results=wire_results.write_results(results), tell_new=tell_new)
        self._channel.call(self._channel.stub.Correct, message)

    def add(self, results: Results) -> Ints:
        points = wire_results.write_evaluated(results)
        message = rpc.AddRequest(**self._which, points=points, request_id=secrets.token_hex(12))
        return np.array(self._channel.call(self._channel.stub.Add, message).ids[:], dtype=np.int64)

    def enqueue(self, x: Floats) -> Ints:
        points = [pb.Start(x=point) for point in x.tolist()]
        message = rpc.EnqueueRequest(**self._which, points=points, request_id=secrets.token_hex(12))
        return np.array(self._channel.call(self._channel.stub.Enqueue, message).ids[:], dtype=np.int64)

    def release(self, ids: Ints, worker: str = "") -> int:
        if not len(ids):  # a name alone would release all that it holds
            return 0
        message = rpc.ReleaseRequest(**self._which, ids=ids.tolist(), worker=worker)
        return self._channel.call(self._channel.stub.Release, message).count

    def reclaim(self, worker: str, lost: bool) -> int:
        message = rpc.ReleaseRequest(**self._which, worker=worker, lost=lost)
        return self._channel.call(self._channel.stub.Release, message).count

    def leave(self, worker: str) -> None:
        self._channel.call_once(self._channel.stub.Release, rpc.ReleaseRequest(**self._which, worker=worker))

    def renew(self, ids: Ints, seconds: float, worker: str = "") -> Ints:
        message = rpc.RenewRequest(**self._which, ids=ids.tolist(), lease_seconds=seconds, worker=worker)
        return np.array(self._channel.call(self._channel.stub.Renew, message).ids[:], dtype=np.int64)

    def set_paused(self, paused: bool) -> None:
        if paused:
            self._channel.call(self._channel.stub.PauseStudy, rpc.PauseStudyRequest(**self._which))
        else:
            self._channel.call(self._channel.stub.ResumeStudy, rpc.ResumeStudyRequest(**self._which))

    def extend(self, budget: int) -> None:
        self._channel.call(self._channel.stub.ExtendStudy, rpc.ExtendStudyRequest(**self._which, budget=budget))

    def set_workers(self, workers: int) -> None:
        self._channel.call(self._channel.stub.SetWorkers, rpc.SetWorkersRequest(**self._which, workers=workers))

    def note(self, key: str, text: str) -> str | None:
        response = self._channel.call(self._channel.stub.SetNote, rpc.SetNoteRequest(**self._which, key=key, text=text))
        return response.previous if response.HasField("previous") else None

    def status(self) -> Status:
        return self.summary(best_value=False).status

    def summary(self, best_value: bool = True) -> Summary:
        return wire_summaries.read_summary(self._get(omit_results=True, omit_best_value=not best_value).summary)

    def overview(self) -> Overview:
        study = self._get(omit_results=True)
        return Overview(study.output_names[:], study.workers, study.workers_waiting, study.added)

    def best(self) -> Best | None:
        study = self._get(omit_results=False)
        return read_best(study.best, self._goal) if study.HasField("best") else None

    def front(self) -> Front:
        message, members, pages = rpc.GetFrontRequest(**self._which, omit_params=True), list[Best](), 0
        while not pages or message.page_token:
            page = self._channel.call(self._channel.stub.GetFront, message)
            members += (read_best(each, self._goal) for each in page.members)
            message.page_token, pages = page.next_page_token, pages + 1
        if pages > 1:  # a later page may have a newer result, which beats one of an earlier page
            told = [[float(each.outputs[name]) for name in self._goal.objectives] for each in members]
            members = list(compress(members, pareto.non_dominated(np.array(told) * self._goal.signs)))
        reference = dict(zip(self._goal.objectives, page.reference, strict=False))
        return Front(
            members, page.hypervolume, reference, (read_best(each, self._goal) for each in page.nearest_misses)
        )

    def recent_failures(self) -> list[Failure]:
        return [Failure(each.id, each.reason) for each in self._get(omit_results=False).recent_failures]

    def leases(self, worker_prefix: str) -> list[Lease]:
        message = rpc.ListLeasesRequest(**self._which, worker_prefix=worker_prefix)
        leases = self._channel.call(self._channel.stub.ListLeases, message).leases
        return [Lease(each.worker, each.ids[:], each.age, each.remaining) for each in leases]

    def history(self, query: Query) -> History:
        message = rpc.ListHistoryRequest(
            **self._which,
            start_id=query.start or 0,
            since=query.since,
            imported=query.imported,
            omit_coordinates=not query.coordinates,
            omit_params=True,
        )
        pages, left = list[History](), query.limit
        while True:
            message.page_size = min(left, 2**31 - 1)
            page = self._channel.call(self._channel.stub.ListHistory, message)
            pages.append(read_history(page, self._goal))
            if query.since is None:
                own = page.next_start_id - max(1, message.start_id)
                left -= max(0, own) + int(np.count_nonzero(pages[-1].ids < 0))
                message.start_id = page.next_start_id
            else:
                left, message.since = left - len(pages[-1]), page.cursor
            if left <= 0 or not (page.more or page.next_start_id):
                return self._joined(pages, query)

    def reports(self) -> list[GenerationReport]:
        message, reports = rpc.ListReportsRequest(**self._which), list[GenerationReport]()
        while True:
            page = self._channel.call(self._channel.stub.ListReports, message)
            reports += map(wire_summaries.read_report, page.reports)
            if not page.next_after_generation:
                return reports
            message.after_generation = page.next_after_generation

    def _joined(self, pages: list[History], query: Query) -> History:
        history, uid = History.joined(pages), self.setup.uid
        if len(pages) == 1 or not history.cursor:
            return history
        if query.since is None:
            return history.with_cursor(
                reduce(Cursor.continued, (Cursor.parse(page.cursor, uid) for page in pages)).text(uid)
            )
        latest_first = History.joined(pages[::-1])  # a result that was corrected between two pages is in both
        places = np.unique(latest_first.ids, return_index=True)[1]
        return latest_first.take(places).with_cursor(history.cursor)

    def _ask_request(self, request: Request, wait: float) -> rpc.AskRequest:
        return rpc.AskRequest(
            **self._which,
            count=request.size or 0,
            lease_seconds=request.lease,
            wait_seconds=wait,
            request_id=request.request_id or secrets.token_hex(12),
            worker=request.worker,
            omit_params=True,
        )

    def _tell_request(self, results: Results, skip_conflicts: bool, worker: str) -> rpc.TellRequest:
        written = wire_results.write_results(results)
        return rpc.TellRequest(**self._which, results=written, skip_conflicts=skip_conflicts, worker=worker)

    def _issued(self, response: rpc.AskResponse) -> Issued:
        ids, x = wire_results.read_candidates(response.candidates, self._goal.space.dimension)
        return Issued(ids, x, wire_settings.named(wire_summaries.STATUSES, response.status, "status"))

    def _get(self, omit_results: bool, omit_best_value: bool = True) -> pb.Study:
        message = rpc.GetStudyRequest(
            **self._which, omit_setup=True, omit_results=omit_results, omit_params=True, omit_best_value=omit_best_value
        )
        return self._channel.call(self._channel.stub.GetStudy, message).study


class RemoteBackend:
    def __init__(self, server: Server) -> None:
        self._channel = Channel(server)

    def create(self, settings: Settings, warm_start: WarmStart, load_if_exists: bool) -> RemoteRun:
        message = rpc.CreateStudyRequest(
            settings=wire_settings.write_settings(settings),
            load_if_exists=load_if_exists,
            warm_start=wire_results.write_warm_start(warm_start),
            request_id=secrets.token_hex(16),
            omit_params=True,
        )
        study = self._channel.call(self._channel.stub.CreateStudy, message).study
        run = self._run(study)
        if not study.setup.needed_outputs and _aim(run.setup.settings) != _aim(settings):
            raise IncompatibleStorageError(
                f"the server is of a release that knows no objectives, written constraints, noise, steps or order, and "
                f"has {settings.name!r} without them; delete that study, and upgrade askt on the server"
            )
        return run

    def open(self, name: str) -> RemoteRun:
        message = rpc.GetStudyRequest(study=name, omit_results=True, omit_best_value=True)
        return self._run(self._channel.call(self._channel.stub.GetStudy, message).study)

    def summaries(self) -> list[Summary]:
        message, summaries = rpc.ListStudiesRequest(), list[Summary]()
        while True:
            page = self._channel.call(self._channel.stub.ListStudies, message)
            summaries += map(wire_summaries.read_summary, page.studies)
            if not page.next_page_token:
                return summaries
            message.page_token = page.next_page_token

    def delete(self, name: str) -> None:
        """By uid, so that a retry neither fails nor removes a newer study of this name."""
        message = rpc.GetStudyRequest(study=name, omit_results=True, omit_best_value=True)
        try:
            uid = self._channel.call(self._channel.stub.GetStudy, message).study.setup.uid
        except (DamagedStudyError, IncompatibleStorageError, LimitError):  # what cannot be opened can still be deleted
            uid = ""
        self._channel.call(self._channel.stub.DeleteStudy, rpc.DeleteStudyRequest(study=name, uid=uid))

    def algorithms(self) -> list[AlgorithmInfo]:
        listed = self._channel.call(self._channel.stub.ListAlgorithms, rpc.ListAlgorithmsRequest()).algorithms
        return [AlgorithmInfo(each.name, each.summary, json.loads(each.options_schema_json)) for each in listed]

    def close(self) -> None:
        self._channel.close()

    def _run(self, study: pb.Study) -> RemoteRun:
        return RemoteRun(self._channel, wire_settings.read_setup(study.setup))


def _aim(settings: Settings) -> object:
    """What a server of the first release would drop without a word."""
    return settings.space, settings.objectives, settings.constraints, settings.noisy
