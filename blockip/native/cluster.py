"""Spread the blocks over the workers of a Dask client. Each partition is sent once, and keeps its warm state there."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blockip.core import _core
from blockip.errors import ModelError, NotApplicableError
from blockip.native import layout

ATTEMPTS = 4
POLL_SECONDS = 0.05
WORKER_SECONDS = 10
"""How long it waits for a cluster that has no worker."""


class _Partition:
    """What a worker holds. Dask frees it with the future, and may move it, in which case it starts cold."""

    def __init__(self, families: list[layout.Family], aggregates: int, integral: bool, seconds: float) -> None:
        # An array that came over the network may start at any byte, and the core needs it aligned.
        self._arguments = ([_sliced(family, slice(None)) for family in families], aggregates, integral, seconds)
        self._state: _core.Partition | None = None
        self._turn = 0

    def __reduce__(self) -> tuple[Any, ...]:
        return _Partition, self._arguments

    def call(self, turn: int, method: str, argument: Any) -> Any:
        # The search mirrors the partition's points, so one that has missed a turn must report them all again.
        if self._state is None or turn != self._turn + 1:
            self._state = _core.Partition(*self._arguments)
        self._turn = turn
        return getattr(self._state, method)(argument)


class Cluster:
    def __init__(self, client: Any, model: layout.Model, deadline: float, stop: Callable[[], bool]) -> None:
        """`stop` is asked while it waits. When it returns True, the exchange raises TimeoutError."""
        if not all(hasattr(client, name) for name in ("scatter", "submit", "nthreads")):
            raise ModelError(f"client is {client!r}. Give a dask.distributed.Client, or None.")
        self._client, self._model, self._deadline, self._stop = client, model, deadline, stop
        self.size = min(len(self._slots()), max(family.size for family in model.families))
        self._partitions: list[tuple[Any, str] | None] = [None] * self.size
        self._turn = 0

    def exchange(self, requests: Sequence[bytes]) -> list[bytes]:
        return self._call("serve", requests, self._stop)

    def solutions(self, point: list[int], afresh: bool) -> list[NDArray[Any]]:
        if afresh:  # a request that was given up may still be running
            self._partitions = [None] * self.size
        parts = self._call("solutions", [point] * self.size, lambda: False)
        return [np.concatenate(arrays, axis=1) for arrays in zip(*parts, strict=True)]

    def _slots(self) -> list[str]:
        """A worker's address for each of its threads, the workers in turn."""
        try:
            self._client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            raise NotApplicableError("The Dask client has no workers. Start some, or solve without it.") from None
        threads = self._client.nthreads()
        return [address for k in range(max(threads.values())) for address in sorted(threads) if k < threads[address]]

    def _partition(self, index: int) -> tuple[Any, str]:
        if (known := self._partitions[index]) is not None:
            return known
        model, slots = self._model, self._slots()
        runs = [(family.size * index // self.size, family.size * (index + 1) // self.size) for family in model.families]
        families = [
            replace(_sliced(f, slice(*run)), size=run[1] - run[0]) for f, run in zip(model.families, runs, strict=True)
        ]
        partition = _Partition(families, model.aggregates, model.integral, self._deadline - time.monotonic())
        address = slots[index % len(slots)]
        self._partitions[index] = sent = self._client.scatter(partition, workers=[address], hash=False), address
        return sent

    def _submit(self, index: int, method: str, argument: Any) -> Any:
        partition, address = self._partition(index)
        options = {"workers": [address], "allow_other_workers": True, "pure": False}
        return self._client.submit(_Partition.call, partition, self._turn, method, argument, **options)

    def _call(self, method: str, arguments: Sequence[Any], stop: Callable[[], bool]) -> list[Any]:
        from distributed import KilledWorker

        self._turn += 1
        results: dict[int, Any] = {}
        for _ in range(ATTEMPTS):
            futures = {}
            for index in set(range(self.size)) - results.keys():
                try:
                    futures[index] = self._submit(index, method, arguments[index])
                except (CancelledError, OSError):
                    self._partitions[index] = None
            for index, future in futures.items():
                try:
                    results[index] = _result(future, stop)
                except (CancelledError, KilledWorker):
                    self._partitions[index] = None
            if len(results) == self.size:
                return [results[index] for index in range(self.size)]
        raise NotApplicableError(
            f"A partition was lost {ATTEMPTS} times in a row. Check the memory of the Dask workers."
        )


def _result(future: Any, stop: Callable[[], bool]) -> Any:
    while True:
        try:
            return future.result(timeout=POLL_SECONDS)
        except TimeoutError:
            if future.status == "error" or stop():
                raise


def _sliced(value: Any, run: slice) -> Any:
    """Every array in a family has one entry for each block."""
    if isinstance(value, np.ndarray):
        return np.require(value[run], requirements=["C", "A"])
    if isinstance(value, dict):
        return {key: _sliced(entry, run) for key, entry in value.items()}
    if is_dataclass(value) and not isinstance(value, type):
        return replace(value, **{field.name: _sliced(getattr(value, field.name), run) for field in fields(value)})
    return value
