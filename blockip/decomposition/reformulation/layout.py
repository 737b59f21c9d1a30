"""The reformulated problem as the core reads it. The names here are those in cpp/bindings/input.h."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from blockip.base import integers
from blockip.base.errors import NotApplicableError
from blockip.decomposition.presolve.program import Blocks, Row, Scenarios, Structure, Variable
from blockip.decomposition.reformulation.costs import EXACT, LARGEST, Cost, Scaling, from_root, largest_float
from blockip.decomposition.reformulation.lattice_basis import LatticeBasis
from blockip.problem import amounts
from blockip.problem.amounts import Amount
from blockip.problem.shapes import Exp, Function, NegativeLog, Piecewise, Power, Shape

NO_BOUND = integers.LIMIT
NO_SIDE = 2**125
MOST_TABLEAU_ENTRIES = 4_000_000
PRECISION = 4e-13
"""Where costs are not whole, a gain below this share of the objective's terms does not count."""
BLOCK_PRECISION = 1e-13


@dataclass
class Field:
    """`shared` is 0 where a position varies."""

    shared: list[Any] = field(default_factory=list)
    varying: dict[int, NDArray[Any]] = field(default_factory=dict)

    def add(self, value: Any) -> None:
        if isinstance(value, np.ndarray):
            self.varying[len(self.shared)] = np.ascontiguousarray(value)
        self.shared.append(0 if isinstance(value, np.ndarray) else value)


@dataclass
class Sparse:
    """Sorted by column."""

    rows: list[int] = field(default_factory=list)
    columns: list[int] = field(default_factory=list)
    values: Field = field(default_factory=Field)

    @staticmethod
    def of(entries: list[tuple[int, int, Any]]) -> "Sparse":
        result = Sparse()
        for row, column, value in sorted(entries, key=lambda entry: (entry[1], entry[0])):
            result.rows.append(row)
            result.columns.append(column)
            result.values.add(value)
        return result


@dataclass(frozen=True)
class CoreShape:
    kind: int
    """Its place in Shape::Kind."""
    exponent: float = 0.0
    breakpoints: Sequence[float] = ()
    slopes: Sequence[float] = ()
    function: Callable[[float], float] | None = None


@dataclass
class Costs:
    integral: bool
    relative: float = BLOCK_PRECISION
    linear: Field = field(default_factory=Field)
    quadratic: Field = field(default_factory=Field)
    centre: Field = field(default_factory=Field)
    variables: list[int] = field(default_factory=list)
    """Of each term, as are the fields below."""
    shapes: list[CoreShape] = field(default_factory=list)
    weight: Field = field(default_factory=Field)
    scale: Field = field(default_factory=Field)
    shift: Field = field(default_factory=Field)
    origin: Field = field(default_factory=Field)

    def add(self, cost: Cost, factor: int, name: str) -> None:
        for term in cost.terms:
            self.variables.append(len(self.linear.shared))
            self.shapes.append(core_shape(term.shape))
            self.weight.add(_real(amounts.times(term.weight, factor), name))
            self.scale.add(_real(term.scale, name))
            origin, shift = from_root(term.scale, term.shift)
            self.shift.add(_real(shift, name))
            self.origin.add(integer(origin, name))
        self.linear.add(_real(amounts.times(cost.linear, factor), name))
        self.quadratic.add(_real(amounts.times(cost.quadratic, factor), name))
        self.centre.add(integer(cost.centre, name))


@dataclass
class Family:
    """matrix x + coupling y = rhs, where the last columns of x are one slack for each row."""

    size: int
    costs: Costs
    continuous: bool
    weight: float = 1.0
    weights: NDArray[np.float64] | None = None
    counts: NDArray[np.int64] | None = None
    matrix: Sparse = field(default_factory=Sparse)
    coupling: Sparse = field(default_factory=Sparse)
    aggregates: Sparse = field(default_factory=Sparse)
    rhs: Field = field(default_factory=Field)
    lower: Field = field(default_factory=Field)
    upper: Field = field(default_factory=Field)
    fixed: list[int] = field(default_factory=list)
    parts: list["Family"] = field(default_factory=list)

    def add_column(self, lower: Amount, upper: Amount, name: str) -> None:
        if not amounts.varies(lower, upper) and lower == upper:
            self.fixed.append(len(self.lower.shared))
        self.lower.add(bound(lower, -1, name))
        self.upper.add(bound(upper, 1, name))


