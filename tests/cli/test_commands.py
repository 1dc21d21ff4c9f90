import csv
import json
from pathlib import Path

import openpyxl
import pytest

from engine.cli.commands import run
from engine.document.state import Source
from engine.files.kinds import load
from resources import EXAMPLE


def answer(capsys, *arguments):
    assert run([*map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.fixture
def five_rows(tmp_path):
    (path := tmp_path / "five.csv").write_text("ret\n1.0\n-2.0\n0.5\n0\n1.5\n")
    return path


def test_fit_gives_every_documented_field(capsys):
    found = answer(
        capsys, "fit", EXAMPLE, "--column", "EUR", "--from", "2015-01-01", "--fix", "mu=0", "--dist", "t"
    )
    assert set(found) >= {
        "n", "converged", "loglik", "aic", "bic", "params", "std_errors", "robust_std_errors", "binding",
        "persistence", "long_run_variance", "half_life", "next_variance", "notes",
    }  # fmt: skip
    assert found["converged"] and found["std_errors"]["mu"] is None
    assert found["aic"] == pytest.approx(2 * (4 - found["loglik"]))


def test_the_published_solver_table_on_bank_indonesia_rates(capsys, reference_data):
    data = [
        reference_data / "series/bi_usd.csv",
        "--column",
        "Kurs Beli",
        "--from",
        "2010-01-01",
        "--to",
        "2017-12-31",
    ]
    garch, box_cox = (
        answer(capsys, "fit", *data, "--mean", "zero", "--init", "first", "--variance", v)
        for v in ("garch", "bc-garch")
    )
    assert list(garch["params"].values()) == pytest.approx([0.0053, 0.1985, 0.7969], abs=5e-4)
    assert 2 * (box_cox["loglik"] - garch["loglik"]) == pytest.approx(23.51, abs=0.05)
    assert box_cox["binding"] == ["omega > 0"]


def test_fixed_values_are_only_evaluated_and_the_rows_written(capsys, five_rows, tmp_path):
    fixed = ["--fix", "omega=0,1", "--fix", "alpha=0.1", "--fix", "beta=0.8", "--mean", "zero", "--init", "1"]
    found = answer(
        capsys, "fit", five_rows, *fixed, "--rows", tmp_path / "rows.csv", "--out", tmp_path / "out.xlsx"
    )
    rows = list(csv.DictReader((tmp_path / "rows.csv").read_text().splitlines()))
    assert [float(row["Variance"]) for row in rows] == pytest.approx([1, 1, 1.3, 1.165, 1.032])
    assert found["loglik"] == pytest.approx(sum(float(row["ln L"]) for row in rows))
    assert found["next_variance"] == pytest.approx(1.1506)
    assert "Results" in openpyxl.load_workbook(tmp_path / "out.xlsx").sheetnames


def test_a_readable_report(capsys):
    assert run(["fit", str(EXAMPLE)]) == 0
    assert "converged" in (text := capsys.readouterr().out) and "Robust error" in text


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--fix", "alpha"], "alpha=0.1"),
        (["--dist", "cauchy"], "normal, t"),
        (["--seed", "-1"], "-1"),
        (["--colum", "USD"], "--colum"),
        (["--x", "EUR"], "'EUR'"),
        (["--out", "results.pdf"], ".xlsx"),
        (["--rows", str(EXAMPLE)], "came from"),
        (["--out", "no/such/folder.xlsx"], "folder does not exist"),
    ],
)
def test_bad_input_gives_status_2_and_a_remedy(capsys, options, words):
    assert run(["fit", str(EXAMPLE), *options, "--json"]) == 2
    printed = capsys.readouterr()
    assert printed.out == "" and words in printed.err


@pytest.mark.parametrize("command", ["fit", "forecast"])
def test_files_that_cannot_be_written_lose_nothing(capsys, tmp_path, command):
    out, rows = tmp_path / "out.xlsx", tmp_path / "rows.csv"
    out.mkdir()
    rows.mkdir()
    assert (
        run([command, str(EXAMPLE), "--from", "2025-01-01", "--json", "--out", str(out), "--rows", str(rows)])
        == 2
    )
    printed = capsys.readouterr()
    kept_rows, kept = (Path(line.partition("is kept in ")[2]) for line in printed.err.splitlines())
    assert load(Source(kept)).model.start == pytest.approx(json.loads(printed.out)["params"])
    assert kept_rows.name == "rows.csv" and len(kept_rows.read_text().splitlines()) > 5


def test_a_result_that_no_workbook_can_hold_is_kept_as_a_project(capsys, tmp_path, monkeypatch):
    monkeypatch.setattr("engine.files.excel.conventions.ROWS", 100)
    assert run(["fit", str(EXAMPLE), "--out", str(tmp_path / "out.xlsx")]) == 2
    printed = capsys.readouterr()
    assert "converged" in printed.out
    assert load(Source(Path(printed.err.strip().partition("is kept in ")[2]))).solution.converged


def test_cells_are_refused_as_parameters_and_numbered_names_are_not(capsys):
    assert run(["fit", str(EXAMPLE), "--variance", "h = omega + alpha*D6^2 + beta*E6"]) == 2
    assert "the cell 'D6'" in capsys.readouterr().err
    found = answer(capsys, "fit", EXAMPLE, "--variance", "h = a0 + a1*e[-1]^2 + B1*h[-1]")
    assert found["loglik"] == pytest.approx(answer(capsys, "fit", EXAMPLE)["loglik"], abs=1e-3)


def test_a_project_says_that_its_file_has_grown(capsys, tmp_path):
    lines = EXAMPLE.read_text().splitlines(keepends=True)
    (path := tmp_path / "rates.csv").write_text("".join(lines[:300]))
    answer(capsys, "fit", path, "--out", project := tmp_path / "work.volsheet")
    path.write_text("".join(lines[:310]))
    assert "grown by 10 rows" in answer(capsys, "fit", project)["notes"][0]
