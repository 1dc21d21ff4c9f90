"""An xls and an xlsx give the same cells, and a damaged file a message."""

import re
import struct
from contextlib import suppress
from dataclasses import replace
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from olefile import OleFileIO
from python_calamine import CalamineWorkbook

from engine.report import InputError, Report
from engine.workbook import limits
from engine.workbook.cells.book import UNREADABLE, Look
from engine.workbook.cells.dependencies import Dependencies
from engine.workbook.cells.parser import parse
from engine.workbook.cells.values import agree
from engine.workbook.formats import xls
from engine.workbook.formats.biff import Kind, workbook_stream
from engine.workbook.formats.copy import solved_copy
from engine.workbook.formats.reading import read_book
from engine.workbook.formats.xls_formulas import Directory, Source, formula_text
from tests.workbook.calculations import (
    ALL,
    ONLY_IN_XLSX,
    at,
    calculations,
    converted,
    parts_of,
    shown,
    with_rows,
    without_values,
    zipped,
)

REWRITTEN = {"TRUE()", "FALSE()", "SUM(A1:A2:B3)"}
"""LibreOffice simplifies these."""
SOURCE = without_values(calculations([text for text in ALL if text not in {*ONLY_IN_XLSX, *REWRITTEN}]))
SMALL = without_values(
    calculations(["SUM(A1:A8)*omega", "{MAX(A1:A8^2)}", "SUM({1,2},Prices[Open])", "E1&own"])
)


@pytest.fixture(scope="module")
def old_files(tmp_path_factory):
    return converted(tmp_path_factory.mktemp("xls"), [SOURCE, SMALL], "xls")


def test_an_xls_has_the_formulas_names_and_looks_of_the_xlsx_that_it_was_made_from(old_files):
    old, new = read_book(old_files[0]), read_book(SOURCE)
    cells = [cell for cell in new.written if "Prices" not in new.text_of(cell)]
    assert old.written.keys() - {at("A2", 2)} == new.written.keys(), "LibreOffice makes TRUE a formula"
    assert not [new.text_of(cell) for cell in cells if old.formulas[cell].tree != new.formulas[cell].tree]
    assert all(old.place_of(cell) == new.place_of(cell) for cell in cells)
    assert sum(old.written[cell].origin != cell for cell in cells) > 20, "shared formulas are tested"
    assert (old.names.sheets, old.names.defined, old.hidden) == (new.names.sheets, new.names.defined, {2})
    assert old.looks == {at("G1"): Look(r"yyyy\-mm\-dd", is_date=True, is_bold=True)}
    assert old.widths[0, 5] == pytest.approx(new.widths[0, 5], abs=0.1)
    values = Dependencies(new).values
    assert all(agree(old.saved[cell], values[cell]) for cell in [*cells, *new.saved])
    assert old.saved[at("B1", 2)] == "x" * 9000


def test_an_xls_is_saved_as_an_xlsx_with_the_same_cells(old_files, tmp_path):
    old, typed = read_book(old_files[0]), {at("G3"): 0.25}
    values = Dependencies(old).values_with(typed)
    copy = read_book(content := solved_copy(old_files[0], old, typed, values, Report("Solved"), str))
    assert {c: copy.text_of(c) for c in copy.written} == {c: old.text_of(c) for c in old.written}
    assert all(shown(copy.saved[cell]) == shown(value) for cell, value in values.items())
    assert copy.names.defined.items() > old.names.defined.items()
    assert (copy.looks[at("G1")], copy.hidden) == (old.looks[at("G1")], old.hidden)
    assert b'"solver_adj" localSheetId="0" hidden="1"' in parts_of(content)["xl/workbook.xml"]
    theirs = read_book(*converted(tmp_path, [without_values(content)])).saved
    differing = {cell for cell, value in values.items() if not agree(theirs.get(cell), value)}
    assert differing == {at("E5", 1), at("E6", 1)}, "LibreOffice wrote the table's formulas as #N/A"


def test_a_file_that_excel_wrote_has_the_numbers_that_calamine_finds(reference_data):
    path = reference_data / "wild" / "eia_brent_rbrted.xls"
    rows = CalamineWorkbook.from_path(path).get_sheet_by_index(1).to_python(skip_empty_area=False)
    saved = read_book(path.read_bytes()).saved
    assert [saved.get((1, i, 2), "") for i in range(1, len(rows) + 1)] == [row[1] for row in rows]


