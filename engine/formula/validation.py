"""From a model's text to its equations, refusing what no sheet could calculate."""

from collections.abc import Mapping
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter

from engine.formula.aggregates import (
    reads,
)
from engine.formula.calculus import derivative
from engine.formula.equation import RECURSIVE, E, Equation, Y, noises_in, read_by_row
from engine.formula.expression import (
    ONE,
    Node,
    leaves,
    replace,
    series,
)
from engine.formula.lines import (
    LOGLIK,
    Kind,
    Line,
    no_variance,
    read_lines,
)
from engine.formula.parser import MAX_LENGTH, Parser
from engine.formula.weights import LAG_NAME
from engine.message import msg
from engine.report import listing


@lru_cache(maxsize=256)
def parse_equation(text: str) -> Equation:
    if len(text) > MAX_LENGTH:
        Parser(text)
    lines = tuple(read_lines(text))
    _check_definitions(lines, text)
    if values := _same_on_every_row(lines):
        lines = tuple(read_lines(text, values))
    equation = Equation(text, lines)
    for line in lines:
        _check_weights(equation, line)
        _check_rows(equation, line)
    _check_order(equation)
    for line in lines:
        _check_shape(equation, line)
    return equation


def _same_on_every_row(lines: tuple[Line, ...]) -> set[str]:
    """A name that is read at a lag, or has a start value, is a column whatever its formula."""
    lagged = {leaf.value[0] for line in lines for leaf in reads(line.right) if leaf.value[-1]}
    lagged |= {LOGLIK, *(line.name for line in lines if line.kind == "start")}
    open_lines = [line for line in lines if line.kind == "named" and line.name not in lagged]
    found: set[str] = set()
    for _ in open_lines:
        found |= {
            line.name for line in open_lines if {leaf.value[0] for leaf in read_by_row(line.right)} <= found
        }
    return found


def _check_definitions(lines: tuple[Line, ...], text: str) -> None:
    seen: set[tuple[Kind, str]] = set()
    for line in lines:
        kinds = ("named", "weight") if line.kind in ("named", "weight") else (line.kind,)
        if any((kind, line.name) in seen for kind in kinds):
            raise line.mistake(msg("Two lines define {name}. Remove or rename one.", name=line.name))
        seen.add((line.kind, line.name))
    if not seen & {("variance", "h"), ("named", LOGLIK)}:
        raise no_variance(*(lines[0].place if lines else (0, len(text))))
    for line in lines:
        if line.left.op == "weight at" and ("weight", line.name) not in seen:
            raise line.mistake(
                msg(
                    "{name}[1] is a first weight, and needs a line {name}[i] = ... for the other lags. "
                    "A column's first value is {name}[0].",
                    name=line.name,
                )
            )
        if line.kind == "start" and line.left.op != "weight at" and ("named", line.name) not in seen:
            raise line.mistake(
                msg("{name} has a first value but no formula. Add a line {name} = ...", name=line.name)
            )
        if line.kind == "measurement" and ("named", LOGLIK) in seen:
            raise line.mistake(
                msg("Your own lnL is the whole likelihood. Put this equation into it, or remove lnL.")
            )


def _check_weights(equation: Equation, line: Line) -> None:
    if line.name not in equation.weights:
        return
    allowed = (LAG_NAME, *equation.weights) if line.kind == "weight" else ()
    for leaf in (leaf for leaf in read_by_row(line.right) if leaf.value[0] not in allowed):
        raise line.mistake(
            msg(
                "Weights are the same on every row. Make {name}[1] from parameters, and {name}[i] from "
                "parameters, i and weights.",
                name=line.name,
            ),
            leaf,
        )
    if not equation.weighted_lags:
        raise line.mistake(
            msg(
                "No sum uses {name}. Add one, such as SUM({name}*e[-100:-1]^2), or remove the line.",
                name=line.name,
            )
        )


