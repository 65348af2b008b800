"""The limit on BLAS threads, in a host that has several, whatever OPENBLAS_NUM_THREADS says."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
import scipy.linalg  # noqa: F401 - its library must be loaded to be found
from threadpoolctl import ThreadpoolController

import askt
from askt.algorithms.models.threads import one_thread

BLAS = ThreadpoolController().select(user_api="blas")
pytestmark = pytest.mark.skipif(not BLAS.lib_controllers, reason="threadpoolctl cannot limit this BLAS")


def counts():
    return {library.num_threads for library in BLAS.lib_controllers}


def set_in_a_thread_that_ends(limits):
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(BLAS.limit, limits=limits).result()


@pytest.fixture(autouse=True)
def three_threads():
    (before,) = counts()
    set_in_a_thread_that_ends(3)
    assert counts() == {3}
    yield
    set_in_a_thread_that_ends(before)


def test_host_can_set_its_own_limit_after_a_fit_in_another_thread():
    with ThreadPoolExecutor(1) as thread:
        thread.submit(askt.minimize, sum, [(0, 1)], budget=8, algorithm="surrogate", seed=1).result()
        assert counts() == {3}
        with BLAS.limit(limits=2):
            assert counts() == {2}


def test_limit_lasts_until_the_last_of_overlapping_fits_ends():
    first, second = one_thread(), one_thread()
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as other:
        one.submit(first.__enter__).result()
        other.submit(second.__enter__).result()
        one.submit(first.__exit__, None, None, None).result()
        during = other.submit(counts).result()
        other.submit(second.__exit__, None, None, None).result()
        assert (during, counts()) == ({1}, {3})


def test_fit_within_the_hosts_limit_gives_that_back():
    with BLAS.limit(limits=2):
        with one_thread():
            assert counts() == {1}
        assert counts() == {2}
    assert counts() == {3}


def test_fit_leaves_the_hosts_environment_as_it_was():
    script = """
import os
from askt.algorithms.models.threads import one_thread
before = dict(os.environ)
with one_thread():
    print(dict(os.environ.items() ^ before.items()))
"""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("KMP_")}
    assert subprocess.check_output([sys.executable, "-c", script], env=environment, text=True) == "{}\n"
