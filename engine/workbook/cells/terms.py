"""A formula as it is calculated: in basic functions, with each reference read as one cell or as many."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

from engine.workbook.cells.definitions import PRIVATE, meaning_of
from engine.workbook.cells.functions import ARGUMENTS, GIVE_ARRAYS
from engine.workbook.cells.syntax import Call, Constant, Reference, Tree, Unreadable
from engine.workbook.limits import MOST_DEPTH, MOST_TERMS

FINDS_CELLS = ("OFFSET", "INDEX", "INDIRECT", ":", "ANCHORARRAY")
"""These give cells, where other functions give a value."""
ARRAYS = frozenset({*GIVE_ARRAYS, "ROW", "COLUMN"})
"""These give values that are in no cells, and are read as a range is."""
_OF_THE_PLACE = ("ROW", "ROWS", "COLUMN", "COLUMNS")


@dataclass(frozen=True, eq=False)
class Apply:
    name: str
    args: tuple["Term", ...] = ()
    spelt: str = ""
    """The function that the user wrote, which this may be only a part of."""

    @cached_property
    def sums_up(self) -> bool:
        """Whether it takes in ranges, and so is the same for each cell of any range around it."""
        return any(isinstance(arg, Many) for arg in self.args) and not any(_open_ranges(self))

    @cached_property
    def is_statistic(self) -> bool:
        """Whether it sums up ranges that are the same from every row."""
        return self.sums_up and all(map(_is_fixed, parts(self)))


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

    @cached_property
    def is_fixed(self) -> bool:
        return all(map(_is_fixed, parts(self)))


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


def term_of(tree: Tree, in_array: bool = False) -> Term:
    """In an array formula the ranges that no function sums are read cell by cell, across the formula's own cells."""
    try:
        return _Binder().bind(tree, in_array, "", 0)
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
        if tree.spelt and tree.name in PRIVATE:
            return Apply("", tuple(self._many(arg, array, spelt, depth + 1) for arg in tree.args), spelt)
        if _is_place(tree):
            return Read(self._cells(tree, depth), array)
        if tree.name == "SINGLE" and len(tree.args) == 1:
            return self.bind(tree.args[0], False, spelt, depth + 1)
        if tree.name == "SUMPRODUCT" and tree.args:
            factors = [Call("NUMBER", (arg,)) for arg in tree.args]
            for factor in factors[1:]:
                factors[0] = Call("*", (factors[0], factor))
            return self.bind(Call("SUM", (factors[0],)), True, spelt, depth + 1)
        if (meaning := Call("PICKED", tree.args) if tree.name == "INDEX" else meaning_of(tree)) is not None:
            return self.bind(meaning, array, spelt, depth + 1)
        found = Apply(tree.name, tuple(self._arguments(tree, array, spelt, depth + 1)), spelt)
        counts_along = array and tree.name in ARRAYS and any(map(_may_be_range, found.args))
        return Read(found, True) if tree.name in GIVE_ARRAYS or counts_along else found

    def _arguments(self, call: Call, array: bool, spelt: str, depth: int) -> Iterator[Term]:
        kinds = ARGUMENTS.get(call.name, "R")
        for i, arg in enumerate(call.args):
            kind = kinds[min(i, len(kinds) - 1)]
            if kind == "P":
                yield self._place(arg, depth)
            elif kind == "V":
                yield self.bind(arg, array, spelt, depth)
            else:
                for each in _united(arg):
                    yield self._many(each, array or kind == "A", spelt, depth)

    def _many(self, tree: Tree, array: bool, spelt: str, depth: int) -> Term:
        if isinstance(tree, Reference):
            self.budget -= 1
            return Many(Read(tree, True), (tree,))
        term = self.bind(tree, array or _is_place(tree), spelt, depth)
        if not array and isinstance(term, Apply) and term.name == "IF":
            term = _with_whole_ranges(term)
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


def is_array(source: Term) -> bool:
    return type(source) is Apply and source.name in ARRAYS


def _may_be_range(place: Term) -> bool:
    return not (isinstance(place, Reference) and place.is_cell)


def _united(tree: Tree) -> list[Tree]:
    if isinstance(tree, Call) and tree.name == ",":
        return [each for arg in tree.args for each in _united(arg)]
    return [tree]


def _with_whole_ranges(term: Term) -> Term:
    """IF and CHOOSE hand a range on as it is."""
    if isinstance(term, Apply) and term.name == "IF":
        return Apply("IF", (*term.args[:1], *map(_with_whole_ranges, term.args[1:])), term.spelt)
    return Read(term.source, True) if isinstance(term, Read) and _may_be_range(term.source) else term


def _is_place(tree: Tree) -> bool:
    if isinstance(tree, Call):
        return tree.name in FINDS_CELLS and (tree.name != "INDEX" or any(map(_is_place, tree.args[:1])))
    return isinstance(tree, Reference)
