"""The command as a shell sees it: what goes to which stream, the exit status, and the saved files."""

import json
import math
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from support.interrupts import ctrl_c_at_the_first_solution
from support.shared import ROOT
from support.smps import write_smps

import blockip
from blockip.cli import main
from blockip.problem.result import Comparison

MODEL = """\
import pyomo.environ as pyo

import blockip


def build(data):
    print("building")
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(mutable=True, initialize=0)
    m.stock = pyo.Var(domain=pyo.Integers, bounds=(0, 20))
    m.rush = pyo.Var(domain=pyo.Integers, bounds=(0, 10))
    m.cover = pyo.Constraint(expr=m.stock + m.rush >= m.demand)
    m.cost = pyo.Objective(expr=2 * m.stock + 5 * m.rush)
    return blockip.two_stage(m, [m.stock], data)


if __name__ == "__main__":
    raise RuntimeError("not under the command line")
"""
FLAT = """\
import pyomo.environ as pyo

model = pyo.ConcreteModel()
model.x = pyo.Var(domain=pyo.Integers, bounds=(0, 4.5))
model.y = pyo.Var(bounds=(0, 0.5))
model.value = pyo.Objective(expr=model.x + model.y, sense=pyo.maximize)
"""
DAYS = "day,demand\nmon,2\ntue,7\nwed,4\nthu,11\n"
STOCK = ["stock.py", "--data", "days.csv"]


def cost(stock):
    return 2 * stock + sum(5 * max(0, demand - stock) for demand in (2, 7, 4, 11)) / 4


BEST = min(range(1, 21), key=cost)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    for name, text in {"stock.py": MODEL, "flat.py": FLAT, "days.csv": DAYS}.items():
        Path(name).write_text(text)


@pytest.fixture
def run(capsys):
    def run(*arguments):
        try:
            status = main(list(map(str, arguments)))
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


def strict_json(text):
    return json.loads(text, parse_constant=pytest.fail)


def test_the_closing_table_goes_to_standard_output(run):
    status, out, err = run("solve", *STOCK)
    rows = [line.split() for line in out.splitlines()]
    assert (status, err) == (0, "building\n")
    assert all(row in rows for row in (["status", "optimal"], ["objective", f"{cost(BEST):g}"], ["stock", str(BEST)]))


def test_json_and_the_saved_files(run):
    status, out, _ = run("solve", *STOCK, "--json", "--out", "a/b", "--threads", 1, "--gap", 0, "--time-limit", 60)
    answer = strict_json(out)
    assert (status, answer["status"], answer["first_stage"]) == (0, "optimal", {"stock": BEST})
    assert (answer["objective"], answer["bound"], answer["format_version"]) == (cost(BEST), cost(BEST), 1)
    assert sorted(os.listdir("a/b")) == ["blocks.csv", "first_stage.csv", "result.json"]
    assert strict_json(Path("a/b/result.json").read_text()) == answer
    assert pd.read_csv("a/b/blocks.csv").to_dict("list") == {
        "day": ["mon", "tue", "wed", "thu"],
        "rush": [max(0, demand - BEST) for demand in (2, 7, 4, 11)],
    }


def test_a_module_level_model(run):
    assert run("solve", "flat.py", "--out", "out")[0] == 0
    assert Path("out/values.csv").read_text() == "variable,value\nx,4\ny,0.5\n"


def test_an_abstract_model_takes_its_data_file(run):
    abstract = FLAT.replace("ConcreteModel()", "AbstractModel()\nmodel.n = pyo.Param()").replace("4.5", "model.n")
    Path("abstract.py").write_text(abstract.replace("expr=model.x + model.y", "rule=lambda m: m.x"))
    Path("n.dat").write_text("param n := 7;")
    assert strict_json(run("solve", "abstract.py", "--data", "n.dat", "--json")[1])["objective"] == 7


def test_an_smps_file(run):
    assert strict_json(run("solve", write_smps(Path()), "--method", "highs", "--json")[1])["method"] == "highs"


def test_counted_blocks_keep_their_labels(run):
    counted = MODEL.replace("two_stage(m, [m.stock], data)", "n_fold(m, [], data, count='n')")
    Path("stock.py").write_text(counted)
    Path("days.csv").write_text("day,demand,n\nmon,2,0\ntue,7,3\n")
    assert run("solve", *STOCK, "--out", "out")[0] == 0
    assert Path("out/blocks.csv").read_text() == "day,row,count,stock,rush\ntue,1,3,7,0\n"


