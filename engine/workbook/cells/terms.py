"""A formula as it is calculated: in basic functions, with each reference read as one cell or as many."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from string import ascii_lowercase
from typing import TypeAlias

from engine.workbook.cells.addresses import Address
from engine.workbook.cells.definitions import DEFINITIONS
from engine.workbook.cells.parser import parse
from engine.workbook.cells.syntax import Call, Constant, Names, Reference, Tree, Unreadable
from engine.workbook.limits import MOST_DEPTH, MOST_TERMS

FINDS_CELLS = ("OFFSET", "INDEX", "INDIRECT", ":")
"""These give cells, where other functions give a value."""
TAKES_RANGES = {
    "MOMENT": 2,
    "COUNT": 0,
    "COUNTA": 0,
    "PRODUCT": 0,
    "MIN": 0,
    "MAX": 0,
    "MEDIAN": 0,
    "AND": 0,
    "OR": 0,
}
"""From which argument on. So does any function that is not known."""
TAKES_VALUES = frozenset({
    "+", "-", "*", "/", "^", "&", "=", "<>", "<", "<=", ">", ">=", "IF", "IFERROR", "ERROR", "N", "NUMBER", "ISNUMBER",
    "ISERROR", "ISNA", "ISBLANK", "ISTEXT", "ABS", "SQRT", "LN", "EXP", "GAMMALN", "ASINH", "NORMSDIST", "NORMSINV",
    "T.CUMULATIVE", "T.INV", "TRUNC", "INT", "ROUND", "MOD", "FACT", "SIN", "COS", "ATAN", "WEEKDAY",
})  # fmt: skip
_OF_THE_PLACE = ("ROW", "ROWS", "COLUMN", "COLUMNS")


@dataclass(frozen=True, eq=False)
class Apply:
    name: str
    args: tuple["Term", ...] = ()
    spelt: str = ""
    """The function that the user wrote, which this may be only a part of."""

    @cached_property
    def is_statistic(self) -> bool:
        """Whether it sums up ranges that are the same from every row."""
        return any(isinstance(arg, Many) for arg in self.args) and all(map(_is_fixed, parts(self)))


@dataclass(frozen=True, eq=False)
class Read:
    source: Reference | Apply
    indexed: bool
    """Whether it reads the cells of a range in turn. If not, it reads the one in line with the formula's own."""


@dataclass(frozen=True, eq=False)
class Many:
    """A value for each cell of the ranges in `term`."""

    term: "Term"
    sources: tuple[Reference | Apply, ...]


Term: TypeAlias = Constant | Reference | Read | Many | Apply
"""A bare `Reference` is a place, whose cells are not read."""


def parts(term: Term) -> Iterator[Term]:
    """Itself, and all that is inside it."""
    waiting = [term]
    while waiting:
        yield (each := waiting.pop())
        waiting += arguments(each)


def arguments(term: Term) -> tuple[Term, ...]:
    if isinstance(term, Apply):
        return term.args
    if isinstance(term, Read):
        return (term.source,)
    return (term.term,) if isinstance(term, Many) else ()


def _is_fixed(term: Term) -> bool:
    if isinstance(term, Read):
        return term.indexed or (isinstance(term.source, Reference) and term.source.is_cell)
    if isinstance(term, Apply):
        return term.name not in _OF_THE_PLACE or bool(term.args)
    return term.is_fixed if isinstance(term, Reference) else True


def term_of(tree: Tree, is_array: bool = False) -> Term:
    """In an array formula the ranges that no function sums are read cell by cell, across the formula's own cells."""
    try:
        return _Binder().bind(tree, is_array, "", 0)
    except _TooLarge:
        return Apply("", spelt="…")


class _TooLarge(Exception):
    pass


class _Binder:
    def __init__(self) -> None:
        self.budget = 4 * MOST_TERMS

    def bind(self, tree: Tree, array: bool, spelt: str, depth: int) -> Term:
        self.budget -= 1
        if self.budget < 0 or depth > MOST_DEPTH + 40:
            raise _TooLarge
        if isinstance(tree, Unreadable):
            return Apply("", spelt=tree.text)
        if isinstance(tree, Constant):
            return tree
        if isinstance(tree, Reference):
            return Read(tree, array and not tree.is_cell)
        spelt = tree.spelt or spelt
        if tree.name in FINDS_CELLS:
            return Read(self._cells(tree, depth), array)
        if tree.name == "SUMPRODUCT" and tree.args:
            factors = [Call("NUMBER", (arg,)) for arg in tree.args]
            for factor in factors[1:]:
                factors[0] = Call("*", (factors[0], factor))
            return self.bind(Call("SUM", (factors[0],)), True, spelt, depth + 1)
        if (meaning := _meaning(tree)) is not None:
            return self.bind(meaning, array, spelt, depth + 1)
        return Apply(tree.name, tuple(self._arguments(tree, array, spelt, depth + 1)), spelt)

    def _arguments(self, call: Call, array: bool, spelt: str, depth: int) -> Iterator[Term]:
        first_range = len(call.args) if call.name in TAKES_VALUES else TAKES_RANGES.get(call.name, 0)
        for i, arg in enumerate(call.args):
            if call.name in _OF_THE_PLACE:
                yield self._place(arg, depth)
            elif i < first_range:
                yield self.bind(arg, array, spelt, depth)
            else:
                for each in arg.args if isinstance(arg, Call) and arg.name == "," else (arg,):
                    yield self._many(each, array, spelt, depth)

    def _many(self, tree: Tree, array: bool, spelt: str, depth: int) -> Term:
        if isinstance(tree, Reference):
            return Many(Read(tree, True), (tree,))
        term = self.bind(tree, array or (isinstance(tree, Call) and tree.name in FINDS_CELLS), spelt, depth)
        sources = tuple(_open_ranges(term))
        return Many(term, sources) if sources else term

    def _cells(self, call: Call, depth: int) -> Apply:
        places = {"INDIRECT": 0, ":": 2}.get(call.name, 1)
        args = [self._place(arg, depth + 1) for arg in call.args[:places]]
        args += [self.bind(arg, False, "", depth + 1) for arg in call.args[places:]]
        return Apply(call.name, tuple(args), call.spelt or call.name)

    def _place(self, tree: Tree, depth: int) -> Term:
        term = self.bind(tree, False, "", depth)
        return term.source if isinstance(term, Read) else term


def _open_ranges(term: Term) -> Iterator[Reference | Apply]:
    if isinstance(term, Read) and term.indexed:
        yield term.source
    elif isinstance(term, Apply):
        for arg in term.args:
            yield from _open_ranges(arg)


_NOWHERE = Address(0, 1, 1), Names(())
_ALL = Unreadable("all")
_PLACEHOLDERS: dict[str, Tree] = {name: Unreadable(name) for name in ("all", *"abcdef")}
_MEANINGS = {key: parse(text, *_NOWHERE, _PLACEHOLDERS) for key, text in DEFINITIONS.items()}


def _meaning(call: Call) -> Tree | None:
    definition = _MEANINGS.get((call.name, len(call.args))) or _MEANINGS.get((call.name, None))
    given = dict(zip(ascii_lowercase, call.args, strict=False))

    def filled(tree: Tree) -> tuple[Tree, ...]:
        if isinstance(tree, Call):
            return (Call(tree.name, tuple(each for arg in tree.args for each in filled(arg))),)
        if isinstance(tree, Unreadable):
            return call.args if tree == _ALL else (given[tree.text],)
        return (tree,)

    return definition and filled(definition)[0]
