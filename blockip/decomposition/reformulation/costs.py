"""Objective scaling: costs in the form that the core takes, as integers where doubles can hold those."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

from blockip.base.deferred import Deferred
from blockip.decomposition.presolve.program import Blocks, ConvexTerm, Variable
from blockip.problem import amounts
from blockip.problem.amounts import Amount
from blockip.problem.shapes import SQUARE, Piecewise, Power

EXACT = 2**53
HIGHEST_EXACT_POWER = 16
FAR = 2**10
TINY, LARGEST = 1e-3, 1e150
_LINE = Piecewise((), (Fraction(1),))


@dataclass
class Cost:
    """constant + linear * x + quadratic * (x - centre)^2 + the terms."""

    linear: Amount = 0
    quadratic: Amount = 0
    centre: Amount = 0
    constant: Amount = 0
    terms: list[ConvexTerm] = field(default_factory=list)
    rational: bool = True
    """Whether every term is whole at whole points, once its weight is."""

    def factors(self) -> list[Amount]:
        return [self.linear, self.quadratic, *(term.weight for term in self.terms)]

    def magnify(self, factor: Fraction) -> None:
        """All but the constant, which the core never sees."""
        self.linear, self.quadratic = amounts.times(self.linear, factor), amounts.times(self.quadratic, factor)
        self.terms = [replace(term, weight=amounts.times(term.weight, factor)) for term in self.terms]


def cost_of(variable: Variable) -> Cost:
    cost = Cost(variable.cost, rational=variable.integer)
    for term in variable.terms:
        if term.shape == SQUARE:
            _add_square(cost, term)
            continue
        integral = _with_integer_argument(term)
        cost.terms.append(integral or term)
        cost.rational &= integral is not None
    return cost


def from_root(scale: Amount, shift: Amount) -> tuple[Amount, Amount]:
    """An origin and a shift for which the argument, scale * (x - origin) + shift, does not cancel in floats."""
    origin = 0 if amounts.is_zero(shift) else _nearest_root(scale, shift)
    return origin, shift if amounts.is_zero(origin) else scale * origin + shift


def _nearest_root(scale: Amount, shift: Amount) -> Amount:
    """The integer at which the argument is nearest to 0, or 0 where the core has no such integer."""
    flat = amounts.signs(scale) == 0
    root = amounts.floor(amounts.divide(-shift, amounts.where(flat, 1, scale)) + Fraction(1, 2))
    return amounts.where(flat, 0, root) if amounts.magnitude(root) < 2**61 else 0


def _add_square(cost: Cost, term: ConvexTerm) -> None:
    """Around the square's own minimum, so that nothing large cancels."""
    if amounts.is_zero(cost.quadratic) and not amounts.is_zero(term.shift):
        cost.centre = _nearest_root(term.scale, term.shift)
    steepness = amounts.times(term.weight, term.scale)
    cost.quadratic = amounts.times(steepness, term.scale) + cost.quadratic
    at_centre = term.scale * cost.centre + term.shift
    if not amounts.is_zero(at_centre):
        slope = steepness * at_centre * 2
        cost.constant = cost.constant + term.weight * at_centre * at_centre
        if FAR < amounts.magnitude(cost.centre) < EXACT:
            cost.terms.append(ConvexTerm(term.name, _LINE, slope, 1, -cost.centre))
        else:
            cost.linear, cost.constant = cost.linear + slope, cost.constant - slope * cost.centre


def _with_integer_argument(term: ConvexTerm) -> ConvexTerm | None:
    shape = term.shape
    if isinstance(shape, Piecewise):
        stretch = amounts.common_denominator([term.scale, term.shift, *shape.breakpoints], EXACT)
        rise = amounts.common_denominator(shape.slopes, EXACT)
        shape = Piecewise(tuple(b * stretch for b in shape.breakpoints), tuple(s * rise for s in shape.slopes))
        numbers, factor = [*shape.breakpoints, *shape.slopes], stretch * rise
    elif isinstance(shape, Power) and shape.exponent.denominator == 1 and 1 <= shape.exponent <= HIGHEST_EXACT_POWER:
        stretch = amounts.common_denominator([term.scale, term.shift], EXACT)
        numbers, factor = [], stretch ** int(shape.exponent)
    else:
        return None
    scale, shift = amounts.times(term.scale, stretch), amounts.times(term.shift, stretch)
    if factor >= EXACT or any(amounts.magnitude(number) >= EXACT for number in (scale, shift, *numbers)):
        return None
    return replace(term, shape=shape, weight=amounts.divide(term.weight, factor), scale=scale, shift=shift)


