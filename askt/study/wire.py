"""Python values to protobuf messages and back. The client and the server share each pair of conversions."""

import json
from collections.abc import Iterator, Mapping, Sequence
from math import isnan
from typing import Any, TypeVar

import grpc
import numpy as np
from google.rpc import error_details_pb2, status_pb2
from grpc_status import rpc_status

from askt import errors, limits
from askt.arrays import Floats, Ints
from askt.errors import InvalidArgumentError
from askt.results.given import checked_points, checked_reason, constraint_table, from_rows
from askt.results.goal import DEFAULT_OBJECTIVE, Goal
from askt.results.history import Details, History
from askt.results.outputs import Outputs
from askt.results.scoring import INFEASIBLE
from askt.results.table import Replaced, Results
from askt.rules.answers import Best, GenerationReport
from askt.rules.settings import DEFAULT_MAX_TRIES, Keep, Settings, Setup
from askt.rules.warm_start import WarmStart
from askt.space import Choice, Float, Int, Parameter, Space, Variable
from askt.storage.contract import Direction, FinishReason, Status, Summary
from askt.storage.progress import Setbacks
from askt.v1 import service_pb2 as rpc
from askt.v1 import study_pb2 as pb

DOMAIN = "askt"
_LONGEST_MESSAGE = 1_500  # in bytes; it travels twice in the trailers, escaped, and clients drop trailers over 8 kB

_Code = grpc.StatusCode
CODES: dict[type[errors.AsktError], tuple[grpc.StatusCode, str]] = {
    errors.InvalidArgumentError: (_Code.INVALID_ARGUMENT, "INVALID_ARGUMENT"),
    errors.LimitError: (_Code.INVALID_ARGUMENT, "LIMIT"),
    errors.StudyNotFoundError: (_Code.NOT_FOUND, "STUDY_NOT_FOUND"),
    errors.UnknownCandidateError: (_Code.NOT_FOUND, "UNKNOWN_CANDIDATE"),
    errors.StudyExistsError: (_Code.ALREADY_EXISTS, "STUDY_EXISTS"),
    errors.ConflictError: (_Code.ALREADY_EXISTS, "CONFLICT"),
    errors.StorageError: (_Code.UNAVAILABLE, "STORAGE"),
    errors.IncompatibleStorageError: (_Code.FAILED_PRECONDITION, "INCOMPATIBLE_STORAGE"),
    errors.DamagedStudyError: (_Code.DATA_LOSS, "DAMAGED_STUDY"),
    errors.UnavailableError: (_Code.UNAVAILABLE, "BUSY"),
    errors.AuthenticationError: (_Code.UNAUTHENTICATED, "AUTHENTICATION"),
    errors.PermissionDeniedError: (_Code.PERMISSION_DENIED, "READ_ONLY"),
    errors.AsktError: (_Code.INTERNAL, "INTERNAL"),
}
_PASSING = ("UNAVAILABLE", "DEADLINE_EXCEEDED", "CANCELLED", "RESOURCE_EXHAUSTED", "INTERNAL", "UNKNOWN")
"""The codes under which gRPC and proxies report a broken connection."""
_CLASSES = {reason: kind for kind, (_, reason) in CODES.items()}


def code_and_reason(error: errors.AsktError) -> tuple[grpc.StatusCode, str]:
    return next(CODES[kind] for kind in type(error).__mro__ if kind in CODES)


def write_error(error: errors.AsktError) -> grpc.Status:
    code, reason = code_and_reason(error)
    message = str(error).encode(errors="replace")[:_LONGEST_MESSAGE].decode(errors="ignore")
    status = status_pb2.Status(code=code.value[0], message=message)
    status.details.add().Pack(error_details_pb2.ErrorInfo(reason=reason, domain=DOMAIN))
    written: grpc.Status = rpc_status.to_status(status)
    return written


