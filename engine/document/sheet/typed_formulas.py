"""A model typed with cells in it, as the formula bar shows them: whole in the editor, or a line in a cell."""

import re
from dataclasses import replace
from itertools import count

from engine.document import edits
from engine.document.sheet.addresses import Address, addresses, masked
from engine.document.sheet.cell_references import Reading, with_z
from engine.document.sheet.column import Calculated
from engine.document.sheet.formulas import TRANSFORMED
from engine.document.sheet.layout import Sheet
from engine.document.state import Document
from engine.formula.equation import E, Equation, H
from engine.formula.expression import ONE, Node, number, parameter, walk
from engine.formula.inverse import subject_of
from engine.formula.lines import LineParser, defined_names, defines_weights, is_regressor, pieces
from engine.formula.notation import as_typed
from engine.formula.parser import SERIES_NAME, FormulaError
from engine.formula.terms import signed_terms, summed
from engine.message import msg
from engine.report import InputError


def with_typed_formula(document: Document, sheet: Sheet, text: str) -> Document:
    """All the model's lines. Their cells are seen from one row: one that is named, or that of the variance."""
    if "=" not in text:
        return edits.with_formula(document, text)
    defined = defined_names(text)
    own = {cell.text for cell in addresses(text, sheet) if _addresses_a_line(cell, sheet)}
    cells = addresses(text, sheet, {*names_of(document), *(defined - own)})
    spans = pieces(text)
    if not cells and not any(text[start:end].lstrip().startswith("=") for start, end in spans):
        return edits.with_formula(document, text)
    # Weights read no cells, so their lines stay as they are.
    weights = {place: whole for place in spans if defines_weights(whole := text[slice(*place)].strip())}
    typed = [_Typed(text, place, cells, defined - own) for place in spans if place not in weights]
    reading = Reading(sheet, _regressors_kept(document, text))
    if named := next((line.own for line in typed if line.own), None):
        reading.here = reading.returns_of(named)[0]
    else:
        reading.stand_after([cell for line in typed if line.subject == "h" for cell in line.cells])
    lines = []
    for line in typed:
        column = sheet.columns[line.own.column_in(sheet)].calculates if line.own else None
        if line.own and not (column and column.defines):
            raise line.own.refused(_follows(line.own.text))
        lines.append(line.rewritten(document, reading, column))
    return _with_lines(document, [*lines, *weights.values()], reading)


def with_cell_formula(document: Document, sheet: Sheet, row: int, at: int, text: str) -> Document:
    """A formula typed into a calculated column, or into an empty one, and filled down."""
    column = sheet.columns[at].calculates
    _check_cell(sheet, row, at, column)
    name = column.defines if column and column.defines else new_column_name(document, text)
    reading = Reading(sheet, [], int(sheet.return_at[row]), None if column else name)
    reading.regimes |= {column.regime} if column and column.regime is not None else set()
    return _with_line(document, reading, name, text, column)


def with_named_formula(document: Document, sheet: Sheet, cell: Node, text: str) -> Document:
    """The same for a derived value, or for a column's first value."""
    named = sheet.formulas.named.get(cell) if sheet.formulas else None
    if named is None or named.defines is None:
        raise InputError(_follows(str(cell.value).removeprefix("#")))
    return _with_line(document, Reading(sheet, [], regimes={named.regime}), named.defines, text, None)


def without_column(document: Document, name: str) -> Document:
    """Without the user's own column of that name, which no other line may need."""
    equation = document.structure.equation
    for line in equation.lines:
        if line.name != name and any(each.name == name for each in equation.behind(line)):
            raise InputError(
                msg("The line for {other} needs {name}. Change that first.", other=line.name, name=name)
            )
    kept = (text for line, text in zip(equation.lines, equation.texts, strict=True) if line.name != name)
    return edits.with_formula(document, "\n".join(kept))


def names_of(document: Document) -> set[str]:
    """Those that the model has, which stay names even if they look like cells."""
    structure, equation = document.structure, document.structure.equation
    return {*structure.names, *structure.own_names, *equation.columns, *equation.derived, *equation.weights}


def new_column_name(document: Document, text: str) -> str:
    """The one typed before the equals sign, or else the first of q, q_b, q_c, ... that is free."""
    if given := defined_names(text):
        return min(given)
    taken = {*names_of(document), *re.findall(r"\w+", text)}
    names = ("q" if n == 0 else f"q_{chr(ord('a') + n)}" if n < 26 else f"q_a{n}" for n in count())
    return next(name for name in names if name not in taken)


def _follows(name: str) -> str:
    return msg("'{name}' follows from the model, so no formula can be typed there.", name=name)


def _check_cell(sheet: Sheet, row: int, at: int, column: Calculated | None) -> None:
    if column and column.key == "y":
        raise InputError(msg("The returns follow from the data. Choose how under Series, in the panel."))
    if column and not column.defines:
        raise InputError(_follows(column.title))
    if row >= len(sheet.positions) or sheet.return_at[row] < 0:
        raise InputError(msg("This row has no return. Type the formula on a row that has one."))
    if column and sheet.starts_up(row, at):
        raise InputError(
            msg("This row starts the calculation, so its formula is special. Type on a row further down.")
        )


