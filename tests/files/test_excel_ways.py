"""Where Excel differs from LibreOffice, so that recalculating there proves nothing."""

import itertools
import operator
import re
import tomllib

import numpy as np
import openpyxl
import pytest
from openpyxl.worksheet.formula import ArrayFormula
from packaging.requirements import Requirement
from scipy.special import gammaln, ndtr

from engine.compiler.tape import value_of
from engine.document.sheet.preview import preview
from engine.document.state import Source
from engine.files.excel import conventions
from engine.files.kinds import load, save
from engine.formula.expression import COMPARISONS, fold, simplify
from engine.formula.parser import Parser, parse
from resources import FOLDER
from tests.files.systems import SYSTEMS

FUNCTIONS = {"min": min, "max": max, "div": operator.truediv}


def in_excel(formula, values):
    """By Excel's rules: TRUE and FALSE rank above every number, IF keeps their type, and arithmetic converts them."""

    def evaluate(node, args):
        if not args:
            return node.value if node.op == "number" else values[node.value]
        if node.op == "if":
            return args[1] if args[0] else args[2]
        if node.op in COMPARISONS:
            return getattr(operator, node.op)(*((isinstance(arg, bool), arg) for arg in args))
        return (FUNCTIONS.get(node.op) or getattr(operator, node.op))(*map(float, args))

    return fold(parse(formula.removeprefix("=")), evaluate)


@pytest.mark.parametrize(
    "inner",
    [
        "a<b",
        "IF(a<0, a<b, 0.5)",
        "IF(a<0, 2, IF(b<0, a=b, a>b))",
        "MAX(a<b, b)",
        "MIN(a<b)",
        "(a<b)=(b<0)",
        "-(a<b)",
    ],
)
def test_comparisons_are_numbers_wherever_they_stand(inner):
    assert in_excel("IF(1, 1<0, 0)>5", {}) is True
    for outer in (
        "{}",
        "({})>0.7",
        "({})=1",
        "IF({}, 3, 4)",
        "IF(b<0, {}, 0)<>0",
        "MIN({}, 0.5)",
        "ABS({})",
        "2*({})",
    ):
        node = parse(outer.format(inner))
        for a, b in itertools.product((-1.0, 0.0, 2.0), repeat=2):
            found = in_excel(conventions.formula(node, lambda leaf: leaf.value), values := {"a": a, "b": b})
            assert not isinstance(found, bool) and found == value_of(simplify(node), values), (outer, values)


BY_CELL = {"ln": np.log, "exp": np.exp, "sqrt": np.sqrt, "abs": np.abs, "gammaln": gammaln, "normsdist": ndtr,
           "div": np.divide, "pow": np.power, "if": np.where}  # fmt: skip
OF_ALL_CELLS = {"sum": np.sum, "average": np.mean, "var": lambda cells: np.var(cells, ddof=1), "varp": np.var,
                "count": len, "sumsq": lambda cells: cells @ cells, "min": np.min, "max": np.max,
                "devsq": lambda cells: np.var(cells) * len(cells)}  # fmt: skip


class ExcelParser(Parser):
    functions = {name.upper(): None for name in ("min", "max")} | {"IF": 3}
    functions = {name.upper(): 1 for name in (*BY_CELL, *OF_ALL_CELLS)} | functions


def cell_in_excel(cell, saved):
    """From the saved values of the cells that it names, by Excel's rules for ranges.

    Only an array formula calculates with a range cell by cell, and there an empty cell is 0. SUM and its kin pass
    over empty cells and over TRUE and FALSE. MIN and MAX take in a whole range.
    """
    is_array, page = isinstance(cell.value, ArrayFormula), saved["Model"]
    text = (cell.value.text if is_array else cell.value)[1:].replace("$", "").replace(":", "__")
    text = re.sub(r"\b_", "µ_", text)  # Our parser wants a letter first.

    def evaluate(node, args):
        if node.op == "number":
            return node.value
        if not args and "__" in node.value:
            return np.array([each.value for (each,) in page[node.value.replace("__", ":")]], dtype=float)
        if not args:
            name = saved.defined_names.get(node.value.removeprefix("µ"))
            return page[name.attr_text.partition("!")[2] if name else node.value].value
        if node.op in OF_ALL_CELLS:
            cells = np.concatenate([np.ravel(arg) for arg in args if np.asarray(arg).dtype != bool])
            return OF_ALL_CELLS[node.op](cells[~np.isnan(cells)])
        assert is_array or not any(map(np.ndim, args)), text
        args = [np.nan_to_num(arg) if np.ndim(arg) else arg for arg in args]
        return (BY_CELL.get(node.op) or getattr(operator, node.op))(*args)

    with np.errstate(all="ignore"):
        return fold(ExcelParser(text, None).comparison(), evaluate)


@pytest.mark.parametrize("settings", SYSTEMS, ids=range(len(SYSTEMS)))
def test_every_cell_of_a_system_follows_from_the_others(settings, document_for, tmp_path):
    save(path := tmp_path / "system.xlsx", document_for(**settings))
    saved = openpyxl.load_workbook(path, data_only=True)
    # These rows have the start-up and both gaps.
    cells = [
        cell for row in openpyxl.load_workbook(path)["Model"][2:56] for cell in row if cell.data_type == "f"
    ]
    assert len(cells) > 100
    for cell in cells:
        expected = pytest.approx(saved["Model"][cell.coordinate].value, rel=1e-8, abs=1e-10)
        assert cell_in_excel(cell, saved) == expected, cell.coordinate


def test_names_in_any_script_are_legal_readable_and_distinct():
    expected = {
        "α": "alpha_", "alpha": "alpha", "λ": "lambda", "Ω": "Omega", "β₁": "beta1", "φ1": "_phi1",
        "ς": "sigma", "σ": "sigma_", "ϵ": "epsilon", "é": "e", "µ": "mu", "коэф": "коэф", "系数": "系数",
    }  # fmt: skip
    assert conventions.defined_names(expected) == expected


def test_greek_parameters_are_named_in_the_workbook_and_come_back(document_for, tmp_path):
    document = document_for(variance="h = ω + α*e[-1]^2 + β*h[-1]", constraints=["α + β <= 0.99"])
    save(path := tmp_path / "greek.xlsx", document)
    book = openpyxl.load_workbook(path)
    assert re.fullmatch(r"=omega \+ alpha\*H7\^2 \+ beta\*I7", book["Model"]["I8"].value)
    book["Model"][book.defined_names["beta"].attr_text.partition("!")[2]] = 0.5
    book.save(path)
    reopened = load(Source(path))
    assert preview(reopened).values["β"] == 0.5 and reopened.model.constraints == document.model.constraints


def test_openpyxl_is_new_enough_to_read_a_sheets_own_names():
    """Before 3.1.2 a read-only sheet has no `defined_names`, and Solver's settings are such names."""
    listed = tomllib.loads((FOLDER.parent / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    (needed,) = (each for each in map(Requirement, listed) if each.name == "openpyxl")
    assert "3.1.0" not in needed.specifier and "3.1.1" not in needed.specifier
