"""People compute in floats, so noise around a short number must not change an answer, by whatever route it comes."""

import math
import random
import warnings
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from support.pyomo_models import integers, mutable

import blockip
from blockip.base import deferred
from blockip.base.rationals import Rationals, read_number
from blockip.problem import noise, noisy_rows

ABOVE, BELOW = 32.2 - 29.2, 33.3 - 30.3
"""3.0000000000000036 and 2.9999999999999964."""
METHODS = pytest.mark.parametrize("method", ["native", "highs"])


def model(rule, sense=pyo.minimize, value=0):
    m = pyo.ConcreteModel()
    m.p, m.x = mutable(value=value, within=pyo.Any), integers(0, 10**10)
    m.row, m.cost = pyo.Constraint(expr=rule(m)), pyo.Objective(expr=m.x, sense=sense)
    return m


def optimum(problem, method="native"):
    return blockip.solve(problem, method=method).objective


@METHODS
@pytest.mark.parametrize(
    ("rule", "sense", "value", "best"),
    [
        (lambda m: m.x >= ABOVE, pyo.minimize, 0, 3),
        (lambda m: m.x <= BELOW, pyo.maximize, 0, 3),
        (lambda m: m.x == m.p, pyo.minimize, ABOVE, 3),
        (lambda m: pyo.inequality(BELOW, m.x, BELOW), pyo.maximize, 0, 3),
        (lambda m: m.x - 1000 * m.p >= 0, pyo.minimize, ABOVE, 3000),
        (lambda m: m.x >= m.p, pyo.minimize, 0.1 + 0.2 - 0.3, 0),
        (lambda m: 0.01 * m.x >= m.p, pyo.minimize, 1e6 + 0.03 - 1e6, 3),
        (lambda m: m.x + 10**6 >= m.p, pyo.minimize, 10**6 + 3 + 2e-8, 3),
        (lambda m: 0.1 * m.x >= m.p, pyo.minimize, 12345678.1 + 1e-7 / 3, 123456781),
        (lambda m: m.x >= pyo.sqrt(m.p) ** 2, pyo.minimize, 2, 2),
    ],
)
def test_a_noisy_side_is_the_short_number(rule, sense, value, best, method):
    assert optimum(model(rule, sense, value), method) == best


@pytest.mark.parametrize(
    "value", [3.000001, 3.00000000001, 3 + 1.2345e-8 / 7, Fraction(repr(ABOVE)), Decimal(repr(ABOVE))], ids=repr
)
def test_what_is_not_noise_stays_exact(value):
    m = model(lambda m: m.x >= m.p, value=value)
    assert optimum(m) == 4
    assert optimum(blockip.two_stage(m, [], pd.DataFrame({"p": [value, ABOVE]}))) == 3.5


@pytest.mark.parametrize(
    ("rule", "sense", "value", "best"),
    [
        (lambda m: m.x >= m.p / 10**15, pyo.minimize, 3 * 10**15 + 1, 4),
        (lambda m: m.x >= m.p, pyo.minimize, 1000000000.0001, 10**9 + 1),
        (lambda m: 1e-12 * m.x >= m.p, pyo.minimize, 1e-10 / 3, 34),
        (lambda m: m.x / 3 <= m.p, pyo.maximize, 1e7 / 3, 10**7),
        (lambda m: m.p * m.x <= m.p, pyo.maximize, 0.1234560004321987, 1),
        (lambda m: m.p * m.x == m.p, pyo.maximize, ABOVE, 1),
    ],
)
def test_reading_noise_harms_no_row_that_was_right(rule, sense, value, best):
    """Whole numbers, typed digits, tiny units, thirds, and a coefficient that has the same digits as the side."""
    assert optimum(model(rule, sense, value)) == best


@METHODS
def test_bounds_columns_and_linking_rows(method):
    m = model(lambda m: m.x >= 0)
    m.x.setlb(ABOVE)
    m.cost.expr += (m.x + 1) ** 3 / 64
    assert optimum(m, method) == pytest.approx(4)
    m = model(lambda m: m.x >= 0, pyo.maximize)
    m.x.setub(m.p)
    assert optimum(blockip.two_stage(m, [], {"p": [BELOW, 4.5]}), method) == 3.5
    assert optimum(blockip.two_stage(m, [m.x], {"p": [BELOW, 4.5]}), method) == 3
    m = model(lambda m: m.x >= m.p)
    assert optimum(blockip.n_fold(m, [m.row], {"p": [ABOVE, 2 * ABOVE, 1]}), method) == 10


