"""Columns of exact numbers, and the one rule by which floats are read."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blockip import integers
from blockip.integers import Integers

Number = int | Fraction | float
"""An exact number, or a float that is infinite."""

MAX_DENOMINATOR = 10_000
NOISE_ULPS = 4


def read_number(value: Any) -> Number:
    """Read a float as a small fraction if one lies within float noise, else as its shortest decimal.

    Other numbers stay exact, and infinities stay floats. NaN raises ValueError.
    """
    if isinstance(value, int | np.integer | np.bool_):
        return int(value)
    if isinstance(value, Decimal) and value.is_finite():
        value = Fraction(value)
    if isinstance(value, Fraction):
        return value.numerator if value.denominator == 1 else value
    number = float(value)
    if number.is_integer():
        return int(number)
    if math.isinf(number):
        return number
    tops, bottoms = _read_floats(np.array([number]))
    return read_number(Fraction(int(tops[0]), int(bottoms[0])))


def common_divisor(numbers: Collection[Any]) -> Fraction:
    """The largest number of which all these finite ones are whole multiples, or 1 if all are zero."""
    return Fraction(math.gcd(*(x.numerator for x in numbers)) or 1, math.lcm(*(x.denominator for x in numbers)))


@dataclass(frozen=True, eq=False)
class Rationals:
    """A vector of fractions, not always in lowest terms. One of length 1 broadcasts in arithmetic.

    `bottom` has one entry when all share it. It is positive, or 0 under a `top` of 1 or -1 for an infinity.
    """

    top: Integers
    bottom: Integers

    @staticmethod
    def of(values: Any) -> Rationals:
        """Read a number, a sequence or an array by the rule of `read_number`."""
        if isinstance(values, Rationals):
            return values
        if not isinstance(values, np.ndarray):
            values = _as_array(list(values) if isinstance(values, Iterable) else [values])
        if values.dtype.kind in "iub":
            return Rationals(integers.array(values), _ONE)
        if values.dtype.kind == "f":
            return Rationals(*_read_floats(values.astype(np.float64, copy=False)))
        exact = [read_number(value) for value in values]
        pairs = [(1 if x > 0 else -1, 0) if isinstance(x, float) else x.as_integer_ratio() for x in exact]
        return Rationals(integers.array([p[0] for p in pairs]), _shared(integers.array([p[1] for p in pairs])))

    @staticmethod
    def concatenate(parts: Iterable[Rationals]) -> Rationals:
        parts = [Rationals.of([]), *parts]
        tops = np.concatenate([part.top for part in parts])
        return Rationals(tops, _shared(np.concatenate([part.bottoms for part in parts])))

    def __len__(self) -> int:
        return len(self.top)

    def item(self, index: int = 0) -> Number:
        """One entry. A vector of length 1 gives its entry at every index."""
        top = int(self.top[index if len(self.top) > 1 else 0])
        bottom = int(self.bottom[index if len(self.bottom) > 1 else 0])
        return top * math.inf if bottom == 0 else read_number(Fraction(top, bottom))

    def take(self, index: Any) -> Rationals:
        """The entries at an array of positions, a mask or a slice."""
        return Rationals(self.top[index], self.bottom if len(self.bottom) == 1 else self.bottom[index])

    def broadcast(self, size: int) -> Rationals:
        return Rationals(np.broadcast_to(self.top, size), self.bottom)

    @property
    def bottoms(self) -> Integers:
        return np.broadcast_to(self.bottom, len(self.top))

    @property
    def finite(self) -> NDArray[np.bool_]:
        return np.broadcast_to(self.bottom != 0, len(self.top))

    def floats(self) -> NDArray[np.float64]:
        if self.top.dtype != object and self.bottom.dtype != object:
            with np.errstate(divide="ignore"):
                return self.top / self.bottom
        return np.array([_quotient(int(t), int(b)) for t, b in zip(self.top, self.bottoms, strict=True)], dtype=float)

    def floor(self) -> Integers:
        """Each entry rounded down. An infinity gives its sign, so mask it with `finite`."""
        if len(self.bottom) == 1 and self.bottom[0] == 1:
            return self.top
        return integers.array(self.top // np.maximum(self.bottom, 1))

    def ceil(self) -> Integers:
        return -(-self).floor()

    def reduced(self) -> Rationals:
        """The same numbers, each in lowest terms."""
        if len(self.bottom) == 1 and self.bottom[0] == 1:
            return self
        common = np.gcd(self.top, self.bottom)
        return Rationals(integers.array(self.top // common), _shared(integers.array(self.bottom // common)))

    def sum(self) -> Number:
        if not self.finite.all():
            return float(self.floats()[~self.finite].sum())
        if len(self.bottom) == 1:
            return read_number(Fraction(integers.total(self.top), int(self.bottom[0])))
        order = np.argsort(self.bottom, kind="stable")
        bottoms, starts = np.unique(self.bottom[order], return_index=True)
        groups = np.split(self.top[order], starts[1:])
        return read_number(sum(Fraction(integers.total(g), int(b)) for g, b in zip(groups, bottoms, strict=False)))

    def __neg__(self) -> Rationals:
        return Rationals(-self.top, self.bottom)

    def __add__(self, value: Any) -> Rationals:
        other = Rationals.of(value)
        if len(self.bottom) == len(other.bottom) == 1 and self.bottom[0] == other.bottom[0] != 0:
            return Rationals(integers.add(self.top, other.top), self.bottom)
        common = np.maximum(np.gcd(self.bottom, other.bottom), 1)
        mine, theirs = other.bottom // common, self.bottom // common
        top = integers.add(integers.multiply(self.top, mine), integers.multiply(other.top, theirs))
        both_infinite = (self.bottom == 0) & (other.bottom == 0)
        if both_infinite.any():
            top = np.where(both_infinite, self.top + other.top, top)
        return _normalised(top, integers.multiply(self.bottom, mine))

    def __mul__(self, value: Any) -> Rationals:
        other = Rationals.of(value)
        return _normalised(integers.multiply(self.top, other.top), integers.multiply(self.bottom, other.bottom))

    def __sub__(self, value: Any) -> Rationals:
        return self + -Rationals.of(value)

    def __rsub__(self, value: Any) -> Rationals:
        return -self + value

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, value: Any) -> Rationals:
        other = Rationals.of(value)
        if (other.top == 0).any():
            raise ZeroDivisionError("division by zero")
        return self * Rationals(np.sign(other.top) * other.bottom, np.abs(other.top))


_ONE = np.ones(1, dtype=np.int64)


def _as_array(values: list[Any]) -> NDArray[Any]:
    """Floats only where that loses nothing: NumPy would round a large int that stands beside one."""
    kinds = set(map(type, values))
    if kinds <= {int}:
        return integers.array(values)
    if kinds <= {int, float} and all(type(x) is float or abs(x) <= 2**53 for x in values):
        return np.array(values, dtype=np.float64)
    return np.array(values, dtype=object)


def _quotient(top: int, bottom: int) -> float:
    try:
        return top / bottom
    except (OverflowError, ZeroDivisionError):
        return math.inf if top > 0 else -math.inf


def _shared(bottom: Integers) -> Integers:
    if len(bottom) == 0:
        return _ONE
    return bottom[:1].copy() if (bottom == bottom[0]).all() else bottom


def _normalised(top: Integers, bottom: Integers) -> Rationals:
    if (bottom == 0).any():
        if ((bottom == 0) & (top == 0)).any():
            raise ValueError("an infinity times zero, or minus itself, is not a number")
        top = np.where(bottom == 0, np.sign(top), top)
    return Rationals(top, bottom)


def _read_floats(values: NDArray[np.float64]) -> tuple[Integers, Integers]:
    if np.isnan(values).any():
        raise ValueError("NaN is not a number")
    size = np.abs(values).max(initial=0)
    for scale in (1, 10, 100, 1000, MAX_DENOMINATOR):
        # Beyond 15 digits, several decimals share one float.
        if size * scale < (2**53 if scale == 1 else 1e15):
            tops = np.rint(values * scale)
            if (tops / scale == values).all():
                return tops.astype(np.int64), np.array([scale])
    distinct, position = np.unique(values, return_inverse=True)
    tops, bottoms = _small_fractions(distinct)
    rest = np.flatnonzero(np.isnan(bottoms))
    tops[rest] = bottoms[rest] = 0
    top, bottom = tops.astype(np.int64).astype(object), bottoms.astype(np.int64).astype(object)
    for k, value in zip(rest, distinct[rest].tolist(), strict=True):
        if math.isinf(value):
            top[k] = 1 if value > 0 else -1
        else:
            top[k], bottom[k] = (value if value.is_integer() else Decimal(repr(value))).as_integer_ratio()
    return integers.array(top)[position], _shared(integers.array(bottom)[position])


def _small_fractions(values: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """A short decimal, else the first convergent within float noise. The denominator is NaN where there is neither."""
    tops, bottoms = np.zeros(len(values)), np.full(len(values), np.nan)

    def accept(top: Any, bottom: Any, noise: Any) -> None:
        fits = np.isnan(bottoms) & (np.abs(top / bottom - values) <= noise) & (bottom <= MAX_DENOMINATOR)
        fits &= np.abs(top) < 1e15
        np.copyto(tops, top, where=fits)
        np.copyto(bottoms, bottom, where=fits)

    with np.errstate(all="ignore"):
        for scale in (1, 10, 100, 1000, MAX_DENOMINATOR):
            accept(np.rint(values * scale), scale, 0)
        noise = NOISE_ULPS * np.abs(np.spacing(values))
        before, bottom, rest = np.zeros(len(values)), np.ones(len(values)), values - np.floor(values)
        while (np.isnan(bottoms) & (bottom <= MAX_DENOMINATOR)).any():
            accept(np.rint(values * bottom), bottom, noise)
            whole, rest = np.divmod(1 / rest, 1)
            before, bottom = bottom, whole * bottom + before
    return tops, bottoms
