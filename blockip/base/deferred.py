"""Long columns of many-digit floats, whose exact numbers are computed only where floats cannot decide.

Exact arithmetic on such a column needs Python ints, and takes seconds for a million entries. So each operation is done
in floats with a bound on its error, and remembers how to do it exactly. A comparison or a rounding that the bound
leaves open is repeated exactly on those entries alone. This is the floating-point filter of computational geometry.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blockip.base import integers
from blockip.base.floats import MAX_DENOMINATOR, READING_ERROR, Floats, pieces
from blockip.base.integers import Integers
from blockip.base.parallel import cached
from blockip.base.rationals import Number, Rationals, inherits_name, read_number

FEWEST_ENTRIES = 1024
SAMPLE = 32
PICKLED_AT_ONCE = 20_000
LARGE_NUMERATOR = 10**13
MOST_OPERATIONS = 200
"""A longer formula is worked out exactly, because computing one entry would repeat its shared parts."""
ROUNDING = 2.0**-51
"""The relative error of one operation, or of converting a fraction, with room to spare."""
ACCURACY, FACTOR_ACCURACY = 2.0**-43, 2.0**-45
"""The relative error that `floats` allows, and that a factor may bring into a product."""
CANCELLED = 8 * ACCURACY
"""A sum in floats below this share of its terms may be all error."""

Exact = Callable[[Any], Rationals]
"""Computes the entries at an array of positions or a slice."""


def read(values: NDArray[Any]) -> Rationals:
    """As `Rationals.of`, but deferred where that pays."""
    if values.dtype != np.float64 or len(values) < FEWEST_ENTRIES:
        return Rationals.of(values)
    if not all(_is_moderate(values[piece]) for piece in pieces(len(values))):
        return Rationals.of(values)
    column = Deferred(values, READING_ERROR, lambda at: Rationals.of(values[at]), 1, values)
    return column if column.is_long else Rationals.of(values)


def _is_moderate(values: Floats) -> bool:
    sizes = np.abs(values)
    return bool(sizes.max() < 1e100 and (sizes.min() > 1e-100 or sizes.min(where=sizes > 0, initial=1) > 1e-100))


class Deferred(Rationals):
    """Finite numbers, each within `error` of its `estimate`. Using `numerator` or `denominator` computes them all.

    An `error` that is one float is a share of each estimate's size.
    """

    def __init__(
        self, estimate: Floats, error: Floats | float, exact: Exact, operations: int, source: Floats | None = None
    ) -> None:
        self._estimate, self._error, self._exact, self._operations = estimate, error, exact, operations
        self._refined_to = error if isinstance(error, float) else math.inf
        object.__setattr__(self, "source", source)

    @property
    def _errors(self) -> Floats:
        return np.abs(self._estimate) * self._error if isinstance(self._error, float) else self._error

    @cached
    def _computed(self) -> Rationals:
        return self._exact(slice(None))

    @property
    def numerator(self) -> Integers:
        return self._computed.numerator

    @property
    def denominator(self) -> Integers:
        return self._computed.denominator

    def __reduce__(self) -> tuple[Any, ...]:
        return _joined, (_Pieces(self), self.source)

    def __len__(self) -> int:
        return len(self._estimate)

    @cached
    def is_long(self) -> bool:
        sample = self._exact(slice(None, None, max(1, len(self) // SAMPLE))).reduced()
        denominator = math.lcm(*sample.denominator.tolist())
        return denominator > MAX_DENOMINATOR and denominator > LARGE_NUMERATOR / float(abs(sample.floats()).max())

    def item(self, index: int = 0) -> Number:
        return self._exact(np.array([index])).item()

    def take(self, index: Any) -> Rationals:
        if isinstance(index, slice) and index == slice(None):
            return self
        positions, exact = _positions(index, len(self)), self._exact
        if len(positions) < FEWEST_ENTRIES:
            return exact(positions)
        source = None if self.source is None else self.source[index]
        error = self._error if isinstance(self._error, float) else self._error[index]
        return Deferred(self._estimate[index], error, lambda at: exact(positions[at]), self._operations + 1, source)

    def broadcast(self, size: int) -> Rationals:
        return self

    def replaced(self, positions: NDArray[np.int64], numbers: Rationals) -> Rationals:
        estimate, error, exact, size = self._estimate.copy(), self._error, self._exact, len(self)
        estimate[positions], errors = _Operand(numbers).bounds
        if not isinstance(error, float) or (errors > error * np.abs(estimate[positions])).any():
            error = self._errors.copy()
            error[positions] = errors

        def compute(at: Any) -> Rationals:
            wanted = _positions(at, size)
            changed = np.flatnonzero(np.isin(wanted, positions))
            return exact(wanted).replaced(changed, numbers.take(np.searchsorted(positions, wanted[changed])))

        return Deferred(estimate, error, compute, self._operations + 1)

    @property
    def finite(self) -> NDArray[np.bool_]:
        return np.ones(len(self), dtype=bool)

    @property
    def all_finite(self) -> bool:
        return True

    @property
    def over_one(self) -> bool:
        return False

    def floats(self) -> Floats:
        self._refine(ACCURACY)
        values = self._estimate.view()
        values.flags.writeable = False
        return values

    def _refine(self, accuracy: float) -> None:
        """Replace the estimates that have lost more than this to cancellation."""
        if self._refined_to <= accuracy:
            return
        if len(positions := np.flatnonzero(self._errors > accuracy * np.abs(self._estimate))):
            estimate, error, exact = self._estimate.copy(), self._errors.copy(), self._exact(positions)
            estimate[positions] = values = exact.floats()
            error[positions] = np.abs(values) * ROUNDING + (exact.numerator != 0) * math.ulp(0.0)
            self._estimate, self._error = estimate, error
        self._refined_to = accuracy

    def signs(self) -> Integers:
        unsure = np.abs(self._estimate) < self._errors * (1 + ROUNDING)
        return self._settled(np.sign(self._estimate).astype(np.int64), unsure, Rationals.signs)

    def floor(self) -> Integers:
        errors = self._errors
        if np.abs(self._estimate).max() >= integers.LIMIT / 2 or errors.max() >= integers.LIMIT / 4:
            return self._computed.floor()
        unsure = np.abs(self._estimate - np.rint(self._estimate)) < errors * (1 + ROUNDING)
        return self._settled(np.floor(self._estimate).astype(np.int64), unsure, Rationals.floor)

    def _settled(self, results: Any, unsure: NDArray[np.bool_], exactly: Callable[[Rationals], Any]) -> Any:
        if len(positions := np.flatnonzero(unsure)):
            results = results.copy()
            results[positions] = exactly(self._exact(positions))
        return results

    def sum(self) -> Number:
        return self._exact(slice(None)).sum()

    def rounded_sum(self) -> Number:
        if not self.is_long:
            return self.sum()
        total, size = self.floats().sum(), np.abs(self.floats()).sum()
        # Where the entries cancel, rounding would decide the sign, and with it whether a problem is unbounded.
        return read_number(total) if abs(total) > CANCELLED * size else self.sum()

    def __lt__(self, value: Any) -> NDArray[np.bool_]:
        return self._compared(Rationals.of(value)) < 0

    def __gt__(self, value: Any) -> NDArray[np.bool_]:
        return self._compared(Rationals.of(value)) > 0

    def _compared(self, other: Rationals) -> Integers:
        if len(other) == 1 and not other.finite[0]:
            return np.broadcast_to(-other.signs(), len(self))
        return (self - other).signs()

    @inherits_name
    def __neg__(self) -> Rationals:
        exact = self._exact
        return Deferred(-self._estimate, self._error, lambda at: -exact(at), self._operations + 1)

    def __add__(self, value: Any) -> Rationals:
        return self if type(value) is int and value == 0 else _combined(operator.add, _sum_error, self, value)

    def __mul__(self, value: Any) -> Rationals:
        other = Rationals.of(value)
        if len(other) == 1 and other.item() in (0, 1, -1):
            return other.broadcast(len(self)) if other.item() == 0 else self if other.item() == 1 else -self
        for factor in (self, other):
            if isinstance(factor, Deferred):
                factor._refine(FACTOR_ACCURACY)
        return _combined(operator.mul, _product_error, self, other)

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, value: Any) -> Rationals:
        return _combined(operator.truediv, _quotient_error, self, value)

    def __rtruediv__(self, value: Any) -> Rationals:
        return _combined(operator.truediv, _quotient_error, value, self)


class _Pieces:
    """It is pickled as a list of exact runs. Each is computed as it is written, so closing the pipe stops the work."""

    def __init__(self, numbers: Deferred) -> None:
        self._numbers = numbers

    def __reduce__(self) -> tuple[Any, ...]:
        starts = range(0, len(self._numbers), PICKLED_AT_ONCE)
        return list, (), None, (self._numbers._exact(slice(start, start + PICKLED_AT_ONCE)) for start in starts)


def _joined(runs: list[Rationals], source: Floats | None) -> Rationals:
    joined = Rationals.concatenate(runs)
    return Rationals(joined.numerator, joined.denominator, source)


class _Operand:
    """Any Rationals, with the parts of a Deferred."""

    def __init__(self, numbers: Rationals) -> None:
        self.numbers = numbers
        self.operations = numbers._operations if isinstance(numbers, Deferred) else 1

    @property
    def bounds(self) -> tuple[Floats, Floats]:
        """The estimate and its error. Raises FloatingPointError for what floats cannot hold."""
        numbers = self.numbers
        if isinstance(numbers, Deferred):
            return numbers._estimate, numbers._errors
        sizes = np.abs(values := numbers.floats())
        if not sizes.max(initial=0) < math.inf or ((sizes < 1e-300) & (numbers.numerator != 0)).any():
            raise FloatingPointError
        return values, sizes * ROUNDING

    @property
    def exact(self) -> Exact:
        numbers = self.numbers
        if isinstance(numbers, Deferred):
            return numbers._exact
        return numbers.take if len(numbers) > 1 else lambda at: numbers


@inherits_name
def _combined(operation: Callable[[Any, Any], Any], propagate: Callable[..., Floats], *given: Any) -> Rationals:
    left, right = (_Operand(Rationals.of(value)) for value in given)
    one, other, operations = left.exact, right.exact, left.operations + right.operations + 1

    def exact(at: Any) -> Rationals:
        result: Rationals = operation(one(at), other(at))
        return result

    if operations > MOST_OPERATIONS:
        return exact(slice(None))
    try:
        with np.errstate(all="raise"):
            (x, x_error), (y, y_error) = left.bounds, right.bounds
            estimate = operation(x, y)
            error = propagate(x, x_error, y, y_error) * (1 + 4 * ROUNDING) + ROUNDING * np.abs(estimate)
    except FloatingPointError:
        return exact(slice(None))
    return Deferred(estimate, error, exact, operations)


def _sum_error(x: Floats, x_error: Floats, y: Floats, y_error: Floats) -> Floats:
    return x_error + y_error


def _product_error(x: Floats, x_error: Floats, y: Floats, y_error: Floats) -> Floats:
    return x_error * (np.abs(y) + y_error) + np.abs(x) * y_error


def _quotient_error(x: Floats, x_error: Floats, y: Floats, y_error: Floats) -> Floats:
    """A divisor that may be 0 raises FloatingPointError."""
    return (x_error + np.abs(x / y) * y_error) / np.maximum(np.abs(y) - y_error, 0)


def _positions(index: Any, size: int) -> NDArray[np.int64]:
    if isinstance(index, slice):
        return np.arange(*index.indices(size))
    index = np.asarray(index)
    return np.flatnonzero(index) if index.dtype == bool else index.astype(np.int64, copy=False)
