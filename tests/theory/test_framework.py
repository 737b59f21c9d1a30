"""The fixed-phase algorithm is exact, uses nothing but comparisons, and needs few of them."""

import math
import random

import pytest
from support.theory import Opaque, dot, grid, random_convex, random_matrix, times, value_table

import blockip
from blockip.theory import fixed_phase

RANGES = [10**2, 10**4, 10**6, 10**8]


def flat(y, x):
    return 0


@pytest.mark.parametrize("seed", range(60))
def test_equals_enumeration(seed):
    rng = random.Random(seed)
    p, rows = rng.randint(1, 3), rng.randint(1, 2)
    A, C = random_matrix(rng, rows, 3, rng.randint(1, 3)), random_matrix(rng, rng.randint(1, rows), p, 4)
    V, w = random_matrix(rng, 1, p, 5), [rng.randint(-5, 20)]
    b, f = [rng.randint(-5, 5) for _ in A], [random_convex(rng) for _ in A[0]]
    bends = [(normal, random_convex(rng)) for normal in random_matrix(rng, 2, p, 2)]
    y_bounds, x_bounds = [(-3, {1: 60, 2: 15, 3: 4}[p])] * p, [(-rng.randint(0, 6), rng.randint(0, 6)) for _ in f]

    def g(y):
        return sum(cost(dot(normal, y)) for normal, cost in bends)

    def total(y, x):
        return g(y) + sum(cost(entry) for cost, entry in zip(f, x, strict=True))

    def side(y):
        return tuple(entry - moved for entry, moved in zip(b, (*times(C, y), 0), strict=False))

    table = value_table(A, f, x_bounds)
    best = min((g(y) + table[side(y)] for y in grid(y_bounds) if side(y) in table and dot(*V, y) <= w[0]), default=None)
    answer = fixed_phase(lambda y, x: Opaque(total(y, x)), A, C, b, y_bounds=y_bounds, x_bounds=x_bounds, V=V, w=w)
    assert answer.period.proved
    assert (None if answer.y is None else total(answer.y, answer.x)) == best
    assert answer.y is None or times(A, answer.x) == side(answer.y)


def planted(A, C, size, V=()):
    """Solve a problem whose only optimum is known, and count the comparisons. V·y is held at its optimal value."""
    rng = random.Random(0)
    best_y, best_x = (tuple(int(size * rng.uniform(0.1, 0.9)) for _ in matrix[0]) for matrix in (C, A))

    def sides(y, x):
        return [left + right for left, right in zip((*times(C, y), *[0] * len(A)), times(A, x), strict=False)]

    def objective(y, x):
        dy, dx = ([a - b for a, b in zip(*pair, strict=True)] for pair in ((y, best_y), (x, best_x)))
        # The last term is constant where the rows hold, but draws each stage by itself away from the optimum.
        return Opaque(dot(dy, dy) + sum(dy) ** 2 + dot(dx, dx) + size * sides(y, x)[0])

    V = [*V, *([-entry for entry in row] for row in V)]
    bounds = {"y_bounds": [(0, size)] * len(best_y), "x_bounds": [(0, size)] * len(best_x)}
    before = Opaque.comparisons
    answer = fixed_phase(objective, A, C, sides(best_y, best_x), V=V, w=times(V, best_y), **bounds)
    assert (answer.y, answer.x) == (best_y, best_x)
    assert answer.comparisons == Opaque.comparisons - before
    return answer


def assert_polylogarithmic(answers):
    """From 10^4 on, no faster than the logarithm cubed. Enumeration would grow 100-fold or more at each step."""
    counts = {size: answer.comparisons for size, answer in zip(RANGES, answers, strict=True)}
    assert all(count <= counts[10**4] * max(1, math.log(size, 10**4)) ** 3 for size, count in counts.items())
    assert counts[10**8] < 10**6


