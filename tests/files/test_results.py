"""An `--out` folder is safe to open in a spreadsheet, and is never left half written."""

import csv
import os
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pyomo.environ as pyo
import pytest

import blockip
from blockip.files import results
from blockip.files.plans import read_plan

LABELS = ["=1+1", "@home", "-2+3", " +x", "-5", "Köln", None]


@pytest.fixture(scope="module")
def solved():
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(mutable=True, initialize=0)
    m.add_component("=stock", stock := pyo.Var(domain=pyo.Integers, bounds=(2, 2)))
    m.rush = pyo.Var(domain=pyo.NonNegativeIntegers)
    m.cover = pyo.Constraint(expr=stock + m.rush >= m.demand)
    m.cost = pyo.Objective(expr=stock + m.rush)
    table = pd.DataFrame({"=day": LABELS, "rush": "no", "demand": range(2, 9)}, index=pd.Index(range(7), name="id"))
    problem = blockip.two_stage(m, [stock], table)
    return problem, blockip.solve(problem, method="highs")


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def test_labels_stay_text_in_a_spreadsheet(tmp_path, solved):
    results.save(tmp_path, *solved)
    assert (tmp_path / "blocks.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    header, *rows = csv.reader((tmp_path / "blocks.csv").read_text(encoding="utf-8-sig").splitlines())
    assert header == ["id", "'=day", "rush (label)", "rush"]
    assert [row[1] for row in rows] == ["'=1+1", "'@home", "'-2+3", "' +x", "-5", "Köln", ""]
    assert [int(row[3]) for row in rows] == list(range(7))


def test_a_marked_name_comes_back_as_it_was(tmp_path, solved):
    results.save(tmp_path, *solved)
    assert "\n'=stock,2" in (tmp_path / "first_stage.csv").read_text()
    assert read_plan(tmp_path) == {"=stock": 2}


@pytest.mark.parametrize("failure", [OSError(28, "No space left on device"), KeyboardInterrupt()])
@pytest.mark.parametrize(("owner", "step", "calls"), [(os, "fsync", 3), (Path, "replace", 6)])
def test_a_failure_at_any_step_leaves_the_earlier_result(tmp_path, monkeypatch, solved, owner, step, calls, failure):
    problem, result = solved
    results.save(tmp_path, problem, result)
    before, real = contents(tmp_path), getattr(owner, step)
    changed = replace(result, objective=1.0, first_stage=result.first_stage + 1, blocks=result.blocks + 1)
    for successes in range(calls):
        fates = iter([None] * successes + [failure])

        def failing(*arguments, fates=fates):
            if fate := next(fates, None):
                raise fate
            return real(*arguments)

        monkeypatch.setattr(owner, step, failing)
        with pytest.raises((blockip.Error, KeyboardInterrupt)):
            results.save(tmp_path, problem, changed)
        assert contents(tmp_path) == before


def test_only_the_files_of_an_earlier_result_are_removed(tmp_path, solved):
    problem, result = solved
    (tmp_path / "values.csv").write_text("mine")
    results.save(tmp_path, problem, result)
    assert (tmp_path / "values.csv").read_text() == "mine"
    results.save(tmp_path, problem, replace(result, objective=None, blocks=None))
    assert contents(tmp_path).keys() == {"result.json", "values.csv"}
