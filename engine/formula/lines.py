"""A model's text as lines, `left = right` each, in the shape in which they were typed."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal, TypeAlias

from engine.formula.aggregates import AGGREGATES, open_spans, span, width
from engine.formula.expression import Node, replace, series, walk
from engine.formula.inverse import subject_of
from engine.formula.parser import FUNCTIONS, MAX_LAG, MAX_RANGE, SERIES_NAME, FormulaError, Parser, Token
from engine.formula.weights import LAG, weight, weight_at, weights_in
from engine.message import msg

Kind: TypeAlias = Literal["variance", "mean", "measurement", "named", "start", "weight"]
LOGLIK = "lnL"
CONSTANTS = ("EABS", "ENEG")
"""Names that the chosen errors decide, so that they are no parameters: E|z|, and E[z^2; z < 0]."""
_DEFINITION = re.compile(r"\s*([^\W\d_]\w*)\s*(?:\[\s*([01i])\s*\])?\s*=")


@dataclass(frozen=True)
class Line:
    kind: Kind
    name: str
    """What it defines: h, y, a regressor, or a name of the user's."""
    left: Node
    right: Node
    place: tuple[int, int]
    """Where its left side stands in the text."""
    places: Mapping[Node, tuple[int, int]] = field(compare=False)
    """The same for each name in it."""

    def mistake(self, message: str, at: Node | None = None) -> FormulaError:
        return FormulaError(message, *(self.places.get(at, self.place) if at else self.place))


def is_regressor(name: str) -> bool:
    return name[0] == "x" and SERIES_NAME.fullmatch(name) is not None


def _spelt(name: str) -> str:
    return LOGLIK if name.lower() == LOGLIK.lower() else name


def no_variance(start: int, end: int) -> FormulaError:
    return FormulaError(msg("Start the formula with h =, LN(h) =, SQRT(h) = or h^(...) =."), start, end)


class LineParser(Parser):
    """Adds ranges of rows, the functions that sum them, weights by lag, and NOISE."""

    functions = FUNCTIONS | {"SUM": 1, "AVERAGE": 1, "VAR": 1, "NOISE": 1}
    weights: Collection[str] = ()

    def _name(self, token: Token) -> Node:
        if token.text not in self.weights:
            return super()._name(token)
        if self.next.text == "[":
            raise _stray_weight(token.text, (token.start, token.end))
        # The function around it gives it its lags.
        self.spans[node := weight(token.text, 0, 0)] = (token.start, token.end)
        return node

    def _series(self, name: str) -> Node:
        name = _spelt(name)
        if not self.take("["):
            return series(name)
        most = (
            MAX_RANGE if any(token.text == ":" for token in self.tokens[self.at : self.at + 3]) else MAX_LAG
        )
        lags = [self._lag(most), *([self._lag(most)] if self.take(":") else [])]
        self.expect("]")
        return series(name, lags[0]) if len(lags) == 1 else span(name, *sorted(lags))

    def _call(self, token: Token) -> Node:
        node = super()._call(token)
        place = self.spans[node] = (token.start, self.tokens[self.at - 1].end)
        if node.op in AGGREGATES and (ranges := open_spans(node.args[0])):
            if len(set(map(width, ranges))) > 1:
                raise FormulaError(
                    msg("The ranges in one function must have the same number of rows."), *place
                )
            if any(each.op in AGGREGATES and open_spans(each.args[0]) for each in walk(*node.args)):
                raise FormulaError(
                    msg("One range is inside another. Give the inner one a line of its own."), *place
                )
            if node.op == "var" and width(ranges[0]) < 2:
                raise FormulaError(msg("VAR needs at least two rows. Widen the range."), *place)
            node = _with_lags_of_weights(node, ranges, place)
        return node


def _with_lags_of_weights(call: Node, ranges: list[Node], place: tuple[int, int]) -> Node:
    found, (lags, *others) = weights_in(call), {leaf.value[1:] for leaf in ranges}
    if found and (others or lags[0] < 1):
        raise FormulaError(
            msg("Ranges that are weighted must have the same rows, and end at [-1] or earlier."), *place
        )
    return replace(call, {leaf: weight(leaf.value[0], *lags) for leaf in found})


def _stray_weight(name: str, place: tuple[int, int]) -> FormulaError:
    return FormulaError(
        msg(
            "{name} has a weight for each lag. Use it with a range, as in SUM({name}*e[-100:-1]^2).",
            name=name,
        ),
        *place,
    )


class _WeightParser(LineParser):
    """For a line that defines weights. There `i` is the lag, and `w[i-1]` the weight of the lag before."""

    def _name(self, token: Token) -> Node:
        if token.text == "i":
            node = LAG
        elif token.text in self.weights:
            node = series(token.text, self._lags_back(token))
        else:
            return super()._name(token)
        self.spans[node] = (token.start, self.tokens[self.at - 1].end)
        return node

    def _lags_back(self, name: Token) -> int:
        for index, back in (("[ i ]", 0), ("[ i - 1 ]", 1), ("[ - 1 ]", 1)):
            wanted = index.split()
            if [token.text for token in self.tokens[self.at : self.at + len(wanted)]] == wanted:
                self.at += len(wanted)
                return back
        raise FormulaError(msg("Write {name}[i] or {name}[i-1] here.", name=name.text), name.start, name.end)