CAPACITIES = [
    (lambda m: m.x <= m.p * m.y, pyo.maximize, BELOW, 6),
    (lambda m: m.x >= m.p * m.y, pyo.minimize, ABOVE, 6),
    (lambda m: m.x == m.p * m.y, pyo.minimize, ABOVE, 6),
    (lambda m: m.p * m.x <= 9 * m.y, pyo.maximize, ABOVE, 6),
    (lambda m: 0.01 * m.x <= m.p * m.y, pyo.maximize, 1033.33 - 1030.3, 606),
    (lambda m: m.x >= m.p * m.y, pyo.minimize, 0.1 + 0.2 - 0.3, 0),
    (lambda m: m.x / 7 <= m.p * m.y, pyo.maximize, (500.3 - 530.3) / -7, 60),
    (lambda m: m.x / 7 >= m.p, pyo.minimize, (530.2 - 500.2) / 7, 30),
    (lambda m: (m.x + m.y) / 7 == m.p, pyo.minimize, (530.2 - 500.2) / 7, 28),
    (lambda m: m.x / 8.123456789 >= m.p, pyo.minimize, (530.2 - 500.2) / 8.123456789, 30),
    (lambda m: m.x <= m.p * m.y, pyo.maximize, 2.999999999, 5),
    (lambda m: m.x <= m.p * m.y, pyo.maximize, Fraction(repr(BELOW)), 5),
]


def with_capacity(rule, sense, value):
    m = model(lambda m: m.x >= 0, sense, value)
    m.x.setub(1000)
    m.y = integers(0, 2)
    m.two, m.capacity = pyo.Constraint(expr=m.y == 2), pyo.Constraint(expr=rule(m))
    return m


@pytest.mark.parametrize(("rule", "sense", "value", "best"), CAPACITIES)
def test_noise_in_a_coefficient_or_a_divided_row(rule, sense, value, best, tmp_path):
    m = with_capacity(rule, sense, value)
    assert optimum(m) == best
    assert isinstance(value, Fraction) or optimum(m, "highs") == best  # HiGHS cannot tell that one from 3
    for size in (2, 2000):
        assert optimum(blockip.two_stage(m, [m.y], {"p": [value] * size})) == best
    if isinstance(value, float) and value > 1e-12:  # a file with a smaller coefficient is refused
        m.write(str(tmp_path / "m.lp"))
        assert optimum(blockip.read(tmp_path / "m.lp")) == best


def test_a_coefficient_that_cannot_be_rounded_safely_draws_a_warning():
    sampled = 0.7182818284590451
    m = with_capacity(lambda m: pyo.inequality(0, sampled * m.x - m.p * m.y, 1), pyo.minimize, ABOVE)
    with pytest.warns(blockip.Warning, match="coefficient of capacity looks like rounding noise"):
        assert optimum(m) == 9


def test_reading_coefficients_cuts_off_no_point_that_meets_the_row():
    draw = random.Random(0)
    for _ in range(300):
        written = [
            read_number(round(draw.uniform(-4, 4), draw.choice([0, 1, 17])) / 7 ** draw.randint(0, 1) + 99 - 99)
            for _ in "xyz"
        ]
        point, lower = [draw.randint(-3, 3) for _ in written], draw.choice([-3, -3, 0])
        point = [max(lower, value) for value in point]
        side = sum(a * x for a, x in zip(written, point, strict=True))
        sides = draw.choice([(side, side), (-np.inf, side), (side, np.inf)])
        entries = [noisy_rows.Entry(a, lower, 3) for a in written]
        row = noisy_rows.denoised(noisy_rows.NoisyRow(*sides, entries, True, lambda at: 99.0))
        assert row.lower <= sum(e.coefficient * x for e, x in zip(row.entries, point, strict=True)) <= row.upper


