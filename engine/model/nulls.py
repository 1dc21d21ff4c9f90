"""The value that each parameter is tested against."""

from engine.formula.equation import Equation
from engine.formula.expression import walk
from engine.model import transitions
from engine.model.roles import roles_of
from engine.model.structure import Structure


def null_values(structure: Structure) -> dict[str, float | None]:
    """The value at which each parameter drops out of the model, or None where only a bound would do that.

    A power or a transform drops out where the formula is plainest.
    """
    shapes = {shape.name: shape.null for shape in structure.dist.shapes}
    own = roles_of(structure.equation).exponents | _regressor_powers(structure.equation) | shapes
    special = {each: value for name, value in own.items() for each in structure.everywhere(name)}
    chances = transitions.cells(structure.regimes)
    return {name: None if name in chances else special.get(name, 0.0) for name in structure.names}


def _regressor_powers(equation: Equation) -> dict[str, float]:
    powers = (node.args for node in walk(*(line.right for line in equation.lines)) if node.op == "pow")
    return {
        power.value: 1.0
        for base, power in powers
        if power.op == "parameter" and base.op == "series" and base.value[0] in equation.regressors
    }
