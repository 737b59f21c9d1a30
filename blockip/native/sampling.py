"""A warm start: find the optimum's neighbourhood on a stratified sample of the blocks, before all are swept."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from blockip.base.errors import NotApplicableError
from blockip.decomposition.presolve.program import Blocks, InfeasibleError, Row, Scenarios, Variable
from blockip.decomposition.reformulation.reformulation import Reformulation, assemble
from blockip.problem import Indices, amounts

SMALLEST = 40
THINNING = 16
"""A sample has one block in so many."""


def sample(full: Reformulation) -> Reformulation | None:
    """A problem of which the first stage, with the aggregates times `THINNING`, is near that of the whole."""
    program = full.program
    if max((blocks.size for blocks in program.families), default=0) < SMALLEST * THINNING:
        return None
    if program.is_linked and any(blocks.parts or blocks.size < THINNING for blocks in program.families):
        return None
    first = program.first.copy()
    renamed = dict(zip(program.first.variables, first.variables, strict=True))
    sums = [renamed[variable] for variable in program.aggregates]
    if program.scenarios:
        scenarios, families = _some_scenarios(program.scenarios, program.families)
    else:
        scenarios, families = None, [_thinned(blocks, program.is_linked) for blocks in program.families]
    for row in (row for blocks in families for row in blocks.rows):
        row.first = {renamed[variable]: amount for variable, amount in row.first.items()}
    if program.is_linked:
        _shrink(first, sums)
    try:
        return assemble(replace(program, first=first, families=families, aggregates=sums, scenarios=scenarios))
    except (InfeasibleError, NotApplicableError):
        return None


def enlarged(full: Reformulation, point: list[int]) -> tuple[list[int], int]:
    """The coordinates of a start from the sample's solution, and how far off it may be."""
    first = len(point) - len(full.program.aggregates)
    point = point[:first] + [THINNING * total for total in point[first:]]
    size = max(blocks.size for blocks in full.program.families) / THINNING
    error = max(map(abs, point), default=0) / math.sqrt(size) / 8
    longest = max((max(map(abs, direction)) for direction in full.basis.directions), default=1)
    return full.basis.coordinates(point), round(1 + error / longest)


def _thinned(blocks: Blocks, linked: bool) -> Blocks:
    if blocks.size < SMALLEST * THINNING and not linked:
        return blocks.copy()
    size = blocks.size // THINNING
    result = blocks.taken(_spread(size))
    if not linked:
        result.weight *= THINNING if amounts.varies(result.weight) else Fraction(blocks.size, size)
    return result


def _spread(size: int) -> Indices:
    """One from each stretch of the table, at a random place, so that neither its order nor a period in it matters."""
    return np.arange(size) * THINNING + np.random.default_rng(0).integers(THINNING, size=size)


def _some_scenarios(scenarios: Scenarios, families: list[Blocks]) -> tuple[Scenarios, list[Blocks]]:
    """A risk measure ranks whole scenarios, so all families keep the blocks of the same ones."""
    index = _spread(scenarios.size // THINNING) if scenarios.size >= SMALLEST * THINNING else np.arange(scenarios.size)
    some = scenarios.taken(index)
    some.probability = amounts.divide(some.probability, amounts.total(some.probability, some.size))
    kept = []
    for blocks in families:
        if blocks.idle:
            kept.append(_thinned(blocks, linked=False))
        else:
            own = blocks.taken(index if blocks.by_scenario is None else blocks.by_scenario[index])
            kept.append(replace(own, weight=some.probability, by_scenario=None))
    return some, kept


def _shrink(first: Blocks, sums: list[Variable]) -> None:
    """Restates the first stage for aggregates that are `THINNING` times smaller. Rows get room for the rounding."""
    for variable in first.variables:
        if variable in sums:
            variable.lower = amounts.floor(amounts.divide(variable.lower, THINNING))
            variable.upper = amounts.ceil(amounts.divide(variable.upper, THINNING))
        else:
            variable.multiply_cost(Fraction(1, THINNING))
    for k, row in enumerate(first.rows):
        own = {v: amount * THINNING if v in sums else amount for v, amount in row.own.items()}
        room = sum(abs(amount) for variable, amount in own.items() if variable in sums)
        first.rows[k] = Row(row.name, row.lower - room, row.upper + room, own)