def pieces(text: str) -> list[tuple[int, int]]:
    """Where each line starts and ends. Text that has no '=' of its own goes on from the line above."""
    breaks, equals, depth = [-1], [], 0
    for at, mark in enumerate(text):
        depth += (mark in "([") - (mark in ")]")
        if depth <= 0 and mark in ";\n":
            breaks.append(at)
        elif depth <= 0 and mark == "=":
            equals.append(at)
    found: list[tuple[int, int]] = []
    for before, end in pairwise([*breaks, len(text)]):
        if not text[before + 1 : end].strip():
            continue
        if (
            found
            and ";" not in text[found[-1][1] : before + 1]
            and not any(before < at < end for at in equals)
        ):
            found[-1] = (found[-1][0], end)
        else:
            found.append((before + 1, end))
    return found


def line_texts(text: str) -> tuple[str, ...]:
    return tuple(" ".join(text[start:end].split()) for start, end in pieces(text))


def defined_names(text: str) -> set[str]:
    """Those that stand alone before an equals sign."""
    return {match[1] for start, end in pieces(text) if (match := _DEFINITION.match(text, start, end))}


def read_lines(text: str, values: Collection[str] = ()) -> Iterator[Line]:
    """A name that a line defines is read as a series, or if it is among `values` as a parameter is."""
    columns = defined_names(text) - set(values)
    definitions = {piece: _DEFINITION.match(text, *piece) for piece in pieces(text)}
    weights = {match[1] for match in definitions.values() if match and _is_of_weights(match)}
    for (start, end), definition in definitions.items():
        if definition and definition[1] in weights and definition[2] == "0":
            message = msg("Weights start at lag 1. Write {name}[1].", name=definition[1])
            raise FormulaError(message, *definition.span(1))
        reader = _WeightParser if definition and _is_of_weights(definition) else LineParser
        parser = reader(text[:end], lambda name: name in columns or SERIES_NAME.fullmatch(name), start)
        parser.weights = weights
        yield _line(parser, definition)


def defines_weights(text: str) -> bool:
    """Of one line."""
    return (definition := _DEFINITION.match(text)) is not None and _is_of_weights(definition)


def _is_of_weights(definition: re.Match[str]) -> bool:
    return definition[2] in ("1", "i") and not SERIES_NAME.fullmatch(definition[1])


def _left_side(parser: Parser, definition: re.Match[str] | None) -> Node:
    if definition and _is_of_weights(definition):
        parser.at += len("w[i]")
        return weight_at(definition[1], 1) if definition[2] == "1" else series(definition[1])
    return parser.sum()


def _line(parser: Parser, definition: re.Match[str] | None) -> Line:
    start, left = parser.next.start, _left_side(parser, definition)
    place = (start, parser.tokens[parser.at - 1].end)
    if not parser.take("="):
        raise no_variance(*place)
    right = parser.comparison()
    parser.finish()
    kind, name = _defines(left, definition, place)
    line = Line(kind, name, left, right, place, parser.spans)
    for leaf in open_spans(right):
        example = f"AVERAGE({parser.text[slice(*parser.spans[leaf])]})"
        raise line.mistake(
            msg("A range of rows needs SUM, AVERAGE or VAR around it, as in {example}.", example=example),
            leaf,
        )
    for leaf in (leaf for leaf in weights_in(right) if not leaf.value[1]):
        raise _stray_weight(leaf.value[0], parser.spans[leaf])
    return line


def _defines(left: Node, definition: re.Match[str] | None, place: tuple[int, int]) -> tuple[Kind, str]:
    if definition and not SERIES_NAME.fullmatch(name := definition[1]):
        if name.upper() in CONSTANTS or name in FUNCTIONS:
            raise FormulaError(msg("{name} has a meaning already. Choose another name.", name=name), *place)
        if definition[2] == "i":
            return "weight", name
        return "start" if definition[2] else "named", _spelt(name)
    if definition and definition[2] == "0":
        message = msg(
            "{name} gets its value before the first row from the start-up. Choose one there.",
            name=definition[1],
        )
        raise FormulaError(message, *place)
    subject = subject_of(left)
    if _is_variance(left):
        return "variance", "h"
    if subject == "y" or left is series("e"):
        return "mean", "y"
    if subject and is_regressor(subject):
        return "measurement", subject
    if subject in (None, "h"):
        raise no_variance(*place)
    raise FormulaError(
        msg("A line cannot start in this way. Start it with a name of your own, as in q =."), *place
    )


def _is_variance(left: Node) -> bool:
    h = series("h")
    if left.op == "pow":
        return left.args[0] is h and not left.args[1].varies
    return left is h or (left.op in ("ln", "sqrt") and left.args[0] is h)