def _check_rows(equation: Equation, line: Line) -> None:
    for leaf in reads(line.right):
        name, lag = leaf.value[:2]
        unknown = line.kind == "variance" and (name in (*RECURSIVE, "y") or name in equation.measurements)
        if lag < 0 or (unknown and not lag and leaf in read_by_row(line.right)):
            written = equation.text[slice(*line.places[leaf])]
            message = msg("The formula uses '{text}', which is not yet known on that row.", text=written)
            raise line.mistake(
                msg("{message} Write {name}[-1] for the row before.", message=message, name=name), leaf
            )
    for leaf in read_by_row(line.right) if line.kind == "start" else ():
        raise line.mistake(
            msg(
                "{name}[0] is one value, and {column} is a column. Use a number, or AVERAGE(...).",
                name=line.name,
                column=leaf.value[0],
            ),
            leaf,
        )


def _same_row(equation: Equation) -> dict[str, list[str]]:
    """What each name needs first, within one row, in the order in which a row comes about."""
    needs: dict[str, list[str]] = {"e": ["h"], "z": ["e"], "y": ["e"]}
    for line in (line for line in equation.lines if line.kind != "start"):
        own = [leaf.value[0] for leaf in read_by_row(line.right) if not leaf.value[1]]
        own += [name for name in leaves("parameter", line.right) if name in equation.derived]
        if line.kind == "mean":
            own = ["e", *(name for name in own if name != ("y" if line.left is E else "e"))]
        # A measurement is made at the end of its row, when the return is known.
        needs[line.name] = own + ["y"] * (line.kind == "measurement")
    return needs


def _check_order(equation: Equation) -> None:
    needs, lines = _same_row(equation), {line.name: line for line in equation.lines if line.kind != "start"}
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as cycle:
        circle = list(dict.fromkeys(cycle.args[1]))
    else:
        _check_mean_is_known(equation, needs)
        return
    own = [name for name in circle if name in equation.columns or name in equation.derived]
    if own and "h" in circle and ("e" in circle or "y" in circle):
        raise lines[own[0]].mistake(
            msg(
                "A row's own return reaches its variance through {names}. Write {name}[-1] for the row before.",
                names=listing(own),
                name=own[0],
            )
        )
    named = own + [name for name in circle if name not in own]
    line = next(lines[name] for name in named if name in lines)
    if len(named) == 1:
        raise line.mistake(
            msg("{name} needs its own value on the same row. Write {name}[-1].", name=named[0])
        )
    raise line.mistake(
        msg(
            "{names} each need the other on the same row, which is a circle. "
            "Read one from the row before, as in {name}[-1].",
            names=listing(named),
            name=named[0],
        )
    )


def _check_mean_is_known(equation: Equation, needs: Mapping[str, list[str]]) -> None:
    if equation.mean is None:
        return
    waiting = needs["y"][1:]
    for name in waiting:
        if {"e", "z"} & {name, *needs.get(name, ())}:
            raise equation.mean.mistake(
                msg(
                    "A row's own shock reaches its mean through {name}. Write {name}[-1], and end the line with + e.",
                    name=name,
                )
            )
        waiting += [other for other in needs.get(name, ()) if other not in waiting]


def _check_shape(equation: Equation, line: Line) -> None:
    noises = noises_in(line.right)
    if line.kind == "measurement":
        mark = series("noise")
        if len(noises) != 1 or not _adds(equation, replace(line.right, {noises[0]: mark}), mark):
            raise line.mistake(
                msg("An equation for {name} needs an error. End it with + NOISE(sigma_u).", name=line.name)
            )
    elif noises:
        raise line.mistake(
            msg("NOISE belongs in an equation for a regressor, such as LN(x) = ..."), noises[0]
        )
    elif line.kind == "mean" and not _adds(equation, line.right, Y if line.left is E else E):
        raise line.mistake(msg("Write the mean with its shock added, as in y = mu + e, or as e = y - mu."))


def _adds(equation: Equation, typed: Node, term: Node) -> bool:
    return derivative(equation.lowered(typed), term) is ONE