def test_an_infinite_side_beside_a_noisy_one():
    m = model(lambda m: m.x <= m.p, pyo.maximize)
    m.x.setub(9)
    with warnings.catch_warnings(action="error"):
        assert optimum(blockip.two_stage(m, [], {"p": [BELOW, np.inf]})) == 6


def test_a_continuous_slack_keeps_its_grid():
    m = model(lambda m: m.x >= 0)
    m.short = pyo.Var(bounds=(0, ABOVE))
    m.need = pyo.Constraint(expr=2 * m.x + m.short == m.p)
    assert optimum(blockip.two_stage(m, [m.x], {"p": [2 + BELOW, 2 + ABOVE]})) == 1


def test_a_column_is_read_as_each_of_its_entries_is():
    rng = np.random.default_rng(0)
    cents = np.round(rng.uniform(0, 10**4, 3000), 2)
    values = np.where(rng.random(3000) < 0.5, cents + 1e4 - 1e4, cents * (1 + rng.normal(size=3000) * 1e-12))
    for sign, integer in ((1, True), (-1, False)):
        context = noise.Context(integer, False)
        each = [noise.denoised(read_number(value), sign, value, context) for value in values.tolist()]
        assert sum(a != read_number(b) for a, b in zip(each, values.tolist(), strict=True)) > 100
        for column in (deferred.read(values), Rationals.of(values)):
            found = noise.denoised(column, sign, values, context).take(np.arange(1000))
            assert [found.item(k) for k in range(1000)] == each[:1000]


def test_files(tmp_path):
    core = (
        "NAME t\nROWS\n N cost\n G first\n G need\nCOLUMNS\n m 'MARKER' 'INTORG'\n y cost 1 first 1\n z cost -1\n"
        f" x cost 1 need 1\n m 'MARKER' 'INTEND'\nRHS\n rhs first {ABOVE}\n"
        f"BOUNDS\n PL b y\n PL b x\n UP b z {BELOW}\nENDATA\n"
    )
    (tmp_path / "t.mps").write_text(core)
    assert optimum(blockip.read(tmp_path / "t.mps")) == 0
    (tmp_path / "t.tim").write_text("TIME t\nPERIODS\n y first one\n x need two\nENDATA\n")
    outcomes = f" rhs need {ABOVE} two 0.5\n rhs need 5 two 0.5\n"
    (tmp_path / "t.sto").write_text(f"STOCH t\nINDEP DISCRETE\n{outcomes}ENDATA\n")
    assert optimum(blockip.read(tmp_path / "t.sto")) == 4


@METHODS
@pytest.mark.parametrize(("value", "best"), [(2.9999999997, 3), (3.0000009, 3), (2.99999, 2)])
def test_an_integer_fixed_near_a_whole_number(value, best, method):
    m = model(lambda m: m.x >= 0, pyo.maximize)
    m.y = integers(0, 9)
    m.y.fix(value, skip_validation=True)
    m.most = pyo.Constraint(expr=m.x <= m.y)
    assert optimum(m, method) == best


@METHODS
@pytest.mark.parametrize(("error", "best"), [(1e-13, 2), (-5e-7, 2), (5e-7, 2), (1e-5, None)])
def test_a_row_keeps_its_tolerance_when_its_continuous_variable_is_fixed(error, best, method):
    m = model(lambda m: m.x >= 0)
    m.acres, m.spare = pyo.Var(), pyo.Var(domain=pyo.NonNegativeReals)
    m.acres.fix(8 / 3.17 + error / 3.17)
    m.land = pyo.Constraint(expr=3.17 * m.acres + m.x == 10)
    m.room = pyo.Constraint(expr=3.17 * m.acres + m.spare <= 8 + m.p)
    assert optimum(blockip.two_stage(m, [m.x, m.acres], {"p": [0, 1]}), method) == best


@pytest.mark.parametrize("linking", [False, True])
def test_a_plan_from_another_solver(linking):
    m = model(lambda m: m.x >= 0)
    m.acres, m.idle = pyo.Var(bounds=(0, 3)), pyo.Var(bounds=(0, 3))
    m.work = pyo.Constraint(expr=m.x >= m.acres + m.idle + m.p)
    first, table = [m.acres, m.idle], {"p": [0, 2]}
    problem = blockip.four_block(m, first, [m.row], table) if linking else blockip.two_stage(m, first, table)
    for acres in (ABOVE, 2 + 1e-8):
        result = blockip.evaluate(problem, {"acres": acres, "idle": -1e-12})
        assert result.objective == (round(acres) + 1) * (1 + linking)


