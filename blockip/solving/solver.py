"""Choose a method, run it, and verify what it returns."""

import math
import numbers
import os
import time
from dataclasses import replace
from fractions import Fraction
from typing import Any, Literal

from blockip.base import gaps
from blockip.base.errors import ModelError
from blockip.base.protocols import DaskClient, PyomoModel
from blockip.problem import FlatOrigin, Problem, Solution, sizes
from blockip.problem.outcome import Limits, Outcome, Progress, Status
from blockip.problem.result import Comparison, Result, Solved, flat_values, tabulate
from blockip.solving import methods, plans, starts
from blockip.solving.certification import NO_MEMORY, certify
from blockip.solving.progress import progress_line
from blockip.solving.responses import with_best_responses
from blockip.solving.starts import Start
from blockip.solving.tolerances import may_cross_a_step
from blockip.stochastic.scenarios import are_independent

SEE_EXPLAIN = "blockip.explain shows what is in conflict"


def solve(
    problem: Problem | PyomoModel,
    method: str = "auto",
    time_limit: float | None = None,
    rel_gap: float = 0.0,
    threads: int | None = None,
    progress: bool | None = None,
    client: DaskClient | None = None,
    *,
    abs_gap: float = 0.0,
    start: plans.Plan | None = None,
) -> Result:
    """Find an optimal solution, and load it into the model's variables.

    For the model of one block, only the first stage is loaded; the rest is in the Result's `blocks`. At the time limit
    and on Ctrl-C, the Result holds the best solution so far and a valid bound.

    Parameters
    ----------
    problem
        A Problem, or a whole Pyomo model, whose blocks are then found as by `decompose`.
    method
        "native" is blockip's own search, and "highs" gives the extensive form to HiGHS. "auto" starts with the one that
        suits the structure, and lets the other join if that stalls. If both do, it also draws plans from samples of
        the scenarios. "phases" is the paper's algorithm, for small problems.
    time_limit
        In seconds. By default there is none.
    rel_gap
        Stop once the objective and the bound are within this share of the objective, such as 0.01.
    threads
        By default, the cores that are available to the process.
    progress
        Whether to show the best value and the bound as they move. By default they are shown on a terminal or in a
        notebook, once the solve has run for a second.
    client
        A Dask client, over whose workers the native method spreads the blocks.
    abs_gap
        Stop once the objective and the bound are this close, in the objective's units.
    start
        A plan to start from, as `evaluate` takes it. The result is no worse than a feasible start. An infeasible one is
        ignored, with a warning.

    Returns
    -------
    Result
        Also if the problem is infeasible or unbounded, so look at its `status`.

    Raises
    ------
    ModelError
        If an argument is wrong, such as a start that lacks a variable, or a Pyomo model holds what no method takes.
    NotApplicableError
        If the method cannot take the problem. With "auto", if neither can.
    VerificationError
        If the solution of a method that was asked for fails the exact check.

    Examples
    --------
    With `m` and `problem` from `help(blockip)`:

    >>> result = blockip.solve(problem, time_limit=60)
    >>> print(result.status, result.objective, m.lorries.value)
    optimal 78.0 3
    """
    limits = make_limits(time_limit, rel_gap, threads, abs_gap)
    if method not in methods.NAMES:
        raise ModelError(f"There is no method {method!r}. Choose one of {', '.join(methods.NAMES)}.")
    problem, known = _with_start(problem, start, limits.deadline)
    result, outcome = run(problem, method, limits, progress, client, known)
    _load(problem, outcome.solution)
    return result


def compare(
    problem: Problem | PyomoModel,
    time_limit: float | None = 20,
    rel_gap: float = 0.0,
    threads: int | None = None,
    progress: bool | None = None,
    *,
    abs_gap: float = 0.0,
    start: plans.Plan | None = None,
) -> Comparison:
    """Solve natively and then with HiGHS, and say whether they agree. The native solution is loaded into the model.

    Parameters
    ----------
    problem
        A Problem, or a whole Pyomo model, whose blocks are then found as by `decompose`.
    time_limit
        In seconds, for each of the two. None is no limit.
    rel_gap
        Stop once the objective and the bound are within this share of the objective, such as 0.01.
    threads
        By default, the cores that are available to the process.
    progress
        Whether to show the best value and the bound as they move. By default they are shown on a terminal or in a
        notebook, once the solve has run for a second.
    abs_gap, start
        As for `solve`. Both methods get them.

    Returns
    -------
    Comparison

    Raises
    ------
    Error
        Where `solve` would with `method="native"` or `method="highs"`.

    Examples
    --------
    >>> blockip.compare(problem).verdict
    'agree'
    """
    problem, known = _with_start(problem, start)
    native, outcome = run(problem, "native", make_limits(time_limit, rel_gap, threads, abs_gap), progress, start=known)
    _load(problem, outcome.solution)
    limits = make_limits(0 if outcome.interrupted else time_limit, rel_gap, threads, abs_gap)
    highs, _ = run(problem, "highs", limits, progress, start=known)
    return Comparison(native, highs, _verdict(problem, native, highs))


def as_problem(problem: Any, deadline: float = math.inf) -> Problem:
    if isinstance(problem, Problem):
        return problem
    from blockip.modeling.decompose import find_blocks
    from blockip.modeling.flat import read_flat

    return find_blocks(read_flat(problem), None, None, deadline)


