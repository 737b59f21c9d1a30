"""What the lines of a solution cost."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

import numpy as np

from blockip.base.integers import Integers
from blockip.base.rationals import Rationals
from blockip.crosscheck.verifier.lines import Lines, block_lines, first_stage_lines
from blockip.crosscheck.verifier.sums import Forms, as_row, dot
from blockip.crosscheck.verifier.terms import TermGroup, exact_values, float_values, grouped, weighted
from blockip.problem import BlockValues, Cost, Field, Floats, Indices, Problem, Solution, Stage
from blockip.stochastic import risk
from blockip.stochastic.separation import taken

CANCELLATION = 0.01


class Costs:
    def __init__(self, cost: Cost, coupling_cost: Field, first: Lines) -> None:
        self._constant = cost.constant
        self._linear = Forms((1, len(cost.linear)), as_row(cost.linear), as_row(coupling_cost), first)
        self._groups = grouped(cost.terms)
        self._first_is_exact = first.exact or not len(coupling_cost)
        numbers = [cost.constant, *cost.linear.varying.values(), *coupling_cost.varying.values()]
        numbers += [number for term in cost.terms for number in (term.weight, term.scale, term.shift)]
        self._is_long = any(number.is_long for number in numbers)

    def each(self, lines: Lines) -> Floats:
        total = self._linear.floats(lines)[0] + lines.pick(self._constant).floats()
        return sum((_float_terms(group, lines).sum(axis=0) for group in self._groups), total)

    def sizes(self, lines: Lines) -> Floats:
        """For each line, the sum of the sizes of its terms."""
        total = self._linear.floats(lines, absolute=True)[0] + np.abs(lines.pick(self._constant).floats())
        return sum((np.abs(_float_terms(group, lines)).sum(axis=0) for group in self._groups), total)

    def total(self, lines: Lines, factor: Rationals) -> Fraction | float:
        """The sum of the lines' costs, each times its factor."""
        if self._is_long or factor.is_long or not (lines.exact and self._first_is_exact):
            return float(weighted(factor.floats(), self.each(lines)).sum())
        total: Fraction | float = self._linear.totals(lines, factor, [0])[0]
        total += dot(lines.pick(self._constant), factor, len(lines))
        for group in self._groups:
            exact = _exact_terms(group, lines, factor)
            total += float(weighted(factor.floats(), _float_terms(group, lines)).sum()) if exact is None else exact
        return total


def own_cost(first_stage: Stage, first: Lines) -> Fraction | float:
    return Costs(first_stage.cost, Field.of([]), first).total(first, Rationals.of(1))


def first_stage_cost(problem: Problem, solution: Solution) -> float:
    first = first_stage_lines(problem.first_stage.variables, solution.first_stage)
    return float(own_cost(problem.first_stage, first))


def block_costs(problem: Problem, solution: Solution) -> list[Floats]:
    """For each family, the cost of each line: with its coupling cost, and without its weight and count."""
    first = first_stage_lines(problem.first_stage.variables, solution.first_stage)
    result = []
    for family, values in zip(problem.families, solution.families, strict=True):
        costs = Costs(family.stage.cost, family.coupling_cost, first)
        result.append(np.concatenate([np.zeros(0), *map(costs.each, block_lines(family, values))]))
    return result


def tail_cost(problem: Problem, solution: Solution) -> Fraction | float:
    """The CVaR of the blocks' costs. Floats choose the tail, and its sum is exact where the mean's would be."""
    (family,), (values,), (each,) = problem.families, solution.families, block_costs(problem, solution)
    assert problem.risk is not None
    tail, first = problem.risk.tail, first_stage_lines(problem.first_stage.variables, solution.first_stage)
    inside, edge = risk.worst(each, family.weights.floats(), float(tail))

    def total(blocks: Indices, factor: Rationals) -> Fraction | float:
        part = replace(taken(family, blocks), weight=factor)
        costs = Costs(part.stage.cost, part.coupling_cost, first)
        runs = block_lines(part, BlockValues(values.values[blocks]))
        return sum((costs.total(lines, lines.pick(factor)) for lines in runs), Fraction(0))

    at_risk = total(np.array([edge]), Rationals.of(1))
    if not len(inside):
        return at_risk
    weights = family.weight if len(family.weight) == 1 else family.weight.take(inside)
    mass = Fraction(weights.rounded_sum()) * (len(inside) // len(weights))
    return (total(inside, weights) + (tail - mass) * at_risk) / tail


def magnitude(problem: Problem, solution: Solution) -> float:
    """The sum of the sizes of the objective's terms, which rounding errors are relative to."""
    first = first_stage_lines(problem.first_stage.variables, solution.first_stage)
    total = float(Costs(problem.first_stage.cost, Field.of([]), first).sizes(first).sum())
    for family, values in zip(problem.families, solution.families, strict=True):
        costs, weights = Costs(family.stage.cost, family.coupling_cost, first), family.weights.floats()
        if problem.risk:
            weights = risk.reweighted(block_costs(problem, solution)[0], weights, problem.risk)
        for lines in block_lines(family, values):
            factor = weights[lines.blocks] * (1 if lines.count is None else lines.count)
            total += float(weighted(factor, costs.sizes(lines)).sum())
    return total


def _float_terms(group: TermGroup, lines: Lines) -> Floats:
    """One row for each term."""
    return weighted(lines.spread(group.weight), float_values(group.shape, _arguments(group, lines)))


def _arguments(group: TermGroup, lines: Lines) -> Floats:
    """Those that nearly cancel are computed exactly, because a root or a logarithm would magnify their error."""
    shift = lines.spread(group.shift)
    t = lines.spread(group.scale) * lines.floats[group.variables] + shift
    cancelled = np.abs(t) < CANCELLATION * np.abs(shift)
    if cancelled.any():
        cancelled &= (lines.floats == lines.whole)[group.variables]
    for k in np.flatnonzero(cancelled.any(axis=1)).tolist():
        at = np.flatnonzero(cancelled[k])
        scale, offset = (lines.pick(field[k]).broadcast(len(lines)).take(at) for field in (group.scale, group.shift))
        t[k, at] = (Rationals.of(lines.whole[group.variables[k], at]) * scale + offset).floats()
    return t


def _exact_terms(group: TermGroup, lines: Lines, factor: Rationals) -> Fraction | None:
    total = Fraction(0)
    for x, weight, scale, shift in _vectors(group, lines, factor):
        t = Rationals.of(x) * scale
        values = exact_values(group.shape, t + shift if shift.numerator.any() else t)
        if values is None:
            return None
        total += dot(values, weight, len(x))
    return total


def _vectors(
    group: TermGroup, lines: Lines, factor: Rationals
) -> Iterator[tuple[Integers, Rationals, Rationals, Rationals]]:
    """Values, weights, scales and shifts: of all terms on a single line, or else of each term on all lines."""
    weight, scale, shift = group.weight, group.scale, group.shift
    if len(lines) == 1 and not (weight.varying or scale.varying or shift.varying):
        yield lines.whole[group.variables, 0], weight.shared * factor, scale.shared, shift.shared
        return
    for k, variable in enumerate(group.variables):
        yield lines.whole[variable], lines.pick(weight[k]) * factor, lines.pick(scale[k]), lines.pick(shift[k])
