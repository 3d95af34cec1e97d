"""Sharing tasks among threads: order, errors, interruptions and the cores that the caller is left with."""

import os
import threading

import pytest

from microsim.engine.threads import on_threads
from microsim.machine import cores_available

PATIENCE = 60
"""Seconds after which a wait is a hang."""


def cores():
    return os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set()


@pytest.fixture(autouse=True)
def nothing_is_left_behind():
    threads, allowed = set(threading.enumerate()), cores()
    yield
    for thread in set(threading.enumerate()) - threads:
        thread.join(PATIENCE)
        assert not thread.is_alive()
    assert cores() == allowed


def nothing():
    pass


def until_stopped(tick):
    for _ in range(PATIENCE * 1000):
        tick()
        threading.Event().wait(0.001)


@pytest.mark.parametrize("threads", [1, 2, 3, 40])
@pytest.mark.parametrize("tasks", [0, 1, 200])
def test_each_task_is_done_once_and_handed_over_in_order(threads, tasks):
    done = []

    def work(task, tick):
        done.append(task)
        return task**2

    assert list(on_threads(work, range(tasks), threads, nothing)) == [task**2 for task in range(tasks)]
    assert sorted(done) == list(range(tasks))


def test_others_go_on_past_a_slow_task_but_only_twice_as_far_as_there_are_threads():
    begun, far_enough = [], threading.Event()

    def work(task, tick):
        begun.append(task)
        if task == 5:
            far_enough.set()
        if task == 0:
            assert far_enough.wait(PATIENCE)
            threading.Event().wait(0.02)
        return max(begun)

    first, *_ = on_threads(work, range(50), 3, nothing)
    assert first == 5


@pytest.mark.parametrize("error", [ValueError, KeyboardInterrupt, SystemExit])
@pytest.mark.parametrize("in_caller", [True, False])
def test_an_error_in_either_thread_reaches_the_caller_and_stops_the_other(error, in_caller):
    caller, both, finished = threading.current_thread(), threading.Barrier(2), []

    def work(task, tick):
        both.wait(PATIENCE)
        if (threading.current_thread() is caller) == in_caller:
            raise error("mine")
        until_stopped(tick)
        finished.append(task)

    with pytest.raises(error, match="mine"):
        list(on_threads(work, range(20), 2, nothing))
    assert not finished


def test_an_interruption_while_the_caller_waits_stops_the_others(monkeypatch):
    caller, both, stopped = threading.current_thread(), threading.Barrier(2), threading.Event()

    def interrupt():
        if threading.current_thread() is caller:
            raise KeyboardInterrupt

    def work(task, tick):
        both.wait(PATIENCE)
        if threading.current_thread() is not caller:
            try:
                until_stopped(tick)
            except Exception:
                stopped.set()
                raise

    monkeypatch.setattr("microsim.engine.threads.step_aside", interrupt)  # the last thing before it waits
    with pytest.raises(KeyboardInterrupt):
        list(on_threads(work, range(2), 2, nothing))
    assert stopped.wait(PATIENCE)


@pytest.mark.parametrize("threads", [2, 5])
def test_closing_early_begins_no_more_tasks(threads):
    begun, others = [], set(threading.enumerate())
    results = on_threads(lambda task, tick: begun.append(task), range(1000), threads, nothing)
    next(results)
    results.close()
    for thread in set(threading.enumerate()) - others:
        thread.join(PATIENCE)
    assert len(begun) <= 1 + 2 * threads


@pytest.mark.skipif(not 2 <= len(cores()) == cores_available(), reason="There are no whole cores to share out.")
@pytest.mark.parametrize("spare", [0, 1])
def test_threads_get_a_core_each_only_when_there_are_as_many(spare):
    allowed = cores()
    everyone = threading.Barrier(threads := len(allowed) + spare)

    def work(task, tick):
        everyone.wait(PATIENCE)
        return sorted(cores())

    found = sorted(on_threads(work, range(threads), threads, nothing))
    assert found == ([sorted(allowed)] * threads if spare else [[core] for core in sorted(allowed)])
