"""Columns of exact numbers."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache, wraps
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from blockip.base import floats, integers
from blockip.base.floats import Floats
from blockip.base.integers import Integers
from blockip.base.parallel import cached

Number = int | Fraction | float
"""An exact number, or a float that is infinite."""
_Operation = TypeVar("_Operation", bound=Callable[..., Any])


def read_number(value: Any) -> Number:
    """A float is read by the rule in `floats`. Other numbers stay exact."""
    if isinstance(value, float):
        return floats.read(float(value))
    if isinstance(value, (int, np.integer, np.bool_)):
        return int(value)
    if isinstance(value, Decimal) and value.is_finite():
        value = Fraction(value)
    if isinstance(value, Fraction):
        return value.numerator if value.denominator == 1 else value
    return floats.read(float(value))


def ratio(numerator: int, denominator: int) -> Number:
    """An int where it is one. A denominator of 0 gives an infinity."""
    if denominator in (0, 1):
        return numerator if denominator else numerator * math.inf
    return Fraction(numerator, denominator) if numerator % denominator else numerator // denominator


def common_divisor(numbers: Collection[Any]) -> Fraction:
    """The largest number of which all these finite ones are whole multiples, or 1 if all are zero."""
    return Fraction(math.gcd(*(x.numerator for x in numbers)) or 1, math.lcm(*(x.denominator for x in numbers)))


def name_of(*operands: Any) -> str:
    """The first name that any of them has."""
    return next((x.name for x in operands if isinstance(x, Rationals) and x.name), "")


def inherits_name(operation: _Operation) -> _Operation:
    """Gives the result of an operation the name of its operands."""

    @wraps(operation)
    def named(*operands: Any) -> Any:
        result, name = operation(*operands), name_of(*operands)
        return result.named(name) if name and isinstance(result, Rationals) and not result.name else result

    return cast(_Operation, named)


@dataclass(frozen=True, eq=False)
class Rationals:
    """A vector of fractions, not always in lowest terms. One of length 1 broadcasts in arithmetic.

    `denominator` has one entry when all share it. It is positive, or 0 under a `numerator` of 1 or -1 for an infinity.
    """

    numerator: Integers
    denominator: Integers
    source: Floats | None = None
    """The floats that the entries were read from, with 0 for one that was given exactly. A change drops it."""
    name: str = ""
    """A column of the user's table that these were computed from, so that a message can point at its cell."""

    @staticmethod
    def of(values: Any) -> Rationals:
        """Read a number, a sequence or an array by the rule of `read_number`."""
        if isinstance(values, Rationals):
            return values
        if type(values) in (int, Fraction, float):
            return _single(values)
        if not isinstance(values, np.ndarray):
            values = _as_array(list(values) if isinstance(values, Iterable) else [values])
        if values.dtype.kind in "iub":
            whole = Rationals(values, _ONE)  # it keeps the extremes that this check finds
            fits = values.dtype == np.int64 and whole.largest < integers.LIMIT
            return whole if fits else Rationals(integers.array(values), _ONE)
        if values.dtype.kind == "f":
            values = values.astype(np.float64, copy=False)
            numerator, denominator = floats.read_all(values)
            return Rationals(numerator, _shared(denominator), values)
        exact = (x if type(x) is Fraction else read_number(x) for x in values)
        pairs = [(1 if x > 0 else -1, 0) if isinstance(x, float) else x.as_integer_ratio() for x in exact]
        numerator, denominator = (integers.array([pair[k] for pair in pairs]) for k in (0, 1))
        source = np.array([value if isinstance(value, float) else 0.0 for value in values])
        return Rationals(numerator, _shared(denominator), source if source.any() else None)

    @staticmethod
    def concatenate(parts: Iterable[Rationals]) -> Rationals:
        parts = [Rationals.of([]), *parts]
        numerators = np.concatenate([part.numerator for part in parts])
        return Rationals(numerators, _shared(np.concatenate([part.denominators for part in parts])))

    def __len__(self) -> int:
        return len(self.numerator)

    def item(self, index: int = 0) -> Number:
        """One entry. A vector of length 1 gives its entry at every index."""
        numerator = int(self.numerator[index if len(self.numerator) > 1 else 0])
        denominator = int(self.denominator[index if len(self.denominator) > 1 else 0])
        return ratio(numerator, denominator)

    def tolist(self) -> list[Number]:
        return list(map(ratio, self.numerator.tolist(), self.denominators.tolist()))

    def named(self, name: str) -> Rationals:
        result = object.__new__(type(self))  # `copy` would compute a deferred column
        vars(result).update(vars(self), name=name)
        return result

    def take(self, index: Any) -> Rationals:
        """The entries at an array of positions, a mask or a slice."""
        if isinstance(index, slice) and index == slice(None):
            return self
        denominator = self.denominator if len(self.denominator) == 1 else self.denominator[index]
        return Rationals(self.numerator[index], denominator, None if self.source is None else self.source[index])

    def replaced(self, positions: NDArray[np.int64], numbers: Rationals) -> Rationals:
        """With these numbers at these positions. A deferred column needs them finite and in increasing order."""
        index = np.arange(len(self))
        index[positions] = len(self) + np.arange(len(positions))
        return Rationals.concatenate([self, numbers]).take(index).compact()

    def compact(self) -> Rationals:
        """In 64 bits where they fit, and over one denominator where all have the same."""
        return Rationals(integers.array(self.numerator), _shared(integers.array(self.denominator)), name=self.name)

    def broadcast(self, size: int) -> Rationals:
        return Rationals(np.broadcast_to(self.numerator, size), self.denominator)

    @cached
    def extremes(self) -> tuple[int, int]:
        """The least and the greatest numerator."""
        return integers.extremes(self.numerator)

    @property
    def largest(self) -> int:
        """The largest size of a numerator."""
        low, high = self.extremes
        return max(high, -low)

    @property
    def denominators(self) -> Integers:
        return np.broadcast_to(self.denominator, len(self.numerator))

    @property
    def finite(self) -> NDArray[np.bool_]:
        return np.broadcast_to(self.denominator != 0, len(self.numerator))

    @property
    def all_finite(self) -> bool:
        return bool(self.denominator.all())

    @property
    def over_one(self) -> bool:
        """Whether these are stored as whole numbers."""
        return len(self.denominator) == 1 and bool(self.denominator[0] == 1)

    @property
    def is_long(self) -> bool:
        """Whether these are known to be many numbers with so many digits that scaling them to whole ones cannot pay."""
        return False

    def signs(self) -> Integers:
        return np.sign(self.numerator).astype(np.int64, copy=False)

    def floats(self) -> Floats:
        """Each the nearest float. So equal numbers give equal floats, and sides that do not cross stay so."""
        if object in (self.numerator.dtype, self.denominator.dtype):
            return _quotients(self.numerator, self.denominators)
        if self.over_one:
            return self.numerator.astype(np.float64)
        with np.errstate(divide="ignore"):
            values = self.numerator / self.denominator
        # NumPy rounds a long numerator or denominator before it divides.
        if max(self.largest, integers.largest(self.denominator)) > 2**53:
            long = np.maximum(np.abs(self.numerator), self.denominator) > 2**53
            values[long] = _quotients(self.numerator[long], self.denominators[long])
        return values

    def floor(self) -> Integers:
        """Each entry rounded down. An infinity gives its sign, so mask it with `finite`."""
        if self.over_one:
            return self.numerator
        return integers.array(self.numerator // np.maximum(self.denominator, 1))

    def ceil(self) -> Integers:
        return -(-self).floor()

    def reduced(self) -> Rationals:
        """The same numbers, each in lowest terms."""
        if self.over_one:
            return self
        common = np.gcd(self.numerator, self.denominator)
        return Rationals(self.numerator // common, self.denominator // common, name=self.name).compact()

    def sum(self) -> Number:
        if not self.all_finite:
            return float(self.floats()[~self.finite].sum())
        if len(self.denominator) == 1:
            return ratio(integers.total(self.numerator), int(self.denominator[0]))
        group, denominators = pd.factorize(self.denominator)
        numerators = integers.totals(self.numerator, group, len(denominators))
        return read_number(sum(map(Fraction, numerators.tolist(), denominators.tolist())))

    def rounded_sum(self) -> Number:
        """For costs: where the numbers are `is_long`, only as precise as a float."""
        return self.sum()

    def __lt__(self, value: Any) -> NDArray[np.bool_]:
        other = Rationals.of(value)
        left = integers.multiply(self.numerator, other.denominator)
        less = left < integers.multiply(other.numerator, self.denominator)
        both_infinite = (self.denominator == 0) & (other.denominator == 0)
        return np.where(both_infinite, self.numerator < other.numerator, less) if both_infinite.any() else less

    def __gt__(self, value: Any) -> NDArray[np.bool_]:
        return Rationals.of(value) < self

    def __neg__(self) -> Rationals:
        return Rationals(-self.numerator, self.denominator, name=self.name)

    @inherits_name
    def __add__(self, value: Any) -> Rationals:
        if type(value) is int and value == 0:
            return self
        other = Rationals.of(value)
        if len(self.denominator) == len(other.denominator) == 1 and self.denominator[0] == other.denominator[0] != 0:
            return Rationals(integers.add(self.numerator, other.numerator), self.denominator)
        common = np.maximum(np.gcd(self.denominator, other.denominator), 1)
        mine, theirs = other.denominator // common, self.denominator // common
        numerator = integers.add(integers.multiply(self.numerator, mine), integers.multiply(other.numerator, theirs))
        both_infinite = (self.denominator == 0) & (other.denominator == 0)
        if both_infinite.any():
            numerator = np.where(both_infinite, self.numerator + other.numerator, numerator)
        return _normalised(numerator, integers.multiply(self.denominator, mine))

    @inherits_name
    def __mul__(self, value: Any) -> Rationals:
        other = Rationals.of(value)
        if len(other) == 1 < len(self) and other.over_one and abs(sign := other.numerator[0]) == 1:
            return self if sign > 0 else -self
        factor, divisor = other.numerator, self.denominator
        if len(factor) == 1 < len(divisor) and abs(int(factor[0])) * self.largest >= integers.LIMIT:
            common = np.gcd(factor, divisor)  # cancelling first may keep the product within 64 bits
            factor, divisor = integers.array(factor // common), integers.array(divisor // common)
        return _normalised(integers.multiply(self.numerator, factor), integers.multiply(divisor, other.denominator))

    def __sub__(self, value: Any) -> Rationals:
        return self + -Rationals.of(value)

    def __rsub__(self, value: Any) -> Rationals:
        return -self + value

    __radd__ = __add__
    __rmul__ = __mul__

    @inherits_name
    def __truediv__(self, value: Any) -> Rationals:
        other = Rationals.of(value)
        if (other.numerator == 0).any():
            raise ZeroDivisionError("division by zero")
        return self * Rationals(np.sign(other.numerator) * other.denominator, np.abs(other.numerator))


_ONE = np.ones(1, dtype=np.int64)


@lru_cache(maxsize=2**16, typed=True)
def _single(number: Number) -> Rationals:
    """A flat model has one for each of its convex terms, and most are equal."""
    return Rationals.of([number])


def _as_array(values: list[Any]) -> NDArray[Any]:
    """Floats only where that loses nothing: NumPy would round a large int that stands beside one."""
    if (kinds := set(map(type, values))) <= {int, float}:
        with suppress(OverflowError):
            array = np.array(values, dtype=np.float64 if float in kinds else np.int64)
            if len(kinds) < 2 or np.abs(array).max(where=np.isfinite(array), initial=0) < 2**53:
                return array
    return np.array(values, dtype=object)


def _quotients(numerators: Integers, denominators: Integers) -> Floats:
    return np.fromiter(map(_quotient, numerators.tolist(), denominators.tolist()), np.float64, len(numerators))


def _quotient(numerator: int, denominator: int) -> float:
    try:
        return numerator / denominator
    except (OverflowError, ZeroDivisionError):
        return math.inf if numerator > 0 else -math.inf


def _shared(denominator: Integers) -> Integers:
    if len(denominator) == 0:
        return _ONE
    return denominator[:1].copy() if (denominator == denominator[0]).all() else denominator


def _normalised(numerator: Integers, denominator: Integers) -> Rationals:
    if (denominator == 0).any():
        if ((denominator == 0) & (numerator == 0)).any():
            raise ValueError("an infinity times zero, or minus itself, is not a number")
        numerator = np.where(denominator == 0, np.sign(numerator), numerator)
    return Rationals(numerator, denominator)