def read_error(failure: grpc.RpcError, server: str) -> errors.AsktError:
    """The error that the server raised, or the nearest to what gRPC itself reports."""
    status, info = rpc_status.from_call(failure), error_details_pb2.ErrorInfo()  # type: ignore[arg-type]
    for detail in status.details if status else ():
        if detail.Unpack(info) and info.domain == DOMAIN:
            return _CLASSES.get(info.reason, errors.AsktError)(status.message)
    code, details = failure.code(), failure.details() or ""
    if code is _Code.RESOURCE_EXHAUSTED and "larger than max" in details:
        return errors.LimitError(f"the call is too large for {server}; send it in parts ({details})")
    if code.name in _PASSING:
        return errors.UnavailableError(f"no answer from {server}; is `askt serve` running there? ({details})")
    return errors.AsktError(f"{server} answered {code.name}: {details}")


def write_parameter(message: pb.Parameter, value: Parameter) -> None:
    match value:
        case bool():
            message.flag = value
        case int():
            message.integer = value
        case float():
            message.real = value
        case str():
            message.text = value


def read_parameter(message: pb.Parameter) -> Parameter:
    kind = message.WhichOneof("kind")
    if kind is None:
        raise InvalidArgumentError("a parameter has no value: set one of real, integer, text and flag")
    value: Parameter = getattr(message, kind)
    return value


def write_named(message: Any, values: Mapping[str, Parameter]) -> None:
    """Fill a map of parameters or outputs."""
    for name, value in values.items():
        write_parameter(message[name], value)


def read_named(message: Mapping[str, pb.Parameter]) -> dict[str, Parameter]:
    return {name: read_parameter(value) for name, value in message.items()}


def write_variable(name: str, variable: Variable) -> pb.Variable:
    match variable:
        case Float():
            real = pb.RealRange(low=variable.low, high=variable.high, log=variable.log, step=variable.step or 0)
            return pb.Variable(name=name, real=real)
        case Int():
            integer = pb.IntegerRange(low=variable.low, high=variable.high, log=variable.log, step=variable.step)
            return pb.Variable(name=name, integer=integer)
        case Choice():
            message = pb.Variable(name=name, choice=pb.Choices(ordered=variable.ordered))
            for value in variable.values:
                write_parameter(message.choice.values.add(), value)
            return message


def read_space(messages: Sequence[pb.Variable]) -> Space:
    limits.check("the number of variables", len(messages), limits.DIMENSION)
    variables: dict[str, Variable] = {}
    for place, message in enumerate(messages):
        name = message.name or f"x{place}"
        try:
            if name in variables:
                raise InvalidArgumentError("the name is used twice")
            variables[name] = _read_variable(message)
        except InvalidArgumentError as error:
            raise type(error)(f"the variable {name!r:.80}: {error}") from None
    return Space(variables)


def _read_variable(message: pb.Variable) -> Variable:
    match message.WhichOneof("kind"):
        case "real":
            return Float(message.real.low, message.real.high, message.real.log, message.real.step or None)
        case "integer":
            return Int(message.integer.low, message.integer.high, message.integer.log, message.integer.step or 1)
        case "choice":
            limits.check("the number of values of a choice", len(message.choice.values), limits.CHOICES)
            ordered = message.choice.ordered if message.choice.HasField("ordered") else None
            return Choice(map(read_parameter, message.choice.values), ordered)
    raise InvalidArgumentError("set one of real, integer and choice")


Name = TypeVar("Name")

DIRECTIONS: dict[Direction, pb.Direction.ValueType] = {
    "minimize": pb.DIRECTION_MINIMIZE,
    "maximize": pb.DIRECTION_MAXIMIZE,
}
KEEPS: dict[Keep | None, pb.Keep.ValueType] = {
    None: pb.KEEP_UNSPECIFIED,
    "all": pb.KEEP_ALL,
    "improvements": pb.KEEP_IMPROVEMENTS,
}


def named(numbers: Mapping[Name, int], number: int, what: str) -> Name:
    """The name of an enum's number."""
    for name, known in numbers.items():
        if known == number:
            return name
    raise InvalidArgumentError(f"{number} is not a known {what}")


