"""Where Excel differs from LibreOffice, so that recalculating there proves nothing."""

import itertools
import operator
import re
import tomllib

import openpyxl
import pytest
from packaging.requirements import Requirement

from engine.compiler.tape import value_of
from engine.document.sheet.preview import preview
from engine.document.state import Source
from engine.files.excel import conventions
from engine.files.kinds import load, save
from engine.formula.expression import COMPARISONS, fold, simplify
from engine.formula.parser import parse
from resources import FOLDER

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
