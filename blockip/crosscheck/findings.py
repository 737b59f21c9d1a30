"""What the runs of HiGHS have shown so far."""

import math
from fractions import Fraction
from typing import NamedTuple

from blockip.crosscheck.verify import verify
from blockip.outcome import Status
from blockip.problem import Problem, Solution


class Incumbent(NamedTuple):
    objective: Fraction | float
    solution: Solution | None


class Findings:
    """Another thread reads it, so each attribute is valid at every moment."""

    def __init__(self) -> None:
        self.best = Incumbent(math.inf, None)
        self.bound = -math.inf
        self.proved: Status | None = None
        self.obstacle = ""
        """Why nothing was proved, if it was not for lack of time."""
        self.nodes = 0
        self.seconds: dict[str, float] = {}

    def offer(self, problem: Problem, solution: Solution) -> None:
        objective = verify(problem, solution).objective
        if objective <= self.best.objective:
            self.best = Incumbent(objective, solution)
