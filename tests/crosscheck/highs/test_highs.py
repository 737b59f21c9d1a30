"""HiGHS is the oracle for the other methods, so its tolerances must never become a wrong claim."""

import math
import random
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from cases import build, declare
from support import enumeration
from support.flattening import flat

import blockip
from blockip.base import child
from blockip.base.errors import NotApplicableError
from blockip.crosscheck.highs import method as highs, worker
from blockip.crosscheck.verifier.verify import verify
from blockip.problem import Solution
from blockip.problem.outcome import Limits
from blockip.problem.shapes import Exp, Function, NegativeLog, Piecewise, Power

INF = math.inf
SQUARE, ABS = Power(Fraction(2)), Power(Fraction(1))


def solved(problem, limits=None, start=None):
    outcome = highs.solve(problem, limits or Limits(), start)
    return outcome.status, outcome.solution and verify(problem, outcome.solution).objective


def market_split():
    """Solutions come at once, and a proof takes hours."""
    rng, size, height = random.Random(1), 50, 6
    rows = []
    for r in range(height):
        row = {j: rng.randint(0, 99) for j in range(size)}
        rows.append((sum(row.values()) // 2, {**row, size + r: 1}, sum(row.values()) // 2))
    return flat(rows, [0] * size + [1] * height, upper=[1] * size + [INF] * height)


THRESHOLDS = {"each run apart": (worker, "OWN_PROCESS_ENTRIES"), "all apart": (highs, "OWN_PROCESS_WORK")}


@pytest.fixture(params=["here", *THRESHOLDS])
def either_process(request, monkeypatch):
    if request.param in THRESHOLDS:
        monkeypatch.setattr(*THRESHOLDS[request.param], 0)


@pytest.mark.parametrize("large", [1, 10**9, 10**12])
def test_agrees_with_brute_force(large):
    for seed in range(50):
        problem = enumeration.random_problem(seed, large, counts=seed % 10 == 0)
        optimum = enumeration.brute_force(problem)
        assert solved(problem) == ("infeasible" if optimum is None else "optimal", optimum), seed


@pytest.mark.parametrize(
    ("call", "optimum"), [("surge(10, 30)", 11289), ("crews(50)", 2596.58), ("machines(10, 20)", 379922)]
)
def test_reference_optima(call, optimum):
    assert solved(declare(build(call))) == ("optimal", pytest.approx(optimum, abs=1e-6))


@pytest.mark.parametrize(
    ("problem", "expected"),
    [
        (flat([], [], constant=4), ("optimal", 4)),
        (flat([(1, [], 2)], []), ("infeasible", None)),
        (flat([], [1], lower=0.2, upper=0.8), ("infeasible", None)),
        (flat([], [1], lower=INF), ("infeasible", None)),
        (flat([], [-1]), ("unbounded", None)),
        (flat([(0, [1, -1], 1)], [-1, 0], integer=False), ("unbounded", None)),
        (flat([(0, [3, -7], 0)], [-1, 2]), ("unbounded", None)),
        # The relaxation is unbounded, but there is no integer point.
        (flat([(1, [0, 3, 5], 2)], [-1, 0, 0]), ("infeasible", None)),
        (flat([(1, [2, -2], 1)], [-1, 0]), ("infeasible", None)),
        (flat([], [-3], terms=[(0, ABS, 2, 1, 0)]), ("unbounded", None)),
        (flat([], [-3], terms=[(0, ABS, 3, 1, -5)]), ("optimal", -15)),
        (flat([], [0], lower=1, terms=[(0, NegativeLog(), 1, 1, 0)]), ("unbounded", None)),
        (flat([], [1], lower=-INF, terms=[(0, Exp(), 1, 1, 0)]), ("unbounded", None)),
        # The first secants leave these unbounded, but the square does not.
        (flat([], [-2 * 10**6], lower=-INF, terms=[(0, SQUARE, 1, 1, 0)]), ("optimal", -(10**12))),
        (flat([(0, [1, -1], 0)], [-1000, 0], terms=[(1, SQUARE, 1, 1, 0)]), ("optimal", -250_000)),
        # Costs far below HiGHS's tolerances, and costs that span twelve orders.
        (flat([(7, [2, 3], INF)], [Fraction(3, 10**12), Fraction(4, 10**12)]), ("optimal", Fraction(10, 10**12))),
        (flat([(7, [2, 3, 0], INF), (1, [0, 0, 1], INF)], [3, 4, 10**12]), ("optimal", 10**12 + 10)),
        (flat([(Fraction(7, 10**12), [Fraction(2, 10**12)], INF)], [1]), ("optimal", 4)),
        (flat([(3e-12, [1e-12], INF)], [1], integer=False), ("optimal", pytest.approx(3))),
    ],
)
def test_statuses(problem, expected):
    assert solved(problem) == expected


@pytest.mark.parametrize(("need", "expected"), [(500, ("optimal", 6)), (501, ("infeasible", None))])
def test_a_billion_beside_a_hundred(need, expected):
    """Within HiGHS's tolerance, x0 = 1.000000001 would make up the missing unit."""
    rows = [(10**9 + need, [10**9, 100], INF), (-INF, [10**9, 1], 10**9 + 99)]
    assert solved(flat(rows, [1, 1], upper=[2, 5])) == expected


def test_a_big_m_row_with_a_continuous_variable_is_not_slipped_through():
    problem = flat([(-INF, [1, -(10**9)], 0), (1, [1, 0], INF)], [1, 1000], upper=[INF, 1], integer=[False, True])
    assert solved(problem) == ("optimal", pytest.approx(1001))


@pytest.mark.parametrize(
    "problem",
    [
        flat([(2**53 + 1, [1], INF)], [1]),
        flat([(-INF, [1], 2**60 + 1)], [-1]),
        flat([], [-1], upper=10**25),
        flat([(2**70 + 1, [2, 3], 2**70 + 1)], [1, 1]),
    ],
)
def test_nothing_is_claimed_past_double_precision(problem):
    outcome = highs.solve(problem, Limits())
    assert outcome.status in ("feasible", "unknown")
    assert outcome.bound == -INF
    assert "HiGHS" in outcome.reason


@pytest.mark.parametrize("costs", [[1e-320, 1e-320], [1e300, 1e300]])
def test_costs_that_no_unit_can_hold_are_refused(costs):
    with pytest.raises(NotApplicableError, match="Scale them"):
        highs.solve(flat([(7, [2, 3], INF)], costs, integer=False), Limits())


@pytest.mark.parametrize("unit", [Fraction(1, 10**40), Fraction(1, 10**16), 10**16, 10**40])
def test_the_unit_of_the_objective_changes_nothing(unit):
    """Huge squares were too steep for any line, and tiny costs dropped out of the test for a ray."""
    squares = flat([(21, [1, 1], INF)], [0, 0], terms=[(0, SQUARE, 8 * unit, 1, 0), (1, SQUARE, 6 * unit, 1, 0)])
    assert solved(squares) == ("optimal", (8 * 9**2 + 6 * 12**2) * unit)
    logarithm = [(0, NegativeLog(), 50 * unit, 1, 0)]
    assert solved(flat([], [0], lower=1, terms=logarithm)) == ("unbounded", None)
    best = pytest.approx(float(unit) * (50 - 50 * math.log(50)), rel=1e-12, abs=0)
    assert solved(flat([], [unit], lower=1, terms=logarithm)) == ("optimal", best)
    mixed = flat([(7.5, [2, 3], INF)], [3 * unit, 4 * unit], integer=[False, True])
    assert solved(mixed) == ("optimal", pytest.approx(float(unit) * 10.25, rel=1e-9, abs=0))


def test_a_relative_gap_is_relative_in_tiny_units_too():
    """HiGHS's absolute gap was in units of 1, which any solution met."""
    rng, unit = random.Random(2), Fraction(1, 10**12)
    weights = [rng.randint(20, 99) for _ in range(30)]
    problem = flat([(700, weights, INF)], [(w + rng.randint(-15, 15)) * unit for w in weights], upper=1)
    outcome = highs.solve(problem, Limits(rel_gap=1e-4), Solution(np.ones(30, dtype=np.int64), []))
    assert verify(problem, outcome.solution).objective == solved(problem)[1]


def test_a_vanishing_cost_beside_a_plain_one_is_no_obstacle():
    assert solved(flat([(6, [2, 3], INF)], [1e-310, 4], upper=[1.5, 9], integer=False)) == ("optimal", pytest.approx(4))


def test_an_enormous_bound_that_does_not_matter_is_no_obstacle():
    assert solved(flat([(7, [2], 10**30)], [1], upper=10**25)) == ("optimal", 4)


def test_a_solution_that_fails_the_check_is_unknown_with_its_row(monkeypatch):
    monkeypatch.setattr(worker, "run", lambda *_: worker.Report(worker.State.OPTIMAL, np.array([2.4]), 2.4))
    outcome = highs.solve(flat([(5, [2], INF)], [1]), Limits())
    assert (outcome.status, outcome.solution) == ("unknown", None)
    assert "row r0 is 4, below" in outcome.reason


CURVES = [
    (SQUARE, -300, lambda t: t**2),
    (Power(Fraction(3, 2)), -300, lambda t: abs(t) ** 1.5),
    (Power(Fraction(1, 2)), 0, lambda t: -math.sqrt(t)),
    (Power(Fraction(-1)), 1, lambda t: 1 / t),
    (NegativeLog(), 1, lambda t: -math.log(t)),
    (Exp(), -300, math.exp),
    (Piecewise((Fraction(7, 2),), (Fraction(-1), Fraction(3))), -300, lambda t: max(-t, 3 * t - 14)),
    (Function(math.cosh), -300, math.cosh),
]


@pytest.mark.parametrize(("shape", "lower", "function"), CURVES)
def test_convex_costs_over_wide_integer_ranges(shape, lower, function):
    problem = flat([(500, [3, 2], 500)], [0, 1], [lower, 0], [300, INF], terms=[(0, shape, 40, 1, 0)])
    optimum = min(40 * function(x) + (500 - 3 * x) / 2 for x in range(lower, 167) if x % 2 == 0)
    assert solved(problem) == ("optimal", pytest.approx(optimum, rel=1e-12))


@pytest.mark.parametrize(
    ("shape", "lower", "slope", "best"),
    [
        (SQUARE, -INF, -4.6, 2.3),
        (Exp(), -INF, -5, math.log(5)),
        (NegativeLog(), 1e-3, 0.3, 1 / 0.3),
        (Power(Fraction(1, 2)), 0, 0.2, 6.25),
        (Power(Fraction(-1)), 0.01, 0.5, math.sqrt(2)),
        (Function(math.cosh), -50, -2, math.asinh(2)),
    ],
)
def test_convex_costs_of_continuous_variables(shape, lower, slope, best):
    upper = 50 if isinstance(shape, Function) else INF
    outcome = highs.solve(flat([], [slope], lower, upper, integer=False, terms=[(0, shape, 1, 1, 0)]), Limits())
    assert outcome.status == "optimal"
    assert outcome.solution.first_stage[0] == pytest.approx(best, abs=1e-5)


def test_integer_and_continuous_squares_together():
    terms = [(0, SQUARE, 1, 1, 0), (1, SQUARE, 2, 1, 0)]
    problem = flat([(100.3, [1, 1], 100.3)], [0, 0], -INF, integer=[True, False], terms=terms)
    assert solved(problem) == ("optimal", pytest.approx(67**2 + 2 * 33.3**2, rel=1e-9))


def test_counts_come_back_compact_and_are_refused_past_the_limit():
    problem = enumeration.random_problem(1)
    family = problem.families[0]
    outcome = highs.solve(replace(problem, families=[replace(family, count=np.array([40, 30]))]), Limits())
    assert outcome.solution.families[0].count.sum() == 70
    assert len(outcome.solution.families[0].values) < 10
    with pytest.raises(NotApplicableError, match="at most 30,000,000"):
        highs.solve(replace(problem, families=[replace(family, count=np.array([10**18, 1]))]), Limits())


def test_a_start_is_kept_without_time_improved_with_it_and_ignored_if_infeasible():
    problem = flat([(7, [2, 3], INF)], [3, 4])
    assert solved(problem, Limits(deadline=0), Solution(np.array([9, 9]), [])) == ("feasible", 63)
    assert solved(problem, start=Solution(np.array([9, 9]), [])) == ("optimal", 10)
    assert solved(problem, Limits(deadline=0), Solution(np.array([0, 0]), [])) == ("unknown", None)


@pytest.mark.usefixtures("either_process")
def test_watch_sees_valid_bounds_and_stops_the_run():
    seen = []

    def watch(objective, bound):
        seen.append((objective, bound))
        return objective < INF

    outcome = highs.solve(market_split(), Limits(watch=watch))
    assert (outcome.status, outcome.reason) == ("feasible", "HiGHS was asked to stop.")
    assert all(bound <= objective for objective, bound in seen)


@pytest.mark.usefixtures("either_process")
def test_ctrl_c_returns_the_best_so_far():
    def watch(objective, bound):
        if objective < INF:
            raise KeyboardInterrupt

    outcome = highs.solve(market_split(), Limits(watch=watch))
    assert (outcome.status, outcome.interrupted) == ("feasible", True)


@pytest.mark.usefixtures("either_process")
def test_the_time_limit_ends_the_run():
    assert highs.solve(market_split(), Limits(time.monotonic() + 0.3)).reason == "HiGHS reached the time limit."


@pytest.mark.usefixtures("either_process")
def test_a_relative_gap_ends_the_run_with_its_bound():
    problem = market_split()
    cost = replace(problem.first_stage.cost, constant=problem.first_stage.cost.constant + 10**4)
    problem = replace(problem, first_stage=replace(problem.first_stage, cost=cost))
    outcome = highs.solve(problem, Limits(rel_gap=0.1))
    assert outcome.status == "optimal"
    assert 0.9 * verify(problem, outcome.solution).objective <= outcome.bound <= 10**4 + 1e-6


@pytest.mark.parametrize("where", THRESHOLDS)
@pytest.mark.parametrize(("program", "words"), [("false", "ended early"), ("no such program", "could not start")])
def test_a_process_that_dies_is_reported(monkeypatch, where, program, words):
    monkeypatch.setattr(*THRESHOLDS[where], 0)
    monkeypatch.setattr(sys, "executable", program)
    outcome = highs.solve(flat([(7, [2, 3], INF)], [3, 4]), Limits())
    assert outcome.status == "unknown"
    assert words in outcome.reason


@pytest.mark.usefixtures("either_process")
def test_odd_entries_on_the_import_path_do_no_harm(monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path, Path(), b"bytes", None, "it's:é"])
    assert solved(flat([(7, [2, 3], INF)], [3, 4])) == ("optimal", 10)


def test_a_callable_that_cannot_be_pickled_is_asked_from_the_child(monkeypatch):
    monkeypatch.setattr(highs, "OWN_PROCESS_WORK", 0)
    problem = flat([], [-30], upper=500, terms=[(0, Function(lambda t: t * t), 1, 1, 0)])
    assert solved(problem) == ("optimal", -225)


def test_an_error_in_the_child_is_raised_here(monkeypatch):
    monkeypatch.setattr(highs, "OWN_PROCESS_WORK", 0)
    with pytest.raises(NotApplicableError, match="Scale them"):
        highs.solve(flat([(7, [2, 3], INF)], [1e300, 1e-300], integer=False), Limits())


def test_a_large_problem_is_not_written_out_here_and_its_process_ends_with_the_solve(monkeypatch):
    """Writing it out on a thread went on for seconds after the return."""
    processes, start = [], child._start
    monkeypatch.setattr(child, "_start", lambda: processes.append(start()) or processes[-1])
    monkeypatch.setattr(highs, "Rounds", None)
    monkeypatch.setattr(highs, "GRACE_SECONDS", 60)
    problem = enumeration.random_problem(1)
    problem = replace(problem, families=[replace(problem.families[0], count=np.array([10**5, 10**5]))])
    assert highs.solve(problem, Limits(watch=lambda *_: bool(processes))).reason == "HiGHS was asked to stop."
    assert [process.returncode is None for process in processes] == [False]


def test_several_threads_at_once_with_different_thread_counts():
    problems = [enumeration.random_problem(seed) for seed in range(12)]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda k: solved(problems[k], Limits(threads=1 + k % 3)), range(12)))
    assert together == [solved(problem) for problem in problems]


def test_an_equality_with_a_sampled_side_is_not_taken_for_crossed():
    """The product makes the upper sides Python integers, while the lower ones stay in 64 bits."""
    m = pyo.ConcreteModel()
    m.need = pyo.Param(mutable=True, initialize=0)
    m.ahead, m.late = pyo.Var(bounds=(0, 1)), pyo.Var(within=pyo.NonNegativeReals)
    m.balance = pyo.Constraint(expr=m.ahead + m.late == m.need)
    m.limit = pyo.Constraint(expr=m.late <= 121.9 * m.need + 0.001)
    m.cost = pyo.Objective(expr=m.ahead + m.late)
    needs = np.random.default_rng(0).normal(150, 20, 60)
    status, objective = solved(blockip.two_stage(m, [m.ahead], {"need": needs}))
    assert (status, objective) == ("optimal", pytest.approx(needs.mean()))
