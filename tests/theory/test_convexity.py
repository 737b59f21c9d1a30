"""An answer must agree with linear programming, and a counterexample must be one."""

import math
import random
from fractions import Fraction

import pytest
from scipy.optimize import linprog
from support.theory import dot, grid, times

import blockip
from blockip.theory import convexity_counterexample


def is_extensible(values):
    """By one floating-point LP for each point."""
    finite = {point: value for point, value in values.items() if value != math.inf}
    rows = [[1] * len(finite), *zip(*finite, strict=True)]
    for point, value in values.items() if finite else ():
        lowest = linprog(list(finite.values()), A_eq=rows, b_eq=[1, *point])
        if lowest.success and lowest.fun < value - 1e-7:
            return False
    return True


def check(found, values):
    weights = found.weights
    assert sum(weights.values()) == 1
    assert min(weights.values()) > 0
    assert times(zip(*weights, strict=True), weights.values()) == found.point
    assert found.average == dot(weights.values(), [values[point] for point in weights])
    assert found.value == values[found.point] > found.average


@pytest.mark.parametrize("dimension", [1, 2, 3, 4])
def test_agrees_with_linear_programming(dimension):
    verdicts = set()
    for seed in range(25):
        rng = random.Random(seed)
        points = rng.choices(list(grid([(-1, 1) if dimension > 2 else (-2, 2)] * dimension)), k=4 * dimension)
        if seed % 3 == 0:  # in a plane of a larger space
            points = [(*point, sum(point)) for point in points]
        values = {z: math.inf if rng.random() < 0.1 else dot(z, z) + rng.randint(0, 3) for z in points}
        found = convexity_counterexample(values)
        assert (found is None) == is_extensible(values)
        if found:
            check(found, values)
        verdicts.add(found is None)
    assert verdicts == {True, False}


def test_sees_what_no_line_shows():
    values = {(0, 0): 1, (1, 0): 0, (0, 1): 0, (-1, -1): 0}
    assert convexity_counterexample(values).weights == dict.fromkeys(list(values)[1:], Fraction(1, 3))


def test_has_no_tolerance():
    assert convexity_counterexample({0: 0, 1: 10**30, 2: 2 * 10**30}) is None
    assert convexity_counterexample({0: 0, 1: 10**30 + Fraction(1, 10**30), 2: 2 * 10**30}).point == (1,)


@pytest.mark.parametrize(
    ("line", "extensible"),
    [
        ([], True),
        ([math.inf, 0, 1, math.inf], True),
        ([0, math.inf, 0], False),
        ([-math.inf, -math.inf, 5, math.inf], True),
        ([-math.inf, 0, 5], False),
        ([-math.inf, math.inf, -math.inf], False),
    ],
)
def test_infinite_values(line, extensible):
    values = {(k,): value for k, value in enumerate(line)}
    found = convexity_counterexample(values)
    assert (found is None) == extensible
    if found:
        check(found, values)


@pytest.mark.parametrize(
    ("values", "message"),
    [([1, 2], "must map each point"), ({(0,): 1, (0, 1): 1}, "must have length 1"), ({0: None}, "must be a number")],
)
def test_refusals(values, message):
    with pytest.raises(blockip.Error, match=message):
        convexity_counterexample(values)
