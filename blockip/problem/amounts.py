"""Exact arithmetic that reads the same on a number that all blocks share, and on one that differs by block.

Shared ones stay plain Python numbers, for speed. Every step of the reformulation works on amounts, so the most used
operations here are also where it can be stopped.
"""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blockip.base import integers
from blockip.base.deferred import Deferred
from blockip.base.polling import poll
from blockip.base.rationals import Number, Rationals, name_of, read_number
from blockip.problem import Field

Amount = Any
"""A Number or Rationals. Both take +, -, *, < and >."""
Mask = Any
"""A bool, or an array with one for each block."""
_VARYING = frozenset({Rationals, Deferred})
_ONE = np.ones(1, dtype=np.int64)


def of(values: Rationals) -> Amount:
    """A plain number if there is only one, or all are the same."""
    if values.is_long or not len(values) or len(values.denominator) > 1:
        return values
    numerator = values.numerator
    return values.item() if numerator[0] == numerator[-1] and (numerator == numerator[0]).all() else values


def entries(field: Field) -> list[Amount]:
    return [of(field.varying[k]) if k in field.varying else x for k, x in enumerate(field.shared.tolist())]


def varies(*amounts: Amount) -> bool:
    """Whether any of them differs by block."""
    return not _VARYING.isdisjoint(map(type, amounts))


def at(amount: Amount, block: int) -> Number:
    return amount.item(block) if varies(amount) else amount


def anywhere(mask: Mask) -> bool:
    return mask if type(mask) is bool else bool(mask.any())


def equal(left: Amount, right: Amount) -> Mask:
    return ~((left < right) | (left > right)) if varies(left, right) else bool(left == right)


def is_zero(amount: Amount) -> bool:
    poll()
    return not (amount.is_long or amount.numerator.any()) if varies(amount) else amount == 0


def signs(amount: Amount) -> Any:
    return amount.signs() if varies(amount) else (amount > 0) - (amount < 0)


def finite(amount: Amount) -> Mask:
    """True or False where all blocks agree, else a mask."""
    if not varies(amount):
        return not isinstance(amount, float)
    return True if amount.all_finite else amount.finite


def times(amount: Amount, factor: Amount) -> Amount:
    poll()
    return amount if not varies(factor) and factor == 1 else _plain(amount * factor)


def divide(amount: Amount, divisor: Amount) -> Amount:
    poll()
    if varies(amount, divisor):
        return amount if not varies(divisor) and divisor == 1 else Rationals.of(amount) / divisor
    return amount * signs(divisor) if isinstance(amount, float) else read_number(Fraction(amount, divisor))


def where(mask: Mask, chosen: Amount, other: Amount) -> Amount:
    if not getattr(mask, "ndim", 0):
        return chosen if mask else other
    name = name_of(chosen, other)
    if mask.all() or not mask.any():  # the common case, in which a deferred column stays so
        return Rationals.of(chosen if mask.all() else other).broadcast(len(mask)).named(name)
    one, two = Rationals.of(chosen), Rationals.of(other)
    shared = len(one.denominator) == len(two.denominator) == 1 and one.denominator[0] == two.denominator[0]
    denominator = one.denominator if shared else np.where(mask, one.denominator, two.denominator)
    return Rationals(np.where(mask, one.numerator, two.numerator), denominator, name=name)


def maximum(left: Amount, right: Amount) -> Amount:
    return left if right == -math.inf else right if left == -math.inf else where(left < right, right, left)


def minimum(left: Amount, right: Amount) -> Amount:
    return left if right == math.inf else right if left == math.inf else where(left > right, right, left)


def floor(amount: Amount) -> Amount:
    """Infinities stay."""
    poll()
    if not varies(amount):
        return amount if isinstance(amount, float) else math.floor(amount)
    return Rationals(
        amount.floor(), _ONE if finite(amount) is True else amount.finite.astype(np.int64), name=amount.name
    )


def ceil(amount: Amount) -> Amount:
    return amount if varies(amount) and amount.over_one else -floor(-amount)


def least(amount: Amount) -> Number:
    """Over all blocks."""
    if not varies(amount):
        return amount
    result = at(amount, int(amount.floats().argmin()))
    while (below := amount < result).any():  # floats cannot tell close numbers apart
        rest = amount.take(below)
        result = at(rest, int((rest - result).floats().argmin()))
    return result


