"""Run one method, let a second join it if it stalls or gives up, and keep the best of both.

A heuristic may join both if they are still far from an answer, or have both given up.
Each runs on a thread of its own. The caller's thread keeps the time, calls `watch` and takes Ctrl-C.
"""

import math
import queue
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from blockip.base import gaps
from blockip.base.core import _core
from blockip.base.errors import NotApplicableError, VerificationError
from blockip.base.reasons import TITLES, cause
from blockip.problem import Problem, Solution
from blockip.problem.outcome import Limits, Outcome, Stats, Status
from blockip.problem.sizes import is_integer
from blockip.solving.certification import NO_MEMORY, certify

Method = Callable[[Problem, Limits], Outcome]

MAX_WAITS = 3
"""The most waits before the second method starts. There is another only while the first is closing its gap."""
CLOSING = 0.25
"""The share of the gap that may be left after such a wait."""
FAR = 0.01
"""From this relative gap on, the heuristic is worth its time."""
WATCH_SECONDS = 0.05
GRACE_SECONDS = 0.25
"""How long a stopped method gets to hand in its bound. One that holds the best solution is always waited for."""

NO_THREAD = "No thread could be started, perhaps for lack of memory."

_PROOFS = (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)


class Run:
    """One method on its thread. Another thread reads the attributes, so they are valid at every moment."""

    def __init__(self, name: str, method: Method) -> None:
        self.name, self._method = name, method
        self.started: float | None = None
        self.threads = 1
        """How many the core may use now."""
        self.objective, self.bound = math.inf, -math.inf
        self.outcome: Outcome | None = None
        self.refusal = ""
        self.error: BaseException | None = None
        self.done = threading.Event()

    def start(self, problem: Problem, limits: Limits, stop: threading.Event, tell: Callable[[], None]) -> None:
        def watch(objective: float, bound: float) -> bool:
            _core.limit_threads(self.threads)
            if (objective, bound) != (self.objective, self.bound):
                self.objective, self.bound = objective, bound
                tell()
            return stop.is_set()

        def work() -> None:
            try:
                claim = self._method(problem, replace(limits, watch=watch))
                # Certified here, so that the other method can take over if this one has gone wrong.
                self.outcome = certify(problem, self.name, claim, limits)
                self.bound = float(self.outcome.bound)
            except NotApplicableError as error:
                self.refusal = str(error)
            except MemoryError:
                self.outcome = Outcome(Status.UNKNOWN, bound=self.bound, reason=NO_MEMORY)
            except VerificationError as error:
                self.refusal, self.bound = (
                    f"The answer of {TITLES[self.name]} was rejected: {cause(str(error))}.",
                    -math.inf,
                )
            except BaseException as error:
                self.error = error
            if self.solution is None:
                self.objective = math.inf
            self.done.set()
            tell()

        self.started, self.threads = time.monotonic(), limits.threads
        # Not a daemon: a thread that comes back from compiled code while Python shuts down would abort the process.
        try:
            threading.Thread(target=work, name=f"blockip-{self.name}", daemon=False).start()
        except RuntimeError:
            self.outcome = Outcome(Status.UNKNOWN, reason=NO_THREAD)
            self.done.set()

    @property
    def running(self) -> bool:
        return self.started is not None and not self.done.is_set()

    @property
    def claims_proof(self) -> bool:
        return self.done.is_set() and self.outcome is not None and self.outcome.status in _PROOFS

    @property
    def solution(self) -> Solution | None:
        return None if self.outcome is None else self.outcome.solution


