"""A conflict is infeasible, and each of its scenarios and rows is needed."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from support import enumeration
from support.pyomo_models import depot, integers, mutable
from support.two_stage import lorries

import blockip
from blockip.analysis import conflicts
from blockip.native.algorithms import Algorithm, candidates
from blockip.problem import amounts
from blockip.problem.outcome import Outcome, Status


def holds(problem, blocks, rows):
    """Whether some plan meets these rows in these scenarios, by enumeration within all the bounds."""
    first, (family,) = problem.first_stage, problem.families

    def meets(own, block, *parts):
        totals = [0] * len(own)
        for matrix, values in parts:
            for row, column, amount in zip(matrix.rows, matrix.columns, amounts.entries(matrix.values), strict=True):
                totals[row] += amounts.at(amount, block) * values[column]
        kept = [k for k, name in enumerate(own.names) if name in rows]
        return all(own.lower[k].item(block) <= totals[k] <= own.upper[k].item(block) for k in kept)

    def responds(y, block):
        own, points = family.stage.rows, enumeration.points(family.stage.variables, block)
        return any(meets(own, block, (own.matrix, x), (family.coupling, y)) for x in points)

    plans = [y for y in enumeration.points(first.variables) if meets(first.rows, 0, (first.rows.matrix, y))]
    return any(all(responds(y, block) for block in blocks) for y in plans)


def random_table_problem(seed):
    rng = np.random.default_rng(seed)
    m = pyo.ConcreteModel()
    m.side = mutable(range(4))
    m.y, m.x = integers(0, 3, range(2)), integers(0, 2, range(2))
    matrix, variables = rng.integers(-3, 4, (4, 4)) | np.eye(4, dtype=int), [*m.y.values(), *m.x.values()]
    m.row = pyo.Constraint(range(4), rule=lambda m, k: matrix[k] @ variables >= m.side[k])
    m.total = pyo.Constraint(expr=m.y[0] + m.y[1] <= int(rng.integers(2, 6)))
    table = pd.DataFrame(rng.integers(-9, 4, (8, 4)), columns=[f"side[{k}]" for k in range(4)])
    return blockip.two_stage(m, [m.y], table)


def test_random_conflicts_are_irreducible():
    sizes = set()
    for problem in map(random_table_problem, range(16)):
        found = blockip.explain(problem)
        if holds(problem, range(8), ["total", *(f"row[{k}]" for k in range(4))]):
            assert (found.blocks, found.rows, "has a solution" in str(found)) == ([], [], True)
            continue
        sizes.add(len(found.blocks))
        assert not holds(problem, found.blocks, found.rows)
        assert all(holds(problem, set(found.blocks) - {block}, found.rows) for block in found.blocks)
        assert all(holds(problem, found.blocks, set(found.rows) - {row}) for row in found.rows)
    assert sizes >= {1, 2}


def test_one_day_among_many():
    days = pd.DataFrame({"day": [f"d{k}" for k in range(2000)], "demand": np.arange(2000) % 50})
    days.loc[1234] = "storm", 500
    problem = lorries(days)[1]
    assert "blockip.explain" in blockip.solve(problem).reason
    found = blockip.explain(problem)
    assert (found.blocks, found.rows) == (["storm"], ["cover"])
    assert str(found) == "No plan meets cover for day storm, given the upper bounds of lorries, vans[2] and vans[3]."


def test_a_whole_model_names_its_own_rows():
    assert blockip.explain(depot([3, 4, 500, 7, 9, 10])).rows == ["cover[2]"]


def test_crossed_bounds_need_no_row():
    m = pyo.ConcreteModel()
    m.least, m.y = mutable(), integers(0, 9)
    m.x = pyo.Var(domain=pyo.Integers, bounds=(m.least, 5))
    m.cover = pyo.Constraint(expr=m.x + m.y >= 3)
    found = blockip.explain(blockip.two_stage(m, [m.y], pd.DataFrame({"least": [1, 7, 2]})))
    assert (str(found), found.rows) == ("No plan exists for scenario 1, given the bounds of x.", [])


@pytest.mark.parametrize(
    ("least", "most", "blocks", "rows"),
    [
        ([1, 6, 0, 7], 9, ["b", "d"], ["budget", "minimum"]),
        ([1, 2, 0, 50], 99, ["d"], ["minimum"]),
        ([0, 0, 0, 0], -1, [], ["budget"]),
    ],
)
def test_n_fold(least, most, blocks, rows):
    m = pyo.ConcreteModel()
    m.least, m.x = mutable(), integers(0, 20)
    m.minimum = pyo.Constraint(expr=m.x >= m.least)
    m.budget, m.spare = pyo.Constraint(expr=m.x <= most), pyo.Constraint(expr=m.x <= 500)
    table = pd.DataFrame({"site": [*"abcd", "unused"], "least": [*least, 99], "n": [1, 1, 3, 1, 0]})
    found = blockip.explain(blockip.n_fold(m, [m.budget, m.spare], table, count="n"))
    assert (found.blocks, found.rows) == (blocks, rows)


def test_without_time_nothing_is_claimed():
    found = blockip.explain(lorries(pd.DataFrame({"demand": [1, 500]}))[1], time_limit=0)
    assert (found.blocks, found.rows, "not shown to be infeasible" in str(found)) == ([], [], True)


def test_a_part_that_cannot_be_decided_stays_in(monkeypatch):
    answers = iter([Outcome(Status.INFEASIBLE)])
    monkeypatch.setattr(conflicts._Filter, "solve", lambda *_: next(answers, Outcome(Status.UNKNOWN)))
    found = blockip.explain(lorries(pd.DataFrame({"demand": [1, 500]}))[1])
    assert found.blocks == [0, 1]
    assert str(found).endswith("A part of these may be in conflict by itself.")


def test_a_service_level_that_the_bad_days_rule_out():
    m, _ = lorries(table := pd.DataFrame({"demand": [4, 9, 500, 7, 600]}))
    m.missed = integers(0, 1)
    m.cover.set_value(5 * m.lorries + 3 * m.vans[3] + 1000 * m.missed >= m.demand)
    m.service = pyo.Constraint(expr=m.missed <= 0.25)
    found = blockip.explain(blockip.two_stage(m, [m.lorries], table, on_average=[m.service], risk=blockip.cvar(0.5)))
    assert str(found).startswith("No plan meets service and cover together for scenario 2 and scenario 4, given")


def test_a_chance_constraint_keeps_its_own_algorithm_in_the_search():
    m, _ = lorries(table := pd.DataFrame({"demand": [4, 9, 500]}))
    m.missed = integers(0, 1)
    m.service = pyo.Constraint(expr=m.missed <= 0.25)
    system = conflicts.Subsystem.of(blockip.two_stage(m, [m.lorries], table, on_average=[m.service]))
    assert candidates(system.as_problem())[0] == Algorithm.QUANTILE_BRANCHING
