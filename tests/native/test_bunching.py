"""Sweeps over many scenarios whose bases have groups of hundreds of residues, against a dynamic program."""

import itertools

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import blockip

MOST, PLANS, SCENARIOS = 200, 6, 1500
"""The largest demand, the most lorries of a kind, and enough scenarios for two chunks."""
VANS = {
    "one cycle": [(29, 4), (5, 23), (13, 14)],
    "two cycles": [(30, 6), (6, 24), (13, 14)],
}


def value_function(loads, prices):
    """The least cost of covering each pair of demands."""
    least = np.full((MOST + 1, MOST + 1), np.inf)
    least[0, 0] = 0
    for load, price in zip(loads, prices, strict=True):
        for count in (1, 2, 4, 8, 16, 32):
            rest = np.ix_(*(np.maximum(0, np.arange(MOST + 1) - count * a) for a in load))
            least = np.minimum(least, least[rest] + count * price)
    return least


def tail_mean(costs, probabilities, level):
    order = np.argsort(-costs)
    return costs[order] @ np.diff(np.minimum(np.cumsum(probabilities[order]), 1 - level), prepend=0) / (1 - level)


@pytest.mark.parametrize("trait", ["plain", "below zero", "far below zero", "varying coupling", "cvar"])
@pytest.mark.parametrize("vans", VANS)
def test_large_groups_under_unequal_weights(vans, trait):
    rng, loads = np.random.default_rng(len(vans + trait)), np.array(VANS[vans])
    prices = (10 * loads.sum(axis=1) + rng.integers(1, 40, 3) + [0, 0, 50]).tolist()
    demands = rng.integers(-20, MOST + 1, (SCENARIOS, 2))
    weights = rng.random(SCENARIOS) * (rng.random(SCENARIOS) < 0.8)
    room = rng.integers(10, 25, SCENARIOS) if trait == "varying coupling" else np.full(SCENARIOS, 17)
    origin, level = {"below zero": -50, "far below zero": -(10**7)}.get(trait, 0), 0.8 * (trait == "cvar")

    m = pyo.ConcreteModel()
    m.side = pyo.Param(range(2), mutable=True, initialize=0)
    m.room = pyo.Param(mutable=True, initialize=0)
    m.lorries = pyo.Var(range(2), domain=pyo.Integers, bounds=(0, PLANS))
    m.vans = pyo.Var(range(3), domain=pyo.Integers, bounds=(origin, origin + 63))
    booked = [m.room * m.lorries[0] + 3 * m.lorries[1], 7 * m.lorries[0] + 19 * m.lorries[1]]
    m.cover = pyo.Constraint(
        range(2), rule=lambda m, g: booked[g] + sum(int(loads[v, g]) * m.vans[v] for v in range(3)) >= m.side[g]
    )
    m.cost = pyo.Objective(expr=190 * m.lorries[0] + 170 * m.lorries[1] + sum(prices[v] * m.vans[v] for v in range(3)))
    table = pd.DataFrame(demands + origin * loads.sum(axis=0), columns=["side[0]", "side[1]"])
    risk = blockip.cvar(level) if level else None
    problem = blockip.two_stage(m, [m.lorries], table.assign(room=room, weight=weights), weight="weight", risk=risk)
    result = blockip.solve(problem, method="native", time_limit=60)

    least, totals = value_function(loads, prices), []
    for plan in itertools.product(range(PLANS + 1), repeat=2):
        rest = demands[:, 0] - room * plan[0] - 3 * plan[1], demands[:, 1] - 7 * plan[0] - 19 * plan[1]
        costs = least[tuple(np.maximum(0, rest))] + 190 * plan[0] + 170 * plan[1]
        totals.append(tail_mean(costs, weights / weights.sum(), level))
    assert (result.status, result.objective) == (
        "optimal",
        pytest.approx(min(totals) + origin * sum(prices), rel=1e-12),
    )
