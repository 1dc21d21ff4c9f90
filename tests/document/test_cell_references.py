import numpy as np
import pytest

from engine.data.dataset import Column, Dataset
from engine.data.selection import Selection
from engine.document.sheet.preview import preview
from engine.document.sheet.typed_formulas import with_cell_formula, with_typed_formula
from engine.document.state import Document
from engine.formula.parser import FormulaError
from engine.model.catalogue import find_entry, plain_entries
from engine.model.spec import Model

GARCH = "h = w + a*e[-1]^2 + b*h[-1]"


def rates(newest_first=False, **settings):
    """Columns: A date, B price, C return, D residual, E variance, F ln L, G RV. Row 12 has no price."""
    rng = np.random.default_rng(0)
    prices, rows = 100 * np.exp(rng.normal(size=80).cumsum() / 100), np.arange(80) + 2
    prices[10] = np.nan
    columns = (Column("Price", "B", prices), Column("RV", "C", rng.gamma(4, 0.25, 80)))
    dates = np.busday_offset("2020-01-01", np.arange(80)).astype("datetime64[s]")
    dataset = Dataset("rates.csv", columns, rows[::-1] if newest_first else rows, dates, "Date")
    model = Model(**settings)
    x = ("RV",) if find_entry(model.variance).equation.regressors else ()
    return Document(dataset, selection=Selection("Price", "price", x=x), model=model)


def typed(text, document=None):
    document = document or rates()
    return with_typed_formula(document, preview(document).sheet, text)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("= w + a*D6^2 + b*E6", GARCH),
        ("h = w + a*D6^2 + b*E6", GARCH),
        ("=w+a*$D$6^2+b*$E$6", GARCH),
        ("=w+a*$D6^2+b*E$6", GARCH),
        ("= w + a*d6^2 + b*e6", GARCH),
        ("= w + a*D2^2 + b*E2", GARCH),
        ("h = w + a*d6^2 + b*h[-1]", GARCH),
        ("= w + a*e[-1]^2 + b*h[-1]", GARCH),
        ("E13 = w + a*D11^2 + b*E11", GARCH),
        ("E9 = w + a*D7^2 + b*E8", "h = w + a*e[-2]^2 + b*h[-1]"),
        ("= w + a1*D6^2 + a2*C5^2 + b1*E6", "h = w + a1*e[-1]^2 + a2*y[-2]^2 + b1*h[-1]"),
        ("LN(h) = w + a*ABS(D6/SQRT(E6)) + b*LN(E6)", "LN(h) = w + a*ABS(z[-1]) + b*LN(h[-1])"),
        ("h = w + c2*e[-1]^2 + b1*h[-1]", "h = w + c2*e[-1]^2 + b1*h[-1]"),
    ],
)
def test_cells_become_lagged_columns(text, expected):
    assert typed(text).model.variance == expected


def in_cell(address, text, document=None):
    document = document or rates()
    return with_cell_formula(
        document, preview(document).sheet, int(address[1:]) - 2, ord(address[0]) - 65, text
    )


def test_lags_count_from_the_cell_that_is_typed_in_whichever_way_the_file_runs():
    assert in_cell("E9", "= w + a*D7^2 + b*E7").model.variance == GARCH.replace("-1", "-2")
    assert in_cell("E7", "= w + a*D6^2 + b*E6", rates(newest_first=True)).model.variance == GARCH


def test_a_data_column_becomes_a_regressor():
    document = typed("= w + b*E6 + g*G6 + k*G7")
    assert (document.model.variance, document.selection.x) == ("h = w + b*h[-1] + g*x[-1] + k*x", ("RV",))


@pytest.mark.parametrize(
    "settings",
    [
        *({"variance": entry.name} for entry in plain_entries()),
        {"variance": "garch(2,2)"},
        {"regimes": 2},
    ],
    ids=str,
)
def test_what_the_formula_bar_shows_is_the_model_itself(settings):
    document = rates(**settings)
    sheet = preview(document).sheet
    column = sheet.places["h 2" if "regimes" in settings else "h"]
    shown = sheet.formula(11, column)
    assert with_cell_formula(document, sheet, 11, column, f"= {shown}") == document
    if len(document.structure.equation.lines) == 1:
        assert with_typed_formula(document, sheet, f"= {shown}") == document


@pytest.mark.parametrize(
    ("text", "cell"),
    [
        ("= w + a*D6^2 + b*Q6", "Q6"),
        ("= w + a*d6^2 + b*q6", "q6"),
        ("= w + a*F6 + b*E6", "F6"),
        ("= w + a*A6 + b*E6", "A6"),
        ("= w + a*B6 + b*E6", "B6"),
        ("= w + a*D600^2 + b*E6", "D600"),
        ("= w + $G$3*D6^2 + b*E6", "$G$3"),
        ("= w + $G$3*$D$6^2 + b*$E$6", "$G$3"),
        ("= $ABC$1 + b*E6", "$ABC$1"),
        ("E6 = w + a*D6^2", "D6"),
        ("D7 = w + a*D6^2", "D7"),
        ("= w + a*G6", "G6"),
    ],
)
def test_a_cell_that_is_no_lag_is_refused_where_it_stands(text, cell):
    with pytest.raises(FormulaError) as refusal:
        typed(text)
    assert text[refusal.value.start : refusal.value.end] == cell


def test_a_parameter_that_the_model_has_stays_one():
    document = rates(variance="h = w + A1*e[-1]^2 + E6*h[-1]")
    edited = typed("h = 2*w + A1*e[-1]^2 + E6*h[-1]", document)
    assert edited.structure.equation.parameters == ("w", "A1", "E6")
    assert typed("garch(2,1)", document).model.variance == "garch(2,1)"
