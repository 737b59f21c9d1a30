"""Sample average approximation: a plan and a bound for a two-stage problem that no exact method finishes.

Each round solves a stratified sample twice the size of the last, and evaluates its plan on all scenarios. A scenario
that a plan fails joins all later samples. The bound comes from a relaxation of about the sample's size.
"""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from blockip.base import gaps, polling
from blockip.base.errors import NotApplicableError, VerificationError
from blockip.problem import Family, Floats, Problem, Solution
from blockip.problem.outcome import Limits, Outcome, Status
from blockip.solving import completion, methods, plans
from blockip.solving.optima import solve_blocks
from blockip.stochastic import relaxations
from blockip.stochastic.partition import Partition
from blockip.stochastic.separation import taken, with_blocks

FIRST_SIZE = 4
LEAST_SECONDS = 3.0
"""Each solve gets this long, or as long as all before it together."""
SAMPLE_GAP = 0.003
"""The last digits of a sample's optimum take the most time, and say nothing about the whole problem."""
PROGRESS = 0.9
"""A round has made progress if it leaves at most this share of the gap."""
IDLE_ROUNDS = 2
"""After so many rounds in a row without progress, it leaves the cores to the exact methods."""


class _InfeasibleError(Exception):
    """A relaxation has no solution, so neither has the problem."""


