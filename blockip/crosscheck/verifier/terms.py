"""Convex cost terms, grouped by shape, and the values of the shapes."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import numpy as np

from blockip.base.child import Remote
from blockip.base.rationals import Rationals
from blockip.problem import Field, Floats, Indices, Term
from blockip.problem.shapes import Exp, NegativeLog, Piecewise, Power, Shape

LARGEST_EXACT_POWER = 64
CALLS_AT_ONCE = 5000


@dataclass(frozen=True, eq=False)
class TermGroup:
    shape: Shape
    variables: Indices
    weight: Field
    scale: Field
    shift: Field


def grouped(terms: Sequence[Term]) -> list[TermGroup]:
    groups = defaultdict(list)
    for term in terms:
        groups[term.shape].append(term)
    return [
        TermGroup(
            shape,
            np.array([term.variable for term in group], dtype=np.int64),
            Field.of([term.weight for term in group]),
            Field.of([term.scale for term in group]),
            Field.of([term.shift for term in group]),
        )
        for shape, group in groups.items()
    ]


def exact_values(shape: Shape, t: Rationals) -> Rationals | None:
    """None for shapes whose values are irrational, or whose sums have enormous denominators."""
    if isinstance(shape, Piecewise):
        total = t * shape.slopes[0]
        for point, rise in _kinks(shape):
            past = t - point
            total += (Rationals(np.maximum(past.numerator, 0), past.denominator) - max(-point, Fraction(0))) * rise
        return total
    if isinstance(shape, Power) and shape.exponent.denominator == 1 and 1 <= shape.exponent <= LARGEST_EXACT_POWER:
        total = size = Rationals(np.abs(t.numerator), t.denominator) if shape.exponent % 2 else t
        for _ in range(int(shape.exponent) - 1):
            total *= size
        return total
    return None


def float_values(shape: Shape, t: Floats) -> Floats:
    """An argument just outside the domain, as a continuous variable's tolerance allows, counts as on its edge."""
    with np.errstate(all="ignore"):
        if isinstance(shape, Power):
            p = float(shape.exponent)
            return np.abs(t) ** p if p >= 1 else -np.sign(p) * np.maximum(t, 0) ** p
        if isinstance(shape, Exp):
            return np.exp(t)
        if isinstance(shape, NegativeLog):
            return -np.log(np.maximum(t, 0))
    if isinstance(shape, Piecewise):
        total = float(shape.slopes[0]) * t
        for point, rise in _kinks(shape):
            total += float(rise) * (np.maximum(t, float(point)) - max(float(point), 0))
        return total
    distinct, position = np.unique(t, return_inverse=True)
    function: object = shape.function
    if isinstance(function, Remote):  # in pieces, so that the parent can stop between them
        pieces = np.array_split(distinct, 1 + len(distinct) // CALLS_AT_ONCE)
        values = np.concatenate([function.apply(_called, piece) for piece in pieces])
    else:
        values = _called(shape.function, distinct)
    return shape.sign * values[position].reshape(t.shape)


def _called(function: Callable[[float], float], arguments: Floats) -> Floats:
    return np.array([function(int(x) if x.is_integer() else x) for x in arguments.tolist()], dtype=np.float64)


def weighted(weight: Floats, values: Floats) -> Floats:
    """A term of weight 0 costs nothing, even where its shape overflows."""
    return weight * (values if np.all(weight) else np.where(weight == 0, 0, values))


def _kinks(shape: Piecewise) -> list[tuple[Fraction, Fraction]]:
    return [
        (point, right - left) for point, (left, right) in zip(shape.breakpoints, pairwise(shape.slopes), strict=True)
    ]
