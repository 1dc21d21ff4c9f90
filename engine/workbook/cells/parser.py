"""Reading Excel's formulas. Unlike in Volsheet's own, `-a^2` is `(-a)^2`, and `a^b^c` is `(a^b)^c`."""

import math
import re
from dataclasses import replace

from engine.workbook.cells.addresses import LAST_COLUMN, LAST_ROW, Address, column_number
from engine.workbook.cells.syntax import (
    Call,
    Constant,
    NamedTable,
    Names,
    Reference,
    Row,
    Tree,
    Unreadable,
    subtrees,
)
from engine.workbook.cells.tokens import PART, TOKEN, moved
from engine.workbook.limits import MOST_CHARACTERS, MOST_DEPTH, MOST_TERMS

_BINDING = {"=": 1, "<>": 1, "<": 1, "<=": 1, ">": 1, ">=": 1, "&": 2, "+": 3, "-": 3, "*": 4, "/": 4, "^": 5}
_PREFIXES = re.compile(r"^(?:_xl\w++\.)+", re.IGNORECASE)
_THIS_BOOK = "[0]"
_TABLE_PART = re.compile(r"\[((?:[^\[\]']|'.)*)\]")


class _Unparsed(Exception):
    pass


def parse(text: str, cell: Address, names: Names, given: dict[str, Tree] | None = None) -> Tree:
    """Without its '='. It never fails: what it cannot read is `Unreadable`. `given` are more names, in lower case."""
    try:
        tree = _Parser(text, cell, names, given or {}, [MOST_TERMS], 0).whole()
    except _Unparsed:
        return Unreadable(text)
    return tree if _depth(tree) <= MOST_DEPTH else Unreadable(text)


def _depth(tree: Tree) -> int:
    level, depth = [tree], 0
    while level:
        level, depth = [arg for each in level if isinstance(each, Call) for arg in each.args], depth + 1
    return depth


