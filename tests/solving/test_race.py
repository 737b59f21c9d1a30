"""When the second method starts, and what is kept of each. The methods are scripts, which wait for each other."""

import math
import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest
from support.flattening import flat

from blockip.base.errors import NotApplicableError
from blockip.problem import Solution
from blockip.problem.outcome import Limits, Outcome, Status
from blockip.solving import race
from blockip.solving.race import Race, Run

PROBLEM = flat([], [1], lower=3, upper=99)
NEVER = 600


def at(value, status=Status.FEASIBLE, bound=-math.inf):
    return Outcome(status, Solution(np.array([value]), []), bound)


def proves(problem, limits):
    return at(3, Status.OPTIMAL, 3)


def refuses(problem, limits):
    raise NotApplicableError("It is too large.")


def stalls(objective=math.inf, bound=-math.inf):
    def method(problem, limits):
        while not limits.watch(objective, bound):
            time.sleep(0.001)
        return at(objective, bound=bound) if objective < math.inf else Outcome(Status.UNKNOWN, bound=bound)

    return method


def run(first, second, wait=0, **limits):
    both = Race(PROBLEM, Limits(**limits), Run("first", first), Run("second", second), wait)
    source, outcome = both.run()
    return both, source.name, outcome


def test_a_method_that_finishes_in_time_runs_alone():
    both, source, outcome = run(proves, proves, NEVER)
    assert (source, outcome.status, both.second.started) == ("first", "optimal", None)


@pytest.mark.parametrize(("first", "wait", "threads"), [(refuses, NEVER, 8), (stalls(), 0, 4)])
def test_the_second_gets_all_threads_only_if_the_first_has_ended(first, wait, threads):
    given = []

    def second(problem, limits):
        given.append(limits.threads)
        return proves(problem, limits)

    both, source, _ = run(first, second, wait, threads=8)
    assert (source, given, both.handed_over) == ("second", [threads], first is refuses)


@pytest.mark.parametrize(("threads", "left"), [(1, 1), (2, 1), (5, 3)])
def test_the_first_gives_up_the_threads_that_the_second_takes(monkeypatch, threads, left):
    limits_set = []
    monkeypatch.setattr(race, "_core", SimpleNamespace(limit_threads=limits_set.append))

    def second(problem, limits):
        while limits_set[-1:] != [left] and limits.remaining:
            time.sleep(0.001)
        return proves(problem, limits)

    run(stalls(), second, threads=threads, deadline=time.monotonic() + 10)
    assert limits_set[-1] == left


@pytest.mark.parametrize(("gaps", "joins_at"), [([8, 8, 8, 8], 1), ([math.inf, 8, 8, 8], 2), ([80, 8, 1, 0.1], 3)])
def test_the_first_runs_alone_only_while_it_closes_its_gap(monkeypatch, gaps, joins_at):
    """The gaps are those early in the first wait, and at the end of each wait."""
    both = Race(PROBLEM, Limits(), Run("first", proves), Run("second", proves), wait=1)
    both.first.started, both.first.bound, stalled = 0, 0, []
    for now, both.first.objective in zip((0.4, 1, 2, 3), gaps, strict=True):
        monkeypatch.setattr(race, "time", SimpleNamespace(monotonic=lambda now=now: now))
        stalled.append(both._stalled())
    assert stalled.index(True) == joins_at


def test_of_two_that_give_up_the_better_solution_and_the_better_bound_are_kept():
    _, source, outcome = run(lambda *_: at(9, bound=2), lambda *_: at(5, bound=1), NEVER)
    assert (source, outcome.status, outcome.solution.first_stage[0], outcome.bound) == ("second", "feasible", 5, 2)


def test_a_proof_that_a_solution_refutes_does_not_win_or_lend_its_bound():
    announced, refuted = threading.Event(), threading.Event()

    def first(problem, limits):
        limits.watch(5, 1)
        announced.set()
        refuted.wait(NEVER)
        return at(5, bound=1)

    def second(problem, limits):
        announced.wait(NEVER)
        return at(9, Status.OPTIMAL, 9)

    def watch(objective, bound):
        if both.second in both.gave_up:
            refuted.set()

    both = Race(PROBLEM, Limits(watch=watch), Run("first", first), Run("second", second), 0)
    source, outcome = both.run()
    assert (source.name, outcome.status, outcome.bound) == ("first", "feasible", 1)


def test_a_solution_and_the_others_bound_meet_a_relative_gap():
    _, _, outcome = run(stalls(objective=4), stalls(bound=3), rel_gap=0.3)
    assert (outcome.status, outcome.solution.first_stage[0]) == ("optimal", 4)


def test_ctrl_c_waits_for_the_solution_that_was_announced(monkeypatch):
    """Writing a large solution can take longer than the grace that a mere bound gets."""

    def slow(problem, limits):
        outcome = stalls(objective=7)(problem, limits)
        time.sleep(0.05)
        return outcome

    def watch(objective, bound):
        if objective < math.inf:
            raise KeyboardInterrupt

    monkeypatch.setattr(race, "GRACE_SECONDS", 0)
    _, _, outcome = run(slow, proves, NEVER, watch=watch)
    assert (outcome.status, outcome.solution.first_stage[0], outcome.interrupted) == ("feasible", 7, True)


def test_without_threads_it_ends_and_says_so(monkeypatch):
    def fail(_):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", fail)
    both, _, outcome = run(proves, proves, NEVER)
    assert (outcome.status, both.first.outcome.reason) == ("unknown", race.NO_THREAD)
