import csv
import datetime
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.workbook.defined_name import DefinedName

from engine import InputError
from engine.cli.commands import run
from engine.document.sheet.preview import preview
from engine.document.solving import solve
from engine.document.state import Source
from engine.estimate.method import Method
from engine.files.kinds import load, save
from engine.files.text import sheet_columns, write_rows
from engine.model.restrictions import constraints_of
from engine.report import Cancelled

SAMPLES = Path(__file__).parents[1] / "samples"


@pytest.fixture
def exported(document_for, tmp_path):
    document = document_for(
        dist="t", fix={"mu": 0.0}, bounds={"alpha": (0.01, 0.5)}, constraints=["beta > 2*alpha"]
    )
    document = replace(document, selection=replace(document.selection, start=datetime.date(2020, 2, 3)))
    save(path := tmp_path / "exported.xlsx", document := document.solved(solve(document)))
    return path, document


def in_force(document):
    return {c.text for c in constraints_of(document.model, document.structure)}


def solver(page):
    return {name.removeprefix("solver_"): meaning.attr_text for name, meaning in page.defined_names.items()}


def cell_of(book, name):
    return book["Model"][book.defined_names[name].attr_text.partition("!")[2]]


def edited(path, edit):
    book = openpyxl.load_workbook(path)
    edit(book, book["Model"])
    book.save(path)
    return load(Source(path))


def test_solver_opens_filled_in(exported):
    book = openpyxl.load_workbook(exported[0])
    page, settings = book["Model"], solver(book["Model"])
    assert all(name.hidden for name in page.defined_names.values())
    assert page[settings["opt"].partition("!")[2]].value.startswith("=SUM(")
    assert settings["adj"] == "Model!$B$7:$B$10"
    assert [row[0].value for row in page["A7:A10"]] == ["omega", "alpha", "beta", "nu"]
    assert [settings[key] for key in ("typ", "eng", "neg", "scl", "drv", "num")] == [
        "1",
        "1",
        "2",
        "1",
        "2",
        "8",
    ]
    rules = {
        (page[settings[f"lhs{n}"].partition("!")[2]].value, settings[f"rel{n}"], float(settings[f"rhs{n}"]))
        for n in range(1, 9)
    }
    assert {("=alpha + beta", "1", 0.999999), (cell_of(book, "alpha").value, "3", 0.01)} < rules


def test_previews_and_pandas_see_numbers_and_the_reports_have_charts(exported):
    path, document = exported
    assert pd.read_excel(path, engine="openpyxl")["ln L"].sum() == pytest.approx(
        document.solution.report.fields["loglik"]
    )
    book = openpyxl.load_workbook(path)
    assert len(book["Results"]._charts) == 1
    assert any(row[0] == "Made by" and "Volsheet" in row[1] for row in book["Settings"].values)


def test_draws_and_summaries_are_exported(document_for, tmp_path):
    document = replace(document_for(), method=Method("arwm-block", iterations=600, burn=100))
    save(tmp_path / "draws.xlsx", document := document.solved(solve(document)))
    sheets = pd.read_excel(tmp_path / "draws.xlsx", sheet_name=None, engine="openpyxl")
    assert len(sheets["Draws"]) == 1000 and "Posterior" in sheets["Results"].iloc[:, 0].tolist()
    assert sheets["Draws"]["beta"].mean() == pytest.approx(document.solution.values["beta"])
    assert load(Source(tmp_path / "draws.xlsx")).method == document.method


