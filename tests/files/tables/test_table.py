"""Weights and counts multiply whole blocks, so they are kept exact and checked."""

from fractions import Fraction

import pytest
from support.tables import exact, read

import blockip


def with_column(folder, name, cells, **options):
    return read(folder, "\n".join([f"slots,{name}", *(f"1,{cell}" for cell in cells)]), **options)


@pytest.mark.parametrize("cell", ["0.333", "1/3", "33.3%", "0.3333333333333334", "0.33"])
def test_probabilities_that_nearly_sum_to_one_are_normalised(tmp_path, cell):
    assert exact(with_column(tmp_path, "Probability", [cell] * 3, probability=True).weight) == [Fraction(1, 3)] * 3


def test_named_weights_take_any_scale(tmp_path):
    table = with_column(tmp_path, "probability", [30, 0, 10], weight="probability", probability=True)
    assert exact(table.weight) == [0.75, 0, 0.25]


def test_counts(tmp_path):
    table = with_column(tmp_path, "Copies", ["2.0", "0", "1e3", 2**53 + 1], count="copies")
    assert table.count.tolist() == [2, 0, 1000, 2**53 + 1]
    assert table.labels.shape == (4, 0)


@pytest.mark.parametrize(
    ("name", "cells", "options", "message"),
    [
        ("probability", [0.75, 0.75], {"probability": True}, "sum to 1.5, not 1"),
        ("probability", [1.5, -0.5], {"probability": True}, "line 3, column 2 .*'-0.5' is negative"),
        ("w", [1, "inf"], {"weight": "w"}, "line 3.*infinite"),
        ("w", [0, 0], {"weight": "w"}, "all weights are 0"),
        ("w", [1], {"weight": "days"}, "weight='days' names no column. Choose from 'slots', 'w'"),
        ("n", [1, 2.5], {"count": "n"}, "line 3.*'2.5' is not a count"),
        ("n", [-1], {"count": "n"}, "line 2.*'-1' is not a count"),
        ("n", ["inf"], {"count": "n"}, "'inf' is not a count"),
        ("n", [2**64], {"count": "n"}, "too large"),
    ],
)
def test_wrong_weights_and_counts_are_refused(tmp_path, name, cells, options, message):
    with pytest.raises(blockip.Error, match=message):
        with_column(tmp_path, name, cells, **options)
