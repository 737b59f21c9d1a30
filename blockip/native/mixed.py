"""Run one of the decomposition methods that work in doubles, and say what it has proved."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from blockip.base import polling
from blockip.base.core import _core
from blockip.base.errors import NotApplicableError
from blockip.base.reasons import TRY_HIGHS
from blockip.decomposition.reformulation.mixed import fields, layout
from blockip.decomposition.reformulation.mixed.reformulation import Lines, MixedReformulation, reformulate
from blockip.decomposition.reformulation.mixed.tenders import TenderReformulation
from blockip.native import last_digits
from blockip.native.algorithms import Algorithm
from blockip.native.cluster import MixedCluster
from blockip.native.searches import UNDERFLOW, Ending, Searches
from blockip.native.termination import Termination
from blockip.problem import Floats, Problem, sizes
from blockip.problem.outcome import Outcome, Status

TOLERANCE_FACTOR = 5
"""The promised precision, over the one that the core works to."""
GAP_SHARE = 1 - 1e-6
"""A search can end with just the gap that it was allowed, which rounding must not take past the one asked for."""


@dataclass(frozen=True)
class Answer(Ending):
    unbounded: bool
    solution: tuple[Floats, list[Lines]] | None


def prepared(problem: Problem, algorithm: Algorithm) -> MixedReformulation:
    whole = reformulate(problem, uncouple=algorithm == Algorithm.BRANCH_AND_PRICE)
    return TenderReformulation.of(whole) if algorithm == Algorithm.TENDER_BRANCHING else whole


def solve(problem: Problem, algorithm: Algorithm, searches: Searches, client: Any) -> Outcome:
    with searches.step("reformulate"):
        whole = prepared(problem, algorithm)
    with searches.step("search"):
        answer = _search(whole, algorithm, searches, client)
    searches.stats.sweeps += answer.sweeps
    searches.stats.nodes += answer.nodes
    if answer.unbounded:
        return Outcome(Status.UNBOUNDED)

    status, reason = Status.INFEASIBLE if answer.solution is None else Status.OPTIMAL, ""
    if answer.termination != Termination.FINISHED:
        status = Status.UNKNOWN if answer.solution is None else Status.FEASIBLE
        reason = searches.explain(answer.termination, answer.failure)
        if answer.termination == Termination.FAILED and answer.solution is None:
            raise NotApplicableError(reason)
        reason += "" if answer.termination in (Termination.STOPPED, Termination.STALLED) else f" {TRY_HIGHS}"
    bound = whole.objective(answer.bound)
    if answer.solution is None:
        return Outcome(status, None, bound, reason)
    with searches.step("recover"), polling.suspended():
        solution = whole.postsolve(*answer.solution)
    terms, tolerance = float(Fraction(answer.magnitude) / whole.unit), 0.0
    if not sizes.is_integer(problem):  # the rounding of a bound does not vanish where all terms are 0
        terms = max(terms, problem.cost_unit)
    if not whole.model.integral or answer.magnitude >= fields.EXACT:
        tolerance = max(TOLERANCE_FACTOR * whole.model.relative * terms, UNDERFLOW)
    gain = last_digits.gain_in_ties(problem)
    if gain > tolerance / TOLERANCE_FACTOR and not whole.model.integral:
        bound, unproved = bound - Fraction(gain), True
    else:
        unproved = last_digits.hides_a_step(problem, whole.step, terms, tolerance)
    if unproved and status == Status.OPTIMAL and not (searches.limits.rel_gap or searches.limits.abs_gap):
        status, reason = Status.FEASIBLE, last_digits.REASON
    return Outcome(status, solution, bound, reason, objective=whole.objective(answer.value), tolerance=tolerance)


def _search(whole: MixedReformulation, algorithm: Algorithm, searches: Searches, client: Any) -> Answer:
    limits, bounds, stopped = searches.limits, [math.inf, -math.inf], False

    def watch(*latest: float) -> bool:
        nonlocal stopped
        bounds[:] = [float(whole.objective(value)) for value in latest] or bounds
        stopped = stopped or not limits.remaining or limits.watch(*bounds)
        return stopped

    floor = float(whole.problem.cost_unit * whole.unit) if limits.rel_gap else 0.0
    query = layout.Query(
        GAP_SHARE * limits.rel_gap,
        GAP_SHARE * limits.abs_gap * float(whole.unit),
        float(whole.constant * whole.unit),
        floor,
        allowance=searches.allowance,
    )
    completes = algorithm == Algorithm.TENDER_BRANCHING  # it finds the columns that the reformulation has added
    known = limits.start()
    if known is not None and (completes or len(known.first_stage) == len(whole.model.first_stage.integer)):
        query = replace(query, start=list(map(float, known.first_stage)))
    try:
        remote = client is not None and len(whole.model.chunks) > 0
        cluster = MixedCluster(client, whole.model, algorithm.code, limits.deadline, watch) if remote else None
    except TimeoutError:
        raise polling.StoppedError from None
    if not limits.remaining:
        raise polling.StoppedError
    found = _core.solve_mixed(algorithm.code, whole.model, query, limits.threads, limits.remaining, watch, cluster)
    answer = Answer(Termination(found.pop("termination")), **found)
    searches.note(answer, on_cluster=remote)
    return answer
