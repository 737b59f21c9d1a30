"""A solution's values, checked for form and cut into runs of lines that fit in the cache."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blockip.base import integers
from blockip.base.errors import VerificationError
from blockip.base.integers import Integers
from blockip.base.parallel import cached
from blockip.base.rationals import Rationals
from blockip.problem import BlockValues, Family, Field, Floats, Indices, Variables
from blockip.problem.names import BlockNames

RUN_ENTRIES = 2**20
RUN_LINES = 2**16
FEW_LINES = 16


@dataclass(frozen=True, eq=False)
class Lines:
    """Some lines of a solution. Arrays have one row per variable and one column per line."""

    given: NDArray[Any]
    blocks: slice | Indices
    count: Indices | None = None
    in_block: bool = False

    def __len__(self) -> int:
        return int(self.given.shape[1])

    @cached
    def floats(self) -> Floats:
        return self.given.astype(np.float64, copy=False)

    @cached
    def exact(self) -> bool:
        """Whether all values are whole."""
        given = self.given
        return given.dtype == np.int64 or bool(_is_whole(given[:, :FEW_LINES]).all() and _is_whole(given).all())

    @cached
    def whole(self) -> Integers:
        """The values, with 0 for those that are not whole."""
        given = self.given
        return given if given.dtype == np.int64 else as_integers(given if self.exact else given * _is_whole(given))

    @cached
    def extremes(self) -> tuple[Integers, Integers]:
        """The least and the greatest whole value of each variable."""
        return self.whole.min(axis=1), self.whole.max(axis=1)

    @cached
    def largest(self) -> int:
        return max(map(integers.largest, self.extremes))

    @cached
    def totals(self) -> Integers:
        """Of each variable's whole values."""
        if self.largest * len(self) < integers.LIMIT:
            return np.asarray(self.whole.sum(axis=1))
        return integers.array(list(map(integers.total, self.whole)))

    def column(self, variable: int) -> Rationals:
        return Rationals.of(self.whole[variable])

    def pick(self, numbers: Rationals) -> Rationals:
        """From a number for each block, the number for each line."""
        return numbers if len(numbers) == 1 else numbers.take(self.blocks)

    def spread(self, field: Field) -> Floats:
        """One row per position, and one column per line or a single one for all."""
        table = field.shared.floats()[:, None]
        if field.varying:
            table = np.repeat(table, len(self), axis=1)
            for position, numbers in field.varying.items():
                table[position] = self.pick(numbers).floats()
        return table

    def name(self, names: Sequence[str], position: int, line: int) -> str:
        block = self.blocks.start + line if isinstance(self.blocks, slice) else int(self.blocks[line])
        if isinstance(names, BlockNames):
            return names.at(block, position)
        return f"{names[position]} in block {block}" if self.in_block else names[position]


def first_stage_lines(variables: Variables, values: NDArray[Any]) -> Lines:
    if values.shape != (len(variables),):
        raise VerificationError(f"The first stage has {len(variables)} variables, but got the shape {values.shape}.")
    return _read(variables, values[:, None], slice(0, 1), None, False)


def block_lines(family: Family, lines: BlockValues) -> Iterator[Lines]:
    return (read() for read in block_runs(family, lines))


def block_runs(family: Family, lines: BlockValues) -> list[Callable[[], Lines]]:
    """Each reads one run, on whichever thread calls it."""
    variables, values, count = family.stage.variables, lines.values, line_counts(family, lines)
    step = max(1024, min(RUN_LINES, RUN_ENTRIES // max(1, len(variables), len(family.stage.rows))))

    def read(run: slice) -> Lines:
        blocks = run if lines.block is None else lines.block[run]
        return _read(variables, values[run].T, blocks, None if count is None else count[run], True)

    return [partial(read, slice(start, start + step)) for start in range(0, len(values), step)]


def line_counts(family: Family, lines: BlockValues) -> Indices | None:
    """How many blocks take each line, after checking that every block takes exactly one."""
    size = family.size if lines.block is None else len(lines.block)
    if lines.values.shape != (shape := (size, len(family.stage.variables))):
        raise VerificationError(f"The blocks' values have the shape {lines.values.shape} instead of {shape}.")
    if lines.block is None:
        return family.count
    count = np.ones(size, dtype=np.int64) if lines.count is None else lines.count
    if count.shape != (size,) or (count < 0).any() or (lines.block < 0).any() or (lines.block >= family.size).any():
        raise VerificationError("Each line of a solution needs one of the blocks and a count that is 0 or more.")
    taken = np.zeros(family.size, dtype=np.int64 if integers.total(count) < integers.LIMIT else object)
    np.add.at(taken, lines.block, count.astype(taken.dtype, copy=False))
    wanted = np.broadcast_to(1 if family.count is None else family.count, family.size)
    if len(wrong := np.flatnonzero(taken != wanted)):
        k = wrong[0]
        raise VerificationError(f"The solution has {taken[k]} copies of block {k} instead of {wanted[k]}.")
    return count


def as_integers(whole: NDArray[Any]) -> Integers:
    if integers.largest(whole) < integers.LIMIT:
        return whole.astype(np.int64)
    return np.asarray(np.frompyfunc(int, 1, 1)(whole))


def _is_whole(finite: NDArray[Any]) -> NDArray[np.bool_]:
    return np.asarray(finite % 1 == 0 if finite.dtype == object else np.floor(finite) == finite)


def _read(
    variables: Variables, given: NDArray[Any], blocks: slice | Indices, count: Indices | None, in_block: bool
) -> Lines:
    if given.strides[1] != given.itemsize:  # all that follows runs along the rows
        given = np.ascontiguousarray(given)
    if given.dtype.kind in "ib":
        return Lines(given.astype(np.int64, copy=False), blocks, count, in_block)
    lines = Lines(given, blocks, count, in_block)
    finite = np.abs(given) < math.inf if given.dtype == object else np.isfinite(given)
    if not (finite.all() and _is_whole(given[variables.integer]).all()):
        wrong = ~finite | (variables.integer[:, None] & ~_is_whole(np.where(finite, given, 0)))
        variable, line = np.argwhere(wrong)[0]
        kind = "an integer" if variables.integer[variable] else "a finite number"
        name = lines.name(variables.names, variable, line)
        raise VerificationError(f"The variable {name} is {given[variable, line]}, which is not {kind}.")
    return lines
