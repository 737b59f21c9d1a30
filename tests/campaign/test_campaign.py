"""A quick slice of the campaign, and checks that it would notice a wrong answer."""

import math
from dataclasses import replace
from fractions import Fraction

import pytest
from campaign import oracle, run, trial, workers
from campaign.generate import generate
from campaign.kinds import KINDS
from campaign.model import Model, Part, Row, Variable
from campaign.shrink import shrunk

import blockip

QUICK = [name for name, kind in KINDS.items() if kind.share]


def faults(kind, seeds, method):
    trials = {seed: trial.run(kind, seed, trial.Settings(method)) for seed in seeds}
    return {seed: result.detail for seed, result in trials.items() if result.verdict in trial.FAULTS}


@pytest.mark.parametrize("kind", QUICK)
def test_the_native_method_agrees_with_the_oracles(kind):
    assert faults(kind, range(6 * KINDS[kind].share), "native") == {}


@pytest.mark.parametrize("kind", [kind for kind in QUICK if KINDS[kind].count < 100])
def test_highs_agrees_with_the_oracles(kind):
    assert faults(kind, range(2), "highs") == {}


def test_the_oracle_for_huge_counts_agrees_with_dynamic_programming_on_small_ones():
    for seed in range(15):
        model = generate("n-fold-counts", seed)
        if not (expected := oracle.answer(model)).tolerance:
            assert oracle.by_configurations(model)[1:3] == expected[1:3], seed


def test_dynamic_programming_on_a_problem_solved_by_hand():
    """With y = 1 the demands 3 and 8 need 1 and 3 batches. With y = 0 they need 2 and 4."""
    blocks = Part(2, [Variable(0, 9, 4)], [Row((3, 8), math.inf, {0: 2}, {0: 2})], weight=Fraction(1, 2))
    assert oracle.answer(Model(Part(1, [Variable(0, 1, 1)]), [blocks])) == ("dynamic programming", 9, 9, 0)


@pytest.mark.parametrize(
    ("change", "verdict"),
    [
        (lambda result: {"objective": result.objective + 1}, "disagreement"),
        (lambda result: {"objective": result.objective - 1}, "disagreement"),
        (lambda result: {"status": "infeasible", "objective": None, "bound": math.inf}, "disagreement"),
        (lambda result: {"status": "unbounded", "objective": None, "bound": -math.inf}, "disagreement"),
        (lambda result: {"status": "unknown", "objective": None, "bound": result.bound + 1}, "disagreement"),
        (lambda result: {"status": "feasible", "bound": result.bound - 1}, "unproved"),
        (lambda result: {"reason": 1 / 0}, "error"),
    ],
)
def test_a_wrong_result_is_noticed(monkeypatch, change, verdict):
    model, settings = Model(Part(1, [Variable(0, 9, 3)], [Row(7, math.inf, {0: 2})])), trial.Settings("highs")
    assert trial.judge(model, settings).verdict == "agreed"
    falsify(monkeypatch, change)
    assert trial.judge(model, settings).verdict == verdict


def falsify(monkeypatch, change):
    solve = blockip.solve
    monkeypatch.setattr(blockip, "solve", lambda *a, **k: replace(result := solve(*a, **k), **change(result)))


def test_shrinking_keeps_the_fault(monkeypatch):
    falsify(monkeypatch, lambda result: {"status": "unbounded"})
    model = generate("n-fold-ties", 0)
    assert shrunk(model, trial.Settings("highs")).families[0].size == 1 < model.families[0].size


def test_a_process_that_dies_costs_one_trial():
    tasks = [("no such kind", 0), ("two-stage", 0)]
    assert [result.verdict for _, result in workers.trials(tasks, trial.Settings("highs"), 1)] == ["crash", "agreed"]


def test_the_command_tallies_and_shows(capsys):
    assert run.main(["--kinds", "nested*", "--count", "4", "--method", "highs", "--jobs", "1"]) == 0
    assert "0 faults" in capsys.readouterr().out
    assert run.main(["--show", "4-block", "3", "--method", "highs"]) == 0
    assert "linking" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("kind", "seed"),
    [
        ("4-block", 1044),  # a tie in a feasibility cut excluded the optimum
        ("two-stage", 479),  # free variables that only their rows confine
        ("4-block-counts", 13740),
        ("n-fold", 80),
        ("n-fold-shared-counts", 4389),  # a lattice direction beyond 64 bits
        ("n-fold-vast", 17869),  # an offer that ran on past a breakpoint
    ],
)
def test_a_problem_that_once_failed(kind, seed):
    assert trial.run(kind, seed, trial.Settings()).verdict == "agreed"
