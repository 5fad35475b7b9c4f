import codecs
import io
import re
import subprocess
import sys

import pytest

import exactqn as qn
from tests.formats.samples import CSV, JMVA, TEXTS, TOML, is_sample

SAVED_AS = {
    "clean": str.encode,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "two marks": lambda text: codecs.BOM_UTF8 + text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-le"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode() + b"\x1a",
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "no last line break": lambda text: text.rstrip("\n").encode(),
    "empty lines": lambda text: ("\n \n" + text.replace("\n", "\n\n")).encode(),
    "padding": lambda text: text.replace("\n", " \n ").replace("0.05", "\xa00.05 ").encode(),
    "12.0 jobs": lambda text: re.sub(r"\b12\b", "12.0", text).encode(),
    "exponent": lambda text: text.replace("0.02", "2.00E-02").encode(),
    "letter case": lambda text: (
        text.replace("population", "POPULATION").replace("servers", "Servers").replace("MU", "mu")
    ).encode(),
}


@pytest.mark.parametrize("extension", TEXTS)
@pytest.mark.parametrize("way", SAVED_AS)
def test_every_format_as_people_save_it(load, extension, way):
    assert is_sample(load(SAVED_AS[way](TEXTS[extension]), extension), extension)


@pytest.mark.parametrize("extension", TEXTS)
def test_the_content_tells_the_format(load, monkeypatch, extension):
    content = TEXTS[extension].encode("utf-16")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    assert is_sample(qn.load("-"), extension)
    assert is_sample(load(content, "txt"), extension)
    assert is_sample(load(content, extension.upper()), extension)


def test_toml_that_starts_with_routes_is_not_json(load):
    routes = '[[routes]]\nfrom = "cpu"\nto = "disk"\n[[routes]]\nfrom = "disk"\nto = "cpu"\n'
    assert len(load(routes + TOML, "txt").routes) == 2


@pytest.mark.parametrize("extension", ["csv", "tsv", "qn", "jmva"])
def test_a_title_above_the_model(load, extension):
    content = "Shop model, May\n\n" + TEXTS[extension]
    assert is_sample(load(content, extension), extension)
    assert is_sample(load(content, "txt"), extension)


@pytest.mark.parametrize("name", ["数据库", "диск", "قرص", "🛒 cart"])
@pytest.mark.parametrize("extension", ["toml", "json", "csv", "jmva"])
def test_names_in_any_script(load, extension, name):
    assert load(TEXTS[extension].replace("café", name), extension).class_names == (name, "buy")


def test_xml_declares_its_code_page(load, refusal):
    content = JMVA.replace("UTF-8", "windows-1251").replace("café", "кафе").encode("cp1251")
    assert load(content, "jmva").class_names[0] == "кафе"
    assert "unknown encoding 'klingon'" in refusal(JMVA.replace("UTF-8", "klingon"), "jmva")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "the file is empty"),
        (codecs.BOM_UTF8 + b" \r\n", "the file is empty"),
        (b"PK\x03\x04\x14\x00", "save the sheet as CSV"),
        (CSV.encode().replace(b"disk", b"d\xefsk"), "line 3: mixes UTF-8 with other bytes"),
        (CSV.replace("café", "кафе").encode("cp1251"), "line 1: is in a code page other than"),
        (CSV.encode("utf-16")[:-1], "may be cut off"),
        (CSV.replace("disk", "di\0sk"), "line 3: has a zero byte"),
    ],
)
def test_bytes_that_are_not_a_model(refusal, content, message):
    assert message in refusal(content, "csv")


def test_a_file_that_cannot_be_read(tmp_path):
    with pytest.raises(qn.InputError, match=r"absent\.toml: cannot read: No such file"):
        qn.load(tmp_path / "absent.toml")
    with pytest.raises(qn.InputError, match="cannot read"):
        qn.load(tmp_path)
    with pytest.raises(qn.InputError, match="expected the name of a file"):
        qn.load(3)


def test_the_size_limit_holds_for_files_and_pipes(refusal, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(TOML.encode())))
    with qn.limits(file_size=100):
        assert "--limit file_size=" in refusal(TOML, "toml", qn.LimitError)
        with pytest.raises(qn.LimitError, match="standard input: the file is larger than 100"):
            qn.load("-")


def test_loading_toml_imports_nothing_heavy(tmp_path):
    (path := tmp_path / "model.toml").write_bytes(TOML.encode())
    program = "import sys, exactqn; exactqn.load(sys.argv[1]); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", program, path], text=True).split()
    assert "tomllib" in modules
    assert not {"sympy", "numpy", "rich", "defusedxml", "xml", "tomli_w"} & set(modules)


def test_a_plain_model_loads_neither_routing_nor_writers():
    program = "import sys, exactqn; exactqn.example('shop'); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    unneeded = ("model.routing", "model.changes", "formats.saving", "formats.flattening")
    assert "exactqn.formats.toml" in loaded
    assert not {f"exactqn.{name}" for name in unneeded} & set(loaded)
