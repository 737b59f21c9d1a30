"""A line period must hold for every value function, and no smaller one may."""

import math
import random

import pytest
from support.theory import is_conformal, random_convex, random_matrix, times

import blockip
from blockip.theory import (
    ValueFunction,
    convexity_counterexample,
    graver_basis,
    integer_decomposition,
    line_period,
    lines,
)

KNOWN = [([[2, 3]], [1], 6), ([[1, 6, 10, 15]], [1], 60), ([[1, 1, 0], [0, 1, 1]], [1, 2], 1)]


def random_line(seed):
    rng = random.Random(seed)
    rows, columns, delta = rng.choice([(1, 3, 5), (1, 4, 4), (2, 3, 2), (2, 4, 2)])
    return random_matrix(rng, rows, columns, delta), [rng.choice([-2, -1, 1, 1, 3]) for _ in range(rows)]


LINES = [(A, d) for A, d, _ in KNOWN] + [random_line(seed) for seed in range(25)]


def long_element(A, d, M):
    """An x and a k >= 2 with A·x = k·M·d that the Graver basis says cannot be split, or None."""
    for *x, k in graver_basis([[*row, -M * entry] for row, entry in zip(A, d, strict=True)]):
        if abs(k) > 1:
            return [entry * (k // abs(k)) for entry in x], abs(k)
    return None


@pytest.mark.parametrize(("A", "d", "period"), [*KNOWN, ([[2, 3]], [0], 1), ([[2, 3]], [6 * 10**30 + 2], 3)])
def test_known_periods(A, d, period):
    assert line_period(A, d) == period


@pytest.mark.parametrize(("A", "d"), LINES)
def test_is_the_least_that_passes_the_graver_test(A, d):
    period = line_period(A, d)
    assert [M for M in range(1, period + 1) if not long_element(A, d, M)] == [period]


@pytest.mark.parametrize(("A", "d"), LINES)
def test_wide_matrices_take_another_way_to_the_same_period(A, d, monkeypatch):
    period = line_period(A, d)
    monkeypatch.setattr(lines, "_MAX_BASES", 0)
    assert line_period(A, d) == period


@pytest.mark.parametrize(("A", "d"), LINES)
def test_value_functions_are_convex_along_the_period(A, d):
    rng, period = random.Random(0), line_period(A, d)
    for _ in range(4):
        bounds = [(-rng.randint(0, 3 * period), rng.randint(0, 3 * period)) for _ in A[0]]
        h = ValueFunction(A, [random_convex(rng) for _ in A[0]], bounds)
        r = times(A, [rng.randint(*ends) for ends in bounds])
        values = {k: h([at + k * period * step for at, step in zip(r, d, strict=True)]) for k in range(-4, 5)}
        assert values[0] < math.inf
        assert convexity_counterexample(values) is None


@pytest.mark.parametrize(("A", "d"), LINES)
def test_each_proper_divisor_has_a_counterexample(A, d):
    """The paper's witness: the indicator of the box between 0 and a solution that does not split."""
    period = line_period(A, d)
    for M in (M for M in range(1, period) if period % M == 0):
        x, k = long_element(A, d, M)
        h = ValueFunction(A, lambda _: 0, [sorted((0, entry)) for entry in x])
        found = convexity_counterexample({j: h([j * M * step for step in d]) for j in range(k + 1)})
        assert (found.value, found.average) == (math.inf, 0)
        with pytest.raises(blockip.Error, match="contains no solution"):
            integer_decomposition(A, x, k)


@pytest.mark.parametrize("seed", range(20))
def test_solutions_split_at_the_period(seed):
    rng = random.Random(seed)
    A = [[1, 6, 10, 15]] if seed < 5 else [[1, *(rng.randint(-6, 6) for _ in range(3))]]
    share, k = line_period(A, [1]) * rng.choice([1, 10**12]), rng.randint(1, 6)
    x = [0, *(rng.randint(0, k * share // 31) for _ in range(3))]
    x[0] = k * share - times(A, x)[0]
    parts = integer_decomposition(A, x, k)
    assert [times(A, part) for part in parts] == [(share,)] * k
    assert [sum(column) for column in zip(*parts, strict=True)] == x
    assert all(min(part) >= 0 and is_conformal(part, x) for part in parts)


@pytest.mark.parametrize("seed", range(15))
def test_a_period_that_needs_no_graver_basis_passes_its_test(seed):
    rng = random.Random(seed)
    A = [rng.sample([1, 2, 3, 4, 5, 6, 10, 12, 15], rng.randint(2, 4))]
    M = lines.least_period(tuple(map(tuple, A)), (1,), 0, settle_for_valid=True)
    assert M % math.lcm(*A[0]) == 0
    assert not long_element(A, [1], M)


def test_a_large_period_needs_no_graver_basis():
    assert line_period([[7, 11, 13, 17]], [1], limit=0) == 7 * 11 * 13 * 17


def test_a_valid_period_is_found_where_the_least_is_too_dear():
    A = ((1, 6, 10, 15),)
    with pytest.raises(blockip.Error, match="limit of 5"):
        line_period(A, [1], limit=5)
    assert not long_element(A, [1], lines.least_period(A, (1,), 5, settle_for_valid=True))


def test_refusals():
    with pytest.raises(blockip.Error, match="d must have length 1"):
        line_period([[2, 3]], [1, 1])
    with pytest.raises(blockip.Error, match="does not divide"):
        integer_decomposition([[2, 3]], [1, 1], 2)