class Approximation:
    def __init__(self, problem: Problem, limits: Limits, share: Callable[[Solution], object] = lambda _: None) -> None:
        """`share` is given each solution that is better than the last."""
        self._problem, self._share, self._began = problem, share, time.monotonic()
        self._best, self._objective, self._bound = Outcome(Status.UNKNOWN), math.inf, -math.inf
        # The steps ask this whether to stop, with bounds of their own that mean nothing here.
        self._limits = replace(limits, watch=lambda *_: limits.watch(self._objective, self._lower()))
        self._random = np.random.default_rng(0)
        self._tried: set[tuple[float, ...]] = set()
        self._partitions: list[Partition] = []
        self._largest, self._sample_seconds, self._lacked_time = 0, 0.0, False

    def run(self) -> Outcome:
        try:
            with suppress(polling.StoppedError), polling.until(self._limits.deadline, self._limits.should_stop):
                self._partitions = list(map(Partition, self._problem.families))
                self._rounds()
        except _InfeasibleError:
            if self._best.solution is None:
                return Outcome(Status.INFEASIBLE, bound=math.inf, reason="A part of the scenarios is infeasible.")
        status, plan = (Status.UNKNOWN, "no plan") if self._best.solution is None else (Status.FEASIBLE, "the plan")
        reason = f"Samples of up to {self._largest:,} scenarios gave {plan}."
        return replace(self._best, status=status, bound=self._lower(), reason=reason)

    def _lower(self) -> float:
        """The bound, unless a solution has refuted it."""
        margin = gaps.margin(gaps.CONTINUOUS_AGREEMENT, self._bound, self._problem.cost_unit)
        return min(self._bound, self._objective) if self._bound <= self._objective + margin else -math.inf

    def _rounds(self) -> None:
        size, idle, most = FIRST_SIZE, 0, max(family.size for family in self._problem.families) // 2
        while size <= most and idle < IDLE_ROUNDS and not self._is_close():
            objective, bound = self._objective, self._bound
            for partition in self._partitions:
                partition.refine(size)
            self._find_plan(most)
            self._find_bound(size)
            if self._objective == math.inf and self._lacked_time:
                continue  # at the same size, for which there is now twice as much time
            gap, before = self._objective - self._bound, objective - bound
            if math.isinf(before):
                before, gap = 1, 0 if (self._objective, self._bound) != (objective, bound) else 1
            idle = 0 if gap <= PROGRESS * before else idle + 1
            size = 2 * max(size, *(len(partition.groups) for partition in self._partitions))

    def _is_close(self) -> bool:
        close = gaps.margin(SAMPLE_GAP, self._objective, self._problem.cost_unit)
        return self._objective - self._bound <= close < math.inf

    def _find_plan(self, most: int) -> None:
        """Solves samples until one's plan holds in all scenarios. Each adds twice as many failed ones as the last."""
        added = 1
        while max(len(partition.groups) for partition in self._partitions) <= most:
            sample = [self._sample(partition) for partition in self._partitions if partition.groups]
            began, seconds = time.monotonic(), self._seconds()
            outcome = self._solve(small := with_blocks(self._problem, sample), seconds)
            self._sample_seconds = time.monotonic() - began
            self._lacked_time = outcome.status == Status.UNKNOWN and self._sample_seconds > seconds / 2
            self._largest = max(self._largest, sum(family.size for family in sample))
            costs = self._try(small, outcome.solution)
            failed = [np.flatnonzero(own == math.inf) for own in costs]
            if not sum(partition.isolate(own, added) for partition, own in zip(self._partitions, failed, strict=False)):
                return
            added *= 2

    def _sample(self, partition: Partition) -> Family:
        return replace(taken(partition.family, partition.draw(self._random)), weight=partition.totals())

    def _try(self, small: Problem, found: Solution | None) -> list[Floats]:
        """Evaluates a small problem's plan on all scenarios, and gives each family's costs, unless it is not new."""
        if found is None or (plan := tuple(found.first_stage.tolist())) in self._tried:
            return []
        self._tried.add(plan)
        try:
            responses = completion.by_scenario(self._problem, plans.of_solution(small, found), self._limits)
        except (NotApplicableError, VerificationError):
            return []
        costs = np.split(responses.costs, np.cumsum([family.size for family in self._problem.families])[:-1])
        outcome = responses.outcome
        if outcome.solution is not None and outcome.objective is not None and outcome.objective < self._objective:
            self._best, self._objective = outcome, float(outcome.objective)
            self._share(outcome.solution)
            for partition, own in zip(self._partitions, costs, strict=True):
                partition.note_costs(own)
        return costs

    def _find_bound(self, size: int) -> None:
        problem, partitions = self._problem, [partition for partition in self._partitions if partition.groups]
        if all(relaxations.has_fixed_recourse(partition.family) for partition in partitions):
            means = [relaxations.group_means(each.family, each.groups, each.totals()) for each in partitions]
            outcome = self._solve(small := with_blocks(problem, means), self._seconds())
            self._raise_bound(float(outcome.bound))
            self._try(small, outcome.solution)
            if not any(family.stage.variables.integer.any() for family in problem.families):
                return
        count = math.ceil(max(family.size for family in problem.families) / size)
        if count * self._sample_seconds <= 4 * self._seconds():
            self._raise_bound(self._in_groups(count))
        if self._bound == -math.inf:
            self._raise_bound(self._wait_and_see())

    def _in_groups(self, count: int) -> float:
        """Each group gets its share of the time, and gives the bound that it has by then."""
        deadline, total = time.monotonic() + min(8 * self._seconds(), self._limits.remaining / 2), 0.0
        groups = relaxations.group_problems(self._problem, count)
        for k, (factor, group) in enumerate(groups):
            total += factor * float(self._solve(group, 2 * (deadline - time.monotonic()) / (len(groups) - k + 1)).bound)
            if total == -math.inf:
                break
        return total

    def _wait_and_see(self) -> float:
        """With each scenario relaxed to a convex program, where that is allowed."""
        total, limits = 0.0, self._limits.for_subproblem(self._limits.remaining / 2)
        with suppress(NotApplicableError, VerificationError):
            for family in relaxations.wait_and_see(self._problem):
                blocks = relaxations.relaxed(family) if relaxations.is_relaxable(family.stage) else family
                bounds = solve_blocks(blocks, limits).bounds
                if (bounds == math.inf).any():
                    raise _InfeasibleError
                total += float(family.weights.floats() @ bounds)
            return -math.inf if math.isnan(total) else total
        return -math.inf

    def _raise_bound(self, bound: float) -> None:
        self._bound = max(self._bound, bound)
        polling.poll()

    def _seconds(self) -> float:
        """For one solve. It leaves time to evaluate the plan."""
        return min(max(LEAST_SECONDS, time.monotonic() - self._began), self._limits.remaining / 2)

    def _solve(self, relaxation: Problem, seconds: float) -> Outcome:
        """Of a problem that every solution of the whole one fits, whatever its costs."""
        if self._limits.should_stop():
            raise polling.StoppedError
        limits = self._limits.for_subproblem(seconds, SAMPLE_GAP)
        try:
            outcome = methods.run(relaxation, "auto", limits, None, samples=False)[1]
        except (NotApplicableError, VerificationError):
            return Outcome(Status.UNKNOWN)
        if outcome.status == Status.INFEASIBLE:
            raise _InfeasibleError
        return outcome
