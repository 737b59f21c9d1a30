"""Recognise a row that sums up the others. As a block, it would change the answer."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from blockip.base.errors import DataError
from blockip.base.rationals import Rationals
from blockip.files.messages import quoted
from blockip.files.tables.sheet import Sheet, cell_text

SUMS = (
    *("total", "totals", "grand total", "subtotal", "sum", "all"),
    *("gesamt", "summe", "gesamtergebnis", "totaal", "totale", "somme"),
    *("suma", "summa", "razem", "итого", "合计", "合計"),
)
_MEANS = ("average", "mean", "avg")
FEWEST_SUMMED, FEWEST_AVERAGED = 4, 9
COINCIDENCE = 1e-4
"""An unmarked row is taken for totals only if chance would match the sums less often than this."""


def refuse_totals(sheet: Sheet, numbers: Mapping[int, Rationals]) -> None:
    size = len(sheet.cells)
    if size < 2 or sheet.exact:
        return
    columns = [column for column in finite_columns(numbers.values()) if column[0] or column.any()]
    labels: list[Any] = [sheet.column(k) for k in range(len(sheet.names)) if k not in numbers]
    texts = [cells.array for cells in (*labels, sheet.cells.index.to_flat_index()) if cells.dtype.kind == "O"]

    def refusal(row: int, sign: str) -> DataError:
        return DataError(
            f"{sheet.source}, {sheet.line(row)}: this looks like a row of totals, because {sign}. Remove it. "
            "If it is a block like the others, move it up the table and give it a label like theirs."
        )

    for cells in texts:
        rows = _rows_saying(cells, SUMS)
        for row in rows[:3]:
            alone_at_the_end = rows == [size - 1] and cell_text(cells[row]).lower() != "all"
            if alone_at_the_end or is_sum(columns, row, slice(row)) or is_sum(columns, row, np.arange(size) != row):
                raise refusal(row, f"it says {quoted(cells[row])}")
        last = cell_text(cells[-1])
        averaged = size > FEWEST_AVERAGED and last.lower() in _MEANS
        if averaged and all(math.isclose(x[-1], x[:-1].mean(), rel_tol=1e-3, abs_tol=0.5) for x in columns):
            raise refusal(size - 1, f"it says {quoted(last)}")
    if is_sum(columns, size - 1, slice(-1)):
        unlabelled = size > 2 and any(not cell_text(cells[-1]) and all(map(cell_text, cells[:-1])) for cells in texts)
        if unlabelled or (size > FEWEST_SUMMED and chance_of_sum(columns) < COINCIDENCE):
            raise refusal(size - 1, "each number is the sum of those above it")


def finite_columns(columns: Iterable[Rationals]) -> list[NDArray[Any]]:
    """As floats. Whole numbers need no copy where floats would add them up exactly too."""
    arrays = (x.numerator if _adds_up_exactly(x) else x.floats() for x in columns)
    return [array for array in arrays if array.dtype.kind != "f" or np.isfinite(array).all()]


def _adds_up_exactly(column: Rationals) -> bool:
    return column.over_one and column.numerator.dtype != object and column.largest * len(column) < 2**53


def _rows_saying(cells: Any, words: Iterable[str]) -> list[int]:
    forms = {
        form + end
        for word in words
        for form in (word, word.title(), word.capitalize(), word.upper())
        for end in ("", ":", " ")
    }
    try:
        return np.flatnonzero(pd.Series(cells, copy=False).isin(forms)).tolist()
    except (TypeError, ValueError, NotImplementedError):  # lists, say
        return []


def is_sum(columns: Sequence[NDArray[np.float64]], row: int, others: slice | NDArray[Any]) -> bool:
    with np.errstate(over="ignore", invalid="ignore"):
        return bool(columns) and all(math.isclose(x[row], x[others].sum(), rel_tol=1e-9) for x in columns)


def chance_of_sum(columns: Sequence[NDArray[np.float64]]) -> float:
    """Roughly, that the last row is the largest, and hits one point of the grid that the other rows lie on."""
    chance = 1.0
    for column in {column.tobytes(): column for column in columns}.values():
        steps = np.diff(np.unique(column[:-1]))
        if len(steps) >= FEWEST_SUMMED - 1:
            chance *= steps.min() / max(abs(column[-1]), steps.min()) / len(column)
    return chance