def test_reopening_restores_data_model_values_and_constraints(exported, capsys):
    path, document = exported
    back = load(Source(path))
    assert (back.selection, in_force(back), back.model.fix) == (
        document.selection,
        in_force(document),
        {"mu": 0},
    )
    assert back.model.start == pytest.approx(document.model.start)
    np.testing.assert_array_equal(back.dataset.dates, document.dataset.dates)
    for ours, theirs in zip(document.dataset.columns, back.dataset.columns, strict=True):
        np.testing.assert_allclose(theirs.values, ours.values, rtol=1e-15)
    assert run(["fit", str(path), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["loglik"] == pytest.approx(
        document.solution.report.fields["loglik"]
    )


def test_changed_cells_and_added_rows_are_taken_up(exported):
    def edit(book, page):
        cell_of(book, "mu").value, cell_of(book, "nu").value, page["F5"] = 0.02, "=not a number", 123.0
        page.append({"E": datetime.date(2020, 12, 1), "F": 99.0})

    back = edited(exported[0], edit)
    sheet = preview(back).sheet
    assert back.model.fix == {"mu": 0.02} and sheet.columns[1].values[[3, -1]].tolist() == [123, 99]
    assert any("cell of nu" in note.text for note in back.dataset.notes)


def test_changed_solver_settings_are_taken_up(exported):
    path, document = exported

    def edit(book, page):
        settings = solver(page)
        rules = [[settings[f"{key}{n}"] for key in ("lhs", "rel", "rhs")] for n in range(1, 9)]
        rules = [
            rule if rule[2] != "0.999999" else [*rule[:2], "0.9"]
            for rule in rules
            if rule[2] not in ("0.5", "500")
        ]
        page["C30"], page["C31"] = f"=-{cell_of(book, 'beta').coordinate}^2*Omega", 0.25
        rules += [
            ["Model!$C$30", "1", "Model!$C$31"],
            ["Model!$I$2:$I$9", "3", "0"],
            ["Model!$B$7", "4", "integer"],
        ]
        changes = {
            f"{key}{n}": text
            for n, rule in enumerate(rules, 1)
            for key, text in zip(("lhs", "rel", "rhs"), rule, strict=True)
        }
        for key, text in (changes | {"num": str(len(rules)), "adj": "Model!$B$6:$B$9"}).items():
            page.defined_names["solver_" + key] = DefinedName("solver_" + key, attr_text=text)

    back = edited(path, edit)
    assert in_force(document) - in_force(back) == {"alpha + beta < 1", "alpha <= 0.5", "nu <= 500"}
    assert in_force(back) - in_force(document) == {"alpha + beta <= 0.9", "(-beta)^2*omega <= 0.25"}
    assert list(back.model.fix) == ["nu"]
    assert sum("was left out" in note.text for note in back.dataset.notes) == 2


def test_a_derived_value_is_a_cell_that_solver_can_limit(document_for, tmp_path):
    text = "h = omega + alpha*e[-1]^2 + beta*h[-1]; both = alpha + beta"
    save(path := tmp_path / "derived.xlsx", document_for(variance=text, constraints=["both <= 0.9"]))

    def edit(book, page):
        assert (
            page[solver(page)["lhs1"].partition("!")[2]].value
            == cell_of(book, "both").value
            == "=alpha + beta"
        )
        page.defined_names["solver_rhs1"] = DefinedName("solver_rhs1", attr_text="0.8")

    assert in_force(load(Source(path))) == {"both <= 0.9"}
    assert in_force(edited(path, edit)) == {"both <= 0.8"}


def test_a_workbook_from_a_newer_version_is_refused_by_name(exported):
    def edit(book, page):
        book["Volsheet"]["A1"] = (
            book["Volsheet"]["A1"].value.replace('"version": 1', '"version": 2').replace("0.1.0", "9.1")
        )

    with pytest.raises(InputError, match=r"Volsheet 9\.1, in format version 2"):
        edited(exported[0], edit)


def test_a_workbook_of_each_released_format_opens():
    document = load(Source(SAMPLES / "workbook-1.xlsx"))
    assert (document.model.variance, document.model.fix, len(document.dataset)) == ("gjr", {"mu": 0}, 200)
    assert "alpha <= 0.3" in in_force(document)
    rows = openpyxl.load_workbook(SAMPLES / "workbook-1.xlsx", data_only=True)["Model"]
    assert preview(document).loglik == pytest.approx(rows["B2"].value, rel=1e-12)


def test_names_stay_text_in_the_workbook_and_the_csv(document_for, tmp_path):
    document = document_for(variance="garch-x")
    price, x, rate = document.dataset.columns
    columns = (replace(price, name="=1+1"), replace(x, name="<b>x</b>"), replace(rate, name="{=A1}"))
    chosen = replace(document.selection, column="=1+1", x=("<b>x</b>",))
    document = replace(
        document, dataset=replace(document.dataset, name="=2+2", columns=columns), selection=chosen
    )
    save(path := tmp_path / "names.xlsx", document.solved(solve(document)))
    cells = [cell for page in openpyxl.load_workbook(path) for row in page.iter_rows() for cell in row]
    named = [cell for cell in cells if any(name in str(cell.value) for name in ("1+1", "2+2", "<b>", "A1}"))]
    assert len(named) > 6 and {cell.data_type for cell in named} == {"s"}
    assert load(Source(path)).selection == chosen
    write_rows(sheet_columns(preview(document).sheet), tmp_path / "rows.csv")
    assert next(csv.reader((tmp_path / "rows.csv").read_text().splitlines()))[1:3] == ["'=1+1", "<b>x</b>"]


def test_a_formula_too_long_for_excel_and_a_stop_leave_no_file(document_for, tmp_path):
    nested = "h = w + " + "MODULUS(" * 12 + "e[-1]^2" + ", a)" * 12
    with pytest.raises(InputError, match="too long for an Excel cell"):
        save(tmp_path / "long.xlsx", document_for(variance=nested))
    with pytest.raises(Cancelled):
        save(tmp_path / "stopped.xlsx", document_for(), lambda step: step.stage == "Exporting")
    assert not list(tmp_path.iterdir())
