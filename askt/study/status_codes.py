"""Errors on the wire: a status code, and an ErrorInfo whose reason names the class."""

import grpc
from google.rpc import error_details_pb2, status_pb2
from grpc_status import rpc_status

from askt import errors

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
