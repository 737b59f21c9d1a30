"""A quick slice of the campaign, and checks that it would notice a wrong answer."""

import itertools
import math
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import pytest
from campaign import counted, dynamic, oracle, run, trial, windows, workers
from campaign.generate import generate
from campaign.kinds import EXTREME_KINDS, KINDS
from campaign.model import Curve, Model, Part, Row, Variable
from campaign.shrink import shrunk

import blockip
from blockip.problem.shapes import Power

QUICK = [name for name, kind in KINDS.items() if kind.share and name not in EXTREME_KINDS]
NOT_YET = ("extreme-counts-steep",)
"""The native method still refuses some of these, for lack of bounds."""


def faults(kind, seeds, method, restate=False):
    trials = {seed: trial.run(kind, seed, trial.Settings(method, restate=restate)) for seed in seeds}
    return {seed: result.detail for seed, result in trials.items() if result.verdict in trial.FAULTS}


@pytest.mark.parametrize("kind", QUICK)
def test_the_native_method_agrees_with_the_oracles(kind):
    assert faults(kind, range(6 * KINDS[kind].share), "native") == {}


def test_a_vertex_of_nearly_parallel_feasibility_cuts_is_not_refused():
    """The master's basis there is so ill-conditioned that its point breaks a third cut by 10^-9."""
    assert faults("lshaped-parallel", [6633], "native") == {}


def test_a_continuous_optimum_whose_terms_are_all_zero_is_proved():
    """Its bound lies 5e-15 below 0."""
    assert faults("lshaped-equalities", [1003333], "native") == {}


@pytest.mark.parametrize("kind", [kind for kind in EXTREME_KINDS if kind not in NOT_YET])
def test_the_native_method_holds_on_extreme_numbers_however_they_are_stated(kind):
    assert faults(kind, range(2 * KINDS[kind].share), "native", restate=True) == {}


@pytest.mark.parametrize("kind", [kind for kind in QUICK if KINDS[kind].count < 100 and not KINDS[kind].tenders])
def test_highs_agrees_with_the_oracles(kind):
    assert faults(kind, range(2), "highs") == {}


@pytest.mark.parametrize("kind", ["extreme-units-two-stage", "extreme-units-n-fold", "extreme-units-4-block"])
def test_highs_holds_in_any_unit(kind):
    assert faults(kind, range(4), "highs", restate=True) == {}


@pytest.mark.parametrize("kind", ["n-fold-counts", "4-block-counts"])
def test_the_oracle_for_huge_counts_agrees_with_dynamic_programming_on_small_ones(monkeypatch, kind):
    """It may give up on an infeasible plan, where its path never ends."""
    monkeypatch.setattr(counted, "MAX_STEPS", 20_000)
    compared = 0
    for model in (generate(kind, seed) for seed in range(20)):
        with suppress(dynamic.OutOfReachError):
            assert counted.optimum(model).value == pytest.approx(dynamic.optimum(model).value, rel=1e-14), model
            compared += 1
    assert compared >= 15


def powers(exponent, weights, total, upper, count=None):
    blocks = Part(len(weights), [Variable(0, upper, 0, [Curve(Power(Fraction(exponent)), weights)])], count=count)
    blocks.links = [{0: 1}]
    return Model(Part(links=[{}]), [blocks], [Row(total, total)])


def test_the_oracles_for_wide_bounds_on_problems_solved_by_hand():
    """In the first, a window must grow to reach 11. In the second, one copy goes a step further than its equals."""
    assert oracle.answer(powers(5, (8, 6), 21, 10**9)).least == 8 * 10**5 + 6 * 11**5
    assert oracle.answer(powers(4, (2, 3, 5), 5 * 10**12 + 1, math.inf, (10**12,) * 3)).least == 85 * 10**12 + 75


def test_windows_find_the_optimum_that_listing_every_value_finds():
    for total in (3, 9, 10):
        model = powers(3, (1, 40), total, 150)
        model.families[0].variables[0].cost = (-900, 5)
        model.linking[0].upper = math.inf
        assert windows.optimum(model, dynamic.optimum).value == dynamic.optimum(model).value