def test_without_a_solution_the_status_is_1(run):
    Path("days.csv").write_text(DAYS + "fri,31\n")
    status, out, _ = run("solve", *STOCK, "--json", "--out", "out")
    answer = strict_json(out)
    assert (status, answer["status"], answer["objective"], answer["bound"]) == (1, "infeasible", None, None)
    assert os.listdir("out") == ["result.json"]


def test_compare(run, monkeypatch):
    status, out, _ = run("solve", *STOCK, "--compare", "--json")
    answer = strict_json(out)
    assert (status, answer["verdict"], answer["method"]) == (0, "agree", "native")
    assert answer["objective"] == answer["highs"]["objective"] == cost(BEST)

    compare = blockip.compare
    monkeypatch.setattr(blockip, "compare", lambda *a, **k: replace(compare(*a, **k), verdict="disagree"))
    assert run("solve", *STOCK, "--compare")[0] == 1


def test_compare_saves_the_solution_of_highs_if_it_is_the_only_one(run, monkeypatch):
    def compare(problem, **limits):
        stopped = blockip.solve(problem, "native", time_limit=0)
        assert stopped.objective is None
        return Comparison(stopped, blockip.solve(problem, "highs"), "consistent")

    monkeypatch.setattr(blockip, "compare", compare)
    assert run("solve", *STOCK, "--compare", "--out", "best")[0] == 0
    saved = strict_json(Path("best/result.json").read_text())
    assert (saved["format_version"], saved["method"], saved["native"]["status"]) == (1, "highs", "unknown")
    assert saved["tables"] == ["first_stage.csv", "blocks.csv"]
    assert strict_json(run("evaluate", *STOCK, "--plan", "best", "--json")[1])["objective"] == cost(BEST)


def test_inspect_lists_the_labels(run):
    status, out, _ = run("inspect", *STOCK)
    assert status == 0
    assert "two-stage" in out
    assert any("label" in line and "day" in line for line in out.splitlines())


def test_evaluate_a_saved_plan_and_a_typed_one(run):
    run("solve", *STOCK, "--out", "best")
    assert strict_json(run("evaluate", *STOCK, "--plan", "best", "--json")[1])["objective"] == cost(BEST)
    Path("plan.csv").write_text("stock,3\n")
    status, out, _ = run("evaluate", *STOCK, "--plan", "plan.csv", "--json", "--out", "out")
    answer = strict_json(out)
    assert (status, answer["objective"], answer["infeasible"]) == (0, cost(3), [])
    assert answer["interval"][0] < cost(3) < answer["interval"][1]
    assert Path("out/costs.csv").read_text() == "day,cost\nmon,6\ntue,26\nwed,11\nthu,46\n"


def test_evaluate_a_plan_that_fails_somewhere(run):
    Path("plan.csv").write_text("stock,0\n")
    status, out, _ = run("evaluate", *STOCK, "--plan", "plan.csv", "--json", "--out", "out")
    assert (status, len(strict_json(out)["infeasible"])) == (1, 1)
    assert pd.read_csv("out/costs.csv")["cost"].tolist() == [10, 35, 20, math.inf]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "COMMAND"),
        (["solve", "none.py"], "none.py: there is no such file"),
        (["solve", "days.csv"], "Name the model first"),
        (["solve", "stock.py"], "add --data"),
        (["solve", "stock.py", "--data", "none.csv"], "none.csv: there is no such file"),
        (["solve", "flat.py", "--data", "days.csv"], "nothing would read days.csv"),
        (["solve", "stock.mps", "--data", "days.csv"], "holds its own data"),
        (["solve", *STOCK, "--time-limit", "nan"], "--time-limit: 'nan'"),
        (["solve", *STOCK, "--threads", "0"], "--threads: '0'"),
        (["solve", *STOCK, "--compare", "--method", "highs"], "Leave out --method"),
        (["solve", *STOCK, "--out", "days.csv"], "cannot take the result"),
        (["evaluate", *STOCK, "--plan", "."], "no first_stage.csv"),
    ],
)
def test_bad_input_has_status_2(run, arguments, message):
    status, out, err = run(*arguments)
    assert (status, out) == (2, "")
    assert message in err


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("x = 1", "none of build(data), model and problem"),
        ("def build(data):\n    pass", "build returns None"),
        ("def build(:", "SyntaxError"),
        ("raise SystemExit(0)", "SystemExit"),
        ("def build():\n    return 1 / 0", 'File "bad.py", line 2, in build'),
        ("raise ValueError('\\x1b[2J')", "ValueError: \\x1b[2J"),
    ],
)
def test_a_faulty_model_file_shows_its_own_lines(run, source, message):
    Path("bad.py").write_text(source)
    status, _, err = run("solve", "bad.py")
    assert status == 2
    assert message in err
    assert "scripts.py" not in err