def leaves(blocks: Blocks) -> Iterator[Blocks]:
    """The blocks that bear the costs."""
    if not blocks.parts:
        yield blocks
    for part in blocks.parts:
        yield from leaves(part)


def largest_float(number: Amount) -> float:
    if not amounts.varies(number):
        return abs(float(amounts.floats(number)))
    if not isinstance(number, Deferred) and len(number.denominator) == 1 and number.all_finite:
        return float(amounts.floats(Fraction(number.largest, int(number.denominator[0]))))
    values = amounts.floats(number)
    return float(max(values.max(initial=0), -values.min(initial=0)))


def _magnification(numbers: list[Amount]) -> Fraction:
    """The factor that makes the numbers whole and coprime, so that the objective's units do not matter.

    If doubles cannot hold the result, a power of ten that brings them to the sizes that the core's heuristics expect.
    """
    largest = max(map(largest_float, numbers), default=0.0)
    if not 1 / LARGEST < largest < LARGEST:
        return Fraction(1)
    factor = Fraction(multiple := amounts.common_denominator(numbers, EXACT / min(largest, 1)))
    if multiple < EXACT / min(largest, 1):
        factor /= amounts.common_divisor(amounts.times(number, multiple) for number in numbers)
        if factor * largest < EXACT:
            return factor
    if largest < TINY:
        return Fraction(10) ** -math.floor(math.log10(largest))
    return Fraction(10) ** (9 - math.floor(math.log10(largest))) if largest >= EXACT else Fraction(1)


class Scaling:
    """The objective times `magnification` and `unit`.

    A family's costs are multiplied by its `factor`, and its weights by the rest of `unit`.
    """

    def __init__(self, first: Blocks, families: Sequence[Blocks], weighted: bool, ranked: bool = False) -> None:
        """Unless the families are `weighted`, their costs take the whole of `unit`.

        If a risk measure has them `ranked`, their weights change, so no unit makes the objective whole.
        """
        stages = [first, *(leaf for blocks in families for leaf in leaves(blocks))]
        self.costs = {variable: cost_of(variable) for stage in stages for variable in stage.variables}
        self.magnification = _magnification([number for stage in stages for number in self._numbers(stage)])
        for cost in self.costs.values() if self.magnification != 1 else ():
            cost.magnify(self.magnification)
        own = {stage: self._integer_factor(stage) for stage in stages}
        self.unit = math.lcm(*((own[s] or 1) * amounts.common_denominator([s.weight], EXACT) for s in stages))
        self.factors = {stage: (own[stage] or 1) if weighted and stage is not first else self.unit for stage in stages}
        self.integral = not ranked and all(own.values()) and self.unit < EXACT and all(map(self._fits, stages))
        if not self.integral:
            self.unit = 1
            self.factors = {stage: (own[stage] or 1) if weighted and stage is not first else 1 for stage in stages}
        self._integral = {stage: own[stage] > 0 and self.factors[stage] % own[stage] == 0 for stage in stages}

    def is_integral(self, blocks: Blocks) -> bool:
        return all(self._integral[leaf] for leaf in leaves(blocks))

    def weight(self, blocks: Blocks) -> Amount:
        return amounts.times(blocks.weight, amounts.divide(self.unit, self.factors.get(blocks, self.unit)))

    def constant(self, blocks: Blocks, copies: Amount = None) -> Fraction:
        """What completing the squares took out of the family's unscaled costs."""
        copies = amounts.times(blocks.weight, blocks.copies) if copies is None else copies
        result = Fraction(0)
        for part in blocks.parts:
            result += self.constant(part, amounts.interleave([copies] * (part.size // blocks.size), blocks.size))
        for variable in blocks.variables if not blocks.parts else []:
            if not amounts.is_zero(constant := self.costs[variable].constant):
                result += Fraction(amounts.total(constant * copies, blocks.size))
        return result

    def _numbers(self, stage: Blocks) -> list[Amount]:
        return [number for variable in stage.variables for number in self.costs[variable].factors()]

    def _integer_factor(self, stage: Blocks) -> int:
        """The least that makes the stage's costs whole at whole points, or 0 if doubles cannot hold the result."""
        if not all(self.costs[variable].rational for variable in stage.variables):
            return 0
        factor = amounts.common_denominator(self._numbers(stage), EXACT)
        return factor if factor < EXACT and self._below_limit(stage, factor) else 0

    def _below_limit(self, stage: Blocks, factor: int) -> bool:
        return all(amounts.magnitude(amounts.times(number, factor)) < EXACT for number in self._numbers(stage))

    def _fits(self, stage: Blocks) -> bool:
        return self._below_limit(stage, self.factors[stage]) and amounts.magnitude(self.weight(stage)) < EXACT