def write_settings(settings: Settings) -> pb.Settings:
    init_bounds = [] if settings.init_bounds is None else settings.init_bounds.tolist()
    return pb.Settings(
        name=settings.name,
        variables=[write_variable(name, variable) for name, variable in settings.space.variables.items()],
        budget=settings.budget,
        algorithm=settings.algorithm,
        options_json=json.dumps(settings.options),
        seed=settings.seed,
        direction=DIRECTIONS[settings.direction],
        target=settings.target,
        init_bounds=[pb.Interval(low=low, high=high) for low, high in init_bounds],
        no_repair=not settings.repair,
        reuse=settings.reuse,
        keep=KEEPS[settings.keep],
        max_tries=settings.max_tries,
        workers=settings.workers,
        objectives=[pb.Objective(name=name, direction=DIRECTIONS[each]) for name, each in settings.objectives.items()],
        constraints=settings.constraints,
        noisy=settings.noisy,
    )


def read_settings(message: pb.Settings) -> Settings:
    limits.check("the number of init_bounds", len(message.init_bounds), limits.DIMENSION)
    return Settings(
        name=message.name,
        space=read_space(message.variables),
        budget=message.budget,
        algorithm=message.algorithm or "auto",
        options=_read_options(message.options_json),
        seed=message.seed if message.HasField("seed") else None,
        direction=named(DIRECTIONS, message.direction or pb.DIRECTION_MINIMIZE, "direction"),
        target=message.target if message.HasField("target") else None,
        init_bounds=np.array([(each.low, each.high) for each in message.init_bounds]) if message.init_bounds else None,
        repair=not message.no_repair,
        reuse=message.reuse,
        keep=named(KEEPS, message.keep, "keep"),
        max_tries=message.max_tries or DEFAULT_MAX_TRIES,
        workers=message.workers or 1,
        objectives=_read_objectives(message.objectives, message.direction or pb.DIRECTION_MINIMIZE),
        constraints=tuple(message.constraints),
        noisy=message.noisy,
    )


def write_setup(setup: Setup) -> pb.Setup:
    return pb.Setup(
        uid=setup.uid,
        settings=write_settings(setup.settings),
        algorithm=setup.algorithm,
        options_json=json.dumps(setup.options),
        state_version=setup.state_version,
        seed=setup.seed,
        keep=KEEPS[setup.keep],
        imported=setup.imported,
        needed_outputs=setup.settings.goal.needed,
    )


def read_setup(message: pb.Setup) -> Setup:
    settings, options = read_settings(message.settings), _read_options(message.options_json)
    keep = named(KEEPS, message.keep, "keep") or "all"
    return Setup(
        message.uid,
        settings,
        message.algorithm,
        options,
        message.state_version,
        message.seed,
        keep,
        imported=message.imported,
    )


def _read_objectives(messages: Sequence[pb.Objective], direction: int) -> dict[str, Direction]:
    limits.check("the number of objectives", len(messages), limits.OBJECTIVES)
    objectives = {each.name: named(DIRECTIONS, each.direction or direction, "direction") for each in messages}
    if len(objectives) < len(messages):
        raise InvalidArgumentError("an objective is named twice")
    return objectives


def _read_options(text: str) -> dict[str, Any]:
    limits.check("the length of options_json", len(text), limits.OPTIONS_LENGTH)
    try:
        options: dict[str, Any] = json.loads(text or "{}")
    except (ValueError, RecursionError) as error:
        raise InvalidArgumentError(f"options_json is not JSON: {error}") from None
    return options


STATUSES = {Status.RUNNING: pb.STATUS_RUNNING, Status.PAUSED: pb.STATUS_PAUSED, Status.FINISHED: pb.STATUS_FINISHED}
_FINISH_REASONS = {
    None: pb.FINISH_REASON_UNSPECIFIED,
    FinishReason.BUDGET: pb.FINISH_REASON_BUDGET,
    FinishReason.TARGET: pb.FINISH_REASON_TARGET,
    FinishReason.STALLED: pb.FINISH_REASON_STALLED,
}


def write_summary(summary: Summary) -> pb.Summary:
    enums: dict[str, Any] = {
        "direction": DIRECTIONS[summary.direction],
        "status": STATUSES[summary.status],
        "finish_reason": _FINISH_REASONS[summary.finish_reason],
    }
    return pb.Summary(**summary._asdict() | enums)