def greatest(amount: Amount) -> Number:
    return -least(-amount)


def integer_factor(amounts: Iterable[Amount]) -> Amount:
    """For each block, the positive number that makes the amounts coprime integers."""
    amounts = sorted(amounts, key=varies)
    multiple = reduce(_lcm, map(_denominators, amounts), 1)
    divisor = reduce(_gcd, (floor(times(amount, multiple)) for amount in amounts), 0)
    return divide(multiple, maximum(divisor, 1))


def _denominators(amount: Amount) -> Amount:
    """For each block, a positive integer that makes the amount whole."""
    if not varies(amount):
        return 1 if isinstance(amount, float) else amount.denominator
    return of(Rationals(np.maximum(amount.denominator, 1), _ONE))


def common_denominator(amounts: Iterable[Amount], limit: float = math.inf) -> int:
    """One integer that makes them whole in all blocks. Once it is past the limit, it need not."""
    result = 1
    for amount in amounts:
        if varies(amount) and amount.is_long and limit < math.inf:
            return int(limit) + 1
        for denominator in _distinct_denominators(amount) if varies(amount) else [_denominators(amount)]:
            if (result := math.lcm(result, denominator)) > limit:
                return result
    return result


def common_divisor(amounts: Iterable[Amount]) -> int:
    """The greatest one of whole amounts in all blocks, or 1 if all are 0."""
    result = 0
    for amount in amounts:
        if (result := math.gcd(result, *to_integers(take(amount, slice(16))).tolist())) == 1:
            return 1
        result = math.gcd(result, int(np.gcd.reduce(to_integers(amount))))
    return result or 1


def _gcd(left: Amount, right: Amount) -> Amount:
    if not varies(left, right):
        return math.gcd(left, right)
    if not varies(left) and left == 1:
        return 1
    return of(Rationals(integers.array(np.gcd(to_integers(left), to_integers(right))), _ONE))


def _lcm(left: Amount, right: Amount) -> Amount:
    if not varies(left, right):
        return math.lcm(left, right)
    return floor(divide(left, _gcd(left, right))) * right


def to_integers(amount: Amount) -> NDArray[Any]:
    """A finite, whole amount as an array, which has one entry if it is shared."""
    return amount.floor() if varies(amount) else integers.array([int(amount)])


def magnitude(amount: Amount) -> Number:
    """The largest size of a finite amount, roughly."""
    if not varies(amount):
        return abs(amount)
    return amount.largest if amount.over_one else integers.largest(amount.floor())


def floats(amount: Amount) -> Any:
    poll()
    if varies(amount):
        return amount.floats()
    return Rationals.of([amount]).floats()[0] if abs(amount) > 1e300 else float(amount)  # float() could overflow


def take(amount: Amount, index: Any) -> Amount:
    poll()
    return of(amount.take(index)) if varies(amount) else amount


def total(amount: Amount, size: int) -> Number:
    return amount.rounded_sum() if varies(amount) else _plain(amount * size)


def interleave(amounts: Sequence[Amount], size: int) -> Amount:
    """Those of block 0, then those of block 1, and so on."""
    if not varies(*amounts):
        if len(set(amounts)) == 1:
            return amounts[0]
        return Rationals.of(list(amounts)).take(np.tile(np.arange(len(amounts)), size))
    joined = Rationals.concatenate(Rationals.of(amount).broadcast(size) for amount in amounts)
    return joined.take(np.arange(len(joined)).reshape(len(amounts), size).T.ravel())


def _plain(amount: Amount) -> Amount:
    return amount.numerator if isinstance(amount, Fraction) and amount.denominator == 1 else amount


def _distinct_denominators(amount: Rationals) -> list[int]:
    if len(amount.denominator) > 1:
        return [denominator for denominator in np.unique(amount.reduced().denominator).tolist() if denominator]
    denominator = int(amount.denominator[0])
    if denominator <= 1 or math.gcd(denominator, *amount.numerator[:16].tolist()) == 1:
        return [max(denominator, 1)]
    return [denominator // math.gcd(denominator, int(np.gcd.reduce(amount.numerator)))]
