"""What a given first stage costs, scenario by scenario."""

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from blockip.base.errors import ModelError
from blockip.base.protocols import PyomoModel
from blockip.base.rationals import Number
from blockip.base.summary import Section, Summary, figure
from blockip.crosscheck.verifier.costs import block_costs, first_stage_cost
from blockip.files.tables.sources import TableSource
from blockip.problem import Floats, Problem, Solution, TableOrigin
from blockip.problem.outcome import Limits, Stats, Status
from blockip.problem.result import Result, first_stage_series
from blockip.problem.risk import cvar
from blockip.solving import completion, plans
from blockip.solving.progress import counter, progress_line
from blockip.solving.solver import SEE_EXPLAIN, conclude, make_limits, run
from blockip.stochastic import distribution
from blockip.stochastic.risk import measure
from blockip.stochastic.scenarios import are_independent, labels, probabilities
from blockip.stochastic.separation import without_linking

SHOWN_SCENARIOS = 5


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation(Result):
    """The Result of `evaluate`. Here "optimal" says that each scenario responds to the plan as well as it can.

    Attributes
    ----------
    costs
        The model's objective in each scenario, first stage included. It is infinitely bad where the plan fails.
    weights
        Each scenario's probability.
    quantiles
        By level, the least cost that is not exceeded with that probability.
    interval
        The 95% confidence interval of the mean, if the scenarios are independent draws.
    infeasible
        The labels of the scenarios in which the plan fails.

    Examples
    --------
    >>> evaluation = blockip.evaluate(problem, {"lorries": 2})
    >>> evaluation.costs.tolist(), float(evaluation.quantiles[0.5])
    ([40.0, 64.0, 88.0, 136.0], 64.0)
    """

    costs: pd.Series
    weights: pd.Series
    quantiles: pd.Series
    interval: tuple[float, float]
    infeasible: pd.Index
    _sign: int = 1

    def cvar(self, level: float) -> float:
        """The mean objective of the worst 1 - level of the scenarios, by probability.

        Parameters
        ----------
        level
            Between 0, which gives the mean, and 1, which gives the worst scenario of positive weight.

        Returns
        -------
        float
            It is infinitely bad if the plan fails in a scenario of positive weight.

        Raises
        ------
        ModelError
            If the level is not between 0 and 1.

        Examples
        --------
        >>> blockip.evaluate(problem, {"lorries": 2}).cvar(0.5)
        112.0
        """
        return self._sign * measure(self._sign * self.costs.to_numpy(), self.weights.to_numpy(), cvar(level))

    def summary(self) -> Summary:
        rows = [("status", str(self.status)), ("objective", figure(self.objective))]
        if all(map(math.isfinite, self.interval)):
            rows.append((f"{distribution.CONFIDENCE:.0%} interval", " to ".join(map(figure, self.interval))))
        rows.append(("scenarios", f"{len(self.costs):,}"))
        if failed := len(self.infeasible):
            names = ", ".join(map(str, self.infeasible[:SHOWN_SCENARIOS])) + ", ..." * (failed > SHOWN_SCENARIOS)
            rows.append(("infeasible", f"{failed:,}: {names}"))
        rows += [("method", self.method), ("reason", self.reason)]
        levels = [(f"{level:.0%}", figure(cost)) for level, cost in self.quantiles.items()]
        return Summary("Evaluation", [Section(rows), Section(levels, "Quantiles"), *self._first_stage_sections()])


