"""A part of a problem's constraints, as a problem of its own that asks only for a feasible point."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from blockip.base.rationals import Rationals
from blockip.problem import Cost, Family, Field, FlatOrigin, Indices, Matrix, Problem, Rows, Stage, amounts
from blockip.problem.names import BlockNames
from blockip.stochastic.separation import taken

Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Subsystem:
    """Each mask says what is kept. It runs over the first stage, if that has such things, and then over each family."""

    problem: Problem
    linking: Mask
    blocks: Mask
    """While a linking row is kept, a block that is left out loses its own rows, but still adds to the linking ones."""
    rows: Mask
    bounds: Mask
    """The lower and then the upper bound of each variable."""

    @staticmethod
    def of(problem: Problem) -> Subsystem:
        stages = _stages(problem)
        counts = [np.ones(family.size) if family.count is None else family.count for family in problem.families]
        rows = np.ones(sum(len(stage.rows) for stage in stages), dtype=bool)
        finite = [(stage.variables.lower.shared.finite, stage.variables.upper.shared.finite) for stage in stages]
        linking, blocks = np.ones(len(problem.linking), dtype=bool), np.concatenate([[], *counts]) > 0
        return Subsystem(problem, linking, blocks, rows, np.hstack(finite).T.ravel())

    def as_problem(self) -> Problem:
        first, *stages = map(_relaxed, _stages(self.problem), self._rows(), self._bounds())
        families, averaged = [], self.problem.averaged and bool(self.linking.any())
        for family, stage, kept, rows in zip(
            self.problem.families, stages, self._blocks(), self._rows()[1:], strict=True
        ):
            coupling, linking = _of_rows(family.coupling, rows), _of_rows(family.linking, self.linking)
            weight = family.weight if averaged else Rationals.of(1)
            family = Family(family.size, stage, coupling, Field.of([]), linking, weight, family.count)
            if self.linking.any():
                families.append(replace(family, stage=replace(stage, rows=_only_in(stage.rows, kept))))
            elif kept.any():
                families.append(taken(family, np.flatnonzero(kept)))
        origin = FlatOrigin([], np.zeros(0, dtype=np.int64))
        return Problem(first, _some(self.problem.linking, self.linking), families, False, origin, averaged=averaged)

    def without_idle_bounds(self) -> Subsystem:
        """Those of the variables that are in none of its rows."""
        problem = self.problem
        used = [np.zeros(len(stage.variables), dtype=bool) for stage in _stages(problem)]
        entries = [(0, problem.first_stage.rows.matrix, self._rows()[0]), (0, problem.linking.matrix, self.linking)]
        for k, (family, rows) in enumerate(zip(problem.families, self._rows()[1:], strict=True), 1):
            entries += [
                (k, family.stage.rows.matrix, rows),
                (0, family.coupling, rows),
                (k, family.linking, self.linking),
            ]
        for k, matrix, rows in entries:
            used[k][matrix.columns[rows[matrix.rows]]] = True
        return replace(self, bounds=self.bounds & np.repeat(np.concatenate(used), 2))

    def rows_by_component(self) -> list[Indices]:
        """The positions of the kept rows, by their name without its index. The largest component comes first."""
        names = [name for stage in _stages(self.problem) for name in stage.rows.names]
        components: dict[str, list[int]] = {}
        for k in np.flatnonzero(self.rows).tolist():
            components.setdefault(names[k].partition("[")[0], []).append(k)
        return [np.array(positions) for positions in sorted(components.values(), key=len, reverse=True)]

    def row_names(self) -> list[str]:
        own = self._names([stage.rows.names for stage in _stages(self.problem)], self._rows())
        return list(
            dict.fromkeys([*(self.problem.linking.names[k] for k in np.flatnonzero(self.linking).tolist()), *own])
        )

    def bound_names(self) -> tuple[list[str], list[str]]:
        """The variables whose lower bounds are kept, and those whose upper ones are."""
        names = [stage.variables.names for stage in _stages(self.problem)]
        lower, upper = (list(self._names(names, [kept[side::2] for kept in self._bounds()])) for side in (0, 1))
        return lower, upper

    def _names(self, names: Sequence[Sequence[str]], masks: Sequence[Mask]) -> Iterator[str]:
        """Blocks that were found in a whole model each have names of their own."""
        for own, mask, blocks in zip(names, masks, [np.ones(1, dtype=bool), *self._blocks()], strict=True):
            for k in np.flatnonzero(mask).tolist():
                if isinstance(own, BlockNames):
                    yield from (
                        own.at(block, k) for block in np.flatnonzero(blocks if blocks.any() else ~blocks).tolist()
                    )
                else:
                    yield own[k]

    def _blocks(self) -> list[Mask]:
        return _split(self.blocks, [family.size for family in self.problem.families])

    def _rows(self) -> list[Mask]:
        return _split(self.rows, [len(stage.rows) for stage in _stages(self.problem)])

    def _bounds(self) -> list[Mask]:
        return _split(self.bounds, [2 * len(stage.variables) for stage in _stages(self.problem)])


def _stages(problem: Problem) -> list[Stage]:
    return [problem.first_stage, *(family.stage for family in problem.families)]


def _split(mask: Mask, sizes: list[int]) -> list[Mask]:
    return np.split(mask, np.cumsum(sizes, dtype=np.int64))[:-1]


def _relaxed(stage: Stage, rows: Mask, bounds: Mask) -> Stage:
    """With only these rows and bounds, and without costs."""

    def ends(field: Field, kept: Mask, otherwise: float) -> Field:
        return Field.of([end if keep else otherwise for end, keep in zip(amounts.entries(field), kept, strict=True)])

    variables = stage.variables
    lower, upper = ends(variables.lower, bounds[::2], -math.inf), ends(variables.upper, bounds[1::2], math.inf)
    cost = Cost(Rationals.of(0), Field.of([0] * len(variables)))
    return Stage(replace(variables, lower=lower, upper=upper), _some(stage.rows, rows), cost)


def _some(rows: Rows, kept: Mask) -> Rows:
    at = np.flatnonzero(kept)
    return Rows([f"row {k}" for k in at], _picked(rows.lower, at), _picked(rows.upper, at), _of_rows(rows.matrix, kept))


def _of_rows(matrix: Matrix, kept: Mask) -> Matrix:
    at = np.flatnonzero(kept[matrix.rows])
    return Matrix((np.cumsum(kept) - 1)[matrix.rows[at]], matrix.columns[at], _picked(matrix.values, at))


def _picked(field: Field, positions: Indices) -> Field:
    varying = {k: field.varying[old] for k, old in enumerate(positions.tolist()) if old in field.varying}
    return Field(field.shared.take(positions), varying)


def _only_in(rows: Rows, blocks: Mask) -> Rows:
    """In the other blocks, the rows have no sides."""
    if blocks.all():
        return rows
    lower, upper = (
        Field.of([amounts.where(blocks, side, end) for side in amounts.entries(sides)])
        for sides, end in ((rows.lower, -math.inf), (rows.upper, math.inf))
    )
    return replace(rows, lower=lower, upper=upper)
