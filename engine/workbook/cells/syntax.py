"""An Excel formula as a tree, in the shape in which it was written. It belongs to one column, and to any row."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from engine.workbook.cells.addresses import Area


class Row(NamedTuple):
    number: int
    """Counted from the formula's own row, unless it is fixed."""
    fixed: bool

    def seen_from(self, row: int) -> int:
        return self.number if self.fixed else row + self.number


@dataclass(frozen=True)
class Constant:
    value: float | bool | str | None
    """None for an argument that is left out."""


@dataclass(frozen=True)
class Reference:
    sheet: int
    top: Row
    left: int
    bottom: Row
    right: int
    span: tuple[int, int] = field(default=(0, 0), compare=False)
    """Where it stands in the text, or the name that stands for it."""

    @property
    def is_cell(self) -> bool:
        return self.top == self.bottom and self.left == self.right

    @property
    def is_fixed(self) -> bool:
        return self.top.fixed and self.bottom.fixed

    def area(self, row: int) -> Area:
        top, bottom = self.top.seen_from(row), self.bottom.seen_from(row)
        return Area(self.sheet, min(top, bottom), self.left, max(top, bottom), self.right)


@dataclass(frozen=True)
class Call:
    """Of a function, by its name in capitals, or of an operator, by its sign."""

    name: str
    args: tuple["Tree", ...] = ()
    spelt: str = field(default="", compare=False)


@dataclass(frozen=True)
class Unreadable:
    """What no calculation here can use: a link, an unknown name, or text that is no formula."""

    text: str


Tree: TypeAlias = Constant | Reference | Call | Unreadable


def subtrees(tree: Tree) -> Iterator[Tree]:
    """From left to right, each before its arguments."""
    waiting = [tree]
    while waiting:
        yield (each := waiting.pop())
        waiting += each.args[::-1] if isinstance(each, Call) else ()


@dataclass(frozen=True)
class NamedTable:
    body: Area
    """Without its headings and its totals."""
    headings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Names:
    """All that a formula may call by name. Keys are in lower case."""

    sheets: Sequence[str]
    defined: Mapping[tuple[int | None, str], str] = field(default_factory=dict)
    """The text of each, by the sheet that it belongs to, if any. Relative references are as seen from A1."""
    tables: Mapping[str, NamedTable] = field(default_factory=dict)

    def sheet_number(self, name: str) -> int | None:
        return next((i for i, sheet in enumerate(self.sheets) if sheet.lower() == name.lower()), None)
