"""The long form must give the table that its pivot gives."""

import pandas as pd
import pytest
from support.tables import DEMAND, NUMBERS, SLOTS, exact, numbers, parameter, read

import blockip
from blockip.files.tables import read_table

LONG = "day,good,demand\nmon,dry,1200\nmon,frozen,7\ntue,frozen,2.5\ntue,dry,35\n"


@pytest.mark.parametrize(
    "text",
    [
        LONG,
        "Good;Demand;day\nDRY;1200;mon\ndry ;35;tue\nFrozen;7;mon\nfrozen;2,5;tue\n",
        ",day,good,demand,unit\n0,mon,dry,1200,t\n1,mon,frozen,7,kg\n2,tue,frozen,2.5,kg\n3,tue,dry,35,t\n",
    ],
    ids=["plain", "by good", "with labels of single rows"],
)
def test_it_gives_the_wide_table(tmp_path, text):
    table = read(tmp_path, text)
    assert numbers(table) == NUMBERS
    assert table.labels.to_dict("list") == {"day": ["mon", "tue"]}


@pytest.mark.parametrize("index", [[], ["day", "good"]])
def test_a_shuffled_frame_agrees_with_the_pivot(index):
    rows = [(day, good, 10 * day + len(good)) for day in range(30) for good in ("dry", "frozen")]
    frame = pd.DataFrame(rows, columns=["day", "good", "demand"]).sample(frac=1, random_state=0)
    table = read_table(frame.set_index(index) if index else frame, [DEMAND])
    wide = frame.pivot(index="day", columns="good", values=["demand"]).loc[table.labels["day"]]
    assert numbers(table) == numbers(read_table(wide, [DEMAND]))
    assert numbers(table)["demand[dry]"] == [10 * day + 3 for day in table.labels["day"]]


def test_blocks_named_by_two_columns_with_their_own_numbers(tmp_path):
    blocks = [(2023, 1, 5, "1/2"), (2023, 2, 6, "1/4"), (2024, 1, 7, "1/4")]
    lines = [f"{y},{w},{good},{s + len(good)},{s},{p}" for y, w, s, p in blocks for good in ("dry", "frozen")]
    table = read(tmp_path, "\n".join(["year,week,good,demand,slots,probability", *lines]), probability=True)
    assert numbers(table) == {"slots": [5, 6, 7], "demand[dry]": [8, 9, 10], "demand[frozen]": [11, 12, 13]}
    assert exact(table.weight) == [0.5, 0.25, 0.25]
    assert table.locate("demand[frozen]", 1).endswith("line 5, column 4 ('demand')")


def test_params_with_different_indices(tmp_path):
    need = parameter("need", [(hour, site) for hour in (1, 2) for site in "ns"])
    text = "day,site,hour,need,fee\na,n,1,1,8\na,n,2,2,8\na,s,1,3,9\na,s,2,4,9\n"
    assert numbers(read(tmp_path, text, [need, parameter("fee", "ns")])) == {
        **{"need[1,n]": [1], "need[2,n]": [2], "need[1,s]": [3], "need[2,s]": [4]},
        **{"fee[n]": [8], "fee[s]": [9]},
    }


def test_a_block_column_that_could_be_the_index_is_not_guessed(tmp_path):
    text, load = "day,hour,load\n1,1,5\n1,2,6\n2,1,7\n2,2,8\n", [parameter("load", [1, 2])]
    with pytest.raises(blockip.Error, match="cannot be told from the columns 'day', 'hour'"):
        read(tmp_path, text, load)
    assert numbers(read(tmp_path, text.replace("day", "scenario"), load)) == {"load[1]": [5, 7], "load[2]": [6, 8]}


def test_two_indices_over_one_set_go_by_order(tmp_path):
    with pytest.warns(UserWarning, match="'from', 'to'.*in this order"):
        table = read(tmp_path, "from,to,flow\na,b,1\nb,a,2\n", [parameter("flow", [("a", "b"), ("b", "a")])])
    assert numbers(table) == {"flow[a,b]": [1], "flow[b,a]": [2]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LONG.replace("tue,dry,35\n", ""), r"line 4.*day 'tue' has no row for demand\[dry\]"),
        (LONG + "mon,dry,3", "line 6.*day 'mon' already has 'dry', in line 2"),
        (LONG.replace("tue,frozen", "tue,frozn"), "line 4, column 2 .*'frozn' is not an index.*Did you mean frozen"),
        (LONG.replace("mon,frozen", ",frozen"), "line 3, column 1 .*empty"),
        ("day,demand\nmon,3", "no column holds its indices"),
        ("good,demand\ndry,1\nfrozen,2\ndry,3\nfrozen,4", "Add a column that names each row's block"),
        ("day,good,demand,slots\nmon,dry,1,5\nmon,frozen,2,6", "line 3.*'6' differs from '5' in line 2"),
    ],
    ids=["missing", "repeated", "misspelt", "merged cells", "no index", "no blocks", "two values"],
)
def test_a_fault_is_named(tmp_path, text, message):
    with pytest.raises(blockip.Error, match=message):
        read(tmp_path, text, [DEMAND, SLOTS])
