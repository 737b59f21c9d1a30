"""Merge equal blocks, and put those with equal matrices side by side so that they share their factors."""

from collections.abc import Iterable
from functools import partial

import numpy as np
import pandas as pd

from blockip.base import deferred, integers
from blockip.base.floats import pieces
from blockip.base.rationals import Rationals
from blockip.decomposition.presolve.program import Assignment, Blocks, Program, Runs, Scenarios, Variable
from blockip.problem import Indices, amounts
from blockip.problem.amounts import Amount

SAMPLE = 4096


def merge(program: Program) -> None:
    """Equal scenarios add up their weights. Equal blocks under linking rows add up their counts, as they may differ."""
    program.families = [_merged(program, blocks) if blocks.size > 1 else blocks for blocks in program.families]
    if program.scenarios:
        _merge_scenarios(program, program.scenarios)


def _merge_scenarios(program: Program, scenarios: Scenarios) -> None:
    """Those whose blocks and own costs are all the same."""
    ranked = [blocks for blocks in program.families if not blocks.idle]
    if any(blocks.by_scenario is None for blocks in ranked):
        return
    columns = [Rationals.of(blocks.by_scenario) for blocks in ranked]
    columns += filter(amounts.varies, [scenarios.constant, *scenarios.prices.values()])
    if _worth_merging(columns, scenarios.size):
        kept = examples(kinds := classes(columns, scenarios.size))
        program.scenarios = scenarios.taken(kept)
        program.scenarios.probability = amounts.of(_sums(scenarios.probability, kinds, len(kept)))
        for blocks in ranked:
            blocks.by_scenario = None if blocks.by_scenario is None else blocks.by_scenario[kept]


def _merged(program: Program, blocks: Blocks) -> Blocks:
    varying = list(filter(amounts.varies, blocks.numbers()))
    matrix = [amount for row in blocks.rows for amount in row.own.values() if amounts.varies(amount)]
    if not (matrix or _worth_merging(varying, blocks.size)):
        return blocks
    kinds = classes(varying, blocks.size)
    kept = examples(kinds)
    if matrix:
        order = np.argsort(classes([amount.take(kept) for amount in matrix], len(kept)), kind="stable")
        kept, kinds = kept[order], np.argsort(order)[kinds]
    elif len(kept) == blocks.size:
        return blocks
    result = blocks.taken(kept)
    if pairs := list(zip(blocks.variables, result.variables, strict=True)):
        program.postsolve_stack.append(partial(_unmerge, pairs, kinds, blocks.count))
    if program.is_linked:
        result.count = amounts.to_integers(_sums(blocks.copies, kinds, len(kept)))
    else:
        result.weight = amounts.of(_sums(blocks.weight, kinds, len(kept)))
        result.by_scenario = kinds if program.scenarios else None
    return result


def _unmerge(pairs: list[tuple[Variable, Variable]], kinds: Indices, count: Indices | None, found: Assignment) -> None:
    """Shares the runs of each merged block out among its members. Member k was merged into block `kinds[k]`."""
    runs, ends, merged_ends = kinds, None, found[pairs[0][1]].ends
    if merged_ends is not None:
        # Lay the members out in the order of the merged blocks, and cut wherever a member or a run ends.
        order = np.argsort(kinds, kind="stable")
        member_ends = np.arange(1, len(kinds) + 1) if count is None else np.cumsum(count[order])
        cuts = member_ends if count is None else np.union1d(member_ends, merged_ends)
        back = np.argsort(order[np.searchsorted(member_ends, cuts)], kind="stable")
        runs = np.searchsorted(merged_ends, cuts)[back]
        ends = None if count is None else np.cumsum(np.diff(cuts, prepend=0)[back])
    merged = [found[after].values for _, after in pairs]
    # Rows of one table need not be copied again when the solution is laid out. With "clip", NumPy needs no buffer.
    table = np.empty((len(merged), len(runs)), dtype=merged[0].dtype)
    for (before, _), values, row in zip(pairs, merged, table, strict=True):
        alike = values.dtype == table.dtype
        found[before] = Runs(values.take(runs, out=row, mode="clip") if alike else values[runs], ends)


def examples(kinds: Indices) -> Indices:
    """A block of each class."""
    result = np.zeros(int(kinds.max()) + 1, dtype=np.int64)
    for piece in pieces(len(kinds)):
        result[kinds[piece]] = np.arange(*piece.indices(len(kinds)))
    return result


def classes(columns: Iterable[Rationals], size: int) -> Indices:
    """Numbers the blocks from 0, alike where all columns are."""
    key, span = np.zeros(size, dtype=np.int64), 1
    for column in columns:
        for values in (column.numerator, column.denominator) if len(column.denominator) > 1 else (column.numerator,):
            low, high = column.extremes if values is column.numerator else integers.extremes(values)
            if (width := high - low + 1) > 2**24:
                low, (values, width) = 0, _factorised(values)
            if span * width >= integers.LIMIT:
                key, span = _factorised(key)
            for piece in pieces(size):
                key[piece] *= width
                key[piece] += ((values[piece] if len(values) > 1 else values) - low).astype(np.int64, copy=False)
            span *= width
    return _ranked(key, span) if size > SAMPLE and span <= 4 * size else _factorised(key)[0]


def _factorised(values: integers.Integers) -> tuple[Indices, int]:
    codes, distinct = pd.factorize(values)
    return codes, len(distinct)


def _ranked(key: Indices, span: int) -> Indices:
    """Numbers the distinct keys, all of which lie below `span`, in order and in place. A table beats hashing."""
    present = np.zeros(span, dtype=bool)
    present[key] = True
    ranks = np.cumsum(present, dtype=np.int32 if span < 2**31 else np.int64)
    for piece in pieces(len(key)):
        key[piece] = ranks.take(key[piece]) - 1
    return key


def _worth_merging(columns: list[Rationals], size: int) -> bool:
    """Whether a sample suggests that a block has, on average, at least one twin."""
    if size <= 4 * SAMPLE:
        return True
    sample = np.random.default_rng(0).choice(size, SAMPLE, replace=False, shuffle=False)
    repeats = SAMPLE - 1 - int(classes([column.take(sample) for column in columns], SAMPLE).max())
    return repeats * size >= SAMPLE**2 / 2


def _sums(amount: Amount, kinds: Indices, count: int) -> Rationals:
    if not amounts.varies(amount):
        return Rationals.of(np.bincount(kinds, minlength=count)) * amount
    if amount.is_long:
        # Rump's extraction: the high parts add up exactly, and the rest is too small for its rounding to matter.
        values = amount.floats()
        shifts = np.ldexp(2.0, np.frexp(np.bincount(kinds, abs(values), count))[1])[kinds]
        high = (shifts + values) - shifts
        return deferred.read(np.bincount(kinds, high, count) + np.bincount(kinds, values - high, count))
    denominator = amounts.common_denominator([amount])
    numerators = amounts.to_integers(amounts.times(amount, denominator))
    return Rationals(integers.totals(numerators, kinds, count), integers.array([denominator]))
