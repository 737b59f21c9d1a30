"""Every cut is a true lower bound: at each point of a small box, against the value function by enumeration."""

import itertools
import math
import random
from dataclasses import replace
from fractions import Fraction

import pytest
from campaign.model import Curve, Model, Part, Row, Variable, as_problem, at
from support.catalogue import INF, SQUARE, drawn

import blockip
from blockip.base.core import _core
from blockip.decomposition.presolve.program import InfeasibleError
from blockip.decomposition.reformulation.layout import Query
from blockip.decomposition.reformulation.reformulation import presolve, reformulate

PLANS = list(itertools.product(range(-2, 3), repeat=2))


def family(rng, size, coupled, sides_only):
    def number(low, high):
        return rng.randint(low, high) if sides_only or rng.random() < 0.6 else drawn(rng, size, low, high)

    curved = not sides_only and rng.random() < 0.5
    variables = [
        Variable(number(-2, 0), number(1, 3), number(-9, 9), [Curve(SQUARE, number(0, 3))] * curved) for _ in range(3)
    ]
    rows = []
    for _ in range(rng.randint(1, 2)):
        sides = drawn(rng, size, -2, 2)
        own, first = {j: number(-4, 4) for j in range(3)}, {k: number(-2, 2) for k in range(2 * coupled)}
        rows.append(Row(sides, sides if rng.random() < 0.3 else INF, own, first))
    return Part(size, variables, rows)


def solutions(part, block, y):
    """Each solution of a block, with its cost."""
    for x in itertools.product(*(range(at(v.lower, block), at(v.upper, block) + 1) for v in part.variables)):
        for row in part.rows:
            total = sum(at(a, block) * x[j] for j, a in row.own.items()) + sum(
                at(a, block) * y[k] for k, a in row.first.items()
            )
            if not at(row.lower, block) <= total <= at(row.upper, block):
                break
        else:
            pairs = zip(part.variables, x, strict=True)
            yield x, sum(at(v.cost, block) * k + sum(at(c.weight, block) * k * k for c in v.curves) for v, k in pairs)


def check(model, values, rng, screened=False):
    """`values` maps each point to the value function there. Returns how many bounds were tight."""
    try:
        whole = reformulate(presolve(as_problem(model)))
    except InfeasibleError:
        assert min(values.values()) == math.inf
        return 0
    points, tight = list(values), 0
    for anchor in rng.sample(points, 4):
        for point, bound in zip(points, _core.probe_cuts(whole.model, Query(), anchor, points, screened), strict=True):
            assert bound <= values[point] * whole.unit, (anchor, point)
            tight += math.isfinite(bound) and bound > (values[point] - 1e-6) * whole.unit
    return tight


def first_stage(links=()):
    return Part(1, [Variable(-2, 2), Variable(-2, 2)], links=list(links))


@pytest.mark.parametrize(
    ("size", "sides_only", "seeds"), [(3, False, 60), (20, True, 12)], ids=["one by one", "tallied"]
)
def test_two_stage(size, sides_only, seeds):
    tight = 0
    for seed in range(seeds):
        rng = random.Random(seed)
        part = family(rng, size, True, sides_only)
        part.weight = Fraction(1, size)
        least = {y: [min((c for _, c in solutions(part, k, y)), default=math.inf) for k in range(size)] for y in PLANS}
        tight += check(Model(first_stage(), [part]), {y: sum(costs) * part.weight for y, costs in least.items()}, rng)
    assert tight > seeds


