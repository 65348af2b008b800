"""The most that a Python gRPC server can do: it answers `TellAndAsk` with one fixed candidate."""

import grpc

from askt.v1 import service_pb2 as rpc
from askt.v1 import study_pb2 as pb
from askt_server import event_loop
from askt_server.grpc.server import OPTIONS
from perf.crowd import DIMENSION


async def main() -> None:
    asked = rpc.AskResponse(status=pb.STATUS_RUNNING, candidates=[pb.Candidate(id=1, x=[0.5] * DIMENSION)])

    async def tell_and_ask(request: rpc.TellAndAskRequest, context: object) -> rpc.TellAndAskResponse:
        return rpc.TellAndAskResponse(ask=asked)

    handler = grpc.unary_unary_rpc_method_handler(
        tell_and_ask, rpc.TellAndAskRequest.FromString, rpc.TellAndAskResponse.SerializeToString
    )
    service = grpc.method_handlers_generic_handler("askt.v1.StudyService", {"TellAndAsk": handler})
    server = grpc.aio.server(handlers=[service], options=list(OPTIONS.items()))
    port = server.add_insecure_port("127.0.0.1:0")
    await server.start()
    print(f"Serving on grpc://127.0.0.1:{port}", flush=True)
    await server.wait_for_termination()


if __name__ == "__main__":
    event_loop.run(main())
