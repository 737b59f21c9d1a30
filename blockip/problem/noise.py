"""Rounding noise in the floats that users compute, such as the 3.0000000000000036 that 32.2 - 29.2 gives.

A side that is noise around a short number is read as that number. But one sampled float in 500 lies as close to a short
number by chance, and tightening it could cut off a point that meets the row as written, as x = 1 meets c * x <= c. So a
side is only ever loosened, which for whole variables and short coefficients gives the same solutions. A row with a
continuous variable needs short sides for its grid, so there a side is also tightened where chance is no explanation.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from blockip.base.floats import MAX_DENOMINATOR, has_many_digits, pieces
from blockip.base.rationals import Number, Rationals, inherits_name, read_number
from blockip.problem import Field, Floats, Indices, Matrix, Problem, Rows, Stage, Variables

DECIMALS = 6
ABSOLUTE, RELATIVE = 1e-9, 1e-13
"""Noise is below the first, or below the second times the size of the side or of a float that it came from."""
HUGE = 1e15
"""A float of this size has no decimals left to be noise."""
TOLERANCE = 1e-6
"""Of solvers: on integrality, and on rows and bounds with a continuous variable."""
CHANCE = 1e-9
"""The share of sampled floats that may be mistaken for certain noise."""


@dataclass(frozen=True)
class Context:
    """What decides how a row's sides, or a variable's bounds, are read. Each is one value, or one for each entry."""

    integer: Any
    """Whether all its variables are."""
    equality: Any
    smallest: Any = 1.0
    """The least size of a coefficient."""


@inherits_name
def denoised(side: Any, sign: int, size: Any, context: Context) -> Any:
    """A lower (`sign` -1) or upper (+1) side, which is a Number or Rationals.

    `size` is that of the largest many-digit float that it came from. Where that is 0, the side is exact and stays.
    """
    if not isinstance(side, Rationals):
        if not may_be_noise(side, size, context.smallest):
            return side
        places, chance = nearest(float(side), size, context.smallest)
        short = read_number(Fraction(round(side * 10**places), 10**places))
        loosens = short > side if sign > 0 else short < side
        return short if _is_allowed(loosens, chance <= CHANCE, context.integer, context.equality) else side
    if not np.any(size):
        return side
    at = suspects(values := side.floats(), np.max(size))
    at = at[is_near(values[at], entries(size, at), entries(context.smallest, at))]
    part = side.take(at).reduced()
    at, part = at[long := part.denominators > MAX_DENOMINATOR], part.take(long)
    if not len(at):
        return side
    size, smallest, integer, equality = (
        np.broadcast_to(x, len(side))[at] for x in (size, context.smallest, context.integer, context.equality)
    )
    places, chance = nearest(values[at], size, smallest)
    short = Rationals.of((part * 10**places + Fraction(1, 2)).floor()) / 10**places
    allowed = _is_allowed((short - part).signs() == sign, chance <= CHANCE, integer, equality)
    return side.replaced(at[allowed], short.take(allowed)) if allowed.any() else side


def suspects(values: Floats, size: float = 0.0) -> Indices:
    """Where `is_near` may hold with sizes up to this one. That rules out nearly all sampled floats, in a few passes."""
    found = [np.zeros(0, dtype=np.int64)]
    for piece in pieces(len(values)):
        part = values[piece]
        if not (largest := max(part.max(), -part.min())) < HUGE:
            part, largest = np.where(np.abs(part) < HUGE, part, np.nan), HUGE
        widest = 2 * max(ABSOLUTE, RELATIVE * max(largest, size)) * 10**DECIMALS  # with room for its own rounding
        away = part * 10.0**DECIMALS
        away -= np.rint(away)
        found.append(piece.start + np.flatnonzero(np.abs(away, out=away) <= widest))
    return np.concatenate(found)


def entries(values: Any, at: Indices | slice) -> Any:
    """Of an array. One value stands for all."""
    return values[at] if getattr(values, "size", 1) > 1 else values


def may_be_noise(side: Number, size: float, smallest: float = 1.0) -> bool:
    """A quick test, which nearly all sampled floats fail."""
    if not is_long(side):
        return False
    numerator, denominator = side.as_integer_ratio()
    return abs(numerator) < 10**15 * denominator and is_near(numerator / denominator, size, smallest)


def is_long(number: Number) -> bool:
    """Whether it is neither a short decimal nor a small fraction."""
    return type(number) is Fraction and number.denominator > MAX_DENOMINATOR


def may_be_rounded(value: Number) -> bool:
    """Of a solver's value. A large float is often within a few units in its last place of some small fraction."""
    return type(value) is Fraction and value.denominator > 100 and MAX_DENOMINATOR % value.denominator > 0


