"""The one place where a method's claim is accepted: no status is "optimal" without passing here."""

import time
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

from blockip.base import gaps
from blockip.base.errors import VerificationError
from blockip.base.reasons import TITLES, sentence
from blockip.crosscheck.verifier.costs import magnitude
from blockip.crosscheck.verifier.verify import verify
from blockip.problem import Problem, sizes
from blockip.problem.outcome import Limits, Outcome, Status

FLOAT_SUMS = 1e-13
"""The rounding error of an objective that the verifier has to sum in floats, as a share of its terms."""

NO_MEMORY = "There was not enough memory to verify and return the solution."
GAP_LEFT = (
    "could not close the last of the gap, because the objective's terms are far larger than their sum. "
    "Give the variables tighter bounds, or scale the costs down."
)


def certify(problem: Problem, method: str, outcome: Outcome, limits: Limits) -> Outcome:
    """Verify the solution, and keep the status "optimal" only if the bound is within the gap of its objective.

    Raises VerificationError if the solution is infeasible, or contradicts the method's own objective or bound.
    """
    if outcome.solution is None:
        if outcome.status in (Status.OPTIMAL, Status.FEASIBLE):
            raise VerificationError(sentence(f"{TITLES[method]} claimed a solution and gave none"))
        return outcome
    start = time.monotonic()
    objective = outcome.objective if outcome.verified else verify(problem, outcome.solution, limits.threads).objective
    outcome.stats.seconds.setdefault("verify", time.monotonic() - start)
    assert objective is not None
    rounding = _Rounding(problem, outcome, objective)
    if outcome.objective is not None and not rounding.explains(
        max(outcome.objective - objective, objective - outcome.objective)
    ):
        claim = f"an objective of {float(outcome.objective)} for a solution that costs {float(objective)}"
        raise VerificationError(sentence(f"{TITLES[method]} computed {claim}"))
    if not rounding.explains(outcome.bound - objective):
        claim = f"a bound of {float(outcome.bound)}, which is beyond its own solution, {float(objective)}"
        raise VerificationError(sentence(f"{TITLES[method]} gave {claim}"))

    outcome = replace(outcome, objective=objective, verified=True, bound=min(outcome.bound, objective))
    if outcome.status != Status.OPTIMAL:
        return outcome
    excess = objective - outcome.bound
    if rounding.explains(excess) and _is_negligible(problem, excess, objective):
        return replace(outcome, bound=objective)
    if limits.allows_gap:
        excess -= limits.allowed_gap(float(objective), problem.cost_unit) * (1 + gaps.AGREEMENT)
        if rounding.explains(excess) and _is_negligible(problem, excess, objective):
            return outcome
    return replace(outcome, status=Status.FEASIBLE, reason=sentence(f"{TITLES[method]} {GAP_LEFT}"))


def _is_negligible(problem: Problem, difference: Fraction | float, objective: Fraction | float) -> bool:
    """Where huge terms cancel, even their rounding can be large beside the objective."""
    return difference <= gaps.CONTINUOUS_AGREEMENT * abs(float(objective)) or difference <= 1e-3 * problem.cost_unit


class _Rounding:
    """What rounding can explain: the method's own tolerance, but never more than the solution's terms warrant."""

    def __init__(self, problem: Problem, outcome: Outcome, objective: Fraction | float) -> None:
        self._problem, self._outcome, self._objective = problem, outcome, objective

    def explains(self, difference: Fraction | float) -> bool:
        # The objective's size is at most that of its terms, which take a pass over the solution to add up.
        return difference <= 0 or difference <= self._limit(abs(float(self._objective))) or difference <= self._widest

    @cached_property
    def _widest(self) -> float:
        assert self._outcome.solution is not None
        return self._limit(magnitude(self._problem, self._outcome.solution) + self._problem.cost_unit)

    def _limit(self, terms: float) -> float:
        share = gaps.AGREEMENT if sizes.is_integer(self._problem) else gaps.CONTINUOUS_AGREEMENT
        own = self._outcome.tolerance + FLOAT_SUMS * terms * isinstance(self._objective, float)
        return min(own, share * terms)
