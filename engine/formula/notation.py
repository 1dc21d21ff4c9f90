"""Expressions written out again: as Excel formulas, and typeset in the HTML that Qt can draw."""

import html
import re
from collections.abc import Callable

from engine.formula.aggregates import AGGREGATES, open_spans
from engine.formula.expression import COMPARISONS, Node, fold, walk
from engine.formula.lines import LOGLIK, Line
from engine.formula.weights import LAG, weights_in

# How tightly a written piece holds together. It gets brackets where its place needs more.
COMPARISON, SUM, PRODUCT, POWER, ATOM = range(5)
Piece = tuple[str, int]

_GREEK_NAMES = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau phi chi psi omega"
_GREEK = dict(zip(_GREEK_NAMES.split(), "αβγδεζηθικλμνξπρστφχψω", strict=True))
_EXCEL_SIGNS = dict(zip(COMPARISONS, ("<", "<=", ">", ">=", "=", "<>"), strict=True))
_TYPESET_SIGNS = dict(zip(COMPARISONS, ("&lt;", "≤", "&gt;", "≥", "=", "≠"), strict=True))
_FUNCTION_SIGNS = {
    "sum": "Σ",
    "average": "mean",
    "yeojohnson": "Yeo-Johnson",
    "boxcox": "Box-Cox",
    "manly": "Manly",
}


def _held(piece: Piece, level: int) -> str:
    return piece[0] if piece[1] >= level else f"({piece[0]})"


def _product(node: Node, left: Piece, rest: str) -> Piece:
    """A minus sign in front needs no brackets: the whole product is then the negative term."""
    return (left[0] + rest, SUM) if node.args[0].op == "neg" else (_held(left, PRODUCT) + rest, PRODUCT)


def _readable(node: Node, args: list[Node]) -> Node:
    """Undo what `simplify` did for speed: give back divisions, squares and subtractions."""
    if node.op == "reciprocal":
        return Node("div", Node("number", value=1.0), args[0])
    if node.op == "mul" and node.args[1].op == "reciprocal":
        return Node("div", args[0], args[1].args[1])
    if node.op == "mul" and args[0] is args[1]:
        return Node("pow", args[0], Node("number", value=2.0))
    if node.op == "add" and args[1].op == "neg":
        return Node("sub", args[0], args[1].args[0])
    return Node(node.op, *args, value=node.value)


def _number(value: float) -> Piece:
    return repr(value).removesuffix(".0"), SUM if value < 0 else ATOM


def _as_number(piece: Piece) -> str:
    """Excel's comparisons give TRUE and FALSE, which it ranks above every number and leaves out of sums.

    Only arithmetic makes them 1 and 0. IF hands them on as they are.
    """
    return f"1*({piece[0]})" if piece[1] == COMPARISON else piece[0]


def excel(root: Node, leaf: Callable[[Node], str]) -> str:
    """A formula without its '='. `leaf` gives the cell or name of each parameter and series."""

    def write(node: Node, args: list[Piece]) -> Piece:
        op = node.op
        if not args:
            return _number(node.value) if op == "number" else (leaf(node), ATOM)
        if op in ("add", "sub"):
            return f"{_held(args[0], SUM)} {'+' if op == 'add' else '-'} {_held(args[1], PRODUCT)}", SUM
        if op in ("mul", "div"):
            right = _held(args[1], PRODUCT if op == "mul" and node.args[1].op != "div" else POWER)
            return _product(node, args[0], ("*" if op == "mul" else "/") + right)
        if op == "neg":
            # Excel reads -a^2 as (-a)^2.
            return "-" + _held(args[0], ATOM), SUM
        if op == "pow":
            return f"{_held(args[0], ATOM)}^{_held(args[1], ATOM)}", POWER
        if op in COMPARISONS:
            return _EXCEL_SIGNS[op].join(map(_as_number, args)), COMPARISON
        texts = [args[0][0], *map(_as_number, args[1:])] if op == "if" else map(_as_number, args)
        return f"{op.upper()}({', '.join(texts)})", ATOM

    return _as_number(fold(fold(root, _readable), write))


