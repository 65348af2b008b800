import math
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import askt
from askt.rules import workers
from askt.study.identity import Identity
from tests.algorithms.driving import sphere
from tests.study.making import GENERATION, answer, assert_same_run, finish, make

BRIEF = 0.001


def lapse(study, n=None):
    """Ask as a worker that then hangs."""
    batch = study.ask(n, lease=BRIEF)
    time.sleep(10 * BRIEF)
    return batch


def test_a_lapsed_candidate_is_issued_again_unchanged(storage):
    study = make(storage)
    first, again = lapse(study, 2), study.ask(3)
    assert again.ids.tolist() == [1, 2, 3]
    assert again.x[:2].tobytes() == first.x.tobytes()


def test_late_result_counts_once(storage):
    study = make(storage)
    slow, second = lapse(study, 1), study.ask(1)
    answer(study, slow)
    answer(study, second)
    assert study.evaluations == 1
    assert study.leases() == []


def test_renewal_keeps_a_candidate_and_says_which_are_still_held(storage):
    study = make(storage)
    batch = lapse(study, 3)
    study.tell([1], [1.0])
    study.release([2])
    assert study.renew(batch, lease=500) == [3]
    assert study.renew(batch, lease=BRIEF) == [3]
    assert study.ask(2).ids.tolist() == [2, 4]
    assert 400 < study.leases()[0].remaining <= 500.01


def test_history_tells_a_preempted_candidate_from_a_failed_one(storage):
    study = make(storage)
    study.ask(2)
    study.release([1])
    study.fail([2], "diverged")
    lapse(study, 2)
    history = finish(study).history()
    assert history.setbacks == {1: (1, 1), 3: (0, 1)}
    assert (history.reasons, history.failed[:3].tolist()) == ({2: "diverged"}, [False, True, False])


def test_releasing_spends_nothing_and_changes_no_run(storage):
    study = make(storage)
    for _ in range(8):
        study.release(study.ask())
    assert_same_run(finish(study), finish(make()))


def test_a_candidate_that_keeps_killing_its_workers_fails_alone(storage):
    study = make(storage, max_tries=3, budget=GENERATION)
    sizes = []
    while not study.done:
        batch = lapse(study)
        sizes.append(len(batch))
        if 7 not in batch.ids:
            answer(study, batch)
    assert sizes[:3] == [GENERATION, GENERATION, 1]
    assert study.history().reasons == {7: "given up after 3 tries: each time its worker died or its lease ended"}


def test_a_repeated_request_id_gets_the_same_candidates(storage):
    study = make(storage)
    first = study.ask(3, request_id="a")
    other = study.ask(3, request_id="b")
    study.pause()
    again = study.ask(3, request_id="a")
    assert (again.ids.tolist(), again.x.tobytes()) == ([1, 2, 3], first.x.tobytes())
    assert other.ids.tolist() == [4, 5, 6]


def test_leases_show_who_holds_what(storage):
    study = make(storage, worker="node 7")
    study.ask(2, lease=100)
    study.ask(1, lease=math.inf)
    study.tell([1], [1.0])
    first, second = study.leases()
    assert (first.worker, first.ids, second.ids, second.remaining) == ("node 7", [2], [3], math.inf)
    assert first.age + first.remaining == pytest.approx(100)


@pytest.mark.parametrize("event", ["tell", "release", "resume", "lapse"])
def test_a_waiting_ask_is_answered_when_a_candidate_comes_free(storage, event):
    study = make(storage)
    batch = study.ask(lease=0.2 if event == "lapse" else 600)
    if event == "resume":
        study.pause()
        study.release(batch)
    act = {"tell": lambda: answer(study, batch), "release": lambda: study.release(batch), "resume": study.resume}
    timer = threading.Timer(0.05, act.get(event, list))
    timer.start()
    assert len(study.ask(timeout=60)) == GENERATION
    timer.join()


