"""The likelihood of one model on one series, and the columns of its calculation."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from engine.data.series import Series
from engine.formula import layout
from engine.formula.equation import regressor_name
from engine.formula.expression import Node, number, parameter, series, simplify
from engine.formula.kernels import density_kernel, variance_kernel
from engine.formula.parser import parse
from engine.formula.source import Kernel
from engine.formula.tape import Tape, private, record
from engine.model import passes
from engine.model.passes import Work
from engine.model.structure import Structure, check_regressors
from engine.report import Floats, InputError

MEAN_SQUARE = parameter("mean of e^2")


@dataclass(frozen=True, eq=False)
class Columns:
    """Every row of the calculation, one entry per return; NaN on rows that take no part."""

    residual: Floats
    variance: Floats
    row_loglik: Floats
    loglik: float
    next_variance: float

    @property
    def standardised(self) -> Floats:
        with np.errstate(all="ignore"):
            return self.residual / np.sqrt(self.variance)


@dataclass(frozen=True, eq=False)
class Program:
    variance: Kernel
    density: Kernel
    tape: Tape


@lru_cache(maxsize=256)
def program_of(structure: Structure) -> Program:
    equation = structure.equation
    variance, density = variance_kernel(equation), density_kernel(structure.dist.row_loglik)
    outputs = [equation.state_of(_first_variance(structure)), *variance.coefficients, *density.coefficients]
    means = [series(name) for name in equation.regressors]
    tape = record(
        [*map(structure.resolve, outputs)], [*structure.inputs, MEAN_SQUARE, *means], with_slopes=True
    )
    return Program(variance, density, tape)


def _first_variance(structure: Structure) -> Node:
    if structure.init == "long-run" and structure.entry.long_run:
        return simplify(parse(structure.entry.long_run), {parameter("ENEG"): structure.dist.negative_square})
    return MEAN_SQUARE if isinstance(structure.init, str) else number(structure.init)


def new_work(structure: Structure, data: Series) -> Work:
    program, equation, lost = program_of(structure), structure.equation, structure.lost_rows
    rows = {"y": data.y, **{regressor_name(i): x for i, x in enumerate(data.x.values())}}
    rows |= {f"m{i + 1}": x for i, x in enumerate(data.mean_x.values())} | {"1": np.ones(len(data.y))}
    lo = max(lost, equation.memory, structure.mean.ma, 1)
    hi = lo + len(data.y) - lost
    shared = np.zeros((layout.RETURN + len(rows), hi + 1))
    for row, values in zip(shared[layout.RETURN :], rows.values(), strict=True):
        row[lo - lost : hi], row[hi] = values, values[-1]
    own = np.zeros((layout.SCRATCH + program.variance.scratch_rows, hi + 1))
    own[layout.WEIGHT] = 1.0
    place = {name: layout.RETURN + i for i, name in enumerate(rows)} | {"e": layout.RESIDUAL}
    terms = [
        (place[t.value[0]], t.value[1]) if t.varies else (place["1"], 0)
        for t in structure.mean.terms.values()
    ]
    tape = private(program.tape)
    for i, x in enumerate(data.x.values()):
        tape.slots[len(structure.names) + 1 + i] = x.mean()
    presample = structure.init == "presample"
    return Work(
        shared=shared,
        own=own,
        terms=np.array(terms, dtype=np.int64).reshape(-1, 2),
        tape=tape,
        c=np.zeros(len(tape.outputs)),
        g=np.zeros(len(tape.outputs)),
        variance=program.variance.address,
        density=program.density.address,
        density_at=1 + len(program.variance.coefficients),
        lo=lo,
        head=min(lo + max(equation.memory, not presample), hi),
        first=lo + structure.conditioning_rows,
        hi=hi,
        presample=presample,
    )


class Likelihood:
    """It owns its working memory, so each thread needs its own."""

    def __init__(self, structure: Structure, data: Series) -> None:
        check_regressors(structure, data.x)
        self.structure, self.data = structure, data
        self.n = len(data.y) - structure.lost_rows - structure.conditioning_rows
        if self.n < 1:
            raise InputError(
                f"The series has {len(data.y)} returns, and the model's lags use them all. Add rows."
            )
        self.work = new_work(structure, data)

    def value(self, theta: Floats) -> float:
        return passes.loglik(self.work, theta, theta, False)

    def value_and_gradient(self, theta: Floats) -> tuple[float, Floats]:
        gradient = np.full(len(theta), np.nan)
        return passes.loglik(self.work, theta, gradient, True), gradient

    def row_logliks(self) -> Floats:
        """Of the last evaluation; the next one overwrites them."""
        return self.work.own[layout.LOGLIK, self.work.first : self.work.hi]

    def columns(self, theta: Floats) -> Columns:
        work = self.work
        total = self.value(theta)
        passes.run(work, work.variance, layout.ADVANCE, 1, work.hi, work.hi + 1)
        passes.run(work, work.variance, layout.EXPOSE, 1, work.hi, work.hi + 1)
        return Columns(
            residual=self._per_return(work.shared[layout.RESIDUAL, work.lo : work.hi]),
            variance=self._per_return(work.own[layout.VARIANCE, work.lo : work.hi]),
            row_loglik=self._per_return(self.row_logliks()),
            loglik=total,
            next_variance=float(work.own[layout.VARIANCE, work.hi]),
        )

    def _per_return(self, values: Floats) -> Floats:
        return np.concatenate([np.full(len(self.data.y) - len(values), np.nan), values])

    def fault(self, theta: Floats) -> str:
        """Why there is no likelihood at `theta`, as the end of a sentence."""
        columns, lost = self.columns(theta), self.structure.lost_rows
        for name, values, good in (
            ("residual", columns.residual, np.isfinite(columns.residual)),
            ("variance", columns.variance, np.isfinite(columns.variance) & (columns.variance > 0)),
        ):
            if not good[lost:].all():
                at = lost + int(np.argmin(good[lost:]))
                value = "cannot be calculated" if np.isnan(values[at]) else f"is {values[at]:.4g}"
                return f"the {name} on row {self.data.rows[at]} {value}"
        return f"the {self.structure.dist.title} density cannot be calculated"
