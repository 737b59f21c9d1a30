"""Warn of a row that gives a statistic of the others, such as their mean. It is still read as a block.

A label alone proves little: "average" is a fine name for a scenario, and Max for a person. So the numbers must agree.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from blockip.base.errors import warn
from blockip.base.rationals import Rationals
from blockip.files.messages import listed, quoted
from blockip.files.tables.sheet import Sheet, cell_text
from blockip.files.tables.totals import (
    COINCIDENCE,
    FEWEST_AVERAGED,
    FEWEST_SUMMED,
    SUMS,
    chance_of_sum,
    finite_columns,
    is_sum,
)
from blockip.problem import Floats, Indices

SEARCHED = 1000
"""So many rows at either end of a table are searched for labels."""
MOST_SUMMARIES = 12
FEWEST_SUMMARISED = 3
"""Between a low and a high scenario, an average one is to be expected."""
UNLIKELY_SUM = 0.05

Statistic = Callable[[Floats], Any]
_STATISTICS: dict[str, list[Statistic]] = {
    "averages?|mean|avg|mittelwert|durchschnitt|moyenne|media|média|promedio|gemiddelde|平均": [np.mean],
    "median|médiane|mediana": [np.median],
    "max|maximum|maximal|highest|largest|peak|máximo": [np.max],
    "min|minimum|minimal|lowest|smallest|mínimo": [np.min],
    "std|stdev|stddev|sd|deviation": [np.std, partial(np.std, ddof=1)],
    "var|variance": [np.var, partial(np.var, ddof=1)],
    "range": [np.ptp],
    "count|anzahl": [len],
    "|".join(SUMS): [np.sum],
    r"percentile|quantile|quartile|p\d\d|\d\d?%": [],
}
_WORDS = {re.compile(rf"(?<![^\W_])(?:{words})(?![^\W_])", re.IGNORECASE): of for words, of in _STATISTICS.items()}
_ANY_WORD = re.compile("|".join(pattern.pattern for pattern in _WORDS), re.IGNORECASE)
_PERCENTILE = re.compile(r"\bp(\d\d)\b|\b(\d\d?)(?:%|(?:st|nd|rd|th)? percentile)|\bpercentile (\d\d?)\b", re.I)
_PLAINLY_A_SUMMARY = re.compile(r"(?:average|mean|avg|median|std|stdev|total|sum)\W*", re.IGNORECASE)


def warn_of_summaries(sheet: Sheet, rows: Indices | slice, data: Iterable[Rationals], labels: pd.DataFrame) -> None:
    """`data` and `labels` have a row for each block, and `rows` are those blocks' first rows in the sheet."""
    if len(labels) < 3 or sheet.exact or not (columns := finite_columns(data)):
        return
    lines = sheet.lines[rows]
    blocks = _Blocks(columns, labels)
    one_line_each = sheet.header_line is not None and sheet.pivoted is None and isinstance(rows, slice)
    apart = _set_apart(lines.to_numpy()) if one_line_each else 0
    with np.errstate(all="ignore"):
        found = blocks.labelled(apart) or blocks.unlabelled(apart)
    if found:
        names = listed(
            f"{sheet.unit} {lines[k]}" + (f" ({quoted(text)})" if (text := blocks.name(k)) else "") for k in found
        )
        verb, noun = ("looks like a summary", "a block") if len(found) == 1 else ("look like summaries", "blocks")
        warn(
            f"{sheet.source}: {names} {verb} of the other rows, but will count as {noun}. Remove any summary. "
            "To keep a true block, move it up the table and give it a label like the others."
        )


def _set_apart(lines: Indices) -> int:
    """How many rows at the end of a file stand below an empty row, if they are few."""
    gaps = np.diff(lines)
    wide = np.flatnonzero(gaps > gaps.min())
    below = len(gaps) - int(wide[-1]) if len(wide) else 0
    return below if below <= min(MOST_SUMMARIES, len(lines) - 2) else 0


