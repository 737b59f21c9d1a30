"""A start is never lost, an infeasible one is ignored, and abs_gap ends a solve early with a valid bound."""

import math
import time

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from support import enumeration
from support.examples import example
from support.pyomo_models import DEMANDS, depot, depot_optimum, integers
from support.two_stage import lorries, with_a_step, without_linking

import blockip
from blockip.crosscheck.highs import method as highs, worker
from blockip.native import method as native
from blockip.problem import Solution
from blockip.problem.outcome import Limits, Outcome, Status
from blockip.solving.solver import as_problem

TABLE = pd.DataFrame({"demand": DEMANDS})


@pytest.mark.parametrize("method", ["auto", "native", "highs"])
@pytest.mark.parametrize(("sense", "sign"), [(pyo.minimize, 1), (pyo.maximize, -1)])
def test_without_time_the_result_is_the_start(method, sense, sign):
    m, problem = lorries(TABLE, sense)
    result = blockip.solve(problem, method, time_limit=0, start={"lorries": 1})
    assert (result.status, m.lorries.value) == ("feasible", 1)
    assert result.objective == blockip.evaluate(problem, {"lorries": 1}).objective
    assert sign * result.bound <= sign * blockip.solve(problem).objective


@pytest.mark.filterwarnings("ignore:The start is infeasible")
@pytest.mark.parametrize("method", ["native", "highs"])
@pytest.mark.parametrize("seed", range(20))
def test_no_start_changes_the_optimum(method, seed):
    problem = enumeration.random_problem(seed)
    problem = without_linking(problem) if seed % 2 or not len(problem.first_stage.variables) else problem
    points = enumeration.points(problem.first_stage.variables)
    start = dict(zip(problem.first_stage.variables.names, points[seed % len(points)], strict=True))
    expected = enumeration.brute_force(problem)
    result = blockip.solve(problem, method, start=start)
    assert result.objective == (None if expected is None else pytest.approx(float(expected)))


@pytest.mark.parametrize(("plan", "why"), [(0, "fails in . of 12 scenarios"), (11, "lorries is 11")])
def test_an_infeasible_start_is_ignored_with_a_warning(plan, why):
    _, problem = lorries(TABLE, vans=2)
    with pytest.warns(blockip.Warning, match=f"start is infeasible.*{why}"):
        result = blockip.solve(problem, start={"lorries": plan})
    assert result.objective == blockip.solve(problem).objective


@pytest.mark.parametrize(("plan", "message"), [({}, "no value for lorries"), ({"lories": 1}, "Did you mean lorries")])
def test_a_bad_start_is_named(plan, message):
    with pytest.raises(blockip.ModelError, match=message):
        blockip.solve(lorries(TABLE)[1], start=plan)


def test_a_start_for_a_whole_model_may_name_any_variable():
    result = blockip.solve(depot(), time_limit=0, start={"lorries": 2, "vans[0,2]": 7})
    assert (result.status, result.values["lorries"], result.values["vans[0,2]"]) == ("feasible", 2, 7)


def test_an_n_fold_problem_starts_from_its_own_result():
    problem = example("bakeries")
    first = blockip.solve(problem)
    assert blockip.solve(problem, time_limit=0, start=first).objective == first.objective
    with pytest.raises(blockip.ModelError, match="no first stage"):
        blockip.solve(problem, start={})


@pytest.mark.parametrize("claim", [Outcome(Status.INFEASIBLE, bound=math.inf), Outcome(Status.UNKNOWN, bound=10**6)])
def test_a_start_refutes_a_wrong_bound(monkeypatch, claim):
    monkeypatch.setattr(native, "solve", lambda *_: claim)
    result = blockip.solve(lorries(TABLE)[1], "native", start={"lorries": 1})
    assert (result.status, result.bound) == ("feasible", -math.inf)