def read_summary(message: pb.Summary) -> Summary:
    return Summary._make(getattr(message, field) for field in Summary._fields)._replace(
        direction=named(DIRECTIONS, message.direction, "direction"),
        status=named(STATUSES, message.status, "status"),
        finish_reason=named(_FINISH_REASONS, message.finish_reason, "finish reason"),
        best_value=message.best_value if message.HasField("best_value") else None,
    )


def write_report(report: GenerationReport) -> pb.GenerationReport:
    inner: Any = [
        pb.Measure(
            name=name, numbers=measure if isinstance(measure, list) else [measure], is_list=isinstance(measure, list)
        )
        for name, measure in report.inner.items()
    ]
    return pb.GenerationReport(**report._asdict() | {"inner": inner})


def read_report(message: pb.GenerationReport) -> GenerationReport:
    best_value = message.best_value if message.HasField("best_value") else None
    inner = {each.name: each.numbers[:] if each.is_list else each.numbers[0] for each in message.inner}
    return GenerationReport(message.generation, message.evaluations, message.time, best_value, message.feasible, inner)


def candidate_size(space: Space, params: bool) -> int:
    """The most bytes that one candidate can take."""
    size = 24 + 8 * space.dimension
    if params:
        for name, variable in space.variables.items():
            texts = [str(value) for value in variable.values] if isinstance(variable, Choice) else [""]
            size += 24 + len(name.encode()) + max(len(text.encode()) for text in texts)
    return size


def write_candidate(message: pb.Candidate, candidate: int, x: Floats, space: Space | None) -> None:
    """With a space, the parameters by name go too."""
    message.id = candidate
    message.x.extend(x.tolist())
    if space is not None:
        write_named(message.params, space.params(x))


def read_candidates(messages: Sequence[pb.Candidate], dimension: int) -> tuple[Ints, Floats]:
    ids = np.array([message.id for message in messages], dtype=np.int64)
    return ids, np.array([message.x[:] for message in messages], dtype=np.float64).reshape(len(ids), dimension)


def write_results(results: Results) -> Iterator[pb.Result]:
    for place, (candidate, value) in enumerate(zip(results.ids.tolist(), results.values.tolist(), strict=True)):
        if candidate in results.reasons:
            message = pb.Result(id=candidate, failure=results.reasons[candidate])
        else:
            message = pb.Result(id=candidate, value=value)
        _write_rest(message, results, place)
        yield message


def read_results(goal: Goal, messages: Sequence[pb.Result]) -> Results:
    limits.check("the number of results in one call", len(messages), limits.CANDIDATES_PER_CALL)
    ids, told, reasons = [], list[float | None](), {}
    for message in messages:
        outcome = message.WhichOneof("outcome")
        if outcome is None and not message.outputs:
            raise InvalidArgumentError(
                f"the result of candidate {message.id} has neither a value nor a failure nor outputs"
            )
        if outcome == "failure":
            reasons[message.id] = checked_reason(message.failure)
        ids.append(message.id)
        told.append(None if outcome is None else message.value if outcome == "value" else np.nan)
    values, outputs = _read_outputs(goal, told, messages)
    constraints, x = constraint_table(values, [message.constraints for message in messages]), None
    if any(message.x or message.params for message in messages):
        limits.check("results x dimension", len(messages) * goal.space.dimension, limits.STATE_NUMBERS)
        points = [_read_point(goal.space, each) if each.x or each.params else None for each in messages]
        x = checked_points(goal, len(ids), points)
    return Results(np.array(ids, dtype=np.int64), values, constraints, reasons, outputs, x)


def write_evaluated(results: Results) -> Iterator[pb.Start]:
    for place, value in enumerate(results.values.tolist()):
        _write_rest(message := pb.Start(value=value), results, place)
        yield message


