"""Branching on the tenders: what the campaign's small problems do not reach."""

import functools
import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from campaign.model import Model, Part, Row, Variable, as_problem
from cases import everyday
from cases.public import public

import blockip
from blockip.native import method
from blockip.problem.outcome import Limits

INF = math.inf


def declared(case):
    return blockip.two_stage(case.model, first_stage=case.first_stage, scenarios=case.table)


def solve(problem, **options):
    return blockip.solve(problem, "native", **{"threads": 1} | options)


def with_slack(size):
    """Tankers, where a shortage may also be paid for. The value is then neither convex nor a step function."""
    demands = np.random.default_rng(1).uniform(20, 90, (2, size)).round(3)
    variables = [Variable(cost=cost) for cost in (229, 215)] + [Variable(cost=c, integer=False) for c in (21, 26)]
    rows = [
        Row(tuple(Fraction(str(d)) for d in demands[k]), INF, {**loads, 2 + k: 1}, {k: 1})
        for k, loads in enumerate(({0: 30, 1: 16}, {1: 12}))
    ]
    first = Part(1, [Variable(0, 100, cost, integer=False) for cost in (4, 5)])
    return as_problem(Model(first, [Part(size, variables, rows, weight=Fraction(1, size))]))


@pytest.mark.parametrize(
    ("case", "optimum"),
    [
        (lambda: everyday.invest_freely(21), 61.444444),
        (lambda: everyday.invest_freely(100, 7), 65.829476),
        (lambda: everyday.tankers(10), 48754.65),
        (lambda: everyday.wards(20), 26139.742052),
    ],
)
def test_known_optima(case, optimum):
    result = solve(declared(case()))
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, abs=1e-6))


def test_the_published_optimum_of_a_capacity_problem():
    result = solve(blockip.read(public("smps/dcap233_200.cor")))
    assert (result.status, result.objective) == ("optimal", pytest.approx(1834.5654, abs=1e-4))


def test_slacks_under_a_continuous_first_stage_agree_with_highs():
    result = solve(with_slack(12))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(blockip.solve(with_slack(12), "highs").objective, rel=1e-7)


@pytest.mark.parametrize(
    "problem",
    [lambda: declared(everyday.invest_freely(30, 3)), lambda: declared(everyday.wards(60)), lambda: with_slack(40)],
)
def test_threads_change_nothing_and_the_plan_costs_the_same_again(problem):
    problem = problem()
    one, three = solve(problem), solve(problem, threads=3)
    assert (one.objective, one.stats.nodes) == (three.objective, three.stats.nodes)
    assert one.blocks.equals(three.blocks)
    assert blockip.evaluate(problem, one).objective == pytest.approx(one.objective, rel=1e-10)


@pytest.mark.parametrize(("miss", "vans"), [(0, 0), (Fraction(1, 10**13), 1)])
def test_no_tolerance_crosses_a_step(miss, vans):
    """The stock can reach 12.3, and a demand that is a hair above that needs a van."""
    first = Part(1, [Variable(0, Fraction("12.3"), 1, integer=False)])
    blocks = Part(2, [Variable(cost=1000)], [Row((5, Fraction("12.3") + miss), INF, {0: 20}, {0: 1})])
    result = solve(as_problem(Model(first, [blocks])))
    assert result.blocks["x0"].tolist() == [0, vans]
    assert result.first_stage.tolist() == [5 if vans else 12.3]


def test_steps_that_coincide_in_decimals_are_met_together():
    """One block needs at least 1.3 - 1, and the other at most 7.3 - 7. In floats the first is the larger."""
    rows = [Row((Fraction("1.3"), -INF), (INF, Fraction("7.3")), {0: (1, 7)}, {0: 1})]
    model = Model(Part(1, [Variable(0, 1, 0, integer=False)]), [Part(2, [Variable(1, 1, 1)], rows)])
    assert solve(as_problem(model)).first_stage.tolist() == [0.3]


@pytest.mark.parametrize("seed", range(9))
def test_knapsack_blocks_agree_with_enumeration(seed):
    """With so few sides, dynamic programming takes over after a few solves. Odd seeds pack, and even ones cover."""
    rng, size, sign = np.random.default_rng(seed), 30, (-1) ** seed
    loads, most = rng.integers(0, 6, (2, 4)) + np.eye(2, 4, dtype=int), rng.choice((2, 3, 30), 4, p=(0.4, 0.4, 0.2))
    costs = sign * (loads.sum(axis=0) * 10 + rng.integers(-9, 9, 4)) / (1 if seed % 3 else 7)
    sides = sign * rng.integers(0, 25, (2, size)) + 0.5
    rows = [Row(tuple(sides[k].tolist()), INF, dict(enumerate((sign * loads[k]).tolist())), {k: 1}) for k in range(2)]
    variables = [Variable(0, int(upper), float(cost)) for upper, cost in zip(most, costs, strict=True)]
    first = Part(1, [Variable(0, 20, cost * size, integer=False) for cost in (6, 7)])
    result = solve(as_problem(Model(first, [Part(size, variables, rows)])))

    points = np.array(list(itertools.product(*(range(upper + 1) for upper in most))))
    activities, values = sign * points @ loads.T, points @ costs

    @functools.cache
    def recourse(*needs):
        return values.min(where=(activities >= needs).all(axis=1), initial=INF)

    plans = itertools.product([0, *np.arange(0.5, 20)], repeat=2)
    least = min(size * (6 * a + 7 * b) + sum(map(recourse, *np.ceil(sides - [[a], [b]]))) for a, b in plans)
    assert (result.status, result.objective) == ("optimal", pytest.approx(least, rel=1e-12))


