"""Columns that feed each other: one loop works out all of them for a row before it goes on to the next."""

from collections.abc import Mapping

from engine.compiler.adjoint import Adjoint
from engine.compiler.source import Anonymous, compute, loop, slope, summing, value
from engine.formula.expression import Node, series


def forward(columns: Mapping[str, Node]) -> list[str]:
    """The newest value of each stays in a register, so that the next row does not wait for memory."""
    body: list[str] = []
    known = {series(name, 1): f"last{name}" for name in columns}
    for name, formula in columns.items():
        lines, (result,) = compute([formula], known, f"f{name}v")
        body += [*lines, f"now{name} = {result}", f"{value(name)} = now{name}"]
        known[series(name)] = f"now{name}"
    start = ["t = lo", *(f"last{name} = {value(name, 1)}" for name in columns)]
    return [*start, *loop([*body, *(f"last{name} = now{name}" for name in columns)])]


def backward(columns: Mapping[str, Node], block: Anonymous) -> list[str]:
    body: list[str] = []
    gains: dict[str, list[str]] = {}
    for name, formula in reversed([*columns.items()]):
        adjoint = Adjoint.of(formula, block.coefficients, block.calculated)
        lines, terms = adjoint.row(slope(name), {formula: value(name)} if formula.args else {}, f"b{name}v")
        body += lines
        for place, term in terms.items():
            gains.setdefault(place, []).append(term)
    return summing(body, {place: " + ".join(terms) for place, terms in gains.items()}, backwards=True)
