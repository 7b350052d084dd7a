from threading import Event, current_thread

import pytest
import torch
from threadpoolctl import ThreadpoolController

from texcore.compute import threads
from texcore.compute.threads import Background, on_all_cores
from texcore.jobs.requests import MaterialRequest
from texcore.jobs.run import run
from texcore.progress import Monitor


def test_numpy_has_one_thread_during_a_job_and_its_own_number_after(gravel_photo, tmp_path):
    pools = [
        pool
        for pool in ThreadpoolController().select(threading_layer="pthreads").lib_controllers
        if "numpy" in pool.filepath
    ]
    if not pools:
        pytest.skip("this NumPy has no threads of its own")
    seen, count = set(), torch.get_num_threads()
    monitor = Monitor(on_progress=lambda _: seen.add((pools[0].num_threads, torch.get_num_threads())))
    with ThreadpoolController().limit(limits=2, user_api="blas"):
        run(MaterialRequest.checked(source=gravel_photo, output=tmp_path, size=32, draft=True), monitor)
        assert seen == {(1, count)} and pools[0].num_threads == 2


def test_nested_work_keeps_its_order_and_passes_on_an_error(monkeypatch):
    monkeypatch.setattr(threads, "thread_count", lambda: 3)
    table = on_all_cores(lambda row: on_all_cores(lambda column: (row, column), range(9)), range(20))
    assert table == [[(row, column) for column in range(9)] for row in range(20)]
    with pytest.raises(ZeroDivisionError):
        on_all_cores(lambda n: 1 / (n - 7), range(20))


def test_background_work_runs_beside_the_caller_once_and_is_waited_for(monkeypatch):
    monkeypatch.setattr(threads, "thread_count", lambda: 2)
    begun, go, ran = Event(), Event(), []
    with Background(lambda: (begun.set(), go.wait(), ran.append(current_thread()))) as work:
        assert begun.wait(60) and work.is_running()
        go.set()
    assert len(ran) == 1 and work.result() and len(ran) == 1 and ran[0] is not current_thread()


def test_with_one_thread_all_work_is_the_callers_and_unwanted_work_is_dropped(monkeypatch):
    monkeypatch.setattr(threads, "thread_count", lambda: 1)
    ran = []
    with Background(lambda: ran.append(1)), Background(current_thread) as wanted:
        assert {wanted.result(), *on_all_cores(lambda _: current_thread(), range(9))} == {current_thread()}
    assert not ran
