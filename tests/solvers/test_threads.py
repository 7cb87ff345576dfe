import multiprocessing
import subprocess
import sys
import threading

import numpy as np
import pytest
from support import sampled, scene

import napari_normal_cs as ncs
from napari_normal_cs.solvers import threads
from napari_normal_cs.solvers.threads import spread
from napari_normal_cs.tuning.pool import Job, run_jobs


@pytest.fixture(autouse=True)
def _two_cores(monkeypatch):
    monkeypatch.setattr(threads, "cores", lambda: 2)


def solve():
    return ncs.reconstruct(sampled(scene((200, 300))), "nl-normal", steps=2, iterations=3)


def threads_used(meet=int):
    rounds = spread(lambda _: (meet(), threading.get_ident())[1], range(20))
    return {ident for results in rounds for ident in results}


def test_the_result_is_the_same_on_any_number_of_cores(monkeypatch):
    expected = solve()
    for count in (1, 3, 64):
        monkeypatch.setattr(threads, "cores", lambda count=count: count)
        result = solve()
        assert np.array_equal(result.graph.links, expected.graph.links)
        assert np.array_equal(result.graph.roots, expected.graph.roots)
        assert np.array_equal(result.image, expected.image)


def test_pieces_run_side_by_side_and_only_when_asked_for():
    meeting, done = threading.Barrier(2, timeout=60), []

    def work(piece):
        meeting.wait()
        done.append(piece)
        return piece

    first = next(spread(work, range(100)))
    assert first == sorted(done) == list(range(len(first)))
    assert len(first) < 10


def test_a_failure_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        list(spread(lambda piece: 1 / piece, [2, 1, 0]))


def test_a_job_of_a_sweep_or_stack_keeps_to_its_thread():
    def work():
        yield
        return threads_used() == {threading.get_ident()}

    outcomes = filter(None, run_jobs([Job(key, work) for key in range(3)]))
    assert [outcome.unwrap() for outcome in outcomes] == [True] * 3
    assert len(threads_used(threading.Barrier(2, timeout=60).wait)) == 2


@pytest.mark.skipif(sys.platform != "linux", reason="forking is safe only on Linux")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_process_gets_threads_of_its_own():
    expected = solve().image
    child = multiprocessing.get_context("fork").Process(
        target=lambda: np.testing.assert_array_equal(solve().image, expected)
    )
    child.start()
    child.join(120)
    child.kill()
    assert child.exitcode == 0


def test_work_goes_on_after_the_main_thread_has_ended():
    code = """
import threading
from napari_normal_cs.solvers import threads
threads.cores = lambda: 2
def late():
    threading.main_thread().join()
    print(sum(threads.spread(abs, [-1, -2, -3]), []))
threading.Thread(target=late).start()
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[1, 2, 3]"