def read_evaluated(goal: Goal, messages: Sequence[pb.Start], strict: bool = True) -> Results:
    """Unless `strict`, they may lie outside the bounds."""
    if not all(map(_is_evaluated, messages)):
        raise InvalidArgumentError("a point to add needs its value or its outputs; to have it evaluated, enqueue it")
    x = _read_points(goal.space, messages, strict)
    if strict:
        goal.space.check_inside("points", x)
    values, outputs = _read_outputs(
        goal, [each.value if each.HasField("value") else None for each in messages], messages
    )
    return Results(
        np.arange(len(x)), values, constraint_table(values, [each.constraints for each in messages]), {}, outputs, x
    )


def read_unevaluated(space: Space, messages: Sequence[pb.Start]) -> Floats:
    if any(_is_evaluated(each) or each.constraints for each in messages):
        raise InvalidArgumentError(
            "a point to evaluate has no value, outputs or constraints yet; to store a result, add it"
        )
    return _read_points(space, messages)


def write_warm_start(warm_start: WarmStart) -> Iterator[pb.Start]:
    yield from (pb.Start(x=x) for x in warm_start.guesses.tolist())
    yield from write_evaluated(warm_start.results())


def read_warm_start(goal: Goal, starts: Sequence[pb.Start], skip_outside: bool) -> WarmStart:
    limits.check("the number of warm-start points", len(starts), limits.CANDIDATES_PER_CALL)
    guesses = _read_points(goal.space, [start for start in starts if not _is_evaluated(start)])
    evaluated = read_evaluated(goal, [start for start in starts if _is_evaluated(start)], strict=False)
    return WarmStart.of(goal.space, guesses, evaluated, skip_outside)


def _write_rest(message: pb.Result | pb.Start, results: Results, place: int) -> None:
    if results.constraints is not None:
        message.constraints.extend(results.constraints[place].tolist())
    if results.outputs is not None:
        write_named(message.outputs, results.outputs.row(place))
    if results.x is not None and not np.isnan(results.x[place, 0]):
        message.x.extend(results.x[place].tolist())


def _read_outputs(
    goal: Goal, values: list[float | None], messages: Sequence[pb.Result] | Sequence[pb.Start]
) -> tuple[Floats, Outputs | None]:
    """A value that is given is the first objective."""
    if len(goal.needed) == 1 and not any(message.outputs for message in messages):
        return np.array(values, dtype=np.float64), None
    rows = [read_named(message.outputs) for message in messages]
    for row, value in zip(rows, values, strict=True):
        if value is not None:
            if not np.isnan(value) and row.get(goal.objective, value) != value:
                raise InvalidArgumentError(
                    f"a result has the value {value}, but another {goal.objective!r} among its outputs"
                )
            row[goal.objective] = value
    return from_rows(goal, len(rows), rows)


def _is_evaluated(start: pb.Start) -> bool:
    return start.HasField("value") or bool(start.outputs)


def _read_points(space: Space, messages: Sequence[pb.Start], strict: bool = True) -> Floats:
    limits.check("the number of points", len(messages), limits.CANDIDATES_PER_CALL)
    return space.coordinates("points", [_read_point(space, message, strict) for message in messages])


def _read_point(space: Space, message: pb.Result | pb.Start, strict: bool = True) -> list[float]:
    if not message.params:
        if not message.x:
            raise InvalidArgumentError("a point has neither x nor params")
        return message.x[:]
    x: list[float] = space.coordinates("a point", read_named(message.params), strict)[0].tolist()
    if message.x and message.x[:] != x:
        raise InvalidArgumentError("a point has both x and params, and they differ; give one of them")
    return x


def write_best(best: Best, space: Space | None) -> pb.Evaluation:
    message = pb.Evaluation(
        value=best.value,
        constraints=best.constraints.tolist(),
        feasible=best.feasible,
        margins=best.margins,
        uncertainty=best.uncertainty,
    )
    write_candidate(message.candidate, best.id or 0, best.x, space)
    write_named(message.outputs, best.outputs)
    return message