class _Parser:
    def __init__(
        self, text: str, cell: Address, names: Names, given: dict[str, Tree], budget: list[int], depth: int
    ) -> None:
        """`budget` is the terms that are left, shared with the parsers of the names in it."""
        if len(text) > MOST_CHARACTERS:
            raise _Unparsed
        self.text, self.cell, self.names, self.given = text, cell, names, given
        self.tokens, self.at, self.budget, self.depth = [*TOKEN.finditer(text.rstrip())], 0, budget, depth

    def whole(self) -> Tree:
        tree = self._union()
        if self.at < len(self.tokens):
            raise _Unparsed
        return tree

    def _peek(self, kind: str = "sign", ahead: int = 0) -> str | None:
        return self.tokens[self.at + ahead][kind] if self.at + ahead < len(self.tokens) else None

    def _take(self, *signs: str) -> str | None:
        sign = self._peek()
        self.at += sign in signs
        return sign if sign in signs else None

    def _next(self) -> re.Match[str]:
        self.budget[0] -= 1
        if self.at >= len(self.tokens) or self.budget[0] < 0:
            raise _Unparsed
        self.at += 1
        return self.tokens[self.at - 1]

    def _union(self) -> Tree:
        parts = [self._binary(0)]
        while self._take(","):
            parts.append(self._binary(0))
        return parts[0] if len(parts) == 1 else Call(",", tuple(parts))

    def _binary(self, weakest: int) -> Tree:
        self.depth += 1
        if self.depth > MOST_DEPTH:
            raise _Unparsed
        left = self._signed()
        while (binding := _BINDING.get(sign := self._peek() or "", 0)) > weakest:
            self.at += 1
            left = Call(sign, (left, self._binary(binding)))
        self.depth -= 1
        return left

    def _signed(self) -> Tree:
        minuses = 0
        while sign := self._take("-", "+", "@"):
            minuses += sign == "-"
        tree = self._atom()
        while self._take(":"):
            tree = _joined(tree, self._atom())
        for _ in range(minuses and 2 - minuses % 2):
            tree = Call("-", (tree,))
        while self._take("%"):
            tree = Call("/", (tree, Constant(100.0)))
        return tree

    def _atom(self) -> Tree:
        token = self._next()
        kind, word = token.lastgroup, token[0].lstrip()
        start, sheet = token.end() - len(word), None
        if kind == "sheet":
            name = _unquoted(word).removeprefix(_THIS_BOOK)
            sheet = self.names.sheet_number(name) if name else self.cell.sheet
            token = self._next()
            kind, word = token.lastgroup, token[0].lstrip()
            if sheet is None and kind != "error":
                return self._elsewhere(self.text[start : token.end()])
        if word == "{":
            return self._array()
        if word == "#REF!" and self._peek("reference"):  # Its sheet has been deleted.
            self._next()
        if word == "(":
            inner = self._union()
            return self._closed(inner)
        if kind == "name" and self._take("("):
            return self._call(word)
        found = self._word(kind, word, sheet)
        return replace(found, span=(start, token.end())) if isinstance(found, Reference) else found

    def _elsewhere(self, text: str) -> Tree:
        """In another file, or a function of an add-in."""
        return self._call(text) if self._take("(") else Unreadable(text)

    def _array(self) -> Tree:
        """`{1,2;3,4}` is the call of `{}` with its width, and then its values."""
        rows = [[self._signed()]]
        while sign := self._take(",", ";"):
            rows += [[]] * (sign == ";")
            rows[-1].append(self._signed())
        if not self._take("}") or len({*map(len, rows)}) > 1:
            raise _Unparsed
        return Call("{}", (Constant(float(len(rows[0]))), *(each for row in rows for each in row)), "{…}")

    def _let(self) -> Tree:
        """Its names are written out."""
        outer = self.given
        while (name := self._peek("name")) and self._peek(ahead=1) == ",":
            self.at += 2
            self.given = self.given | {name.lower(): self._binary(0)}
            if not self._take(","):
                raise _Unparsed
        found, self.given = self._binary(0), outer
        return self._closed(found)

    def _closed(self, tree: Tree) -> Tree:
        if not self._take(")"):
            raise _Unparsed
        return tree

    def _call(self, word: str) -> Tree:
        name, args = _PREFIXES.sub("", word), list[Tree]()
        if name.upper() == "LET":
            return self._let()
        more = self._peek() != ")"
        while more:
            args.append(Constant(None) if self._peek() in (",", ")") else self._binary(0))
            more = bool(self._take(","))
        return self._closed(Call(name.upper(), tuple(args), name))

    def _word(self, kind: str | None, word: str, sheet: int | None) -> Tree:
        if kind == "text":
            return Constant(word[1:-1].replace('""', '"'))
        if kind == "number" and math.isfinite(float(word)):
            return Constant(float(word))
        if kind == "error":
            return Call("ERROR", (Constant(word),))
        if kind == "reference" and (found := self._reference(word, sheet)):
            return found
        if kind == "table":
            return self._in_table(word) or Unreadable(word)
        if kind in ("name", "reference"):
            return self._named(word, sheet)
        raise _Unparsed

    def _reference(self, word: str, sheet: int | None) -> Reference | None:
        parts = PART.findall(word)
        columns = [column_number(part) for _, part in parts if not part.isdigit()] or [1, LAST_COLUMN]
        numbers = [(int(part), bool(fixed)) for fixed, part in parts if part.isdigit()]
        rows = [Row(number - self.cell.row * (not fixed), fixed) for number, fixed in numbers]
        if max(columns) > LAST_COLUMN or max(numbers, default=(0,))[0] > LAST_ROW:
            return None
        rows = rows or [Row(1, True), Row(LAST_ROW, True)]
        return Reference(
            self.cell.sheet if sheet is None else sheet, rows[0], min(columns), rows[-1], max(columns)
        )

    def _named(self, word: str, sheet: int | None) -> Tree:
        name, defined, cell = word.lower(), self.names.defined, self.cell
        if name in ("true", "false"):
            return Constant(name == "true")
        if name in self.given:
            self.budget[0] -= sum(1 for _ in subtrees(self.given[name]))
            return self.given[name]
        text = defined.get((cell.sheet if sheet is None else sheet, name)) or defined.get((None, name))
        if text is None:
            return self._in_table(f"{word}[]") or Unreadable(word)
        here = moved(text.removeprefix("="), cell.row - 1, cell.column - 1)
        return _without_spans(_Parser(here, cell, self.names, {}, self.budget, self.depth + 4).whole())

    def _in_table(self, word: str) -> Reference | None:
        name, _, inside = word.partition("[")
        tables = self.names.tables
        table = (
            tables.get(name.lower())
            if name
            else next((t for t in tables.values() if t.body.holds(self.cell)), None)
        )
        inside = inside[:-1].lower()
        parts = _TABLE_PART.findall(inside) or [inside.removeprefix("@")]
        return _table_part(table, [*parts, *["#this row"] * inside.startswith("@")]) if table else None


def _table_part(table: NamedTable, parts: list[str]) -> Reference | None:
    body, headings = table.body, [heading.lower() for heading in table.headings]
    names = [re.sub("'(.)", r"\1", part) for part in parts if part and part[0] != "#"]
    if not set(names) <= set(headings):
        return None
    columns = [body.left + headings.index(name) for name in names] or [body.left, body.right]
    ends = {"#headers": [body.top - 1], "#totals": [body.bottom + 1], "#data": [body.top, body.bottom],
            "#all": [body.top - 1, body.bottom]}  # fmt: skip
    rows = [Row(row, True) for part in parts for row in ends.get(part, ())]
    rows = [Row(0, False)] if "#this row" in parts else rows or [Row(body.top, True), Row(body.bottom, True)]
    return Reference(body.sheet, min(rows), min(columns), max(rows), max(columns))


def _unquoted(prefix: str) -> str:
    return prefix[1:-2].replace("''", "'") if prefix[0] == "'" else prefix[:-1]


def _joined(first: Tree, last: Tree) -> Tree:
    if isinstance(first, Reference) and isinstance(last, Reference) and first.is_cell and last.is_cell:
        left, right = sorted((first.left, last.left))
        return Reference(first.sheet, first.top, left, last.bottom, right, (first.span[0], last.span[1]))
    return Call(":", (first, last))


def _without_spans(tree: Tree) -> Tree:
    """A name's own text is not the formula's."""
    if _depth(tree) > MOST_DEPTH:
        raise _Unparsed
    if isinstance(tree, Call):
        return replace(tree, args=tuple(map(_without_spans, tree.args)))
    return replace(tree, span=(0, 0)) if isinstance(tree, Reference) else tree
