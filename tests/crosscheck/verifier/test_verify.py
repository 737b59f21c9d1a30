"""The verifier stands between every method and the user: it must miss no fault, at any size of number."""

import math
import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from support import enumeration
from support.flattening import flat

from blockip.base.errors import VerificationError
from blockip.base.rationals import Rationals
from blockip.crosscheck.verifier.costs import block_costs, first_stage_cost
from blockip.crosscheck.verifier.verify import verify
from blockip.problem import BlockValues, Family, Field, Matrix, Rows, Solution
from blockip.problem.shapes import Exp, Function, NegativeLog, Power

INF = math.inf


def objective(problem, values, dtype=None):
    return verify(problem, Solution(np.array(values, dtype=dtype), [])).objective


def in_blocks(block, size, count=None, linking=None):
    """Copies of a flat problem. `linking` is the upper side of a row that sums their first variables."""
    empty = flat([], [])
    entries = [] if linking is None else [(0, 0, 1)]
    sides = (Field.of([-INF] * len(entries)), Field.of([linking] * len(entries)))
    family = Family(size, block.first_stage, Matrix.of(), Field.of([]), Matrix.of(entries), Rationals.of(1), count)
    return replace(empty, families=[family], linking=Rows(["total"] * len(entries), *sides, Matrix.of()))


def lines(values, block=None, count=None):
    arrays = [None if part is None else np.array(part) for part in (values, block, count)]
    return Solution(np.zeros(0, dtype=np.int64), [BlockValues(*arrays)])


@pytest.mark.parametrize("large", [1, 10**12, 10**30])
def test_agrees_with_plain_fractions_on_random_points(large):
    rng, feasible = random.Random(large), 0
    for seed in range(150):
        problem = enumeration.random_problem(seed, large, blocks=rng.randint(1, 3), counts=seed % 3 == 0)
        family = problem.families[0]
        y = rng.choice(enumeration.points(problem.first_stage.variables))
        xs = [rng.choice(enumeration.points(family.stage.variables, k)) for k in enumeration.copies(family)]
        solution, expected = enumeration.as_solution(problem, y, xs), enumeration.evaluate(problem, y, xs)
        if expected is None:
            with pytest.raises(VerificationError, match="row r"):
                verify(problem, solution)
            continue
        feasible += 1
        assert verify(problem, solution).objective == expected
        weights = [float(family.weight.item(k)) for k in enumeration.copies(family)]
        parts = first_stage_cost(problem, solution) + block_costs(problem, solution)[0] @ weights
        assert parts == pytest.approx(float(expected), abs=1e-9)
    assert 20 < feasible < 130


@pytest.mark.parametrize("size", [2**53, 2**62, 2**63 - 1, 2**127])
def test_one_unit_counts_at_any_size(size):
    problem = flat([(-INF, [3, 1], 3 * size)], [5, 1])
    dtype = np.int64 if size < 2**63 else object
    assert objective(problem, [size, 0], dtype) == 5 * size
    with pytest.raises(VerificationError, match=f"row r0 is {3 * size + 1}, above its upper bound {3 * size}"):
        objective(problem, [size, 1], dtype)


def test_a_product_that_would_wrap_to_zero_is_caught():
    with pytest.raises(VerificationError, match="r0"):
        objective(flat([(0, [2**32], 0)], [0]), [2**32])


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (0, "x0 is 0, below"),
        (3, "x0 is 3, above"),
        (1.0000001, "not an integer"),
        (math.nan, "x0 is nan"),
        (INF, "x0 is inf"),
    ],
)
def test_bounds_and_integrality(value, message):
    with pytest.raises(VerificationError, match=message):
        objective(flat([], [1], lower=Fraction(1, 2), upper=2.5), [value])


def test_only_rows_with_a_continuous_variable_have_a_tolerance():
    tiny = Fraction(1, 10**9)
    problem = flat([(-INF, [1, 1], 2), (-INF, [tiny, 0], tiny)], [1, 1], integer=[True, False])
    assert objective(problem, [1, 1 + 9e-7]) == pytest.approx(2.0000009, abs=1e-12)
    with pytest.raises(VerificationError, match="r0"):
        objective(problem, [1, 1 + 2e-6])
    with pytest.raises(VerificationError, match="r1"):
        objective(problem, [2, 0.0])
    with pytest.raises(VerificationError, match="x1"):
        objective(problem, [1, -2e-6])


