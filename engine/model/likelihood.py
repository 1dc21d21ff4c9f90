"""The likelihood of one model on one series, and the columns of its calculation."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache, partial

import numpy as np

from engine.compiler.calculation import Calculation
from engine.compiler.program import Program
from engine.data.series import Series
from engine.formula.convolutions import with_convolutions
from engine.formula.equation import regressor_name
from engine.formula.expression import Node
from engine.message import msg
from engine.model.assembly import (
    DENSITY,
    RETURNS_PART,
    column_name,
    other_columns,
    regressor_mean,
    system_of,
    variance_names,
)
from engine.model.mean import mean_regressor
from engine.model.regimes import RegimeColumns, padded, regime_columns
from engine.model.structure import Structure, check_regressors
from engine.optimize.objective import Objective
from engine.report import Floats, InputError


@dataclass(frozen=True, eq=False)
class Columns:
    """Every row of the calculation, one entry per return; NaN on rows that take no part."""

    residual: Floats
    variance: Floats
    row_loglik: Floats
    loglik: float
    next_variance: float
    regimes: RegimeColumns | None = None
    """With regimes, `variance` is their mix under the predicted probabilities."""
    others: Mapping[str, Floats] = field(default_factory=dict)
    """The user's own columns and the measurements' errors, by their names in the system."""
    derived: Mapping[str, float] = field(default_factory=dict)
    partial_loglik: float | None = None
    """With measurement equations, the returns' part of ln L."""

    @property
    def standardised(self) -> Floats:
        with np.errstate(all="ignore"):
            return self.residual / np.sqrt(self.variance)


@lru_cache(maxsize=256)
def program_of(structure: Structure) -> Program:
    given = [*map(regressor_mean, structure.equation.regressors)]
    return Program(with_convolutions(system_of(structure)), structure.inputs, given)


def series_by_name(data: Series) -> dict[str, Floats]:
    """As formulas name them."""
    named = {"y": data.y, **{regressor_name(i): x for i, x in enumerate(data.x.values())}}
    return named | {mean_regressor(i): x for i, x in enumerate(data.mean_x.values())}


def calculation_of(structure: Structure, data: Series, known: int | None = None) -> Calculation:
    """Only the first `known` returns, by default all, have a say in the start-up and in statistics."""
    rows, means = (
        (structure.lost_rows, structure.conditioning_rows),
        [x[:known].mean() for x in data.x.values()],
    )
    return Calculation(program_of(structure), series_by_name(data), *rows, known, means)


class Likelihood(Objective):
    def __init__(self, structure: Structure, data: Series, known: int | None = None) -> None:
        check_regressors(structure, data.x)
        self.structure, self.data = structure, data
        if len(data.y) <= structure.lost_rows + structure.conditioning_rows:
            raise InputError(
                msg(
                    "The series has {count} returns, and the model's lags use them all. Add rows.",
                    count=len(data.y),
                )
            )
        super().__init__(partial(calculation_of, structure, data, known), len(data.y) * structure.regimes)

    def variances(self) -> Floats:
        """Of the last evaluation: each regime's, on the rows that count."""
        if self.structure.equation.has_own_likelihood:
            self.calculation.fill_in()
        return np.array([self.calculation.values(name)[-self.n :] for name in variance_names(self.structure)])

    def numbers(self, theta: Floats) -> dict[Node, float]:
        """The parameters, and the column statistics that they lead to."""
        self.calculation.complete(theta)
        return self.calculation.numbers()

    def columns(self, theta: Floats) -> Columns:
        structure, calculation, length = self.structure, self.calculation, len(self.data.y)
        total, rows = calculation.complete(theta), padded(self.row_logliks(), length)
        h = np.array([calculation.values(name, after=1) for name in variance_names(structure)])
        found, variance, coming = None, padded(h[0, :-1], length), h[0, -1]
        if structure.regimes > 1:
            found = regime_columns(calculation, h, self._of_each_regime(DENSITY), length)
            with np.errstate(all="ignore"):
                variance = (found.predicted * found.variance).sum(axis=0)
                coming = found.next_predicted @ found.next_variance
        others = {name: padded(calculation.values(name), length) for name in other_columns(structure)}
        residual, derived = padded(calculation.values("e"), length), calculation.derived()
        return Columns(
            residual, variance, rows, total, float(coming), found, others, derived, self._partial(found)
        )

    def _of_each_regime(self, name: str) -> Floats:
        names = (column_name(self.structure, name, k) for k in range(self.structure.regimes))
        return np.array([self.calculation.values(each)[-self.n :] for each in names])

    def _partial(self, regimes: RegimeColumns | None) -> float | None:
        """Each return's density, given the returns and the measurements of the rows before."""
        if not self.structure.equation.measurements:
            return None
        with np.errstate(all="ignore"):
            chances = 0.0 if regimes is None else np.log(regimes.predicted[:, -self.n :])
            return float(np.logaddexp.reduce(self._of_each_regime(RETURNS_PART) + chances, axis=0).sum())

    def fault(self, theta: Floats) -> str:
        """Why there is no likelihood at `theta`, as the end of a sentence."""
        columns, lost = self.columns(theta), self.structure.lost_rows
        variances = {msg("variance"): columns.variance}
        if columns.regimes is not None:
            variances = {
                msg("variance of regime {number}", number=k + 1): h
                for k, h in enumerate(columns.regimes.variance)
            }
        others = {msg("column {name}", name=name): values for name, values in columns.others.items()}
        faults = []
        for name, values in (variances | {msg("residual"): columns.residual} | others).items():
            good = np.isfinite(values) & ((values > 0) | (name not in variances))
            if not good[lost:].all():
                at = lost + int(np.argmin(good[lost:]))
                faults.append((at, name in variances and np.isnan(values[at]), name, values[at]))
        if faults:
            # One fault spreads to all that reads it, so the first is the cause.
            at, _, name, value = min(faults, key=lambda fault: fault[:2])
            row = self.data.rows[at]
            if np.isnan(value):
                return msg("the {name} on row {row} cannot be calculated", name=name, row=row)
            return msg("the {name} on row {row} is {value:.4g}", name=name, row=row, value=value)
        if columns.regimes is not None:
            return msg(
                "the {errors} density or the chances of the regimes cannot be calculated",
                errors=self.structure.dist.title,
            )
        return msg("the {errors} density cannot be calculated", errors=self.structure.dist.title)
