"""A model's mean, equations, errors and regimes put together as one system: to fit, and to run on from a row."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

from engine.formula.aggregates import (
    column_average,
    column_sum,
    reads,
    renamed,
    squared_deviations,
    substitute,
)
from engine.formula.calculus import derivative
from engine.formula.equation import STATE, STATE_NAME, E, H, Y
from engine.formula.expression import READS, ZERO, Node, build, number, parameter, series, simplify, total
from engine.formula.inverse import solved
from engine.formula.lines import LOGLIK
from engine.formula.parser import parse
from engine.formula.rows import reached
from engine.formula.system import Column, Shock, System
from engine.message import msg
from engine.model import transitions
from engine.model.structure import MEAN, Structure
from engine.report import InputError, listing

# These have a space in them, so no typed name is the same.
DENSITY, RETURNS_PART = "log density", "ln L of the return"
DRAW, REGIME = "drawn error", "drawn regime"
MEAN_SQUARE = column_average(E**2)
"""The v of the start-up rules. Where e depends on h, the variance of y takes its place everywhere."""


def error_of(regressor: str) -> str:
    """The column of a measurement equation's residuals."""
    return f"error of {regressor}"


def draw_of(regressor: str) -> str:
    return f"{DRAW} of {regressor}"


def spread_of(regressor: str) -> str:
    return f"spread of {regressor}"


def regressor_mean(name: str) -> Node:
    return parameter(f"mean of {name}")


def column_name(structure: Structure, name: str, regime: int) -> str:
    """A column's name in the system. With regimes, each has its own of those that the mean does not need."""
    if name == STATE_NAME and structure.equation.left is H:
        name = "h"
    common = (
        structure.regimes == 1 or name in structure.common_series or name not in _columns(structure.single)
    )
    return name if common else f"{name} {regime + 1}"


@lru_cache(maxsize=256)
def _resolved_names(structure: Structure, regime: int) -> dict[Node, Node]:
    return {old: structure.resolve(new) for old, new in structure.renaming(regime).items()}


def in_regime(structure: Structure, expression: Node, regime: int) -> Node:
    """A lowered expression as the system has it for one regime."""
    names = _resolved_names(structure, regime)

    def change(leaf: Node) -> Node | None:
        if leaf.op in READS:
            return renamed(leaf, column_name(structure, leaf.value[0], regime))
        if leaf is column_sum(E**2) and structure.mean_reads_variance:
            return squared_deviations(Y)
        return names.get(leaf)

    return substitute(expression, change)


@lru_cache(maxsize=256)
def _columns(structure: Structure) -> dict[str, Column]:
    """Of one regime, as lowered."""
    equation, common = structure.equation, () if structure.mean_reads_variance else structure.common_series
    first, given = _first_variance(structure), 0 if structure.init == "presample" else max(equation.memory, 1)
    found = {
        "e": Column(structure.modelled_return - structure.expected_return),
        "h": Column(equation.variance_of(STATE), first),
        STATE_NAME: Column(equation.recursion, equation.state_of(first), given, averaged=True),
        MEAN: Column(structure.expected_return),
    }
    for name, line in equation.columns.items():
        before = equation.lowered(equation.starts[name].right) if name in equation.starts else ZERO
        found[name] = Column(equation.lowered(line.right), before, averaged=name not in common)
    for name, formula in equation.weight_formulas.items():
        found[name] = Column(formula, lags=equation.weighted_lags)
    for name, line in equation.measurements.items():
        centre, spread = equation.measured(name)
        found[error_of(name)] = Column(equation.lowered(line.left) - centre, averaged=True)
        found |= {spread_of(name): Column(spread, averaged=True)} if spread.varies else {}
    found |= {RETURNS_PART: Column(_returns_part(structure))} if equation.measurements else {}
    return found | {DENSITY: Column(row_loglik(structure))}


def _first_variance(structure: Structure) -> Node:
    if structure.init == "long-run" and structure.entry.long_run:
        means = {series(name): regressor_mean(name) for name in structure.equation.regressors}
        return simplify(parse(structure.entry.long_run), means)
    return MEAN_SQUARE if isinstance(structure.init, str) else number(structure.init)


def log_jacobian(structure: Structure) -> Node:
    """With it, the likelihood of a transformed return is one of the return itself."""
    return build("ln", build("abs", derivative(structure.modelled_return, Y)))


def _returns_part(structure: Structure) -> Node:
    return structure.dist.row_loglik + log_jacobian(structure)


