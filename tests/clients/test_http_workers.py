"""The workers for MATLAB (in Octave), R and the shell, against a real server's HTTP port."""

import json
import math
import os
import re
import shutil
import signal
import socket
import subprocess
import threading
from contextlib import closing
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

import askt
from tests.clients.certificates import Identity
from tests.clients.driving import CLIENTS, HTTP_DRIVERS
from tests.clients.readmes import Readme, run
from tests.serving import ServerProcess
from tests.waiting import eventually

pytestmark = pytest.mark.system


def http_url(server):
    return re.search(r"HTTP on (\S+)", server.process.stdout.readline())[1]


@pytest.fixture(params=HTTP_DRIVERS)
def language(request):
    return request.param


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with ServerProcess(tmp_path_factory.mktemp("server") / "runs.db", "--http-listen", "127.0.0.1:0") as server:
        server.http_url = http_url(server)
        yield server


@pytest.fixture(scope="module")
def url(server):
    return server.url


@pytest.fixture
def name(name):
    return f"bâm 1/2 ?#%\"'$({name})"


@pytest.fixture
def work(start, language, server):
    return lambda env=None, **settings: start(language, env, **{"url": server.http_url} | settings)


def evaluations(driver):
    ending = driver.ending()
    assert driver.process.returncode == 0, driver.warnings
    return json.loads(ending)["evaluations"]


def complaint(driver):
    driver.ending()
    assert driver.process.returncode != 0
    return driver.warnings


def test_readme_runs_in_a_new_folder(language, server, tmp_path):
    readme = Readme.of(language, {"PATH/TO/askt": CLIENTS.parent, "http://127.0.0.1:8000": server.http_url})
    readme.write(tmp_path)
    output = run("".join(readme.commands), tmp_path)

    study = askt.load_study("beam", server.url)
    assert (study.evaluations, study.summary().failures, study.best.feasible) == (30, 0, True)
    assert float(re.search(r"mass (\S+) at", output)[1]) == pytest.approx(study.best.value, abs=1e-3)
    askt.delete_study("beam", server.url)


def test_numbers_keep_every_digit_and_failures_their_reasons(work, create):
    study = create(budget=7, constraints=["ribs >= 1"])
    driver = work(worker="node 7")
    commands = ["fail the mesh broke", "value 0.30000000000000004", "outputs value=1.2345678901234567e-30 mesh=fïne"]
    commands += ["outputs mass=1", "outputs value=heavy", "value NaN", "garble"]
    seen = [driver.evaluate(each).params for each in commands]

    assert evaluations(driver) == 7
    history = study.history()
    assert history.failed.tolist() == [True, False, False, True, True, True, True]
    assert history.values[1:3].tolist() == [0.30000000000000004, 1.2345678901234567e-30]
    assert history.outputs["mesh"][2] == "fïne"
    assert "the mesh broke" in history.reasons[1]
    assert "'value'" in history.reasons[4]
    assert "heavy" in history.reasons[5]
    assert "0" * 2000 in history.reasons[7]
    assert set(history.workers) == {"node 7"}
    for given, kept in zip(seen, history.params, strict=True):
        assert given == {"width": pytest.approx(kept["width"], rel=1e-15), "ribs": kept["ribs"], "alloy": kept["alloy"]}


def work_with(language, server, name, outputs, env=None, folder=None):
    """Run a worker whose objective gives these outputs, written in its own language."""
    in_r = f"askt_work(Sys.getenv('URL'), Sys.getenv('STUDY'), function(x) {outputs}, give_up_after = 0)"
    in_matlab = f"askt_work(getenv('URL'), getenv('STUDY'), @(x) {outputs}, 'GiveUpAfter', 0);"
    command = {
        "shell": [CLIENTS / "shell/askt-work.sh", server.http_url, name, "sh", "-c", 'printf "%s\\n" "$0"', outputs],
        "r": ["Rscript", "-e", f"source('{CLIENTS}/r/askt.R'); {in_r}"],
        "matlab": ["octave-cli", "-p", CLIENTS / "matlab", "--no-history", "--eval", in_matlab],
    }[language]
    settings = {"URL": server.http_url, "STUDY": name, "ASKT_GIVE_UP_AFTER": "0"}
    return subprocess.run(command, env=os.environ | settings | (env or {}), cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("language", "outputs"),
    [
        *(("shell", f'{{"value": {each}}}') for each in ("-inf", "-Infinity", "-1e999", "nan")),
        ("shell", "-inf"),
        ("r", "list(value = -Inf)"),
        ("matlab", "struct('value', -Inf)"),
        ("matlab", "containers.Map('value', -Inf)"),
    ],
)
def test_an_objective_that_is_not_finite_is_a_failure(language, outputs, server, create, name):
    study = create(budget=1)
    work_with(language, server, name, outputs)
    assert (study.history().failed.tolist(), study.best) == ([True], None)
    assert re.search("inf|nan|^$", study.history().reasons.get(1, ""), re.IGNORECASE)


