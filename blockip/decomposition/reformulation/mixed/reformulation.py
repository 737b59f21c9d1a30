"""From a problem to the core's mixed model, and from the core's solution back."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blockip.base.errors import NotApplicableError
from blockip.base.rationals import Rationals
from blockip.decomposition.reformulation.costs import from_root
from blockip.decomposition.reformulation.layout import core_shape
from blockip.decomposition.reformulation.mixed import fields, layout, rows
from blockip.decomposition.reformulation.mixed.copies import uncoupled
from blockip.decomposition.reformulation.mixed.epigraphs import linearised
from blockip.decomposition.reformulation.mixed.units import LARGEST_COST, whole_units
from blockip.problem import BlockValues, Family, Field, Floats, Indices, Matrix, Problem, Solution, Variables, amounts
from blockip.stochastic import separation

INTEGER_PRECISION, CONTINUOUS_PRECISION = 2e-13, 2e-10
"""Of the objective's terms. Each is a fifth of what docs/guarantees.md promises, which leaves room for rounding."""
CHUNKS, LARGEST_CHUNK = 32, 16_384
MILD_COSTS = (1e-3, 1e7)

Lines = tuple[Floats, Indices, Indices]
"""A family's values line by line, and each line's block and count if they are not simply the family's."""


@dataclass(frozen=True)
class MixedReformulation:
    problem: Problem
    model: layout.Model
    unit: Fraction
    """The core's objective is this times the problem's, without its constant."""
    constant: Fraction
    kept: Sequence[Indices | None]
    """Of each family, the blocks that the core has, if some have a count of 0."""
    step: Fraction | None
    """Two solutions' costs differ by a whole multiple of it, if there is such a number."""

    def objective(self, value: float) -> Fraction | float:
        """Of the minimised problem, from the core's."""
        return Fraction(value) / self.unit + self.constant if math.isfinite(value) else value

    def postsolve(self, first_stage: Floats, families: Sequence[Lines]) -> Solution:
        solved = []
        for family, laid, kept, (values, blocks, counts) in zip(
            self.problem.families, self.model.families, self.kept, families, strict=True
        ):
            lines = _own(values.reshape(len(blocks) or laid.size, len(laid.integer)), family.stage.variables)
            if family.count is None:
                solved.append(BlockValues(lines))
                continue
            positions = blocks if len(blocks) else np.arange(laid.size)
            positions = positions if kept is None else kept[positions]
            solved.append(BlockValues(lines, positions, counts if len(blocks) else family.count[positions]))
        return Solution(_own(first_stage[None, :], self.problem.first_stage.variables)[0], solved)


def _own(values: Floats, variables: Variables) -> NDArray[Any]:
    """It takes the core's array over, and copies it only to drop columns or change the type."""
    values = np.ascontiguousarray(values[:, : len(variables)])
    whole = values if variables.integer.all() else values[:, variables.integer]
    if max(whole.max(initial=0), -whole.min(initial=0)) >= fields.EXACT:
        raise NotApplicableError("An integer variable has reached 2^53, which floats cannot tell from its neighbours.")
    if variables.integer.all():
        return values.astype(np.int64)
    values += 0.0  # without negative zeros
    return values


def reformulate(problem: Problem, uncouple: bool = False) -> MixedReformulation:
    """With `uncouple`, the blocks get copies of the first-stage variables in their rows."""
    if problem.risk:
        raise NotApplicableError("This algorithm takes a risk measure only in its threshold form.")
    kept = [None if f.count is None or f.count.all() else np.flatnonzero(f.count) for f in problem.families]
    first = Family(1, problem.first_stage, Matrix.of(), Field.of([]), problem.linking.matrix, Rationals.of(1))
    families = [
        first,
        *(f if blocks is None else _taken(f, blocks) for f, blocks in zip(problem.families, kept, strict=True)),
    ]
    constant = sum(map(_constant, families), Fraction(0))
    families = [replace(family, stage=linearised(family.stage)) for family in families]
    if not len(problem.linking):
        families = [f if f.count is None else replace(f, weight=f.weight * f.count, count=None) for f in families]
    families, linking_rows, copied = (
        uncoupled(families, problem.linking) if uncouple else (families, problem.linking, [])
    )
    integer = all(family.stage.variables.integer.all() for family in families)
    units = whole_units(families)
    integral = units is not None and units.exact_in_doubles
    weight_unit, cost_unit = units[:2] if units and integral else (Fraction(1), _mild_unit(families))
    # The first stage has a weight of 1, so its costs take both factors.
    factors = [(Fraction(1), 1 / (weight_unit * cost_unit))] + [(1 / weight_unit, 1 / cost_unit)] * len(kept)
    linking, shares = rows.scale(linking_rows, [(f.linking, f.stage.variables.integer) for f in families])
    first_integer = families[0].stage.variables.integer
    laid = [_laid(f, first_integer, share, *factor) for f, share, factor in zip(families, shares, factors, strict=True)]
    precision = INTEGER_PRECISION if integer else CONTINUOUS_PRECISION
    model = layout.Model(laid[0], linking, laid[1:], chunks(laid[1:]), integral, precision, copied)
    return MixedReformulation(
        problem, model, factors[0][1], constant, kept, units.weight * units.cost if units else None
    )


