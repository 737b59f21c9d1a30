"""A period must hold on the grounds that it states."""

import itertools
import math
import random

import numpy as np
import pytest
from support.theory import grid, random_convex, random_matrix

import blockip
from blockip.theory import (
    ValueFunction,
    convexity_counterexample,
    line_period,
    lower_bound_matrix,
    observed_period,
    proved_period,
)


def has_unit_minors(A):
    A = np.array(A)
    return all(
        abs(np.linalg.det(A[np.ix_(rows, columns)])) < 1.5
        for size in range(1, min(A.shape) + 1)
        for rows in itertools.combinations(range(A.shape[0]), size)
        for columns in itertools.combinations(range(A.shape[1]), size)
    )


def test_period_1_is_claimed_for_just_the_totally_unimodular_matrices():
    kinds = set()
    for seed in range(300):
        rng = random.Random(seed)
        entries, columns = rng.choice([[0, 1], [0, 0, 1], [-1, 0, 0, 1]]), rng.randint(3, 5)
        A = [rng.choices(entries, k=columns) for _ in range(rng.randint(2, 5))]
        period = proved_period(A)
        assert (period.value == 1) == (period.kind == "unimodular") == has_unit_minors(A)
        kinds.add(period.kind)
    assert kinds == {"unimodular", "paper"}


def test_the_papers_period_follows_its_proof():
    # m = 1 and Δ = 2 give N = 5·lcm(1, 2), G = 5, B = 55 and W = 111, which is rounded up to a power of 2.
    period = proved_period([[1, 2]])
    assert (period.value, period.proved) == (10 * 128, True)
    assert str(period) == "period 1280, proved by the paper's general bound"


def test_a_period_too_large_to_hold_has_a_size():
    held, sized = proved_period([[5000, 1]]), proved_period([[5001, 1]])
    assert held.digits == len(str(held.value))
    assert sized.value is None
    assert held.digits < sized.digits < 2 * held.digits
    assert "digits" in str(proved_period([[10**400] * 20] * 20))


@pytest.mark.parametrize("seed", range(8))
def test_value_functions_are_convex_on_the_phases_of_the_proved_period(seed):
    rng = random.Random(seed)
    A = [[1, 1, 0, 1], [0, 1, 1, 1]] if seed < 2 else random_matrix(rng, 2, 3, 2)
    M = proved_period(A).value
    h = ValueFunction(A, [random_convex(rng) for _ in A[0]], [(-2 * M, 3 * M)] * len(A[0]))
    r = [sum(row) for row in A]
    assert convexity_counterexample({z: h([r[0] + M * z[0], r[1] + M * z[1]]) for z in grid([(-1, 2)] * 2)}) is None
    assert M % line_period(A, [1, 2]) == 0


@pytest.mark.parametrize(("f", "value"), [(lambda x: 0, 1), (lambda x: x, 3)])
def test_the_observed_period_depends_on_the_cost(f, value):
    period = observed_period(ValueFunction([[2, 3]], f, [(0, None)] * 2), [(2, 40)])
    assert (period.value, period.kind, period.proved) == (value, "observed", False)
    assert "not proved" in str(period)


def test_the_observed_period_covers_all_directions():
    assert observed_period(ValueFunction([[2, 0], [0, 3]], abs), [(0, 12), (0, 12)]).value == 6


@pytest.mark.parametrize(("delta", "m"), [(2, 1), (2, 4), (3, 2), (5, 2)])
def test_the_lower_bound_family(delta, m):
    for N in range(1, delta**m):
        A = lower_bound_matrix(N, delta, m)
        assert np.shape(A) == (m, m)
        assert -1 <= np.min(A) <= np.max(A) <= delta
        h, sides = ValueFunction(A, lambda _: 0), range(-N, 2 * N + 1)
        assert [b for b in sides if h([b] + [0] * (m - 1)) == 0] == [-N, 0, N, 2 * N]
        assert line_period(A, [1] + [0] * (m - 1)) % N == 0
    assert proved_period(A).value % math.lcm(*range(1, delta**m)) == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lower_bound_matrix(9, 3, 2), "at most delta"),
        (lambda: lower_bound_matrix(0, 3, 2), "N must be at least 1"),
        (lambda: observed_period(ValueFunction([[3]], abs), [(0, 3)]), "Widen it"),
        (lambda: observed_period(ValueFunction([[7]], abs), [(3, 0)]), "lower <= upper"),
        (lambda: observed_period([[7]], [(0, 12)]), "h must be a function"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(blockip.Error, match=message):
        call()
