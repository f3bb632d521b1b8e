"""A `Sum` on processes and executors: the same bits, and a clean end."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import psutil
import pytest

from emshor import Outside, Sum, maximize

# Far longer than any test takes, unless it waits for such a term.
FOREVER = 60


def terms():
    """Closures, of which the first answers last."""
    random = np.random.default_rng(0)

    def block(a, b, delay):
        def term(x, scale):
            time.sleep(delay)
            signs = np.sign(b - a @ x)
            return scale * signs * (a @ x - b), scale * signs[:, None] * a, signs

        return term

    def edge(x, scale):
        return Outside(x[0] + 0.5, [1, 0, 0]) if x[0] > -0.5 else (0.0, 0 * x)

    drawn = [
        block(random.normal(size=(3, 3)), random.normal(size=3), delay) for delay in (0.002, 0, 0)
    ]
    return [*drawn, edge]


def bits(workers):
    with Sum(terms(), workers) as fun:
        result = maximize(fun, np.zeros(3), args=(2.0,))
        assert result.success and result.certificate.verify(fun, args=(2.0,))
    numbers = result.x, result.upper_bound, result.certificate.weights, *result.primal[:3]
    return result.nfev, np.hstack(numbers).tobytes()


@pytest.fixture
def no_process_is_left():
    before = set(psutil.Process().children(recursive=True))
    yield
    assert set(psutil.Process().children(recursive=True)) <= before


def test_processes_and_threads_give_the_serial_bits(no_process_is_left):
    with ThreadPoolExecutor(3) as threads:
        assert bits(None) == bits(2) == bits(threads)


def test_a_process_pool_takes_closures():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert bits(pool) == bits(None)


def test_a_dask_cluster_gives_the_serial_bits_and_merges_no_calls():
    from distributed import Client

    with Client(n_workers=2, host="127.0.0.1", dashboard_address=None) as client:
        assert bits(client.get_executor()) == bits(None)
        clock = Sum([lambda x: (time.time(), x)], client.get_executor())
        assert clock([0])[0] < clock([0])[0]
        with pytest.raises(ZeroDivisionError) as caught:
            Sum([lambda x: (0, x), lambda x: 1 / 0], client.get_executor())([0])
        assert "terms[1]" in caught.value.__notes__[0]
        with pytest.raises(TypeError, match=r"give client\.get_executor"):
            Sum(terms(), client)


def test_a_process_keeps_its_terms_and_survives_their_errors(no_process_is_left):
    class StubbornError(Exception):
        def __init__(self, one, other):
            super().__init__("it does not come out of a pickle")

    kept = {}

    def term(x):
        print("What a term prints does not get into its answer.")
        kept.setdefault("model", threading.Lock())
        kept["calls"] = kept.get("calls", 0) + 1
        if x[0]:
            raise StubbornError(1, 2)
        return float(kept["calls"]), x, os.getpid()

    with Sum([term], workers=4) as fun:
        assert fun([0])[0] == 1
        with pytest.raises(RuntimeError, match="StubbornError") as caught:
            fun([1])
        calls, _, (pid,) = fun([0])
    assert calls == 3 and pid != os.getpid() and not kept
    assert "in term\n" in caught.value.__notes__[0] and "terms[0]" in caught.value.__notes__[0]


def test_a_term_that_does_not_pickle_is_named(no_process_is_left):
    lock = threading.Lock()
    with pytest.raises(TypeError, match=r"terms\[1\] cannot be sent to a worker"):
        Sum([lambda x: (0, x), lambda x: (lock.locked(), x)], workers=2)([0])


def on_the_third_call(action):
    calls = []

    def term(x):
        calls.append(x)
        if len(calls) == 3:
            action()
        return -abs(x[0] - 9), np.sign(9 - x)

    return term


@pytest.mark.parametrize(
    ("trouble", "error", "words"),
    [
        (lambda: os._exit(7), RuntimeError, r"terms\[1\] has died, with the exit code 7"),
        (lambda: os.kill(os.getppid(), signal.SIGINT), KeyboardInterrupt, None),
    ],
    ids=["a dead worker", "Ctrl-C"],
)
def test_a_run_ends_without_waiting_for_the_others(
    trouble, error, words, no_process_is_left, tmp_path
):
    finished = tmp_path / "finished"
    slow = on_the_third_call(lambda: time.sleep(FOREVER) or finished.touch())
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(error, match=words) as caught:
        maximize(Sum([slow, on_the_third_call(trouble)], workers=2), [0])
    signal.signal(signal.SIGINT, before)
    sound = Sum([on_the_third_call(list), on_the_third_call(list)])
    assert caught.value.partial_result.fun > -18 and not finished.exists()
    assert maximize(sound, [0], resume=caught.value.partial_result).success


def test_a_worker_ends_when_its_caller_is_killed():
    term = f"lambda x: (os.kill(os.getppid(), signal.SIGKILL), time.sleep({FOREVER}))"
    script = f"import os, signal, time, emshor; emshor.Sum([{term}], workers=1)([0])"
    # The worker shares this pipe, which therefore closes only once it has ended.
    ended = subprocess.run(
        [sys.executable, "-c", script], stderr=subprocess.PIPE, timeout=FOREVER / 2
    )
    assert ended.returncode == -signal.SIGKILL
