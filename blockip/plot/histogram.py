"""The distribution of the scenarios' costs."""

from __future__ import annotations

import math
import numbers
from typing import TYPE_CHECKING

import numpy as np

from blockip.analysis.evaluation import Evaluation
from blockip.base import gaps
from blockip.base.errors import ModelError
from blockip.plot import canvas
from blockip.problem import Floats
from blockip.problem.outcome import Status
from blockip.problem.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FEWEST_BINS, MOST_BINS = 10, 50
BELOW_LEGEND = 0.8
"""The share of the height that bars and lines take."""


def costs(evaluation: Result, ax: Axes | None = None, *, label: str | None = None, tail: float | None = 0.95) -> Axes:
    """Draw a histogram of the scenarios' costs, with their mean, and the worst of them in a darker shade.

    Parameters
    ----------
    evaluation
        What `evaluate` returned.
    ax
        Where to draw. By default, on a new figure.
    label
        The plan's name in the legend, to compare several plans on one Axes.
    tail
        The level at which the tail begins: 0.95 marks the worst 5%, and gives their mean, the CVaR. None marks nothing.

    Returns
    -------
    Axes
        What was drawn on.

    Raises
    ------
    Error
        If matplotlib is missing, `evaluation` has no costs by scenario, or `tail` is not between 0 and 1.

    Examples
    --------
    >>> ax = blockip.plot.costs(blockip.evaluate(problem, {"lorries": 2}), label="two lorries")
    >>> ax = blockip.plot.costs(blockip.evaluate(problem, {"lorries": 3}), ax, label="three lorries")
    >>> ax.figure.savefig("costs.png")
    """
    if not isinstance(evaluation, Evaluation):
        raise ModelError("plot.costs needs the costs by scenario. Give it blockip.evaluate(problem, plan).")
    if tail is not None and (not isinstance(tail, numbers.Real) or not 0 <= tail <= 1):
        raise ModelError(f"tail is {tail!r}. Give a level between 0 and 1, such as 0.95, or None.")
    ax = canvas.axes(ax)
    values, weights = evaluation.costs.to_numpy(), evaluation.weights.to_numpy()
    shown = np.isfinite(values) & (weights > 0)
    colour = canvas.COLOURS[len(ax.patches) % len(canvas.COLOURS)]
    heights, edges = np.histogram(values[shown], _edges(values[shown]), weights=weights[shown])
    if evaluation.objective is not None:
        mean = evaluation.cvar(0)
        note = f"mean {canvas.number(mean)}"
        ax.axvline(mean, ymax=BELOW_LEGEND, color=colour, linestyle="--")
        if tail is not None:
            note += f"; {_mark_tail(ax, evaluation, tail, edges, colour)}"
    elif failed := len(evaluation.infeasible):
        note = f"without {failed:,} infeasible of {len(values):,}"
    elif evaluation.status == Status.INFEASIBLE:
        note = "without the constraints on average, which it fails"
    else:
        note = f"without the {'unbounded' if evaluation.status == Status.UNBOUNDED else 'unsolved'} scenarios"
    text = note if label is None else f"{canvas.literal(label)}: {note}"
    text = " " * text.startswith("_") + text  # a legend would leave it out
    # As a density, so that histograms with different bins can be compared.
    ax.stairs(heights / np.diff(edges), edges, fill=True, color=colour, alpha=0.45, label=text)
    canvas.write_in_full(ax.xaxis)
    ax.locator_params(axis="x", nbins=6)
    ax.set(xlabel="objective in a scenario", ylabel="probability density", yticks=[])
    ax.set_ymargin(1 / BELOW_LEGEND - 1)
    ax.legend(loc="upper right", edgecolor="none", fontsize="small")
    return ax


def _mark_tail(ax: Axes, evaluation: Evaluation, level: float, edges: Floats, colour: str) -> str:
    """Shades the tail's share of each bar, and gives the words for the legend."""
    likely = evaluation.weights.to_numpy() > 0
    values, weights = evaluation.costs.to_numpy()[likely], evaluation.weights.to_numpy()[likely]
    order = np.argsort(-evaluation._sign * values)
    shares = np.diff(np.minimum(np.cumsum(weights[order]), 1 - level), prepend=0)
    heights = np.histogram(values[order], edges, weights=shares)[0] / np.diff(edges)
    ax.fill_between(edges, np.append(heights, 0), step="post", color=colour, linewidth=0)
    ax.axvline(cvar := evaluation.cvar(level), ymax=BELOW_LEGEND, color=colour, linestyle=":")
    return f"{f'mean of the worst {100 * (1 - level):.6g}%:' if level < 1 else 'worst'} {canvas.number(cvar)}"


def _edges(values: Floats) -> Floats:
    """Costs that lie on a coarse grid get bins of whole steps, or some bins would catch more steps than others."""
    distinct = np.unique(values)
    if len(distinct) < 2 or np.ptp(distinct) <= gaps.ROUNDING * np.abs(distinct).max():
        centre = distinct[:1].sum()
        return centre + np.array([-0.5, 0.5]) * max(1, abs(centre) / 100)
    count = int(np.clip(math.sqrt(len(values)), FEWEST_BINS, MOST_BINS))
    span, step = distinct[-1] - distinct[0], np.diff(distinct).min()
    width = step * math.ceil(span / count / step) if span / step > count else span / count
    return distinct[0] - min(step, width) / 2 + width * np.arange(math.floor((span + min(step, width) / 2) / width) + 2)
