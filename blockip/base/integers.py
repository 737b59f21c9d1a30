"""Integer arrays that never wrap: 64 bits where that is safe, else Python ints."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[Any]
"""Either int64 with every entry below `LIMIT` in size, or Python ints in an object array."""

LIMIT = 2**62


def extremes(values: Integers) -> tuple[int, int]:
    """The least and the greatest value, or zeros if there is none."""
    return (int(values.min()), int(values.max())) if values.size else (0, 0)


def largest(values: Integers) -> int:
    """The largest absolute value."""
    low, high = extremes(values)
    return max(high, -low)


def array(values: Any) -> Integers:
    """The values in the narrowest of the two forms."""
    result = values if isinstance(values, np.ndarray) else np.array(values, dtype=object)
    return result.astype(np.int64 if largest(result) < LIMIT else object, copy=False)


def add(left: Integers, right: Integers) -> Integers:
    return array(left + right)


def multiply(left: Integers, right: Integers) -> Integers:
    for factor, other in ((left, right), (right, left)):
        if factor.shape == (1,) and factor[0] == 1:
            return other
    if largest(left) * largest(right) < LIMIT:
        return array(left * right) if object in (left.dtype, right.dtype) else left * right
    if object not in (left.dtype, right.dtype) and np.abs(left * right.astype(np.float64)).max() < LIMIT / 2:
        return left * right  # the largest entries do not meet
    return array(left.astype(object) * right.astype(object))


def total(values: Integers) -> int:
    if values.dtype == object or largest(values) * len(values) < LIMIT:
        return int(values.sum())
    return (int((values >> 31).sum()) << 31) + int((values & (2**31 - 1)).sum())


def totals(values: Integers, group: NDArray[np.intp], groups: int) -> Integers:
    """The total of each group, which `group` numbers from 0."""
    if values.dtype != object and largest(values) * len(values) >= LIMIT:
        high, low = (totals(part, group, groups).astype(object) for part in (values >> 31, values & (2**31 - 1)))
        return array((high << 31) + low)
    sums = np.zeros(groups, dtype=values.dtype)
    np.add.at(sums, group, values)
    return array(sums)
