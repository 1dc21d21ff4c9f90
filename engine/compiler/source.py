"""Writing numba source for loops over rows. Only generated names and floats reach the text."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

from engine.compiler import layout, primitives
from engine.compiler.cache import compile_callback
from engine.formula.equation import regressor_index
from engine.formula.expression import Node, parameter, replace, walk

_TEMPLATES = {
    "add": "{} + {}", "sub": "{} - {}", "mul": "{} * {}", "neg": "-{}", "reciprocal": "1.0 / {}",
    "if": "select({} != 0.0, {}, {})", "pow": "power({}, {})",
    "lt": "select({} < {}, 1.0, 0.0)", "le": "select({} <= {}, 1.0, 0.0)", "eq": "select({} == {}, 1.0, 0.0)",
}  # fmt: skip
_BLOCK = 992
_SHARED = {"e": layout.RESIDUAL, "y": layout.RETURN}
_OWN = {"s": layout.STATE, "h": layout.VARIANCE}


class Stage(NamedTuple):
    """Lines of a kernel, and the memory that they need."""

    lines: list[str]
    scratch_rows: int
    spare_cells: int = 0


@dataclass(frozen=True)
class Kernel:
    """Generated source, with the expressions of the parameters that it wants as its coefficients."""

    source: str
    coefficients: tuple[Node, ...]
    scratch_rows: int = 0
    spare_cells: int = 0
    """How far it may write beyond its scratch rows."""

    @property
    def address(self) -> int:
        """Where its machine code is. The first call compiles it, or loads it from the disk cache."""
        return int(_compiled(self.source).address)


_alive: list[Any] = []
"""Two threads may compile one source at once; the address that either got must stay valid."""


@cache
def _compiled(source: str) -> Any:
    _alive.append(callback := compile_callback(source, primitives.KERNEL_SIGNATURE, vars(primitives)))
    return callback


def largest(roots: Sequence[Node], test: Callable[[Node], bool]) -> list[Node]:
    """The subexpressions that pass `test` and are not inside another that does."""
    return [node for node in walk(*roots, stop=test) if test(node)]


def hoist(roots: Sequence[Node]) -> tuple[list[Node], dict[Node, Node]]:
    """Swap all that is the same on every row for coefficients c0, c1, ...; also give what each stands for.

    So the source does not depend on parameter names, and a renamed formula needs no compiling.
    """
    constant = [node for node in largest(roots, lambda node: not node.varies) if node.op != "number"]
    names = {node: parameter(f"c{i}") for i, node in enumerate(constant)}
    return [replace(root, names) for root in roots], {name: node for node, name in names.items()}


def own(row: int, lag: int = 0) -> str:
    return f"own[{row} * stride + t - {lag}]"


def shared(row: int, lag: int = 0) -> str:
    return f"shared[{row} * stride + t - {lag}]"


def leaf_text(node: Node) -> str:
    if node.op == "number":
        value = node.value
        return (
            f"({value!r})"
            if math.isfinite(value)
            else "NAN"
            if math.isnan(value)
            else f"({value:+.0e})".upper()
        )
    if node.op == "parameter":
        return f"c{int(node.value[1:])}"
    name, lag = node.value
    if name in _OWN:
        return own(_OWN[name], lag)
    return shared(_SHARED[name] if name in _SHARED else layout.X + regressor_index(name), lag)


def compute(roots: Sequence[Node], known: Mapping[Node, str] | None = None) -> tuple[list[str], list[str]]:
    """Lines that compute `roots` for row t, and the name of each result. `known` nodes are read instead."""
    given = known or {}
    lines: list[str] = []
    names: dict[Node, str] = {}
    for node in walk(*roots, stop=given.__contains__):
        if node.op in ("number", "parameter"):
            names[node] = leaf_text(node)
            continue
        if node in given or not node.args:
            text = given.get(node) or leaf_text(node)
        else:
            args = [names[arg] for arg in node.args]
            template = _TEMPLATES.get(node.op)
            text = template.format(*args) if template else f"{node.op}({', '.join(args)})"
        names[node] = f"v{len(lines)}"
        lines.append(f"{names[node]} = {text}")
    return lines, [names[root] for root in roots]


def indent(lines: Sequence[str]) -> list[str]:
    return ["    " + line for line in lines]


def loop(body: Sequence[str], backwards: bool = False) -> list[str]:
    # numba compiles a while loop faster than a range, and LLVM vectorises both.
    if not body:
        return []
    if backwards:
        return ["t = hi - 1", "while t >= lo:", *indent([*body, "t -= 1"])]
    return ["t = lo", "while t < hi:", *indent([*body, "t += 1"])]


def summing(body: Sequence[str], terms: Mapping[str, str]) -> list[str]:
    """A loop that also adds each term, summed over the rows, to its target."""
    sums = [f"sum{i}" for i in range(len(terms))]
    adding = [f"{s} = accumulate({s}, {term})" for s, term in zip(sums, terms.values(), strict=True)]
    closing = [f"{target} += {s}" for s, target in zip(sums, terms, strict=True)]
    return [*(f"{s} = 0.0" for s in sums), *loop([*body, *adding]), *closing]


def summing_logs(body: Sequence[str], terms: Mapping[str, str], logs: Mapping[str, str]) -> list[str]:
    """As `summing`. Each name in `logs` gets the sum of the logarithms of its value, as the logarithm of a product.

    A block of rows is so short that its product of mantissas cannot overflow.
    """
    each = [f"product_{n} = compound(product_{n}, mantissa({x}))" for n, x in logs.items()]
    each += [f"twos_{n} += twos({x})" for n, x in logs.items()]
    block = [
        f"hi = min(lo + {_BLOCK}, end)",
        *(line for n in logs for line in (f"product_{n} = 1.0", f"twos_{n} = 0")),
        *summing([*body, *each], terms),
        *(f"{n} += ln(product_{n}) + twos_{n} * {math.log(2)!r}" for n in logs),
        "lo = hi",
    ]
    return [*(f"{n} = 0.0" for n in logs), "end = hi", "while lo < end:", *indent(block)]


def scan(row: int, term: str, link: str, backwards: bool = False) -> list[str]:
    """`x = term + link * last x`, along a row. Four columns at a time wait for only one operation between them."""
    here, move = own(row), "t -= 1" if backwards else "t += 1"
    first = [f"u = {term}", f"a = {link}", "x = u + a * last", f"{here} = x", move]
    later = [f"u = {term} + {link} * u", f"a *= {link}", *first[2:]]
    start, left = ("hi - 2", "t - lo + 2") if backwards else ("lo", "hi - t")
    return [
        f"t = {start}",
        f"last = {own(row, -1 if backwards else 1)}",
        f"while {left} >= 4:",
        *indent([*first, *later * 3, "last = x"]),
        f"while {left} >= 1:",
        *indent([*first, "last = x"]),
    ]


def function(stages: Mapping[int, Sequence[str]], coefficients: int) -> str:
    body = [*(f"c{i} = c[{i}]" for i in range(coefficients)), "result = 0.0"]
    for stage, lines in stages.items():
        body += [f"if stage == {stage}:", *indent([*lines, "return result"])]
    header = "def generated(stage, c, g, shared, own, stride, lo, hi):"
    return "\n".join([header, *indent([*body, "return NAN"]), ""])
