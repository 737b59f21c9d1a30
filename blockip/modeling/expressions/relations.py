"""Turn the relation of a constraint into rows."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from pyomo.core import expr

from blockip.modeling.expressions.draft import Row
from blockip.modeling.expressions.forms import Form
from blockip.modeling.expressions.nodes import is_data
from blockip.modeling.expressions.refusals import RefusalError, written
from blockip.modeling.expressions.tolerances import Tolerances
from blockip.problem.amounts import Amount

Add = Callable[[Form, Any, int], Any]
"""Reads a side of a relation into a form, with a sign."""


class _Sorted(NamedTuple):
    """A relation with its variables on the left, and its numbers on the right."""

    linear: dict[int, Amount]
    side: Amount


def relation_rows(label: Any, relation: Any, add: Add, tolerances: Tolerances) -> list[Row]:
    """A constraint as one row, or as two if it is a range with variables at its ends."""
    rows = _as_written(label, relation, add)
    for k, row in enumerate(rows):
        rows[k] = tolerances.row(row, relation)
    return rows


def _as_written(label: Any, relation: Any, add: Add) -> list[Row]:
    args = relation.args
    if isinstance(relation, expr.RangedExpression):
        below, above = (None if side is None else _sorted(args[1], side, add) for side in (args[0], args[2]))
        if below and above and below.linear.keys() == above.linear.keys() and is_data(args[0]) and is_data(args[2]):
            return [Row(label, below.side, above.side, below.linear)]
        return ([Row(label, below.side, math.inf, below.linear)] if below else []) + (
            [Row(label, -math.inf, above.side, above.linear)] if above else []
        )
    reverse = type(args[0]) is not expr.LinearExpression and is_data(args[0])
    linear, side = _sorted(args[1], args[0], add) if reverse else _sorted(args[0], args[1], add)
    if isinstance(relation, expr.EqualityExpression):
        return [Row(label, side, side, linear)]
    return [Row(label, side, math.inf, linear) if reverse else Row(label, -math.inf, side, linear)]


def _sorted(body: Any, side: Any, add: Add) -> _Sorted:
    form = Form(0, {}, [])
    add(form, body, 1)
    if is_data(side):  # it stays where it is, so that a column is not copied to change its sign twice
        add(right := Form(-form.constant, {}, []), side, 1)
        constant = right.constant
    else:
        add(form, side, -1)
        constant = -form.constant
    if form.pruned().nonlinear:
        raise RefusalError(
            f"it is nonlinear, through {written(form.nonlinear[0].node)}. "
            "Constraints must be linear; a convex term can go in the objective"
        )
    if constant != constant:
        raise RefusalError("its infinite parts add up to no number")
    return _Sorted(form.linear, constant)
