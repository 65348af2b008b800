import itertools
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import askt
from askt.storage.postgres import DatabaseAwayError
from tests.evaluation.objectives import is_candidate, is_plain_run, new_study, sphere


@pytest.fixture(params=["serial", "threads"])
def executor(request):
    with ThreadPoolExecutor(3) as threads:
        yield threads if request.param == "threads" else None


def test_lease_is_renewed_while_the_evaluation_lasts(server_url, executor):
    study = new_study(storage=server_url)
    outlived = threading.Event()

    def function(x):
        deadline = time.monotonic() + 30
        while is_candidate(x, 1) and not outlived.is_set() and time.monotonic() < deadline:
            if any(1 in lease.ids and lease.age > 0.3 and lease.remaining > 0 for lease in study.leases()):
                outlived.set()
            time.sleep(0.02)
        return sphere(x)

    askt.optimize(askt.load_study("study", server_url), function, executor=executor, lease=0.3)
    assert outlived.is_set()


def test_run_waits_through_a_pause(executor):
    study, calls = new_study(), []
    study.pause()
    with ThreadPoolExecutor(1) as background:
        run = background.submit(askt.optimize, study, lambda x: calls.append(x) or sphere(x), executor=executor)
        time.sleep(0.1)
        calls_while_paused, ended = len(calls), run.done()
        study.resume()
    assert (calls_while_paused, ended) == (0, False)
    assert is_plain_run(run.result().study)


@pytest.mark.parametrize(
    "error",
    [askt.StorageError("the disk is full"), askt.UnavailableError("no server"), DatabaseAwayError("restarting")],
)
@pytest.mark.parametrize("method", ["ask", "tell", "tell_and_ask"])
def test_results_outlast_an_outage(monkeypatch, caplog, executor, error, method):
    study, calls, count = new_study(), [], itertools.count()
    working = getattr(study, method)

    def faulty(*arguments, **keywords):
        if next(count) in (2, 3):
            raise error
        return working(*arguments, **keywords)

    monkeypatch.setattr(study, method, faulty)
    callback = None if method == "tell_and_ask" else repr  # a callback sees each result before the next ask
    askt.optimize(study, lambda x: calls.append(x) or sphere(x), executor=executor, callback=callback)
    assert is_plain_run(study)
    assert len(calls) == 60
    assert caplog.text.count(str(error)) == 1


def test_damaged_study_is_not_retried(monkeypatch):
    def refuse(*arguments, **keywords):
        raise askt.DamagedStudyError("checksum")

    study = new_study()
    monkeypatch.setattr(study, "tell", refuse)
    monkeypatch.setattr(study, "tell_and_ask", refuse)
    with pytest.raises(askt.DamagedStudyError):
        askt.optimize(study, sphere)
    assert not study.leases()


def test_result_that_another_worker_told_first_stands(executor):
    study = new_study()

    def function(x):
        if is_candidate(x, 3):
            study.tell([3], [99.0])
        return sphere(x)

    assert askt.optimize(study, function, executor=executor).study.history().values[2] == 99


def test_workers_share_a_served_study(server_url):
    study, counts, both_started = new_study(storage=server_url), [0, 0], threading.Barrier(2)

    def work(number):
        def function(x):
            counts[number] += 1
            if counts[number] == 1:
                both_started.wait(30)
            return sphere(x)

        return askt.optimize(askt.load_study("study", server_url), function).nfev

    with ThreadPoolExecutor(2) as threads:
        assert list(threads.map(work, range(2))) == [60, 60]
    assert sum(counts) == 60
    assert is_plain_run(study)


@pytest.mark.parametrize("vectorized", [False, True])
def test_results_travel_with_the_next_ask(monkeypatch, executor, vectorized):
    monkeypatch.setattr("askt.evaluation.inline._ROUND_SECONDS", 60)
    study = new_study()
    monkeypatch.delattr(askt.Study, "tell")
    assert askt.optimize(study, lambda x: (x**2).sum(axis=-1), vectorized=vectorized, executor=executor).nfev == 60
