"""Whether a solution owes something to the tolerance of the check, as one that is completed from a plan may."""

from collections.abc import Iterable

from blockip.crosscheck.verifier.lines import Lines, block_lines, first_stage_lines
from blockip.crosscheck.verifier.sums import Forms
from blockip.crosscheck.verifier.verify import ROUNDING
from blockip.problem import Matrix, Problem, Solution, Stage, sizes


def may_cross_a_step(problem: Problem, solution: Solution) -> bool:
    """Whether it misses a row by more than rounding, in a stage whose integer variables can make the cost jump there.

    For a verified solution. It looks at two-stage problems only, where the native method completes a start itself.
    """
    if sizes.is_integer(problem) or len(problem.linking) or not problem.families:
        return False
    first = first_stage_lines(problem.first_stage.variables, solution.first_stage)
    return _misses_a_row(problem.first_stage, Matrix.of(), first, [first]) or any(
        _misses_a_row(family.stage, family.coupling, first, block_lines(family, values))
        for family, values in zip(problem.families, solution.families, strict=True)
    )


def is_precise(problem: Problem, solution: Solution) -> bool:
    """Whether its continuous first stage is seen to need no tolerance at any step."""
    has_steps = any(family.stage.variables.integer.any() for family in problem.families)
    if not has_steps or problem.first_stage.variables.integer.all() or len(problem.linking):
        return False
    return not may_cross_a_step(problem, solution)


def _misses_a_row(stage: Stage, coupling: Matrix, first: Lines, runs: Iterable[Lines]) -> bool:
    if not stage.variables.integer.any():
        return False
    forms = Forms((len(stage.rows), len(stage.variables)), stage.rows.matrix, coupling, first)
    for lines in runs:
        values, room = forms.floats(lines), ROUNDING * forms.floats(lines, absolute=True)
        if ((values + room < lines.spread(stage.rows.lower)) | (values - room > lines.spread(stage.rows.upper))).any():
            return True
    return False
