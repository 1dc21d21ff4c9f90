"""Text to expression. This is the only reader of what users type; their text is never run as code."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import reduce

from engine.formula.expression import Node, number, parameter, series
from engine.message import msg, plural
from engine.report import InputError, listing, suggestion

MAX_LENGTH, MAX_DEPTH, MAX_LAG, MAX_RANGE = 2000, 50, 250, 2000
FUNCTIONS = {
    "ABS": 1, "SQRT": 1, "LN": 1, "EXP": 1, "MIN": None, "MAX": None, "IF": 3,
    "MANLY": 2, "BOXCOX": 2, "MODULUS": 2, "YEOJOHNSON": 2, "GAMMALN": 1,
}  # fmt: skip
RELATIONS = {"<": "lt", "<=": "le", ">": "gt", ">=": "ge", "=": "eq", "<>": "ne"}
EABS = parameter("EABS")
SERIES_NAME = re.compile(r"[hezyx]|x[2-9]|x[1-9][0-9]")

_SPELLINGS = {"≤": "<=", "≥": ">=", "=<": "<=", "=>": ">=", "==": "=", "**": "^", "−": "-", "–": "-",
              "×": "*", "·": "*", ";": ","}  # fmt: skip
_SYMBOL = r"(?P<name>[^\W\d_]\w*)|(?P<symbol><=|>=|<>|=<|=>|==|\*\*|[-+*/^%()\[\],;:<>=≤≥−–×·])"
_TOKEN = re.compile(r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|" + _SYMBOL)
_COMMA_NUMBER = re.compile(r"(?P<number>[0-9]+,[0-9]+(?:[eE][-+]?[0-9]+)?)")
_WORD = re.compile(r"\w+|.", re.DOTALL)


class FormulaError(InputError):
    """A mistake in `text[start:end]`, so that an editor can mark it."""

    def __init__(self, message: str, start: int = 0, end: int = 0) -> None:
        super().__init__(message)
        self.start, self.end = start, end


@dataclass(frozen=True)
class Token:
    kind: str
    text: str
    start: int
    end: int


def tokens(text: str, start: int = 0) -> list[Token]:
    """A comma between digits is a decimal mark, except where it could separate a function's arguments."""
    found: list[Token] = []
    in_call: list[bool] = []
    at, has_semicolon = start, ";" in text[start:]
    while (at := len(text) - len(text[at:].lstrip())) < len(text):
        match = _COMMA_NUMBER.match(text, at) if has_semicolon or not any(in_call) else None
        if (match := match or _TOKEN.match(text, at)) is None:
            word = _WORD.findall(text, at)[0]
            raise FormulaError(
                msg("The formula cannot use '{word}'. Remove or rename it.", word=word), at, at + len(word)
            )
        if match[0] == "(":
            in_call.append(bool(found) and found[-1].kind == "name")
        elif match[0] == ")" and in_call:
            in_call.pop()
        found.append(Token(match.lastgroup or "", _SPELLINGS.get(match[0], match[0]), at, match.end()))
        at = match.end()
    return [*found, Token("end", "", len(text), len(text))]