@dataclass(frozen=True)
class Inequality:
    """coefficients . y >= high * 2^63 + low"""

    coefficients: list[int]
    high: int
    low: int

    @staticmethod
    def of(coefficients: list[int], side: int, name: str) -> "Inequality":
        if abs(side) >= NO_SIDE:
            raise _too_large(name)
        return Inequality([integer(entry, name) for entry in coefficients], *divmod(side, 2**63))


@dataclass(frozen=True)
class RiskPart:
    scale: float
    blocks: NDArray[np.int64] | None


@dataclass(frozen=True)
class Risk:
    """See cpp/two_stage/risk.h."""

    tail: float
    weight: float
    scenarios: int
    probabilities: NDArray[np.float64] | None
    parts: list[RiskPart]
    constants: NDArray[np.float64] | None
    prices: dict[int, NDArray[np.float64]]


@dataclass(frozen=True)
class Subproblems:
    structure: Structure
    families: list[Family]
    aggregates: int
    integral: bool
    relative: float = PRECISION
    risk: Risk | None = None
    binaries: Sequence[int] = ()
    """The first-stage variables that can only be 0 or 1, in order. Two-stage cuts are lifted in them."""


@dataclass(frozen=True)
class Model:
    first_stage: Family
    rows: list[Inequality]
    equalities: list[Inequality]
    basis: LatticeBasis
    leading: int
    blocks: Subproblems
    constant: float
    """The objective is a multiple of what the core minimises plus this."""


@dataclass(frozen=True)
class Query:
    rel_gap: float = 0.0
    gap_floor: float = 0.0
    """The gap is relative to the objective's size, or to this if it is more."""
    start: list[int] | None = None
    radius: int = 1
    multipliers: Sequence[float] = ()
    max_nodes: int = NO_BOUND
    allowance: float = float("inf")


def family(blocks: Blocks, first: dict[Variable, int], scaling: Scaling) -> Family:
    columns = {variable: k for k, variable in enumerate(blocks.variables)}
    if len(blocks.rows) * (len(columns) + len(blocks.rows)) > MOST_TABLEAU_ENTRIES:
        raise NotApplicableError(
            f"The block of {blocks.rows[0].name} has {len(blocks.rows):,} rows and {len(columns):,} variables, "
            "which is too large for the native method."
        )
    result = Family(blocks.size, Costs(scaling.is_integral(blocks)), not all(v.integer for v in blocks.variables))
    for variable in blocks.variables:
        result.add_column(variable.lower, variable.upper, variable.name)
        result.costs.add(scaling.costs.get(variable, Cost()), scaling.factors.get(blocks, 1), variable.name)
    for row in blocks.rows:
        _add_slack(result, row)
    rows = list(enumerate(blocks.rows))
    slacks = [(i, len(columns) + i, 1) for i, _ in rows]
    result.matrix = Sparse.of(
        [(i, columns[v], integer(a, row.name)) for i, row in rows for v, a in row.own.items()] + slacks
    )
    result.coupling = Sparse.of([(i, first[v], integer(a, row.name)) for i, row in rows for v, a in row.first.items()])
    result.aggregates = Sparse.of([(i, k, integer(a, v.name)) for v, k in columns.items() for i, a in v.links.items()])
    weight = _real(scaling.weight(blocks), "the weights")
    result.weight, result.weights = (1.0, weight) if isinstance(weight, np.ndarray) else (weight, None)
    result.counts = None if blocks.count is None else np.ascontiguousarray(blocks.count)
    result.parts = [family(part, first, scaling) for part in blocks.parts]
    return result


