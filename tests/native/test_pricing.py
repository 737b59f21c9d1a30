"""Many linked blocks, of which a pricing looks at few, against dynamic programming over the linking row."""

import itertools
import random

import numpy as np
import pytest
from campaign.model import Curve, Model, Part, Row, Variable, as_problem, at
from support.catalogue import INF, SQUARE, drawn

import blockip

MOST = 4


def linked(size, seed, link):
    """The first two variables are interchangeable, so blocks have ties along a move that the multipliers do not see."""
    rng = random.Random(seed)
    twins = drawn(rng, size, -9_000, 2_000)
    variables = [Variable(0, MOST, twins), Variable(0, MOST, twins)]
    variables += [
        Variable(0, MOST, drawn(rng, size, -9_000, 2_000), [Curve(SQUARE, drawn(rng, size, 0, 900))]) for _ in range(2)
    ]
    room = Row(-INF, drawn(rng, size, 6, 25), {0: 2, 1: 2, 2: 3, 3: rng.choice((1, 5))})
    total = rng.randint(3 * size, 6 * size)
    return Model(Part(links=[{}]), [Part(size, variables, [room], [dict(enumerate(link))])], [Row(total, total)])


def least_cost(model):
    (part,), (linking,) = model.families, model.linking
    points = np.array(list(itertools.product(range(MOST + 1), repeat=len(part.variables))))
    used, sums = (points @ list(row.values()) for row in (part.rows[0].own, part.links[0]))
    least = np.append(0.0, np.full(linking.upper, np.inf))
    for block in range(part.size):
        costs = points @ [at(v.cost, block) for v in part.variables]
        costs += points**2 @ [sum(at(curve.weight, block) for curve in v.curves) for v in part.variables]
        fits, before = used <= at(part.rows[0].upper, block), least
        least = np.full_like(before, np.inf)
        for step in np.unique(sums[fits]):
            reached = before[: len(before) - step] + costs[fits & (sums == step)].min()
            least[step:] = np.minimum(least[step:], reached)
    return least[-1]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("size", "link"), [(150, (3, 3, 5, 7)), (700, (2, 2, 3, 4)), (700, (0, 0, 2, 5))])
def test_blocks_that_are_not_priced_again_are_still_optimal(size, link, seed):
    model = linked(size, seed, link)
    result = blockip.solve(as_problem(model), "native")
    assert (result.status, result.objective) == ("optimal", least_cost(model))


@pytest.mark.parametrize("seed", range(2))
def test_enough_blocks_for_newtons_method(seed):
    model = linked(4500, seed, (1, 1, 1, 2))
    result = blockip.solve(as_problem(model), "native")
    assert (result.status, result.objective) == ("optimal", least_cost(model))