@pytest.mark.parametrize(
    ("language", "outputs"),
    [
        ("shell", '{"note": "é: 12345678901234567890", "value": .5, "job": 9007199254740993, "gain": [1, -inf]}'),
        ("matlab", "struct('note', 'é: 12345678901234567890', 'value', .5, 'job', int64(2)^53 + 1, 'gain', [1 -Inf])"),
    ],
)
def test_outputs_arrive_as_they_would_from_python(language, outputs, server, create, name):
    study = create(budget=2)
    told = {"note": "é: 12345678901234567890", "value": 0.5, "job": 2**53 + 1, "gain": [1, -math.inf]}
    study.tell(study.ask(1), [told])
    ended = work_with(language, server, name, outputs)
    assert study.history().failed.tolist() == [False, False], ended.stderr
    np.testing.assert_equal(study.history().outputs_at(1), study.history().outputs_at(0))


def test_ctrl_c_stops_an_r_worker_that_waits_for_an_answer(start):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        silent.settimeout(60)
        driver = start("r", url=f"http://127.0.0.1:{silent.getsockname()[1]}")
        with silent.accept()[0] as waiting:
            assert waiting.recv(4)
            os.killpg(driver.process.pid, signal.SIGINT)
            assert "no answer" not in complaint(driver)
        silent.setblocking(False)
        with pytest.raises(BlockingIOError):
            silent.accept()


