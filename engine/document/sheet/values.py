"""The numbers in a sheet's cells. Those that the kernels do not keep are worked out from the cells' formulas."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from engine.compiler.tape import evaluate, record, values_at
from engine.document.sheet import regime_filter
from engine.document.sheet.formulas import Formulas
from engine.estimate.problem import Problem
from engine.formula.aggregates import AGGREGATES, aggregate, open_spans, width, written_out
from engine.formula.expression import Node, build, fold, parameter, walk
from engine.model.assembly import system_of
from engine.model.likelihood import Columns, series_by_name
from engine.model.regimes import padded
from engine.report import Floats

_FUNCTIONS: dict[str, Callable[[Floats], Any]] = {
    "SUM": np.sum,
    "SUMPRODUCT": np.sum,
    "COUNT": len,
    "AVERAGE": np.mean,
    "SUMSQ": lambda cells: np.sum(cells**2),
    "VAR": lambda cells: np.var(cells) * len(cells) / (len(cells) - 1),
    "VARP": np.var,
    "DEVSQ": lambda cells: np.var(cells) * len(cells),
}


def sheet_values(
    formulas: Formulas, problem: Problem, columns: Columns
) -> tuple[dict[str, Floats], dict[Node, float]]:
    """Each column by return, and each named cell. `columns` is the likelihood's last evaluation."""
    cells = _Cells(formulas, problem, columns)
    with np.errstate(all="ignore"):
        named = {cell: cells.number(cell) for cell in (*formulas.named, *formulas.constants_in_use)}
        return {key: cells.column(key) for key in formulas.columns}, named


class _Cells:
    def __init__(self, formulas: Formulas, problem: Problem, columns: Columns) -> None:
        structure, self.length = formulas.structure, len(problem.data.y)
        self.formulas, self.lost = formulas, structure.lost_rows
        self.numbers = {parameter(name): value for name, value in problem.named(problem.start).items()}
        self.numbers |= problem.likelihood.calculation.numbers() if formulas.weights else {}
        self.columns = series_by_name(problem.data) | _of_the_filter(formulas, columns)
        for key in formulas.columns.keys() & system_of(structure).columns.keys() - self.columns.keys():
            cells = problem.likelihood.calculation.values(key)[formulas.columns[key].empty_rows :]
            self.columns[key] = padded(cells, self.length)

    def number(self, leaf: Node) -> float:
        if leaf not in self.numbers:
            if leaf.op == "statistic":
                function, key, first = leaf.value
                self.numbers[leaf] = float(_FUNCTIONS[function](self.column(key)[first:]))
            else:
                named = self.formulas.named.get(leaf)
                self.numbers[leaf] = self._value(named.formula if named else self.formulas.constants[leaf])
        return self.numbers[leaf]

    def column(self, key: str) -> Floats:
        if key not in self.columns:
            formula, inputs = _lowered(self.formulas.columns[key].formula)
            points = np.empty((self.length - self.lost, len(inputs)))
            for j, leaf in enumerate(inputs):
                points[:, j] = self._lagged(*leaf.value) if leaf.varies else self.number(leaf)
            self.columns[key] = padded(evaluate(record([formula], inputs), points)[:, 0], self.length)
        return self.columns[key]

    def _value(self, typed: Node) -> float:
        formula, inputs = _lowered(typed)
        return float(values_at((formula,), {leaf: self.number(leaf) for leaf in inputs})[0])

    def _lagged(self, key: str, lag: int) -> Floats:
        if key not in self.formulas.columns:
            return self.column(key)[self.lost - lag : self.length - lag]
        before = np.full(lag, self._value(self.formulas.columns[key].before) if lag else 0.0)
        return np.r_[before, self.column(key)[self.lost :]][: self.length - self.lost]


@lru_cache(maxsize=1024)
def _lowered(typed: Node) -> tuple[Node, list[Node]]:
    """For the tape, with its inputs."""

    def lower(node: Node, args: list[Node]) -> Node:
        if node.op in AGGREGATES:
            return aggregate(node.op, args[0], width(open_spans(node.args[0])[0]))
        return build(node.op, *args) if args else node

    formula = written_out(fold(typed, lower))
    return formula, [leaf for leaf in walk(formula) if not leaf.args and leaf.op != "number"]


def _of_the_filter(formulas: Formulas, columns: Columns) -> dict[str, Floats]:
    found = {formulas.objective: columns.row_loglik}
    if (regimes := columns.regimes) is None:
        return found
    found |= {"h": columns.variance, regime_filter.PATH: regimes.path}
    for name, by_regime in (
        (regime_filter.SMOOTHED, regimes.smoothed),
        (regime_filter.FILTERED, regimes.filtered),
        (regime_filter.PREDICTED, regimes.predicted),
        (regime_filter.SCORE, regimes.path_score),
    ):
        found |= {regime_filter.regime_key(name, k): row for k, row in enumerate(by_regime)}
    return found
