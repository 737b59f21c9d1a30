"""A risk measure and rows on average must mean the same to every function, or be refused by it."""

import itertools
import json
import math

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from support.pyomo_models import integers, mutable

import blockip
from blockip.files.results import save

DAYS = pd.DataFrame(
    {
        "demand": [18, 25, 31, 44, 60, 9],
        "fuel": [0, 2, 1, 3, 9, -4],
        "bonus": [5, 0, 40, 0, 0, -90],
        "probability": [0.3, 0.25, 0.2, 0.15, 0, 0.1],
    }
)
RISKS = [(0.8, 1), (0.5, 0.5), (0.85, 0.25), (1, 1), (1, 0.5), (0, 1), (0.9, 0)]


def fleet(sign=1, curved=False):
    m = pyo.ConcreteModel()
    m.demand, m.fuel, m.bonus = (mutable(value=0) for _ in range(3))
    m.lorries, m.vans = integers(0, 7), integers(0, 20)
    m.cover = pyo.Constraint(expr=10 * m.lorries + 3 * m.vans >= m.demand)
    cost = (20 + m.fuel) * m.lorries + 12 * m.vans - m.bonus + int(curved) * (m.vans - m.fuel / 4) ** 2
    m.cost = pyo.Objective(expr=sign * cost, sense=pyo.minimize if sign > 0 else pyo.maximize)
    return m


def daily_costs(lorries, curved=False):
    def cheapest(day):
        vans = range(max(0, math.ceil((day.demand - 10 * lorries) / 3)), 21)
        return (20 + day.fuel) * lorries - day.bonus + min(12 * v + curved * (v - day.fuel / 4) ** 2 for v in vans)

    return np.array([cheapest(day) for day in DAYS.itertuples()])


def measured(costs, level, weight):
    """By the least value of the threshold formula, which some scenario's cost attains."""
    p = DAYS["probability"].to_numpy()
    tail = costs[p > 0].max() if level == 1 else min(t + p @ np.maximum(costs - t, 0) / (1 - level) for t in costs)
    return (1 - weight) * p @ costs + weight * tail


@pytest.mark.parametrize(("level", "weight"), RISKS)
@pytest.mark.parametrize(("sign", "curved"), [(1, False), (-1, True)])
def test_every_function_agrees_with_enumeration(level, weight, sign, curved):
    m = fleet(sign, curved)
    problem = blockip.two_stage(m, [m.lorries], DAYS, risk=blockip.cvar(level, weight))
    best = sign * min(measured(daily_costs(k, curved), level, weight) for k in range(8))
    both = blockip.compare(problem)
    assert both.verdict == "agree"
    assert both.native.objective == pytest.approx(best, rel=1e-12)
    extensive = blockip.to_pyomo(problem, linear=True)
    pyo.SolverFactory("highs").solve(extensive)
    assert pyo.value(extensive.objective) == pytest.approx(best, rel=1e-7)
    evaluation, costs = blockip.evaluate(problem, {"lorries": 2}), daily_costs(2, curved)
    assert evaluation.objective == pytest.approx(sign * measured(costs, level, weight), rel=1e-12)
    assert evaluation.cvar(level) == pytest.approx(sign * measured(costs, level, 1), rel=1e-12)
    assert sum(evaluation.interval) / 2 == pytest.approx(sign * measured(costs, 0, 0))


@pytest.mark.parametrize("method", ["native", "highs"])
def test_scenarios_outside_the_tail_get_their_best_response(method):
    m = fleet()
    result = blockip.solve(blockip.two_stage(m, [m.lorries], DAYS, risk=blockip.cvar(1)), method)
    missing = DAYS["demand"] - 10 * result.first_stage["lorries"]
    assert result.blocks["vans"].tolist() == np.maximum(0, np.ceil(missing / 3)).tolist()


