"""Threads must change neither a result nor an error, and must not outlive the call."""

import threading

import numpy as np
import pytest

from blockip.base import parallel

ITEMS = range(50)


@pytest.fixture(autouse=True)
def no_thread_is_left():
    yield
    assert "blockip-arrays" not in [thread.name for thread in threading.enumerate()]


def test_the_threads_work_at_once_and_under_the_callers_settings():
    together = threading.Barrier(3, timeout=30)

    def work(item):
        together.wait()
        return item, np.geterr()["over"]

    with np.errstate(over="raise"):
        assert parallel.mapped(work, range(6), 3) == [(item, "raise") for item in range(6)]


def test_the_first_item_at_fault_raises_even_if_it_fails_last():
    failed = threading.Event()

    def work(item):
        if item == 0:
            failed.wait(30)
        failed.set()
        raise ValueError(f"item {item}")

    with pytest.raises(ValueError, match="item 0"):
        parallel.mapped(work, ITEMS, 2)


def test_the_caller_repeats_what_a_helper_had_no_memory_for():
    caller, tried = threading.current_thread(), threading.Event()

    def work(item):
        if threading.current_thread() is not caller:
            tried.set()
            raise MemoryError
        assert tried.wait(30)
        return item

    assert parallel.mapped(work, ITEMS, 4) == list(ITEMS)


def test_the_caller_works_alone_if_no_thread_starts(monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert parallel.mapped(abs, ITEMS, 4) == list(ITEMS)


def test_ctrl_c_ends_the_work():
    caller, interrupted = threading.current_thread(), threading.Event()

    def work(item):
        if threading.current_thread() is caller and not interrupted.is_set():
            interrupted.set()
            raise KeyboardInterrupt
        interrupted.wait(30)

    with pytest.raises(KeyboardInterrupt):
        parallel.mapped(work, ITEMS, 2)