def test_whole_values_of_continuous_variables_keep_the_objective_exact():
    assert objective(flat([], [Fraction(1, 3)], integer=False), [2.0]) == Fraction(2, 3)


def test_fractions_are_taken_for_continuous_variables():
    problem = flat([(1, [3, 0], 1)], [6, 1], integer=[False, True])
    assert objective(problem, [Fraction(1, 3), 4], object) == pytest.approx(6)


@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        (Exp(), math.exp(4)),
        (NegativeLog(), -math.log(4)),
        (Power(Fraction(1, 2)), -2),
        (Power(Fraction(3, 2)), 8),
        (Power(Fraction(-1)), 0.25),
        (Function(lambda t: len(range(t)), sign=-1), -4),  # a whole argument arrives as an int
    ],
)
def test_shapes(shape, expected):
    assert objective(flat([], [0], terms=[(0, shape, 3, 2, -2)]), [3]) == pytest.approx(3 * expected, rel=1e-15)


def test_a_cost_that_overflows_is_refused_unless_its_weight_is_zero():
    assert objective(flat([], [1], terms=[(0, Exp(), 0, 1, 0)]), [1000]) == 1000
    with pytest.raises(VerificationError, match="overflows"):
        objective(flat([], [1], terms=[(0, Exp(), 1, 1, 0)]), [1000])


def test_the_block_at_fault_is_named_past_the_first_run_of_lines():
    size = 300_000
    problem, values = in_blocks(flat([(1, [1, 1], 5)], [1, 2]), size), np.ones((size, 2), dtype=np.int64, order="F")
    assert verify(problem, lines(values)).objective == 3 * size
    values[-2] = 3
    with pytest.raises(VerificationError, match=f"row r0 in block {size - 2} is 6"):
        verify(problem, lines(values))


def test_counts_are_never_expanded_and_never_wrap():
    many = 10**18
    problem = in_blocks(flat([], [7], upper=100), 1, np.array([many]), linking=100 * many - 1)
    assert verify(problem, lines([[100], [99]], [0, 0], [many - 1, 1])).objective == 7 * (100 * many - 1)
    with pytest.raises(VerificationError, match="linking row total"):
        verify(problem, lines([[100]], [0], [many]))


@pytest.mark.parametrize(
    ("solution", "message"),
    [
        (lines([[1], [1]], [0, 1], [2, 2]), "2 copies of block 1 instead of 3"),
        (lines([[1]], [0], [2]), "0 copies of block 1"),
        (lines([[1], [1], [0]], [0, 1, 1], [2, 4, -1]), "0 or more"),
        (lines([[1], [1]], [0, 2], [2, 3]), "one of the blocks"),
        (lines([[1, 1], [1, 1]]), "shape"),
        (Solution(np.zeros(0), []), "families"),
    ],
)
def test_every_copy_takes_exactly_one_line(solution, message):
    with pytest.raises(VerificationError, match=message):
        verify(in_blocks(flat([], [1]), 2, np.array([2, 3])), solution)


def test_a_line_that_no_block_takes_need_not_be_feasible():
    problem = in_blocks(flat([], [1], upper=5), 2, np.array([0, 3]))
    assert verify(problem, lines([[9], [2]], [0, 1], [0, 3])).objective == 6


def test_a_linking_row_with_continuous_variables():
    problem = in_blocks(flat([], [1], integer=False), 3, linking=2)
    assert verify(problem, lines([[1.0], [0.25], [0.7500005]])).objective == pytest.approx(2.0000005, abs=1e-12)
    with pytest.raises(VerificationError, match="linking row total"):
        verify(problem, lines([[1.0], [0.25], [0.750002]]))


def test_threads_change_neither_the_objective_nor_the_fault_that_is_named():
    size = 300_000
    block = flat([(0, [1, 1], 5)], [1, 2])
    variables = replace(block.first_stage.variables, integer=np.zeros(2, dtype=bool))
    problem = in_blocks(replace(block, first_stage=replace(block.first_stage, variables=variables)), size, linking=size)
    values = np.random.default_rng(0).random((size, 2))
    assert verify(problem, lines(values), threads=4) == verify(problem, lines(values))
    values[[70_000, 140_000, -1]] = 3
    with pytest.raises(VerificationError, match="row r0 in block 70000 is 6"):
        verify(problem, lines(values), threads=4)
