"""Rounding noise in a row's coefficients, and in rows that were divided by a number such as 7.

`x <= (33.3 - 30.3) * y` means `x <= 3 * y`. A coefficient is read as the short number only where that cuts off no
integer point that meets the row as written. So it is where the change loosens the row for every value of its variable.
It is also where all the coefficients become multiples of one step, and all the changes together, over the variables'
ranges, cannot carry the row's value across a multiple.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from blockip.base.errors import warn
from blockip.base.floats import MAX_DENOMINATOR, has_many_digits
from blockip.base.rationals import Rationals
from blockip.problem import Field, Indices, Matrix, Problem, Stage, Variables, amounts, noise
from blockip.problem.amounts import Amount

LOOSENING_CHANCE = 1e-6
"""The share of sampled coefficients that may be mistaken for noise, where that can only loosen the row."""
FARTHEST = 1e9
"""How large a variable without a bound is taken to get."""
_MILLION = 10**noise.DECIMALS

Blocks = Indices | slice
ALL = slice(None)


class Entry(NamedTuple):
    coefficient: Amount
    lower: Amount
    upper: Amount
    """The variable's bounds."""


@dataclass(frozen=True)
class NoisyRow:
    lower: Amount
    upper: Amount
    entries: Sequence[Entry]
    integer: bool
    """Whether all its variables are."""
    size: Callable[[Blocks], Any]
    """For some blocks, that of the largest many-digit float that went into it, as `noise.denoised` takes it."""
    doubtful: bool = False
    """It keeps a coefficient that looks like noise, and that may change the answer."""

    def times(self, factor: Amount) -> "NoisyRow":
        entries = [entry._replace(coefficient=amounts.times(entry.coefficient, factor)) for entry in self.entries]
        lower, upper = (amounts.times(side, factor) for side in (self.lower, self.upper))

        def size(at: Blocks) -> Any:
            return self.size(at) * _floats(factor, at)

        return replace(self, lower=lower, upper=upper, entries=entries, size=size)


class _Rounding(NamedTuple):
    """A coefficient's short numbers, in the blocks where it may be noise. For a shared one, those are all."""

    at: Blocks
    short: Amount
    change: Amount
    chance: Any
    """Of a mistake."""

    def applied(self, coefficient: Amount, allowed: Any = True) -> Amount:
        if isinstance(self.at, slice):
            return _where(allowed, self.short, coefficient)
        chosen = np.flatnonzero(np.broadcast_to(allowed, len(self.at)))
        return coefficient.replaced(self.at[chosen], self.short.take(chosen)) if len(chosen) else coefficient

    def moved(self, coefficient: Amount) -> Any:
        """The size of the change in each block."""
        if isinstance(self.at, slice):
            return abs(amounts.floats(self.change))
        return np.bincount(self.at, abs(self.change.floats()), len(coefficient))


def is_suspect(coefficients: Sequence[Amount], sides: Iterable[Amount]) -> bool:
    """A quick test, which rows of short numbers and nearly all rows of sampled floats fail."""
    long = [coefficient for coefficient in coefficients if type(coefficient) is not int and _is_long(coefficient)]
    if any(map(_may_be_noise, long)):
        return True
    return (bool(long) or any(map(_is_long, sides))) and _divisor(coefficients) is not None


def denoised(row: NoisyRow) -> NoisyRow:
    """The sides have been through `noise.denoised`."""
    row = _with_short_coefficients(row)
    if (divisor := _divisor([entry.coefficient for entry in row.entries])) is None:
        return row
    if amounts.varies(divisor) and not amounts.varies(row.lower, row.upper):
        return row  # it may be a linking row, whose one side no block's coefficient can divide
    whole = row.times(divisor)
    equality = not row.integer and _are_equal(row.lower, row.upper)
    smallest = min(noise.least_size(np.atleast_1d(amounts.floats(entry.coefficient))) for entry in whole.entries)
    context = noise.Context(row.integer, equality, min(smallest, 1.0))
    size = whole.size(ALL)
    lower, upper = (_denoised_side(side, sign, size, context) for side, sign in _sides(whole))
    cleaned = _with_short_coefficients(replace(whole, lower=lower, upper=upper))
    same = [lower is whole.lower, upper is whole.upper, cleaned.entries is whole.entries]
    return replace(row, doubtful=cleaned.doubtful) if all(same) else cleaned.times(amounts.divide(1, divisor))


