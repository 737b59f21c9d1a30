"""Columns of cells as exact numbers, under the decimal mark that the table itself shows."""

import math
import numbers
import re
from collections.abc import Callable, Collection, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from blockip.base import deferred
from blockip.base.errors import DataError, warn
from blockip.base.rationals import Rationals
from blockip.files.messages import listed, quoted
from blockip.files.tables.currencies import CURRENCY
from blockip.files.tables.sheet import Sheet, cell_text
from blockip.files.tables.spelling import Readings, amounts, is_dash, readings
from blockip.problem import Floats

POINT, COMMA = range(2)
"""Positions in `Readings`."""
FEWEST_GROUPED = 10
"""With so many different cells such as 1,234, and none such as 1,23, the mark is taken to group thousands."""

_BARE = re.compile(r"-?[\d.,]+")
_MISSING = "Give a number, or remove the row."


def read_numbers(sheet: Sheet, positions: Collection[int]) -> dict[int, Rationals]:
    read, written = {}, []
    for position in sorted(positions):
        cells = sheet.column(position)
        if position in sheet.exact:
            read[position] = sheet.exact[position]
        elif cells.dtype.kind in "iufb":
            read[position] = _typed(sheet, position)
        else:
            written.append(_Written(sheet, position))
    return read | {column.position: column.under(_decimal_mark(sheet, column, written)) for column in written}


def is_numeric(sheet: Sheet, position: int) -> bool:
    """Whether the column starts with any number."""
    return any(_read(cell, readings) != (None, None) for cell in sheet.column(position).head(20))


def as_floats(cells: pd.Series) -> Floats:
    """Roughly, for judging a column that is not read: what is no number is NaN, and the point is the decimal mark."""
    if cells.dtype.kind in "mMc":
        return np.full(len(cells), np.nan)
    try:
        return cells.to_numpy(dtype=np.float64, na_value=np.nan)
    except (TypeError, ValueError, OverflowError, NotImplementedError):
        codes, texts = pd.factorize(np.array(list(map(cell_text, cells)), dtype=object))
        values = [next((x for x in amounts(text) if x is not None), np.nan) for text in texts]
        return np.array([max(-1e300, min(x, 1e300)) if x == x else x for x in values], dtype=np.float64)[codes]


def _typed(sheet: Sheet, position: int) -> Rationals:
    cells = sheet.column(position)
    values = cells.to_numpy(copy=True)
    # Arrow tells a NaN from a missing value, and pandas then reports only the missing ones.
    if values.dtype.kind not in "iub" and (missing := cells.isna().to_numpy() | pd.isna(values)).any():
        raise sheet.error(f"the cell is empty (NaN). {_MISSING}", position, int(np.argmax(missing)))
    if values.dtype.kind == "f" and values.dtype.itemsize < 8:  # widening would turn 0.1 into 0.100000001
        values = values.astype(str).astype(np.float64)
    return deferred.read(values)


def _read(cell: Any, of_text: Callable[[str], Readings] = amounts) -> Readings:
    if isinstance(cell, str):
        return of_text(cell)
    if isinstance(cell, Decimal | np.floating):
        found = readings(str(cell))
        if isinstance(cell, Decimal) and cell.is_finite() and found.point:  # within the range of floats
            return Readings(Fraction(cell), Fraction(cell))
        return found
    if isinstance(cell, numbers.Real | np.bool_) and not isinstance(cell, np.timedelta64) and cell == cell:
        number: Any = cell
        return Readings(number, number)
    return Readings(None, None)


