"""Each parameter's natural size and default start value on a given series."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from engine.compiler.tape import Tape, evaluate, record
from engine.data.series import Series
from engine.formula.calculus import derivative
from engine.formula.expression import ZERO, Node, leaves, number, parameter, series, simplify
from engine.formula.parser import parse
from engine.formula.units import unit_powers
from engine.model.regimes import assembled
from engine.model.roles import roles_of
from engine.model.structure import Structure
from engine.report import Floats

V = parameter("variance of the data")


@dataclass(frozen=True, eq=False)
class Defaults:
    structure: Structure
    variance: float
    """Of the returns about their mean, or about zero if the model has no constant."""
    regressors: Floats
    """The mean of each of the variance's regressors."""
    sizes: Floats
    values: Floats

    def levelled(self, points: Floats, variance: Floats | float) -> Floats:
        """The points with the intercept set so that the formula holds steady at `variance`. For one regime."""
        name = roles_of(self.structure.equation).intercept
        if name is None:
            return points
        at, (count, width) = self.structure.names.index(name), points.shape
        inputs = np.empty((count, width + 1 + len(self.regressors)))
        inputs[:, :width], inputs[:, width], inputs[:, width + 1 :] = points, variance, self.regressors
        level = evaluate(_levelling(self.structure, name), inputs)[:, 0]
        if self.structure.equation.left.op != "ln":
            level = np.maximum(level, 0.001 * self.sizes[at])
        points = points.copy()
        points[:, at] = np.where(np.isfinite(level), level, points[:, at])
        return points


def defaults_of(structure: Structure, data: Series, fixed: Mapping[str, float]) -> Defaults:
    """Regimes start alike but for their level, which rises from one to the next, and are slow to change."""
    count = structure.regimes
    if count == 1:
        return _single_defaults(structure, data, fixed)
    parts = [_single_defaults(structure.single, data, of_regime(structure, fixed, k)) for k in range(count)]
    levels = parts[0].variance * np.geomspace(0.5, 2.5, count)
    singles = [part.levelled(part.values[None], level)[0] for part, level in zip(parts, levels, strict=True)]
    matrix = np.where(np.eye(count), 0.97, 0.03 / (count - 1))
    values = assembled(structure, np.array([singles]), matrix[None])[0]
    sizes = assembled(structure, np.array([[part.sizes for part in parts]]), np.ones((1, count, count)))[0]
    values = np.array([fixed.get(name, value) for name, value in zip(structure.names, values, strict=True)])
    return Defaults(structure, parts[0].variance, parts[0].regressors, sizes, values)


def of_regime(structure: Structure, values: Mapping[str, float], regime: int) -> dict[str, float]:
    """The values that concern one regime, under the names of the one-regime model."""
    names = {name: structure.in_regime(name, regime) for name in structure.single.names}
    return {name: values[full] for name, full in names.items() if full in values}


def _single_defaults(structure: Structure, data: Series, fixed: Mapping[str, float]) -> Defaults:
    values, sizes, variance = _mean_defaults(structure, data)
    equation, entry, roles = structure.equation, structure.entry, roles_of(structure.equation)
    spreads = [typical_size(x) for x in data.x.values()]
    exponents = tuple((n, float(fixed.get(n, entry.start.get(n, v)))) for n, v in roles.exponents.items())
    powers = _unit_powers(structure, exponents)
    own = dict(zip(equation.parameters, np.exp(powers @ np.log([variance**0.5, *spreads])), strict=True))
    sizes = {**own, **sizes, **structure.dist.sizes}
    shares = {
        name: share / len(names)
        for names, share in ((roles.weights, 0.08), (roles.memory, 0.88))
        for name in names
    }
    by_role = {name: shares.get(name, 0.05) * size for name, size in own.items()} | dict(exponents)
    stated = evaluate(_stated_starts(structure), [variance, *spreads[:1], 1.0][:2])
    values = (
        by_role | dict(zip(entry.start, stated, strict=True)) | values | structure.dist.start | dict(fixed)
    )
    found = Defaults(
        structure,
        variance,
        np.array([x.mean() for x in data.x.values()]),
        np.array([sizes.get(name, 1.0) for name in structure.names]),
        np.array([values[name] for name in structure.names]),
    )
    if roles.intercept not in fixed and (not entry.start or not fixed.keys().isdisjoint(roles.exponents)):
        found.values[:] = found.levelled(found.values[None], variance)[0]
    return found


def unit_sizes(
    structure: Structure, unit: float, of_x: list[float], of_mean_x: list[float]
) -> dict[str, float]:
    """The unit of each one-regime parameter that has one, given those of the returns and the regressors."""
    powers = _unit_powers(structure, tuple(roles_of(structure.equation).exponents.items()))
    sizes = dict(
        zip(structure.equation.parameters, np.exp(powers @ np.log([unit, *of_x])).tolist(), strict=True)
    )
    sizes |= {"mu": unit} if structure.mean.constant else {}
    return sizes | {f"b{i + 1}": unit / size for i, size in enumerate(of_mean_x)}


def typical_size(values: Floats) -> float:
    """The root mean square, or 1 for a column of zeros."""
    return math.sqrt(np.square(values).sum() / len(values)) or 1.0


def _mean_defaults(structure: Structure, data: Series) -> tuple[dict[str, float], dict[str, float], float]:
    """Least squares on the constant and regressors, with lags at zero: values, sizes and residual variance."""
    if not data.mean_x:
        centre = float(data.y.mean()) if structure.mean.constant else 0.0
        deviation, mu = typical_size(data.y - centre), ["mu"] * structure.mean.constant
        values = dict.fromkeys(structure.mean.terms, 0.0) | dict.fromkeys(mu, centre)
        return values, dict.fromkeys(mu, deviation), deviation**2
    columns = {"mu": np.ones(len(data.y))} if structure.mean.constant else {}
    columns |= {f"b{i + 1}": x for i, x in enumerate(data.mean_x.values())}
    spreads = np.array([typical_size(x) for x in columns.values()])
    design = np.array(list(columns.values())).reshape(len(columns), len(data.y)) / spreads[:, None]
    fitted = np.linalg.lstsq(design @ design.T, design @ data.y, rcond=None)[0]
    deviation = typical_size(data.y - fitted @ design)
    values = dict.fromkeys(structure.mean.terms, 0.0) | dict(zip(columns, fitted / spreads, strict=True))
    return values, dict(zip(columns, deviation / spreads, strict=True)), deviation**2


@lru_cache(maxsize=256)
def _unit_powers(structure: Structure, exponents: tuple[tuple[str, float], ...]) -> Floats:
    return unit_powers(structure.equation, dict(exponents))


@lru_cache(maxsize=256)
def _stated_starts(structure: Structure) -> Tape:
    starts = [simplify(parse(str(start))) for start in structure.entry.start.values()]
    return record(starts, [parameter("V"), parameter("X")])


@lru_cache(maxsize=256)
def _levelling(structure: Structure, name: str) -> Tape:
    """One Newton step for the intercept, with shocks of one standard deviation either way."""
    equation = structure.equation
    state = equation.state_of(V)

    def step(shock: Node) -> Node:
        steady = {"s": state, "e": shock, "y": shock}
        pairs = leaves("series", equation.step)
        return simplify(equation.step, {series(n, lag): steady.get(n, series(n)) for n, lag in pairs})

    gap = structure.resolve((step(V**0.5) + step(-(V**0.5))) / 2 - state)
    slope = derivative(gap, parameter(name))
    level = number(np.nan) if slope is ZERO else parameter(name) - gap / slope
    return record([level], [*structure.inputs, V, *map(series, equation.regressors)])
