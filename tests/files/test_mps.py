"""HiGHS's reader is lenient, so whatever it would drop or round must be refused."""

import gzip

import pytest
from support.smps import CORE

import blockip

KNAPSACK = """\
Maximize
 value: 5 a + 4 b + 3 c + 10
Subject To
 weight: 4 a + 3 b + 2 c <= 5
Binary
 a b c
End
"""


def read(folder, name, text):
    (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return blockip.read(folder / name)


def solve(problem):
    return blockip.solve(problem, method="highs")


def test_an_lp_file_keeps_its_sense_constant_and_names(tmp_path):
    result = solve(read(tmp_path, "bag.lp", KNAPSACK))
    assert (result.objective, result.values.to_dict()) == (17, {"a": 0, "b": 1, "c": 1})


@pytest.mark.parametrize(
    ("name", "data"),
    [("stock.mps", CORE), ("STOCK.MPS", CORE.encode("utf-16")), ("stock.mps.gz", gzip.compress(CORE.encode()))],
)
def test_an_mps_file(tmp_path, name, data):
    assert solve(read(tmp_path, name, data)).objective == 2 * 4


@pytest.mark.parametrize("sense", ["OBJSENSE MAXIMIZE", "OBJSENSE MAX", "OBJSENSE\n    MAX"])
def test_the_sense_of_an_mps_file(tmp_path, sense):
    assert solve(read(tmp_path, "stock.mps", CORE.replace("ROWS", f"{sense}\nROWS"))).objective == 2 * 9 + 5 * 20


def test_blocks_are_found(tmp_path):
    demands = range(1, 41)
    text = "\n".join(
        [
            "Minimize\n cost: 21 x + " + " + ".join(f"2 y{d}" for d in demands),
            "Subject To",
            *(f" cover{d}: x + y{d} >= {d}" for d in demands),
            "General\n x " + " ".join(f"y{d}" for d in demands),
            "End",
        ]
    )
    problem = read(tmp_path, "stock.lp", text)
    assert problem.structure == "two-stage"
    assert solve(problem).objective == min(21 * x + sum(2 * max(0, d - x) for d in demands) for x in range(41))


def test_separable_squares(tmp_path):
    text = "Minimize\n cost: - 7 x + [ 2 x ^2 ] / 2\nSubject To\n room: x <= 9\nGeneral\n x\nEnd\n"
    assert solve(read(tmp_path, "bowl.lp", text)).objective == min(x * x - 7 * x for x in range(10))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("cut.mps", CORE[: CORE.index("BOUNDS")], "cut short"),
        ("cut.lp", KNAPSACK[: KNAPSACK.index("Binary")], "(?i)cut.lp.*end"),
        ("empty.lp", "", "empty.lp"),
        ("empty.mps", "", "empty.mps"),
        ("row.mps", CORE.replace("x         cover", "x         covr "), "line 9: .*covr"),
        ("comma.mps", CORE.replace("cost       2 ", "cost       2,5"), "line 8.*2,5"),
        ("word.mps", CORE.replace("room       9", "room       n/a"), "line 13.*n/a"),
        ("long.lp", KNAPSACK.replace("<= 5", "<= 9007199254740993"), "line 4: 9007199254740993 would be rounded"),
        ("product.lp", KNAPSACK.replace("+ 10", "+ [ 2 a * b ] / 2"), r"product a \* b"),
        ("convex.lp", KNAPSACK.replace("+ 10", "+ [ 2 a ^2 ] / 2"), "not concave"),
        ("semi.mps", CORE.replace(" UP bnd       y", " SC bnd       y"), "y is semi-continuous"),
        ("sos.lp", KNAPSACK.replace("End", "SOS\n s: S1:: a:1 b:2\nEnd"), "SOS"),
        ("sos.mps", CORE.replace("ENDATA", "SOS\n S1 SOS s 1\n    x 1\n    y 2\nENDATA"), "SOS"),
    ],
    ids=lambda value: value if value.endswith(("lp", "mps")) else "",
)
def test_what_would_change_the_problem_is_refused(tmp_path, name, text, message):
    with pytest.raises(blockip.Error, match=message):
        read(tmp_path, name, text)