def mixed(seed):
    """A feasible model with tight rows, in two stages, with coefficients of two decimals or of all digits."""
    draw, m = random.Random(seed), pyo.ConcreteModel()
    size, digits = 10 ** draw.randint(0, 4), draw.choice([0, 2, 2, 17])

    def number():
        return round(draw.uniform(1, 9), digits)

    def variable(share):
        return pyo.NonNegativeReals if draw.random() < share else pyo.NonNegativeIntegers

    first, recourse = draw.choice([(0, 1), (1, 1), (1, 0), (0.5, 0.5), (0, 0.5)])
    kinds, scenarios = [variable(recourse) for _ in range(3)], range(draw.randint(2, 6))
    m.y = pyo.Var(range(3), domain=lambda m, k: variable(first), bounds=(0, 20 * size))
    m.x = pyo.Var(scenarios, range(3), domain=lambda m, s, k: kinds[k], bounds=(0, 60 * size))
    m.rows = pyo.ConstraintList()
    m.rows.add(sum(number() * y for y in m.y.values()) <= 7 * number() * size)
    for s in scenarios:
        m.rows.add(number() * m.y[0] + number() * m.y[1] + number() * m.x[s, 0] >= 5 * number() * size)
        balance = number() * m.y[2] + m.x[s, 0] + number() * m.x[s, 1] - m.x[s, 2] - 5 * number() * size
        m.rows.add(balance == 0 if kinds[2] is pyo.NonNegativeReals else balance >= 0)
    m.cost = pyo.Objective(expr=sum(number() * v for v in [*m.y.values(), *m.x.values()]))
    return m


@pytest.mark.parametrize("seed", range(8))
def test_fixing_variables_at_our_own_solution_keeps_it(seed):
    m = mixed(seed)
    best = optimum(m, "auto")
    variables = [(v, v.value) for v in m.component_data_objects(pyo.Var)]
    for chosen in (lambda v: v.parent_component() is m.y, lambda v: v.is_continuous(), lambda v: True):
        for variable, value in variables:
            variable.set_value(value, skip_validation=True)
            variable.fixed = chosen(variable)
        method = "native" if all(v.fixed or not v.is_continuous() for v, _ in variables) else "auto"
        assert optimum(m, method) == pytest.approx(best, rel=1e-7)


@pytest.mark.parametrize(
    ("row", "least"),
    [(lambda m: m.x / 3e13 + m.p <= m.y, 2), (lambda m: 1e-15 * m.x + m.p <= m.y, 1)],
    ids=["computed", "typed"],
)
def test_a_tiny_coefficient_of_a_huge_variable_is_no_noise(row, least):
    m = pyo.ConcreteModel()
    m.p = pyo.Param(mutable=True, initialize=0)
    m.x, m.y = pyo.Var(bounds=(3e13, 1e16)), pyo.Var(domain=pyo.NonNegativeIntegers)
    m.row = pyo.Constraint(expr=row(m))
    m.cost = pyo.Objective(expr=m.y)
    problem = blockip.two_stage(m, [m.y], {"p": [math.pi / 1000, -math.e]})
    assert blockip.solve(problem, "native").objective == least


@pytest.mark.parametrize("size", [0.0, 1e5])
def test_the_screen_keeps_every_float_that_may_be_noise(size):
    rng, count = np.random.default_rng(0), 100_000
    values = rng.integers(-999, 999, count) * 10.0 ** rng.integers(-6, 2, count)
    values += rng.normal(size=count) * 10.0 ** rng.integers(-14, -6, count)
    near = np.flatnonzero(noise.is_near(values, np.maximum(abs(values), size), 1.0))
    values[np.setdiff1d(np.arange(count), near)[-2:]] = np.inf, 1e300
    assert set(near) < set(noise.suspects(values, size)) < set(np.flatnonzero(values < noise.HUGE))
