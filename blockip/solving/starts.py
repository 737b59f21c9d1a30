"""A user's start: complete it to a solution, and make sure that the result is no worse."""

import math
import time
from collections.abc import Mapping
from dataclasses import replace

from blockip.base import gaps
from blockip.base.errors import NotApplicableError, VerificationError, warn
from blockip.base.rationals import Number
from blockip.base.reasons import TITLES, cause, sentence
from blockip.crosscheck.verifier.verify import verify
from blockip.problem import FlatOrigin, Problem, Solution, sizes
from blockip.problem.outcome import Limits, Outcome, Status
from blockip.solving import completion, methods
from blockip.solving.completion import Point

Start = Point | Solution

LEAST_SECONDS = 3.0
"""Completing a start gets this long even under a shorter time limit. Otherwise a quick solve would lose it."""


def in_blocks(problem: Problem, by_flat_column: Mapping[int, Number]) -> Point:
    """From the columns of a whole model to the positions that they got when its blocks were found."""
    assert isinstance(problem.origin, FlatOrigin)
    positions = problem.origin.source
    return {int(positions[k]): value for k, value in by_flat_column.items() if k < len(positions)}


def completed(problem: Problem, start: Start, method: str, limits: Limits) -> Outcome | None:
    """The verified solution that a start leads to. If there is none, it warns."""
    if isinstance(start, Solution):
        return Outcome(Status.FEASIBLE, start, objective=verify(problem, start).objective, verified=True)
    method = "native" if method in ("native", "phases") else "auto"
    narrowed, separates = completion.fixed(problem, start), completion.separates(problem, start)
    # Where the rest is one problem, it may be as hard as the whole, so it must leave time for that.
    seconds = max(LEAST_SECONDS, limits.remaining / (1 if separates else 2))
    limits = replace(limits, deadline=time.monotonic() + seconds, watch=Limits().watch)
    failure = ""
    try:
        if separates:
            responses = completion.by_scenario(narrowed, start, limits, method)
            outcome, failure = responses.outcome, responses.failure
        else:
            outcome = methods.run(narrowed, method, limits, None)[1]
        if outcome.interrupted:
            raise KeyboardInterrupt
        if outcome.solution is not None:
            return completed(problem, outcome.solution, method, limits)
    except (NotApplicableError, VerificationError) as error:
        outcome = Outcome(Status.UNKNOWN, reason=str(error))
    if outcome.status == Status.INFEASIBLE:
        warn(f"The start is infeasible, so it is ignored. {failure}".rstrip())
    elif outcome.status == Status.UNKNOWN:
        warn(f"The start is ignored, because it could not be completed to a solution: {cause(outcome.reason)}.")
    return None


def no_worse_than(
    start: Outcome, problem: Problem, method: str, outcome: Outcome, limits: Limits, doubtful: bool
) -> Outcome:
    """A method's certified outcome, with the start's solution if that is better.

    A `doubtful` start may have crossed a step. The native method does not, so its proof and its bound count for more.
    """
    assert start.objective is not None
    doubtful &= method == "native"
    if outcome.status == Status.UNBOUNDED:
        return outcome
    if doubtful and (outcome.status in (Status.OPTIMAL, Status.INFEASIBLE) or outcome.bound > start.objective):
        return outcome
    if outcome.solution is None or outcome.objective is None or start.objective < outcome.objective:
        outcome = replace(
            outcome, solution=start.solution, objective=start.objective, verified=True, tolerance=math.inf
        )
        share = gaps.AGREEMENT if sizes.is_integer(problem) else gaps.CONTINUOUS_AGREEMENT
        ceiling = start.objective + gaps.margin(share, float(start.objective), problem.cost_unit)
        if outcome.status == Status.INFEASIBLE or outcome.bound > ceiling:
            reason = sentence(f"the start passed the check, and refutes the bound from {TITLES[method]}")
            return replace(outcome, status=Status.FEASIBLE, bound=-math.inf, reason=reason)
        outcome = replace(outcome, bound=min(outcome.bound, start.objective))
        if outcome.status != Status.OPTIMAL:
            reason = sentence(outcome.reason, "the best solution is the start's")
            outcome = replace(outcome, status=Status.FEASIBLE, reason=reason)
    assert outcome.objective is not None
    close = limits.is_close(outcome.objective, outcome.bound, problem.cost_unit)
    if outcome.status == Status.FEASIBLE and close and not doubtful:
        reason = sentence(f"the bound from {TITLES[method]} is within the allowed gap of the start")
        return replace(outcome, status=Status.OPTIMAL, reason=reason)
    return outcome
