"""The numbers that end up in each picture."""

import sys

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from support.examples import example
from support.pyomo_models import DEMANDS, depot, integers, mutable
from support.two_stage import hire, lorries

import blockip
from blockip import plot
from blockip.plot import overview

matplotlib = pytest.importorskip("matplotlib")
matplotlib.use("Agg")
pyplot = pytest.importorskip("matplotlib.pyplot")

TABLE = pd.DataFrame({"demand": DEMANDS})


@pytest.fixture(autouse=True)
def draw_and_close():
    """Some faults show only when a figure is drawn."""
    yield
    for number in pyplot.get_fignums():
        pyplot.figure(number).canvas.draw()
    pyplot.close("all")


def entries(ax):
    return {
        layer.get_label(): {tuple(path.vertices[:4].mean(axis=0).round()) for path in layer.get_paths()}
        for layer in ax.collections
    }


def test_the_structure_of_a_flat_model():
    ax = plot.structure(depot(), blocks=3)
    assert entries(ax) == {
        "first stage": {(0, k) for k in range(3)},
        "blocks": {(2 * k + j, k) for k in range(3) for j in (1, 2)},
    }
    assert ax.get_title("left") == "two-stage: 3 of 12 blocks"


def test_linking_rows_lie_on_top():
    _, given = pyplot.subplots()
    assert plot.structure(example("bakeries"), given, blocks=2) is given
    assert entries(given)["linking rows"] == {(column, row) for column in range(6) for row in range(2)}


def test_bounds_end_at_the_result():
    comparison = blockip.compare(lorries(TABLE, pyo.maximize)[1])
    lines = plot.bounds(comparison).lines
    assert [line.get_ydata()[-1] for line in lines] == pytest.approx([comparison.native.objective] * 4)
    assert len(plot.bounds(comparison.native).lines) == 2


def test_bounds_without_a_solution():
    lines = plot.bounds(blockip.solve(lorries(pd.DataFrame({"demand": [1, 500]}))[1])).lines
    assert np.isnan(lines[0].get_ydata()).all()


@pytest.mark.parametrize(("plan", "shown"), [(6, 1), (2, 9 / 12), (11, 0)])
def test_the_histogram_holds_the_probability_of_the_feasible_scenarios(plan, shown):
    evaluation = blockip.evaluate(lorries(TABLE, vans=2)[1], {"lorries": plan})
    heights, edges, _ = plot.costs(evaluation, label=r"$\bad{$").patches[0].get_data()
    assert heights @ np.diff(edges) == pytest.approx(shown)


@pytest.mark.parametrize("label", ["best", "_draft", 2031])
def test_any_label_reaches_the_legend(label):
    ax = plot.costs(blockip.evaluate(lorries(TABLE)[1], {"lorries": 2}), label=label)
    assert [text.get_text().strip().partition(":")[0] for text in ax.get_legend().texts] == [str(label)]


@pytest.mark.parametrize(("sense", "sign"), [(pyo.minimize, 1), (pyo.maximize, -1)])
def test_phases_find_the_period_and_show_true_values(sense, sign):
    m = pyo.ConcreteModel()
    m.d = mutable()
    m.y, m.x = integers(0, 99), integers(0, 99)
    m.cover = pyo.Constraint(expr=m.y + 4 * m.x >= m.d)
    m.cost = pyo.Objective(expr=sign * (m.y + m.x**2), sense=sense)
    ax = plot.phases(blockip.two_stage(m, [m.y], pd.DataFrame({"d": [60]})), m.y, range(-3, 40))
    assert [text.get_text() for text in ax.get_legend().texts] == [f"{r} mod 4" for r in range(4)]
    assert ax.lines[2].get_ydata()[1:].tolist() == [sign * (y + (15 - y // 4) ** 2) for y in range(1, 40, 4)]


def test_phases_lie_around_the_optimum_by_default():
    line = plot.phases(lorries(TABLE)[1], "lorries", period=1).lines[0]
    found = {y: cost for y, cost in line.get_xydata() if not np.isnan(cost)}
    assert found == pytest.approx({y: 6 * y + np.mean([hire(d - 5 * y) for d in DEMANDS]) for y in range(11)})


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda problem: plot.costs(blockip.solve(problem)), "blockip.evaluate"),
        (plot.bounds, "solve or compare"),
        (lambda problem: plot.structure(problem, blocks=0), "blocks is 0"),
        (lambda problem: plot.structure(problem, 3), "Give one matplotlib Axes"),
        (lambda problem: plot.bounds(blockip.solve(problem), pyplot.subplots(2)[1]), "ax is a ndarray"),
        (lambda problem: plot.phases(problem, "lories"), "Did you mean lorries"),
        (lambda problem: plot.phases(problem, "lorries", [0.5]), "whole numbers"),
        (lambda problem: plot.phases(problem, "lorries", [50]), "no finite objective"),
        (lambda problem: plot.phases(problem, "lorries", period=0), "period is 0"),
    ],
)
def test_bad_arguments(draw, message):
    with pytest.raises(blockip.Error, match=message):
        draw(lorries(TABLE)[1])