def test_lifting_in_binaries():
    """Each binary moves the sides of rows of its own, which share their variables."""
    plans, stronger = list(itertools.product((0, 1), repeat=2)), 0
    for seed in range(150):
        rng = random.Random(seed)
        part = family(rng, 3, True, False)
        part.rows = [
            Row(side, rng.choice((side, INF, INF)), {j: rng.randint(-3, 3) for j in range(3)}, {k: rng.randint(-7, 7)})
            for k, side in zip((0, 1, rng.randint(0, 1)), rng.choices(range(-6, 2), k=3), strict=True)
        ]
        part.variables[0].cost = drawn(rng, 3, -9, 9)
        least = {y: [min((c for _, c in solutions(part, k, y)), default=math.inf) for k in range(3)] for y in plans}
        model = Model(Part(1, [Variable(0, 1), Variable(0, 1)]), [part])
        check(model, {y: sum(costs) * part.weight for y, costs in least.items()}, rng)
        if all(sum(costs) < math.inf for costs in least.values()):
            lifted = reformulate(presolve(as_problem(model))).model
            plain = replace(lifted, blocks=replace(lifted.blocks, binaries=()))
            totals = [sum(_core.probe_cuts(form, Query(), plans[0], plans)) for form in (lifted, plain)]
            stronger += totals[0] > totals[1] + 1e-6
    assert stronger >= 10


@pytest.mark.parametrize("seed", range(5))
def test_large_blocks_whose_own_rows_fix_variables(seed):
    """Server location. An absent client's row fixes its variables, but only in that scenario."""
    rng, servers, clients, size = random.Random(seed), 4, 9, 6
    variables = [Variable(0, 1, -rng.randint(0, 25)) for _ in range(servers * clients)]
    rows = []
    for c in range(clients):
        present = drawn(rng, size, 0, 1)
        rows.append(Row(present, present, {c * servers + s: 1 for s in range(servers)}))
    for s in range(servers):
        loads = {c * servers + s: rng.randint(1, 25) for c in range(clients)}
        rows.append(Row(-INF, 0, {**loads, len(variables): -1}, {s: -40}))
        variables.append(Variable(0, 300, 30))
    first = Part(1, [Variable(0, 1, rng.randint(40, 120)) for _ in range(servers)])
    problem = as_problem(Model(first, [Part(size, variables, rows)]))
    native, highs = (blockip.solve(problem, method=method) for method in ("native", "highs"))
    assert native.status == highs.status == "optimal"
    assert native.objective == highs.objective


@pytest.mark.parametrize("cent", [1, Fraction(1, 100), math.pi], ids=["whole", "cents", "floats"])
def test_screening_is_valid_and_tighter_than_the_cut(cent):
    tight = {False: 0, True: 0}
    for seed in range(20):
        rng = random.Random(seed)
        part = family(rng, 3, True, True)
        part.variables = [
            Variable(
                drawn(rng, 3, -3, -1), 3, Fraction(rng.randint(-9, 9) * cent), [Curve(SQUARE, drawn(rng, 3, 0, 3))]
            )
            for _ in range(3)
        ]
        least = {y: sum(min((c for _, c in solutions(part, k, y)), default=math.inf) for k in range(3)) for y in PLANS}
        for screened in tight:
            tight[screened] += check(Model(first_stage(), [part]), least, random.Random(seed), screened)
    assert tight[True] > 1.5 * tight[False] > 0


def test_screening_without_blocks():
    check(Model(first_stage()), dict.fromkeys(PLANS, 0), random.Random(0), screened=True)


@pytest.mark.parametrize("coupled", [False, True], ids=["n-fold", "4-block"])
def test_aggregates(coupled):
    tight = 0
    for seed in range(25):
        rng = random.Random(seed)
        part = family(rng, 3, coupled, False)
        part.links = [{0: 1, 1: rng.choice((2, -2, 3)), 2: rng.choice((2, 4))}]
        values = {}
        for y in PLANS[::3] if coupled else [()]:
            reached = {0: 0}
            for block in range(part.size):
                options, before, reached = list(solutions(part, block, y)), reached, {}
                for (x, cost), (total, so_far) in itertools.product(options, before.items()):
                    total += sum(a * x[j] for j, a in part.links[0].items())
                    reached[total] = min(reached.get(total, math.inf), so_far + cost)
            values |= {(*y, total): reached.get(total, math.inf) for total in range(-20, 21)}
        tight += check(Model(first_stage([{}]) if coupled else Part(links=[{}]), [part], [Row(-99, 99)]), values, rng)
    assert tight > 25
