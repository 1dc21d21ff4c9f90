"""A solved copy has the new figures, and all else as it was."""

import io
import re
from xml.etree.ElementTree import fromstring

import openpyxl
import pytest
import xlsxwriter

from engine.language.translator import Translator
from engine.report import Note, Report, Table
from engine.workbook.cells.book import Written
from engine.workbook.cells.dependencies import Dependencies
from engine.workbook.cells.values import agree
from engine.workbook.formats.copy import solved_copy
from engine.workbook.formats.package import local
from engine.workbook.formats.reading import read_book
from tests.workbook.calculations import at, converted, parts_of, shown, with_rows, without_values, zipped

SHEET, WORKBOOK, LINKS = "xl/worksheets/sheet1.xml", "xl/workbook.xml", "xl/_rels/workbook.xml.rels"
REPORT = Report(
    "=1+1",
    (Note("A <note> & \x07 _x0041_ " * 20),),
    (Table("Estimates", ("Cell", "Estimate", "p"), (("=H2", 0.123456789, 0.5), ("+b", 12345, None))),),
)
ROWS = (
    '<row r="2" spans="2:5"><c r="B2" s="1"><v>2</v></c><c r="C2"><f t="shared" ref="C2:C4" si="0">B2*$B$2</f><v>4</v></c>'
    '<c r="E2"><f t="array" ref="E2:E4">B2:B4*2</f><v>4</v></c></row>'
    '<row r="3"><c r="B3"><v>3</v></c><c r="C3"><f t="shared" si="0"/><v>6</v></c><c r="E3"><v>6</v></c></row>'
    '<row r="4"><c r="B4"><v>4</v></c><c r="C4"><f t="shared" si="0"/><v>8</v></c><c r="E4"><v>8</v></c></row>'
    '<row r="6"/><row><c t="e"><f>IF(B2&gt;2,"&lt;big",1/0)</f><v>#DIV/0!</v></c><c><f>B2&gt;2</f></c>'
    "<c><f>SUM(A1:E6)</f><v>45</v></c></row>"
)


def formula(cell, text, is_array=False):
    return {at(cell): Written(text, at(cell), is_array)}


EDITS = {
    "a solution": {at("B2"): 0.1 + 0.2},
    "the first of a shared formula": formula("C2", "NORM.S.DIST(B2,TRUE)") | {at("B2"): 5.0},
    "the middle of one": {at("C3"): None, at("B2"): 5.0},
    "the first of an array": {at("E2"): 1.0},
    "the end of an array": {at("E4"): "=text"},
    "new cells and rows": {
        at(cell): 7.0 for cell in ("A1", "A2", "D2", "F2", "G2", "A5", "B6", "D7", "A9", "A8")
    },
    "a new array": formula("A3", "SUM(B2:B4^2)", True),
}


def copied(original, contents, report=REPORT, translate=str):
    book = read_book(original)
    values = Dependencies(book).edited(contents).values
    return solved_copy(original, book, contents, values, report, translate), values


def prefixed(content):
    """As Microsoft's own library writes a workbook."""
    parts = parts_of(content)
    for name in (SHEET, WORKBOOK, "xl/styles.xml"):
        parts[name] = re.sub(rb"<(/?)(?=\w)", rb"<\1x:", parts[name]).replace(b"xmlns=", b"xmlns:x=")
    return zipped(parts)


@pytest.mark.parametrize("written_by", [bytes, prefixed])
@pytest.mark.parametrize("edit", EDITS)
def test_the_copy_has_the_new_values_and_formulas_that_give_them(edit, written_by):
    content, values = copied(written_by(with_rows(ROWS)), EDITS[edit])
    copy = read_book(content)
    assert {c: shown(v) for c, v in copy.saved.items() if c.sheet < 3} == {
        c: shown(v) for c, v in values.items()
    }
    afresh = Dependencies(copy.with_contents({}, stale=copy.written)).values
    assert all(agree(afresh[cell], values[cell]) for cell in copy.written if cell.sheet == 0)
    assert copy.looks[at("B2")].is_bold and at("C4") in copy.written and at("E3") in copy.written
    rows = fromstring(parts_of(content)[SHEET]).findall(".//{*}row")
    cells = [at(cell.get("r")) for row in rows for cell in row if cell.get("r")]
    assert cells == sorted(set(cells))


def test_libreoffice_recalculates_the_copies_to_the_same_figures(tmp_path):
    copies = [copied(with_rows(ROWS), contents) for contents in EDITS.values()]
    # Without saved values it must calculate, and it is given our own XML.
    bare = [
        zipped(parts | {SHEET: re.sub(rb"(</f>|<f [^>]*/>)<v>[^<]*</v>", rb"\1", parts[SHEET])})
        for parts in (parts_of(content) for content, _ in copies)
    ]
    for content, (_, values) in zip(converted(tmp_path, bare), copies, strict=True):
        theirs = read_book(content).saved
        assert not [
            c for c, value in values.items() if c.sheet == 0 and not agree(theirs.get(c), value, 1e-12)
        ]
        assert theirs[at("A1", 3)] == "=1+1"


