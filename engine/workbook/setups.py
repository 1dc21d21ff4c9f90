"""What to solve in a workbook, as Solver's dialog has it, and the settings that Solver stored there."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Literal

from engine.message import msg
from engine.report import InputError, listing
from engine.workbook.cells.addresses import Address, Area
from engine.workbook.cells.book import Book, Place
from engine.workbook.cells.dependencies import Dependencies, reads_of
from engine.workbook.cells.evaluation import Evaluator
from engine.workbook.cells.parser import parse
from engine.workbook.cells.syntax import Call, Reference
from engine.workbook.cells.terms import term_of
from engine.workbook.cells.values import is_number
from engine.workbook.limits import MOST_CHANGING

Goal = Literal["max", "min", "value"]
_GOALS: dict[object, Goal] = {1: "max", 2: "min", 3: "value"}
_RELATIONS: dict[object, str] = {1: "<=", 2: "=", 3: ">=", 4: "= integer", 5: "= binary", 6: "= AllDifferent"}


@dataclass(frozen=True)
class Setup:
    """Cells are named as in a formula on the objective's sheet."""

    objective: str
    """With its sheet."""
    changing: tuple[str, ...] = ()
    """Cells or ranges."""
    goal: Goal | None = None
    """None for the one that suits the objective: a likelihood is maximised, and a sum of squares minimised."""
    target: float = 0.0
    constraints: tuple[str, ...] = ()
    non_negative: bool | None = None
    """Solver's box, which floors each cell that has no minimum. None floors those that keep a variance positive."""
    source: Literal["solver", "formulas", "user"] = "user"
    """Where the changing cells come from."""


def areas_in(text: str, book: Book, sheet: int) -> list[Area] | None:
    tree = parse(text.strip().removeprefix("=").replace(";", ","), Address(sheet, 1, 1), book.names)
    parts = tree.args if isinstance(tree, Call) and tree.name == "," else (tree,)
    areas = [part.area(1) for part in parts if isinstance(part, Reference)]
    return areas if len(areas) == len(parts) else None


def objective_cell(text: str, book: Book) -> Address:
    """With no sheet in `text`, the one sheet that has a formula there."""
    found = (areas_in(text, book, sheet) or () for sheet in range(len(book.names.sheets)))
    cells = {areas[0].first for areas in found if len(areas) == 1 and areas[0].height == areas[0].width == 1}
    if not cells:
        raise InputError(
            msg(
                "The objective '{text}' is not a cell of this workbook. Give one, such as {example}. The sheets are "
                "{sheets}.",
                text=text,
                example=book.name_of(Address(0, 15, 9)),
                sheets=listing(book.names.sheets),
            )
        )
    with_formula = sorted(cells & book.written.keys())
    if len(with_formula) > 1:
        choices = listing(map(book.name_of, with_formula))
        raise InputError(
            msg("The objective '{text}' could be {choices}. Give its sheet.", text=text, choices=choices)
        )
    if not with_formula:
        raise InputError(
            msg("The objective '{text}' has no formula. Choose the cell that has the total.", text=text)
        )
    return with_formula[0]


def changing_cells(texts: Iterable[str], book: Book, sheet: int) -> tuple[Address, ...]:
    cells: dict[Address, None] = {}
    for text in texts:
        if (areas := areas_in(text, book, sheet)) is None:
            raise InputError(msg("'{text}' names no changing cells. Give them as in I8:I10,K2.", text=text))
        cells |= dict.fromkeys(islice((cell for area in areas for cell in area.cells()), MOST_CHANGING + 1))
    if len(cells) > MOST_CHANGING:
        raise InputError(msg("There can be at most {most} changing cells. Choose fewer.", most=MOST_CHANGING))
    for cell in (cell for cell in cells if not can_change(cell, book)):
        raise InputError(
            msg(
                "{cell} holds a formula or text, so it cannot be a changing cell. Choose cells that hold numbers.",
                cell=book.name_of(cell, sheet),
            )
        )
    return tuple(cells)


def can_change(cell: Address, book: Book) -> bool:
    """A blank, a number, or a formula such as =0.94 that reads no cell."""
    value, formula = book.saved.get(cell), book.formulas.get(cell)
    return (value is None or is_number(value)) and not (formula and reads_of(formula.term))


def stored_setups(dependencies: Dependencies) -> Iterator[tuple[int, Setup | None]]:
    """For each sheet on which Solver was used. Rows that were moved or deleted since can leave nothing to go by."""
    book = dependencies.book
    for sheet in range(len(book.names.sheets)):
        if (sheet, "solver_opt") in book.names.defined:
            yield sheet, _Stored(dependencies, sheet).setup()


@dataclass(frozen=True)
class _Stored:
    dependencies: Dependencies
    sheet: int

    def text(self, key: str) -> str:
        return self.dependencies.book.names.defined.get((self.sheet, f"solver_{key}"), "").removeprefix("=")

    def number(self, key: str) -> float | None:
        book, corner = self.dependencies.book, Address(self.sheet, 1, 1)
        term = term_of(parse(self.text(key), corner, book.names))
        value = Evaluator(book, self.dependencies.values).caught(term, Place(corner))
        return value if is_number(value) else None

    def setup(self) -> Setup | None:
        book = self.dependencies.book
        areas = areas_in(self.text("opt"), book, self.sheet)
        if not areas or (objective := areas[0].first) not in book.written:
            return None
        name, goal, target = (
            book.name_of(objective),
            _GOALS.get(self.number("typ") or 1),
            self.number("val") or 0.0,
        )
        changing = self._changing(objective)
        if not changing:
            return Setup(name, source="formulas")
        count = min(int(self.number("num") or 0), 1000)
        constraints = filter(None, (self._constraint(i + 1, objective.sheet) for i in range(count)))
        return Setup(name, changing, goal, target, tuple(constraints), self.number("neg") == 1, "solver")

    def _changing(self, objective: Address) -> tuple[str, ...]:
        book, behind = self.dependencies.book, self.dependencies.upstream([objective])
        # A long list goes on in solver_adj1, solver_adj2, ...
        text = ",".join(filter(None, (self.text(f"adj{i or ''}") for i in range(20))))
        try:
            cells = changing_cells([text], book, self.sheet)
        except InputError:
            return ()
        if behind.isdisjoint(cells) or any(cell not in behind and cell not in book.saved for cell in cells):
            return ()
        return tuple(book.name_of(area, objective.sheet) for area in areas_in(text, book, self.sheet) or ())

    def _constraint(self, number: int, home: int) -> str | None:
        book, relation = self.dependencies.book, _RELATIONS.get(self.number(f"rel{number}"))
        sides = [self.text(f"{side}{number}") for side in ("lhs", "rhs")]
        if relation is None or not all(sides) or "#REF!" in "".join(sides):
            return None
        found = [areas_in(side, book, self.sheet) for side in sides]
        left, right = (
            book.name_of(areas[0], home) if areas else side for side, areas in zip(sides, found, strict=True)
        )
        return f"{left} {relation}" if len(relation) > 2 else f"{left} {relation} {right}"
