"""A table of blocks, read into exact columns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from blockip.base import integers
from blockip.base.errors import DataError
from blockip.base.rationals import Rationals
from blockip.files.messages import quoted
from blockip.files.probabilities import is_distribution
from blockip.files.tables.header import PROBABILITY, match_header
from blockip.files.tables.labels import declared, require_labels, warn_of_labels
from blockip.files.tables.long_form import LongForm
from blockip.files.tables.names import Parameter, Vocabulary
from blockip.files.tables.numbers import read_numbers
from blockip.files.tables.pivot import widened
from blockip.files.tables.sheet import Sheet, cell_text
from blockip.files.tables.sources import read_sheet
from blockip.files.tables.summaries import warn_of_summaries
from blockip.files.tables.totals import refuse_totals
from blockip.problem import Indices


@dataclass(frozen=True, eq=False)
class Table:
    size: int
    columns: dict[str, Rationals]
    """By the name of the Param's entry."""
    weight: Rationals | None
    """Sums to 1."""
    count: Indices | None
    labels: pd.DataFrame
    locate: Callable[[str, int], str]
    """Where an entry's number for a block was written."""


def read_table(
    source: Any,
    parameters: Sequence[Parameter],
    weight: str | None = None,
    count: str | None = None,
    probability: bool = False,
    labels: Sequence[str] = (),
    labels_must_exist: bool = True,
) -> Table:
    """With `probability`, a column of that name gives the weights unless `weight` names another.

    The columns in `labels` set nothing, whatever their names.
    """
    special = [str(name) for name in (weight, count, PROBABILITY if probability else None) if name is not None]
    vocabulary = Vocabulary(parameters, special)
    written = read_sheet(source, vocabulary)
    sheet = widened(written, vocabulary, declared(written, vocabulary, labels))
    if labels_must_exist:
        require_labels([written, sheet], vocabulary, labels)
    header = match_header(sheet, vocabulary, weight, count, probability, declared(sheet, vocabulary, labels))
    if not len(sheet.cells):
        raise DataError(f"{sheet.source} has no rows below its header. Add a row for each block.")
    numbers = read_numbers(sheet, header.numeric)
    refuse_totals(sheet, numbers)
    _check_factors(sheet, numbers, header.weight, header.count)

    others = [k for k in range(len(sheet.names)) if k not in numbers]
    long = LongForm.of(sheet, header.long, others) if header.long else None

    def rows_of(position: int) -> Any:
        return slice(None) if long is None else long.rows_of_block(position, numbers[position])

    def per_block(position: int) -> Rationals:
        return numbers[position].take(rows_of(position))

    places = {entry: (position, rows_of(position)) for entry, position in header.entries.items()}
    if long is not None:
        for parameter, position in header.long.items():
            found = long.rows_of(parameter, position, numbers[position])
            places |= {entry: (position, rows) for entry, rows in found.items()}

    def locate(entry: str, block: int) -> str:
        position, rows = places[entry]
        return sheet.place(position, block if long is None else int(rows[block]))

    shown = (
        _labels(sheet, others) if long is None else _labels(sheet, long.labels).iloc[long.first].reset_index(drop=True)
    )
    table = Table(
        len(shown),
        {entry: numbers[position].take(rows) for entry, (position, rows) in places.items()},
        None if header.weight is None else _normalised(sheet, header.weight, per_block(header.weight), weight is None),
        None if header.count is None else per_block(header.count).floor().astype(np.int64),
        shown,
        locate,
    )
    firsts = slice(None) if long is None else long.first
    settled = {*header.labels, *(long.indices if long else ())}
    warn_of_labels(sheet, [k for k in others if k not in settled], firsts, parameters, header, probability)
    warn_of_summaries(sheet, firsts, table.columns.values(), shown)
    return table


def _check_factors(sheet: Sheet, numbers: dict[int, Rationals], weight: int | None, count: int | None) -> None:
    def refuse(position: int, wrong: Any, words: str) -> None:
        for row in np.flatnonzero(wrong)[:1]:
            raise sheet.error(f"{quoted(cell_text(sheet.column(position).iloc[row]))} {words}", position, row)

    if weight is not None:
        refuse(weight, numbers[weight].signs() < 0, "is negative. Give a weight that is 0 or more.")
        refuse(weight, ~numbers[weight].finite, "is infinite. Give a finite weight.")
    if count is not None:
        counts = numbers[count].reduced()
        refuse(
            count,
            (counts.numerator < 0) | (counts.denominators != 1),
            "is not a count. Give a whole number, 0 or more.",
        )
        refuse(count, counts.numerator >= integers.LIMIT, "is too large. Give a count below 2^62.")


def _normalised(sheet: Sheet, position: int, weights: Rationals, probabilities: bool) -> Rationals:
    total = weights.sum()
    if probabilities and not is_distribution(total):
        raise sheet.error(
            f"the probabilities sum to {Rationals.of(total).floats()[0]:.6g}, not 1. Correct them, "
            f"or pass weight={quoted(sheet.names[position])} to have them scaled.",
            position,
        )
    if not total:
        raise sheet.error("all weights are 0. Make at least one of them positive.", position)
    return weights / total


def _labels(sheet: Sheet, positions: Sequence[int]) -> pd.DataFrame:
    from_file = sheet.header_line is not None
    if from_file:
        positions = [k for k in positions if sheet.names[k] or any(map(cell_text, sheet.column(k)))]
    labels = sheet.cells.iloc[:, list(positions)].copy()
    if from_file:
        for k in (k for k in positions if labels[k].dtype == object):
            labels[k] = _tidied(labels[k])
        labels.columns = pd.Index([sheet.names[k] or f"column {k + 1}" for k in positions])
    return labels


def _tidied(cells: pd.Series) -> pd.Series:
    """Labels as a clean file gives them: whole numbers if they are written as such, else text."""
    texts = cells.map(cell_text).astype(str)
    return texts.astype(np.int64) if texts.str.fullmatch(r"0|-?[1-9][0-9]{0,17}").all() else texts
