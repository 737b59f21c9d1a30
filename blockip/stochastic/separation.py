"""Subproblems for each scenario: the recourse at a fixed first stage, and the wait-and-see problem."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from blockip.base.rationals import Number, Rationals
from blockip.problem import (
    Cost,
    Family,
    Field,
    FlatOrigin,
    Floats,
    Indices,
    Matrix,
    Problem,
    Rows,
    Stage,
    Variables,
    amounts,
)
from blockip.problem.noise import TOLERANCE, may_be_rounded

INTEGER_ROOM, CONTINUOUS_ROOM = Fraction(str(TOLERANCE)) * Fraction(99, 100), Fraction(1, 10**9)
"""A continuous first stage from a solver carries rounding noise. A row that holds such a value gets this much room:
nearly all that the verifier allows if its other variables are integer, and else too little to show in the cost,
but as much again for each million of the value's share."""
PRECISE_ROOM = 1e-12
"""Of the row's side and of the plan's largest value. The native method allows as much for a plan's last digits."""

_NOTHING = Field.of([])
_NO_STAGE = Stage(
    Variables([], np.zeros(0, dtype=bool), _NOTHING, _NOTHING, np.zeros(0, dtype=bool)),
    Rows.none(),
    Cost(Rationals.of(0), _NOTHING),
)


def at_plan(family: Family, point: Sequence[Number], precise: bool) -> Family:
    """The blocks with the first stage's values moved into their sides and their constant.

    A `precise` plan is off by rounding alone. It gets no more room than that where room could carry it over a step.
    """
    rows, cost = family.stage.rows, family.stage.cost
    lower, upper = amounts.entries(rows.lower), amounts.entries(rows.upper)
    noisy: dict[int, float] = defaultdict(float)
    coupling = family.coupling
    for row, column, amount in zip(coupling.rows, coupling.columns, amounts.entries(coupling.values), strict=True):
        if point[column]:
            share = amount * point[column]
            lower[row], upper[row] = lower[row] - share, upper[row] - share
            if may_be_rounded(point[column]):
                noisy[row] += float(np.abs(amounts.floats(share)).max())
    continuous = set(rows.matrix.rows[~family.stage.variables.integer[rows.matrix.columns]])
    rounding = _rounding(family, point) if noisy and precise and family.stage.variables.integer.any() else None
    for row, size in noisy.items():
        room = CONTINUOUS_ROOM * (1 + int(size / 10**6)) if row in continuous else INTEGER_ROOM
        if rounding is not None and rounding[row] > 0:
            room = min(room, Fraction(10) ** round(math.log10(rounding[row])))
        lower[row], upper[row] = lower[row] - room, upper[row] + room
    shares = (amount * value for amount, value in zip(amounts.entries(family.coupling_cost), point, strict=False))
    stage = Stage(
        family.stage.variables,
        replace(rows, lower=Field.of(lower), upper=Field.of(upper)),
        replace(cost, constant=sum(shares, cost.constant)),
    )
    return _untied(family, stage)


def _rounding(family: Family, point: Sequence[Number]) -> Floats:
    """By row. A small value may have been computed from the plan's largest, and then has the error of that."""
    rows, coupling, largest = family.stage.rows, family.coupling, max(abs(float(value)) for value in point)

    def sizes(field: Field) -> Floats:
        numbers = (np.abs(amounts.floats(entry)) for entry in amounts.entries(field))
        return np.array([np.max(own, where=np.isfinite(own), initial=0) for own in numbers])

    terms = largest * np.bincount(coupling.rows, sizes(coupling.values), len(rows))
    return PRECISE_ROOM * np.maximum.reduce([terms, sizes(rows.lower), sizes(rows.upper)])


def without_linking(problem: Problem) -> Problem:
    families = [replace(family, linking=Matrix.of()) for family in problem.families]
    return replace(problem, linking=Rows.none(), families=families, averaged=False)


def with_foresight(first: Stage, family: Family) -> Family:
    """The blocks with a copy of the first stage behind their own variables, rows and costs."""
    own = family.stage
    width, height = len(own.variables), len(own.rows)
    placed = [(own.rows.matrix, 0, 0), (family.coupling, 0, width), (first.rows.matrix, height, width)]
    matrix = Matrix(
        np.concatenate([part.rows + down for part, down, _ in placed]),
        np.concatenate([part.columns + across for part, _, across in placed]),
        _joined(*(part.values for part, _, _ in placed)),
    )
    variables = Variables(
        [*own.variables.names, *first.variables.names],
        np.concatenate([own.variables.integer, first.variables.integer]),
        _joined(own.variables.lower, first.variables.lower),
        _joined(own.variables.upper, first.variables.upper),
        np.concatenate([own.variables.auxiliary, first.variables.auxiliary]),
    )
    rows = Rows(
        [*own.rows.names, *first.rows.names],
        _joined(own.rows.lower, first.rows.lower),
        _joined(own.rows.upper, first.rows.upper),
        matrix,
    )
    prices = amounts.entries(first.cost.linear)
    for column, amount in enumerate(amounts.entries(family.coupling_cost)):
        prices[column] += amount
    cost = Cost(
        own.cost.constant + first.cost.constant,
        _joined(own.cost.linear, Field.of(prices)),
        [*own.cost.terms, *(replace(term, variable=term.variable + width) for term in first.cost.terms)],
    )
    return _untied(family, Stage(variables, rows, cost))


def alone(family: Family) -> Problem:
    """The problem that consists of these untied blocks."""
    return Problem(_NO_STAGE, Rows.none(), [family], False, FlatOrigin([], np.zeros(0, dtype=np.int64)))


def with_blocks(problem: Problem, families: Sequence[Family]) -> Problem:
    """The same first stage and objective over other blocks, which the user's model and table do not describe."""
    return replace(problem, families=families, origin=FlatOrigin([], np.zeros(0, dtype=np.int64)))


def taken(family: Family, blocks: Indices) -> Family:
    """Only these blocks, of which there is at least one."""
    return mapped(family, len(blocks), lambda numbers: numbers.take(blocks))


def mapped(family: Family, size: int, change: Callable[[Rationals], Rationals]) -> Family:
    """A family of another size, made by changing each number that differs by block."""

    def column(numbers: Rationals) -> Rationals:
        return numbers if len(numbers) == 1 else change(numbers)

    def field(old: Field) -> Field:
        if not old.varying:
            return old
        return Field.of([column(entry) if amounts.varies(entry) else entry for entry in amounts.entries(old)])

    def matrix(old: Matrix) -> Matrix:
        return replace(old, values=field(old.values))

    variables, rows, cost = family.stage.variables, family.stage.rows, family.stage.cost
    terms = [replace(t, weight=column(t.weight), scale=column(t.scale), shift=column(t.shift)) for t in cost.terms]
    stage = Stage(
        replace(variables, lower=field(variables.lower), upper=field(variables.upper)),
        Rows(rows.names, field(rows.lower), field(rows.upper), matrix(rows.matrix)),
        Cost(column(cost.constant), field(cost.linear), terms),
    )
    coupling, coupling_cost, linking = matrix(family.coupling), field(family.coupling_cost), matrix(family.linking)
    return Family(size, stage, coupling, coupling_cost, linking, column(family.weight))


def _untied(family: Family, stage: Stage) -> Family:
    return Family(family.size, stage, Matrix.of(), _NOTHING, Matrix.of(), family.weight)


def _joined(*fields: Field) -> Field:
    return Field.of([entry for field in fields for entry in amounts.entries(field)])