@pytest.mark.parametrize("domain", [pyo.NonNegativeIntegers, pyo.NonNegativeReals], ids=str)
@pytest.mark.parametrize("method", ["auto", "highs"])
def test_an_unbounded_scenario_outside_the_tail_does_no_harm(domain, method):
    m = pyo.ConcreteModel()
    m.price, m.x, m.y = mutable(), pyo.Var(domain=domain), integers(0, 3)
    m.row, m.cost = pyo.Constraint(expr=m.x + m.y >= 4), pyo.Objective(expr=m.y + m.price * m.x)
    for weight, status, objective in ((1, "optimal", 5), (0.9, "unbounded", None)):
        problem = blockip.two_stage(m, [m.y], {"price": [2, -1]}, risk=blockip.cvar(0.5, weight))
        for result in (blockip.solve(problem, method), blockip.evaluate(problem, {"y": 3})):
            assert (result.status, result.objective) == (status, objective)


def test_it_is_described_and_saved(tmp_path):
    m = fleet()
    problem = blockip.two_stage(m, [m.lorries], DAYS, risk=blockip.cvar(0.95, 0.25), on_average=[m.cover])
    assert "0.75 * the mean + 0.25 * the mean of the worst 5%" in blockip.describe(problem)
    assert "rows on average" in blockip.describe(problem)
    problem = blockip.two_stage(m, [m.lorries], DAYS, risk=blockip.cvar(0.8))
    save(tmp_path, problem, blockip.evaluate(problem, {"lorries": 2}, DAYS))
    saved = json.loads((tmp_path / "result.json").read_text())
    assert saved["objective"] == pytest.approx(measured(daily_costs(2), 0.8, 1))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda m: blockip.cvar(95), "level of cvar is 95.*0.95 for 95%"),
        (lambda m: blockip.cvar(0.9, -0.1), "weight of cvar is -0.1"),
        (lambda m: blockip.cvar(math.nan), "level of cvar is nan"),
        (lambda m: blockip.cvar("0.9"), "level of cvar is '0.9'"),
        (lambda m: blockip.two_stage(m, [m.lorries], DAYS, risk=0.95), "risk is 0.95"),
        (lambda m: blockip.two_stage(m, [m.lorries], DAYS, on_average=["service"]), "on_average names 'service'"),
        (lambda m: blockip.two_stage(m, [m.lorries], DAYS, on_average=[m.vans]), "on_average holds the Var vans"),
        (lambda m: blockip.evaluate(blockip.two_stage(m, [m.lorries], DAYS), {"lorries": 2}).cvar(2), "level"),
    ],
)
def test_a_wrong_argument_is_named(call, words):
    with pytest.raises(blockip.ModelError, match=words):
        call(fleet())


def test_what_cannot_honour_risk_says_so():
    m = fleet()
    problem = blockip.two_stage(m, [m.lorries], DAYS, risk=blockip.cvar(0.8))
    with pytest.raises(blockip.NotApplicableError, match="risk measure"):
        blockip.solve(problem, "phases")
    with pytest.raises(blockip.ModelError, match="Leave `risk` out"):
        blockip.value_of_information(problem)
    with pytest.raises(blockip.ModelError, match="Leave `on_average` out"):
        blockip.value_of_information(blockip.two_stage(m, [m.lorries], DAYS, on_average=[m.cover]))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_row_on_average_weighs_its_variables_its_columns_and_the_first_stage(sign):
    m = fleet(sign)
    m.vans.setub(2)
    m.cover.set_value((10 - m.fuel) * m.lorries + 3 * m.vans >= m.demand)
    p = (100 * DAYS["probability"]).round().astype(int).to_numpy()
    best = min(
        p @ ((20 + DAYS["fuel"].to_numpy()) * k + 12 * vans - DAYS["bonus"].to_numpy()) / 100
        for k in range(8)
        for vans in map(np.array, itertools.product(range(3), repeat=6))
        if p @ ((10 - DAYS["fuel"].to_numpy()) * k + 3 * vans - DAYS["demand"].to_numpy()) >= 0
    )
    problem = blockip.two_stage(m, [m.lorries], DAYS, on_average=[m.cover])
    both, extensive = blockip.compare(problem), blockip.to_pyomo(problem)
    pyo.SolverFactory("highs").solve(extensive)
    assert both.verdict == "agree"
    assert [both.native.objective, pyo.value(extensive.objective)] == pytest.approx([sign * best] * 2)


