"""A file does not state its code page, so names and labels must survive the guess."""

import pytest
from support.tables import numbers, parameter, read


@pytest.mark.parametrize(
    ("encoding", "good", "label"),
    [
        ("cp1252", "gekühlt", "Mâcon"),
        ("cp1252", "dry", "Köln"),
        ("cp1250", "mrożone", "Łódź"),
        ("cp1251", "сухой", "Москва"),
        ("cp932", "冷凍", "東京"),
    ],
)
def test_code_pages(tmp_path, encoding, good, label):
    table = read(tmp_path, f"town;demand[{good}]\n{label};4\n".encode(encoding), [parameter("demand", [good])])
    assert (numbers(table), table.labels["town"][0]) == ({f"demand[{good}]": [4]}, label)


def test_a_guessed_code_page_is_reported(tmp_path):
    with pytest.warns(UserWarning, match="was read as cp.*save it as UTF-8"):
        assert numbers(read(tmp_path, "town,slots\n北京市海淀区中关村,4\n".encode("gbk"))) == {"slots": [4]}


def test_one_stray_byte_does_not_spoil_utf_8(tmp_path):
    table = read(tmp_path, "town,slots\nBesançon-Zürich-Köln,1\n".encode() + "Mâcon,2\n".encode("cp1252"))
    assert table.labels["town"].tolist() == ["Besançon-Zürich-Köln", "Mâcon"]