class _Blocks:
    def __init__(self, columns: Sequence[Floats], labels: pd.DataFrame) -> None:
        self.columns, self.size = columns, len(labels)
        self.searched = [*range(min(SEARCHED, self.size)), *range(max(SEARCHED, self.size - SEARCHED), self.size)]
        ends = labels.iloc[self.searched]
        cells: list[Any] = [*(column for _, column in ends.items()), ends.index.to_flat_index()]
        self.texts = [
            dict(zip(self.searched, map(cell_text, column), strict=True))
            for column in cells
            if column.dtype.kind in "OU"
        ]

    def name(self, row: int) -> str:
        texts = [texts[row] for texts in self.texts if texts[row]]
        return next(filter(_ANY_WORD.search, texts), texts[0] if texts else "")

    def labelled(self, apart: int) -> list[int]:
        """Rows whose labels name a statistic."""
        for texts in self.texts:
            worded = {text for text in set(texts.values()) if _ANY_WORD.search(text)}
            saying = {row: text for row, text in texts.items() if text in worded}
            if saying and (found := {*self._at_the_ends(saying, apart), *self._below_groups(saying)}):
                return sorted(found)
        return []

    def _at_the_ends(self, saying: dict[int, str], apart: int) -> list[int]:
        """All of those above and below the ordinary rows, if any is confirmed."""
        ordinary = np.delete(np.arange(self.size), list(saying))
        if len(ordinary) < 2:
            return []
        rows = [row for row in saying if not ordinary[0] < row < ordinary[-1]]
        # A label that several rows share is a category, such as the peak season.
        if len({saying[row] for row in rows}) < len(rows) or len(rows) > MOST_SUMMARIES:
            return []

        def confirmed(row: int) -> bool:
            """A summary may be out of date, so its place or a plain label can be enough."""
            plain = len(ordinary) > FEWEST_AVERAGED and bool(_PLAINLY_A_SUMMARY.fullmatch(saying[row]))
            return plain or row >= self.size - apart or self._gives(row, saying[row], ordinary, _WORDS)

        return rows if any(map(confirmed, rows)) else []

    def _below_groups(self, saying: dict[int, str]) -> list[int]:
        """Sums and means of the rows since the previous one."""
        starts = [0, *(row + 1 for row in saying)]
        words = {pattern: some for pattern, some in _WORDS.items() if some in ([np.sum], [np.mean])}
        return [
            row
            for start, row in zip(starts, saying, strict=False)
            if self._gives(row, saying[row], np.arange(start, row), words)
        ]

    def _gives(self, row: int, label: str, others: Indices, words: Mapping[re.Pattern[str], list[Statistic]]) -> bool:
        """Whether the row holds a statistic of the others that its label names."""
        named = [statistic for pattern, some in words.items() if pattern.search(label) for statistic in some]
        if words is _WORDS and (found := _PERCENTILE.search(label)):
            named.append(partial(np.percentile, q=int("".join(found.groups("")))))
        return any(
            len(others) >= (2 if statistic is np.sum else FEWEST_SUMMARISED) and self._agrees(row, statistic, others)
            for statistic in named
        )

    def _agrees(self, row: int, statistic: Statistic, others: Indices) -> bool:
        """In at least half of the columns that vary, up to the rounding of the row's own digits."""
        columns = [column for column in self.columns if np.ptp(column[others])] or self.columns
        hits = sum(_rounds_to(statistic(column[others]), column[row], _decimals(column[others])) for column in columns)
        return 2 * hits >= len(columns)

    def unlabelled(self, apart: int) -> list[int]:
        """Rows at the end whose labels say nothing that is known here, but whose place or numbers give them away."""
        last = self.size - 1
        blank = any(not texts[last] and all(map(texts.get, self.searched[:-1])) for texts in self.texts)
        if count := apart or int(blank):
            rows, above = range(self.size - count, self.size), np.arange(self.size - count)
            usual: list[Statistic] = [np.sum, np.mean, np.median, np.max, np.min]
            if len(above) >= FEWEST_SUMMARISED and all(any(self._agrees(k, f, above) for f in usual) for k in rows):
                return list(rows)
        varying = [column for column in self.columns if column[0] != column[1] or np.ptp(column[:-1])]
        if last < FEWEST_SUMMED or not varying:
            return []
        if is_sum(varying, last, slice(-1)) and chance_of_sum(varying) < UNLIKELY_SUM:
            return [last]
        return [last] if _ends_in_its_mean(varying) else []


def _ends_in_its_mean(columns: Sequence[Floats]) -> bool:
    """Beyond chance: the last number has more decimals than the others, or the columns' ranges are wide."""
    if not all(_rounds_to(column[:-1].mean(), column[-1], _decimals(column[:-1])) for column in columns):
        return False
    if any(_decimals(column[-1:]) > _decimals(column[:-1]) for column in columns):
        return True
    return bool(min(10.0 ** -_decimals(column) / np.ptp(column) for column in columns) < COINCIDENCE)


def _decimals(values: Floats) -> int:
    """The most that any of the last few has. It is negative for round numbers: -2 for 300 and 1200."""
    return max(
        (-int(Decimal(f"{x:.12g}").normalize().as_tuple().exponent) for x in values[-30:].tolist() if x), default=0
    )


def _rounds_to(exact: float, shown: float, decimals_of_data: int) -> bool:
    """A summary is shown with at least the decimals of its data, and is not rounded beyond a whole number."""
    decimals = max(0, min(decimals_of_data, 2), _decimals(np.array([shown])))
    return bool(abs(exact - shown) <= 0.5001 * 10.0**-decimals + 1e-9 * abs(exact))