def _with_start(model: Any, plan: plans.Plan | None, deadline: float = math.inf) -> tuple[Problem, Start | None]:
    """The problem, and the plan in its terms. A plan for a whole Pyomo model may name any of its variables."""
    if plan is None:
        return as_problem(model, deadline), None
    if isinstance(model, Problem):
        held = plan._solved if isinstance(plan, Result) else None
        if held is not None and held.problem is model and not are_independent(model):
            return model, held.solution
        return model, plans.by_column(model, plans.by_name(plan))
    from blockip.modeling.decompose import find_blocks
    from blockip.modeling.flat import read_flat

    if isinstance(plan, Result) and plan.first_stage.empty and plan.values is not None:
        plan = plan.values
    flat = read_flat(model)
    point = plans.by_column(flat.problem, plans.by_name(plan))
    problem = find_blocks(flat, None, None, deadline)
    return problem, starts.in_blocks(problem, point)


def make_limits(
    time_limit: float | None = None, rel_gap: float = 0.0, threads: int | None = None, abs_gap: float = 0.0
) -> Limits:
    """Check the arguments, and start the clock."""
    seconds = math.inf if time_limit is None else time_limit
    for name, value in (("time_limit", seconds), ("rel_gap", rel_gap), ("abs_gap", abs_gap)):
        if not isinstance(value, numbers.Real) or not value >= 0:
            raise ModelError(f"{name} is {value!r}. Give a number that is 0 or more.")
    if threads is None:
        threads = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not isinstance(threads, numbers.Integral) or threads < 1:
        raise ModelError(f"threads is {threads!r}. Give a whole number that is 1 or more, or None for all cores.")
    return Limits(time.monotonic() + seconds, float(rel_gap), int(threads), abs_gap=float(abs_gap))


def _load(problem: Problem, solution: Solution | None) -> None:
    origin = problem.origin
    if solution is not None and origin.load is not None:
        origin.load(flat_values(origin, solution) if isinstance(origin, FlatOrigin) else solution.first_stage)


def conclude(problem: Problem, method: str, outcome: Outcome, limits: Limits | None = None) -> Result:
    """Certify a method's claim, and state it in the model's own sense."""
    outcome, sign = certify(problem, method, outcome, limits or Limits()), problem.sign
    start = time.monotonic()
    bound = {Status.INFEASIBLE: math.inf, Status.UNBOUNDED: -math.inf}.get(outcome.status, outcome.bound)
    objective = None if outcome.solution is None or outcome.objective is None else sign * _plain(outcome.objective)
    first_stage, values, blocks, labels = tabulate(problem, outcome.solution)
    outcome.stats.seconds["verify"] = outcome.stats.seconds.get("verify", 0.0) + time.monotonic() - start
    figures = objective, sign * _plain(bound)
    solved = None if outcome.solution is None else Solved(problem, outcome.solution)
    result = Result(outcome.status, *figures, method, outcome.reason, first_stage, values, blocks, outcome.stats)
    return replace(result, labels=labels, _solved=solved)


def _plain(value: Fraction | float) -> float:
    """A float, unless that would round a whole number."""
    whole = not isinstance(value, float) and abs(value) > 2**53 and value == int(value)
    return int(value) if whole else float(value)


def run(
    problem: Problem, method: str, limits: Limits, progress: bool | None, client: Any = None, start: Start | None = None
) -> tuple[Result, Outcome]:
    """One solve from start to end, for `solve`, `compare` and the plug-in. It loads nothing into the model."""
    began = time.monotonic()
    history: list[Progress] = []
    known = None if start is None else starts.completed(problem, start, method, limits)
    seconds = {} if start is None else {"start": time.monotonic() - began}
    ceiling, solution, doubtful = math.inf, None, False
    if known is not None and known.objective is not None and known.solution is not None:
        solution, doubtful = known.solution, may_cross_a_step(problem, known.solution)
        ceiling = math.inf if doubtful else float(known.objective)

    def watch(objective: float, bound: float) -> bool:
        objective, bound = min(objective, ceiling), min(bound, ceiling)
        now = Progress(time.monotonic() - began, problem.sign * objective, problem.sign * bound)
        if not history or now[1:] != history[-1][1:]:
            history.append(now)
        show(now)
        return limits.watch(objective, bound) or limits.is_well_within(ceiling, bound, problem.cost_unit)

    with progress_line(progress) as show:
        used, outcome = methods.run(problem, method, replace(limits, watch=watch, start=lambda: solution), client)
    if known is not None:
        outcome = starts.no_worse_than(known, problem, used, certify(problem, used, outcome, limits), limits, doubtful)
    outcome = with_best_responses(problem, method, outcome, limits)
    if outcome.status == Status.INFEASIBLE:
        outcome = replace(outcome, reason=f"{outcome.reason.removesuffix('.')}; {SEE_EXPLAIN}.")
    stats = outcome.stats
    stats.seconds = seconds | stats.seconds
    stats.seconds["other"] = max(0.0, time.monotonic() - began - sum(stats.seconds.values()))
    try:
        result = conclude(problem, used, outcome, limits)
    except MemoryError:
        outcome = replace(outcome, status=Status.UNKNOWN, solution=None, reason=NO_MEMORY)
        result = conclude(problem, used, outcome)
    if result.objective is not None:
        history.append(Progress(time.monotonic() - began, result.objective, result.bound))
    stats.history = history
    return result, outcome


def _verdict(problem: Problem, native: Result, highs: Result) -> Literal["agree", "consistent", "disagree"]:
    tolerance = gaps.AGREEMENT if sizes.is_integer(problem) else gaps.CONTINUOUS_AGREEMENT
    sign = problem.sign

    def reached(result: Result) -> float:
        if result.status == Status.UNBOUNDED:
            return -math.inf
        return math.inf if result.objective is None else sign * result.objective

    for one, other in ((native, highs), (highs, native)):
        if reached(one) + gaps.margin(tolerance, one.objective or 0, problem.cost_unit) < sign * other.bound:
            return "disagree"
    stopped = {native.status, highs.status} & {Status.FEASIBLE, Status.UNKNOWN}
    return "consistent" if stopped else "agree"
