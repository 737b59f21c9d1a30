"""Complete a plan to a solution: fix the variables that it names, and solve for the others."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from blockip.base.errors import VerificationError
from blockip.base.rationals import Number, Rationals
from blockip.crosscheck.verifier.costs import first_stage_cost
from blockip.crosscheck.verifier.verify import verify
from blockip.problem import BlockValues, Field, Floats, Problem, Solution, Stage, amounts
from blockip.problem.outcome import Limits, Outcome, Status
from blockip.solving import methods, plans
from blockip.solving.optima import how_solved, solve_blocks
from blockip.solving.progress import Counter
from blockip.stochastic.risk import measure
from blockip.stochastic.scenarios import are_detected, are_independent, probabilities
from blockip.stochastic.separation import at_plan

Point = Mapping[int, Number]
"""Values by their position in a solution that is laid end to end: the first stage, then each family block by block."""


@dataclass(frozen=True)
class Responses:
    """What the scenarios make of a first stage."""

    method: str
    outcome: Outcome
    """Its bound is on the objective of this first stage, not of the problem."""
    costs: Floats
    """Minimised, first stage included. +inf where the plan fails, and NaN where time ran out."""
    failure: str = ""
    """Where the plan fails, if it does."""


def separates(problem: Problem, point: Point) -> bool:
    """Whether these values leave scenarios that can be solved one by one."""
    return are_independent(problem) and all(k in point for k in range(len(problem.first_stage.variables)))


def by_scenario(
    problem: Problem, point: Point, limits: Limits, method: str = "auto", count: Counter | None = None
) -> Responses:
    """For a point that `separates` the problem."""
    plan = [point[column] for column in range(len(problem.first_stage.variables))]
    first = Solution(plans.as_array(problem.first_stage, plan), [])
    weights, factors = probabilities(problem)
    try:
        verify(Problem(problem.first_stage, problem.linking, [], problem.maximise, problem.origin), first)
    except VerificationError as fault:
        outcome = Outcome(Status.INFEASIBLE, reason=f"The plan breaks the first stage. {fault}")
        return Responses("native", outcome, np.full(len(weights), math.inf), outcome.reason)
    precise = isinstance(point, plans.Precise)
    optima = [solve_blocks(at_plan(family, plan, precise), limits, method, count) for family in problem.families]
    used, reason = how_solved([each.handover for each in optima])
    reason += " Each detected block counts as a scenario." * are_detected(problem)

    def in_full(parts: list[Floats]) -> Floats:
        own = np.concatenate(parts)
        return first_stage_cost(problem, first) + own * np.where(np.isinf(own), 1, factors)

    costs, bounds = in_full([each.costs for each in optima]), in_full([each.bounds for each in optima])
    if left := int(np.isnan(costs).sum()):
        reason = f"Time ran out with {left:,} of {len(costs):,} scenarios unsolved."
    failed = int((costs == math.inf).sum())
    if failure := f"The plan fails in {failed:,} of {len(costs):,} scenarios." * bool(failed):
        outcome = Outcome(Status.INFEASIBLE, reason=f"{failure} {reason}")
    elif problem.risk and np.isinf(costs[weights > 0]).any() and math.isfinite(measure(costs, weights, problem.risk)):
        # The unbounded scenarios lie outside the tail, and need a response that keeps them there.
        used, outcome = methods.run(fixed(problem, point), method, limits, None)
    elif left or np.isinf(costs[weights > 0]).any():
        outcome = Outcome(Status.UNKNOWN if left else Status.UNBOUNDED, reason=reason)
    else:
        solution = replace(first, families=[BlockValues(each.values) for each in optima])
        objective, likely = verify(problem, solution).objective, weights > 0
        excess = float(weights[likely] @ (costs[likely] - bounds[likely]))
        if excess and problem.risk:
            excess = measure(costs, weights, problem.risk) - measure(bounds, weights, problem.risk)
        status, bound = (Status.FEASIBLE, float(objective) - excess) if excess else (Status.OPTIMAL, objective)
        outcome = Outcome(status, solution, bound, reason, objective=objective, verified=True)
    return Responses(used, outcome, costs, failure)


def fixed(problem: Problem, point: Point) -> Problem:
    """With these values as bounds. One outside the variable's own makes them cross, and so the problem infeasible."""
    positions, values = np.fromiter(point, np.int64, len(point)), list(point.values())
    stages, offset = [], 0
    for stage, size in [(problem.first_stage, 1), *((family.stage, family.size) for family in problem.families)]:
        width = len(stage.variables)
        by_column: dict[int, dict[int, Number]] = {}
        for k in np.flatnonzero((offset <= positions) & (positions < offset + size * width)).tolist():
            block, column = divmod(int(positions[k]) - offset, width)
            by_column.setdefault(column, {})[block] = values[k]
        stages.append(_narrowed(stage, size, by_column) if by_column else stage)
        offset += size * width
    families = [replace(family, stage=stage) for family, stage in zip(problem.families, stages[1:], strict=True)]
    first = problem.first_stage.variables
    if len(problem.linking) and not first.integer.all() and all(k in point for k in range(len(first))):
        # As in a scenario, a row that holds a continuous value of the plan gets room for that value's rounding.
        plan, unpriced = [point[k] for k in range(len(first))], Field.of([0] * len(first))
        families = [
            replace(at_plan(f, plan, precise=False), coupling_cost=unpriced, linking=f.linking, count=f.count)
            for f in families
        ]
    return replace(problem, first_stage=stages[0], families=families)


def _narrowed(stage: Stage, size: int, by_column: Mapping[int, Mapping[int, Number]]) -> Stage:
    lower, upper = amounts.entries(stage.variables.lower), amounts.entries(stage.variables.upper)
    for column, by_block in by_column.items():
        least, most = ([by_block.get(block, end) for block in range(size)] for end in (-math.inf, math.inf))
        lower[column] = amounts.maximum(lower[column], least[0] if size == 1 else Rationals.of(least))
        upper[column] = amounts.minimum(upper[column], most[0] if size == 1 else Rationals.of(most))
    return replace(stage, variables=replace(stage.variables, lower=Field.of(lower), upper=Field.of(upper)))
