"""Replace the continuous slacks of a row whose other variables are integer, where their grid would be too fine.

In units of those variables' common factor, the row is  u + short - over = q + r  with whole u and q, and 0 < r <= 1.
If it never pays to raise both slacks together, some optimum has, for whole S, E >= 0 and a binary w,

    short = S + r w,    over = E + (1 - r)(1 - w),    u + S - E + w = q + 1.

So the fraction r moves from the row into the cost of w. An inequality has no `over`, and stays an inequality.
"""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from blockip.native import amounts, components, integrality
from blockip.native.amounts import Amount
from blockip.native.program import Blocks, Program, Row, Substitution, Variable
from blockip.rationals import Number

MOST_RESIDUES = 256
"""Up to so many in a block, a grid is the faster if the blocks share their costs, because they then still do."""


@dataclass(frozen=True)
class _Slack:
    variable: Variable
    rate: Number
    """How many of the row's units one of its own is."""

    @property
    def room(self) -> Amount:
        return amounts.times(self.variable.upper - self.variable.lower, self.rate)

    @property
    def price(self) -> Amount:
        return amounts.divide(self.variable.cost, self.rate)


@dataclass(frozen=True)
class _SoftRow:
    """Times `factor`, and with the slacks counted from their lower bounds:  u + short - over  is or exceeds `side`."""

    row: Row
    factor: Number
    side: Amount
    short: _Slack
    over: _Slack | None

    @property
    def slacks(self) -> list[_Slack]:
        return [self.short] if self.over is None else [self.short, self.over]

    @property
    def residues(self) -> float:
        """About the factor by which a grid would multiply the block's determinants. Unequal rates allow no grid."""
        if self.over is not None and self.over.rate != self.short.rate:
            return math.inf
        numbers = (number for s in self.slacks for number in (s.room, s.rate, amounts.divide(1, s.rate)))
        return amounts.common_denominator([self.side, *numbers], MOST_RESIDUES)


def replace(program: Program) -> None:
    for blocks in program.families:
        uses = Counter(variable for row in blocks.rows for variable in row.own)
        private = {v for v, rows in uses.items() if rows == 1 and _is_plain(v) and v not in program.linear_recourse}
        for part in components.split(blocks) if private else []:
            found = [soft for row in part.rows if (soft := _as_soft(row, private))]
            shared = not any(amounts.varies(variable.cost) for variable in part.variables)
            if math.prod(soft.residues for soft in found) > (MOST_RESIDUES if shared else 1):
                for soft in found:
                    _rewrite(program, blocks, soft)


def _is_plain(variable: Variable) -> bool:
    if variable.integer or variable.links or variable.curves or amounts.finite(variable.lower) is not True:
        return False
    return _is_never_negative(variable.upper - variable.lower)


def _is_never_negative(amount: Amount) -> bool:
    return bool(np.all(amounts.signs(amount) >= 0))


def _as_soft(row: Row, private: set[Variable]) -> _SoftRow | None:
    entries = row.own | row.first
    loose = [variable for variable in entries if not variable.integer]
    if len(loose) not in (1, 2) or not private.issuperset(loose) or any(map(amounts.varies, entries.values())):
        return None
    factor = integrality.whole_factor(a for v, a in entries.items() if v.integer) * amounts.signs(entries[loose[0]])
    side, far_side = (row.lower, row.upper) if factor > 0 else (row.upper, row.lower)
    if amounts.finite(side) is not True:
        return None
    short, *rest = (_Slack(variable, abs(entries[variable] * factor)) for variable in loose)
    if rest:
        fits = entries[loose[1]] * factor < 0 and amounts.is_zero(far_side - side)
    else:
        fits = amounts.finite(far_side) is False and far_side * factor > 0
    if not fits or not _is_never_negative(sum(slack.price for slack in (short, *rest))):
        return None
    side = amounts.times(side - sum(entries[variable] * variable.lower for variable in loose), factor)
    return _SoftRow(row, factor, side, short, next(iter(rest), None))


def _rewrite(program: Program, blocks: Blocks, soft: _SoftRow) -> None:
    row, whole_side = soft.row, amounts.ceil(soft.side)
    fraction = soft.side - whole_side + 1
    flag = Variable(soft.short.variable.name, 0, 1, columns=(program.add_column(blocks.family),))
    blocks.variables.append(flag)
    for entries in (row.own, row.first):
        entries.update({variable: amounts.times(amount, soft.factor) for variable, amount in entries.items()})
    row.lower, row.upper = whole_side, math.inf if soft.over is None else whole_side
    row.own |= {soft.short.variable: 1, flag: 1}
    flag.upper = _where_it_fits(soft.short, fraction)
    _substitute(program, blocks, soft.short, flag, 0, fraction)
    if soft.over is not None:
        row.own[soft.over.variable] = -1
        flag.lower = 1 - _where_it_fits(soft.over, 1 - fraction)
        _substitute(program, blocks, soft.over, flag, 1 - fraction, 0)


def _where_it_fits(slack: _Slack, fraction: Amount) -> Amount:
    """1 in the blocks where the slack has room for the fraction, else 0."""
    return _shared(amounts.where(amounts.signs(slack.room - fraction) >= 0, 1, 0))


def _substitute(program: Program, blocks: Blocks, slack: _Slack, flag: Variable, off: Amount, on: Amount) -> None:
    """The slack becomes a whole number of the row's units, plus `on` where the flag is set and `off` where not."""
    variable, price, spare = slack.variable, slack.price, amounts.floor(slack.room - off - on)
    start = variable.lower + amounts.divide(off, slack.rate)
    step, jump = amounts.divide(1, slack.rate), amounts.divide(on - off, slack.rate)
    program.substitutions.append(
        Substitution(blocks.family, blocks.members, variable.columns[0], flag.columns[0], start, step, jump)
    )
    program.add_constant(blocks, variable.cost * start)
    flag.cost += variable.cost * jump
    variable.integer, variable.cost = True, price
    variable.lower, variable.upper = 0, _shared(amounts.where(amounts.signs(spare) < 0, 0, spare))


def _shared(amount: Amount) -> Amount:
    return amounts.of(amount.reduced()) if amounts.varies(amount) else amount
