"""A slice of the value function, coloured by phase."""

from __future__ import annotations

import numbers
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from blockip.analysis.evaluation import evaluate, solve_aside
from blockip.base.errors import ModelError
from blockip.base.protocols import PyomoComponent, PyomoModel
from blockip.crosscheck.verifier.verify import TOLERANCE
from blockip.plot import canvas
from blockip.problem import Floats, Problem
from blockip.solving import plans
from blockip.solving.solver import as_problem

if TYPE_CHECKING:
    from matplotlib.axes import Axes

REACH = 20
"""By default, the slice goes so far to either side of the plan."""
MOST_IN_LEGEND = 12
FEWEST_POINTS = 4
"""A phase with fewer points is convex too easily for that to mean anything."""


def phases(
    problem: Problem | PyomoModel,
    variable: PyomoComponent | str,
    values: Iterable[int] | None = None,
    ax: Axes | None = None,
    *,
    plan: plans.Plan | None = None,
    period: int | None = None,
) -> Axes:
    """Draw the objective as one first-stage variable moves, with a colour for each phase and a ring on the plan.

    Parameters
    ----------
    problem
        A Problem, or a whole Pyomo model, whose blocks are then found as by `decompose`.
    variable
        The first-stage variable, or its name.
    values
        The whole numbers that it runs through. By default, 20 on either side of the plan.
    ax
        Where to draw. By default, on a new figure.
    plan
        Where the other first-stage variables stay, as for `evaluate`. By default, at an optimum.
    period
        Values that agree modulo this get one colour. By default it is the least for which each colour is convex in this
        picture, which is observed and not proved.

    Returns
    -------
    Axes
        What was drawn on.

    Raises
    ------
    Error
        If matplotlib is missing, or the variable, the values or the plan do not fit the problem.

    Examples
    --------
    >>> blockip.plot.phases(problem, "lorries", range(8)).figure.savefig("phases.png")
    """
    problem, name = as_problem(problem), str(variable)
    if period is not None and (not isinstance(period, numbers.Integral) or period < 1):
        raise ModelError(f"period is {period!r}. Give a whole number that is 1 or more.")
    alone = values is not None and list(problem.first_stage.variables.names) == [name]
    fixed = plans.by_name(({} if alone else solve_aside(problem)) if plan is None else plan)
    centre = round(fixed.get(name, 0))
    points = _whole_numbers(range(centre - REACH, centre + REACH + 1) if values is None else values)
    found = [evaluate(problem, {**fixed, name: point}).objective for point in points.tolist()]
    heights = np.array([np.nan if objective is None else objective for objective in found], dtype=float)
    if np.isnan(heights).all():
        raise ModelError(f"The plan has no finite objective at any of these values of {name}. Choose others.")
    observed = period is None
    period = period or _observed_period(points, problem.sign * heights)

    ax = canvas.axes(ax)
    ax.plot(points, heights, color=canvas.GREY, linewidth=0.8, alpha=0.7)
    residues = np.unique(points % (period or 1)).tolist()
    for residue, colour in zip(residues, _colours(len(residues)), strict=True):
        own = points % (period or 1) == residue
        style, label = ("o-", f"{residue} mod {period}") if period else ("o", None)
        ax.plot(points[own], heights[own], style, color=colour, markersize=4, linewidth=1.4, label=label)
    marked = "the best here" if name not in fixed else "the optimum" if plan is None else "the plan"
    place = float(fixed[name] if name in fixed else points[np.nanargmin(problem.sign * heights)])
    if abs(place - round(place)) <= TOLERANCE and round(place) in points:
        _ring(ax, round(place), heights[points == round(place)][0], marked, problem.maximise)
    elif points[0] < place < points[-1] and abs(place - centre) > TOLERANCE:  # a continuous variable
        _ring(ax, place, evaluate(problem, fixed).objective, marked, problem.maximise)
    if 1 < len(residues) <= MOST_IN_LEGEND:
        ax.legend(title="phase", frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    ax.set_title(_title(canvas.shortened(name), period, observed), loc="left", fontsize="medium")
    ax.locator_params(axis="x", integer=True)
    for axis in (ax.xaxis, ax.yaxis):
        canvas.write_in_full(axis)
    ax.set(xlabel=canvas.literal(name), ylabel="objective")
    return ax


def _ring(ax: Axes, place: float, height: float | None, name: str, maximise: bool) -> None:
    if height is None or np.isnan(height):
        return
    ax.scatter(place, height, s=150, facecolors="none", edgecolors="black", linewidths=1.5, zorder=3)
    low, high = ax.get_xlim()
    side = "left" if place < low + (high - low) / 8 else "right" if place > high - (high - low) / 8 else "center"
    offset = (0, 12 if maximise else -20)  # on the side where no point lies near an optimum
    words = f"{name}: {place:,}" if isinstance(place, int) else f"{name}: {canvas.number(place)}"
    ax.annotate(words, (place, height), offset, textcoords="offset points", ha=side)
    ax.set_ymargin(0.16)


def _title(name: str, period: int | None, observed: bool) -> str:
    if period is None:
        note = "It is jagged, with no repeating pattern in this range"
    elif period == 1:
        note = "It is one smooth curve in this range" if observed else "All values are in one colour"
    else:
        note = f"Values that are {period} apart share a colour" + ", and lie on a smooth curve" * observed
    return f"The objective as {name} changes\n{note}"


def _observed_period(points: Any, heights: Floats) -> int | None:
    """The least for which every phase is convex. NaN stands for an infinite height."""
    for period in range(1, max(1, int(np.ptp(points[~np.isnan(heights)]) + 1) // FEWEST_POINTS) + 1)[: len(points)]:
        own = [points % period == residue for residue in range(period)]
        if all(_is_convex(points[phase], heights[phase]) for phase in own):
            return period
    return None


def _is_convex(points: Any, heights: Floats) -> bool:
    finite = np.flatnonzero(~np.isnan(heights))
    if (np.diff(finite) > 1).any():
        return False
    slopes = np.diff(heights[finite]) / np.diff(points[finite])
    return bool((np.diff(slopes) >= -1e-12 * np.abs(heights[finite]).max(initial=0)).all())


def _whole_numbers(values: Any) -> Any:
    given = list(values) if isinstance(values, Iterable) else []
    if not given or not all(isinstance(value, numbers.Integral) for value in given):
        raise ModelError(f"values is {values!r}. Give whole numbers, such as range(10, 50).")
    return np.unique(given)


def _colours(count: int) -> list[Any]:
    if count <= len(canvas.COLOURS):
        return list(canvas.COLOURS[:count])
    from matplotlib import colormaps

    return list(colormaps["turbo"](np.linspace(0.05, 0.95, count)))