def _addresses_a_line(cell: Address, sheet: Sheet) -> bool:
    """Before an equals sign, `E9` is the variance's cell, and `RV5` a new name."""
    return cell.text[0].isupper() and cell.columns[1] < len(sheet.columns)


def _regressors_kept(document: Document, text: str) -> list[str]:
    """Where none is named as x, they are numbered anew, in the order of their cells."""
    return list(document.selection.x) if any(map(is_regressor, re.findall(r"\w+", text))) else []


def _with_line(
    document: Document, reading: Reading, name: str, text: str, column: Calculated | None
) -> Document:
    """With `text` as the line whose left side is, or defines, `name`."""
    equation = document.structure.equation
    lines = {
        f"{line.name}[0]" if line.kind == "start" else line.name: written
        for line, written in zip(equation.lines, equation.texts, strict=True)
    }
    if reading.new_name and name in lines:
        raise InputError(msg("Two lines define {name}. Remove or rename one.", name=name))
    reading.regressors = _regressors_kept(document, " ".join((lines | {name: text}).values()))
    cells = addresses(text, reading.sheet, {*names_of(document), name})
    typed = _Typed(text, (0, len(text)), cells, {*equation.columns, name})
    if typed.own or (typed.left and not reading.new_name and typed.subject != name.removesuffix("[0]")):
        raise FormulaError(msg("Start the formula with =. A new name goes in an empty column."), *typed.place)
    lines[name] = typed.rewritten(document, reading, column, name)
    return _with_lines(document, [*lines.values()], reading)


def _with_lines(document: Document, lines: list[str], reading: Reading) -> Document:
    try:
        document = edits.with_formula(document, "\n".join(lines))
    except FormulaError as mistake:
        # Its place is in a text that the user does not see.
        raise InputError(str(mistake)) from None
    mean_x = () if reading.replaces_mean else document.selection.mean_x
    selection = replace(document.selection, x=tuple(reading.regressors), mean_x=mean_x)
    return (
        document if selection == document.selection else edits.tidied(replace(document, selection=selection))
    )


class _Typed:
    """One line, with its cells as names. Its left side may be missing, or a cell."""

    def __init__(self, text: str, place: tuple[int, int], cells: list[Address], columns: set[str]) -> None:
        start, end = place
        self.text, self.cells = text[start:end].strip(), [c for c in cells if start <= c.span[0] < end]
        parser = LineParser(
            masked(text, self.cells)[:end], lambda name: name in columns or SERIES_NAME.fullmatch(name), start
        )
        start = parser.next.start
        self.left = None if parser.next.text == "=" else parser.sum()
        self.place = (start, parser.next.start)
        self.left_text = text[slice(*self.place)].strip()
        parser.expect("=")
        self.right = parser.comparison()
        parser.finish()
        self.own = self.cells.pop(0) if self.cells and self.cells[0].node is self.left else None

    @property
    def subject(self) -> str | None:
        return "h" if self.left is None else "y" if self.left is E else subject_of(self.left)

    def rewritten(
        self, document: Document, reading: Reading, column: Calculated | None, name: str = "h"
    ) -> str:
        """In the formula language. A line that the model has already keeps its spelling."""
        given = None if self.own else self.left
        if given and not self.cells and column is None:
            return self.text
        name = (self.subject if given else column.defines if column else name) or ""
        right, old = reading.read(self.right, self.cells, name == "h"), document.structure.equation
        if name == "h":
            left, right = _variance_sides(given or H, right, old)
        elif given:
            return f"{self.left_text} = {as_typed(right)}"
        elif column and column.key == TRANSFORMED:
            assert old.mean is not None
            left, right = right, old.mean.right
        elif name == "y" or is_regressor(name):
            left, right = self._sides_of_error(name, right, old)
            reading.replaces_mean |= name == "y"
        else:
            left = parameter(name)
        new = f"{as_typed(left)} = {as_typed(right)}"
        known = {f"{as_typed(line.left)} = {as_typed(with_z(line.right))}": line for line in old.lines}
        return old.texts[old.lines.index(known[new])] if new in known else new

    def _sides_of_error(self, name: str, error: Node, old: Equation) -> tuple[Node, Node]:
        """The cell `y - mu` is the line `y = mu + e`, and so for a measurement's error."""
        terms = signed_terms(error)
        left = next((term for sign, term in terms if sign > 0 and subject_of(term) == name), None)
        if left is None:
            message = msg(
                "This column is {name} less what is expected of it. Start with its cell.", name=name
            )
            raise FormulaError(message, *(self.own.span if self.own else (0, 0)))
        terms.remove((1, left))
        noise = E if name == "y" else next(n for n in walk(old.measurements[name].right) if n.op == "noise")
        return left, summed([*((-sign, term) for sign, term in terms), (1, noise)])


def _variance_sides(left: Node, right: Node, old: Equation) -> tuple[Node, Node]:
    """The cell of `LN(h) = ...` shows `EXP(...)`, and so on. The start-up works on the left side, so it is kept."""
    if left is H and old.left.op == "ln" and right.op == "exp":
        return old.left, right.args[0]
    if left is H and old.left.op in ("sqrt", "pow") and right.op == "pow":
        power = number(2) if old.left.op == "sqrt" else Node("div", ONE, old.left.args[1])
        if right.args[1] is power:
            return old.left, right.args[0]
    return left, right
