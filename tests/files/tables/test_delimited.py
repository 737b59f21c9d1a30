"""However a text file was saved, it gives the clean file's table or an error that names the line."""

import bz2
import gzip

import numpy as np
import pytest
from support.tables import CLEAN, DEMAND, NUMBERS, SLOTS, numbers, parameter, read

import blockip
from blockip.files.tables import delimited

HEADER, MONDAY, TUESDAY = CLEAN.splitlines()
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")

FORMS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "double-spaced": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "end-of-file mark": CLEAN + "\x1a",
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode("utf-16")),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": SEMICOLONS,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "sep line": f"sep=;\n{SEMICOLONS}",
    "unusual sep line": "sep=^\n" + CLEAN.replace(",", "^"),
    "quotes": '"' + CLEAN.rstrip().replace(",", '","').replace("\n", '"\n"') + '"',
    "spaces": CLEAN.replace(",", " , ").replace("\n", " \n "),
    "title": f"Demand, by day; in pallets\n\n{CLEAN}",
    "title that names the Param": f"Demand,,\n,,\n{CLEAN}",
    "preamble": f"Report\nYear,2024\n\n{CLEAN}",
    "comments": f"# made by hand\n{HEADER}\n{MONDAY}\n# a holiday, so low\n{TUESDAY}",
    "empty rows": f"\n{HEADER}\n,,\n{MONDAY}\n\n  \n{TUESDAY}\n,,\n\n",
    "empty columns": "".join(f",{line.replace(',', ',,')},,\n" for line in CLEAN.splitlines()),
    "separator after the data only": f"{HEADER}\n{MONDAY},\n{TUESDAY},\n",
    "notes": f"{CLEAN}\nSource: the depot\nIn pallets, rounded\n",
    "markdown fence": f"```csv\n{CLEAN}```\n",
    "header twice": f"{HEADER}\n{MONDAY}\n{HEADER}\n{TUESDAY}",
    "header on two lines": f",demand,demand\nday,dry,frozen\n{MONDAY}\n{TUESDAY}",
    "wrapped header": CLEAN.replace("demand[dry]", '"demand\n[dry]"'),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_way_of_saving_gives_the_same_table(tmp_path, form):
    table = read(tmp_path, FORMS[form])
    assert numbers(table) == NUMBERS
    assert table.labels.to_dict("list") == {"day": ["mon", "tue"]}


@pytest.mark.parametrize("name", ["need[2,north]", '"need[2,north]"', "need[2, north]"])
def test_a_name_with_a_comma_needs_no_quotes(tmp_path, name):
    table = read(tmp_path, f"{name},day\n5,mon\n", [parameter("need", [(2, "north")])])
    assert numbers(table) == {"need[2,north]": [5]}


@pytest.mark.parametrize("ending", ["", ",\n"], ids=["clean", "with an empty row"])
@pytest.mark.parametrize("labels", [["007", "12"], ["1.10", "1.1"], ["NA", "None"], ["true", "false"], [3, 4]])
def test_labels_stay_as_written(tmp_path, labels, ending):
    table = read(tmp_path, f"code,slots\n{labels[0]},1\n{labels[1]},2\n{ending}")
    assert table.labels["code"].tolist() == labels


@pytest.mark.parametrize("text", ["slots\n1,5\n2\n", "slots;\n1,5;\n2;\n"])
def test_a_single_column_may_have_decimal_commas(tmp_path, text):
    assert numbers(read(tmp_path, text)) == {"slots": [1.5, 2]}


def test_a_gap_in_a_single_column_is_not_skipped_silently(tmp_path):
    with pytest.warns(UserWarning, match="line 3: an empty row"):
        assert numbers(read(tmp_path, "slots\n1\n\n2\n")) == {"slots": [1, 2]}


@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_a_clean_file_keeps_the_fast_path(tmp_path, monkeypatch, separator):
    monkeypatch.delattr(delimited, "sheet_below")
    assert numbers(read(tmp_path, CLEAN.replace(",", separator))) == NUMBERS


@pytest.mark.parametrize("ending", ["", ",\n"], ids=["clean", "with an empty row"])
def test_floats_come_back_to_the_last_bit(tmp_path, ending):
    values = np.random.default_rng(0).random(500) * 1000
    table = read(tmp_path, "day,slots\n" + "".join(f"a,{x!r}\n" for x in values.tolist()) + ending, [SLOTS])
    assert [float(x) for x in numbers(table)["slots"]] == values.tolist()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "days.csv is empty"),
        (HEADER, "days.csv has no rows"),
        (f"{HEADER}\n,,\n", "days.csv has no rows"),
        (f"{HEADER}\nmon,1,200,7\n{TUESDAY}", "line 2, column 4: '7' has no heading.*needs quotes"),
        (f"{HEADER},,\n{MONDAY},,\ntue,1,200,7,", "line 3, column 4: '7' has no heading"),
        (f"{HEADER}\n{MONDAY}\ntue,35", r"line 3, column 3 \('demand\[frozen\]'\): the cell is empty"),
        (f"{CLEAN}wed,,\n", "line 4, column 2 .*empty"),
        (f'{HEADER}\n"mon,1200,7\n{TUESDAY}', "line 2: a quote is never closed"),
        (f'Title\n\n{HEADER}\n"two\nlines",1,2\n\nwed,x,3', "line 7, column 2 .*'x' is not a number"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(128, 256)), "not text"),
        (gzip.compress(CLEAN.encode())[:-9], "damaged or cut short"),
    ],
    ids=lambda value: repr(value)[-24:],
)
def test_a_fault_is_named_with_its_line(tmp_path, text, message):
    with pytest.raises(blockip.Error, match=message):
        read(tmp_path, text, [DEMAND])
