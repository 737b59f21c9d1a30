"""Replace several files of a folder, so that a failure leaves all the old ones or all the new."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any


@contextlib.contextmanager
def durable(path: Path, encoding: str) -> Iterator[Any]:
    with path.open("w", encoding=encoding, errors="backslashreplace", newline="") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())


def publish(staging: Path, folder: Path, names: Sequence[str]) -> None:
    """The last of the names leaves first and arrives last, so even after a power failure it matches the others."""
    moves = [(folder / name, staging / f"old-{name}") for name in reversed(names)]
    moves += [(staging / name, folder / name) for name in names]
    moves = [(source, target) for source, target in moves if source.exists()]
    started: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            started.append((source, target))
            source.replace(target)
    except BaseException:
        for source, target in reversed(started):
            if not source.exists():
                target.replace(source)
        raise