def test_without_matplotlib_the_error_names_the_extra(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "matplotlib", None)
        with pytest.raises(blockip.Error, match=r"blockip\[plot\]"):
            plot.structure(depot())


def test_the_structure_names_its_variables_and_rows():
    def names(axis):
        return [label.get_text() for label in axis.get_ticklabels()]

    ax = plot.structure(depot(), blocks=2)
    assert names(ax.xaxis) == ["lorries", "vans[0,2]", "vans[0,3]", "vans[1,2]", "vans[1,3]"]
    assert names(ax.yaxis) == ["cover[0]", "cover[1]"]
    assert set(names(plot.structure(example("freight")).xaxis)) == {"contracts[…]", "vans[…]"}


@pytest.mark.parametrize(("sense", "sign"), [(pyo.minimize, 1), (pyo.maximize, -1)])
def test_the_tail_is_on_the_bad_side(sense, sign):
    evaluation = blockip.evaluate(lorries(TABLE, sense)[1], {"lorries": 2})
    worst = sign * np.mean(sorted(12 + hire(demand - 10) for demand in DEMANDS)[-3:])
    ax = plot.costs(evaluation, tail=0.75)
    assert ax.lines[1].get_xdata()[0] == pytest.approx(worst)
    x, y = ax.collections[0].get_paths()[0].vertices.T
    assert abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2 == pytest.approx(0.25)
    assert (sign * x[y > 0] > sign * evaluation.objective).all()
    with pytest.raises(blockip.ModelError, match="tail is 95"):
        plot.costs(evaluation, tail=95)


def test_phases_mark_the_plan():
    ax = plot.phases(lorries(TABLE)[1], "lorries", plan={"lorries": 3})
    cost = 18 + np.mean([hire(demand - 15) for demand in DEMANDS])
    assert ax.collections[0].get_offsets().tolist() == [[3, pytest.approx(cost)]]
    assert ax.get_title("left").startswith("The objective as lorries changes")


def test_costs_of_a_plan_that_fails_on_average():
    m, _ = lorries(TABLE)
    m.quota = pyo.Constraint(expr=m.vans[2] + m.vans[3] <= 0.1)
    evaluation = blockip.evaluate(blockip.two_stage(m, [m.lorries], TABLE, on_average=[m.quota]), {"lorries": 0})
    assert "on average" in plot.costs(evaluation).get_legend().get_texts()[0].get_text()


def test_costs_that_differ_by_rounding_share_a_bar():
    evaluation = blockip.evaluate(lorries(TABLE[:2])[1], {"lorries": 10})
    evaluation.costs[:] = [0.3, 0.1 + 0.2]
    heights, edges, _ = plot.costs(evaluation).patches[0].get_data()
    assert (heights * np.diff(edges)).tolist() == [pytest.approx(1)]


def test_phases_mark_a_continuous_plan_where_it_is():
    m, _ = lorries(TABLE)
    m.lorries.domain = pyo.Reals
    ax = plot.phases(blockip.two_stage(m, [m.lorries], TABLE), "lorries", range(2, 5), plan={"lorries": 2.6})
    cost = 15.6 + np.mean([hire(demand - 13) for demand in DEMANDS])
    assert ax.collections[0].get_offsets().tolist() == [[2.6, pytest.approx(cost)]]
    assert ax.texts[0].get_text() == "the plan: 2.6"


def test_the_saved_picture_marks_the_tail_that_was_optimised(tmp_path):
    m, _ = lorries(TABLE)
    result = blockip.solve(blockip.two_stage(m, [m.lorries], TABLE, risk=blockip.cvar(0.75)))
    overview.save(tmp_path / "run.svg", result, result)
    assert "mean of the worst 25%" in (tmp_path / "run.svg").read_text(encoding="utf-8")