def test_a_new_function_gets_its_prefix_and_a_macros_result_is_dropped():
    content, _ = copied(
        with_rows(ROWS), formula("B3", 'stdev.s(1,2)&"STDEV.S("') | formula("B4", "MyGarch(B2)")
    )
    copy = read_book(content)
    assert copy.text_of(at("B3")) == '_xlfn.STDEV.S(1,2)&"STDEV.S("'
    assert not {at("B4"), at("C4"), at("E4")} & copy.saved.keys()


@pytest.fixture(scope="module")
def furnished():
    """With a chart, a comment, a stand-in for macros, and Excel's list of formulas."""
    with xlsxwriter.Workbook(file := io.BytesIO(), {"in_memory": True}) as book:
        sheet = book.add_worksheet("Volsheet results")
        sheet.write_column("A1", [1, 2, "=A1+A2"], book.add_format({"num_format": "0.0000", "italic": True}))
        sheet.write_comment("A1", "omega")
        for place in (sheet, book.add_chartsheet()):
            chart = book.add_chart({"type": "line"})
            chart.add_series({"values": "='Volsheet results'!$A$1:$A$3"})
            sheet.insert_chart("C1", chart) if place is sheet else place.set_chart(chart)
        book.add_worksheet().write("A1", "other")
        book.add_vba_project(io.BytesIO(b"macros"), is_stream=True)
    parts = parts_of(file.getvalue())
    kind = b"http://schemas.openxmlformats.org/officeDocument/2006/relationships/calcChain"
    link = b'<Relationship Id="rId99" Type="%s" Target="calcChain.xml"/>' % kind
    parts[LINKS] = parts[LINKS].replace(b"</Rel", link + b"</Rel")
    parts[WORKBOOK] = re.sub(rb"<calcPr[^>]*>", b"<extLst/>", parts[WORKBOOK])
    return zipped(parts | {"xl/calcChain.xml": b"<calcChain/>"})


def test_all_other_parts_stay_byte_for_byte(furnished):
    old, new = parts_of(furnished), parts_of(copied(furnished, {at("A1"): 5.0})[0])
    changed = {name for name in old if old[name] != new.get(name)}
    assert changed == {SHEET, WORKBOOK, LINKS, "xl/styles.xml", "[Content_Types].xml", "xl/calcChain.xml"}
    assert b"macroEnabled" in new["[Content_Types].xml"] and not any(
        b"calcChain" in part for part in new.values()
    )
    assert new[SHEET] == old[SHEET].replace(b"<v>1</v>", b"<v>5</v>").replace(b"<v>0</v>", b"<v>7</v>")
    assert [local(each.tag) for each in fromstring(new[WORKBOOK])][-4:] == [
        "sheets",
        "definedNames",
        "calcPr",
        "extLst",
    ]
    assert b'fullCalcOnLoad="1"' in new[WORKBOOK]


def test_the_results_are_text_and_rounded_numbers_on_a_sheet_of_their_own(furnished):
    book = openpyxl.load_workbook(io.BytesIO(copied(furnished, {})[0]))
    sheet = book["Volsheet results 2"]
    assert [(cell.value, cell.data_type) for cell in (sheet["A1"], sheet["A7"])] == [
        ("=1+1", "s"),
        ("=H2", "s"),
    ]
    assert (sheet["B7"].value, sheet["B7"].number_format, sheet["A6"].font.b) == (0.123456789, "0.0000", True)
    assert book["Volsheet results"]["A1"].font.i


def test_our_earlier_sheet_is_replaced_unless_the_user_has_worked_on_it(furnished):
    first, _ = copied(furnished, {}, translate=Translator("id"))
    assert read_book(first).names.sheets[-1] == "Hasil Volsheet"
    assert read_book(first).saved[at("A3", 3)] == REPORT.notes[0].text
    assert parts_of(copied(first, {}, translate=Translator("id"))[0]) == parts_of(first)
    saved_elsewhere = without_values(copied(with_rows(ROWS), {})[0])
    again = read_book(copied(saved_elsewhere, {}, Report("Again"))[0])
    assert [value for cell, value in again.saved.items() if cell.sheet >= 3] == ["Again"]
    worked_on = copied(first, {at("H1", 3): Written("B7*2", at("H1", 3))})[0]
    assert len(read_book(worked_on).names.sheets) == 5 and read_book(worked_on).text_of(at("H1", 3)) == "B7*2"


def test_a_workbook_without_styles_or_cells_gets_them():
    parts = parts_of(with_rows(""))
    del parts["xl/styles.xml"]
    parts[LINKS] = re.sub(rb"<Relationship [^>]*styles.xml\"/>", b"", parts[LINKS])
    content, _ = copied(zipped(parts), {at("B2"): 1.0})
    lists = [local(each.tag) for each in fromstring(parts_of(content)["xl/styles1.xml"])]
    assert lists == ["numFmts", "fonts", "fills", "borders", "cellStyleXfs", "cellXfs"]
    assert read_book(content).saved[at("B2")] == 1 and read_book(content).looks[at("A1", 3)].is_bold
