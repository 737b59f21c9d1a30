"""A block-structured program as exact arrays: what every reader builds and every method takes.

    minimise    first_stage.cost(y) + sum over blocks of weight * (cost(x) + coupling_cost @ y)
    subject to  first_stage.rows:  lower <= matrix @ y <= upper
                linking:           lower <= matrix @ y + sum over blocks of family.linking @ x <= upper
                each block's rows: lower <= matrix @ x + coupling @ y <= upper

With `risk`, a risk measure of the blocks' costs takes the place of their weighted sum.
A maximised objective is stored negated. Rows are stored as written, without scaling.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from blockip.base import integers
from blockip.base.rationals import Rationals
from blockip.base.summary import Section, Summarised, Summary
from blockip.problem.risk import Risk
from blockip.problem.shapes import Shape

Indices = NDArray[np.int64]
Floats = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Field:
    """A vector for each block. `varying` maps a position to one number per block; `shared` is 0 there."""

    shared: Rationals
    varying: Mapping[int, Rationals] = field(default_factory=dict)

    @staticmethod
    def of(entries: Sequence[Any]) -> Field:
        """From numbers, which all blocks share, and Rationals, which are shared if they have length 1."""
        if not any(issubclass(kind, Rationals) for kind in set(map(type, entries))):
            return Field(Rationals.of(entries))
        varying = {k: x for k, x in enumerate(entries) if isinstance(x, Rationals) and len(x) > 1}
        shared = [0 if k in varying else x.item() if isinstance(x, Rationals) else x for k, x in enumerate(entries)]
        return Field(Rationals.of(shared), varying)

    def __len__(self) -> int:
        return len(self.shared)

    def __getitem__(self, position: int) -> Rationals:
        """One number per block, or a single one for all."""
        return self.varying[position] if position in self.varying else self.shared.take(slice(position, position + 1))


@dataclass(frozen=True, eq=False)
class Matrix:
    """Sparse entries in any order, at most one for each place. All blocks share the places."""

    rows: Indices
    columns: Indices
    values: Field

    @staticmethod
    def of(entries: Sequence[tuple[int, int, Any]] = ()) -> Matrix:
        """From (row, column, value), with values as `Field.of` takes them."""
        rows, columns = (np.array([entry[k] for entry in entries], dtype=np.int64) for k in (0, 1))
        return Matrix(rows, columns, Field.of([entry[2] for entry in entries]))


@dataclass(frozen=True, eq=False)
class Variables:
    """Bounds are as written: they may be fractional, infinite or crossed. A fixed variable has equal ones."""

    names: Sequence[str]
    integer: NDArray[np.bool_]
    lower: Field
    upper: Field
    auxiliary: NDArray[np.bool_]
    """Stands for the argument of a convex term and is defined by an equality row. Results do not show it."""

    def __len__(self) -> int:
        return len(self.integer)


@dataclass(frozen=True, eq=False)
class Rows:
    names: Sequence[str]
    lower: Field
    upper: Field
    matrix: Matrix

    @staticmethod
    def none() -> Rows:
        return Rows([], Field.of([]), Field.of([]), Matrix.of())

    def __len__(self) -> int:
        return len(self.lower)


@dataclass(frozen=True, eq=False)
class Term:
    """The convex cost weight * shape(scale * x + shift), where weight >= 0.

    The variable's bounds keep the argument inside the shape's domain.
    """

    name: str
    variable: int
    shape: Shape
    weight: Rationals
    scale: Rationals
    shift: Rationals


@dataclass(frozen=True, eq=False)
class Cost:
    constant: Rationals
    linear: Field
    terms: Sequence[Term] = ()


@dataclass(frozen=True, eq=False)
class Stage:
    """Variables with their own rows and cost. Each Rationals in it has one entry per block, or one for all."""

    variables: Variables
    rows: Rows
    cost: Cost


@dataclass(frozen=True, eq=False)
class Family:
    """Blocks of one shape, whose numbers may differ."""

    size: int
    stage: Stage
    coupling: Matrix
    """The first-stage variables in the blocks' rows."""
    coupling_cost: Field
    """Linear costs on the first-stage variables that differ by block."""
    linking: Matrix
    """The blocks' variables in the linking rows."""
    weight: Rationals
    """The factor on each block's cost: its probability, or 1."""
    count: Indices | None = None
    """How many equal blocks each one stands for. It may be 0."""

    @property
    def weights(self) -> Rationals:
        """One for each block, even where all share it."""
        return self.weight.broadcast(self.size)

    @property
    def total_count(self) -> int:
        return self.size if self.count is None else integers.total(self.count)

    def copies(self) -> Indices:
        """Each block's position, as often as it counts."""
        return np.repeat(np.arange(self.size), 1 if self.count is None else self.count)


