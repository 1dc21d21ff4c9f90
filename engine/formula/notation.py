"""Expressions written out again: as Excel formulas, and typeset in the HTML that Qt can draw."""

import html
import re
from collections.abc import Callable

from engine.formula.expression import COMPARISONS, Node, fold
from engine.formula.lines import LOGLIK, Line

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
            return f"{_held(args[0], PRODUCT)}{'*' if op == 'mul' else '/'}{right}", PRODUCT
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


def _typeset_series(name: str, *lags: int) -> str:
    return symbol(name, "…".join("<i>t</i>" + f"−{lag}" * bool(lag) for lag in reversed(lags)))


def typeset_line(line: Line) -> str:
    left = symbol(line.name, "0") if line.kind == "start" else typeset(line.left)
    return f"{left} = {typeset(line.right)}"


def typeset(root: Node) -> str:
    def write(node: Node, args: list[Piece]) -> Piece:
        op = node.op
        if op == "number":
            return _number(node.value)
        if not args:
            return symbol(node.value) if op == "parameter" else _typeset_series(*node.value), ATOM
        if op in ("add", "sub"):
            # The space after the sign does not break, so a wrapped line starts with its sign.
            return f"{_held(args[0], SUM)} {'+' if op == 'add' else '−'}&nbsp;{_held(args[1], PRODUCT)}", SUM
        if op == "mul":
            right = _held(args[1], PRODUCT)
            return f"{_held(args[0], PRODUCT)}{'·' if right[0].isdigit() else '&nbsp;'}{right}", PRODUCT
        if op == "div":
            return f"{_held(args[0], PRODUCT)}/{_held(args[1], POWER)}", PRODUCT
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
        return f"{_FUNCTION_SIGNS.get(op, op)}({', '.join(text for text, _ in args)})", ATOM

    return fold(root, write)[0]