def test_out_never_replaces_the_data(run):
    Path("blocks.csv").write_text(DAYS)
    assert run("solve", "stock.py", "--data", "blocks.csv", "--out", ".")[0] == 2
    assert Path("blocks.csv").read_text() == DAYS


@pytest.mark.filterwarnings("default")
def test_a_warning_is_one_plain_line(run):
    Path("days.csv").write_text("demand\n1\n\n2\n")
    line = run("solve", *STOCK)[2].splitlines()[1]
    assert line.startswith("blockip: warning: days.csv, line 3:")
    assert line.endswith("(from stock.py, line 14)")


def test_ctrl_c_reports_and_saves_the_best_solution(run):
    with ctrl_c_at_the_first_solution() as shown:
        status, out, _ = run("solve", ROOT / "models" / "freight.py", "--method", "highs", "--json", "--out", "out")
    answer = strict_json(out)
    assert (status, answer["status"]) == (0, "feasible")
    assert answer["objective"] <= shown[0] * (1 + 1e-9)
    assert len(pd.read_csv("out/blocks.csv")) == 1000


def test_ctrl_c_before_the_solve(run):
    Path("slow.py").write_text("raise KeyboardInterrupt")
    assert run("solve", "slow.py") == (1, "", "blockip: interrupted\n")


def python(*arguments, **environment):
    command = [sys.executable, *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True, env=os.environ | environment)


def test_help_imports_nothing_heavy():
    done = python("-X", "importtime", "-m", "blockip", "--help")
    assert "evaluate" in done.stdout
    assert not [name for name in ("numpy", "pandas", "pyomo", "rich", "highspy") if name in done.stderr]


def test_a_name_that_the_terminal_cannot_show():
    Path("stock.py").write_text(MODEL.replace("m.stock", "m.größe"), encoding="utf-8")
    assert r"gr\xf6\xdfe" in python("-m", "blockip", "solve", *STOCK, PYTHONIOENCODING="ascii").stdout


def test_a_start_from_the_folder_that_is_written(run):
    Path("plan.csv").write_text("stock,9\n")
    assert run("evaluate", *STOCK, "--plan", "plan.csv", "--out", "plan", "--time-limit", 60, "--threads", 1)[0] == 0
    status, out, _ = run("solve", *STOCK, "--start", "plan", "--out", "plan", "--time-limit", 0, "--json")
    assert (status, strict_json(out)["objective"]) == (0, cost(9))
    answer = strict_json(run("solve", *STOCK, "--start", "plan", "--abs-gap", 50, "--json")[1])
    assert answer["status"] == "optimal"
    assert answer["bound"] <= cost(BEST) <= answer["objective"] <= cost(9)


def test_an_infeasible_problem_is_explained(run):
    Path("days.csv").write_text(f"{DAYS}storm,31\n")
    sentence = "No plan meets cover for day storm, given the upper bounds of stock and rush.\n"
    status, out, _ = run("solve", *STOCK)
    assert (status, out.endswith(f"\n\n{sentence}")) == (1, True)
    _, out, err = run("solve", *STOCK, "--json")
    assert (strict_json(out)["status"], err.endswith(sentence)) == ("infeasible", True)


def test_plot(run):
    pytest.importorskip("matplotlib")
    Path("mean.py").write_text(MODEL.replace("data)\n\n", "data, on_average=[m.cover])\n\n"), encoding="utf-8")
    for model, panels in ((STOCK, 2), (["mean.py", *STOCK[1:]], 2), (["flat.py", "--compare"], 1)):
        assert run("solve", *model, "--plot", "pictures/run.svg")[0] == 0
        assert Path("pictures/run.svg").read_text(encoding="utf-8").count('id="axes_') == panels
    for name in ("days.csv", "days.csv/run.png"):
        status, out, err = run("solve", *STOCK, "--plot", name)
        assert (status, out, "--plot" in err, "building" in err) == (2, "", True, False)
