"""Expressions as a list of instructions for one compiled interpreter.

This is for everything that runs once per likelihood and not once per row: coefficients, constraints,
long-run levels. A new constraint therefore needs no compiling.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from engine.compiler import primitives
from engine.compiler.cache import kernel, routine
from engine.formula.calculus import derivative
from engine.formula.expression import ZERO, Node, walk
from engine.report import Floats, Ints

OPS = ("add", "sub", "mul", "neg", "reciprocal", "if", "lt", "le", "eq", "abs", "sqrt", "ln", "log1p", "exp",
       "pow", "manly", "manly_slope", "gammaln", "digamma", "asinh", "normsdist")  # fmt: skip
(ADD, SUB, MUL, NEG, RECIPROCAL, IF, LT, LE, EQ, ABS, SQRT, LN, LOG1P, EXP,
 POW, MANLY, MANLY_SLOPE, GAMMALN, DIGAMMA, ASINH, NORMSDIST) = range(len(OPS))  # fmt: skip


class Tape(NamedTuple):
    slots: Floats
    """The inputs, then the constants, then one result per instruction."""
    code: Ints
    """Rows of (op, slot, slot, slot); those for the outputs come before those for the slopes."""
    value_steps: int
    outputs: Ints
    slopes: Ints
    """Rows of (output, input, slot): the entries of the Jacobian that are not always zero."""


def record(outputs: Sequence[Node], inputs: Sequence[Node], with_slopes: bool = False) -> Tape:
    pairs = [(i, j) for i, out in enumerate(outputs) for j in _used(out, inputs)] if with_slopes else []
    slopes = {(i, j): s for i, j in pairs if (s := derivative(outputs[i], inputs[j])) is not ZERO}
    nodes = walk(*outputs, *slopes.values())
    constants, steps = [n for n in nodes if n.op == "number"], [n for n in nodes if n.args]
    slot = {node: i for i, node in enumerate([*inputs, *constants, *steps])}
    code = [[OPS.index(n.op), *(slot[arg] for arg in n.args), 0, 0][:4] for n in steps]
    return Tape(
        np.array([0.0] * len(inputs) + [n.value for n in constants] + [0.0] * len(steps)),
        np.array(code, dtype=np.int64).reshape(-1, 4),
        sum(bool(n.args) for n in walk(*outputs)),
        np.array([slot[out] for out in outputs], dtype=np.int64),
        np.array([(i, j, slot[s]) for (i, j), s in slopes.items()], dtype=np.int64).reshape(-1, 3),
    )


def _used(output: Node, inputs: Sequence[Node]) -> list[int]:
    nodes = set(walk(output))
    return [j for j, leaf in enumerate(inputs) if leaf in nodes]


def private(tape: Tape) -> Tape:
    """A copy that one thread may `play`."""
    return tape._replace(slots=tape.slots.copy())


def evaluate(tape: Tape, inputs: ArrayLike) -> Floats:
    """The outputs for each row of `inputs`, or for the one point given."""
    points = np.array(inputs, dtype=np.float64, ndmin=2, order="C")
    results = np.empty((len(points), len(tape.outputs)))
    _play_each(private(tape), points, results)
    return results if np.ndim(inputs) == 2 else results[0]


def values_at(expressions: tuple[Node, ...], known: Mapping[Node, float]) -> Floats:
    """Of simplified expressions, given a number for each of their leaves."""
    inputs, tape = _recorded_together(expressions)
    return evaluate(tape, [known[leaf] for leaf in inputs])


@lru_cache(maxsize=1024)
def _recorded_together(expressions: tuple[Node, ...]) -> tuple[list[Node], Tape]:
    inputs = [node for node in walk(*expressions) if not node.args and node.op != "number"]
    return inputs, record(expressions, inputs)


def value_of(expression: Node, values: Mapping[str, float]) -> float:
    """The value of a simplified expression of parameters."""
    inputs, tape = _recorded_together((expression,))
    return float(evaluate(tape, [values[leaf.value] for leaf in inputs])[0])


@kernel
def _play_each(tape: Tape, points: Floats, results: Floats) -> None:
    for i in range(len(points)):
        for j in range(points.shape[1]):
            tape.slots[j] = points[i, j]
        play(tape, False)
        for j in range(len(tape.outputs)):
            results[i, j] = tape.slots[tape.outputs[j]]


@routine
def play(tape: Tape, with_slopes: bool) -> None:
    """Fill the slots from the inputs already in them."""
    play_steps(tape, 0, len(tape.code) if with_slopes else tape.value_steps)


@routine
def play_steps(tape: Tape, start: int, stop: int) -> None:
    primitives.keep_apart()
    slots, code = tape.slots, tape.code
    first = len(slots) - len(code)
    for i in range(start, stop):
        slots[first + i] = _apply(code[i, 0], slots[code[i, 1]], slots[code[i, 2]], slots[code[i, 3]])


@routine
def _apply(op: int, a: float, b: float, c: float) -> float:
    if op == MUL:
        return a * b
    if op == ADD:
        return a + b
    if op == SUB:
        return a - b
    if op == NEG:
        return -a
    if op == RECIPROCAL:
        return 1.0 / a
    if op == IF:
        return b if a != 0.0 else c
    if op <= EQ:
        return 1.0 if (a < b if op == LT else a <= b if op == LE else a == b) else 0.0
    if op == ABS:
        return abs(a)
    if op == SQRT:
        return primitives.sqrt(a)
    if op == LN:
        return primitives.ln(a)
    if op == LOG1P:
        return primitives.log1p(a)
    if op == EXP:
        return primitives.exp(a)
    if op == POW:
        return primitives.power(a, b)
    if op == MANLY:
        return primitives.manly(a, b)
    if op == MANLY_SLOPE:
        return primitives.manly_slope(a, b)
    if op >= ASINH:
        return primitives.asinh(a) if op == ASINH else primitives.normsdist(a)
    return primitives.gammaln(a) if op == GAMMALN else primitives.digamma(a)
