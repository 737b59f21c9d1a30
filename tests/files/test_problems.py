"""`blockip.read` finds the reader and the other files from one name, or says what is missing."""

import pytest
from support.smps import write_smps

import blockip


@pytest.mark.parametrize("name", ["stock.tim", "stock.sto", "stock.smps"])
def test_any_of_the_files_names_the_problem(tmp_path, name):
    core = write_smps(tmp_path)
    (tmp_path / "stock.smps").write_text("stock.cor\nstock.tim\nstock.sto\n")
    expected, found = (blockip.solve(blockip.read(path)) for path in (core, tmp_path / name))
    assert (found.objective, found.values.to_dict()) == (expected.objective, expected.values.to_dict())


def test_a_missing_part_is_named(tmp_path):
    core = write_smps(tmp_path)
    core.with_suffix(".tim").unlink()
    with pytest.raises(blockip.Error, match="time file is missing"):
        blockip.read(core)


@pytest.mark.parametrize("name", ["none.mps", "none.cor"])
def test_a_missing_file(tmp_path, name):
    with pytest.raises(blockip.Error, match="no such file"):
        blockip.read(tmp_path / name)


@pytest.mark.parametrize(("path", "message"), [("bag.txt", "ending '.txt'"), (None, "not None")])
def test_what_is_no_problem_file(path, message):
    with pytest.raises(blockip.Error, match=message):
        blockip.read(path)
