"""Loosen the sides and bounds of a Pyomo model by the rounding errors that its floats and fixed values bring."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from pyomo.core import expr
from pyomo.core.base.var import VarData

from blockip.base import floats
from blockip.base.floats import has_many_digits
from blockip.modeling.expressions import constants, values
from blockip.modeling.expressions.draft import Draft, Row
from blockip.modeling.expressions.nodes import Kind, kind_of
from blockip.modeling.expressions.ranges import Ranges
from blockip.modeling.expressions.state import ModelState
from blockip.problem import amounts, noise, noisy_rows
from blockip.problem.amounts import Amount

CONTINUOUS_ROOM = 1e-9
"""Where continuous variables would use all the room that they get, so much is too little to show in the cost."""
SHARE_OF_STEP = 1e-3
"""The room in a row over integer variables stays below this share of its largest coefficient."""
ROUNDING = 2.0**-48
"""Further room, relative to the size of the fixed terms."""

_TINY = math.ulp(0.0)
_WHOLE = {int}


class Tolerances:
    """`value` gives the constant part of an expression."""

    def __init__(self, draft: Draft, model: ModelState, value: Callable[[Any], Amount]) -> None:
        self._draft, self._model, self._value = draft, model, value
        self.fixed_continuous: dict[int, Amount] = {}
        """The values of the fixed variables whose domain is continuous, by their id."""
        self._has_warned = False

    def bounds(self, lower: Amount, upper: Amount, written: tuple[Any, Any], integer: bool) -> tuple[Amount, Amount]:
        sizes = self._noise_size(lower, written[0]), self._noise_size(upper, written[1])
        if sizes[0] is None and sizes[1] is None:
            return lower, upper
        return _denoised(lower, upper, sizes, integer, 1.0)

    def row(self, row: Row, relation: Any) -> Row:
        sizes = self._noise_size(row.lower, relation), self._noise_size(row.upper, relation)
        if sizes[0] is not None or sizes[1] is not None:
            smallest = min(map(_least_size, row.linear.values()), default=1.0)
            row = Row(row.label, *_denoised(row.lower, row.upper, sizes, self._is_integer(row), smallest), row.linear)
        if not _WHOLE.issuperset(map(type, row.linear.values())):
            row = self._with_short_coefficients(row, relation)
        return self._with_room(row, relation) if self.fixed_continuous else row

    def _with_short_coefficients(self, row: Row, relation: Any) -> Row:
        draft, lower, upper = self._draft, row.lower, row.upper
        if not noisy_rows.is_suspect(list(row.linear.values()), (lower, upper)):
            return row
        entries = [noisy_rows.Entry(amount, draft.lower[k], draft.upper[k]) for k, amount in row.linear.items()]
        size = partial(self._float_size, relation, coefficients=True)
        cleaned = noisy_rows.denoised(noisy_rows.NoisyRow(lower, upper, entries, self._is_integer(row), size))
        if cleaned.doubtful and not self._has_warned:
            self._has_warned = True
            noisy_rows.warn_of(draft.namer(row.label))
        pairs = zip(row.linear, cleaned.entries, strict=True)
        linear = {k: entry.coefficient for k, entry in pairs if not amounts.is_zero(entry.coefficient)}
        return Row(row.label, cleaned.lower, cleaned.upper, linear)

    def _is_integer(self, row: Row) -> bool:
        return all(map(self._draft.integer.__getitem__, row.linear))

    def _noise_size(self, side: Amount, written: Any) -> Any:
        """The size that `noise.denoised` takes, or None where the side plainly stays as it is."""
        if amounts.varies(side):
            return self._float_size(written)
        if type(side) is not Fraction or not noise.is_long(side):
            return None
        for end in getattr(written, "args", (written,)):
            if type(end) is float and floats.read(end) == side:  # the commonest case needs no walk
                return abs(end) if noise.may_be_noise(side, abs(end)) and has_many_digits(end) else None
        size = self._float_size(written)
        size = size if type(size) is float else float(size.sum())  # a linking row adds a column up
        return size if noise.may_be_noise(side, size) else None

    def _float_size(self, root: Any, at: noisy_rows.Blocks = noisy_rows.ALL, coefficients: bool = False) -> Any:
        """Of the largest many-digit float that the expression adds up. One inside a formula counts, but as tiny."""
        size: Any = 0.0
        for node, added in self._nodes(root, coefficients):
            if isinstance(node, expr.ExpressionBase):
                if isinstance(node, expr.UnaryFunctionExpression) and not constants.is_exact(node.getname()):
                    size = noise.larger(size, _TINY)
                continue
            given = node if type(node) is float else None if kind_of(node) is Kind.NAMED else self._model.given(node)
            if isinstance(given, float) and has_many_digits(given):
                size = noise.larger(size, abs(float(given)) if added else _TINY)
            elif isinstance(given, np.ndarray) and given.ndim == 1:
                given = given[at]
                size = np.maximum(size, np.where(has_many_digits(given), np.abs(given) if added else _TINY, 0))
        return size

    def _with_room(self, row: Row, relation: Any) -> Row:
        """A row keeps the tolerance that it had before its continuous variables were fixed."""
        fixed, nodes = self.fixed_continuous, [node for node, _ in self._nodes(relation)]
        if not (held := [fixed[id(node)] for node in nodes if id(node) in fixed]):
            return row
        terms = [node for node in nodes if type(node) is expr.MonomialTermExpression or id(node) in fixed]
        rounding = ROUNDING * sum(_largest_size(self._value(term)) for term in terms)
        if self._is_integer(row):
            step = max(map(_largest_size, row.linear.values()), default=math.inf)
            return _widened(row, min(noise.TOLERANCE, SHARE_OF_STEP * step) + rounding)
        if any(map(noise.may_be_rounded, held)) and not self._is_soft_equality(row):
            row = _widened(row, CONTINUOUS_ROOM + rounding)
        # Beyond that, a side only moves if the variables' bounds leave the row just out of reach.
        (least, most), room = Ranges(self._draft).of(row.linear), values.exact(noise.TOLERANCE + rounding)
        lower = _within(row.lower, most, room)
        return Row(row.label, lower, -_within(-row.upper, -least, room), row.linear)

    def _is_soft_equality(self, row: Row) -> bool:
        """Two opposite slacks meet any side, and the native method takes them only in an equality."""
        slacks = [amount for k, amount in row.linear.items() if not self._draft.integer[k]]
        if len(slacks) != 2 or len(row.linear) == 2 or not np.all(amounts.equal(row.lower, row.upper)):
            return False
        return amounts.anywhere(slacks[0] * slacks[1] < 0)

    def _nodes(self, root: Any, coefficients: bool = False) -> Iterator[tuple[Any, bool]]:
        """Those that may go into the constant part, each with whether it is simply added or subtracted.

        With `coefficients`, also those that go into the rest.
        """
        relation = getattr(root, "EXPRESSION_SYSTEM", None) is expr.ExpressionType.RELATIONAL
        queue, seen = [(side, True) for side in (root.args if relation else [root])], set()
        monomial, state = expr.MonomialTermExpression, self._model.state
        for node, added in queue:
            if node is None or id(node) in seen:
                continue
            seen.add(id(node))
            if type(node) is expr.LinearExpression and not coefficients:  # nearly all of a flat model
                queue += [
                    (term, added)
                    for term in node.args
                    if type(variable := term.args[1] if type(term) is monomial else term) is not VarData
                    or state(variable)[3]
                ]
                continue
            if type(node) is monomial and not coefficients and not state(node.args[1])[3]:
                continue
            yield node, added
            kind = kind_of(node)
            if kind is Kind.NAMED:
                queue.append((self._model.definition(node), added))
            elif kind is Kind.SUM or kind is Kind.NEGATION or kind is Kind.OPERATOR:
                queue += [(arg, added and kind is not Kind.OPERATOR) for arg in node.args]


def _denoised(
    lower: Amount, upper: Amount, sizes: tuple[Any, Any], integer: bool, smallest: float
) -> tuple[Amount, Amount]:
    equality = not integer and (lower is upper or amounts.equal(lower, upper))

    def cleaned(side: Amount, sign: int, size: Any) -> Amount:
        if size is None:
            return side
        is_equality = equality if amounts.varies(side) else amounts.anywhere(equality)
        return noise.denoised(side, sign, size, noise.Context(integer, is_equality, smallest))

    return cleaned(lower, -1, sizes[0]), cleaned(upper, 1, sizes[1])


def _least_size(value: Amount) -> float:
    return noise.least_size(value.floats()) if amounts.varies(value) else float(min(abs(value), 1))


def _largest_size(value: Amount) -> float:
    return float(np.abs(amounts.floats(value)).max())


def _widened(row: Row, room: float) -> Row:
    short = Fraction(f"{room:.2g}")
    return Row(row.label, row.lower - short, row.upper + short, row.linear)


def _within(lower: Amount, most: Amount, room: Amount) -> Amount:
    """The lower side, or `most` where that misses it by no more than the room."""
    missed = (most < lower) & np.logical_not(most + room < lower)
    return amounts.where(missed, most, lower) if np.any(missed) else lower
