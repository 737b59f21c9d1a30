"""A plan is read as `--out` saved it, and as a person would type it."""

import pytest

import blockip
from blockip.files.plans import read_plan


def plan(folder, text):
    (folder / "plan.csv").write_text(text, encoding="utf-8-sig")
    return read_plan(folder / "plan.csv")


@pytest.mark.parametrize(
    "text",
    [
        'variable,value\n"x[1,a]",3\ny,2.5\n',
        "x[1,a],3\ny,2.5",
        "Our plan\n\nname;amount;\nx[1,a];3;\ny;2,5;\n",
        "x[1,a]\ty\n3\t2.5\n",
        "x[1,a],y\n3,2.5\n",
    ],
)
def test_each_layout(tmp_path, text):
    assert plan(tmp_path, text) == {"x[1,a]": 3, "y": 2.5}


@pytest.mark.parametrize("name", ["x[a|b]", "x[a;b]", "a;b", "7", "inf"])
@pytest.mark.parametrize("separator", [",", "\t"])
def test_below_the_saved_header_any_name_is_a_name(tmp_path, name, separator):
    assert plan(tmp_path, f"variable{separator}value\n{name}{separator}3\n") == {name: 3}


def test_a_separator_inside_an_index_is_part_of_the_name(tmp_path):
    assert plan(tmp_path, "y,1\nx[a;b],3") == {"y": 1, "x[a;b]": 3}


@pytest.mark.parametrize("text", ["variable,value\nx,9007199254740993\n", "x\n9007199254740993", "x,9007199254740993"])
def test_a_single_large_value(tmp_path, text):
    assert plan(tmp_path, text) == {"x": 2**53 + 1}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,1\ny,2\nx,3", "'x' is repeated"),
        ("x,1\ny,many", "line 2, column 2: 'many' is not a number"),
        ("x,1\ny,\nz,3", "line 2: 'y' is not a name and a value"),
    ],
)
def test_a_fault_is_named(tmp_path, text, message):
    with pytest.raises(blockip.Error, match=message):
        plan(tmp_path, text)


@pytest.mark.parametrize(
    ("saved", "message"),
    [
        ('{"format_version": 2}', "format version 2"),
        ("[]", "not a result"),
        ('{"format_version": 1}', "no first_stage"),
    ],
)
def test_a_folder_without_a_plan_that_can_be_read(tmp_path, saved, message):
    (tmp_path / "result.json").write_text(saved)
    with pytest.raises(blockip.Error, match=message):
        read_plan(tmp_path)