@dataclass(frozen=True, eq=False)
class FlatOrigin:
    """A whole model or file. Variable `names[k]` is entry `source[k]` of the solution laid end to end.

    That is the first stage, then each family's values block by block.
    """

    names: Sequence[str]
    source: Indices
    load: Callable[[NDArray[Any]], None] | None = None
    """Writes values, in the order of `names`, into the user's model."""


@dataclass(frozen=True, eq=False)
class TableOrigin:
    """A one-block model and its table, which is the only family."""

    labels: pd.DataFrame
    """The table's columns that are not data, with its index."""
    data: Mapping[str, Rationals]
    """The columns that were read, by the name of their Param."""
    redeclare: Callable[[Any], Problem]
    """The same snapshot of the model over another table: a path, a DataFrame, or a mapping such as `data`."""
    summed: Sequence[str] = ()
    once: Sequence[str] = ()
    """The terms of the objective and the linking rows that are summed over the blocks, and that count once."""
    load: Callable[[NDArray[Any]], None] | None = None
    """Writes the first stage's values, auxiliary ones included, into the user's model."""
    load_row: Callable[[int, NDArray[Any], NDArray[Any]], None] | None = None
    """Writes the Params of the row at a position, the first stage's values and the block's into the user's model."""


@dataclass(frozen=True, eq=False, repr=False)
class Problem(Summarised):
    """A snapshot of a model and its data, from `two_stage`, `n_fold`, `four_block`, `decompose` or `read`.

    Later changes to the model do not reach it. It prints as its sizes, and `describe` says more. Its fields are not
    public.

    Attributes
    ----------
    structure
        "two-stage", "n-fold", "4-block", or "flat" where there are no blocks.

    Examples
    --------
    >>> problem.structure
    'two-stage'
    """

    first_stage: Stage
    linking: Rows
    families: Sequence[Family]
    maximise: bool
    origin: FlatOrigin | TableOrigin
    risk: Risk | None = None
    averaged: bool = False
    # With either, there is one family without counts, and its weights sum to 1. `averaged` says that the linking rows
    # are means over these scenarios, so their coefficients include the weights. What cannot honour `risk` must refuse.

    def __post_init__(self) -> None:
        # The methods read only the shared numbers of these, so a column here would be lost in silence.
        if self.linking.lower.varying or self.linking.upper.varying:
            raise ValueError("the sides of a linking row cannot differ by block")

    @property
    def sign(self) -> int:
        """The factor between the minimised objective and the model's own."""
        return -1 if self.maximise else 1

    @cached_property
    def cost_unit(self) -> float:
        """The size of the smallest cost coefficient that is not 0, or 1 if that is less."""
        costs = [self.first_stage.cost, *(family.stage.cost for family in self.families)]
        fields = [*(cost.linear for cost in costs), *(family.coupling_cost for family in self.families)]
        columns = [column for numbers in fields for column in (numbers.shared, *numbers.varying.values())]
        columns += [term.weight for cost in costs for term in cost.terms]
        sizes = (np.abs(column.floats()) for column in columns if not column.over_one)
        return min((float(size.min(where=size > 0, initial=1)) for size in sizes), default=1.0)

    @property
    def structure(self) -> str:
        if not self.families:
            return "flat"
        if not len(self.linking):
            return "two-stage"
        return "4-block" if len(self.first_stage.variables) else "n-fold"

    def summary(self) -> Summary:
        def span(counts: list[int], noun: str) -> str:
            low, high = min(counts), max(counts)
            return f"{low:,}{f' to {high:,}' * (high > low)} {noun}{'s' * (high != 1 or low != 1)}"

        def sizes(variables: list[int], rows: list[int]) -> str:
            return f"{span(variables, 'variable')}, {span(rows, 'row')}"

        first, families = self.first_stage, self.families
        rows = [("structure", self.structure), ("sense", "maximise" if self.maximise else "minimise")]
        if self.risk:
            rows.append(("objective", str(self.risk)))
        if len(first.variables) or not families:
            rows.append(("first stage", sizes([len(first.variables)], [len(first.rows)])))
        if len(self.linking):
            rows.append(("rows on average" if self.averaged else "linking rows", f"{len(self.linking):,}"))
        if families:
            stages = [family.stage for family in families]
            rows.append(("blocks", f"{sum(family.total_count for family in families):,}"))
            rows.append(("each block", sizes([len(s.variables) for s in stages], [len(s.rows) for s in stages])))
        return Summary("Problem", [Section(rows)])


@dataclass(frozen=True, eq=False)
class BlockValues:
    """A family's solutions, one per line of `values`: int64 if all variables are integer, else float64 or object.

    Without counts, line k is block k. With counts, `count[k]` copies of block `block[k]` take line k.
    """

    values: NDArray[Any]
    block: Indices | None = None
    count: Indices | None = None


@dataclass(frozen=True, eq=False)
class Solution:
    first_stage: NDArray[Any]
    families: Sequence[BlockValues]