def warn_of(name: str) -> None:
    warn(
        f"A coefficient of {name} looks like rounding noise around a short number, but is read as written, because "
        "rounding it could cut off a solution. If it is noise, round it."
    )


def _may_be_noise(coefficient: Amount) -> bool:
    if not amounts.varies(coefficient) and (size := abs(coefficient.numerator)) < 10**15 * coefficient.denominator:
        size /= coefficient.denominator
        if size > noise.RELATIVE and noise.ABSOLUTE < size % 1e-6 < 1e-6 - noise.ABSOLUTE and size < 1e3:
            return False  # the commonest case, without NumPy
    value = amounts.floats(coefficient)
    value = value[noise.suspects(value)] if amounts.varies(coefficient) else value
    return bool(np.any(_chance(value)[1] <= LOOSENING_CHANCE))


def _floats(amount: Amount, at: Blocks) -> Any:
    return noise.entries(amounts.floats(amount), at)


def _sides(row: NoisyRow) -> list[tuple[Amount, int]]:
    return [(row.lower, -1), (row.upper, 1)]


def _are_equal(left: Amount, right: Amount) -> bool:
    return bool(np.any(amounts.floats(left) == amounts.floats(right)))


def _denoised_side(side: Amount, sign: int, size: Any, context: noise.Context) -> Amount:
    return noise.denoised(side, sign, size if amounts.varies(side) else float(np.max(size)), context)


def _is_long(amount: Amount) -> bool:
    if not amounts.varies(amount):
        return noise.is_long(amount)
    return bool(amount.is_long or amount.denominator.max() > MAX_DENOMINATOR)


def _divisor(coefficients: Sequence[Amount]) -> Amount | None:
    """What the row was divided by, if that took its numbers off the short decimals."""
    if len(coefficients) == 1 and _is_long(only := coefficients[0]):
        return amounts.divide(amounts.signs(only), only) if np.all(amounts.signs(only)) else None
    if not (odd := [amount for amount in coefficients if not _is_long(amount) and not _is_decimal(amount)]):
        return None
    divisor = amounts.integer_factor([1, *odd])
    return divisor if amounts.magnitude(divisor) <= _MILLION else None


def _is_decimal(amount: Amount) -> bool:
    if amounts.varies(amount):
        return not np.any(_MILLION % np.maximum(amount.denominator, 1))
    return type(amount) is not Fraction or not _MILLION % amount.denominator


def _chance(value: Any) -> tuple[Any, Any]:
    """The decimals of the nearest short number, and the share of sampled floats that lie as close to one."""
    size = abs(value)
    if type(value) is float and size > noise.RELATIVE and not noise.is_near(value, size, size):
        return 0, 1.0
    value, size = np.asarray(value), np.asarray(size)
    near = np.asarray(noise.is_near(value, size, size) & (size < noise.HUGE))
    places, chance = np.full(value.shape, noise.DECIMALS), np.ones(value.shape)
    places[near], chance[near] = noise.nearest(value[near], size[near], size[near])
    tiny = size <= noise.RELATIVE
    places[tiny], chance[tiny & (size > 0)] = 0, 0.0
    return places, chance


