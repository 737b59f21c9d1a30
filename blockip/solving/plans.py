"""A user's plan, as exact values for a problem's first stage."""

import difflib
import math
import numbers
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any, SupportsFloat, TypeAlias, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from blockip.base import integers
from blockip.base.errors import ModelError
from blockip.base.rationals import Number, read_number
from blockip.crosscheck.verifier.verify import TOLERANCE
from blockip.problem import FlatOrigin, Problem, Solution, Stage, Variables, amounts
from blockip.problem.result import Result
from blockip.solving.tolerances import is_precise

Plan: TypeAlias = Result | pd.Series | Mapping[str, SupportsFloat]
"""A value for each first-stage variable, by its Pyomo name."""
_Key = TypeVar("_Key")


class Precise(dict[_Key, Number]):
    """Values that are off by rounding alone. Any others may come from a solver with a tolerance of 1e-6."""


def of_solution(problem: Problem, solution: Solution) -> dict[int, Number]:
    """Its first stage, by column."""
    point = dict(enumerate(map(read_number, solution.first_stage.tolist())))
    return Precise(point) if is_precise(problem, solution) else point


def by_name(plan: Any) -> dict[str, Number]:
    """From a Result, a Series or a mapping."""
    solved = plan._solved if isinstance(plan, Result) else None
    if isinstance(plan, Result):
        if plan.objective is None and plan.first_stage.empty:
            raise ModelError(f"The result holds no plan: its status is {plan.status}. Give one that has a solution.")
        plan = plan.first_stage
    if not isinstance(plan, Mapping | pd.Series):
        raise ModelError(
            f"The plan is a {type(plan).__name__}. Give a Result, or a dict or Series of values by variable name."
        )
    values: dict[str, Number] = Precise() if solved is not None and is_precise(*solved) else {}
    for key, value in plan.items():
        name = str(key)  # a Pyomo variable gives its name
        if name in values:
            raise ModelError(f"The plan has {name} twice. Give each variable one value.")
        if not isinstance(value, numbers.Real | Decimal | np.bool_) or value != value or abs(value) == math.inf:
            raise ModelError(f"The plan's value for {name} is {value!r}. Give a finite number.")
        values[name] = read_number(value)
    return values


def by_column(problem: Problem, plan: Mapping[str, Number]) -> dict[int, Number]:
    """With the variables that a plan need not name: fixed ones, and the arguments of convex terms.

    A problem without blocks has no first stage of its own, so there a plan may name any of the variables.
    """
    variables = problem.first_stage.variables
    if len(problem.linking) and not len(variables):
        raise ModelError("An n-fold problem has no first stage to fix. Declare one with blockip.four_block.")
    names = list(variables.names)
    columns = {name: k for k, name in enumerate(names) if not variables.auxiliary[k]}
    if isinstance(origin := problem.origin, FlatOrigin):  # merged copies of a variable keep their names
        columns |= {origin.names[k]: int(origin.source[k]) for k in np.flatnonzero(origin.source < len(names)).tolist()}
    point: dict[int, Number] = Precise() if isinstance(plan, Precise) else {}
    for name, value in plan.items():
        if name not in columns:
            raise _unknown(problem, name, list(columns))
        column = columns[name]
        value = _whole(name, value) if variables.integer[column] else _inside(variables, column, value)
        if point.setdefault(column, value) != value:
            raise ModelError(f"The model ties {name} to {names[column]}, but the plan differs on them. Make it agree.")
    for column, (lower, upper) in enumerate(
        zip(*map(amounts.entries, (variables.lower, variables.upper)), strict=True)
    ):
        if lower == upper and not variables.auxiliary[column] and abs(lower) != math.inf:
            point.setdefault(column, _whole(names[column], lower) if variables.integer[column] else lower)
    missing = [name for k, name in enumerate(names) if k not in point and not variables.auxiliary[k]]
    if missing and problem.families:
        raise ModelError(f"The plan has no value for {some(missing)}. Give one for each first-stage variable.")
    _add_arguments(problem.first_stage, point)
    return point


def as_array(stage: Stage, point: list[Number]) -> NDArray[Any]:
    if stage.variables.integer.all():
        return integers.array(point)
    large = any(not -(2**53) <= value <= 2**53 for value in point)
    return np.array([v if isinstance(v, int) else float(v) for v in point], dtype=object if large else np.float64)


def _whole(name: str, value: Number) -> int:
    """Other solvers return values such as 8.9999999."""
    if abs(Fraction(value) - round(value)) > TOLERANCE:
        raise ModelError(f"The plan's value for {name} is {float(value)}, but the variable is integer. Round it.")
    return round(value)


def _inside(variables: Variables, column: int, value: Number) -> Number:
    """Other solvers return values such as -1e-12 for a variable that is never negative."""
    inside = min(max(value, variables.lower.shared.item(column)), variables.upper.shared.item(column))
    return inside if -TOLERANCE <= inside - value <= TOLERANCE else value


def _add_arguments(stage: Stage, point: dict[int, Number]) -> None:
    """An auxiliary variable follows from the equality that defines it."""
    if not stage.variables.auxiliary.any():
        return
    rows, matrix = stage.rows, stage.rows.matrix
    for row in np.unique(matrix.rows[stage.variables.auxiliary[matrix.columns]]).tolist():
        entries = {
            int(matrix.columns[k]): matrix.values.shared.item(k) for k in np.flatnonzero(matrix.rows == row).tolist()
        }
        unknown = [column for column in entries if column not in point]
        side = rows.lower.shared.item(row)
        if len(unknown) == 1 and stage.variables.auxiliary[unknown[0]] and side == rows.upper.shared.item(row):
            rest = side - sum(amount * point[column] for column, amount in entries.items() if column in point)
            point[unknown[0]] = read_number(Fraction(rest) / entries[unknown[0]])


def _unknown(problem: Problem, name: str, known: list[str]) -> ModelError:
    if isinstance(problem.origin, FlatOrigin) and name in problem.origin.names:
        advice = "Leave it out, or choose the first stage with blockip.decompose(model, first_stage=...)."
    elif close := difflib.get_close_matches(name, known, 1):
        advice = f"Did you mean {close[0]}?"
    else:
        advice = f"Those are {some(known)}." if known else "The problem has none."
    return ModelError(f"The plan names {name}, which is not a first-stage variable. {advice}")


def some(names: list[str], most: int = 5) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")