class Race:
    def __init__(
        self,
        problem: Problem,
        limits: Limits,
        first: Run,
        second: Run,
        wait: float,
        heuristic: Run | None = None,
        patience: float = 0.0,
    ) -> None:
        """The first method runs alone for `wait` seconds at a time. The heuristic waits for `patience` seconds."""
        self.first, self.second, self.heuristic = first, second, heuristic
        self._runs = [first, second, *filter(None, [heuristic])]
        self._heuristic_due = time.monotonic() + patience
        self.gave_up: list[Run] = []
        """Those that ended by themselves without a proof that stands."""
        self.handed_over = False
        """Whether the second started only once the first had given up."""
        self.interrupted = False
        self._problem, self._limits, self._wait = problem, limits, wait
        self._stop = threading.Event()
        self._news: queue.SimpleQueue[tuple[float, float]] = queue.SimpleQueue()
        self._waits, self._gap = 1, math.inf
        self._tolerance = gaps.ROUNDING if is_integer(problem) else gaps.CONTINUOUS_AGREEMENT

    def run(self) -> tuple[Run, Outcome]:
        """The run that gave the answer, and the best of all that is known, without a reason."""
        try:
            self._start(self.first, self._limits.threads)
            while not self._over():
                try:
                    bounds = self._news.get(timeout=min(WATCH_SECONDS, self._limits.remaining))
                except queue.Empty:
                    bounds = self._bounds()
                if self._limits.watch(*bounds):
                    break
                self._start_second_if_due()
                self._start_heuristic_if_due()
                lent = self.second.threads if self.second.running else 0
                self.first.threads = max(1, self._limits.threads - lent)
        except KeyboardInterrupt:
            self.interrupted = True
        finally:
            self._stop.set()
        with suppress(KeyboardInterrupt):  # a second Ctrl-C does not wait
            self._collect()
        for run in self._runs:
            if run.error is not None:
                raise run.error
        self.interrupted |= any(r.outcome is not None and r.outcome.interrupted for r in self._runs)
        return self._result()

    def _start(self, run: Run, threads: int) -> None:
        limits = replace(self._limits, threads=threads)
        run.start(self._problem, limits, self._stop, lambda: self._news.put(self._bounds()))

    def _start_second_if_due(self) -> None:
        if self.second.started is not None or self._over():
            return
        if self.first in self.gave_up:
            self.handed_over = True
            self._start(self.second, self._limits.threads)
        elif self.first.running and self._stalled():
            self._start(self.second, max(1, self._limits.threads // 2))

    def _start_heuristic_if_due(self) -> None:
        due = time.monotonic() >= self._heuristic_due or len(self.gave_up) == 2
        if self.heuristic is not None and due and self._heuristic_could_help() and not self._over():
            self._start(self.heuristic, max(1, self._limits.threads // 2))

    def _heuristic_could_help(self) -> bool:
        if self.heuristic is None or self.heuristic.started is not None:
            return False
        objective, bound = self._bounds()
        return objective == math.inf or objective - bound > gaps.margin(FAR, objective, self._problem.cost_unit)

    def _stalled(self) -> bool:
        assert self.first.started is not None
        elapsed, gap = time.monotonic() - self.first.started, self.first.objective - self.first.bound
        if elapsed < self._waits * self._wait:
            # There is no gap at the very start, so the first wait is judged by its second half.
            self._gap = gap if elapsed < self._wait / 2 else self._gap
            return False
        before, self._gap = self._gap, gap
        self._waits += 1
        return self._waits > MAX_WAITS or not gap < CLOSING * before

    def _over(self) -> bool:
        ended = [run for run in self._runs if run.done.is_set()]
        if self._winner() is not None or not self._limits.remaining or self._closed(*self._bounds()):
            return True
        if any(r.error is not None or (r.outcome is not None and r.outcome.interrupted) for r in ended):
            return True
        ended = [run for run in ended if run is not self.heuristic]
        # A method keeps back some time to write its solution, so one that ends about then has not given up.
        if self._limits.remaining > GRACE_SECONDS or any(run.refusal for run in ended):
            self.gave_up += [run for run in ended if run not in self.gave_up]
        if len(self.gave_up) == 2 and self.heuristic is not None:
            return not self.heuristic.running and not self._heuristic_could_help()
        return len(ended) == 2 or (bool(ended) and not self.gave_up and self.second.started is None)

    def _winner(self) -> Run | None:
        return next((r for r in self._runs if r.claims_proof and not self._refuted(r)), None)

    def _refuted(self, run: Run) -> bool:
        best = min(other.objective for other in self._runs if other is not run)
        return best < run.bound and best + gaps.margin(self._tolerance, best, self._problem.cost_unit) < run.bound

    def _bounds(self) -> tuple[float, float]:
        bound = max((r.bound for r in self._runs if not self._refuted(r)), default=-math.inf)
        objective = min(run.objective for run in self._runs)
        return objective, min(bound, objective)

    def _closed(self, objective: float, bound: float) -> bool:
        joined = any(run.started is not None for run in self._runs[1:])
        return joined and self._limits.is_well_within(objective, bound, self._problem.cost_unit)

    def _collect(self) -> None:
        until = time.monotonic() + (GRACE_SECONDS if self._winner() is None else 0)
        for run in sorted(self._runs, key=lambda run: run.objective):
            if run.running:
                held = min((r.objective for r in self._runs if r.done.is_set()), default=math.inf)
                run.done.wait(None if run.objective < held else max(0, until - time.monotonic()))

    def _result(self) -> tuple[Run, Outcome]:
        ended = {r: r.outcome for r in self._runs if r.done.is_set() and r.outcome is not None}
        solved = [run for run in ended if run.solution is not None]
        if len(solved) > 1:
            # A method that ties with the heuristic has most likely been given its solution.
            solved.sort(key=lambda run: (ended[run].objective, not run.claims_proof, run is not self.heuristic))
        winner, bound = self._winner(), self._bounds()[1]
        able = [run for run in self._runs if run.started is not None and not run.refusal]
        source = winner if winner in ended else next(iter([*solved, *ended, *able]), self.first)
        stats = ended[source].stats if source in ended else Stats()
        if source is not self.first and self.first.started is not None and source.started is not None:
            before = f"{self.first.name} alone" if source is self.second else "exact methods alone"
            stats.seconds = {before: source.started - self.first.started, **stats.seconds}
        if winner in ended and (ended[source].status != Status.OPTIMAL or not self._limits.allows_gap):
            return source, replace(ended[source], reason="", interrupted=self.interrupted)
        if not solved:
            return source, Outcome(Status.UNKNOWN, None, bound, "", stats, self.interrupted)
        best = replace(ended[solved[0]], reason="", stats=stats, interrupted=self.interrupted, tolerance=math.inf)
        if winner in ended:
            return source, replace(best, status=Status.OPTIMAL, bound=ended[source].bound)
        assert best.objective is not None
        closed = self._limits.is_close(best.objective, bound, self._problem.cost_unit)
        return source, replace(best, status=Status.OPTIMAL if closed else Status.FEASIBLE, bound=bound)
