"""Value functions, against enumeration, and where no finite search can decide."""

import math
import random
from fractions import Fraction

import pytest
from support.theory import grid, random_convex, random_matrix, times, value_table

import blockip
from blockip.theory import ValueFunction


@pytest.mark.parametrize("seed", range(30))
def test_equals_enumeration(seed):
    rng = random.Random(seed)
    rows = rng.randint(1, 2)
    A, f = random_matrix(rng, rows, 3, 3), [random_convex(rng) for _ in range(3)]
    bounds = [(low := rng.randint(-4, 2), low + rng.randint(0, 5)) for _ in f]
    walled = [
        lambda x, cost=cost, ends=ends: cost(x) if ends[0] <= x <= ends[1] else math.inf
        for cost, ends in zip(f, bounds, strict=True)
    ]
    table = value_table(A, f, bounds)
    for h in (ValueFunction(A, f, bounds), ValueFunction(A, walled)):
        for b in [*table, *grid([(-2, 2)] * rows)]:
            assert h(b) == table.get(b, math.inf)
        assert all(times(A, h.minimiser(b)) == b for b in table)


def test_is_exact_far_beyond_floats():
    h = ValueFunction([[1, 1]], lambda x: Fraction(x * x, 3))
    assert h([2 * 10**30 + 1]) == Fraction(10**60 + (10**30 + 1) ** 2, 3)


def test_unbounded_only_where_there_is_a_solution():
    h = ValueFunction([[2, -2]], lambda x: -x, [(0, None)] * 2)
    assert [h([b]) for b in range(3)] == [-math.inf, math.inf, -math.inf]
    assert h.minimiser([1]) is None
    with pytest.raises(blockip.Error, match="keeps falling"):
        h.minimiser([2])


def test_a_distant_minimum_is_not_taken_for_unbounded():
    assert ValueFunction([[1, -1]], lambda x: max(-x, -(10**40)))([0]) == -2 * 10**40


def test_an_infimum_that_is_not_attained_is_refused():
    with pytest.raises(blockip.Error, match="too slowly"):
        ValueFunction([[1, -1]], lambda x: Fraction(1, x), [(1, None)] * 2)([0])


@pytest.mark.parametrize(("f", "bounds"), [(abs, [(1, 0)]), (lambda x: math.inf, [(0, 9)])])
def test_an_empty_domain_is_infinite_everywhere(f, bounds):
    assert ValueFunction([[1]], f, bounds)([0]) == math.inf


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ValueFunction([[1, 2]], [abs]), "f must have length 2"),
        (lambda: ValueFunction([[1, 2]], [1, 2]), "must be a function"),
        (lambda: ValueFunction([[1, 2]], abs)([1, 2]), "b must have length 1"),
        (lambda: ValueFunction([[1]], lambda x: math.nan), r"f\[0\]\(0\) must be a number"),
        (lambda: ValueFunction([[1]], lambda x: -math.inf), "is -inf"),
        (lambda: ValueFunction([[1]], lambda x: 0 if x == 10**6 else math.inf), "Give bounds"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(blockip.Error, match=message):
        call()