def measurement_loglik(structure: Structure, name: str) -> Node:
    spread = structure.equation.measured(name)[1]
    spread = series(spread_of(name)) if spread.varies else spread
    return -0.5 * math.log(2 * math.pi) - build("ln", spread) - 0.5 * (series(error_of(name)) / spread) ** 2


def row_loglik(structure: Structure) -> Node:
    """Of one regime, as lowered."""
    if structure.equation.has_own_likelihood:
        return series(LOGLIK)
    return _returns_part(structure) + total(
        measurement_loglik(structure, x) for x in structure.equation.measurements
    )


@lru_cache(maxsize=256)
def system_of(structure: Structure) -> System:
    count, columns = structure.regimes, {}
    for k in range(count):
        # Where the state is h itself, its column comes later and takes the place of the copy.
        for name, column in _columns(structure.single).items():
            formula, before = (in_regime(structure, part, k) for part in (column.formula, column.before))
            columns[column_name(structure, name, k)] = replace(column, formula=formula, before=before)
    if count == 1:
        objective, chain = [columns.pop(DENSITY).formula], []
    else:
        objective = [series(column_name(structure, DENSITY, k)) for k in range(count)]
        chain = [*(p for row in transitions.matrix(count) for p in row), *transitions.stationary(count)]
    derived = {
        structure.in_regime(name, k): in_regime(structure, structure.equation.lowered(parameter(name)), k)
        for name in structure.equation.derived
        for k in range(count)
    }
    shock = Shock("e", in_regime(structure, build("sqrt", MEAN_SQUARE), 0))
    variances = () if structure.equation.has_own_likelihood else variance_names(structure)
    system = System(columns, tuple(objective), tuple(chain), shock, derived, variances)
    if system.circular:
        names = listing(dict.fromkeys(name.replace(STATE_NAME, "h") for name in system.circular))
        raise InputError(
            msg(
                "A statistic of a whole column goes into {names}, and is itself made from that. "
                "Take it of y or e, or of a window such as [-22:-1].",
                names=names,
            )
        )
    return system


def variance_names(structure: Structure) -> tuple[str, ...]:
    return tuple(column_name(structure, "h", k) for k in range(structure.regimes))


@lru_cache(maxsize=256)
def other_columns(structure: Structure) -> tuple[str, ...]:
    """Those that a sheet shows beside the residual, the variance and ln L."""
    equation = structure.equation
    measuring = (name for x in equation.measurements for name in (error_of(x), spread_of(x)))
    names = [name for name in (*equation.columns, *measuring) if name in _columns(structure.single)]
    return tuple(
        dict.fromkeys(column_name(structure, name, k) for name in names for k in range(structure.regimes))
    )


def check_generative(structure: Structure) -> None:
    if structure.equation.has_own_likelihood:
        raise InputError(
            msg(
                "This model has its own lnL, which does not say how to draw a return. So it gives no simulations, "
                "forecasts or risk figures. Remove the lnL line, and choose the errors instead."
            )
        )


@lru_cache(maxsize=256)
def generative_columns(structure: Structure) -> Mapping[str, Node]:
    """The same model the other way round: from drawn errors to shocks, returns and measurements."""
    system, equation, regimes = system_of(structure), structure.equation, range(structure.regimes)

    def of_the_regime(expression: Node) -> Node:
        *others, chosen = (in_regime(structure, expression, k) for k in regimes)
        for k, other in enumerate(others):
            chosen = build("if", build("eq", series(REGIME), k), other, chosen)
        return chosen

    found = {name: column.formula for name, column in system.columns.items() if not column.lags}
    found["e"] = build("sqrt", of_the_regime(H)) * series(DRAW)
    found["y"] = of_the_regime(structure.return_from(series(MEAN) + E))
    for name, line in equation.measurements.items():
        centre, spread = equation.measured(name)
        measure = centre + spread * series(draw_of(name))
        found[name] = of_the_regime(solved(line.left, measure, equation.lowered))
    needed = ["y", *equation.measurements, *variance_names(structure)]
    for name in needed:
        needed += [leaf.value[0] for leaf in reads(found[name]) if leaf.value[0] in found.keys() - needed]
    return {name: found[name] for name in needed}


def same_row_regressors(structure: Structure) -> list[str]:
    """Those of x, x2, ... that reach the variance or the mean of their own row."""
    columns = generative_columns(structure.single)
    read = reached(columns, "h", same_row=True) | reached(columns, MEAN, same_row=True)
    return [name for name in structure.equation.regressors if name in read]
