"""Find two-stage, n-fold and 4-block structure in a flat problem, from its matrix alone."""

import math
from collections.abc import Sequence

import numpy as np

from blockip.decomposition import clock
from blockip.decomposition.border import choose_border
from blockip.decomposition.copies import merge_copies
from blockip.decomposition.families import Assembly, CollisionError
from blockip.decomposition.flat import Flat, Mask
from blockip.problem import FlatOrigin, Problem


def detect(
    problem: Problem,
    first_stage: Sequence[int] | None = None,
    linking: Sequence[int] | None = None,
    deadline: float = math.inf,
) -> Problem:
    """The same problem in blocks, or `problem` itself if it has no usable structure or the deadline comes first.

    `first_stage` lists columns and `linking` rows. Each is optional, and fixes its side of the border.
    The deadline is on the clock of `time.monotonic`.
    """
    if problem.families or len(problem.linking) or not isinstance(problem.origin, FlatOrigin):
        return problem
    stage = problem.first_stage
    columns, rows = _mask(first_stage, len(stage.variables)), _mask(linking, len(stage.rows))
    if not len(stage.variables):
        return problem
    try:
        clock.check(deadline)
        flat = merge_copies(Flat.of(stage), preferred=columns, protected=rows)
        hints = None if first_stage is None else columns & flat.live_column, None if linking is None else rows
        split = choose_border(flat, *hints, deadline)
        return problem if split is None else Assembly(flat, split, deadline).problem(problem, problem.origin)
    except (clock.OutOfTimeError, CollisionError):
        return problem


def _mask(positions: Sequence[int] | None, size: int) -> Mask:
    mask = np.zeros(size, dtype=bool)
    mask[list(positions or ())] = True
    return mask
