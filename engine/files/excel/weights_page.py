"""The exported sheet of weights by lag. The farthest lag is on top, as the oldest row of a range is."""

from collections.abc import Mapping
from typing import Any

from engine.data.dataset import column_letter
from engine.document.sheet.column import Calculated
from engine.document.sheet.formulas import Formulas
from engine.document.sheet.layout import Sheet
from engine.files.excel import conventions
from engine.formula.expression import Node
from engine.formula.weights import LAG_NAME
from engine.language.translator import Translator
from engine.message import msg

NAME = "Weights"


def cells_of(formulas: Formulas, key: str, *lags: int) -> str:
    """The cell at one lag, or the range from the nearest to the farthest."""
    letter, last = (
        column_letter([LAG_NAME, *formulas.weights].index(key)),
        formulas.equation.weighted_lags + 2,
    )
    return ":".join(f"${letter}${last - lag}" for lag in sorted(set(lags), reverse=True))


def write_weights(
    page: Any, sheet: Sheet, names: Mapping[str, str], styles: dict[str, Any], say: Translator
) -> None:
    """`names` are Excel's for the parameters and the helpers."""
    formulas = sheet.formulas
    assert formulas is not None
    page.freeze_panes(1, 0)
    page.set_column(0, len(formulas.weights), 13)
    for j, title in enumerate(
        [say(msg("Lag")), *(say(column.title) for column in formulas.weights.values())]
    ):
        page.write_string(0, j, title, styles["header"])
    for row, lag in enumerate(range(formulas.equation.weighted_lags, 0, -1), 1):
        page.write_number(row, 0, lag)
        for j, column in enumerate(formulas.weights.values(), 1):
            text, value = _formula(formulas, column, lag, names), sheet.weights[column.key][lag - 1]
            page.write_formula(row, j, text, styles["calculated"], conventions.cached(value))


def _formula(formulas: Formulas, column: Calculated, lag: int, names: Mapping[str, str]) -> str:
    def leaf(node: Node) -> str:
        if node.op == "parameter":
            return names[node.value]
        key, back = node.value
        return cells_of(formulas, key, lag - back).replace("$", "") if back < lag else "0"

    text = conventions.formula(column.first if column.first and lag == 1 else column.formula, leaf)
    if text is None:
        raise conventions.too_long()
    return text