def evaluate(
    problem: Problem | PyomoModel,
    plan: plans.Plan,
    scenarios: TableSource | None = None,
    *,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Result:
    """Fix the first stage at a plan, and solve the rest. The model's variables keep their values.

    Parameters
    ----------
    problem
        A Problem with a first stage. Or a whole Pyomo model, whose first stage is then what the plan names.
    plan
        A Result, or a dict or Series of values by Pyomo name.
    scenarios
        Another table for the same model. By default it is the problem's own.
    time_limit
        In seconds. By default there is none. Scenarios that it leaves unsolved have a cost of NaN.
    threads
        By default, the cores that are available to the process.
    progress
        Whether to show how far it has got. By default that is shown on a terminal or in a notebook, after a second.

    Returns
    -------
    Result
        An Evaluation, with the cost in each scenario. Blocks with linking rows or counts are not scenarios, so such a
        problem gives a plain Result.

    Raises
    ------
    ModelError
        If the plan lacks a variable or names an unknown one, or the problem has no first stage.
    DataError
        If `scenarios` is malformed, or does not fit the model.
    NotApplicableError
        If no method can solve a scenario.

    Examples
    --------
    What the best plan for the known days costs on two others:

    >>> best = blockip.solve(problem)
    >>> blockip.evaluate(problem, best, pd.DataFrame({"demand": [20, 50]})).costs.tolist()
    [60.0, 144.0]
    """
    limits, values = make_limits(time_limit, threads=threads), plans.by_name(plan)
    if not isinstance(problem, Problem):
        problem = _decomposed(problem, values)
    if scenarios is not None:
        if not isinstance(problem.origin, TableOrigin):
            raise ModelError(
                "A flat model or a file holds its own scenarios. Leave `scenarios` out, or declare the model of one "
                "scenario with blockip.two_stage."
            )
        problem = problem.origin.redeclare(scenarios)
    point = plans.by_column(problem, values)
    if completion.separates(problem, point):
        return _by_scenario(problem, point, limits, progress)
    if problem.averaged and completion.separates(without_linking(problem), point):
        return _on_average(problem, point, limits, progress)
    result = solve_aside(completion.fixed(problem, point), limits, progress)
    result = replace(result, reason=result.reason.replace(f"; {SEE_EXPLAIN}", ""))  # the problem itself may be feasible
    return result if len(problem.linking) else _as_one_scenario(problem, result)


def by_solution(result: Result) -> Evaluation | None:
    """The scenarios' costs under a result's own solution, without solving again. None if it has no scenarios."""
    if result._solved is None:
        return None
    problem, solution = result._solved
    if not (problem.averaged or are_independent(problem)):
        return None
    weights, factors = probabilities(problem)
    costs = first_stage_cost(problem, solution) + np.concatenate(block_costs(problem, solution)) * factors
    return _evaluation(problem, result, labels(problem), costs, weights)


def solve_aside(problem: Problem, limits: Limits | None = None, progress: bool | None = None) -> Result:
    """Solve without loading the solution into the user's model."""
    return run(problem, "auto", limits or make_limits(), progress)[0]


def _decomposed(model: Any, plan: Mapping[str, Number]) -> Problem:
    """The plan says which variables of a flat model are its first stage."""
    from blockip.modeling.decompose import decompose

    if not hasattr(model, "find_component"):
        return decompose(model)  # which says what is wrong with it
    variables = {name: model.find_component(name) for name in plan}
    for name, variable in variables.items():
        if variable is None or variable.is_indexed() or not variable.is_variable_type():
            raise ModelError(f"The plan names {name}, which is not a single variable of the model. Correct the name.")
    return decompose(model, first_stage=list(variables.values()), linking=[])


def _by_scenario(problem: Problem, point: completion.Point, limits: Limits, progress: bool | None) -> Evaluation:
    start = time.monotonic()
    with progress_line(progress) as show:
        responses = completion.by_scenario(problem, point, limits, count=counter(show, "scenarios"))
    outcome = replace(responses.outcome, stats=Stats({"evaluate": time.monotonic() - start}))
    first = plans.as_array(problem.first_stage, [point[column] for column in range(len(point))])
    plan = first_stage_series(problem, Solution(first, []))  # also where the plan fails
    result = replace(conclude(problem, responses.method, outcome), first_stage=plan)
    return _evaluation(problem, result, labels(problem), responses.costs, probabilities(problem)[0])


def _on_average(problem: Problem, point: completion.Point, limits: Limits, progress: bool | None) -> Result:
    """The scenarios share the constraints on average, so they are solved together."""
    result, outcome = run(completion.fixed(problem, point), "auto", limits, progress)
    names, weights = labels(problem), probabilities(problem)[0]
    if outcome.solution is not None:
        costs = first_stage_cost(problem, outcome.solution) + block_costs(problem, outcome.solution)[0]
        return _evaluation(problem, result, names, costs, weights)
    if result.status != Status.INFEASIBLE:
        return _evaluation(problem, result, names, np.full(len(weights), math.nan), weights)
    apart = _by_scenario(without_linking(problem), point, limits, progress)
    if apart.status == Status.INFEASIBLE:
        return apart
    shared = list(dict.fromkeys(problem.linking.names))
    rows = shared[0] if len(shared) == 1 else f"all of {plans.some(shared)}"
    reason = f"The plan cannot meet {rows} on average. The scenarios' costs are those without that."
    result = replace(result, reason=reason, first_stage=apart.first_stage)
    return _evaluation(problem, result, names, problem.sign * apart.costs.to_numpy(), weights)


def _as_one_scenario(problem: Problem, result: Result) -> Result:
    if isinstance(problem.origin, TableOrigin) or result.status == Status.UNKNOWN:
        return result
    cost = result.bound if result.objective is None else result.objective
    costs = np.array([problem.sign * cost], dtype=float)
    return _evaluation(problem, result, pd.RangeIndex(1), costs, np.ones(1))


def _evaluation(problem: Problem, result: Result, names: pd.Index, costs: Floats, weights: Floats) -> Evaluation:
    """`costs` are those of the minimised problem."""
    infeasible = names[costs == math.inf]
    costs = 0.0 - costs if problem.maximise else costs
    mean = result.bound if result.objective is None else result.objective
    known = not np.isnan(costs).any()
    if problem.risk and math.isfinite(mean):
        mean = float(weights[weights > 0] @ costs[weights > 0])
    return Evaluation(
        **vars(result),
        costs=pd.Series(costs, index=names, name="cost"),
        weights=pd.Series(weights, index=names, name="weight"),
        quantiles=distribution.quantiles(costs if known else np.full(len(costs), math.nan), weights),
        interval=distribution.interval(costs, weights, mean if known else math.nan),
        infeasible=infeasible,
        _sign=problem.sign,
    )
