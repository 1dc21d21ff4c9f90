"""Writing numba source for loops over rows. Only generated names and floats reach the text.

Here a series is named by its number in the kernel, and a parameter by its coefficient's.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from types import ModuleType
from typing import Any, NamedTuple

from engine.compiler import primitives
from engine.compiler.cache import compile_callback
from engine.formula.aggregates import reads, renamed
from engine.formula.expression import READS, Node, parameter, replace, walk

_TEMPLATES = {
    "add": "{} + {}", "sub": "{} - {}", "mul": "{} * {}", "neg": "-{}", "reciprocal": "1.0 / {}",
    "if": "select({} != 0.0, {}, {})", "pow": "power({}, {})",
    "lt": "select({} < {}, 1.0, 0.0)", "le": "select({} <= {}, 1.0, 0.0)", "eq": "select({} == {}, 1.0, 0.0)",
}  # fmt: skip
_BLOCK = 992
_ROW = re.compile(r"\b(value|slope|kept|scratch)(\d+)\b")
OWN = "0"
"""The column that a kernel of one column works out."""


class Stage(NamedTuple):
    """Lines of a kernel, and the scratch memory that they need."""

    lines: list[str]
    scratch_rows: int
    spare_cells: int = 0


@dataclass(frozen=True)
class Kernel:
    """Generated source, with the expressions of the parameters that it wants as its coefficients."""

    source: str
    coefficients: tuple[Node, ...] = ()
    names: tuple[str, ...] = ()
    """The series, by their numbers in the source."""
    scratch_rows: int = 0
    spare_cells: int = 0
    """How far it may write beyond its scratch rows."""
    functions: ModuleType = primitives
    """The module whose functions it calls."""

    @cached_property
    def rows(self) -> list[tuple[str, int]]:
        """The kind and number of each row of memory that it uses, in the order of its `places`."""
        return _rows_in(self.source)

    @property
    def address(self) -> int:
        """Where its machine code is. The first call compiles it, or loads it from the disk cache."""
        return int(_compiled(self.source, self.functions).address)


_alive: list[Any] = []
"""Two threads may compile one source at once; the address that either got must stay valid."""


@cache
def _compiled(source: str, functions: ModuleType) -> Any:
    _alive.append(callback := compile_callback(source, primitives.KERNEL_SIGNATURE, vars(functions)))
    return callback


def largest(roots: Sequence[Node], test: Callable[[Node], bool]) -> list[Node]:
    """The subexpressions that pass `test` and are not inside another that does."""
    return [node for node in walk(*roots, stop=test) if test(node)]


class Anonymous(NamedTuple):
    """Expressions with no names in them, so that a renamed formula or another regime needs no compiling."""

    roots: list[Node]
    coefficients: dict[Node, Node]
    """c0, c1, ..., each with what it stands for: all that is the same on every row."""
    names: tuple[str, ...]
    calculated: frozenset[str]
    """The numbers of the series that are not data, and so have slopes."""

    def kernel(self, source: str, scratch_rows: int = 0, spare_cells: int = 0) -> Kernel:
        return Kernel(source, tuple(self.coefficients.values()), self.names, scratch_rows, spare_cells)


def anonymous(roots: Sequence[Node], calculated: Iterable[str], first: Sequence[str] = ()) -> Anonymous:
    """The series in `first` get the first numbers."""
    found = reads(*roots)
    names = tuple(dict.fromkeys([*first, *(leaf.value[0] for leaf in found)]))
    constant = [node for node in largest(roots, lambda node: not node.varies) if node.op != "number"]
    changes = {node: parameter(f"c{i}") for i, node in enumerate(constant)}
    coefficients = {name: node for node, name in changes.items()}
    changes |= {leaf: renamed(leaf, str(names.index(leaf.value[0]))) for leaf in found}
    numbers = frozenset(str(names.index(name)) for name in calculated if name in names)
    return Anonymous([replace(root, changes) for root in roots], coefficients, names, numbers)


def value(name: str, lag: int | str = 0) -> str:
    return f"value{int(name)}[t - {lag}]"


def slope(name: str, lag: int | str = 0) -> str:
    """Of ln L in that cell."""
    return f"slope{int(name)}[t - {lag}]"


def lag_of(leaf: Node) -> str:
    if leaf.op == "weight":
        # Each weight lies in the cell that has the number of its lag, whatever the row.
        return f"t + {leaf.value[1]} + back"
    return f"{leaf.value[1]} - back" if leaf.op == "span" else str(leaf.value[1])


def leaf_text(node: Node) -> str:
    if node.op in READS:
        return value(node.value[0], lag_of(node))
    if node.op == "parameter":
        return f"c{int(node.value[1:])}"
    if math.isfinite(node.value):
        return f"({node.value!r})"
    return "NAN" if math.isnan(node.value) else f"({node.value:+.0e})".upper()


def by_row(*roots: Node) -> list[Node]:
    """The nodes that have one value for a row, which those inside a window do not."""
    return walk(*roots, stop=lambda node: node.op == "window")


def compute(
    roots: Sequence[Node], known: Mapping[Node, str] | None = None, prefix: str = "v"
) -> tuple[list[str], list[str]]:
    """Lines that compute `roots` for row t, and the name of each result. `known` nodes are read instead."""
    given = known or {}
    lines: list[str] = []
    names: dict[Node, str] = {}
    for node in walk(*roots, stop=lambda node: node in given or node.op == "window"):
        if node.op in ("number", "parameter"):
            names[node] = leaf_text(node)
            continue
        name = names[node] = f"{prefix}{len(lines)}"
        if node in given or not node.args:
            lines.append(f"{name} = {given.get(node) or leaf_text(node)}")
        elif node.op == "window":
            body, (term,) = compute(node.args[:1], given, name + "_")
            lines += [
                f"{name} = 0.0",
                *over_window(node.args[1], [*body, f"{name} = accumulate({name}, {term})"]),
            ]
        else:
            args, template = [names[arg] for arg in node.args], _TEMPLATES.get(node.op)
            lines.append(
                f"{name} = " + (template.format(*args) if template else f"{node.op}({', '.join(args)})")
            )
    return lines, [names[root] for root in roots]


def rows_for(nodes: Iterable[Node], kind: str) -> dict[Node, str]:
    """A row of that kind, "scratch" or "kept", for each of `nodes` that takes any work."""
    stored = dict.fromkeys(node for node in nodes if node.varies and node.args)
    return {node: f"{kind}{i}[t]" for i, node in enumerate(stored)}


def storing(places: Mapping[Node, str], prefix: str = "v") -> list[str]:
    lines, names = compute(list(places), prefix=prefix)
    return lines + [f"{place} = {name}" for place, name in zip(places.values(), names, strict=True)]


def indent(lines: Sequence[str]) -> list[str]:
    return ["    " + line for line in lines]


def loop(body: Sequence[str], backwards: bool = False) -> list[str]:
    # numba compiles a while loop faster than a range, and LLVM vectorises both.
    if not body:
        return []
    if backwards:
        return ["t = hi - 1", "while t >= lo:", *indent([*body, "t -= 1"])]
    return ["t = lo", "while t < hi:", *indent([*body, "t += 1"])]


def over_window(count: Node, body: Sequence[str]) -> list[str]:
    return ["back = 0", f"while back < {int(count.value)}:", *indent([*body, "back += 1"])]


def summing(body: Sequence[str], terms: Mapping[str, str], backwards: bool = False) -> list[str]:
    """A loop that also adds each term, summed over the rows, to its target."""
    sums = [f"sum{i}" for i in range(len(terms))]
    adding = [f"{s} = accumulate({s}, {term})" for s, term in zip(sums, terms.values(), strict=True)]
    closing = [f"{target} += {s}" for s, target in zip(sums, terms, strict=True)]
    return [*(f"{s} = 0.0" for s in sums), *loop([*body, *adding], backwards), *closing]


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


def _rows_in(text: str) -> list[tuple[str, int]]:
    return sorted({(kind, int(numeral)) for kind, numeral in _ROW.findall(text)})


def function(stages: Mapping[int, Sequence[str]], coefficients: int, first: Sequence[str] = ()) -> str:
    """The lines in `first` come before those of the stage."""
    body = list(first)
    for stage, lines in stages.items():
        body += [f"if stage == {stage}:", *indent(lines)] if lines else []
    rows = _rows_in("\n".join(body))
    pointers = [f"{kind}{numeral} = beyond(memory, places[{i}])" for i, (kind, numeral) in enumerate(rows)]
    start = [*pointers, *(f"c{i} = c[{i}]" for i in range(coefficients)), "result = 0.0"]
    header = "def generated(stage, c, g, memory, places, lo, hi):"
    return "\n".join([header, *indent([*start, *body, "return result"]), ""])
