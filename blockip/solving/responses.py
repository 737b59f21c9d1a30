"""The best response of a scenario of weight 0. It adds nothing to the objective, so methods only make it feasible.

The same holds outside the tail of a risk measure that gives the mean no weight. Where such scenarios' best responses
would break a row on average, each gets the best that takes no more of that row than it had.
"""

import math
from dataclasses import replace

import numpy as np

from blockip.base import gaps
from blockip.base.errors import NotApplicableError, VerificationError
from blockip.base.rationals import Rationals
from blockip.crosscheck.verifier.costs import block_costs
from blockip.crosscheck.verifier.verify import verify
from blockip.problem import BlockValues, Family, Indices, Problem, Solution, amounts, sizes
from blockip.problem.amounts import Amount
from blockip.problem.names import BlockNames
from blockip.problem.outcome import Limits, Outcome, Status
from blockip.solving import methods, plans
from blockip.stochastic.editing import NewRow, entries_of, with_rows
from blockip.stochastic.separation import alone, at_plan, taken

CUT_SHORT = (
    "Scenarios that do not count have a feasible response, but the solve stopped before it had found their best."
)


def with_best_responses(problem: Problem, method: str, outcome: Outcome, limits: Limits) -> Outcome:
    """Solve those scenarios again at the solution's first stage. One that is unbounded keeps its response."""
    solution, idle = outcome.solution, [_idle(problem, family) for family in problem.families]
    if solution is None or (len(problem.linking) and not problem.averaged) or not any(map(len, idle)):
        return outcome
    if outcome.status != Status.OPTIMAL and (outcome.interrupted or not limits.remaining):
        return outcome
    point = plans.of_solution(problem, solution)
    plan, precise = list(point.values()), isinstance(point, plans.Precise)
    responder = _Responder("native" if method == "phases" else method, limits, outcome.interrupted)
    untied = [at_plan(f, plan, precise) if len(blocks) else f for f, blocks in zip(problem.families, idle, strict=True)]
    improved = None
    if problem.averaged:  # without those rows, all the scenarios may be unbounded, so none is sought out
        lines = responder.improved(untied[0], idle[0], solution.families[0], halving=False)
        improved = None if lines is solution.families[0] else _accepted(problem, solution, [lines])
        untied = untied if improved else [_within_shares(problem, untied[0], solution.families[0])]
    if improved is None:
        families = list(map(responder.improved, untied, idle, solution.families))
        improved = _accepted(problem, solution, families) or solution
    if problem.risk:
        outcome = replace(outcome, objective=None, verified=False)  # short of an optimum, the tail may have improved
    reason = f"{outcome.reason} {CUT_SHORT}" if responder.cut_short and outcome.status == Status.OPTIMAL else None
    return replace(outcome, solution=improved, reason=reason or outcome.reason, interrupted=responder.interrupted)


def _accepted(problem: Problem, solution: Solution, families: list[BlockValues]) -> Solution | None:
    improved = replace(solution, families=families)
    improved = _where_cheaper(problem, solution, improved) if problem.risk else improved
    try:
        verify(problem, improved)
    except VerificationError:  # a first stage that is continuous can use up the tolerance of a row
        return None
    return improved


def _within_shares(problem: Problem, untied: Family, lines: BlockValues) -> Family:
    """With rows that keep each scenario's part in a row on average from moving towards a side."""
    (family,), linking = problem.families, problem.linking
    weight = amounts.of(family.weight)
    weight = amounts.where(amounts.signs(weight) == 0, 1, weight)
    bodies: list[dict[int, Amount]] = [{} for _ in range(len(linking))]
    for row, column, amount in entries_of(family.linking):
        bodies[row][column] = amounts.divide(amount, weight)
    rows = []
    for name, body, *sides in zip(
        linking.names, bodies, amounts.entries(linking.lower), amounts.entries(linking.upper), strict=True
    ):
        share = sum(amounts.times(x, amounts.of(Rationals.of(lines.values[:, k]))) for k, x in body.items())
        lower, upper = (side if side in (-math.inf, math.inf) else share for side in sides)
        rows.append(NewRow(name, lower, upper, body))
    return replace(untied, stage=with_rows(untied.stage, rows))


def _where_cheaper(problem: Problem, old: Solution, new: Solution) -> Solution:
    """A gain within the tolerance of continuous rows is none, and in the tail it would undercut the bound."""
    before, after = (block_costs(problem, solution)[0] for solution in (old, new))
    margin = 0 if sizes.is_integer(problem) else gaps.CONTINUOUS_AGREEMENT * (np.abs(before) + problem.cost_unit)
    values = np.where((after < before - margin)[:, None], new.families[0].values, old.families[0].values)
    return replace(old, families=[BlockValues(values)])


def _idle(problem: Problem, family: Family) -> Indices:
    """A block that was detected in a whole model has no costs but the weighted ones."""
    if problem.risk and problem.risk.weight == 1:  # only the tail counts
        return np.arange(family.size)
    if family.weight.signs().all() or family.count is not None or isinstance(family.stage.variables.names, BlockNames):
        return np.zeros(0, dtype=np.int64)
    return np.flatnonzero(family.weights.signs() == 0)


class _Responder:
    def __init__(self, method: str, limits: Limits, interrupted: bool) -> None:
        self._method, self._limits = method, limits
        self.interrupted, self.cut_short = interrupted, False

    def improved(self, untied: Family, blocks: Indices, lines: BlockValues, halving: bool = True) -> BlockValues:
        """The blocks are solved together. Where that fails, halving them finds the ones that are at fault.

        Without `halving`, a failure gives `lines` itself.
        """
        if not len(blocks):
            return lines
        values, pending = lines.values.copy(), [blocks]
        while pending and self._limits.remaining and not self.interrupted:
            some = pending.pop()
            outcome = self._solve(replace(taken(untied, some), weight=Rationals.of(1)))
            if outcome.solution is not None and outcome.status == Status.OPTIMAL:
                found = outcome.solution.families[0].values
                values = values.astype(np.result_type(values, found), copy=False)
                values[some] = found
            elif not halving:
                return lines
            elif len(some) > 1:
                pending += np.array_split(some, 2)
            else:
                self.cut_short |= outcome.status in (Status.FEASIBLE, Status.UNKNOWN)
        self.cut_short |= bool(pending)
        return replace(lines, values=values)

    def _solve(self, blocks: Family) -> Outcome:
        try:
            outcome = methods.run(alone(blocks), self._method, self._limits, None)[1]
        except NotApplicableError:
            return Outcome(Status.UNKNOWN)
        self.interrupted |= outcome.interrupted
        return outcome
