"""A model file gives what its author meant, under the names that the manual's examples use."""

import pytest

import blockip
from blockip.files.scripts import run_script

SCRIPT = """
import blockip, pyomo.environ as pyo
m = pyo.ConcreteModel()
m.demand = pyo.Param(mutable=True, initialize=0)
m.booked = pyo.Var(domain=pyo.NonNegativeIntegers)
m.hired = pyo.Var(domain=pyo.NonNegativeIntegers)
m.cover = pyo.Constraint(expr=m.booked + m.hired >= m.demand)
m.cost = pyo.Objective(expr=2 * m.booked + 5 * m.hired)
problem = blockip.two_stage(m, first_stage=[m.booked], scenarios={"demand": [3, 7]})
"""


def test_a_problem_is_found_by_that_name(tmp_path):
    (path := tmp_path / "plan.py").write_text(SCRIPT)
    assert blockip.solve(run_script(path, None)).objective == 14


def test_a_model_that_hides_the_problem_gives_a_warning(tmp_path):
    (path := tmp_path / "plan.py").write_text(SCRIPT + "model = m")
    with pytest.warns(UserWarning, match="without the table of problem"):
        assert blockip.solve(run_script(path, None)).objective == 0
