"""Taking up what a user changed in Excel Solver's dialog: the changing cells and the constraints."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from engine.document import edits
from engine.document.state import Document
from engine.files.excel.named_cells import REFERENCE, NamedCells, Place
from engine.files.excel.solver_settings import RELATIONS, SolverRule
from engine.files.excel.stored import Stored
from engine.formula.constraint import Constraint, parse_constraints
from engine.formula.expression import simplify
from engine.formula.lines import CONSTANTS
from engine.formula.parser import MAX_LENGTH, parse
from engine.message import msg, without_stop
from engine.model.restrictions import constraints_of, identity, limits_of, user_bounds
from engine.report import InputError, Note

_DEEPEST = 6


@dataclass(frozen=True)
class Translator:
    """From Excel's cells and formulas back to the formula language."""

    cells: NamedCells
    sheet: str
    by_place: dict[Place, str]
    by_name: dict[str, str]

    def cell(self, place: Place, depth: int = 0) -> str:
        if place in self.by_place:
            return self.by_place[place]
        if (formula := self.cells.formula(place)) is not None:
            return self.formula(formula, place.sheet, depth + 1)
        if not isinstance(value := self.cells.value(place), int | float):
            raise InputError(msg("it uses a cell that holds no number"))
        return f"{value:.15g}"

    def formula(self, text: str, sheet: str, depth: int = 0) -> str:
        def swapped(match: re.Match[str]) -> str:
            if match["word"]:
                return self.by_name.get(match[0].lower(), match[0])
            places = self.cells.places(match[0], sheet)
            if len(places) != 1 or depth > _DEEPEST:
                raise InputError(msg("it depends on the rows of the calculation"))
            inner = self.cell(places[0], depth)
            return inner if re.fullmatch(r"[\w.]+", inner) else f"({inner})"

        # Excel reads -a^2 as (-a)^2.
        text = re.sub(r"(^|[-+*/(,<>=])\s*-\s*([\w$!.]+)\s*\^", r"\1(-\2)^", text)
        if re.search(r"(^|[-+*/(,<>=])\s*-\s*\w*\(.*\)\s*\^", text) or len(text) > MAX_LENGTH:
            raise InputError(msg("Excel and Volsheet would read its minus sign differently"))
        return re.sub(rf"{REFERENCE.pattern}|(?P<word>(?<![\w.])[^\W\d]\w*)", swapped, text)

    def rules(self, number: int) -> Iterator[tuple[str, str, str]]:
        """Solver's constraint `number` as (left, relation, right), once for each cell on its left."""
        lhs, relation, rhs = (
            self.cells.meaning(f"solver_{key}{number}", self.sheet) or "" for key in ("lhs", "rel", "rhs")
        )
        lefts, rights = self.cells.places(lhs, self.sheet), self.cells.places(rhs, self.sheet)
        if not lefts or not relation.isdecimal() or int(relation) not in RELATIONS:
            raise InputError(msg("it is not a comparison of cells"))
        for i, left in enumerate(lefts):
            right = self.cell(rights[i]) if len(rights) == len(lefts) > 1 else self.formula(rhs, self.sheet)
            yield self.cell(left), RELATIONS[int(relation)], right


def with_solver_changes(
    document: Document, cells: NamedCells, places: dict[str, Place], stored: Stored
) -> tuple[Document, list[Note]]:
    """A workbook that has lost its Solver settings, as in some other programs, keeps the exported ones."""
    sheet = next((place.sheet for place in places.values()), None)
    if sheet is None or (count := cells.meaning("solver_num", sheet)) is None:
        return document, []
    plain = {
        name: name.removeprefix("#")
        for name in places
        if not name.startswith("#") or name[1:].startswith(CONSTANTS)
    }
    by_name = {stored.names[name].lower(): text for name, text in plain.items()}
    translator = Translator(cells, sheet, {places[name]: text for name, text in plain.items()}, by_name)
    document = _with_changing_cells(document, cells.places(cells.meaning("solver_adj", sheet), sheet), places)
    exported, added, notes = list(stored.rules), [], []
    for number in range(1, min(int(count), 500) + 1):
        try:
            for left, relation, right in translator.rules(number):
                if same := next((rule for rule in exported if _unchanged(rule, left, relation, right)), None):
                    exported.remove(same)
                else:
                    edits.with_constraint(document, None, text := f"{left} {relation} {right}")
                    added.append(text)
        except InputError as why:
            notes.append(
                Note(
                    msg(
                        "Solver's constraint {number} was left out: {reason}.",
                        number=number,
                        reason=without_stop(str(why)),
                    ),
                    "warning",
                )
            )
    for rule in exported:
        document = _without(document, parse_constraints(rule.text)[0])
    for text in added:
        document = edits.with_constraint(document, None, text)
    return document, notes


def _with_changing_cells(document: Document, changing: list[Place], places: dict[str, Place]) -> Document:
    values = {**document.model.start, **document.model.fix}
    for name in (name for name in values if changing and name in places):
        document = edits.with_value(document, name, values[name], places[name] not in changing)
    return document


def _unchanged(rule: SolverRule, left: str, relation: str, right: str) -> bool:
    with suppress(InputError):
        limit = simplify(parse(right, with_series=False))
        same_side = simplify(parse(left, with_series=False)) is simplify(parse(rule.side, with_series=False))
        # LibreOffice keeps twenty decimals.
        same_limit = limit.op == "number" and math.isclose(
            limit.value, rule.limit, rel_tol=1e-12, abs_tol=1e-20
        )
        return same_side and same_limit and relation == rule.relation
    return False


def _without(document: Document, gone: Constraint) -> Document:
    structure, name = document.structure, gone.bounds
    in_force = {identity(structure, c): c for c in constraints_of(document.model, structure)}
    if identity(structure, gone) not in in_force:
        return document
    if name is None or gone not in (bounds := user_bounds(document.model, structure)):
        return edits.with_constraint(document, gone, None)
    return edits.with_limits(document, name, limits_of(name, [c for c in bounds if c != gone]))
