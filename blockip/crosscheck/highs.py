"""Solve the extensive form with HiGHS.

The work runs on a thread of its own. The caller's thread keeps the time, calls `watch` and takes Ctrl-C, so it can
return what is known at any moment, whatever HiGHS is doing.
"""

import atexit
import math
import threading
import time
import weakref
from contextlib import suppress

from blockip.crosscheck.findings import Findings
from blockip.crosscheck.rounds import Rounds, StoppedError
from blockip.errors import VerificationError
from blockip.outcome import Limits, Outcome, Stats, Status
from blockip.problem import Problem, Solution

WATCH_SECONDS = 0.05
GRACE_SECONDS = 0.15
"""How long a stopped run gets to hand in its last solution and bound."""
EXIT_SECONDS = 5.0

_running: weakref.WeakSet["_Run"] = weakref.WeakSet()


def solve(problem: Problem, limits: Limits, start: Solution | None = None) -> Outcome:
    """`start` is a solution to improve on. One that is not feasible is ignored."""
    began = time.monotonic()
    findings = Findings()
    if start is not None:
        with suppress(VerificationError):
            findings.offer(problem, start)
    run = _Run(problem, limits, findings)
    reason, interrupted = "HiGHS reached the time limit.", False
    try:
        run.start()
        while not run.done.wait(min(WATCH_SECONDS, limits.remaining)) and limits.remaining:
            if limits.watch(*_bounds(findings)):
                reason = "HiGHS was asked to stop."
                break
    except KeyboardInterrupt:
        reason, interrupted = "HiGHS was interrupted.", True
    finally:
        run.stop.set()
    try:
        run.done.wait(GRACE_SECONDS)
        if run.error is not None:
            raise run.error
        limits.watch(*_bounds(findings))
    except KeyboardInterrupt:
        interrupted = True

    proved, solution, bound = findings.proved, findings.best.solution, _bounds(findings)[1]
    seconds = dict(findings.seconds)
    seconds["HiGHS"] = time.monotonic() - began - sum(seconds.values())
    stats = Stats(seconds, nodes=findings.nodes)
    if proved == Status.OPTIMAL:
        return Outcome(proved, solution, bound, stats=stats, interrupted=interrupted)
    if proved is not None:
        bound = math.inf if proved == Status.INFEASIBLE else -math.inf
        return Outcome(proved, None, bound, stats=stats, interrupted=interrupted)
    status = Status.UNKNOWN if solution is None else Status.FEASIBLE
    return Outcome(status, solution, bound, findings.obstacle or reason, stats, interrupted)


def _bounds(findings: Findings) -> tuple[float, float]:
    objective = float(findings.best.objective)
    return objective, min(findings.bound, objective)


class _Run(threading.Thread):
    def __init__(self, problem: Problem, limits: Limits, findings: Findings) -> None:
        super().__init__(name="blockip-highs", daemon=True)
        self.stop, self.done = threading.Event(), threading.Event()
        self.error: BaseException | None = None
        self._task = (problem, limits, findings)
        _running.add(self)

    def run(self) -> None:
        problem, limits, findings = self._task
        try:
            Rounds(problem, limits, findings, self.stop).run()
        except StoppedError:
            pass
        except MemoryError:
            findings.obstacle = "The extensive form does not fit in memory."
        except BaseException as error:
            self.error = error
        finally:
            self.done.set()


@atexit.register
def _wind_down() -> None:
    """A thread that comes back from HiGHS while Python shuts down would abort the process."""
    for run in list(_running):
        run.stop.set()
        if run.is_alive():
            run.join(EXIT_SECONDS)