def test_dynamic_programming_tells_costs_apart_that_doubles_do_not():
    first = Part(1, [Variable(0, 1, 10**20 + 1), Variable(0, 1, 10**20)], [Row(1, 1, {0: 1, 1: 1})])
    assert dynamic.optimum(Model(first)).value == 10**20


def test_dynamic_programming_on_a_problem_solved_by_hand():
    """With y = 1 the demands 3 and 8 need 1 and 3 batches. With y = 0 they need 2 and 4."""
    blocks = Part(2, [Variable(0, 9, 4)], [Row((3, 8), math.inf, {0: 2}, {0: 2})], weight=Fraction(1, 2))
    assert oracle.answer(Model(Part(1, [Variable(0, 1, 1)]), [blocks]))[:4] == ("dynamic programming", 9, 9, 0)


@pytest.mark.parametrize(
    ("change", "verdict"),
    [
        (lambda result: {"objective": result.objective + 1}, "disagreement"),
        (lambda result: {"objective": result.objective - 1}, "disagreement"),
        (lambda result: {"status": "infeasible", "objective": None, "bound": math.inf}, "disagreement"),
        (lambda result: {"status": "unbounded", "objective": None, "bound": -math.inf}, "disagreement"),
        (lambda result: {"status": "unknown", "objective": None, "bound": result.bound + 1}, "disagreement"),
        (lambda result: {"status": "feasible", "bound": result.bound - 1}, "unproved"),
        (lambda result: {"bound": result.bound * 0.999}, "open gap"),
        (lambda result: {"reason": 1 / 0}, "error"),
    ],
)
def test_a_wrong_result_is_noticed(monkeypatch, change, verdict):
    model, settings = Model(Part(1, [Variable(0, 9, 3)], [Row(7, math.inf, {0: 2})])), trial.Settings("highs")
    assert trial.judge(model, settings).verdict == "agreed"
    falsify(monkeypatch, change)
    assert trial.judge(model, settings).verdict == verdict


def test_an_exact_oracle_overrules_highs(monkeypatch):
    """HiGHS misses a row within its tolerance, which gains it 16,000 under a cost of 7e12."""
    model = generate("tenders-steps", 447)
    assert oracle.answer(model, may_use_highs=False).least == -4_319_312_013
    assert trial.judge(model, trial.Settings()).verdict == "agreed"
    falsify(monkeypatch, lambda result: {"objective": result.objective + 1e5})
    assert trial.judge(model, trial.Settings()).verdict == "disagreement"


def test_an_open_gap_is_noticed_in_tiny_units(monkeypatch):
    falsify(monkeypatch, lambda result: {"bound": 0.0})
    model = Model(Part(1, [Variable(4, 9, Fraction(3, 10**20))]))
    assert trial.judge(model, trial.Settings()).verdict == "open gap"


@pytest.mark.parametrize(("wrong_solve", "words"), [(1, "scaled rows"), (2, "fixed at the solution")])
def test_a_result_that_changes_with_the_statement_is_noticed(monkeypatch, wrong_solve, words):
    solves = itertools.count()
    falsify(monkeypatch, lambda result: {"objective": 2 * result.objective} if next(solves) == wrong_solve else {})
    found = trial.judge(powers(2, (8, 6), 5, 9), trial.Settings(restate=True))
    assert (found.verdict, words in found.detail) == ("disagreement", True)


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


def test_a_solve_that_does_not_end_in_time_is_a_hang(monkeypatch):
    monkeypatch.setattr(trial, "OVERSHOOT_SECONDS", -10)
    [(_, result)] = workers.trials([("two-stage", 0)], trial.Settings("highs"), 1)
    assert (result.verdict, "its process was ended" in result.detail) == ("hang", True)


def test_the_command_tallies_and_shows(capsys):
    assert run.main(["--kinds", "nested*", "--count", "4", "--jobs", "1"]) == 0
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
        ("tenders-parallel", 1783),  # feasibility cuts within the master's tolerance
        ("tenders-all-mixed-many", 3269),  # a continuous tender that an integer determines
        ("n-fold-shared-counts", 4389),  # a lattice direction beyond 64 bits
        ("n-fold-vast", 17869),  # an offer that ran on past a breakpoint
    ],
)
def test_a_problem_that_once_failed(kind, seed):
    assert trial.run(kind, seed, trial.Settings()).verdict == "agreed"