def distance(value: Any, places: Any) -> Any:
    scaled = value * 10.0**places
    whole = np.floor(scaled + 0.5) if isinstance(scaled, np.ndarray) else (scaled + 0.5) // 1  # `//` is slow on arrays
    return abs(scaled - whole) / 10.0**places


def _reach(value: Any, size: Any, smallest: Any) -> Any:
    """A row in tiny units has less noise: it must not be enough to move a variable."""
    return larger(_smaller(ABSOLUTE, TOLERANCE * smallest), RELATIVE * larger(abs(value), size))


def is_near(value: Any, size: Any, smallest: Any) -> Any:
    return (size > 0) & (distance(value, DECIMALS) <= _reach(value, size, smallest))


def nearest(value: Any, size: Any, smallest: Any) -> tuple[Any, Any]:
    """The fewest decimals of a number within reach, and the share of sampled floats that lie as close to one."""
    places: Any = DECIMALS
    reach = _reach(value, size, smallest)
    for fewer in reversed(range(DECIMALS)):
        away = distance(value, fewer)
        places = places + (fewer - places) * ((away <= reach) & (away <= 0.01 / 10**fewer))
    return places, distance(value, places) * 10.0**places / _smaller(larger(abs(value), 1e-3), 1.0)


def _is_allowed(loosens: Any, certain: Any, integer: Any, equality: Any) -> Any:
    continuous, inequality = integer ^ True, equality ^ True
    return (loosens & (integer | inequality)) | (certain & continuous)


def larger(left: Any, right: Any) -> Any:
    """NumPy is slow on the single floats of a flat model."""
    return max(left, right) if type(left) is type(right) is float else np.maximum(left, right)


def _smaller(left: Any, right: Any) -> Any:
    return -larger(-left, -right)


def denoised_sides(problem: Problem) -> Problem:
    """For a problem without linking rows, whose sides and bounds were all written as floats."""
    first = problem.first_stage
    families = [
        replace(family, stage=_stage(family.stage, (family.coupling, first.variables))) for family in problem.families
    ]
    return replace(problem, first_stage=_stage(first), families=families)


def _stage(stage: Stage, *others: tuple[Matrix, Variables]) -> Stage:
    variables, rows = stage.variables, stage.rows
    integer, smallest = np.ones(len(rows), dtype=bool), np.ones(len(rows))
    for matrix, owner in ((rows.matrix, variables), *others):
        integer[matrix.rows[~owner.integer[matrix.columns]]] = False
        sizes = np.abs(matrix.values.shared.floats())
        for entry, numbers in matrix.values.varying.items():
            sizes[entry] = least_size(numbers.floats())
        np.minimum.at(smallest, matrix.rows[sizes > 0], sizes[sizes > 0])
    variables = replace(variables, **_both_sides(variables, variables.integer, np.ones(len(variables))))
    return replace(stage, variables=variables, rows=replace(rows, **_both_sides(rows, integer, smallest)))


def least_size(values: Floats) -> float:
    """Among those that are not 0."""
    return float(np.abs(values).min(where=values != 0, initial=math.inf))


def _both_sides(owner: Rows | Variables, integer: Any, smallest: Any) -> dict[str, Any]:
    def cleaned(side: Rationals, other: Rationals, sign: int, at: Any) -> Any:
        values = side.floats()
        context = Context(integer[at], values == other.floats(), smallest[at])
        return denoised(side, sign, np.abs(np.where(has_many_digits(values), values, 0)), context)

    def field(side: Field, other: Field, sign: int) -> Field:
        varying = {k: cleaned(numbers, other[k], sign, k) for k, numbers in side.varying.items()}
        return Field(cleaned(side.shared, other.shared, sign, slice(None)), varying)

    return {"lower": field(owner.lower, owner.upper, -1), "upper": field(owner.upper, owner.lower, 1)}
