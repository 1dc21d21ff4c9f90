"""LibreOffice recalculates exported workbooks from their formulas alone, and must get our numbers."""

import itertools
import os
import shutil
import subprocess

import numpy as np
import openpyxl
import pytest
from python_calamine import CalamineWorkbook

from engine.distributions import DISTRIBUTIONS
from engine.document.sheet.column import shown_name
from engine.document.sheet.preview import preview
from engine.document.state import Source
from engine.files.excel.model_page import LEFT
from engine.files.kinds import load, save
from engine.model.catalogue import plain_entries
from tests.files.systems import SYSTEMS

AWKWARD_NAMES = (
    "h = r + c1*e[-1]^2 + -A^2*MIN(z[-2], 0)*-1*-1 + a*IF((y[-1]>0)=1, h[-1], h[-2]) + mean_e2*x + ω^2"
)
MEANS, DISTS = (
    itertools.cycle(["constant", "zero", "ar(2)", "arma(1,2)", "ma(1)"]),
    itertools.cycle(DISTRIBUTIONS),
)
VARIANCES = [entry.name for entry in plain_entries()] + [
    "garch(2,2)",
    "egarch(2,1)",
    "arch(3)",
    AWKWARD_NAMES,
]
CASES = [{"variance": variance, "mean": next(MEANS), "dist": next(DISTS)} for variance in VARIANCES]
CASES += [
    {"variance": v, "dist": d, "init": "long-run"}
    for v in ("gjr", "egarch", "tgarch")
    for d in DISTRIBUTIONS
    if DISTRIBUTIONS[d].skewed
]
CASES += [{"variance": "garch-x-manly", "init": "long-run"}, {"variance": "gjr(2,1)", "init": "first"}]
CASES += [
    {"variance": "aparch", "init": 0.4},
    {"mean": "arma(1,1)", "mean_x": ("Rate", "RV"), "init": "first"},
]
CASES += [
    {"regimes": 2, "dist": "sged", "init": "long-run"},
    {"regimes": 2, "variance": "egarch", "dist": "sstd"},
]
CASES += [
    {"regimes": 3, "variance": "garch-x", "mean": "ar(1)"},
    {"regimes": 4, "dist": "t", "init": "first"},
]
CASES += [{"variance": "h = omega + SUM(w*e[-4:-1]^2); w[i] = a*EXP(-b*i)", "regimes": 2}]
CASES += [
    {"variance": "gjr", "mean": "ar(1)", "in_mean": "sd", "targeting": True},
    {"mean": "arma(1,1)", "transform": "yeojohnson", "dist": "t"},
    {"variance": "egarch-x", "x": ("RV", "Rate"), "x_lag": 0},
    {"variance": "realgarch(2,1)"},
]
CASES += SYSTEMS


def office(folder, files, ending="xlsx"):
    program = shutil.which("soffice")
    if program is None and not os.environ.get("CI"):
        pytest.skip("LibreOffice is not installed")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [program, profile, "--headless", "--convert-to", ending, "--outdir", folder / "done", *files]
    subprocess.run(command, check=True, capture_output=True, timeout=600)


def set_parameters(path, values, to):
    """Saving through openpyxl also drops every cached value."""
    book = openpyxl.load_workbook(path)
    for title, cell in book["Model"].iter_rows(max_col=2):
        if title.value in values and cell.data_type == "n":
            cell.value = values[title.value]
    book.save(to)


@pytest.fixture(scope="module")
def recalculated(tmp_path_factory, document_for):
    folder, found = tmp_path_factory.mktemp("office"), []
    for number, case in enumerate(CASES):
        document = document_for(**case)
        values = preview(document).values
        save(exported := folder / f"{number}.xlsx", document)
        changed = {name: 0.93 * value or 0.04 for name, value in values.items()}
        set_parameters(exported, changed, folder / f"{number} changed.xlsx")
        found.append((document, document.starting_at(changed)))
    office(folder, sorted(folder.glob("* *.xlsx")))
    return folder, found


def assert_same_numbers(path, document):
    ours = preview(document)
    rows = CalamineWorkbook.from_path(path).get_sheet_by_name("Model").to_python()
    assert rows[1][1] == pytest.approx(ours.loglik, rel=1e-8)
    assert not any(row[0] and row[1] == "" and row[0][0].islower() for row in rows)
    named = {row[0]: row[1] for row in rows}
    for cell, value in ours.sheet.named.items():
        assert named[shown_name(cell)] == pytest.approx(value, rel=1e-8), cell.value
    for j, column in enumerate(ours.sheet.columns):
        if column.calculates:
            theirs = [
                np.nan if row[LEFT + j] == "" else row[LEFT + j] for row in rows[1 : len(column.values) + 1]
            ]
            np.testing.assert_allclose(theirs, column.values, rtol=1e-8, atol=1e-10, err_msg=column.name)


@pytest.mark.parametrize(
    "number", range(len(CASES)), ids=[" ".join(map(str, case.values()))[:40] for case in CASES]
)
def test_every_cell_recalculates_to_our_value(recalculated, number):
    folder, documents = recalculated
    as_exported, changed = documents[number]
    assert_same_numbers(folder / f"{number}.xlsx", as_exported)
    assert_same_numbers(folder / "done" / f"{number} changed.xlsx", changed)
    reopened = load(Source(folder / "done" / f"{number} changed.xlsx"))
    assert preview(reopened).loglik == pytest.approx(preview(changed).loglik, rel=1e-10)
    assert reopened.structure is changed.structure
    assert (reopened.model.constraints, reopened.model.without, reopened.model.fix) == ((), (), {})
