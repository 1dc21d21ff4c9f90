from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.data.dataset import Column, Dataset
from engine.data.selection import Selection
from engine.document.sheet.arithmetic import value_of_formula
from engine.document.sheet.preview import preview
from engine.document.sheet.typed_formulas import with_cell_formula, with_named_formula, with_typed_formula
from engine.document.state import Document
from engine.formula.parser import FormulaError
from engine.model.catalogue import find_entry, plain_entries
from engine.model.spec import Model
from engine.report import InputError
from tests.systems import GARCH as OURS
from tests.systems import KNOWN

GARCH = "h = w + a*e[-1]^2 + b*h[-1]"
WEIGHTED = "h = omega + SUM(w*e[-4:-1]^2)\nw[i] = a*EXP(-b*i)"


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
    """Here G is the empty column, and H is RV."""
    document = document or rates()
    return with_cell_formula(
        document, preview(document, for_typing=True).sheet, int(address[1:]) - 2, ord(address[0]) - 65, text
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
        *({"variance": entry.name} for entry in plain_entries() if not entry.equation.weights),
        {"variance": WEIGHTED},
        {"variance": WEIGHTED, "regimes": 2},
        {"variance": "garch(2,2)"},
        {"regimes": 2},
    ],
    ids=str,
)
def test_what_the_formula_bar_shows_is_the_model_itself(settings):
    document = rates(**settings)
    sheet = preview(document).sheet
    column = sheet.places["h 2" if "regimes" in settings else "h"]
    shown = sheet.formula(row := 20 if sheet.weights else 11, column)
    assert with_cell_formula(document, sheet, row, column, f"= {shown}") == document
    if len(document.structure.equation.lines) == 1:
        assert with_typed_formula(document, sheet, f"= {shown}") == document


@pytest.mark.parametrize("variance", ["h = omega + SUM(w*e[-4:-1]^2)", "= omega + SUM(w*D20:D23^2)"])
def test_weights_can_be_typed_in_the_editor(variance):
    assert typed(f"{variance}\nw[i] = a*EXP(-b*i)").model.variance == WEIGHTED
    assert typed(text := find_entry("figarch").formula).structure.equation.text == text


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


@pytest.mark.parametrize(
    ("address", "text", "lines"),
    [
        ("D7", "=C7 - mu - premium*SQRT(E7)", [OURS, "y = mu + premium*SQRT(h) + e"]),
        ("D7", "=MANLY(C7, k) - (mu - b*D6)", [OURS, "MANLY(y, k) = mu - b*e[-1] + e"]),
        ("F7", "=-LN(2*E7)/2 - ABS(D7/SQRT(E7))", [OURS, "lnL = -LN(2*h)/2 - ABS(z)"]),
        ("G7", "=AVERAGE(C3:C6)", [OURS, "q = AVERAGE(y[-4:-1])"]),
        ("G14", "=SUM(D13:D10^2)", [OURS, "q = SUM(e[-3:-1]^2)"]),
        ("G7", "news = D7^2 + G6 + H6", [OURS, "news = e^2 + news[-1] + x[-1]"]),
        ("G7", "w = VAR(C:C) + SUM($D$3:$D$81) + mean_e2", [OURS, "w = VAR(y) + SUM(e) + AVERAGE(e^2)"]),
        ("E7", "LN(h) = w + b*LN(E6)", ["LN(h) = w + b*LN(h[-1])"]),
    ],
)
def test_a_cell_s_formula_becomes_a_line(address, text, lines):
    assert list(in_cell(address, text).structure.equation.texts) == lines


@pytest.mark.parametrize(
    ("address", "text", "said"),
    [
        ("E3", "=omega + beta*mean_e2", "starts the calculation"),
        ("E12", "=omega + beta*E11", "no return"),
        ("C7", "=B7 - B6", "follow from the data"),
        ("D7", "=mu", "Start with its cell"),
        ("E7", "q = D6", "A new name goes"),
        ("E7", "=omega + G6", "empty column"),
        ("G7", "=D8", "rows before"),
        ("G7", "=AVERAGE(C2:C6)", "no return"),
        ("G7", "=SUM(C3:D6)", "several columns"),
        ("G7", "=C3:C6", "needs SUM"),
        ("G7", "h = D6", "Two lines define h"),
        ("G7", "LN(h) = w + D6", "Two lines define h"),
        ("G7", "=G7 + 1", "its own value"),
    ],
)
def test_what_cannot_be_a_line_is_refused(address, text, said):
    with pytest.raises(InputError, match=said):
        in_cell(address, text)


@pytest.mark.parametrize(
    "settings",
    [*({"variance": text} for text in KNOWN.values()), {"variance": KNOWN["component"], "regimes": 2}],
    ids=str,
)
def test_every_formula_that_is_shown_can_be_typed_back(settings):
    shown = preview(document := rates(**settings), for_typing=True)
    sheet, document = shown.sheet, document.starting_at(shown.values)
    typeable = [
        j for j, column in enumerate(sheet.columns) if column.calculates and column.calculates.defines
    ]
    assert len(typeable) > 2
    for column in typeable:
        again = with_cell_formula(document, sheet, 30, column, f"= {sheet.formula(30, column)}")
        if sheet.columns[column].calculates.defines in {
            line.name for line in document.structure.equation.lines
        }:
            assert again == document
        else:
            assert preview(again).loglik == pytest.approx(shown.loglik, rel=1e-12)
    for cell, named in sheet.formulas.named.items():
        if named.defines:
            assert with_named_formula(document, sheet, cell, f"= {sheet.named_formula(cell)}") == document


def test_a_residual_s_cell_holds_the_whole_mean_with_its_regressors():
    document = rates(mean="ar(1)", start={"phi1": 0.2, "b1": 0.3})
    document = replace(document, selection=replace(document.selection, mean_x=("RV",)))
    document = document.starting_at((shown := preview(document)).values)
    assert shown.sheet.formula(5, 4) == "D7 - mu - phi1*D6 - b1*C7"
    again = in_cell("E7", "=D7 - mu - phi1*D6 - b1*C7", document)
    assert (again.selection.x, again.selection.mean_x) == (("RV",), ())
    assert preview(again).loglik == pytest.approx(shown.loglik, rel=1e-12)


@settings(max_examples=300)
@given(st.sampled_from("DEFG"), st.text("=CDEGH67:$()+-*^ qhy[]0,;", max_size=14))
def test_any_text_in_a_cell_is_taken_or_refused(letter, text):
    with suppress(InputError):
        with_cell_formula(*_plain_sheet(), 5, ord(letter) - ord("A"), text)
    with suppress(InputError):
        with_cell_formula(*_plain_sheet(), 5, ord(letter) - ord("A"), f"={text}")
    with suppress(InputError):
        with_typed_formula(*_plain_sheet(), f"{OURS}\n{text}")
    with suppress(InputError):
        value_of_formula(_plain_sheet()[1], f"={text}")


@cache
def _plain_sheet():
    return (document := rates()), preview(document, for_typing=True).sheet
