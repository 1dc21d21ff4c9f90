"""A likely mistake, and the edits that mend it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from engine.workbook.cells.addresses import Address, Area, letters
from engine.workbook.cells.book import Book, Written
from engine.workbook.cells.parser import parse
from engine.workbook.cells.syntax import Reference, subtrees
from engine.workbook.cells.values import Value
from engine.workbook.setups import Setup

MEND = "mend"
"""A finding's note has the remedy `mend 0`, `mend 1`, ..., by its place among the findings."""
FindingKind = Literal["short-sum", "broken-fill", "look-ahead", "backwards", "no-effect", "non-negative"]


@dataclass(frozen=True, eq=False)
class Mend:
    action: str
    """For its button."""
    contents: Mapping[Address, Value | Written] = field(default_factory=dict)
    setup: Setup | None = None


@dataclass(frozen=True, eq=False)
class Finding:
    kind: FindingKind
    cells: tuple[Address | Area, ...]
    text: str
    mend: Mend | None = None


def rewritten(book: Book, cell: Address, change: Callable[[Reference, Area], str | None]) -> Written:
    """A cell's formula with other references, where `change` gives one."""
    text = book.text_of(cell)
    found = (
        part
        for part in subtrees(parse(text, cell, book.names))
        if isinstance(part, Reference) and any(part.span)
    )
    for reference in sorted(found, key=lambda each: each.span, reverse=True):
        if (new := change(reference, reference.area(cell.row))) is not None:
            text = text[: reference.span[0]] + new + text[reference.span[1] :]
    return Written(text, cell, book.written[cell].is_array)


def fixed_text(book: Book, area: Area, sheet: int) -> str:
    """With dollar signs."""
    corners = dict.fromkeys(f"${letters(column)}${row}" for row, column in (area[1:3], area[3:]))
    return book.name_of(area, sheet).removesuffix(area.text) + ":".join(corners)


def spanning(cells: Iterable[Address]) -> Address | Area:
    """Of one column."""
    first, *rest = sorted(cells)
    return Area(*first, *rest[-1][1:]) if rest else first
