"""Calls of the core's search within one solve: they share its limits and its statistics."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from blockip.base.core import _core
from blockip.base.polling import StoppedError
from blockip.decomposition.reformulation.costs import leaves
from blockip.decomposition.reformulation.layout import Query
from blockip.decomposition.reformulation.reformulation import Reformulation
from blockip.native import sampling
from blockip.native.cluster import Cluster
from blockip.native.termination import Termination, explain
from blockip.problem import Problem, Solution
from blockip.problem.outcome import Limits, Stats
from blockip.problem.shapes import Exp, Power

SAMPLE_NODES = 10
UNDERFLOW = 1e-200
"""Where all terms are 0, the core keeps its bound the smallest double below the objective."""
TINY_GAP = 2.0**-100
STEEP = 4
"""A higher power counts as steep."""


@dataclass(frozen=True)
class Ending:
    """What every algorithm of the core reports."""

    termination: Termination
    failure: str
    """What the search could not do, if it failed."""
    error: BaseException | None
    value: float
    magnitude: float
    bound: float
    sweeps: int
    nodes: int


@dataclass(frozen=True)
class Answer(Ending):
    point: list[int] | None
    centre: list[int]
    """Where the search first settled, which need not be feasible."""
    blocks: Any
    """The solutions of each family. None without a point, or while they are still on a cluster's workers."""
    multipliers: list[float]
    periods: list[int]


class Searches:
    def __init__(self, limits: Limits) -> None:
        self.limits, self.stats, self.interrupted = limits, Stats(), False
        self.allowance, self.stalled = math.inf, False
        """The seconds of work that each call of the core may do, and whether one has used it up."""

    @contextmanager
    def step(self, name: str) -> Iterator[None]:
        start = time.monotonic()
        try:
            yield
        finally:
            self.stats.seconds[name] = self.stats.seconds.get(name, 0.0) + time.monotonic() - start

    def should_stop(self) -> bool:
        """Outside the main search, where no bound of the problem is known."""
        return self.limits.watch(math.inf, -math.inf)

    def explain(self, termination: Termination, failure: str = "") -> str:
        return explain(termination, failure, interrupted=self.interrupted, time_left=self.limits.remaining > 0)

    def main(self, full: Reformulation, problem: Problem, client: Any) -> Answer:
        """The search whose bounds are those of the problem."""
        with self.step("sample"):
            query = self._start(full, _known_point(full, problem, self.limits.start()))
        if self.limits.allows_gap:
            # The core's gap is a share of the objective, or of a floor. So the floor carries the absolute gap.
            share = max(self.limits.rel_gap, TINY_GAP)
            floor = self.limits.allowed_gap(0, problem.cost_unit) / share
            query = replace(query, rel_gap=share, gap_floor=floor * float(full.unit))
        bounds, stopped = [math.inf, -math.inf], False

        def watch(*latest: float) -> bool:
            nonlocal stopped
            bounds[:] = map(full.objective, latest) if latest else bounds
            stopped = stopped or self.interrupted or not self.limits.remaining or self.limits.watch(*bounds)
            return stopped

        with self.step("search"):
            try:
                cluster = None if client is None else Cluster(client, full.model.blocks, self.limits.deadline, watch)
            except TimeoutError:
                raise StoppedError from None
            answer = self._run(full, query, watch, cluster)
            if cluster and answer.point is not None and answer.blocks is None:
                afresh = answer.termination != Termination.FINISHED
                answer = replace(answer, blocks=cluster.solutions(answer.point, afresh))
        self.stats.sweeps, self.stats.nodes, self.stats.periods = answer.sweeps, answer.nodes, tuple(answer.periods)
        return answer

    def aside(self, other: Reformulation, query: Query, enough: float = -math.inf) -> Answer:
        """A search on another problem, which ends at a value below `enough`."""
        answer = self._run(other, query, lambda value, _: value < enough or self.should_stop())
        if (
            self.interrupted
            or self.stalled
            or (answer.termination == Termination.STOPPED and not answer.value < enough)
        ):
            raise StoppedError
        return answer

    def _run(
        self, target: Reformulation, query: Query, watch: Callable[[float, float], bool], cluster: Cluster | None = None
    ) -> Answer:
        if not self.limits.remaining:
            raise StoppedError
        query = replace(query, allowance=self.allowance)
        found = _core.solve(target.model, query, self.limits.threads, self.limits.remaining, watch, cluster)
        answer = Answer(Termination(found.pop("termination")), **found)
        self.note(answer, on_cluster=cluster is not None)
        return answer

    def note(self, ending: Ending, on_cluster: bool) -> None:
        """Record why a call of the core ended, and raise its error unless that only stopped it."""
        self.stalled |= ending.termination == Termination.STALLED
        self.interrupted |= isinstance(ending.error, KeyboardInterrupt)
        given_up = on_cluster and isinstance(ending.error, TimeoutError)
        if ending.error is not None and not self.interrupted and not given_up:
            raise ending.error

    def _start(self, full: Reformulation, known: list[int] | None = None) -> Query:
        sample = sampling.sample(full)
        if sample is None:
            # In the middle of wide bounds, where the search would start, a steep cost needs prices beyond all reach.
            steep = full.program.is_linked and _has_steep_cost(full)
            return Query(start=[0] * len(full.basis.directions)) if steep else Query(start=known)
        # Only linking rows need a tree, for their multipliers. A first stage is located by the root alone.
        nodes = SAMPLE_NODES if full.program.is_linked else 0
        answer = self.aside(sample, replace(self._start(sample), max_nodes=nodes))
        if not answer.centre:
            return Query()
        start, radius = sampling.enlarged(full, answer.centre)
        if any(abs(coordinate) >= 2**61 for coordinate in start):
            return Query()
        multipliers = [multiplier * float(full.unit / sample.unit) for multiplier in answer.multipliers]
        return Query(start=start, radius=min(radius, 2**50), multipliers=multipliers)


def _known_point(full: Reformulation, problem: Problem, start: Solution | None) -> list[int] | None:
    """The coordinates of a start, where the search runs over the problem's own first stage."""
    if start is None or full.program.is_linked or not problem.first_stage.variables.integer.all():
        return None
    if len(start.first_stage) != len(problem.first_stage.variables):  # a threshold form has one more
        return None
    point = full.basis.coordinates(start.first_stage.tolist())
    return point if all(abs(coordinate) < 2**61 for coordinate in point) else None


def _has_steep_cost(full: Reformulation) -> bool:
    stages = [leaf for blocks in full.program.families for leaf in leaves(blocks)]
    shapes = (term.shape for stage in stages for variable in stage.variables for term in variable.terms)
    return any(isinstance(shape, Exp) or (isinstance(shape, Power) and shape.exponent > STEEP) for shape in shapes)