def test_evaluating_a_plan_under_a_row_on_average():
    m = fleet()
    m.few = pyo.Constraint(expr=m.vans <= 1)
    problem = blockip.two_stage(m, [m.lorries], DAYS, on_average=[m.few])
    good, bad = (blockip.evaluate(problem, {"lorries": k}) for k in (3, 2))
    assert (good.status, bad.status) == ("optimal", "infeasible")
    assert "cannot meet few on average" in bad.reason
    assert good.costs[:4].tolist() == daily_costs(3)[:4].tolist()
    assert bad.costs.tolist() == daily_costs(2).tolist()


def test_a_row_on_average_without_recourse_belongs_to_the_first_stage():
    m = fleet()
    m.enough = pyo.Constraint(expr=5 * m.lorries >= m.demand)
    problem = blockip.two_stage(m, [m.lorries], DAYS, on_average=[m.enough])
    assert problem.structure == "two-stage"
    assert blockip.solve(problem).first_stage["lorries"] == math.ceil(DAYS["probability"] @ DAYS["demand"] / 5) == 6


def test_a_scenario_with_a_coefficient_of_0_uses_up_one_allowed_miss():
    rng = np.random.default_rng(0)
    crop, demand = np.append(0, rng.uniform(0.5, 1.5, 299)), rng.uniform(10, 100, 300)
    m = pyo.ConcreteModel()
    m.crop, m.demand = mutable(), mutable()
    m.acres, m.missed = pyo.Var(bounds=(0, None)), integers(0, 1)
    m.cover = pyo.Constraint(expr=m.crop * m.acres + 1000 * m.missed >= m.demand)
    m.service = pyo.Constraint(expr=m.missed <= 0.1)
    m.cost = pyo.Objective(expr=m.acres)
    table = pd.DataFrame({"crop": crop, "demand": demand})
    result = blockip.solve(blockip.two_stage(m, [m.acres], table, on_average=[m.service]), "native", time_limit=60)
    assert (result.status, result.objective) == ("optimal", pytest.approx(np.sort(demand[1:] / crop[1:])[-30]))


@pytest.mark.parametrize(("level", "weight"), [(0.5, 1), (0.5, 0.4), (1, 1)])
def test_a_continuous_plan_under_both_arguments(level, weight):
    m = pyo.ConcreteModel()
    m.demand = mutable(value=0)
    m.own, m.bought = pyo.Var(bounds=(0, 9)), pyo.Var(bounds=(0, 20))
    m.cover = pyo.Constraint(expr=m.own + m.bought >= m.demand)
    m.quota = pyo.Constraint(expr=m.bought <= 4)
    m.cost = pyo.Objective(expr=3 * m.own + 5 * m.bought)
    problem = blockip.two_stage(m, [m.own], {"demand": [2, 8]}, risk=blockip.cvar(level, weight), on_average=[m.quota])
    expected = pytest.approx(7.5 + 27.5 * (1 + weight) / 2)
    evaluation = blockip.evaluate(problem, {"own": 2.5})
    assert (evaluation.status, evaluation.objective) == ("optimal", expected)
    assert blockip.solve(problem, time_limit=0, start={"own": 2.5}).objective == expected


def test_the_rows_that_a_plan_cannot_meet_on_average_are_not_cut_to_those_it_can():
    m = fleet()
    m.limit = pyo.Constraint(range(7), rule=lambda m, k: m.vans <= (1 if k == 6 else 19))
    reason = blockip.evaluate(blockip.two_stage(m, [m.lorries], DAYS, on_average=[m.limit]), {"lorries": 1}).reason
    assert "cannot meet all of limit[0], limit[1], limit[2], limit[3], limit[4] and 2 more on average" in reason
