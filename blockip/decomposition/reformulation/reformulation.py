"""The value-function reformulation: from a problem to  minimise g(y) + H(y)  over a few integers y.

y is the first stage of a two-stage problem, as in Benders decomposition, and the aggregates of an n-fold one. H is the
least cost of the blocks at y. The three tuples below are the only place that gives the order of the steps.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

from blockip.base.errors import NotApplicableError
from blockip.decomposition.presolve import bounds, components, continuous, grids, integrality, merging, slacks
from blockip.decomposition.presolve.program import Blocks, InfeasibleError, Program
from blockip.decomposition.reformulation import aggregates, layout, nesting, weights
from blockip.decomposition.reformulation.costs import Scaling
from blockip.decomposition.reformulation.lattice_basis import LatticeBasis, lattice_basis
from blockip.problem import Problem, amounts

MOST_FIRST_STAGE_VARIABLES = 250

CONTINUOUS_STEPS = (continuous.remove_constants, continuous.keep_linear_recourse, slacks.replace, grids.impose)
"""Afterwards a variable is integer, or shares no row with an integer variable of its block and has a linear cost."""
INTEGER_STEPS = (integrality.scale, bounds.tighten)
"""Afterwards all rows hold integers, and the variables have the bounds that single rows imply."""
BLOCK_STEPS = (aggregates.introduce, weights.normalise, components.separate, merging.merge, nesting.nest)
"""Afterwards only the first stage ties the blocks together, and each is connected and unlike the others."""


@dataclass(frozen=True)
class Reformulation:
    program: Program
    basis: LatticeBasis
    model: layout.Model
    unit: Fraction
    constant: Fraction

    def objective(self, value: float) -> float:
        """Of the minimised problem, from the core's."""
        return float(self.exact_objective(value))

    def exact_objective(self, value: float) -> Fraction | float:
        return Fraction(value) / self.unit + self.constant if math.isfinite(value) else value


def presolve(problem: Problem) -> Program:
    """Raises InfeasibleError where the bounds that the rows imply already clash."""
    variables = problem.first_stage.variables
    if len(variables) > MOST_FIRST_STAGE_VARIABLES:
        raise NotApplicableError(
            f"{len(variables):,} variables, such as {variables.names[0]}, lie outside any block, and the native "
            f"method searches over {MOST_FIRST_STAGE_VARIABLES} at most."
        )
    return Program.of(problem).apply(*CONTINUOUS_STEPS, *INTEGER_STEPS)


def reformulate(program: Program) -> Reformulation:
    """Of a presolved program, which it rewrites. Its bounds may have been tightened further in between."""
    return assemble(program.apply(integrality.check_bounds, *BLOCK_STEPS))


def assemble(program: Program) -> Reformulation:
    """Lays a program out for the core, once all steps have run."""
    sums = program.aggregates
    leading = len(program.first.variables) - len(sums) if program.is_linked and program.is_coupled else 0
    rows, equalities = _first_stage_rows(program.first)
    first = replace(program.first, rows=[])
    lower = [v.lower if v.lower > -layout.NO_BOUND else -math.inf for v in first.variables]
    upper = [v.upper if v.upper < layout.NO_BOUND else math.inf for v in first.variables]
    basis = lattice_basis([(vector, rhs) for vector, rhs, _ in equalities], lower, upper, leading)
    name = equalities[0][2] if equalities else "the first stage"
    scaling = Scaling(first, program.families, weighted=not program.is_linked, ranked=program.scenarios is not None)
    constant = program.constant + scaling.constant(first)
    constant += program.mean_share * sum(map(scaling.constant, program.families), Fraction(0))
    risk = None
    if program.scenarios:
        risk, shared = layout.risk(program.scenarios, program.families, scaling)
        constant += shared
    unit = scaling.unit * scaling.magnification
    places = {variable: k for k, variable in enumerate(first.variables)}
    families = [layout.family(blocks, places, scaling) for blocks in program.families]
    binaries = [k for k, ends in enumerate(zip(lower, upper, strict=True)) if ends == (0, 1) and not program.is_linked]
    model = layout.Model(
        layout.family(first, places, scaling),
        [layout.Inequality.of(*row) for row in rows],
        [layout.Inequality.of(*row) for row in equalities],
        replace(
            basis,
            origin=[layout.integer(entry, name) for entry in basis.origin],
            directions=[[layout.integer(entry, name) for entry in direction] for direction in basis.directions],
            lower=[layout.bound(end, -1, name) for end in basis.lower],
            upper=[layout.bound(end, 1, name) for end in basis.upper],
        ),
        leading,
        layout.Subproblems(program.structure, families, len(sums), scaling.integral, risk=risk, binaries=binaries),
        amounts.floats(constant * unit),
    )
    return Reformulation(program, basis, model, unit, Fraction(constant))


_Rows = list[tuple[list[int], int, str]]


def _first_stage_rows(first: Blocks) -> tuple[_Rows, _Rows]:
    """As  vector . y >= rhs,  and as equalities. Parallel rows become one, and a row on one variable its bounds."""
    ranges: dict[tuple[int, ...], tuple[amounts.Amount, amounts.Amount, str]] = {}
    for row in first.rows:
        vector = [row.own.get(variable, 0) for variable in first.variables]
        unit = math.gcd(*vector) * (1 if next(filter(None, vector), 1) > 0 else -1) or 1
        lower, upper = integrality.round_inwards(*sorted(amounts.divide(side, unit) for side in (row.lower, row.upper)))
        key = tuple(entry // unit for entry in vector)
        known = ranges.get(key, (lower, upper))
        ranges[key] = (*integrality.round_inwards(max(lower, known[0]), min(upper, known[1])), row.name)
    rows, equalities = [], []
    for key, (lower, upper, name) in ranges.items():
        used = [variable for variable, entry in zip(first.variables, key, strict=True) if entry]
        if not used and not lower <= 0 <= upper:
            raise InfeasibleError
        if len(used) == 1:
            (only,) = used
            only.lower, only.upper = integrality.round_inwards(max(lower, only.lower), min(upper, only.upper))
        elif used and lower == upper:
            equalities.append((list(key), lower, name))
        elif used:
            for sign, rhs in ((1, lower), (-1, -upper)):
                if rhs > -layout.NO_BOUND * sum(map(abs, key)):
                    rows.append(([sign * entry for entry in key], rhs, name))
    return rows, equalities
