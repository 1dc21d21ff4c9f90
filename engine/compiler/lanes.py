"""Source that vectorises a slow recursion, such as EGARCH's, by running several stretches of it side by side.

Each stretch but the first starts from a guess. It is then gone over again from where the one before it ended,
until all of them meet their old values to the last bit. So the result is that of one run from end to end. A
recursion that never forgets its start takes one round for each lane, which is as slow as that run.

The work is done on copies, in which cell `head + LANES * i + lane` is a lane's step i. The cells before `head`
hold the states that each lane starts from.
"""

from collections.abc import Mapping

from engine.compiler.source import OWN, Stage, compute, indent, summing, value
from engine.formula.expression import Node, leaves, series

LANES = 8
_STEPS_PER_LOOK = 16


def in_lanes(step: Node, operands: Mapping[Node, str], free_row: int) -> Stage:
    """`operands` says where to read the parts of `step` that vary and hold no earlier value of the column."""
    memory = max(lag for name, lag in leaves("series", step) if name == OWN)
    copies = {node: f"operand{i}" for i, node in enumerate(operands)}
    known = {node: f"{copy}[t]" for node, copy in copies.items()}
    known |= {series(OWN, lag): f"state[t - {lag * LANES}]" for lag in range(1, memory + 1)}
    names, here = ["state", *copies.values()], value(OWN)
    dealing = [f"{copy}[at] = {operands[node]}" for node, copy in copies.items()]
    lines = [
        f"first, end, head, span = lo, hi, {memory * LANES}, (hi - lo + {LANES - 1}) // {LANES}",
        f"size = head + span * {LANES}",
        *(f"{name} = beyond(scratch{free_row}, {i} * size)" for i, name in enumerate(names)),
        *_counting("at", "head", [f"t = first - {memory} + at // {LANES}", f"state[at] = {here}"]),
        *_each_cell(["t = min(t, end - 1)", *dealing]),
        *_rounds(step, known, LANES * max(_STEPS_PER_LOOK, memory)),
        *_each_cell(["if t < end:", f"    {here} = state[at]"]),
    ]
    return Stage(lines, len(names), len(names) * LANES * (memory + 1))


def _counting(name: str, count: object, body: list[str]) -> list[str]:
    return [f"{name} = 0", f"while {name} < {count}:", *indent([*body, f"{name} += 1"])]


def _each_cell(body: list[str]) -> list[str]:
    """Runs `body` with `at` at each cell of the lanes, and `t` at the column that it stands for."""
    column = f"first + (cell & {LANES - 1}) * span + (cell >> {LANES.bit_length() - 1})"
    return _counting("cell", "size - head", [f"t, at = {column}, head + cell", *body])


def _rounds(step: Node, known: Mapping[Node, str], cells_per_look: int) -> list[str]:
    lines, (new,) = compute([step], known)
    look = [
        f"hi, moved = min(lo + {cells_per_look}, size), 0.0",
        *summing([*lines, f"change = abs({new} - state[t])", f"state[t] = {new}"], {"moved": "change"}),
        f"met = turn > 0 and moved == 0.0 and hi - lo == {cells_per_look}",
        "lo = hi",
    ]
    handing_on = _counting("at", "head", [f"if at % {LANES}:", "    state[at] = state[at + size - head - 1]"])
    turn = ["lo = head", "while lo < size and not met:", *indent(look), *handing_on]
    return ["met = False", *_counting("turn", f"{LANES} and not met", turn)]