@pytest.mark.parametrize("p", [1, 2, 3])
def test_comparisons_on_recourse_that_is_not_unimodular(p):
    answers = [planted([[2, 3]], [[1, 5, -7][:p]], size) for size in RANGES]
    assert {(answer.period.value, answer.period.kind, answer.phases) for answer in answers} == {(6, "line", 6**p)}
    assert_polylogarithmic(answers)


def n_fold(block, p, blocks):
    """The paper's reformulation: A and C for y = the sum of the blocks' first p variables."""
    width = len(block)
    sums = [[int(j % width == k) for j in range(width * blocks)] for k in range(p)]
    own = [[0] * width * i + block + [0] * width * (blocks - 1 - i) for i in range(blocks)]
    return sums + own, [[-int(j == k) for j in range(p)] for k in range(p)]


@pytest.mark.parametrize(
    ("block", "p", "V", "kind"),
    [
        ([1, 2, 3], 1, [], "line"),
        ([1, 1, 1], 2, [], "unimodular"),
        ([1, 1, 1, 1], 3, [[1009, 2003, -3001]], "unimodular"),
    ],
)
def test_comparisons_on_an_n_fold_problem(block, p, V, kind):
    answers = [planted(*n_fold(block, p, blocks=2), size, V) for size in RANGES]
    assert {answer.period.kind for answer in answers} == {kind}
    assert_polylogarithmic(answers)


@pytest.mark.parametrize(
    ("A", "C", "kind", "phases"),
    [
        ([[1, 1, 0], [0, 1, 1]], [[5, 1], [2, 7]], "unimodular", 1),
        ([[2, 0], [0, 5]], [[1], [1]], "line", 10),
        ([[2, 3]], [[2]], "line", 3),
        ([[2, 3]], [[1, 0]], "line", 6),
        ([[6, 10, 15]], [[1]], "line", 60),  # 30 without the slack column
        ([[2, 1], [1, 3]], [[1, 0], [0, 1]], "paper", 62**2),
    ],
)
def test_uses_the_smallest_period_that_it_can_prove(A, C, kind, phases):
    answer = fixed_phase(flat, A, C, [0] * len(A), y_bounds=[(0, 61)] * len(C[0]), x_bounds=[(-9, 9)] * len(A[0]))
    assert (answer.period.kind, answer.phases) == (kind, phases)


def test_a_given_period_is_reported_as_assumed():
    answer = fixed_phase(flat, [[2, 3]], [[1]], [7], y_bounds=[(0, 99)], x_bounds=[(0, None)] * 2, period=2)
    assert (answer.phases, answer.period.proved, str(answer.period)) == (2, False, "period 2, assumed and not proved")


def test_variables_that_a_phase_fixes_add_no_dimension():
    bounds = {"y_bounds": [(0, 10**6)] + [(1, 1)] * 30, "x_bounds": [(0, None)]}
    answer = fixed_phase(lambda y, x: y[0] ** 2 + x[0] ** 2, [[1]], [[1] * 31], [1030], **bounds)
    assert (answer.y[0], answer.x) == (500, (500,))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"max_phases": 5}, "There are 6 phases, and the limit is 5"),
        ({"period": 0}, "period must be at least 1"),
        ({"y_bounds": [(0, None)]}, r"y_bounds\[0\]\[1\] must be a number"),
        ({"x_bounds": [(0, 1), (1, 0)]}, r"x_bounds\[1\] is \(1, 0\)"),
        ({"C": [[1], [1]]}, "C has 2 rows"),
        ({"V": [[1]]}, "w must have length 1"),
        ({"objective": 3}, "objective must be a function"),
        ({"objective": lambda y, x: -x[0], "x_bounds": [(None, None)] * 2}, "keeps falling"),
    ],
)
def test_refusals(change, message):
    given = {"objective": flat, "A": [[2, 3]], "C": [[1]], "b": [7], "y_bounds": [(0, 99)], "x_bounds": [(0, 9)] * 2}
    with pytest.raises(blockip.Error, match=message):
        fixed_phase(**given | change)
