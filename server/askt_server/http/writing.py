"""Write the response of an RPC as the answer to a request. Coordinates become parameters, in the variables' order."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np

from askt.results.goal import Goal
from askt.study.wire import STATUSES, named, read_parameter, read_report, read_summary
from askt.v1 import service_pb2 as rpc
from askt.v1 import study_pb2 as pb
from askt_server.http import answers


def nothing(response: object) -> answers.Empty:
    return {}


def study(response: rpc.GetStudyResponse | rpc.CreateStudyResponse, goal: Goal) -> answers.Study:
    message, setup = response.study, response.study.setup
    return {
        **_summary(message.summary),
        "uid": setup.uid,
        "variables": list(goal.space.variables),
        "objectives": goal.objectives,
        "constraints": setup.settings.constraints[:],
        "noisy": setup.settings.noisy,
        "target": _optional(setup.settings, "target"),
        "seed": setup.seed,
        "options": json.loads(setup.options_json),
        "workers": message.workers,
        "workers_waiting": message.workers_waiting,
        "imported": setup.imported,
        "added": message.added,
        "output_names": message.output_names[:],
        "best": _leading(message.best, goal) if message.HasField("best") else None,
        "recent_failures": [{"id": each.id, "failure": each.reason} for each in message.recent_failures],
    }


def studies(response: rpc.ListStudiesResponse) -> answers.Studies:
    return {"studies": list(map(_summary, response.studies)), "next_page_token": response.next_page_token}


def summary(response: rpc.PauseStudyResponse) -> answers.Summary:
    return _summary(response.summary)


def asked(response: rpc.AskResponse, goal: Goal) -> answers.Asked:
    return {
        "status": named(STATUSES, response.status, "status"),
        "candidates": [{"id": each.id, "params": _params(each.x, goal) or {}} for each in response.candidates],
    }


def told(response: rpc.TellResponse) -> answers.Told:
    return {"conflicts": response.conflicts[:]}


def told_and_asked(response: rpc.TellAndAskResponse, goal: Goal) -> answers.ToldAndAsked:
    return {**asked(response.ask, goal), **told(response.tell)}


def ids(response: rpc.RenewResponse | rpc.AddResponse | rpc.EnqueueResponse) -> answers.Ids:
    return {"ids": response.ids[:]}


def released(response: rpc.ReleaseResponse) -> answers.Released:
    return {"count": response.count}


def note(response: rpc.SetNoteResponse) -> answers.Note:
    return {"previous": _optional(response, "previous")}


def history(response: rpc.ListHistoryResponse, goal: Goal) -> answers.History:
    return {
        "results": [_recorded(each, goal) for each in response.evaluations],
        "more": response.more,
        "next_start_id": response.next_start_id,
        "cursor": response.cursor,
    }


def front(response: rpc.GetFrontResponse, goal: Goal) -> answers.Front:
    return {
        "members": [_leading(each, goal) for each in response.members],
        "nearest_misses": [_leading(each, goal) for each in response.nearest_misses],
        "hypervolume": response.hypervolume,
        "reference": response.reference[:],
        "next_page_token": response.next_page_token,
    }


def reports(response: rpc.ListReportsResponse) -> answers.Reports:
    listed = [cast(answers.Report, read_report(each)._asdict()) for each in response.reports]
    return {"reports": listed, "next_after_generation": response.next_after_generation}


def leases(response: rpc.ListLeasesResponse) -> answers.Leases:
    return {
        "leases": [
            {"worker": each.worker, "ids": each.ids[:], "age": each.age, "remaining": each.remaining}
            for each in response.leases
        ]
    }


def algorithms(response: rpc.ListAlgorithmsResponse) -> answers.Algorithms:
    return {
        "algorithms": [
            {"name": each.name, "summary": each.summary, "options_schema": json.loads(each.options_schema_json)}
            for each in response.algorithms
        ]
    }


def _summary(message: pb.Summary) -> answers.Summary:
    return cast(answers.Summary, read_summary(message)._asdict())


def _evaluation(message: pb.Evaluation, goal: Goal) -> answers.Evaluation:
    return {
        "id": message.candidate.id,
        "params": _params(message.candidate.x, goal),
        "value": message.value,
        "outputs": goal.named(message.value, _outputs(message.outputs)),
        "constraints": message.constraints[:],
        "feasible": message.feasible,
        "failed": message.failed,
        "failure": _optional(message, "reason"),
    }


def _leading(message: pb.Evaluation, goal: Goal) -> answers.Evaluation:
    answer = _evaluation(message, goal)
    answer.update({"margins": dict(message.margins), "uncertainty": _optional(message, "uncertainty")})
    return answer


def _recorded(message: pb.Evaluation, goal: Goal) -> answers.Evaluation:
    answer = _evaluation(message, goal)
    answer.update(
        {
            "worker": message.worker,
            "issued": _optional(message, "issued"),
            "arrived": _optional(message, "arrived"),
            "released": message.released,
            "lost": message.lost,
            "replaced": [_replaced(each, goal) for each in message.replaced],
        }
    )
    return answer


def _replaced(message: pb.Replaced, goal: Goal) -> answers.Replaced:
    return {
        "time": message.time,
        "value": _optional(message, "value"),
        "outputs": _outputs(message.outputs),
        "constraints": message.constraints[:],
        "failure": message.reason or None,
        "params": _params(message.x, goal),
    }


def _params(x: Sequence[float], goal: Goal) -> answers.Values | None:
    return goal.space.params(np.array(x[:])) if x else None


def _outputs(messages: Mapping[str, pb.Parameter]) -> answers.Values:
    return {name: read_parameter(messages[name]) for name in sorted(messages)}


def _optional(message: Any, field: str) -> Any:
    return getattr(message, field) if message.HasField(field) else None