def _rounding(row: NoisyRow, entry: Entry) -> _Rounding | None:
    if not _is_long(coefficient := entry.coefficient):
        return None
    value = amounts.floats(coefficient)
    at = noise.suspects(value) if amounts.varies(coefficient) else ALL
    places, chance = _chance(value := noise.entries(value, at))
    # A tiny coefficient is noise around 0 only beside a far larger one.
    noisy = (chance <= LOOSENING_CHANCE) & (abs(value) > noise.RELATIVE)
    if np.any(abs(value) <= noise.RELATIVE):
        largest = np.minimum(reduce(np.maximum, (abs(_floats(other.coefficient, at)) for other in row.entries)), 1)
        noisy = noisy | (abs(value) <= noise.RELATIVE * (largest / _spread(entry, at)))
    # The row's long floats may have gone into its other numbers, so a short coefficient stays.
    if isinstance(at, slice):
        if not (np.all(noisy) and has_many_digits(value) and np.any(row.size(at))):
            return None
        short = amounts.divide(round(coefficient * 10 ** int(places)), 10 ** int(places))
        return _Rounding(at, short, short - coefficient, float(chance))
    kept = np.flatnonzero(noisy & (row.size(at) > 0) & (abs(value) < 1e12) & has_many_digits(value))
    kept = kept[coefficient.take(at[kept]).reduced().denominators > MAX_DENOMINATOR] if len(kept) else kept
    if not len(kept):
        return None
    scale = 10 ** places[kept].astype(np.int64)
    rounded = Rationals(np.rint(value[kept] * scale).astype(np.int64), scale)
    return _Rounding(at[kept], rounded, rounded - coefficient.take(at[kept]), chance[kept])


def _with_short_coefficients(row: NoisyRow) -> NoisyRow:
    roundings = {k: found for k, entry in enumerate(row.entries) if (found := _rounding(row, entry))}
    if not roundings:
        return row
    harmless = not row.integer or _stays_on_its_multiple(row, roundings)
    entries, doubtful = list(row.entries), False
    for k, rounding in roundings.items():
        entry, at, certain = entries[k], rounding.at, rounding.chance <= noise.CHANCE
        rises, falls = (_moves(entry, sign * amounts.signs(rounding.change), at) for sign in (1, -1))
        below, above = (noise.entries(amounts.finite(side), at) for side, _ in _sides(row))
        tightens = np.logical_or(np.logical_and(rises, above), np.logical_and(falls, below))
        loosens = np.logical_or(np.logical_and(rises, below), np.logical_and(falls, above))
        allowed = ~tightens | np.logical_and(noise.entries(harmless, at), certain)
        doubtful |= bool(np.any(~allowed & loosens & certain))
        entries[k] = entry._replace(coefficient=rounding.applied(entry.coefficient, allowed))
    return replace(row, entries=entries, doubtful=doubtful)


def _spread(entry: Entry, at: Blocks) -> Any:
    """A tiny coefficient matters where its variable is huge, so it must be smaller by this factor to count as 0."""
    return np.maximum(1, np.maximum(*(abs(_floats(bound, at)) for bound in entry[1:])) / _MILLION)


def _moves(entry: Entry, direction: Any, at: Blocks) -> Any:
    """Whether the variable has a value with the sign of `direction`."""
    lower, upper = (noise.entries(amounts.signs(bound), at) for bound in entry[1:])
    return (direction > 0) & (upper > 0) | (direction < 0) & (lower < 0)


def _where(mask: Any, chosen: Amount, other: Amount) -> Amount:
    return chosen if np.all(mask) else amounts.where(mask, chosen, other) if np.any(mask) else other


