"""Ranking and screening, on covering problems whose value function a dynamic program gives at every demand."""

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import blockip

MOST = 90
"""The largest demand."""
PLANS = 70


def value_function(loads, prices, most):
    """The least cost of covering each pair of demands. `prices[v][k]` is that of k vans of kind v."""
    least = np.full((MOST + 1, MOST + 1), np.inf)
    least[0, 0] = 0
    for (dry, cold), price in zip(loads, prices, strict=True):
        rest = [np.ix_(*(np.maximum(0, np.arange(MOST + 1) - k * a) for a in (dry, cold))) for k in range(most + 1)]
        least = np.min([least[left] + cost for left, cost in zip(rest, price, strict=True)], axis=0)
    return least


def solved(seed, curve, scenarios, most=30):
    """The native result, and the true optimum."""
    rng = np.random.default_rng(seed)
    loads = [(rng.integers(3, 8), 0), (0, rng.integers(3, 8)), *rng.integers(1, 6, (2, 2))]
    loads = np.array(loads).tolist()
    rates = [round(sum(load) * rng.uniform(45, 60), 2 * (seed % 2)) for load in loads]
    demands = rng.integers(0, MOST + 1, (scenarios, 2))
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(range(2), mutable=True, initialize=0)
    m.booked = pyo.Var(range(2), domain=pyo.NonNegativeIntegers, bounds=(0, PLANS))
    m.vans = pyo.Var(range(4), domain=pyo.NonNegativeIntegers, bounds=(0, most))
    m.cover = pyo.Constraint(
        range(2), rule=lambda m, g: m.booked[g] + sum(loads[v][g] * m.vans[v] for v in range(4)) >= m.demand[g]
    )
    hired = sum(rates[v] * m.vans[v] + curve(m.vans[v]) for v in range(4))
    m.cost = pyo.Objective(expr=38 * m.booked[0] + 41 * m.booked[1] + hired)
    table = pd.DataFrame(demands, columns=["demand[0]", "demand[1]"])
    result = blockip.solve(blockip.two_stage(m, [m.booked], table), method="native")

    least = value_function(loads, [[rate * k + curve(k) for k in range(most + 1)] for rate in rates], most)
    plans = np.arange(PLANS + 1)
    total = sum(least[np.ix_(np.maximum(0, dry - plans), np.maximum(0, cold - plans))] for dry, cold in demands)
    return result, (total / scenarios + np.add.outer(38 * plans, 41 * plans)).min()


@pytest.mark.parametrize("most", [30, 6], ids=["enough vans", "few vans"])
@pytest.mark.parametrize("seed", range(4))
def test_blocks_at_the_edge_of_a_cone(seed, most):
    result, optimum = solved(seed, lambda _: 0, 600, most)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-12))


@pytest.mark.parametrize("curve", [lambda k: 2 * k**2, lambda k: 1.3 * k**2.5], ids=["square", "power"])
def test_screening_spares_sweeps(curve):
    sweeps = 0
    for seed in range(6):
        result, optimum = solved(seed, curve, 60)
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-12))
        sweeps += result.stats.sweeps
    assert sweeps < 140  # without screening they are over 200
