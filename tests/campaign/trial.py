"""Solve one model, and judge the result by its oracle."""

import math
import random
import time
import traceback
from contextlib import ExitStack, contextmanager
from fractions import Fraction
from functools import partial
from typing import NamedTuple
from unittest import mock

from campaign import oracle
from campaign.generate import generate
from campaign.kinds import KINDS, Kind
from campaign.restate import Statement, restatements
from campaign.solution import cost_and_size, lines_of

import blockip
from blockip.base.errors import NotApplicableError
from blockip.decomposition.reformulation.mixed import layout
from blockip.native import algorithms, mixed

FAULTS = ("disagreement", "open gap", "refusal", "error", "timeout", "unproved", "hang", "crash")
"""Beside these, a verdict is "agreed", "declined" where a kind allows that, or "undecided" by the oracle."""

PRECISION, CONTINUOUS_PRECISION = Fraction(1, 10**12), Fraction(1, 10**9)
"""Relative to the sum of the sizes of the objective's terms."""
ROW_TOLERANCE = Fraction(1, 10**6)
"""Rows with continuous variables are met only this closely, so a solution may cost a little less than the optimum."""
GAP, CONTINUOUS_GAP = 1e-9, 1e-6
"""Between an optimal objective and its bound, relative to the objective."""
FINEST_STEP_IN_DOUBLES = Fraction(1, 1000)
OVERSHOOT_SECONDS = 3


class Settings(NamedTuple):
    method: str = "native"
    time_limit: float = 10
    threads: int = 1
    restate: bool = False
    """Whether other statements of the model are solved too."""
    algorithm: str | None = None
    """The only native algorithm that may run, and after a colon the flags of the searches of its core."""


class Trial(NamedTuple):
    verdict: str
    detail: str = ""
    status: str = ""
    source: str = ""
    seconds: float = 0
    split: bool = False
    """Whether the search split phases."""


def run(kind, seed, settings, announce=lambda name: None):
    return judge(generate(kind, seed), settings, KINDS[kind], seed, announce)


def judge(model, settings, kind=None, seed=0, announce=lambda name: None):
    """`announce` is called with the name of each solve before it starts."""
    kind = kind or Kind()
    expected = oracle.answer(model, may_use_highs=not (kind.extreme or kind.exact))
    found = _in_each_statement(model, _Judge(expected, settings, kind, announce), seed)
    if found.verdict == "disagreement" and expected.source == "HiGHS":
        # A huge cost magnifies what HiGHS gains within its tolerances, so the slower exact oracle has the last word.
        expected = oracle.answer(model, may_use_highs=False)
        if expected.least == expected.greatest:
            return _in_each_statement(model, _Judge(expected, settings, kind, announce), seed)
    return found


def _in_each_statement(model, judged, seed):
    first, lines = judged.solve(Statement("as generated", model))
    if not judged.settings.restate or first.verdict not in ("agreed", "undecided"):
        return first
    for statement in restatements(model, lines, random.Random(seed)):
        other, _ = judged.solve(statement)
        if other.verdict in FAULTS:
            return other
        first = first._replace(seconds=max(first.seconds, other.seconds))
    return first


@contextmanager
def only(algorithm):
    with ExitStack() as stack:
        name, _, searches = (algorithm or "").partition(":")
        if name:
            stack.enter_context(mock.patch.object(algorithms, "candidates", return_value=[algorithms.Algorithm[name]]))
        if searches:
            stack.enter_context(mock.patch.object(layout, "Query", partial(layout.Query, core_searches=int(searches))))
        yield


class _Judge:
    def __init__(self, expected, settings, kind, announce):
        self.expected, self.settings, self.kind, self.announce = expected, settings, kind, announce
        self.in_doubles = False

    def solve(self, statement):
        """The trial, and the solution's lines if there is one."""
        method, time_limit, threads, _, algorithm = self.settings
        model, name = statement.model, statement.name
        self.announce(name)
        try:
            problem, start = statement.build(model), time.perf_counter()
            with only(algorithm), mock.patch.object(mixed, "solve", wraps=mixed.solve) as in_doubles:
                result = blockip.solve(problem, method=method, time_limit=time_limit, threads=threads, progress=False)
        except NotApplicableError as error:
            return Trial("declined" if self.kind.may_refuse else "refusal", f"{name}: {error}"), None
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            return Trial("error", f"{name}: {type(error).__name__} in {place.name}: {error}"), None
        self.in_doubles |= in_doubles.called  # a later statement may be fixed at this solution
        seconds, expected = time.perf_counter() - start, self.expected
        solved = result.objective is not None
        lines = lines_of(model, result) if solved and statement.size is None else None
        sign = -1 if model.maximise else 1
        value = -math.inf if result.status == "unbounded" else math.inf
        value, bound = (
            x if abs(x) == math.inf else Fraction(x) / statement.factor
            for x in (sign * result.objective if solved else value, sign * result.bound)
        )
        cost, size = value, statement.size or 0
        if lines:
            cost, size = (Fraction(x) / statement.model_factor for x in cost_and_size(model, lines))
        verdict = self._verdict(result.status, value, bound, cost, size, model.is_integer, self.in_doubles)
        if seconds > time_limit + OVERSHOOT_SECONDS:
            verdict = "hang"
        elif verdict == "unproved" and seconds >= time_limit:
            verdict = "timeout"
        elif verdict == "unproved" and self.kind.may_stop:
            verdict = "declined"
        detail = f"{name}: {result.status} {float(value)} with bound {float(bound)}, expected {expected}."
        if verdict == "disagreement" and lines and math.isfinite(expected.greatest):
            detail += (
                f" Its solution costs {float(cost - expected.greatest):.3g} more, in terms of size {float(size):.3g}."
            )
        split = any(period > 1 for period in result.stats.periods)
        return Trial(verdict, f"{detail} {result.reason}", str(result.status), expected.source, seconds, split), lines

    def _verdict(self, status, value, bound, cost, size, integer, in_doubles):
        """Both claims are ranges that hold the optimum, so they must meet. `cost` is that of the solution, exactly."""
        expected = self.expected
        rounding = (PRECISION if integer else CONTINUOUS_PRECISION) * (size or _size(expected.greatest))
        if cost != value and not abs(cost - value) <= rounding:
            return "disagreement"
        if status == "unbounded":
            cost = -math.inf
        tolerance = Fraction(expected.tolerance)
        exact = size < 2**53 * expected.step and not (in_doubles and expected.step < FINEST_STEP_IN_DOUBLES)
        allowed = tolerance + (0 if exact else rounding)
        undercut = allowed if integer else max(allowed, ROW_TOLERANCE * size)
        if cost < expected.least - undercut or bound > expected.greatest + tolerance + rounding:
            return "disagreement"
        if status in ("feasible", "unknown"):
            return "unproved"
        if status == "optimal":
            if cost > expected.greatest + allowed:
                return "disagreement"
            if abs(value - bound) > (GAP if integer else CONTINUOUS_GAP) * abs(value):
                return "open gap"
        if expected.least == expected.greatest:
            return "agreed"
        # The other statements must then agree with this one.
        self.expected = oracle.Answer("the first solve", cost, cost, max(tolerance, rounding))
        return "undecided"


def _size(x):
    return abs(x) if abs(x) < math.inf else 0
