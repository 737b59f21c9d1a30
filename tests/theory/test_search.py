"""Minimising by comparisons, on valleys and thin polytopes that defeat a search along the axes."""

import random

import pytest
from support.theory import Opaque, dot, grid

from blockip.theory import search


def valley(seed, dimension, radius):
    """A convex function that is steep in skew directions, and a polytope that may be thin or empty."""
    rng = random.Random(seed)
    size, combine = rng.choice([1, 3, 30]), rng.choice([sum, max, lambda terms: dot(terms, terms)])

    def draw(most):
        return tuple(rng.randint(-most, most) for _ in range(dimension))

    centre, slope = draw(radius), draw(1)
    walls = [(draw(size), rng.choice([1, 10, 10**6]), rng.randint(-size, size)) for _ in range(rng.randint(1, 4))]
    inequalities = []
    for _ in range(rng.randint(0, 2)):
        side = dot(normal := draw(size), draw(radius))
        inequalities.append((normal, side))
        if rng.random() < 0.4:
            inequalities.append((tuple(-entry for entry in normal), rng.randint(-1, 3) - side))

    def f(z):
        return dot(slope, z) + combine([w * abs(dot(a, z) - dot(a, centre) + shift) for a, w, shift in walls])

    return f, [(-radius, radius)] * dimension, inequalities


def least(f, box, inequalities):
    def oracle(z):
        assert all(dot(normal, z) <= side for normal, side in inequalities)
        assert all(lower <= entry <= upper for entry, (lower, upper) in zip(z, box, strict=True))
        return Opaque(f(z))

    z = search.minimise(oracle, box, inequalities)
    return None if z is None else f(z)


def cut_only(monkeypatch):
    """Descent nearly always succeeds, which would leave the cuts untested."""
    monkeypatch.setattr(search, "descend", lambda *_, **__: False)


@pytest.mark.parametrize(("dimension", "radius", "seeds"), [(1, 300, 20), (2, 12, 40), (3, 4, 25), (4, 2, 6)])
def test_equals_enumeration(dimension, radius, seeds, monkeypatch):
    cases = [valley(seed, dimension, radius) for seed in range(seeds)]
    expected = [
        min((f(z) for z in grid(box) if all(dot(normal, z) <= side for normal, side in rows)), default=None)
        for f, box, rows in cases
    ]
    assert [least(*case) for case in cases] == expected
    cut_only(monkeypatch)
    assert [least(*case) for case in cases] == expected


@pytest.mark.parametrize("seed", range(6))
def test_cuts_alone_agree_with_descent_on_a_wide_range(seed, monkeypatch):
    case = valley(seed, 2, 10**8)
    expected = least(*case)
    cut_only(monkeypatch)
    before = Opaque.comparisons
    assert least(*case) == expected
    assert Opaque.comparisons - before < 100_000  # a single line of the box has 2·10^8 points