def server_location(seed, servers, clients, size, loads_are_profits=False):
    """With measured loads. Odd seeds also have rows that tie each client to an open server, and share its variables."""
    rng = np.random.default_rng(seed)
    loads = rng.uniform(1, 25, (clients, servers))
    profits = loads if loads_are_profits else rng.integers(0, 25, loads.shape)
    variables, rows = [Variable(0, 1, -profit) for profit in profits.ravel().tolist()], []
    for c in range(clients):
        present = tuple(rng.integers(0, 2, size).tolist())
        rows.append(Row(present, present, {c * servers + s: 1 for s in range(servers)}))
    for s in range(servers):
        own = {c * servers + s: loads[c, s].item() for c in range(clients)}
        rows.append(Row(-INF, 0, {**own, len(variables): -1}, {s: -15 * clients / servers}))
        variables.append(Variable(cost=30, integer=False))
        rows += [Row(-INF, 0, dict.fromkeys(own, 1), {s: -clients})] * (seed % 2)
    first = Part(1, [Variable(0, 1, cost) for cost in rng.integers(10, 40, servers).tolist()])
    return as_problem(Model(first, [Part(size, variables, rows, weight=Fraction(1, size))]))


@pytest.mark.parametrize("seed", range(8))
def test_cuts_that_are_lifted_in_binaries_agree_with_highs(seed):
    problem = server_location(seed, 5, 8, 4)
    result = solve(problem)
    assert (result.status, result.objective) == ("optimal", pytest.approx(blockip.solve(problem, "highs").objective))


@pytest.mark.parametrize("seed", [10, 12, 14, 20])
def test_blocks_that_need_several_passes_agree_with_highs(seed):
    problem = server_location(seed, 5, 26, 3, loads_are_profits=True)
    result = solve(problem)
    assert (result.status, result.objective) == ("optimal", pytest.approx(blockip.solve(problem, "highs").objective))


def test_a_gap_is_met_without_settling_the_hard_blocks():
    """Each block is a subset-sum problem in floats, which takes far longer to close."""
    result = solve(server_location(0, 5, 28, 3, loads_are_profits=True), rel_gap=0.02, time_limit=60)
    assert result.status == "optimal"
    assert result.bound <= -240.8383  # the cost of a solution from HiGHS


def test_measured_coefficients_in_integer_rows_agree_with_enumeration():
    sizes = [Fraction(repr(x)) for x in (math.pi, math.e, math.sqrt(2), math.sqrt(7))]
    demands = tuple(Fraction(repr(x)) for x in (17.1 * math.log(2), 31.9 * math.log(3)))
    first = Part(1, [Variable(0, 4, 3), Variable(0, 4, 2)])
    row = Row(demands, INF, {0: sizes[2], 1: sizes[3]}, {0: sizes[0], 1: sizes[1]})
    result = solve(as_problem(Model(first, [Part(2, [Variable(0, 9, 2), Variable(0, 9, 3)], [row])])))

    def recourse(need):
        points = itertools.product(range(10), repeat=2)
        return min((2 * a + 3 * b for a, b in points if sizes[2] * a + sizes[3] * b >= need), default=INF)

    assert result.objective == min(
        3 * a + 2 * b + sum(recourse(demand - sizes[0] * a - sizes[1] * b) for demand in demands)
        for a, b in itertools.product(range(5), repeat=2)
    )


def test_a_level_direction_in_a_block_does_not_keep_its_search_going():
    """Only the difference of the two variables counts, and it has to be half way between two integers."""
    blocks = Part(1, [Variable(), Variable(), Variable(0, 1, 5)], [Row(1, 1, {0: 2, 1: -2, 2: 1}, {0: 1})])
    result = solve(as_problem(Model(Part(1, [Variable(0, Fraction(1, 2), 1, integer=False)]), [blocks])), time_limit=20)
    assert (result.status, result.objective) == ("optimal", 5)


@pytest.mark.parametrize("solutions", [1, 2, 3])
def test_a_stop_leaves_a_solution_and_a_valid_bound(solutions):
    seen = set()

    def watch(objective, bound):
        assert bound <= 48754.65 + 1e-6 <= objective + 2e-6
        seen.add(objective)
        return len(seen - {INF}) >= solutions

    outcome = method.solve(declared(everyday.tankers(10)), Limits(watch=watch))
    assert (outcome.status, outcome.solution is None) == ("feasible", False)
    assert -INF < outcome.bound < 48754.65 <= outcome.objective


@pytest.mark.parametrize("gap", [{"rel_gap": 0.01}, {"abs_gap": 500}])
def test_a_gap_saves_nodes_and_a_start_is_kept(gap):
    problem = declared(everyday.tankers(10))
    exact, rough = solve(problem), solve(problem, **gap)
    assert rough.stats.nodes < exact.stats.nodes
    assert rough.objective - 500.001 <= rough.bound <= exact.objective
    started = solve(problem, start=exact.first_stage, **gap)
    assert started.objective == pytest.approx(exact.objective, rel=1e-12)