def _stays_on_its_multiple(row: NoisyRow, roundings: dict[int, _Rounding]) -> Any:
    """Whether the row's value, with the short coefficients, is past a side only where it was so as written."""
    written = [entry.coefficient for entry in row.entries]
    short = [roundings[k].applied(amount) if k in roundings else amount for k, amount in enumerate(written)]
    if any(amounts.varies(amount) and amount.is_long for amount in short):
        return False
    scale = amounts.integer_factor([1, *short])
    drift: Any = 0.0
    for k, rounding in roundings.items():
        reach = np.maximum(*(abs(amounts.floats(bound)) for bound in row.entries[k][1:]))
        drift = drift + rounding.moved(written[k]) * np.where(reach < math.inf, reach, FARTHEST)
    stays: Any = True
    for side, sign in _sides(row):
        scaled = amounts.times(_where(amounts.finite(side), side, 0), sign * scale)
        room = amounts.floats(amounts.floor(scaled) + 1 - scaled)
        stays = stays & (np.logical_not(amounts.finite(side)) | (2 * drift * amounts.floats(scale) < room))
    return stays


def denoised_file(problem: Problem) -> Problem:
    """For a problem without linking rows, whose numbers were all written as floats."""
    problem = noise.denoised_sides(problem)
    first, _ = _stage(problem.first_stage, Matrix.of(), problem.first_stage.variables)
    stages = [_stage(family.stage, family.coupling, first.variables) for family in problem.families]
    families = [replace(f, stage=s, coupling=c) for f, (s, c) in zip(problem.families, stages, strict=True)]
    return replace(problem, first_stage=first, families=families)


def _stage(stage: Stage, coupling: Matrix, first: Variables) -> tuple[Stage, Matrix]:
    rows, parts = stage.rows, [(stage.rows.matrix, stage.variables), (coupling, first)]
    suspects = np.unique(np.concatenate([_rows_with_odd_numbers(matrix) for matrix, _ in parts]))
    if not len(suspects):
        return stage, coupling
    lower, upper = amounts.entries(rows.lower), amounts.entries(rows.upper)
    numbers = [amounts.entries(matrix.values) for matrix, _ in parts]
    bounds = [list(zip(amounts.entries(v.lower), amounts.entries(v.upper), strict=True)) for _, v in parts]
    places: dict[int, list[tuple[int, int, int]]] = {row: [] for row in suspects.tolist()}
    for part, (matrix, _) in enumerate(parts):
        for k in np.flatnonzero(np.isin(matrix.rows, suspects)).tolist():
            places[matrix.rows[k]].append((part, k, matrix.columns[k]))
    doubtful = []
    for r, at in places.items():
        coefficients = [numbers[part][k] for part, k, _ in at]
        if not is_suspect(coefficients, (lower[r], upper[r])):
            continue
        entries = [Entry(numbers[part][k], *bounds[part][column]) for part, k, column in at]
        sizes = (
            np.where(has_many_digits(x), abs(x), 0) for x in map(amounts.floats, [lower[r], upper[r], *coefficients])
        )
        integer = all(parts[part][1].integer[column] for part, _, column in at)
        size = partial(noise.entries, reduce(np.maximum, sizes))
        row = denoised(NoisyRow(lower[r], upper[r], entries, integer, size))
        lower[r], upper[r] = row.lower, row.upper
        for (part, k, _), entry in zip(at, row.entries, strict=True):
            numbers[part][k] = entry.coefficient
        doubtful += [r] * row.doubtful
    for r in doubtful[:1]:
        warn_of(rows.names[r])
    own, coupling = (replace(matrix, values=Field.of(new)) for (matrix, _), new in zip(parts, numbers, strict=True))
    return replace(stage, rows=replace(rows, lower=Field.of(lower), upper=Field.of(upper), matrix=own)), coupling


def _rows_with_odd_numbers(matrix: Matrix) -> Indices:
    """Those with a coefficient that differs by block, may be noise, or is a fraction such as 1/7."""
    shared = matrix.values.shared
    denominators = shared.reduced().denominators
    long = denominators > MAX_DENOMINATOR
    odd = np.where(long, _chance(shared.floats())[1] <= LOOSENING_CHANCE, _MILLION % denominators != 0)
    odd |= long & (np.bincount(matrix.rows)[matrix.rows] == 1)
    odd[list(matrix.values.varying)] = True
    return matrix.rows[odd]
