"""Every datum passes through here, so the rule for floats and the arithmetic are checked against Fractions."""

import math
import operator
import random
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from blockip.base.rationals import Rationals, read_number

INF = math.inf


def items(numbers):
    return [numbers.item(k) for k in range(len(numbers))]


def fractions(rng, size):
    """Of any size, and often over one denominator, which is stored once."""
    top, bottoms = 10 ** rng.choice([1, 9, 18, 30]), rng.choice([[1], [6], [1, 2, 7, 10**9 + 7, 10**20]])
    return [Fraction(rng.randint(-top, top) or 1, rng.choice(bottoms)) for _ in range(size)]


READINGS = [
    (0.1, Fraction(1, 10)),
    (0.1 + 0.2, Fraction(3, 10)),
    (1 / 3, Fraction(1, 3)),
    (-22 / 7, Fraction(-22, 7)),
    (1 / 9973, Fraction(1, 9973)),
    (0.333333, Fraction(333_333, 10**6)),
    (1 / 10_007, Fraction(repr(1 / 10_007))),
    (1e-30, Fraction(1, 10**30)),
    (3.0, 3),
    (2.0**70, 2**70),
    (-INF, -INF),
]


@pytest.mark.parametrize(
    ("value", "exact"), [*READINGS, (Decimal("2.50"), Fraction(5, 2)), (Fraction(8, 2), 4), (np.True_, 1)]
)
def test_a_number_is_read_as_its_author_meant_it(value, exact):
    found = read_number(value)
    assert (found, type(found)) == (exact, type(exact))


def test_a_float_reads_the_same_whatever_stands_beside_it():
    """A column takes a short cut if all its entries are short decimals."""
    values, exact = zip(*READINGS, strict=True)
    assert items(Rationals.of(np.array(values))) == list(exact)
    rng = np.random.default_rng(1)
    for digits in range(6):
        column = np.round(rng.uniform(-1, 1, 30) * 10.0 ** rng.integers(0, 14), digits)
        assert items(Rationals.of(column)) == items(Rationals.of(np.append(column, math.pi)))[:-1]


def test_a_large_integer_beside_a_float_is_not_rounded():
    assert items(Rationals.of([2**53 + 1, 0.5])) == [2**53 + 1, Fraction(1, 2)]
    assert items(Rationals.of(np.array([2**64 - 1], dtype=np.uint64))) == [2**64 - 1]


@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul, operator.truediv])
def test_arithmetic_agrees_with_fractions(operation):
    for seed in range(200):
        rng = random.Random(seed)
        left, right = (fractions(rng, rng.choice([1, 4])) for _ in range(2))
        expected = operation(np.array(left), np.array(right)).tolist()
        assert items(operation(Rationals.of(left), Rationals.of(right))) == expected, seed


def test_rounding_sums_and_rearranging_agree_with_fractions():
    for seed in range(200):
        rng = random.Random(seed)
        one, other = fractions(rng, 5), fractions(rng, 3)
        numbers, exact = Rationals.concatenate([Rationals.of(one), Rationals.of(other)]) * 6 / 6, one + other
        assert numbers.floor().tolist() == list(map(math.floor, exact))
        assert numbers.ceil().tolist() == list(map(math.ceil, exact))
        assert numbers.floats().tolist() == pytest.approx(list(map(float, exact)), rel=1e-15)
        assert numbers.reduced().denominators.tolist() == [x.denominator for x in exact]
        assert (numbers.sum(), items(1 - numbers.take([6, 0]))) == (sum(exact), [1 - exact[6], 1 - exact[0]])


def test_infinite_sides_survive_scaling_and_shifting():
    sides = Rationals.of([-INF, Fraction(1, 3), INF])
    assert items(sides * -6 + Fraction(1, 2)) == [INF, Fraction(-3, 2), -INF]
    assert items(sides + sides) == [-INF, Fraction(2, 3), INF]
    assert (sides.finite.tolist(), sides.take([1, 2]).sum()) == ([False, True, False], INF)


def test_a_number_beyond_the_floats_becomes_infinite_only_as_a_float():
    numbers = Rationals.of([10**400, -(10**400)])
    assert (numbers.finite.all(), numbers.floats().tolist()) == (True, [INF, -INF])


@pytest.mark.parametrize(
    "call",
    [lambda: read_number(math.nan), lambda: Rationals.of(INF) * 0, lambda: Rationals.of([INF, 1]) - INF],
)
def test_what_is_no_number_raises(call):
    with pytest.raises(ValueError, match="not a number"):
        call()


def test_division_by_zero_does_not_make_an_infinity():
    with pytest.raises(ZeroDivisionError):
        Rationals.of(1) / Rationals.of([2, 0])


def test_a_float_is_its_shortest_decimal_or_a_near_fraction():
    """The core's loop is checked against Python's own printing, and its search for a near fraction."""
    rng = np.random.default_rng(2)
    values = np.append(rng.normal(size=2000) * 10.0 ** rng.integers(-30, 7, 2000), [1e-310, 1e300, 2.0**62, -(2.0**61)])
    for value, found in zip(values.tolist(), items(Rationals.of(values)), strict=True):
        near = Fraction(value).limit_denominator(10_000)
        is_near = near and abs(float(near) - value) <= 4 * math.ulp(value)
        written = int(value) if value.is_integer() else Fraction(repr(value))
        assert found == (near if is_near else written) == read_number(value)


def test_floats_are_the_nearest_however_the_numbers_are_stored():
    rng = random.Random(0)
    numbers = [Fraction(rng.randint(-(10**18), 10**18), 10 ** rng.randint(0, 17)) for _ in range(300)]
    nearest = list(map(float, numbers))
    assert Rationals.of(numbers).floats().tolist() == nearest
    assert Rationals.of([*numbers, 10**30]).floats().tolist()[:-1] == nearest
