"""A workbook in a project and on the command line, and its cells as text."""

import io
import json
import zipfile

import pytest
import xlsxwriter

from engine.cli.commands import run
from engine.document.state import Source
from engine.document.workbook.calculation import as_saved
from engine.document.workbook.cell_text import content_from
from engine.document.workbook.edits import sides_of
from engine.document.workbook.number_formats import formatted
from engine.document.workbook.solving import reviewed
from engine.document.workbook_state import SolverBook
from engine.files.kinds import load
from engine.language.formats import PLAIN
from engine.report import InputError
from engine.workbook.cells.addresses import Address
from engine.workbook.cells.book import Written
from engine.workbook.setups import Setup
from tests.workbook import books

CONTENT = books.workbook({"Model": books.garch_cells()}, books.GARCH_SOLVER)


def answer(capsys, *arguments):
    assert run([*map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.fixture
def book(tmp_path):
    (path := tmp_path / "mine.xlsx").write_bytes(CONTENT)
    return path


def test_a_project_keeps_the_settings_and_needs_no_original(capsys, book, tmp_path):
    project, copy = tmp_path / "work.volsheet", tmp_path / "copy.xlsx"
    first = answer(capsys, "solve", book, "--constraint", "H4 <= 0.5", "--out", project)
    book.rename(moved := tmp_path / "moved.xlsx")
    again = answer(capsys, "solve", project, "--out", copy)
    assert again["stored"] == pytest.approx(first["objective"]) and again["cells"]["H4"] == pytest.approx(0.5)
    assert as_saved(copy.read_bytes()).values[Address(0, 7, 8)] == again["objective"]
    assert run(["solve", str(project), "--out", str(moved)]) == 2 and moved.read_bytes() == CONTENT
    assert run(["fit", str(project)]) == 2 and "solve command" in capsys.readouterr().err


def test_a_project_whose_cells_are_not_in_its_workbook_is_damaged(capsys, book, tmp_path):
    answer(capsys, "solve", book, "--out", project := tmp_path / "work.volsheet")
    with zipfile.ZipFile(project) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    index = json.loads(parts["project.json"])
    index["document"]["workbook"]["typed"][0]["cell"][0] = 7
    with zipfile.ZipFile(project, "w") as archive:
        for name, content in (parts | {"project.json": json.dumps(index)}).items():
            archive.writestr(name, content)
    with pytest.raises(InputError, match="damaged"):
        load(Source(project))


def test_reading_it_as_data_mentions_its_model(capsys, book):
    assert "model of its own" in str(answer(capsys, "read", book)["notes"])


def test_a_typed_start_value_does_not_skip_the_check_of_the_saved_values():
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream) as made:
        made.add_worksheet("S").write("A1", 1)
        made.worksheets()[0].write_formula("A2", "=(A1-3)^2", None, 99)
    workbook = SolverBook("stale.xlsx", stream.getvalue(), setup=Setup("S!A2", ("A1",), "min"))
    with pytest.raises(InputError, match="was saved as 99"):
        reviewed(workbook.typing({Address(0, 1, 1): 2.0}))


@pytest.mark.parametrize(
    ("value", "number_format", "shown"),
    [
        (0.012345, "0.00%", "1.23%"),
        (-1234.5, "#,##0.00", "-1,234.50"),
        (-1234.6, "#,##0_);(#,##0)", "(1,235)"),
        (-2.5, "0.0;[Red]0.0", "-2.5"),
        (0.000012346, "0.000E+00", "1.235E-05"),
        (15000.0, '"Rp"\\ #,##0', "Rp 15,000"),
        (15000.0, "[$€-407]#,##0", "€15,000"),
        (1500.0, "#,##0,", "1500"),
        (0.75, "# ?/?", "0.75"),
        (1 / 3, "General", "0.3333333"),
    ],
)
def test_number_formats(value, number_format, shown):
    assert formatted(value, number_format, PLAIN) == shown


@pytest.mark.parametrize(
    ("text", "content"),
    [
        ("5%", 0.05),
        ("0,5", 0.5),
        ("", None),
        ("omega", "omega"),
        ("=MAX(0,5)", "MAX(0,5)"),
        ('=IF(H2>0,5;"a;1,2";2)', 'IF(H2>0.5,"a;1,2",2)'),
    ],
)
def test_what_typed_text_puts_in_a_cell(text, content):
    found = content_from(text, Address(0, 9, 9), as_saved(CONTENT).book, None, PLAIN)
    assert (found.text if isinstance(found, Written) else found) == content


def test_a_constraint_is_split_at_its_own_relation():
    assert sides_of("'a<b'!H2 + IF(H3>0, 1, 0) <= 1") == ("'a<b'!H2 + IF(H3>0, 1, 0)", "<=", "1")
