"""Dimensional analysis: how each parameter of a formula grows with the units of the data.

It tells the natural size of a parameter that the user has just invented, so that start values, steps and
margins suit decimal returns and basis points alike.
"""

from collections.abc import Mapping

import numpy as np

from engine.formula.equation import Equation
from engine.formula.expression import COMPARISONS, READS, Node, fold, number, parameter, simplify
from engine.formula.lines import LOGLIK
from engine.formula.weights import LAG_NAME
from engine.report import Floats

_RETURN_POWER = {"h": 2.0, "e": 1.0, "y": 1.0, "z": 0.0, LOGLIK: 0.0, LAG_NAME: 0.0}
_POWER_OF_ARGUMENT = {"neg": 1, "abs": 1, "sqrt": 0.5, "sum": 1, "average": 1, "var": 2, "noise": 1}


def unit_powers(equation: Equation, exponents: Mapping[str, float]) -> Floats:
    """Per parameter, the power of the return's unit and of each regressor's, given the exponents' values."""
    names, units = equation.parameters, ("y", *equation.regressors)
    unknown = [*map(parameter, (*names, *equation.derived)), *equation.columns, *equation.weights]
    basis = dict(zip([*unknown, *units], np.eye(len(unknown) + len(units)), strict=True))
    pure = np.zeros(len(basis))
    values = {parameter(name): number(value) for name, value in exponents.items()}
    balances = [pure]

    def alike(a: Node, b: Node, unit_a: Floats, unit_b: Floats) -> Floats:
        # A typed number, or EXP(w), may or may not carry units, so it decides only what nothing else does.
        typed = [not side.varies and simplify(side).op in ("number", "exp") for side in (a, b)]
        balances.append((unit_a - unit_b) * (1e-4 if any(typed) else 1.0))
        return unit_b if typed[0] else unit_a

    def unit(node: Node, of: list[Floats]) -> Floats:
        if node.op in (*READS, "weight at"):
            name = node.value[0]
            return _RETURN_POWER[name] * basis["y"] if name in _RETURN_POWER else basis[name]
        if node.op in ("add", "sub", "min", "max", "if", *COMPARISONS):
            shared = alike(node.args[-2], node.args[-1], of[-2], of[-1])
            return pure if node.op in COMPARISONS else shared
        if node.op in ("mul", "div"):
            return of[0] + of[1] if node.op == "mul" else of[0] - of[1]
        if node.op in _POWER_OF_ARGUMENT:
            return _POWER_OF_ARGUMENT[node.op] * of[0]
        if node.op == "ln" or not of:
            return basis.get(node, pure)
        balances.append(of[0] + of[1] if node.op == "manly" else of[-1])
        if node.op == "pow":
            power = simplify(node.args[1], values)
            return of[0] * (power.value if power.op == "number" and abs(power.value) < 100 else 1.0)
        return of[0] if len(of) == 2 else pure

    for line in equation.lines:
        fold(Node("eq", line.left, line.right), unit)
    system = np.array(balances)
    powers = np.linalg.lstsq(system[:, : len(unknown)], -system[:, len(unknown) :], rcond=None)[0]
    return powers[: len(names)].astype(np.float64).round(6)
