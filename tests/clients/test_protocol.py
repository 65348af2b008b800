"""docs/protocol.md agrees with the server."""

import re

import askt
from askt.study.status_codes import CODES
from tests.clients.driving import CLIENTS

PAGE = (CLIENTS.parent / "docs/protocol.md").read_text(encoding="utf-8")


def test_lists_every_reason_with_its_code():
    listed = re.findall(r"^\| `([A-Z_]+)` \| `([A-Z_]+)` \|", PAGE, re.MULTILINE)
    assert dict(listed) == {reason: code.name for code, reason in CODES.values()}


def test_its_worker_loop_finishes_a_study(server_url):
    loop = re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1]
    exec(loop.replace("127.0.0.1:50051", server_url.removeprefix("grpc://")), {})
    study = askt.load_study("bowl", server_url)
    assert (study.evaluations, study.best.value) == (50, study.best.params["x"] ** 2)
