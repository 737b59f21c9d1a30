"""The values of linear rows on the lines of a solution: exactly, and in floating point."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blockip.base import integers
from blockip.base.integers import Integers
from blockip.base.rationals import Rationals
from blockip.crosscheck.verifier.lines import Lines
from blockip.problem import Field, Floats, Matrix

FEW_ENTRIES = 200
"""Up to here, a matrix is multiplied entry by entry, without setting up a sparse one."""


@dataclass(frozen=True, eq=False)
class Sums:
    """Row r is numerator[r] / denominator[r] on each line, plus varying[r] if its coefficients differ by block."""

    numerator: Integers
    denominator: Integers
    varying: dict[int, Rationals] = field(default_factory=dict)

    def row(self, row: int) -> Rationals:
        shared = Rationals(self.numerator[row], self.denominator[row : row + 1])
        return shared + self.varying[row] if row in self.varying else shared


class Forms:
    """The rows own @ x + coupling @ y, for a fixed first stage y."""

    def __init__(self, shape: tuple[int, int], own: Matrix, coupling: Matrix, first: Lines) -> None:
        self.own, self.coupling, self.first = own, coupling, first
        self.height = height = shape[0]
        size = len(own.rows)
        rows = np.concatenate([own.rows, coupling.rows])
        fixed = coupling.values.shared * Rationals.of(first.whole[coupling.columns, 0])
        numbers = Rationals.concatenate([own.values.shared, fixed])
        self._denominator = np.full(height, int(numbers.denominator[0]), dtype=object)
        if len(numbers.denominator) > 1:
            self._denominator[:] = 1
            np.lcm.at(self._denominator, rows, numbers.denominator.astype(object))
        self._denominator = integers.array(self._denominator)
        numerators = integers.multiply(
            numbers.numerator, integers.array(self._denominator[rows] // numbers.denominator)
        )
        self._numerators = numerators[:size]
        constant = np.zeros(height, dtype=object)
        np.add.at(constant, coupling.rows, numerators[size:].astype(object))
        self._constant = integers.array(constant)
        self._reach = integers.largest(self._numerators) * int(np.bincount(own.rows).max(initial=0))

    def has_continuous(self, own_integer: NDArray[np.bool_], first_integer: NDArray[np.bool_]) -> NDArray[np.bool_]:
        found = np.zeros(self.height, dtype=bool)
        for matrix, integer in ((self.own, own_integer), (self.coupling, first_integer)):
            present = matrix.values.shared.numerator != 0
            present[list(matrix.values.varying)] = True
            found[matrix.rows[present & ~integer[matrix.columns]]] = True
        return found

    def exact(self, lines: Lines) -> Sums:
        """Counts whole values only."""
        varying: dict[int, Rationals] = {}
        for row, numbers, values in self._varying(lines):
            varying[row] = varying[row] + numbers * values if row in varying else numbers * values
        return Sums(self._shared(lines.whole, lines.largest, self._constant), self._denominator, varying)

    def totals(self, lines: Lines, factor: Rationals, rows: Sequence[int]) -> list[Fraction]:
        """Of `exact` in these rows, over the lines, each times its factor."""
        if len(factor) > 1:
            sums = self.exact(lines)
            return [dot(sums.row(row), factor, len(lines)) for row in rows]
        # Shared coefficients can multiply each variable's total, and need no pass of their own.
        constant = integers.multiply(self._constant, np.array([len(lines)]))
        shared = self._shared(lines.totals[:, None], lines.largest * len(lines), constant)
        totals = {row: Fraction(int(shared[row, 0]), int(self._denominator[row])) for row in rows}
        for row, numbers, values in self._varying(lines):
            totals[row] += dot(numbers, values, len(lines))
        return [totals[row] * Fraction(factor.item()) for row in rows]

    def _shared(self, whole: Integers, largest: int, constant: Integers) -> Integers:
        """The rows' numerators without the coefficients that differ by block. No value's size is above `largest`."""
        narrow = max(1, self._reach) * max(1, largest) + integers.largest(constant) < integers.LIMIT
        kind = np.int64 if narrow else object
        return _product(self.own, self._numerators.astype(kind), whole.astype(kind, copy=False), constant.astype(kind))

    def _varying(self, lines: Lines) -> Iterator[tuple[int, Rationals, Rationals]]:
        """For each coefficient that differs by block: its row, its numbers and its variable's values."""
        for matrix, values in ((self.own, lines), (self.coupling, self.first)):
            for entry, numbers in matrix.values.varying.items():
                yield int(matrix.rows[entry]), lines.pick(numbers), values.column(matrix.columns[entry])

    def floats(self, lines: Lines, absolute: bool = False) -> Floats:
        """With `absolute`, the sum of the terms' sizes, which bounds the rounding error."""
        size = np.abs if absolute else np.asarray

        def shared(matrix: Matrix, values: Floats) -> Floats:
            return _product(matrix, size(matrix.values.shared.floats()), values, np.zeros(self.height))

        def add_varying(matrix: Matrix, values: Floats) -> None:
            for entry, numbers in matrix.values.varying.items():
                total[matrix.rows[entry]] += size(lines.pick(numbers).floats()) * values[matrix.columns[entry]]

        own, first = size(lines.floats), size(self.first.floats)
        total = shared(self.own, own)
        add_varying(self.own, own)
        if (fixed := shared(self.coupling, first)).any():
            total += fixed
        add_varying(self.coupling, first)
        return total


def _product(matrix: Matrix, entries: NDArray[Any], values: NDArray[Any], constant: NDArray[Any]) -> NDArray[Any]:
    """The matrix, with these entries, times the values, plus a constant for each row."""
    if len(entries) > FEW_ENTRIES and values.dtype != object:
        from blockip.base.lean_scipy import scipy

        sparse = scipy.sparse.csr_array((entries, (matrix.rows, matrix.columns)), (len(constant), len(values)))
        total = np.asarray(sparse @ values)
        total += constant[:, None]
        return total
    total = np.full((len(constant), values.shape[1]), constant[:, None])
    if len(entries) > values.shape[1]:
        np.add.at(total, matrix.rows, entries[:, None] * values[matrix.columns])
        return total
    term = np.empty(values.shape[1], dtype=total.dtype)
    for row, column, entry in zip(matrix.rows, matrix.columns, entries, strict=True):
        if entry == -1:
            total[row] -= values[column]
        elif entry:
            total[row] += values[column] if entry == 1 else np.multiply(entry, values[column], out=term)
    return total


def dot(left: Rationals, right: Rationals, size: int) -> Fraction:
    """Of two vectors of this size, either of which may be given as one number."""
    if len(left) == 1 or len(right) == 1:
        return Fraction(left.sum()) * Fraction(right.sum()) * (size if len(left) == len(right) else 1)
    if left.over_one and right.over_one and left.largest * right.largest * size < integers.LIMIT:
        return Fraction(int(left.numerator @ right.numerator))
    return Fraction((left * right).sum())


def as_row(coefficients: Field) -> Matrix:
    return Matrix(np.zeros(len(coefficients), dtype=np.int64), np.arange(len(coefficients)), coefficients)