def read_best(message: pb.Evaluation, goal: Goal) -> Best:
    x = np.array(message.candidate.x[:])
    return Best(
        message.candidate.id or None,
        x,
        goal.space.params(x),
        message.value,
        np.array(message.constraints[:]),
        goal.named(message.value, read_named(message.outputs)),
        {each.text: message.margins[each.text] for each in goal.constraints},
        message.uncertainty if message.HasField("uncertainty") else None,
    )


def write_history(history: History, params: bool) -> Iterator[pb.Evaluation]:
    kept = dict(zip(history.kept_ids.tolist(), history.kept_x, strict=True))
    named = history.details.outputs is not None or history.details.goal.objective != DEFAULT_OBJECTIVE
    columns = (history.ids, history.values, history.constraints, history.failed, history.feasible)
    origins = zip(history.workers, history.issued.tolist(), history.arrived.tolist(), strict=True)
    rows = zip(*(column.tolist() for column in columns), origins, strict=True)
    for place, (candidate, value, constraints, failed, feasible, (worker, issued, arrived)) in enumerate(rows):
        message = pb.Evaluation(
            value=value,
            constraints=constraints,
            failed=failed,
            feasible=feasible,
            reason=history.reasons.get(candidate),
            worker=worker,
            issued=None if isnan(issued) else issued,
            arrived=None if isnan(arrived) else arrived,
        )
        message.candidate.id = candidate
        if candidate in kept:
            write_candidate(message.candidate, candidate, kept[candidate], history.space if params else None)
        if candidate in history.setbacks:
            message.released, message.lost = history.setbacks[candidate]
        if named:
            write_named(message.outputs, history.outputs_at(place))
        for old in history.replaced.get(candidate, ()):
            _write_replaced(message.replaced.add(), old)
        yield message


def read_history(page: rpc.ListHistoryResponse, goal: Goal) -> History:
    messages = list(page.evaluations)
    columns = len(messages[0].constraints) if messages else 0
    details = Details(
        goal,
        np.array([np.inf if each.failed else 0.0 if each.feasible else INFEASIBLE for each in messages]),
        _other_outputs(messages, goal),
        np.array([each.worker for each in messages], dtype=object),
        np.array([each.issued if each.HasField("issued") else np.nan for each in messages]),
        np.array([each.arrived if each.HasField("arrived") else np.nan for each in messages]),
        {
            each.candidate.id: [_read_replaced(old, each.candidate.id, goal) for old in each.replaced]
            for each in messages
            if each.replaced
        },
        page.output_names[:],
        page.cursor,
    )
    return History(
        goal.space,
        np.array([each.candidate.id for each in messages], dtype=np.int64),
        np.array([each.value for each in messages], dtype=np.float64),
        np.array([each.failed for each in messages], dtype=np.bool_),
        np.array([each.constraints[:] for each in messages], dtype=np.float64).reshape(len(messages), columns),
        *read_candidates([each.candidate for each in messages if each.candidate.x], goal.space.dimension),
        {each.candidate.id: each.reason for each in messages if each.HasField("reason")},
        {each.candidate.id: Setbacks(each.released, each.lost) for each in messages if each.released or each.lost},
        details,
    )


def _other_outputs(messages: Sequence[pb.Evaluation], goal: Goal) -> Outputs | None:
    if not any(len(each.outputs) > 1 for each in messages):
        return None
    rows = [read_named(each.outputs) for each in messages]
    return Outputs.of_rows([{name: each for name, each in row.items() if name != goal.objective} for row in rows])


def _write_replaced(message: pb.Replaced, old: Replaced) -> None:
    message.time, message.reason = old.time, old.reason
    if old.value is not None:
        message.value = old.value
    write_named(message.outputs, old.outputs or {})
    message.constraints.extend(() if old.constraints is None else old.constraints.tolist())
    message.x.extend(() if old.x is None else old.x.tolist())


def _read_replaced(message: pb.Replaced, candidate: int, goal: Goal) -> Replaced:
    return Replaced(
        candidate,
        message.time,
        message.value if message.HasField("value") else None,
        goal.named(message.value, read_named(message.outputs)) if message.outputs else None,
        np.array(message.constraints[:]) if message.constraints else None,
        message.reason,
        np.array(message.x[:]) if message.x else None,
    )