DIRECTORY = Directory(
    ["Data", "My model"],
    [(None, "_xlfn.STDEV.S"), (None, "_xlfn.IFERROR"), (1, "beta"), (None, "MyGarch")],
    [Source(True), Source(False, names=["EDATE"]), Source(False, "[3]", ["Prices"], ["Vol"])],
    [(0, 0, 0), (0, 1, 1), (0, -1, -1), (0, 0, 1), (1, -2, -2), (2, 0, 0), (0, -2, -2)],
)
TOKENS = {
    "1901 0000 2400 0000 c0 1940 0001 1910 0000": "SUM(A1)",
    "1d01 1902 0700 1e0100 1908 0a00 1e0200 1908 0300 4203 0100": "IF(TRUE,1,2)",
    "1e0100 1904 0200 0600 0d00 1400 1e0700 1908 0a00 1e0800 1908 0300 4203 6400": "CHOOSE(1,7,8)",
    "2301000000 2500000900 02c002c0 4202 ff00": "_xlfn.STDEV.S(C1:C10)",
    "2302000000 1c07 16 4203 ff00": "IFERROR(#DIV/0!,)",
    "2304000000 4303000000 4202 ff00": "MyGarch('My model'!beta)",
    "390400 01000000 1e0100 1e0200 4203 ff00": "EDATE(1,2)",
    "390500 01000000 4201 ff00": "[3]!Vol()",
    "590600 03000000": "'My model'!beta",
    "5a0100 0400 0180": "'My model'!$B5",
    "3b0300 0000ffff 00000000": "'Data:My model'!$A:$A",
    "25 01000200 0000ff00": "$2:$3",
    "5a0500 00000000": "[3]Prices!$A$1",
    "5a0200 00000000 5c0000 00000000 03 2b 0000000000000000 03": "#REF!+Data!#REF!+#REF!",
    "4c ffff ffc0 2d 0000 0000 0000 01c0 05": "B4*$A$1:D5",
    "1e0100 1e0200 03 13 1e0200 07 14": "(-(1+2)^2)%",
    "170201 ac202200 1f 9a9999999999b93f 08": '"€"""&0.1',
    "26000000000b00 2400000000 2401000000 10 15 6000000000000000 4202 0400"
    "|0100 0000000000000000 01 0000 01000000000000f03f 02010000 61": 'SUM(($A$1,$A$2),{1,"a"})',
    "1801 00000000": UNREADABLE,
    "1e0100 41ff7f": UNREADABLE,
    "1e0100 03": UNREADABLE,
    "1f00": UNREADABLE,
}
"""As [MS-XLS] lays them out, for the cell C5. LibreOffice writes few of these."""


@pytest.mark.parametrize(("code", "text"), TOKENS.items())
def test_tokens_become_text(code, text):
    tokens, _, extra = code.partition("|")
    assert (
        formula_text(bytes.fromhex(tokens + extra), len(bytes.fromhex(tokens)), DIRECTORY, at("C5")) == text
    )


def test_a_name_for_the_cell_above_wraps_round_the_larger_sheet():
    text = formula_text(bytes.fromhex("3a0000 ffff 00c0"), 7, DIRECTORY, None)
    names = replace(read_book(SMALL).names, defined={(None, "above"): text})
    assert parse("above", at("C5"), names).area(5).text == "C4"


def record(kind, data=b""):
    return struct.pack("<HH", kind, len(data)) + data


def test_a_charts_numbers_and_an_unknown_token_spoil_no_other_cell(monkeypatch):
    begin, end = record(Kind.BOF, b"\0\6" + bytes(14)), record(Kind.EOF)
    sheet = [
        record(Kind.NUMBER, struct.pack("<3Hd", 0, 0, 0, 1.5)),
        record(Kind.FORMULA, struct.pack("<3Hd6xH", 1, 0, 0, 7.0, 1) + b"\x18"),
        record(Kind.FORMULA, struct.pack("<3Hd6xHBHH", 2, 0, 0, 8.0, 5, 2, 2, 0)),  # Of a data table.
        begin + record(Kind.NUMBER, struct.pack("<3Hd", 0, 0, 0, 99.0)) + end,
        record(Kind.BOOLERR, struct.pack("<3HBB", 3, 0, 0, 0x2A, 1)),
    ]
    head = begin + record(Kind.DATE1904, b"\1\0") + record(Kind.BOUNDSHEET, b"\x2b\0\0\0\0\0\1\0S") + end
    monkeypatch.setattr(xls, "workbook_stream", lambda _: head + begin + b"".join(sheet) + end)
    book = xls.read_xls(b"")
    assert [*map(shown, book.saved.values())] == [1.5, 7.0, 8.0, ("error", "#N/A")]
    assert [each.text for each in book.written.values()] == [UNREADABLE] and book.dates_from_1904


