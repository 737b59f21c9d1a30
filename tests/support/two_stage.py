"""Small two-stage problems, and the cost of each scenario by enumeration."""

import math
from dataclasses import replace

import pyomo.environ as pyo
from support import enumeration
from support.pyomo_models import integers, mutable

import blockip
from blockip.base.rationals import Rationals
from blockip.problem import Matrix, Rows


def lorries(table, sense=pyo.minimize, vans=20, weight=None, domain=pyo.Reals):
    """The model and the problem: book lorries of 5 now, and hire so many `vans` of 3 or 2 on the day."""
    m = pyo.ConcreteModel()
    m.demand = mutable(within=domain)
    m.lorries, m.vans = integers(0, 10), integers(0, vans, [2, 3])
    m.cover = pyo.Constraint(expr=5 * m.lorries + 3 * m.vans[3] + 2 * m.vans[2] >= m.demand)
    total = 6 * m.lorries + 7 * m.vans[3] + 5 * m.vans[2]
    m.cost = pyo.Objective(expr=total if sense == pyo.minimize else -total, sense=sense)
    return m, blockip.two_stage(m, [m.lorries], table, weight=weight)


def hire(need):
    return min(7 * a + 5 * max(0, math.ceil((need - 3 * a) / 2)) for a in range(21))


def without_linking(problem):
    """A random problem as a two-stage one, whose weights are probabilities."""
    (family,) = problem.families
    weight = family.weights
    weight = weight / weight.sum() if weight.sum() else Rationals.of(1) / family.size
    return replace(problem, linking=Rows.none(), families=[replace(family, linking=Matrix.of(), weight=weight)])


def scenario_costs(problem, y):
    """Each with the first stage's cost, and infinite where there is no solution."""
    (family,) = problem.families

    def cost(block):
        count = [int(k == block) for k in range(family.size)]
        single = replace(problem, families=[replace(family, weight=Rationals.of(1), count=count)])
        values = (enumeration.evaluate(single, y, [x]) for x in enumeration.points(family.stage.variables, block))
        return min((value for value in values if value is not None), default=math.inf)

    return [cost(block) for block in range(family.size)]


def with_a_step(fixed_charge, stock, demand, other=5):
    """Whatever the stock leaves of the first day's demand costs 100."""
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(mutable=True, initialize=0)
    m.stock = pyo.Var(bounds=(0, stock))
    m.trip = pyo.Var(domain=pyo.Binary)
    m.fetched = pyo.Var(bounds=(0, None))
    m.cover = pyo.Constraint(expr=m.stock + (m.fetched if fixed_charge else m.trip) >= m.demand)
    m.charge = pyo.Constraint(expr=m.fetched <= 1000 * m.trip)
    m.cost = pyo.Objective(expr=m.stock + 100 * m.trip)
    return blockip.two_stage(m, first_stage=[m.stock], scenarios={"demand": [demand, other]})