class _Written:
    """A column that holds text. Each distinct cell is read once."""

    def __init__(self, sheet: Sheet, position: int) -> None:
        self.sheet, self.position = sheet, position
        cells = sheet.column(position)
        try:
            self.codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        except (TypeError, NotImplementedError):  # lists, say
            self.codes, distinct = pd.factorize(cells.map(str))
        self.cells: list[Any] = distinct.tolist()
        self.readings = list(map(_read, self.cells))
        self._read_accounts()
        self.ambiguous: list[int] = []
        self.witnesses: dict[int, int] = {}
        """For a decimal mark, the first cell that makes sense under no other."""
        for k, (point, comma) in enumerate(self.readings):
            if point is None and comma is None:
                text = cell_text(self.cells[k])
                raise self.error(f"{f'{quoted(text)} is not a number' if text else 'the cell is empty'}. {_MISSING}", k)
            if point is None or comma is None:
                self.witnesses.setdefault(COMMA if point is None else POINT, k)
            elif point != comma:
                self.ambiguous.append(k)

    def _read_accounts(self) -> None:
        """Dashes and currencies, which only the whole column explains."""
        texts = {k: cell for k, cell in enumerate(self.cells) if isinstance(cell, str) and not _BARE.fullmatch(cell)}
        currencies: dict[str, int] = {}
        for k, text in texts.items():
            if self.readings[k] != (None, None) and (found := CURRENCY.search(text)):
                currencies.setdefault(found[0].upper(), k)
        if len(currencies) > 1:
            words = f"the column has amounts in {listed(currencies)}, which were not converted. Use one currency."
            warn(str(self.error(words, list(currencies.values())[1])))
        # Excel's accounting format without a sign pads the dash. A dash by itself more often means a missing number.
        dashes = [k for k, text in texts.items() if is_dash(text) and (currencies or text.endswith("  "))]
        for k in dashes:
            self.readings[k] = Readings(0, 0)
        if dashes:
            warn(str(self.error("a dash was read as 0, as in accounts. If the number is missing, give it.", dashes[0])))

    def row(self, cell: int) -> int:
        return int(np.argmax(self.codes == cell))

    def error(self, text: str, cell: int) -> DataError:
        return self.sheet.error(text, self.position, self.row(cell))

    def under(self, mark: int) -> Rationals:
        return Rationals.of([pair[mark] for pair in self.readings]).take(self.codes)


def _decimal_mark(sheet: Sheet, column: _Written, columns: Sequence[_Written]) -> int:
    if len(column.witnesses) == 2:
        first, second = sorted(column.witnesses.values())
        raise column.error(
            f"{quoted(column.cells[second])} and, in {sheet.line(column.row(first))}, {quoted(column.cells[first])} "
            "take different decimal marks. Use one mark in the whole column.",
            second,
        )
    if column.witnesses or not column.ambiguous:
        return next(iter(column.witnesses), POINT)
    first = column.ambiguous[0]
    text, (point, comma) = column.cells[first].strip(), column.readings[first]
    shown = {mark for other in columns for mark in other.witnesses}
    if len(shown) == 1:
        return shown.pop()
    if not shown and (mark := _likely_mark(sheet, column, columns)) is not None:
        return mark
    small, large = sorted((float(point or 0), float(comma or 0)), key=math.fabs)
    raise column.error(
        f"{quoted(text)} could be {large:g} or {small:g}, and the other cells do not tell which. Save the table "
        "without thousands separators, or if this is a decimal, add a 0 after its last digit.",
        first,
    )


def _likely_mark(sheet: Sheet, column: _Written, columns: Sequence[_Written]) -> int | None:
    """The decimal mark of a table in which every mark has three digits after it, if that can be told."""
    texts = [other.cells[k] for other in columns for k in other.ambiguous]
    commas = sum("," in text for text in texts)
    if not commas and sheet.separator in (",", None):
        return POINT
    if 0 < commas < len(texts) or len(texts) < FEWEST_GROUPED:
        return None
    thousands = POINT if commas else COMMA
    if any(map(_marks_only_thousands, columns)):
        return thousands
    if sheet.separator != ",":
        return None
    # Where the comma is the decimal mark, spreadsheets separate cells by semicolons.
    first = column.ambiguous[0]
    words = f"{quoted(column.cells[first])} and its like were read as thousands, not as decimals."
    warn(str(column.error(words, first)))
    return thousands


def _marks_only_thousands(column: _Written) -> bool:
    """1,230 beside 950: no format of decimals keeps the zero of the one and drops the zeros of the other."""
    marked = set(column.ambiguous)
    plain = [
        math.fabs(max(-1000, min(pair.point or 0, 1000))) for k, pair in enumerate(column.readings) if k not in marked
    ]
    return any(column.cells[k].rstrip().endswith("0") for k in marked) and bool(plain) and 100 <= max(plain) < 1000
