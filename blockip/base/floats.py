"""The one rule by which floats are read. The loops are in cpp/bindings/floats.h.

A whole float is itself. One within 4 units in its last place of a fraction with a denominator up to 10,000 is that
fraction, and any other is the shortest decimal that reads back the same.
"""

import math
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blockip.base import integers
from blockip.base.core import _core
from blockip.base.integers import Integers

Floats = NDArray[np.float64]

MAX_DENOMINATOR = 10_000
READING_ERROR = 2.0**-49
"""A float differs from the number that it is read as by less than this share of its size, unless it is subnormal."""

PIECE = 2**15

_NOT_A_NUMBER = "nan is not a number"


def pieces(size: int) -> list[slice]:
    """Cuts a column so that the temporaries of a formula stay in the cache, and need no fresh pages of memory."""
    return [slice(start, start + PIECE) for start in range(0, size, PIECE)]


@lru_cache(maxsize=2**16)  # a flat model repeats its coefficients
def read(value: float) -> int | Fraction | float:
    """An infinity stays a float. NaN raises ValueError."""
    if value.is_integer():
        return int(value)
    if math.isnan(value):
        raise ValueError(_NOT_A_NUMBER)
    numerator, denominator = _core.read_float(value)
    if denominator in (0, 1):
        return numerator if denominator else value
    return Fraction(numerator, denominator if denominator > 0 else 10**-denominator)


def read_all(values: Floats) -> tuple[Integers, Integers]:
    """Numerators and denominators, as `Rationals` keeps them."""
    if np.isnan(values).any():
        raise ValueError(_NOT_A_NUMBER)
    if (short := _as_short_decimals(values)) is not None:
        return short
    # The core codes a denominator of 10^k as -k, and gives 0 for a value that is too large for it.
    numerators, coded = (np.empty(len(values), dtype=np.int64) for _ in range(2))
    _core.read_floats(np.ascontiguousarray(values), numerators, coded)
    if len(large := np.flatnonzero((coded == 0) & np.isfinite(values))):
        numerators = numerators.astype(object)
        numerators[large], coded[large] = list(map(int, values[large].tolist())), 1
    powers = integers.array([10**places for places in range(1 - min(coded.min(), 0))])
    return numerators, np.where(coded < 0, powers[np.maximum(-coded, 0)], coded)


def _as_short_decimals(values: Floats) -> tuple[Integers, Integers] | None:
    """Over one denominator, if all have at most four decimals."""
    size, first = np.abs(values).max(initial=0), values[:16]
    for scale in (1, 10, 100, 1000, MAX_DENOMINATOR):
        # Beyond 15 digits, several decimals share one float. The first few values nearly always settle it.
        if size < (2**53 if scale == 1 else 1e15 / scale) and (np.rint(first * scale) / scale == first).all():
            numerators = np.rint(values * scale)
            if (numerators / scale == values).all():
                return numerators.astype(np.int64), np.array([scale])
    return None


def has_many_digits(values: Any) -> Any:
    """Whether a float, or each of an array, looks computed rather than typed.

    Its shortest decimal then has 13 digits or more. With at most six decimals it needs 16, and a whole one never does.
    """
    if isinstance(values, float):
        return _core.has_many_digits(values)
    marks = np.empty(len(values), dtype=bool)
    _core.mark_many_digits(np.ascontiguousarray(values), marks)
    return marks