class Parser:
    """Recursive descent with Excel's precedence, except that `-a^2` is `-(a^2)`."""

    functions: Mapping[str, int | None] = FUNCTIONS
    """How many values each takes; None for any number."""

    def __init__(
        self, text: str, is_series: Callable[[str], object] | None = SERIES_NAME.fullmatch, start: int = 0
    ) -> None:
        """It reads `text` from `start` on."""
        if len(text) > MAX_LENGTH:
            raise FormulaError(
                msg(
                    "The formula has {count:,} characters and the limit is {max_length:,}. Shorten it.",
                    count=len(text),
                    max_length=MAX_LENGTH,
                ),
                MAX_LENGTH,
                len(text),
            )
        self.text, self.is_series = text, is_series
        self.tokens, self.at, self.depth = tokens(text, start), 0, 0
        self.spans: dict[Node, tuple[int, int]] = {}
        """Where each name last stood in the text."""

    @property
    def next(self) -> Token:
        return self.tokens[self.at]

    def take(self, *symbols: str) -> str | None:
        if self.next.kind != "symbol" or self.next.text not in symbols:
            return None
        self.at += 1
        return self.tokens[self.at - 1].text

    def unexpected(self, wanted: str) -> FormulaError:
        token = self.next
        if token.kind == "end":
            start = self.tokens[max(self.at - 1, 0)].start
            return FormulaError(
                msg("The formula ends too early. Add {wanted}.", wanted=wanted), start, token.end
            )
        return FormulaError(
            msg("The formula has '{text}' where it needs {wanted}.", text=token.text, wanted=wanted),
            token.start,
            token.end,
        )

    def expect(self, symbol: str) -> None:
        if not self.take(symbol):
            raise self.unexpected(f"'{symbol}'")

    def finish(self) -> None:
        if self.next.kind != "end":
            raise self.unexpected(msg("an operator such as + or *"))

    def comparison(self) -> Node:
        return self._chain(self.sum, RELATIONS)

    def sum(self) -> Node:
        return self._chain(self._product, {"+": "add", "-": "sub"})

    def _product(self) -> Node:
        return self._chain(lambda: self._signed(self._power), {"*": "mul", "/": "div"})

    def _power(self) -> Node:
        return self._chain(lambda: self._signed(self._percent), {"^": "pow"})

    def _chain(self, operand: Callable[[], Node], ops: dict[str, str]) -> Node:
        node = operand()
        while symbol := self.take(*ops):
            node = Node(ops[symbol], node, operand())
        return node

    def _signed(self, operand: Callable[[], Node]) -> Node:
        negative = False
        while symbol := self.take("+", "-"):
            negative ^= symbol == "-"
        return Node("neg", operand()) if negative else operand()

    def _percent(self) -> Node:
        node = self._atom()
        return Node("div", node, number(100)) if self.take("%") else node

    def _atom(self) -> Node:
        token = self.next
        if token.kind == "number":
            self.at += 1
            if not math.isfinite(value := float(token.text.replace(",", "."))):
                raise FormulaError(
                    msg("'{text}' is too large for a formula.", text=token.text), token.start, token.end
                )
            return number(value)
        if token.kind == "name":
            self.at += 1
            return self._call(token) if self.next.text == "(" else self._name(token)
        if token.text != "(":
            raise self.unexpected(msg("a number or a name"))
        return self._bracketed(several=False)[0]

    def _bracketed(self, several: bool) -> list[Node]:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            message = msg(
                "The formula has more than {max_depth} levels of brackets. Simplify it.", max_depth=MAX_DEPTH
            )
            raise FormulaError(message, self.next.start, self.next.end)
        self.expect("(")
        items = [self.comparison()]
        while several and self.take(","):
            items.append(self.comparison())
        self.expect(")")
        self.depth -= 1
        return items

    def _call(self, token: Token) -> Node:
        name = token.text.upper()
        if name not in self.functions:
            raise FormulaError(self._not_a_function(token.text), token.start, token.end)
        args, count = self._bracketed(several=True), self.functions[name]
        if count is None:
            return reduce(lambda a, b: Node(name.lower(), a, b), args)
        if len(args) != count:
            message = plural(
                "{name} takes {count} value, and the formula gives it {given}.",
                "{name} takes {count} values, and the formula gives it {given}.",
                count=count,
                name=name,
                given=len(args),
            )
            raise FormulaError(message, token.start, self.tokens[self.at - 1].end)
        return Node(name.lower(), *args)

    def _name(self, token: Token) -> Node:
        name = token.text
        if self.is_series and self.is_series(name):
            node = self._series(name)
        elif self.next.text == "[":
            known = msg("Remove the [ ].")
            if self.is_series and self.is_series("h") and self.is_series("z"):
                known = msg("Only h, e, z, y, x, x2, ... do, and a column that has a line of its own.")
            if self.is_series and SERIES_NAME.fullmatch(name.lower()):
                known = msg("Write {name} in lower case.", name=name.lower())
            raise FormulaError(
                msg("'{name}' takes no lag in this formula. {known}", name=name, known=known),
                token.start,
                token.end,
            )
        elif name.upper() in FUNCTIONS and name.isupper():
            raise FormulaError(
                msg("{name} needs brackets in a formula: {name}(...).", name=name), token.start, token.end
            )
        else:
            node = EABS if name.upper() == EABS.value else parameter(name)
        self.spans[node] = (token.start, self.tokens[self.at - 1].end)
        return node

    def _series(self, name: str) -> Node:
        if not self.take("["):
            return series(name)
        lag = self._lag()
        self.expect("]")
        return series(name, lag)

    def _lag(self, most: int = MAX_LAG) -> int:
        back, token = self.take("-", "+") == "-", self.next
        if token.kind != "number" or not token.text.isdigit() or int(token.text) > most:
            raise self.unexpected(msg("a lag from -1 to -{max_lag}", max_lag=most))
        self.at += 1
        return int(token.text) if back else -int(token.text)

    def _not_a_function(self, name: str) -> str:
        if SERIES_NAME.fullmatch(name) or (self.is_series and self.is_series(name)):
            return msg("Write a lag with square brackets in the formula: {name}[-1].", name=name)
        hint = msg(" Did you mean 'LN'?") if name.upper() == "LOG" else suggestion(name, self.functions)
        hint = hint or msg(
            " To multiply, write {name}*(...). The functions are {functions}.",
            name=name,
            functions=listing(self.functions, most=30),
        )
        return msg("The formula uses '{name}', which is not a function.{hint}", name=name, hint=hint)


def parse(text: str, with_series: bool = True) -> Node:
    parser = Parser(text) if with_series else Parser(text, None)
    node = parser.comparison()
    parser.finish()
    return node
