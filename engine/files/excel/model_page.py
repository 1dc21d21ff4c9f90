"""The exported Model sheet: named cells for Solver at the left, then the data and a live formula in every row."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from engine.compiler.tape import value_of
from engine.data.dataset import column_letter
from engine.document.sheet.column import helper, shown_name
from engine.document.sheet.formulas import Formulas
from engine.document.sheet.layout import Sheet
from engine.estimate.problem import Problem
from engine.files.excel import conventions, weights_page
from engine.formula.aggregates import reads
from engine.formula.constraint import Constraint
from engine.formula.expression import Node, parameter, replace, walk
from engine.formula.lines import CONSTANTS
from engine.language.translator import ENGLISH, Translator
from engine.message import msg
from engine.report import Cancelled, Progress, Step

NAME, LEFT = "Model", 4
"""The sheet, and the column at which its rows begin."""
OBJECTIVE = helper("ln_L")


@dataclass(frozen=True)
class Line:
    """One row of the block at the left. A line with no value is a heading."""

    title: str
    value: float | None = None
    formula: Node | str | None = None
    key: Node | Constraint | None = None
    remark: str = ""
    style: str | None = None


class Template(NamedTuple):
    text: str
    """With a gap for the row of each lag."""
    lags: list[int]
    is_array: bool


@dataclass(frozen=True, eq=False)
class ModelPage:
    sheet: Sheet
    problem: Problem
    say: Translator = ENGLISH

    @property
    def formulas(self) -> Formulas:
        assert self.sheet.formulas is not None
        return self.sheet.formulas

    @cached_property
    def constraints(self) -> list[Constraint]:
        return [c for c in self.problem.feasible.constraints if not self.problem.feasible.is_settled(c)]

    def compared(self, constraint: Constraint) -> Node:
        """What Solver holds against a number: the left side, or where both sides vary their difference."""
        side = (
            constraint.left
            if constraint.limit is not None
            else Node("sub", constraint.left, constraint.right)
        )
        constants = (name for each in CONSTANTS for name in self.problem.structure.everywhere(each))
        return replace(side, {parameter(name): helper(name) for name in constants})

    @cached_property
    def _constants(self) -> dict[Node, Node]:
        """Those in use. A long part that one of them repeats gets a cell too, to keep within Excel's limits."""
        used = {*self.formulas.constants_in_use, *walk(*map(self.compared, self.constraints))}
        found = {name: node for name, node in self.formulas.constants.items() if name in used}
        uses = Counter(arg for node in walk(*found.values()) for arg in set(node.args))
        repeated = [
            n for n in walk(*found.values()) if uses[n] > 2 and len(walk(n)) > 4 and n not in found.values()
        ]
        return {helper(f"part_{i + 1}"): node for i, node in enumerate(repeated)} | found

    def _named_lines(self) -> list[Line]:
        lines = [
            Line(shown_name(name), self.sheet.named[name], cell.formula, name, cell.about)
            for name, cell in self.formulas.named.items()
        ]
        values = self.problem.named(self.problem.start)
        named = {node: name for name, node in self._constants.items() if node.args}
        for name, node in self._constants.items():
            short = replace(node, {part: its_name for part, its_name in named.items() if part is not node})
            lines.append(Line(shown_name(name), value_of(node, values), short, name))
        return lines

    def _constraint_lines(self) -> list[Line]:
        values, lines = self.problem.named(self.problem.start), []
        for constraint in self.constraints:
            side = self.compared(constraint)
            value = value_of(self.problem.structure.resolve(replace(side, self._constants)), values)
            lines.append(Line(constraint.text, value, side, constraint))
        return lines

    @cached_property
    def lines(self) -> list[Line]:
        problem, column = self.problem, self.sheet.places[self.formulas.objective]
        rows = f"{_address(0, column)}:{_address(len(self.sheet.positions) - 1, column)}"
        loglik = problem.likelihood.value(problem.start)
        parameters = [
            Line(
                name,
                value,
                None,
                parameter(name),
                *((msg("fixed"),) if name in problem.feasible.fixed else ("", "changing")),
            )
            for name, value in problem.named(problem.start).items()
        ]
        return [
            Line(msg("Maximise")),
            Line(msg("Total ln L"), loglik, f"=SUM({rows})", OBJECTIVE, style="objective"),
            Line(msg("Returns used"), problem.likelihood.n, f"=COUNT({rows})"),
            *(Line(""), Line(msg("By changing")), *parameters),
            *(Line(""), Line(msg("Subject to")), *self._constraint_lines()),
            *(Line(""), Line(msg("Worked out from the above")), *self._named_lines()),
        ]

    @cached_property
    def names(self) -> dict[str, str]:
        """Excel's name for each parameter and helper."""
        return conventions.defined_names(line.key.value for line in self.lines if isinstance(line.key, Node))

    def cell(self, key: Node | Constraint) -> str:
        return f"{NAME}!$B${[line.key for line in self.lines].index(key) + 1}"

    def _template(self, node: Node) -> Template:
        lags = sorted({lag for leaf in reads(node) if leaf.op != "weight" for lag in leaf.value[1:]})

        def leaf(part: Node) -> str:
            if part.op == "parameter":
                return self.names[part.value]
            if part.op == "statistic":
                return self.sheet.statistic(part, _address)
            if part.op == "weight":
                return f"{weights_page.NAME}!{weights_page.cells_of(self.formulas, *part.value)}"
            letter = column_letter(LEFT + self.sheet.places[part.value[0]])
            return ":".join(f"{letter}{{{lags.index(lag)}}}" for lag in reversed(part.value[1:]))

        text = conventions.formula(node, leaf)
        if text is None or len(text) + 4 * text.count("{") > conventions.FORMULA_LENGTH:
            raise conventions.too_long()
        return Template(text, lags, conventions.needs_array(node))

    def write(self, book: Any, page: Any, styles: dict[str, Any], progress: Progress) -> None:
        """Row after row, as a workbook that is written in constant memory must be."""
        columns = [conventions.as_cells(column.values) for column in self.sheet.columns]
        self._write_heads(book, page, styles, [style for _, style in columns])
        count, templates = len(self.sheet.positions), {}
        for row in range(1, max(count + 1, len(self.lines))):
            if row % 100 == 0 and progress(Step(msg("Exporting"), row / (count + 1))):
                raise Cancelled
            self._write_line(page, row, styles)
            for j, (values, style) in enumerate(columns if row <= count else ()):
                tint = styles.get("calculated" if self.sheet.columns[j].calculates else style or "")
                if (cell := self.sheet.expression(row - 1, j)) is None:
                    conventions.write_value(page, row, LEFT + j, values[row - 1], tint)
                    continue
                if cell[0] not in templates:
                    templates[cell[0]] = self._template(cell[0])
                text, lags, is_array = templates[cell[0]]
                text = text.format(*(self.sheet.row_of(cell[1] - lag) + 2 for lag in lags))
                page.write_formula(
                    row,
                    LEFT + j,
                    f"{{{text}}}" if is_array else text,
                    tint,
                    conventions.cached(values[row - 1]),
                )

    def _write_heads(self, book: Any, page: Any, styles: dict[str, Any], kinds: list[str | None]) -> None:
        page.freeze_panes(1, 0)
        for j, width in enumerate((28, 16, 26, 2)):
            page.set_column(j, j, width)
        self._write_line(page, 0, styles)
        for j, (column, kind) in enumerate(zip(self.sheet.columns, kinds, strict=True)):
            page.set_column(
                LEFT + j, LEFT + j, 20 if kind == "time" else min(max(13, len(column.name) + 2), 30)
            )
            page.write_string(0, LEFT + j, column.title(self.say), styles["header"])
        for line in self.lines:
            if isinstance(line.key, Node):
                conventions.define(book, self.names[line.key.value], self.cell(line.key))

    def _write_line(self, page: Any, row: int, styles: dict[str, Any]) -> None:
        if row >= len(self.lines) or not (line := self.lines[row]).title:
            return
        title = self.say(line.title) if line.key in (None, OBJECTIVE) else line.title
        page.write_string(row, 0, title, styles["caption"] if line.value is None else None)
        text = self._template(line.formula).text if isinstance(line.formula, Node) else line.formula
        if text and line.value is not None:
            page.write_formula(row, 1, text, styles.get(line.style or ""), conventions.cached(line.value))
        else:
            conventions.write_value(page, row, 1, line.value, styles.get(line.style or ""))
        if line.remark:
            page.write_string(row, 2, self.say(line.remark))


def _address(row: int, column: int) -> str:
    """Of a cell of the sheet, as it stands here."""
    return f"${column_letter(LEFT + column)}${row + 2}"
