"""Check a solution against the rows as they were written, and recompute its objective.

Nothing here is shared with a solver. Rows over integer variables are checked exactly.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

from blockip.base import integers, parallel
from blockip.base.errors import VerificationError
from blockip.base.rationals import Number, Rationals
from blockip.crosscheck.verifier.costs import Costs, own_cost, tail_cost
from blockip.crosscheck.verifier.lines import Lines, block_runs, first_stage_lines, line_counts
from blockip.crosscheck.verifier.sums import Forms, Sums
from blockip.problem import BlockValues, Family, Field, Floats, Matrix, Problem, Solution, Stage
from blockip.problem.shapes import Function

TOLERANCE = 1e-6
"""On the bounds of a continuous variable, and on rows that hold one."""
ROUNDING = 2.0**-45
"""Also allowed there, relative to the size of the terms: doubles cannot meet a row of size 10^12 within 1e-6."""

_NO_MATRIX = Matrix.of()


@dataclass(frozen=True)
class Verified:
    objective: Fraction | float
    """Of the minimised problem. It is a Fraction where it is exact."""


def verify(problem: Problem, solution: Solution, threads: int = 1) -> Verified:
    """Raises VerificationError, which names the row or the variable at fault. The threads change no result."""
    with suppress(OverflowError):  # from a Fraction beyond the floats
        if math.isfinite(objective := _checked_objective(problem, solution, threads)):
            return Verified(objective)
    raise VerificationError("The solution's objective overflows, or a cost has no value there. Scale the costs down.")


def _checked_objective(problem: Problem, solution: Solution, threads: int) -> Fraction | float:
    if len(solution.families) != len(problem.families):
        raise VerificationError(f"The solution has {len(solution.families)} families of {len(problem.families)}.")
    stage = problem.first_stage
    first = first_stage_lines(stage.variables, solution.first_stage)
    _StageCheck(stage, _NO_MATRIX, first, stage.variables.integer).check(first)
    objective: Fraction | float = Fraction(0)
    linking = _LinkingCheck(problem, first)
    for family, values in zip(problem.families, solution.families, strict=True):
        rows = _StageCheck(family.stage, family.coupling, first, stage.variables.integer)
        costs = Costs(family.stage.cost, family.coupling_cost, first)
        share = linking.share(family.linking, family.stage)
        check = partial(_checked_run, family, rows, share, costs)
        # A user's callable need not be safe on several threads.
        alone = any(isinstance(term.shape, Function) for term in family.stage.cost.terms)
        runs = block_runs(family, _taken(family, values))
        for totals, cost in parallel.mapped(check, runs, 1 if alone else threads):
            linking.add(totals)
            objective += cost
    linking.check()
    if risk := problem.risk:
        objective = (1 - risk.weight) * objective + risk.weight * tail_cost(problem, solution)
    return own_cost(stage, first) + objective


def _checked_run(
    family: Family, rows: "_StageCheck", share: Forms | None, costs: Costs, read: Callable[[], Lines]
) -> tuple["_Totals", Fraction | float]:
    """What a run of lines adds to the linking rows, and to the objective."""
    lines = read()
    count = Rationals.of(1 if lines.count is None else lines.count)
    rows.check(lines)
    return _totals(share, lines, count), costs.total(lines, lines.pick(family.weight) * count)


def _taken(family: Family, lines: BlockValues) -> BlockValues:
    """Without the lines that no block takes, which need not be feasible."""
    if family.count is None and lines.count is None:
        return lines
    count = line_counts(family, lines)
    if count is None or count.all():
        return lines
    used = np.flatnonzero(count)
    return BlockValues(lines.values[used], used if lines.block is None else lines.block[used], count[used])


@dataclass(frozen=True)
class _Sides:
    """The two sides of some rows, or the bounds of some variables."""

    kind: str
    names: Sequence[str]
    lower: Field
    upper: Field
    continuous: NDArray[np.bool_]

    def check_exactly(self, sums: Sums, lines: Lines, extremes: tuple[integers.Integers, integers.Integers]) -> None:
        """Only rows that vary by block, or whose extreme value is outside, are looked at line by line."""
        for side, extreme, is_lower in zip((self.lower, self.upper), extremes, (True, False), strict=True):
            suspect = _outside(Rationals(extreme, sums.denominator), side.shared, is_lower)
            suspect[[*side.varying, *sums.varying]] = True
            for row in np.flatnonzero(suspect & ~self.continuous).tolist():
                values, limits = sums.row(row), lines.pick(side[row])
                if (outside := _outside(values, limits, is_lower)).any():
                    line = int(outside.argmax())
                    self.fail(lines.name(self.names, row, line), values.item(line), limits.item(line))

    def check_closely(self, values: Floats, sizes: Callable[[], Floats], lines: Lines) -> None:
        """The sizes of the terms are needed only where the tolerance alone is not enough."""
        for side, sign in ((self.lower, 1), (self.upper, -1)):
            if (_excess(values, side, sign, lines)[self.continuous] <= TOLERANCE).all():
                continue
            slack = TOLERANCE + ROUNDING * sizes()
            limits = np.broadcast_to(lines.spread(side), values.shape)
            inside = (limits - values if sign > 0 else values - limits) <= slack
            if (wrong := self.continuous[:, None] & ~inside).any():
                row, line = np.argwhere(wrong)[0]
                self.fail(lines.name(self.names, row, line), float(values[row, line]), float(limits[row, line]))

    def fail(self, name: str, value: Number, limit: Number) -> NoReturn:
        relation = "below its lower" if value < limit else "above its upper"
        raise VerificationError(f"The {self.kind} {name} is {value}, {relation} bound {limit}.")


def _excess(values: Floats, side: Field, sign: int, lines: Lines) -> Floats:
    """For each row, how far a line lies beyond a lower (`sign` 1) or an upper side at most."""
    extreme = np.min if sign > 0 else np.max
    beyond: Floats = extreme(values, axis=1) - side.shared.floats()
    for row, numbers in side.varying.items():
        beyond[row] = extreme(values[row] - lines.pick(numbers).floats())
    return -sign * beyond


def _outside(values: Rationals, limits: Rationals, is_lower: bool) -> NDArray[np.bool_]:
    return values < limits if is_lower else values > limits


class _StageCheck:
    def __init__(self, stage: Stage, coupling: Matrix, first: Lines, first_integer: NDArray[np.bool_]) -> None:
        variables, rows = stage.variables, stage.rows
        self._forms = Forms((len(rows), len(variables)), rows.matrix, coupling, first)
        continuous = self._forms.has_continuous(variables.integer, first_integer)
        self._bounds = _Sides("variable", variables.names, variables.lower, variables.upper, ~variables.integer)
        self._rows = _Sides("row", rows.names, rows.lower, rows.upper, continuous)

    def check(self, lines: Lines) -> None:
        if not self._bounds.continuous.all():
            values = Sums(lines.whole, np.ones(len(lines.whole), dtype=np.int64))
            self._bounds.check_exactly(values, lines, lines.extremes)
        if self._bounds.continuous.any():
            self._bounds.check_closely(lines.floats, lambda: np.abs(lines.floats), lines)
        if not self._rows.continuous.all():
            sums = self._forms.exact(lines)
            self._rows.check_exactly(sums, lines, (sums.numerator.min(axis=1), sums.numerator.max(axis=1)))
        if self._rows.continuous.any():
            self._rows.check_closely(self._forms.floats(lines), lambda: self._forms.floats(lines, absolute=True), lines)


class _Totals(NamedTuple):
    """Of some lines in the linking rows."""

    exact: dict[int, Fraction]
    """Of the whole values, by row."""
    rest: Floats | float = 0.0
    sizes: Floats | float = 0.0


def _totals(forms: Forms | None, lines: Lines, count: Rationals) -> _Totals:
    if forms is None:
        return _Totals({})
    rows = np.unique(forms.own.rows).tolist()
    exact = dict(zip(rows, forms.totals(lines, count, rows), strict=True))
    if lines.exact:
        return _Totals(exact)
    rest = Lines(np.where(lines.whole == 0, lines.floats, 0), lines.blocks)
    values, sizes = forms.floats(rest), forms.floats(lines, absolute=True)
    return _Totals(exact, (values * count.floats()).sum(axis=1), (sizes * count.floats()).sum(axis=1))


class _LinkingCheck:
    """Adds up the linking rows, exactly and, where one holds a continuous variable, in floats."""

    def __init__(self, problem: Problem, first: Lines) -> None:
        rows = problem.linking
        self._first, self._first_integer = first, problem.first_stage.variables.integer
        self._sides = _Sides("linking row", rows.names, rows.lower, rows.upper, np.zeros(len(rows), dtype=bool))
        self._exact = [Fraction(0)] * len(rows)
        self._rest, self._sizes = np.zeros((len(rows), 1)), np.zeros((len(rows), 1))
        self.add(_totals(self.share(rows.matrix, problem.first_stage), first, Rationals.of(1)))

    def share(self, matrix: Matrix, stage: Stage) -> Forms | None:
        if not len(matrix.rows):
            return None
        forms = Forms((len(self._exact), len(stage.variables)), matrix, _NO_MATRIX, self._first)
        self._sides.continuous[forms.has_continuous(stage.variables.integer, self._first_integer)] = True
        return forms

    def add(self, totals: _Totals) -> None:
        for row, total in totals.exact.items():
            self._exact[row] += total
        self._rest[:, 0] += totals.rest
        self._sizes[:, 0] += totals.sizes

    def check(self) -> None:
        if not self._exact:
            return
        totals = Rationals.of(self._exact)
        sums = Sums(totals.numerator[:, None], totals.denominators)
        self._sides.check_exactly(sums, self._first, (totals.numerator, totals.numerator))
        values = totals.floats()[:, None] + self._rest
        self._sides.check_closely(values, lambda: np.maximum(self._sizes, np.abs(values)), self._first)