def risk(scenarios: Scenarios, families: Sequence[Blocks], scaling: Scaling) -> tuple[Risk, Amount]:
    """And what it leaves of the problem's objective, as the constant is the same in all scenarios."""
    constant, parts = scenarios.constant, []
    for blocks in families:
        index = blocks.by_scenario
        parts.append(RiskPart(0.0 if blocks.idle else scaling.unit / scaling.factors[blocks], index))
        for own in [] if blocks.idle else [scaling.costs[variable].constant for variable in blocks.variables]:
            constant = constant + (own if index is None else amounts.take(own, index))

    def column(amount: Amount, unit: Amount = scaling.unit * scaling.magnification) -> NDArray[np.float64]:
        return np.full(scenarios.size, _real(amounts.times(amount, unit), "a scenario"), dtype=np.float64)

    measure, varies = scenarios.risk, amounts.varies(constant)
    probabilities = column(scenarios.probability, 1) if amounts.varies(scenarios.probability) else None
    prices = {position: column(price) for position, price in scenarios.prices.items()}
    figures = float(measure.tail), float(measure.weight), scenarios.size
    laid_out = Risk(*figures, probabilities, parts, column(constant) if varies else None, prices)
    return laid_out, 0 if varies else measure.weight * constant


def _add_slack(result: Family, row: Row) -> None:
    lower, upper = _within_reach(row.lower, -1, row.name), _within_reach(row.upper, 1, row.name)
    side = amounts.where(amounts.finite(upper), upper, amounts.where(amounts.finite(lower), lower, 0))
    result.rhs.add(integer(side, row.name))
    result.add_column(_difference(side, upper), _difference(side, lower), row.name)
    result.costs.add(Cost(), 1, row.name)


def _difference(side: Amount, other: Amount) -> Amount:
    if side is other:
        return 0
    if amounts.finite(other) is False:
        return -other
    return amounts.of(side - other) if amounts.varies(side, other) else side - other


def integer(amount: Amount, name: str) -> Any:
    if not amounts.varies(amount) and abs(amount) < NO_BOUND:
        return int(amount)
    if amounts.varies(amount) and (values := amounts.to_integers(amount)).dtype != object:
        return values
    raise _too_large(name)


def _within_reach(amount: Amount, sign: int, name: str) -> Amount:
    """The core's values stay below `NO_BOUND`, so a limit beyond that is none."""
    if amounts.varies(amount) and amount.numerator.dtype != object:
        return amount
    if amounts.anywhere(-sign * amount > NO_BOUND - 1):
        raise _too_large(name)
    result = amounts.where(sign * amount > NO_BOUND - 1, sign * np.inf, amount)
    return result.compact() if amounts.varies(result) else result


def bound(amount: Amount, sign: int, name: str) -> Any:
    amount = _within_reach(amount, sign, name)
    finite = amounts.finite(amount)
    if finite is True or finite is False:
        return integer(amount, name) if finite else sign * NO_BOUND
    return np.where(finite, amount.numerator, sign * NO_BOUND)


def _real(amount: Amount, name: str) -> Any:
    if not largest_float(amount) < LARGEST:
        raise NotApplicableError(f"The cost of {name} is too large for the native method. Scale it.")
    if amounts.varies(amount) and amounts.common_denominator([amounts.take(amount, slice(16))], 1) == 1:
        # Whole numbers must stay exact, and the quotient of a rounded numerator may miss them.
        amount = amount.reduced() if amount.largest > EXACT else amount
    return amounts.floats(amount)


def core_shape(shape: Shape) -> CoreShape:
    if isinstance(shape, Power):
        return CoreShape(0, float(shape.exponent))
    if isinstance(shape, Exp | NegativeLog):
        return CoreShape(1 if isinstance(shape, Exp) else 2)
    if isinstance(shape, Piecewise):
        return CoreShape(3, breakpoints=list(map(float, shape.breakpoints)), slopes=list(map(float, shape.slopes)))
    assert isinstance(shape, Function)
    return CoreShape(4, function=lambda argument: shape.sign * float(shape.function(argument)))


def _too_large(name: str) -> NotApplicableError:
    return NotApplicableError(
        f"Scaled to whole numbers, {name} holds one that is too large for the native method, which takes up to 2^62. "
        "Round its data to fewer digits."
    )
