import sys
import threading
from functools import partial

import pytest

from jacd import parallel
from jacd.parallel import at_once, in_threads, side_by_side
from support import children


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(parallel, "most_threads", lambda: 2)


def test_tasks_run_at_once_and_their_results_keep_their_order():
    both = threading.Barrier(2, timeout=60)

    def task(value):
        both.wait()
        return value

    assert side_by_side(partial(task, value) for value in range(6)) == list(range(6))


def test_more_tasks_than_cores_run_at_once():
    all_three = threading.Barrier(3, timeout=60)
    assert sorted(at_once(*[all_three.wait] * 3)) == [0, 1, 2]


def test_the_error_of_a_task_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        in_threads([int, lambda: 1 / 0, int])
    with pytest.raises(ZeroDivisionError):
        at_once(int, lambda: 1 / 0)


def test_a_thread_that_has_company_starts_no_more():
    def threads_used():
        return {threading.get_ident(), *side_by_side([threading.get_ident] * 3)}

    assert [len(used) for used in side_by_side([threads_used] * 2)] == [1, 1]


def test_tasks_still_run_once_the_main_thread_has_ended():
    program = """
import threading
from jacd.parallel import in_threads
threading.Thread(target=lambda: threading.main_thread().join() or print(in_threads([int, str]))).start()
"""
    assert children.run([sys.executable, "-c", program], capture_output=True).stdout == b"[0, '']\n"