def _taken(family: Family, blocks: Indices) -> Family:
    if not len(blocks):  # the first block's numbers stand in, since a column cannot be empty
        return replace(_taken(family, np.zeros(1, np.int64)), size=0, count=None)

    assert family.count is not None
    return replace(separation.taken(family, blocks), count=family.count[blocks])


def _constant(family: Family) -> Fraction:
    if not family.size:
        return Fraction(0)
    each = family.stage.cost.constant * family.weight * (1 if family.count is None else family.count)
    return Fraction(each.rounded_sum()) * (family.size if len(each) == 1 else 1)


def _mild_unit(families: Sequence[Family]) -> Fraction:
    """A power of two that brings huge or tiny costs near to 1, because a master program has them in its rows."""
    linear = [field for family in families for field in (family.stage.cost.linear, family.coupling_cost)]
    weights = [term.weight for family in families for term in family.stage.cost.terms]
    size = fields.largest([*(column for field in linear for column in fields.columns(field)), *weights])
    if size > LARGEST_COST:
        raise NotApplicableError("A cost is so large that the objective could overflow. Scale the costs down.")
    is_mild = size == 0 or MILD_COSTS[0] <= size <= MILD_COSTS[1]
    return Fraction(1) if is_mild else Fraction(2) ** (math.frexp(size)[1] - 10)


def _laid(
    family: Family, first_integer: fields.Mask, linking: layout.Matrix, weight: Fraction, cost: Fraction
) -> layout.Family:
    variables, terms = family.stage.variables, family.stage.cost.terms
    own, coupling = (family.stage.rows.matrix, variables.integer), (family.coupling, first_integer)
    sides, (matrix, coupled) = rows.scale(family.stage.rows, [own], [coupling])
    lower, upper = fields.rounded_inwards(variables.lower, variables.upper, variables.integer)

    centred = [from_root(amounts.of(term.scale), amounts.of(term.shift)) for term in terms]

    def times(factor: Fraction, field: Field) -> layout.Numbers:
        return layout.Numbers.of(fields.scaled(field, Rationals.of(factor)))

    return layout.Family(
        family.size,
        variables.integer.tolist(),
        layout.Numbers.of(lower),
        layout.Numbers.of(upper),
        times(cost, family.stage.cost.linear),
        times(cost, family.coupling_cost),
        sides,
        matrix,
        coupled,
        linking,
        [term.variable for term in terms],
        [core_shape(term.shape) for term in terms],
        times(cost, Field.of([term.weight for term in terms])),
        layout.Numbers.of(Field.of([term.scale for term in terms])),
        layout.Numbers.of(Field.of([shift for _, shift in centred])),
        layout.Numbers.of(Field.of([origin for origin, _ in centred])),
        times(weight, Field.of([family.weight if family.size else 1])),
        None if family.count is None else np.ascontiguousarray(family.count, dtype=np.int64),
    )


def chunks(families: Sequence[layout.Family]) -> list[tuple[int, int, int]]:
    size = min(max(-(-sum(family.size for family in families) // CHUNKS), 1), LARGEST_CHUNK)
    return [(k, begin, min(size, f.size - begin)) for k, f in enumerate(families) for begin in range(0, f.size, size)]
