"""A plan's cost in each scenario, against enumeration, for every kind of problem and plan."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from cases.public import public
from scipy import stats
from support import enumeration
from support.pyomo_models import DEMANDS, depot, depot_optimum, integers, mutable
from support.two_stage import hire, lorries, scenario_costs, with_a_step, without_linking

import blockip
from blockip.base.errors import NotApplicableError
from blockip.problem import Field
from blockip.problem.outcome import Limits
from blockip.solving import optima

DAYS = pd.DataFrame({"day": ["mon", "tue", "wed", "thu"], "demand": [7, 12, 18, 23]})


@pytest.mark.parametrize("seed", range(90))
def test_random_problems_against_enumeration(seed):
    """Sides, bounds, coefficients and convex costs vary by block, and some blocks weigh nothing."""
    problem = without_linking(enumeration.random_problem(seed, large=10**6 if seed % 4 == 0 else 1, blocks=4))
    for y in enumeration.points(problem.first_stage.variables)[:: 3 if seed % 2 else 4]:
        expected = scenario_costs(problem, y)
        found = blockip.evaluate(problem, {f"y{k}": value for k, value in enumerate(y)})
        assert found.method == "native"
        assert found.costs.tolist() == pytest.approx(expected, rel=1e-12)
        assert found.infeasible.tolist() == [k for k, cost in enumerate(expected) if cost == math.inf]
        if math.inf in expected:
            assert (found.status, found.objective) == ("infeasible", None)
        else:
            mean = sum(problem.families[0].weight.item(k) * cost for k, cost in enumerate(expected))
            assert (found.status, found.objective, found.bound) == ("optimal", float(mean), float(mean))


@pytest.mark.parametrize("seed", range(15))
def test_highs_takes_over_from_a_stalled_core(seed, monkeypatch):
    def stall(*_):
        raise NotApplicableError("The native method stalled.")

    monkeypatch.setattr(optima, "solve_each", stall)
    monkeypatch.setattr("blockip.native.method.solve", stall)
    problem = without_linking(enumeration.random_problem(seed, blocks=3))
    problem = replace(problem, first_stage=replace(problem.first_stage, rows=problem.linking))
    y = enumeration.points(problem.first_stage.variables)[-1]
    found = blockip.evaluate(problem, {f"y{k}": value for k, value in enumerate(y)})
    assert (found.method, "stalled" in found.reason) == ("highs", True)
    assert found.costs.tolist() == pytest.approx(scenario_costs(problem, y))


def test_a_result_a_series_and_a_dict_are_plans_and_the_model_keeps_its_values():
    m, problem = lorries(DAYS)
    best = blockip.solve(problem)
    for plan in (best, best.first_stage, dict(best.first_stage)):
        assert blockip.evaluate(problem, plan).objective == best.objective
    found = blockip.evaluate(problem, {"lorries": 0.9999999})
    assert found.costs.to_dict() == {day: 6 + hire(demand - 5) for day, demand in DAYS.to_numpy()}
    assert found.first_stage.to_dict() == {"lorries": 1}
    assert len(found.blocks) == 4
    assert m.lorries.value == best.first_stage["lorries"] != 1


def test_another_table_with_statistics_against_scipy():
    demands = np.random.default_rng(1).integers(0, 40, 400)
    found = blockip.evaluate(lorries(DAYS)[1], {"lorries": 2}, pd.DataFrame({"demand": demands}))
    costs = [12 + hire(demand - 10) for demand in demands]
    assert found.costs.tolist() == costs
    assert found.interval == pytest.approx(stats.ttest_1samp(costs, 0).confidence_interval(0.95))
    assert found.quantiles.tolist() == np.quantile(costs, found.quantiles.index, method="inverted_cdf").tolist()


def test_weights_act_as_repeats_and_a_weightless_scenario_is_costed_but_not_counted():
    _, problem = lorries(DAYS.assign(w=[3, 1, 16, 0]), weight="w")
    found = blockip.evaluate(problem, {"lorries": 1})
    repeated = blockip.evaluate(lorries(DAYS.loc[DAYS.index.repeat([3, 1, 16, 0])])[1], {"lorries": 1})
    assert (found.objective, found.quantiles.tolist()) == (repeated.objective, repeated.quantiles.tolist())
    assert found.costs["thu"] == 6 + hire(18) > found.quantiles[1.0]
    assert found.weights.tolist() == [0.15, 0.05, 0.8, 0]
    assert found.interval[0] < repeated.interval[0] < found.objective


def test_one_scenario_gives_no_interval():
    assert blockip.evaluate(lorries(DAYS.head(1))[1], {"lorries": 1}).interval == (-math.inf, math.inf)


@pytest.mark.parametrize(("sense", "sign"), [(pyo.minimize, 1), (pyo.maximize, -1)])
def test_failures_are_named_and_infinitely_bad(sense, sign):
    _, problem = lorries(DAYS.assign(w=[1, 1, 1, 0]), sense, vans=2, weight="w")
    found = blockip.evaluate(problem, {"lorries": 1})
    assert found.costs.tolist() == [sign * cost for cost in (11, 23, math.inf, math.inf)]
    assert (found.status, found.objective, found.infeasible.tolist()) == ("infeasible", None, ["wed", "thu"])
    assert (found.interval, found.quantiles[0.5]) == ((sign * math.inf,) * 2, sign * 23)
    assert "2: wed, thu" in repr(found)
    assert blockip.evaluate(problem, found).costs.equals(found.costs)
    assert blockip.evaluate(problem, {"lorries": 2}).infeasible.tolist() == ["thu"]


def test_rows_that_fail_in_one_scenario_before_any_search():
    """A parity, crossed bounds, and a row on the first stage alone."""
    m = pyo.ConcreteModel()
    m.d, m.most, m.least = mutable(), mutable(), mutable()
    m.y, m.x = integers(0, 9), integers(0, m.most)
    m.even = pyo.Constraint(expr=2 * m.x + m.y == m.d)
    m.floor = pyo.Constraint(expr=m.y >= m.least)
    m.cost = pyo.Objective(expr=m.x)
    table = pd.DataFrame({"d": [7, 8, 7, 7, 9], "most": [9, 9, -1, 9, 9], "least": [0, 0, 0, 4, 3]})
    found = blockip.evaluate(blockip.two_stage(m, [m.y], table), {"y": 3})
    assert found.costs.tolist() == [2, math.inf, math.inf, math.inf, 3]


def pair():
    m = pyo.ConcreteModel()
    m.d = mutable()
    m.y, m.x, m.kept = integers(0, 5, [1, 2]), integers(0, 50), integers(0, 5)
    m.kept.fix(2)
    m.room = pyo.Constraint(expr=m.y[1] + m.y[2] <= 7)
    m.cover = pyo.Constraint(expr=m.x + m.y[1] + m.kept >= m.d)
    m.cost = pyo.Objective(expr=(m.y[1] + 2 * m.y[2] - 4) ** 2 + abs(m.y[1] - m.y[2] + m.d) + 3 * m.x + m.d * m.y[2])
    return blockip.two_stage(m, [m.y, m.kept], pd.DataFrame({"d": [3, 10]}))


def test_auxiliary_and_fixed_variables_need_no_value():
    assert pair().first_stage.variables.auxiliary.any()
    found = blockip.evaluate(pair(), {"y[1]": 1, "y[2]": 5})
    assert found.costs.tolist() == [49 + 1 + 0 + 15, 49 + 6 + 21 + 50]
    assert found.first_stage.to_dict() == {"y[1]": 1, "y[2]": 5, "kept": 2}


@pytest.mark.parametrize(
    ("plan", "culprit"), [((4, 4, 2), "row room is 8"), ((6, 0, 2), "y[1] is 6"), ((1, 1, 3), "kept")]
)
def test_a_plan_that_breaks_the_first_stage_fails_everywhere(plan, culprit):
    found = blockip.evaluate(pair(), dict(zip(["y[1]", "y[2]", "kept"], plan, strict=True)))
    assert (found.status, found.infeasible.tolist()) == ("infeasible", [0, 1])
    assert culprit in found.reason


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ({"y[1]": 1}, r"no value for y\[2\]"),
        ({"y[1]": 1, "y[2]": 1, "y[3]": 0}, r"y\[3\].*Did you mean"),
        ({"y[1]": 1, "y[2]": 1.5}, r"y\[2\] is 1.5.*integer"),
        ({"y[1]": 1, "y[2]": math.nan}, "finite number"),
        ({"y[1]": 1, "y[2]": None}, "finite number"),
        ({"y[1]": 1, "y[2]": "2"}, "finite number"),
        (pd.Series([1, 2], ["y[1]", "y[1]"]), "twice"),
        ([1, 2], "is a list"),
    ],
)
def test_bad_plans(plan, message):
    with pytest.raises(blockip.Error, match=message):
        blockip.evaluate(pair(), plan)


def test_a_result_without_a_solution_is_no_plan():
    _, problem = lorries(pd.DataFrame({"demand": [1, 500]}))
    with pytest.raises(blockip.Error, match="holds no plan"):
        blockip.evaluate(problem, blockip.solve(problem))


def test_mixed_recourse_is_evaluated_natively():
    m = pyo.ConcreteModel()
    m.d = mutable()
    m.y, m.n, m.x = integers(0, 9), integers(0, 1), pyo.Var([1, 2], bounds=(0, 2))
    m.cover = pyo.Constraint(expr=m.y + 4 * m.n + 3 * m.x[1] + 2 * m.x[2] >= m.d)
    m.cost = pyo.Objective(expr=5 * m.n + 6 * m.x[1] + 5 * m.x[2])
    found = blockip.evaluate(blockip.two_stage(m, [m.y], pd.DataFrame({"d": [2, 6, 12, 16]})), {"y": 1})
    assert found.method == "native"
    assert found.costs.tolist() == pytest.approx([2, 7, 19.5, math.inf])


@pytest.mark.parametrize(("weights", "status", "objective"), [([1, 1], "unbounded", None), ([1, 0], "optimal", 6)])
def test_an_unbounded_scenario_counts_only_if_it_has_weight(weights, status, objective):
    m = pyo.ConcreteModel()
    m.price = mutable()
    m.y, m.x = integers(0, 9), integers(0, None)
    m.cover = pyo.Constraint(expr=m.x + m.y >= 4)
    m.cost = pyo.Objective(expr=m.price * m.x)
    problem = blockip.two_stage(m, [m.y], pd.DataFrame({"price": [2, -1], "w": weights}), weight="w")
    found = blockip.evaluate(problem, {"y": 1})
    assert (found.status, found.objective, found.costs.tolist()) == (status, objective, [6, -math.inf])


@pytest.mark.parametrize(("y", "needed"), [(3 - 2e-9, 2), (2.999, 3), (Fraction(10, 3), 2)])
def test_noise_in_a_continuous_plan_does_not_cost_a_whole_unit(y, needed):
    m = pyo.ConcreteModel()
    m.d = mutable()
    m.y, m.x = pyo.Var(bounds=(0, 9)), integers(0, 9)
    m.cover = pyo.Constraint(expr=m.x + m.y >= m.d)
    m.cost = pyo.Objective(expr=m.x)
    found = blockip.evaluate(blockip.two_stage(m, [m.y], pd.DataFrame({"d": [5, 0]})), {"y": y})
    assert found.costs.tolist() == [needed, 0]


@pytest.mark.parametrize(("sense", "sign"), [(pyo.minimize, 1), (pyo.maximize, -1)])
def test_the_blocks_of_a_flat_model_are_its_scenarios(sense, sign):
    m = depot(sense=sense)
    found = blockip.evaluate(m, {"lorries": 2})
    assert found.objective == sign * depot_optimum(lorries=[2])
    assert found.costs.tolist() == [sign * len(DEMANDS) * (12 + hire(demand - 10)) for demand in DEMANDS]
    assert (found.costs.index[1], found.values["lorries"], m.lorries.value) == ("vans[1,2]", 2, None)
    with pytest.raises(blockip.Error, match="holds its own scenarios"):
        blockip.evaluate(m, {"lorries": 2}, DAYS)
    with pytest.raises(blockip.Error, match="not a single variable"):
        blockip.evaluate(m, {"vans": 2})
    with pytest.raises(blockip.Error, match=r"vans\[0,2\].*decompose"):
        blockip.evaluate(blockip.decompose(m), {"lorries": 2, "vans[0,2]": 1})


def test_flat_blocks_of_several_shapes_average_to_the_objective():
    m = depot()
    m.scarce = pyo.Constraint(expr=m.vans[3, 2] + m.vans[3, 3] <= 5)
    m.spare = integers(0, 3)
    m.cost.expr += (m.lorries + m.spare - 1) ** 2
    found = blockip.evaluate(m, {"lorries": 2, "spare": 1})
    assert found.objective == depot_optimum(lorries=[2]) + 4
    assert found.costs @ found.weights == pytest.approx(found.objective)
    assert blockip.evaluate(m, {"lorries": 1, "spare": 1}).infeasible.tolist() == ["vans[3,2]"]


@pytest.mark.parametrize(("value", "cost"), [(1, 6 + 17), (11, math.inf)])
def test_a_model_without_blocks_is_one_scenario(value, cost):
    found = blockip.evaluate(depot([12]), {"lorries": value})
    assert found.costs.tolist() == [cost]


@pytest.mark.parametrize("seed", range(25))
def test_with_linking_rows_or_counts_the_rest_is_solved_as_a_whole(seed):
    problem = enumeration.random_problem(seed, counts=True)
    first = problem.first_stage
    if not len(first.variables):
        if len(problem.linking):
            with pytest.raises(blockip.Error, match="no first stage"):
                blockip.evaluate(problem, {})
        return
    y = enumeration.points(first.variables)[-1]
    pinned = replace(first, variables=replace(first.variables, lower=Field.of(y), upper=Field.of(y)))
    expected = enumeration.brute_force(replace(problem, first_stage=pinned))
    found = blockip.evaluate(problem, dict(zip(first.variables.names, y, strict=True)))
    assert found.objective == (None if expected is None else pytest.approx(float(expected)))


@pytest.mark.parametrize(
    ("name", "optimum", "label"), [("farmer", -108390, "SCEN01"), ("sslp_5_25_50", -121.6, "Scen1")]
)
def test_smps(name, optimum, label):
    problem = blockip.read(public(f"smps/{name}.cor"))
    found = blockip.evaluate(problem, blockip.solve(problem))
    assert [found.objective, found.costs @ found.weights] == pytest.approx([optimum, optimum])
    assert found.costs.index[0] == label


def test_a_time_limit_keeps_the_scenarios_that_were_solved(monkeypatch):
    demands = np.arange(200) % 45
    problem = lorries(pd.DataFrame({"demand": demands}))[1]
    answers = iter([False])
    monkeypatch.setattr(Limits, "should_stop", lambda self: next(answers, True))
    found = blockip.evaluate(problem, {"lorries": 2}, time_limit=60)
    assert (found.status, found.objective, "168 of 200 scenarios unsolved" in found.reason) == ("unknown", None, True)
    assert found.costs.dropna().tolist() == [12 + hire(demand - 10) for demand in demands[:32]]
    assert np.isnan([*found.quantiles, *found.interval, found.cvar(0.5)]).all()


def test_progress_counts_the_scenarios(capsys):
    blockip.evaluate(lorries(DAYS)[1], {"lorries": 2}, threads=1, progress=True)
    assert capsys.readouterr().err.startswith(f"{len(DAYS)} of {len(DAYS)} scenarios")


@pytest.mark.parametrize(("fixed_charge", "demand"), [(False, 5.1234567), (True, 5.1234560005)])
def test_a_native_plan_gets_no_room_to_cross_a_step(fixed_charge, demand):
    problem = with_a_step(fixed_charge, 5.123456, demand, other=5.123456)
    result = blockip.solve(problem, "native")
    assert result.objective == pytest.approx(55.123456)
    assert blockip.evaluate(problem, result).objective == pytest.approx(55.123456)
    # The same number from elsewhere may be another solver's version of the demand.
    assert blockip.evaluate(problem, result.first_stage).objective == pytest.approx(5.123456)


def test_the_mean_plan_gets_no_room_to_cross_a_step():
    worth = blockip.value_of_information(with_a_step(False, 9, 5.1234567, other=5.1234561))
    assert (worth.stochastic, worth.mean_plan) == pytest.approx((5.1234567, 55.1234564), abs=1e-9)