def test_a_wait_ends_empty_at_its_timeout_or_when_the_study_finishes(storage):
    study = make(storage, budget=5)
    batch = study.ask()
    assert len(study.ask(timeout=0.05)) == 0
    timer = threading.Timer(0.05, answer, (study, batch))
    timer.start()
    assert list(study) == []
    timer.join()


def test_threads_share_a_study_and_hold_no_candidate_twice(storage):
    study = make(storage, budget=120)

    def work(_):
        return [each for batch in study.batches(3) for each in answer(study, batch, sphere).ids.tolist()]

    with ThreadPoolExecutor(6) as pool:
        assert sorted(each for ids in pool.map(work, range(6)) for each in ids) == list(range(1, 121))
    assert_same_run(study, finish(make(budget=120)))


@pytest.mark.parametrize("name", [None, "node 7"])
def test_threads_whose_first_asks_coincide_are_one_worker(name, monkeypatch):
    made, make_worker = [], workers.Worker

    def slowly(given):
        made.append(given)
        time.sleep(0.02)
        return make_worker(given)

    monkeypatch.setattr(workers, "Worker", slowly)
    study = make(worker=name)
    with ThreadPoolExecutor(4) as pool:
        ids = sorted(pool.map(lambda _: study.ask(1).ids.item(), range(4)))
    assert (made, ids, study.ask().ids[0]) == ([name], [1, 2, 3, 4], 5)


def test_closing_ends_the_waiting_asks_of_other_threads_and_leaves_no_lease(storage, monkeypatch):
    study, waiting, keep_asking = make(storage), threading.Semaphore(0), Identity.keep_asking
    monkeypatch.setattr(Identity, "keep_asking", lambda *given: waiting.release() or keep_asking(*given))
    study.ask()
    with ThreadPoolExecutor(2) as pool:
        asks = [pool.submit(study.ask, timeout=None) for _ in range(2)]
        assert all(waiting.acquire(timeout=60) for _ in asks)
        time.sleep(0.05)
        study.close()
        for each in asks:
            with pytest.raises(askt.AsktError, match="was closed"):
                each.result(60)
    assert study.leases() == []


def test_bad_asks_are_refused(storage):
    study = make(storage)
    for arguments in (
        {"n": 0},
        {"n": -1},
        {"n": 1.5},
        {"timeout": -1},
        {"lease": 0},
        {"lease": math.nan},
        {"request_id": 5},
    ):
        with pytest.raises(askt.InvalidArgumentError, match=next(iter(arguments))):
            study.ask(**arguments)
    assert study.leases() == []


def test_a_steady_state_algorithm_always_has_a_candidate(storage):
    study = make(storage, algorithm="async-shade", budget=150)
    out = [study.ask(1) for _ in range(3)] + [study.ask(140)]
    assert [len(batch) for batch in out] == [1, 1, 1, 140]
    answer(study, out[1])
    out.append(study.ask(50))
    assert (len(out[-1]), len(study.ask(1))) == (7, 0)
    for batch in reversed(out):
        answer(study, batch)
    assert study.done
    assert study.history().values.tolist() == sphere(study.history().x).tolist()


def test_a_steady_state_run_is_the_same_for_the_same_order_of_calls(storage):
    def drive(study):
        out = list(study.ask(8))
        while out:
            candidate = out.pop(candidate_place(len(out), study.evaluations))
            study.tell(candidate, sphere(candidate.x))
            out += study.ask(1)
        return study

    def candidate_place(count, turn):
        return turn * 5 % count

    settings = {"algorithm": "async-shade", "budget": 90, "keep": "improvements"}
    assert_same_run(drive(make(storage, **settings)), drive(make(**settings)))


def test_a_failure_that_only_sounds_given_up_stands(storage):
    study = make(storage, max_tries=1)
    study.fail(batch := study.ask(1), "given up after 1 tries: each time its worker died or its lease ended")
    with pytest.raises(askt.ConflictError):
        study.tell(batch, [1.0])