def test_an_old_name_that_is_now_a_cell_keeps_its_meaning(old_files):
    book = read_book(old_files[1].replace(b"\0omega", b"\0phi12"))
    assert book.text_of(at("J1")) == "SUM(A1:A8)*_phi12"
    assert Dependencies(book.with_contents({}, book.written)).values[at("J1")] == pytest.approx(0.5)


def test_an_empty_file_is_called_so():
    with pytest.raises(InputError, match="is empty"):
        read_book(b"")


def test_a_password_is_named(old_files):
    stream = workbook_stream(old := old_files[1])
    locked_xls = old.replace(stream[:24], stream[:20] + struct.pack("<H", Kind.FILEPASS) + stream[22:24])
    entry = old.rindex("Workbook".encode("utf-16-le"))
    name = "EncryptedPackage\0".encode("utf-16-le")
    locked_xlsx = old[:entry] + struct.pack("<64sH", name, len(name)) + old[entry + 66 :]
    assert OleFileIO(locked_xlsx).exists("EncryptedPackage")
    for content in (locked_xls, locked_xlsx):
        with pytest.raises(InputError, match="protected by a password"):
            read_book(content)


def test_an_xlsx_is_read_however_it_was_written():
    book = read_book(
        with_rows(
            '<row><c t="inlineStr"><is><r><t>a_x000D_</t></r><r><t>b</t></r><rPh><t>no</t></rPh></is></c>'
            '<c t="b"><v>true</v></c></row><row><c t="d"><v>2024-02-29T12:00:00Z</v></c>'
            '<c><f t="shared" si="7"/><v>3</v></c></row>'
        )
    )
    assert [book.saved[at(cell)] for cell in ("A1", "B1", "A2")] == ["a\rb", True, 45351.5]
    assert book.text_of(at("B2")) == UNREADABLE
    upper = zipped({name.upper().replace("/", "\\"): part for name, part in parts_of(SMALL).items()})
    assert read_book(upper).written == read_book(SMALL).written


def read_or_refused(content):
    with suppress(InputError):
        book = read_book(content)
        assert Dependencies(book).values.keys() >= book.written.keys()


@given(st.integers(0, 2**32))
def test_a_damaged_xls_is_read_or_refused(old_files, seed):
    random, content = Random(seed), bytearray(old_files[1])
    # Most of the file is two long texts. The container's tables are at its ends.
    places = [i for i, byte in enumerate(content) if byte not in b"x\0\xe9\xac\x20\xff"]
    for place in random.sample(places, random.randint(1, 4)):
        content[place + random.randint(-1, 0)] = random.choice([0, 1, 0x7F, 0xFF, random.randrange(256)])
    read_or_refused(bytes(content))


@given(st.lists(st.sampled_from([bytes.fromhex(word) for code in TOKENS for word in re.split("[ |]", code)])))
def test_any_tokens_give_a_text(words):
    data = b"".join(words)
    assert len(formula_text(data, len(data), DIRECTORY, at("C5"))) <= limits.MOST_CHARACTERS


@given(st.integers(0, 2**32))
def test_a_damaged_xlsx_is_read_or_refused(seed):
    random, parts = Random(seed), parts_of(SMALL)
    name = random.choice([name for name in parts if "workbook" in name or "sheet" in name or "table" in name])
    value = random.choice([*re.finditer(rb'(?<==")[^"]*|(?<=>)[^<]+', parts[name])])
    new = random.choice(
        [b"", b"0", b"-1", b"99999999999", b"nan", b"A1:XFD1048576", b"C9:A1", b"array", b"../x"]
    )
    read_or_refused(zipped(parts | {name: parts[name][: value.start()] + new + parts[name][value.end() :]}))


@pytest.mark.parametrize("place", [44, 64, 72])
def test_an_xls_that_claims_more_sectors_than_it_has_does_not_hang(old_files, place):
    read_or_refused(old_files[1][:place] + b"\xff\xff\xff\x7f" + old_files[1][place + 4 :])


def test_too_much_is_refused_before_it_is_read(old_files, monkeypatch):
    with pytest.raises(InputError, match="500,000 formulas"):
        read_book(with_rows('<row><c r="A1"><f t="array" ref="A1:XFD1048576">1</f></c></row>'))
    parts = parts_of(SMALL)
    entities = b"<!--" + b" " * 5000 + b'--><!DOCTYPE a [<!ENTITY b "c">]>' + parts["xl/workbook.xml"]
    with pytest.raises(InputError, match="cannot be read"):
        read_book(zipped(parts | {"xl/workbook.xml": entities}))
    monkeypatch.setattr(limits, "MOST_CELLS", 100)
    for content in (SOURCE, old_files[0], with_rows("<a/>" * 1000)):
        with pytest.raises(InputError, match="more than 100 cells"):
            read_book(content)
