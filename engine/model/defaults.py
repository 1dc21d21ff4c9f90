"""Each parameter's natural size and default start value on a given series."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from engine.compiler.tape import Tape, evaluate, record
from engine.data.series import Series
from engine.formula.aggregates import statistics
from engine.formula.calculus import derivative
from engine.formula.equation import STATE, STATE_NAME, regressor_index
from engine.formula.expression import Node, leaves, parameter, series, simplify
from engine.formula.lines import LOGLIK
from engine.formula.parser import parse
from engine.formula.units import unit_powers
from engine.model.levelling import TARGET, levelling
from engine.model.regimes import assembled
from engine.model.roles import intercept_of, roles_of
from engine.model.structure import Structure
from engine.report import Floats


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
        equation = self.structure.equation
        if (name := roles_of(equation).level) is None:
            return points
        floor = -np.inf if equation.left.op == "ln" else 0.001
        return self._closing(equation.recursion - STATE, name, points, (variance, 0.0), floor)

    def _closing(
        self,
        gap: Node,
        name: str,
        points: Floats,
        levels: tuple[Floats | float, float],
        floor: float = -np.inf,
    ) -> Floats:
        """`levels` are V and TARGET. `floor` is in sizes of the parameter, and holds where `gap` is linear in it."""
        (tape, is_linear), at = levelling(self.structure, name, gap), self.structure.names.index(name)
        count, width = points.shape
        inputs = np.empty((count, width + 2 + len(self.regressors)))
        inputs[:, :width], inputs[:, width + 2 :] = points, self.regressors
        inputs[:, width], inputs[:, width + 1] = levels
        for _ in range(1 if is_linear else 25):
            level = np.maximum(evaluate(tape, inputs)[:, 0], floor * self.sizes[at] if is_linear else -np.inf)
            reach = np.inf if is_linear else 2 * self.sizes[at]
            level = np.clip(level, inputs[:, at] - reach, inputs[:, at] + reach)
            inputs[:, at] = np.where(np.isfinite(level), level, inputs[:, at])
        return inputs[:, :width].copy()

    def centre(self, formula: Node, names: tuple[str, ...], target: float) -> None:
        """Move the default of the formula's intercept, if one of `names` is that, to give it the mean `target`."""
        if name := intercept_of(formula, names):
            self.values[:] = self._closing(
                formula - TARGET, name, self.values[None], (self.variance, target)
            )[0]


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
    equation, entry, roles = structure.equation, structure.entry, roles_of(structure.equation)
    exponents = tuple((n, float(fixed.get(n, entry.start.get(n, v)))) for n, v in roles.exponents.items())
    modelled = _left_side(structure.modelled_return, "y", data.y, {**dict(exponents), **fixed})
    values, sizes, variance = _mean_defaults(structure, replace(data, y=modelled) if equation.mean else data)
    spreads, powers = [typical_size(x) for x in data.x.values()], _unit_powers(structure, exponents)
    own = dict(zip(equation.parameters, np.exp(powers @ np.log([variance**0.5, *spreads])), strict=True))
    sizes, shares = {**own, **sizes, **structure.dist.sizes}, _shares(structure)
    by_role = {name: shares.get(name, 0.05) * size for name, size in own.items()} | dict(exponents)
    stated = evaluate(_stated_starts(structure), [variance, *spreads[:1], 1.0][:2])
    settled = dict(zip(entry.start, stated, strict=True)) | values | structure.dist.start | dict(fixed)
    found = Defaults(
        structure,
        variance,
        np.array([x.mean() for x in data.x.values()]),
        np.array([sizes.get(name, 1.0) for name in structure.names]),
        np.array([settled[name] if name in settled else by_role[name] for name in structure.names]),
    )
    if roles.level not in fixed and (
        roles.level not in entry.start or not fixed.keys().isdisjoint(roles.exponents)
    ):
        found.values[:] = found.levelled(found.values[None], variance)[0]
    open_names = tuple(name for name in structure.names if name not in settled and name != roles.level)
    if equation.mean:
        found.centre(equation.expected_return, open_names, float(modelled.mean()))
    for name in equation.measurements:
        _match_measurement(found, name, [*data.x.values()][regressor_index(name)], open_names)
    return found


@lru_cache(maxsize=256)
def _shares(structure: Structure) -> dict[str, float]:
    """Start values in natural sizes. A column that the variance reads starts slower, as a trend beside it would be."""
    equation, shares = structure.equation, dict[str, float]()
    if equation.has_own_likelihood:
        shares |= dict.fromkeys(equation.parameters_of([equation.columns[LOGLIK]]), 1.0)
    for name in equation.measurements:
        centre, spread = equation.measured(name)
        shares |= dict.fromkeys(leaves("parameter", spread), 1.0)
        for weight in leaves("parameter", centre):
            if {read for read, _ in leaves("series", derivative(centre, parameter(weight)))} in (
                {"h"},
                {STATE_NAME},
            ):
                shares[weight] = 1.0
    roles = roles_of(equation)
    for i, line in enumerate(roles.lines):
        is_trend = i and line.memory and roles.memory
        for names, share in zip(
            (line.weights, line.memory), (0.02, 0.98) if is_trend else (0.08, 0.88), strict=True
        ):
            shares |= dict.fromkeys(names, share / max(len(names), 1))
    return shares


def _left_side(left: Node, name: str, values: Floats, shapes: Mapping[str, float]) -> Floats:
    """A lowered left side on each row; where it cannot be worked out, the series as it is."""
    if not left.args or statistics(left):
        return values
    names = leaves("parameter", left)
    inputs = np.column_stack([values, *(np.full(len(values), shapes.get(each, 1.0)) for each in names)])
    found = evaluate(record([left], [series(name), *map(parameter, names)]), inputs)[:, 0]
    return np.where(np.isfinite(found), found, values)


def _match_measurement(found: Defaults, name: str, x: Floats, open_names: tuple[str, ...]) -> None:
    equation, names = found.structure.equation, found.structure.names
    (centre, spread), line = equation.measured(name), equation.measurements[name]
    left = _left_side(equation.lowered(line.left), name, x, dict(zip(names, found.values, strict=True)))
    found.centre(centre, open_names, float(left.mean()))
    if spread.op == "parameter" and spread.value in open_names:
        found.values[names.index(spread.value)] = left.std() or 1.0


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
        typed = structure.equation.mean and intercept_of(structure.expected_return, structure.mean_names)
        centre = float(data.y.mean()) if structure.mean.constant or typed else 0.0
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