def test_matlab_on_windows_asks_curl_for_a_stored_certificate_and_no_revocation_list(server, create, name, tmp_path):
    create(budget=1)
    (tmp_path / "ispc.m").write_text("function yes = ispc()\n yes = true;\nend\n")
    (tmp_path / "curl").write_text(f'#!/bin/sh\ncp "$5" {tmp_path}/options\nexec {shutil.which("curl")} "$@"\n')
    (tmp_path / "curl").chmod(0o755)
    env = {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    env |= {"ASKT_TLS_CA": str(Identity(tmp_path, "authority").cert), "ASKT_TLS_CLIENT_CERT": r"CurrentUser\MY\934a"}
    ended = work_with("matlab", server, name, "1", env, tmp_path)
    assert ended.returncode == 0, ended.stderr
    options = (tmp_path / "options").read_text().splitlines()
    assert {"ssl-revoke-best-effort", r'cert = "CurrentUser\\MY\\934a"'} <= set(options)
    assert not any(each.startswith("key") for each in options)


@pytest.mark.parametrize(("budget", "tries"), [(50, 4), (2, 2)])
def test_a_broken_objective_spends_nothing(work, create, budget, tries):
    study = create(budget=budget)
    driver = work(give_up_after=4)
    driver.evaluate("outputs mass=1")
    for _ in range(tries - 1):
        driver.evaluate("fail no licence")

    assert re.search(f"the first {tries} evaluations all failed.*no licence", complaint(driver))
    assert (study.evaluations, study.leases()) == (0, [])


def test_waits_through_a_pause_and_tells_failures_that_another_worker_waits_for(work, create):
    study = create(budget=4)
    other = study.ask(1)
    driver = work(lease=7200)
    driver.candidate()
    study.pause()
    driver.send("fail the mesh broke")
    eventually(lambda: any(lease.age > 1.5 and lease.remaining > 3600 for lease in study.leases()))
    assert study.evaluations == 0
    study.resume()
    driver.evaluate("fail the mesh broke")
    driver.evaluate("fail the mesh broke")
    eventually(lambda: study.evaluations == 3)
    study.tell(other, [1])

    assert evaluations(driver) == 4


def test_a_named_worker_takes_over_from_its_dead_self_and_ctrl_c_hands_back(work, create):
    study = create(budget=2)
    first = work(worker="node 7")
    held = first.candidate()
    first.kill()
    second = work(worker="node 7")
    assert second.candidate() == held
    os.killpg(second.process.pid, signal.SIGINT)
    second.process.stdin.close()
    second.ending()

    assert (study.evaluations, study.leases()) == (0, [])


def test_a_result_never_reaches_a_new_study_of_the_same_name(work, create, url, name):
    create(budget=5)
    driver = work()
    driver.candidate()
    askt.delete_study(name, url)
    successor = create(budget=5)
    successor.ask(1)
    driver.send("value 1")

    assert "study" in complaint(driver)
    assert successor.evaluations == 0


def test_a_request_whose_answer_a_proxy_loses_is_repeated_unchanged(work, create, server):
    study = create(budget=1)
    requests = []

    class Proxy(BaseHTTPRequestHandler):
        def forward(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            with closing(HTTPConnection(server.http_url.removeprefix("http://"))) as connection:
                connection.request(self.command, self.path, body)
                answer = connection.getresponse().read()
            first_time = (self.path, body) not in requests
            requests.append((self.path, body))
            if not first_time:
                self.send_response(200)
                self.end_headers()
                self.wfile.write(answer)
            elif self.path.endswith("/ask"):
                self.send_error(502)

        do_GET = do_POST = forward  # noqa: N815

    with ThreadingHTTPServer(("127.0.0.1", 0), Proxy) as proxy:
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        driver = work(url=f"http://127.0.0.1:{proxy.server_port}")
        driver.evaluate("value 42.5")
        assert evaluations(driver) == 1
        proxy.shutdown()

    assert re.search("retrying until the server has .*42.5", driver.warnings)
    assert (study.history().values.tolist(), study.history().setbacks) == ([42.5], {})


def test_works_with_a_token_over_mutual_tls_past_a_proxy_and_through_a_restart(start, tmp_path):
    authority = Identity(tmp_path, "authority")
    own, client = Identity(tmp_path, "server", authority), Identity(tmp_path, "client", authority)
    (tmp_path / "tokens").write_text('open "sesame"\n')
    guards = ["--tls-cert", own.cert, "--tls-key", own.key, "--tls-client-ca", authority.cert]
    guards += ["--token-file", tmp_path / "tokens"]
    space = {"width": askt.Float(1, 2), "ribs": askt.Int(1, 8), "alloy": askt.Choice(["al"])}
    study = askt.create_study(space=space, budget=3, algorithm="de", storage=tmp_path / "runs.db")
    with (
        socket.socket() as refusing,
        ServerProcess(tmp_path / "runs.db", *guards, "--http-listen", "127.0.0.1:0") as server,
    ):
        refusing.bind(("127.0.0.1", 0))
        url = http_url(server)
        env = {"ASKT_TLS_CA": authority.cert, "ASKT_TLS_CLIENT_CERT": client.cert, "ASKT_TLS_CLIENT_KEY": client.key}
        env |= {"https_proxy": f"http://127.0.0.1:{refusing.getsockname()[1]}", "no_proxy": "", "NO_PROXY": ""}
        for each in HTTP_DRIVERS:
            assert "token" in complaint(start(each, env | {"ASKT_TOKEN": "barley"}, url=url, study="study"))
        drivers = [
            start(each, env | {"ASKT_TOKEN": 'open "sesame"\n'}, url=url, study="study") for each in HTTP_DRIVERS
        ]
        for driver in drivers:
            driver.candidate()
        server.kill()
        for value, driver in enumerate(drivers):
            driver.send(f"value {value}")
            eventually(lambda driver=driver: "retrying until the server has" in driver.warnings)
        server.flags = (*guards, "--http-listen", url.removeprefix("https://"))
        server.start()

        assert [evaluations(driver) for driver in drivers] == [3] * 3
    assert sorted(study.history().values) == [0, 1, 2]
