"""A scenario of weight 0 does not count in the objective, but its line of the result is still read as advice."""

import pyomo.environ as pyo
import pytest

import blockip
from blockip.problem.outcome import Limits
from blockip.solving import methods, responses

METHODS = ["auto", "native", "highs"]


def haulage(table, most_vans=None, domain=pyo.NonNegativeIntegers):
    m = pyo.ConcreteModel()
    m.demand, m.price = pyo.Param(mutable=True, initialize=0), pyo.Param(mutable=True, initialize=12)
    m.lorries = pyo.Var(domain=pyo.NonNegativeIntegers, bounds=(0, 9))
    m.vans = pyo.Var(domain=domain, bounds=(0, most_vans))
    m.cover = pyo.Constraint(expr=10 * m.lorries + 3 * m.vans >= m.demand)
    m.cost = pyo.Objective(expr=20 * m.lorries + m.price * m.vans)
    return blockip.two_stage(m, [m.lorries], table)


@pytest.mark.parametrize("method", [*METHODS, "phases"])
def test_each_gets_its_best_response(method):
    """With one lorry, a demand of 44 takes 12 vans. Where vans earn money, all 14 go out."""
    table = {"demand": [18, 44, 12, 5], "price": [12, 12, 12, -1], "probability": [0.3, 0, 0.7, 0]}
    result = blockip.solve(haulage(table, most_vans=14), method=method)
    assert (result.status, result.blocks["vans"].tolist()) == ("optimal", [3, 12, 1, 14])
    assert result.objective == pytest.approx(20 + 12 * (0.3 * 3 + 0.7))


@pytest.mark.parametrize("method", METHODS)
def test_one_that_is_unbounded_stays_feasible_and_does_not_spoil_the_others(method):
    table = {"demand": [10, 44, 30, 25], "price": [12, 12, -1, 5], "probability": [1, 0, 0, 0]}
    result = blockip.solve(haulage(table), method=method)
    vans = result.blocks["vans"].tolist()
    assert (result.status, result.objective, vans[1], vans[3]) == ("optimal", 20, 12, 5)
    assert vans[2] >= 7
    assert "weight 0" not in result.reason


@pytest.mark.parametrize("method", METHODS)
def test_continuous_recourse(method):
    table = {"demand": [10, 44, 0], "price": [12, 12, -1], "probability": [1, 0, 0]}
    result = blockip.solve(haulage(table, 40.5, pyo.NonNegativeReals), method=method)
    assert result.blocks["vans"].tolist() == pytest.approx([0, 34 / 3, 40.5])


def test_the_reason_says_when_there_was_no_time_for_them():
    problem = haulage({"demand": [10, 44], "probability": [1, 0]})
    outcome = methods.run(problem, "native", Limits(), None)[1]
    late = responses.with_best_responses(problem, "native", outcome, Limits(deadline=0))
    assert (late.status, late.reason.endswith(responses.CUT_SHORT)) == ("optimal", True)


def fleet_with_a_quota(table, quota, **arguments):
    """Vans are cheaper than taxis, but limited on average. One lorry is booked."""
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(mutable=True, initialize=0)
    m.lorries = pyo.Var(domain=pyo.Integers, bounds=(1, 1))
    m.vans, m.taxis, m.refunds = (pyo.Var(domain=pyo.Integers, bounds=(0, most)) for most in (10, 50, 3))
    m.cover = pyo.Constraint(expr=10 * m.lorries + m.vans + m.taxis >= m.demand)
    m.quota = pyo.Constraint(expr=m.vans <= quota)
    m.cost = pyo.Objective(expr=20 * m.lorries + 2 * m.vans + 5 * m.taxis - m.refunds)
    return blockip.two_stage(m, [m.lorries], table, on_average=[m.quota], **arguments)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("more", "risk"), [({"probability": [0, 0, 1]}, None), ({}, blockip.cvar(0.7)), ({}, blockip.cvar(1))]
)
def test_under_a_row_on_average_that_leaves_room(method, more, risk):
    problem = fleet_with_a_quota({"demand": [12, 15, 50]} | more, 10, risk=risk)
    result = blockip.solve(problem, method)
    assert (result.status, result.objective) == ("optimal", 187)
    assert result.blocks.to_numpy().tolist() == [[2, 0, 3], [5, 0, 3], [10, 30, 3]]
    assert blockip.evaluate(problem, result).costs.tolist() == [21, 27, 187]


@pytest.mark.parametrize("method", METHODS)
def test_under_a_row_on_average_that_the_tail_uses_up(method):
    result = blockip.solve(fleet_with_a_quota({"demand": [12, 15, 50]}, 3, risk=blockip.cvar(1)), method)
    assert (result.status, result.objective) == ("optimal", 190)
    assert result.blocks.to_numpy().tolist() == [[0, 2, 3], [0, 5, 3], [9, 31, 3]]
