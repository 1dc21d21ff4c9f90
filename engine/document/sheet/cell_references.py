"""A variance formula typed as the formula bar shows it, with cells in place of lagged columns."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from engine.data.dataset import column_index, column_letter
from engine.document import edits
from engine.document.sheet.layout import Sheet
from engine.document.state import Document
from engine.formula import expression
from engine.formula.equation import Equation, H, regressor_name
from engine.formula.expression import ONE, Node, leaves, number, parameter, series
from engine.formula.notation import excel
from engine.formula.parser import MAX_LAG, FormulaError, Parser
from engine.message import msg
from engine.report import InputError, listing

NEARBY_ROWS = 5
"""A formula that looks further back than this from the opened cell was copied from another row."""
_AS_PARAMETER = msg("For a parameter, use a name that is no cell's address, such as a_1.")
_ADDRESS = re.compile(r"([A-Za-z]{1,2})([0-9]{1,9})")
_WITH_DOLLARS = re.compile(r"(?<![\w.])(?=\w*\$)\$?[A-Za-z]{1,3}(\$?)[0-9]+\b")


@dataclass(frozen=True)
class Reference:
    name: str
    span: tuple[int, int]
    column: int
    row: int
    fixed_row: bool

    def refused(self, why: str) -> FormulaError:
        return FormulaError(why, *self.span)


def with_typed_formula(document: Document, sheet: Sheet, text: str, row: int | None = None) -> Document:
    """`row` is the number of the row whose cell was opened. A data column that is named becomes a regressor."""
    if "=" not in text:
        return edits.with_formula(document, text)
    # Each address keeps its length, so that a mistake is marked where it stands.
    parser = Parser(_WITH_DOLLARS.sub(lambda cell: cell[0].replace("$", "").ljust(len(cell[0])), text))
    left = H if parser.next.text == "=" else parser.sum()
    if not parser.take("="):
        return edits.with_formula(document, text)
    right = parser.comparison()
    parser.finish()
    dollars = {cell[0].replace("$", ""): bool(cell[1]) for cell in _WITH_DOLLARS.finditer(text)}
    if not (references := _references(document, sheet, parser, dollars)):
        return (
            _with_rewritten(document, f"h {text}") if text[0] == "=" else edits.with_formula(document, text)
        )
    names_x = any(name.startswith("x") for name, _ in leaves("series", right))
    reading = _Reading(document, sheet, list(document.selection.x if names_x else ()))
    own = references.pop(left.value, None) if left.op == "parameter" else None
    changes = reading.lagged(list(references.values()), own, row) | reading.plain_names()
    old = document.structure.equation
    formula = _text(*_with_left_side(H if own else left, _with_z(expression.replace(right, changes)), old))
    if formula != _text(old.left, _with_z(old.right)):
        document = _with_rewritten(document, formula)
    return replace(document, selection=replace(document.selection, x=tuple(reading.regressors)))


def _with_rewritten(document: Document, formula: str) -> Document:
    try:
        return edits.with_formula(document, formula)
    except FormulaError as mistake:
        raise InputError(str(mistake)) from None  # Its place is in a text that the user does not see.


def _references(
    document: Document, sheet: Sheet, parser: Parser, dollars: dict[str, bool]
) -> dict[str, Reference]:
    """The names that stand for cells. `b1` may be a parameter as well as an address, so the context decides."""
    names = [node.value for node in parser.spans if node.op == "parameter"]
    known = {*document.structure.names, *document.structure.own_names}
    with_lags = any(token.text == "[" for token in parser.tokens)

    def is_cell(name: str, letters: str, row: int) -> bool:
        if name in dollars or name in known:
            return name in dollars
        if letters.isupper():
            return True
        columns = sheet.columns[column_index(letters.upper()) :]
        numbered = letters + "0" in names or letters + "1" in names
        if numbered or (len(letters) > 1 and not columns):
            return False
        return not with_lags or bool(columns and columns[0].calculates and row > NEARBY_ROWS)

    found = {}
    for name in names:
        span = parser.spans[parameter(name)]
        if (cell := _ADDRESS.fullmatch(name)) and is_cell(name, cell[1], int(cell[2])):
            found[name] = Reference(
                name, span, column_index(cell[1].upper()), int(cell[2]), dollars.get(name, False)
            )
        elif name in dollars:
            raise FormulaError(
                msg(
                    "The sheet has no column for '{name}'. {as_parameter}",
                    name=name,
                    as_parameter=_AS_PARAMETER,
                ),
                *span,
            )
    return found


@dataclass
class _Reading:
    document: Document
    sheet: Sheet
    regressors: list[str]
    regimes: set[int] = field(default_factory=set)
    """Those whose variance is named."""

    def lagged(self, cells: list[Reference], own: Reference | None, opened: int | None) -> dict[Node, Node]:
        """The series and the lag of each cell. `own` is the cell that stands before the equals sign."""
        if own and self._series(own) != "h":
            raise own.refused(
                msg("'{name}' is not a Variance cell. Start the formula with h =.", name=own.name)
            )
        names = {cell: self._series(cell) for cell in cells}
        modelled = [cell for cell in cells if not names[cell].startswith("x")]
        one_row = bool(modelled) and not own and len({cell.row for cell in cells}) == 1
        rows = {cell: self._place(cell, one_row) for cell in cells}
        here = self._place(own) if own else self._own_place([rows[cell] for cell in modelled], opened)
        lag_rows = {rows[cell] for cell in cells if not cell.fixed_row} or {rows[cell] for cell in modelled}
        for cell in cells:
            if cell.fixed_row and rows[cell] not in (here, *lag_rows):
                raise cell.refused(
                    msg(
                        "'{name}' is fixed on one row by its $, so it is no lag. {as_parameter}",
                        name=cell.name,
                        as_parameter=_AS_PARAMETER,
                    )
                )
            if here is None:
                raise cell.refused(
                    msg(
                        "Say which row '{name}' is seen from: put its Variance cell before the =.",
                        name=cell.name,
                    )
                )
            if not (1 if cell in modelled else 0) <= here - rows[cell] <= MAX_LAG:
                raise cell.refused(
                    msg(
                        "'{name}' is not on one of the {max_lag} rows before the formula's own.",
                        name=cell.name,
                        max_lag=MAX_LAG,
                    )
                )
        return {parameter(cell.name): series(names[cell], (here or 0) - rows[cell]) for cell in cells}

    def _own_place(self, modelled: list[int], opened: int | None) -> int | None:
        """That of the opened cell, or else the row after the latest residual or variance that is named."""
        place = None if opened is None else self._find(opened)
        if not modelled or (place is not None and 0 < place - max(modelled) <= NEARBY_ROWS):
            return place
        return max(modelled) + 1

    def _find(self, row: int) -> int | None:
        """Which return a row has. Lags count returns: rows may be newest first, and some are skipped."""
        found = np.flatnonzero(self.sheet.file_rows[self.sheet.return_rows] == row)
        return int(found[0]) if len(found) else None

    def _place(self, cell: Reference, only_row: bool = False) -> int:
        """Where all the cells are on one row, it is the row before, whatever its number."""
        if (place := self._find(cell.row)) is None and not (only_row and cell.row > 1):
            raise cell.refused(
                msg(
                    "The sheet has no return on the row of '{name}'. {as_parameter}",
                    name=cell.name,
                    as_parameter=_AS_PARAMETER,
                )
            )
        return -NEARBY_ROWS - 1 if place is None else place

    def _series(self, cell: Reference) -> str:
        sheet, chosen = self.sheet, self.sheet.selection
        if cell.column >= len(sheet.columns):
            raise cell.refused(
                msg(
                    "The sheet has no column for '{name}'. {as_parameter}",
                    name=cell.name,
                    as_parameter=_AS_PARAMETER,
                )
            )
        column = sheet.columns[cell.column]
        key, _, regime = (column.calculates or "").partition(" ")
        if key == "h" and regime:
            self.regimes.add(int(regime) - 1)
        # With regimes, each follows its own variance alone: not another's, and not their mixture.
        own_variance = bool(regime) and len(self.regimes) == 1 if "path" in sheet.places else True
        if key in ("y", "e") or (key == "h" and own_variance):
            return key
        if column.name == chosen.column and not key and (chosen.kind, chosen.scale) == ("return", 1):
            return "y"
        if key or column.values.dtype.kind == "M" or column.name == chosen.column:
            usable = ("y", "e", "h 1" if "path" in sheet.places else "h")
            where = (column_letter(sheet.places[each]) for each in usable if each in sheet.places)
            raise cell.refused(
                msg(
                    "'{cell}' is in the column '{column}', which the variance cannot use. It can use other data, "
                    "and the columns {where}.",
                    cell=cell.name,
                    column=column.name,
                    where=listing(where),
                )
            )
        if column.name not in self.regressors:
            self.regressors.append(column.name)
        return regressor_name(self.regressors.index(column.name))

    def plain_names(self) -> dict[Node, Node]:
        """A regime's column shows `omega_2` where the formula of all regimes has `omega`."""
        renaming = self.document.structure.renaming(min(self.regimes, default=0))
        return {shown: plain for plain, shown in renaming.items()}


def _with_z(node: Node) -> Node:
    """The sheet has no column for z, and writes it out."""
    lags = {lag for _, lag in leaves("series", node)}
    written = {
        Node("div", series("e", lag), Node("sqrt", series("h", lag))): series("z", lag) for lag in lags
    }
    return expression.replace(node, written)


def _with_left_side(left: Node, right: Node, old: Equation) -> tuple[Node, Node]:
    """The cell of `LN(h) = ...` shows `EXP(...)`, and so on. The start-up works on the left side, so it is kept."""
    if left is H and old.left.op == "ln" and right.op == "exp":
        return old.left, right.args[0]
    if left is H and old.left.op in ("sqrt", "pow") and right.op == "pow":
        power = number(2) if old.left.op == "sqrt" else Node("div", ONE, old.left.args[1])
        if right.args[1] is power:
            return old.left, right.args[0]
    return left, right


def _text(left: Node, right: Node) -> str:
    def leaf(node: Node) -> str:
        name, lag = (node.value, 0) if node.op == "parameter" else node.value
        return f"{name}[-{lag}]" if lag else str(name)

    return f"{excel(left, leaf)} = {excel(right, leaf)}"
