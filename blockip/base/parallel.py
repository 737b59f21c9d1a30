"""Array work on several threads, which NumPy allows by releasing the GIL."""

import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from contextvars import copy_context
from typing import Any, Generic, TypeVar

MOST_THREADS = 8
"""More would only wait for the GIL."""

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def mapped(function: Callable[[_Item], _Result], items: Sequence[_Item], threads: int) -> list[_Result]:
    """As `list(map(function, items))`, errors included, for a function without side effects.

    At the first error the threads stop, and the caller does the rest alone and in order. So it meets the error that a
    single thread would, and a lack of memory that the threads caused themselves passes.
    """
    done: dict[int, _Result] = {}
    waiting = list(reversed(range(len(items))))

    def work() -> None:
        try:
            with suppress(Exception):
                while waiting:
                    position = waiting.pop()
                    done[position] = function(items[position])
        finally:
            waiting.clear()

    helpers = []
    try:
        with suppress(RuntimeError, MemoryError):  # no further thread can start
            for _ in range(min(threads, len(items), MOST_THREADS) - 1):
                helper = threading.Thread(target=copy_context().run, args=(work,), name="blockip-arrays")
                helper.start()
                helpers.append(helper)
        if helpers:
            work()
    finally:
        waiting.clear()  # after Ctrl-C, each helper only finishes the item that it has
        for helper in helpers:
            helper.join()
    return [done[k] if k in done else function(item) for k, item in enumerate(items)]


class cached(Generic[_Result]):
    """As `cached_property`, which before Python 3.12 makes the threads of all instances wait for one lock."""

    def __init__(self, compute: Callable[[Any], _Result]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> _Result:
        if instance is None:
            return self  # type: ignore[return-value]
        value = vars(instance)[self._compute.__name__] = self._compute(instance)
        return value