@pytest.mark.parametrize("gap", [0, 1e-3])
@pytest.mark.parametrize(
    ("fixed_charge", "stock", "demand", "optimum"),
    [(False, 9, 5.1234567, 5.1234567), (False, 5.123456, 5.1234567, 55), (True, 5.123456, 5.1234560005, 55)],
)
def test_a_start_does_not_cross_a_step(fixed_charge, stock, demand, optimum, gap):
    problem, start = with_a_step(fixed_charge, stock, demand), {"stock": 5.123456}
    result = blockip.solve(problem, "native", rel_gap=gap, start=start)
    assert result.status == "optimal"
    assert result.bound <= optimum + 1e-9 <= result.objective + 2e-9 <= optimum * (1 + 2 * gap) + 3e-9
    assert blockip.solve(problem, "native", time_limit=0, start=start).status == "feasible"


def test_a_bound_near_the_start_ends_the_solve(monkeypatch):
    _, problem = lorries(TABLE)
    near = blockip.evaluate(problem, {"lorries": 1}).objective - 2

    def bounds_only(problem, limits, client):
        assert limits.watch(math.inf, near)
        return Outcome(Status.UNKNOWN, bound=near, reason="It was asked to stop.")

    monkeypatch.setattr(native, "solve", bounds_only)
    result = blockip.solve(problem, "native", start={"lorries": 1}, abs_gap=3)
    assert (result.status, result.bound) == ("optimal", near)


def test_warmstart_takes_the_values_that_the_model_holds():
    m, solver = depot(), pyo.SolverFactory("blockip")
    m.lorries.value = 1
    assert solver.warm_start_capable()
    solver.solve(m, warmstart=True, timelimit=0)
    assert pyo.value(m.cost) == depot_optimum(lorries=[1])
    m.vans[0, 2].value += 1  # all values are there now, and they are kept as they are
    worse = pyo.value(m.cost)
    solver.solve(m, warmstart=True, timelimit=0)
    assert pyo.value(m.cost) == worse
    solver.solve(m, warmstart=True)
    assert pyo.value(m.cost) == depot_optimum()


@pytest.mark.parametrize("own_process", [False, True])
def test_highs_takes_a_solution_that_turns_up_while_it_runs(monkeypatch, own_process):
    """It would take HiGHS hours to find the planted solution of this market split problem."""
    rng = np.random.default_rng(0)
    matrix, planted = rng.integers(100, size=(6, 50)), rng.integers(2, size=50)
    m = pyo.ConcreteModel()
    m.x = integers(0, 1, range(50))
    m.split = pyo.Constraint(range(6), rule=lambda m, i: matrix[i] @ list(m.x.values()) == matrix[i] @ planted)
    monkeypatch.setattr(worker, "ASKING_SECONDS", 0)
    monkeypatch.setattr(highs, "OWN_PROCESS_WORK", 0 if own_process else math.inf)
    answers = iter([None])
    solution = Solution(planted, [])
    outcome = highs.solve(as_problem(m), Limits(time.monotonic() + 60, start=lambda: next(answers, solution)))
    assert (outcome.status, outcome.solution.first_stage.tolist()) == ("optimal", planted.tolist())


@pytest.mark.parametrize("method", ["auto", "native", "highs"])
def test_abs_gap(method):
    problem = example("freight")
    problem = problem.origin.redeclare({name: column.take(slice(40)) for name, column in problem.origin.data.items()})
    best = blockip.solve(problem, "native").objective
    result = blockip.solve(problem, method, abs_gap=2000)
    assert result.status == "optimal"
    assert result.objective - 2000 <= result.bound < best <= result.objective + 1e-6
    with pytest.raises(blockip.ModelError, match="abs_gap is -1"):
        blockip.solve(problem, abs_gap=-1)


def test_a_bound_just_on_the_gap_does_not_end_the_solve():
    """It was once stopped there, and the bound that it handed in then missed the gap by a rounding error."""
    limits = Limits(abs_gap=3)
    assert (limits.is_close(10, 7, 1), limits.is_well_within(10, 7, 1), limits.is_well_within(10, 7.1, 1)) == (1, 0, 1)