def as_typed(root: Node) -> str:
    """In the formula language again."""

    def leaf(node: Node) -> str:
        name, *lags = (node.value,) if node.op == "parameter" else node.value
        if node.op == "weight" or node is LAG:
            return "i" if node is LAG else str(name)
        rows = ":".join(str(-lag) for lag in reversed(lags))
        return f"{name}[{rows}]" if rows not in ("", "0") else str(name)

    return excel(root, leaf)


def symbol(name: str, *rows: str) -> str:
    """`alpha1` as a Greek letter with a subscript, to which `rows` are added. The result is safe as HTML."""
    if name == "EABS":
        return "E|<i>z</i>|"
    if name == "ENEG":
        return "E[<i>z</i><sup>2</sup>;&nbsp;<i>z</i>&nbsp;&lt;&nbsp;0]"
    stem, index = re.findall(r"^(.+?)((?:_?\d+|_[^\W\d_](?![^\W\d_]))*)$", name)[0]
    below = ",".join(filter(None, [*index.split("_"), *rows]))
    letters = "ln&nbsp;<i>L</i>" if stem == LOGLIK else f"<i>{html.escape(_GREEK.get(stem, stem))}</i>"
    return f"{letters}<sub>{below}</sub>" if below else letters


def _weighted_lags(node: Node) -> str:
    """As a subscript, if it is a function of a weighted range."""
    found = weights_in(node) if node.op in AGGREGATES and open_spans(node.args[0]) else []
    return "<sub><i>i</i>={}…{}</sub>".format(*found[0].value[1:]) if found else ""


def typeset_line(line: Line) -> str:
    index = "i" if line.kind == "weight" else "t"
    first = symbol(line.name, "1" if line.left.op == "weight at" else "0")
    return f"{first if line.kind == 'start' else typeset(line.left, index)} = {typeset(line.right, index)}"


def _typeset_leaf(node: Node, index: str, weighted: set[Node]) -> str:
    if node.op == "parameter" or node is LAG:
        return symbol("i" if node is LAG else node.value)
    if node.op == "weight":
        return symbol(node.value[0], "<i>i</i>")
    if node in weighted:
        return symbol(node.value[0], "<i>t</i>−<i>i</i>")
    rows = (f"<i>{index}</i>" + f"−{lag}" * bool(lag) for lag in reversed(node.value[1:]))
    return symbol(node.value[0], ":".join(rows))


def typeset(root: Node, index: str = "t") -> str:
    """`index` is the letter that counts its rows."""
    weighted = {leaf for node in walk(root) if _weighted_lags(node) for leaf in open_spans(node.args[0])}

    def write(node: Node, args: list[Piece]) -> Piece:
        op = node.op
        if op == "number":
            return _number(node.value)
        if not args:
            return _typeset_leaf(node, index, weighted), ATOM
        if op in ("add", "sub"):
            # The space after the sign does not break, so a wrapped line starts with its sign.
            return f"{_held(args[0], SUM)} {'+' if op == 'add' else '−'}&nbsp;{_held(args[1], PRODUCT)}", SUM
        if op == "mul":
            right = _held(args[1], PRODUCT)
            return _product(node, args[0], ("·" if right[0].isdigit() else "&nbsp;") + right)
        if op == "div":
            return _product(node, args[0], "/" + _held(args[1], POWER))
        if op == "neg":
            return "−" + _held(args[0], PRODUCT), SUM
        if op == "pow":
            return f"{_held(args[0], ATOM)}<sup>{args[1][0]}</sup>", POWER
        if op in COMPARISONS:
            return f"[{args[0][0]}&nbsp;{_TYPESET_SIGNS[op]}&nbsp;{args[1][0]}]", ATOM
        if op == "abs":
            return f"|{args[0][0]}|", ATOM
        if op in ("sqrt", "ln"):
            return ("√" if op == "sqrt" else "ln&nbsp;") + _held(args[0], ATOM), PRODUCT
        if op == "noise":
            return f"N(0,&nbsp;{_held(args[0], ATOM)}<sup>2</sup>)", ATOM
        sign = _FUNCTION_SIGNS.get(op, op) + _weighted_lags(node)
        return f"{sign}({', '.join(text for text, _ in args)})", ATOM

    return fold(root, write)[0]
