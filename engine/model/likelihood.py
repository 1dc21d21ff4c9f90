"""The likelihood of one model on one series, and the columns of its calculation."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from engine.compiler import layout, runtime
from engine.compiler.hamilton import filter_kernel
from engine.compiler.kernels import density_kernel, variance_kernel
from engine.compiler.runtime import Work
from engine.compiler.source import Kernel
from engine.compiler.tape import Tape, private, record
from engine.data.series import Series
from engine.formula.equation import regressor_name
from engine.formula.expression import Node, number, parameter, series, simplify
from engine.formula.parser import parse
from engine.message import msg
from engine.model import transitions
from engine.model.regimes import RegimeColumns, padded, regime_columns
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
    regimes: RegimeColumns | None = None
    """With regimes, `variance` is their mix under the predicted probabilities."""

    @property
    def standardised(self) -> Floats:
        with np.errstate(all="ignore"):
            return self.residual / np.sqrt(self.variance)


@dataclass(frozen=True, eq=False)
class Program:
    variance: Kernel
    density: Kernel
    chain: Kernel | None
    tape: Tape


@lru_cache(maxsize=256)
def program_of(structure: Structure) -> Program:
    equation = structure.equation
    variance, density = (
        variance_kernel(equation),
        density_kernel(structure.dist.row_loglik, structure.regimes > 1),
    )
    outputs = [equation.state_of(_first_variance(structure)), *variance.coefficients, *density.coefficients]
    count = structure.regimes
    outputs = [structure.resolve(output, k) for k in range(count) for output in outputs]
    if count > 1:
        outputs += [*(p for row in transitions.matrix(count) for p in row), *transitions.stationary(count)]
    tape = record(
        outputs, [*structure.inputs, MEAN_SQUARE, *map(series, equation.regressors)], with_slopes=True
    )
    return Program(variance, density, filter_kernel(count) if count > 1 else None, tape)


def _first_variance(structure: Structure) -> Node:
    if structure.init == "long-run" and structure.entry.long_run:
        return simplify(parse(structure.entry.long_run))
    return MEAN_SQUARE if isinstance(structure.init, str) else number(structure.init)


def new_work(structure: Structure, data: Series, known: int | None = None) -> Work:
    """Only the first `known` returns, by default all, have a say in the start-up."""
    program, equation, lost = program_of(structure), structure.equation, structure.lost_rows
    rows = {"y": data.y, **{regressor_name(i): x for i, x in enumerate(data.x.values())}}
    rows |= {f"m{i + 1}": x for i, x in enumerate(data.mean_x.values())} | {"1": np.ones(len(data.y))}
    lo = max(lost, equation.memory, structure.mean.ma, 1)
    hi = lo + len(data.y) - lost
    count, first, width = structure.regimes, lo + structure.conditioning_rows, hi + 1
    shared = np.zeros((layout.RETURN + len(rows), count * width))
    for row, values in zip(shared[layout.RETURN :], rows.values(), strict=True):
        row[lo - lost : hi], row[hi] = values, values[-1]
    scratch = max(program.variance.scratch_rows, program.density.scratch_rows)
    scratch += math.ceil(program.variance.spare_cells / (count * width))
    own = np.zeros((layout.SCRATCH + scratch, count * width))
    place = {name: layout.RETURN + i for i, name in enumerate(rows)} | {"e": layout.RESIDUAL}
    terms = [
        (place[t.value[0]], t.value[1]) if t.varies else (place["1"], 0)
        for t in structure.mean.terms.values()
    ]
    tape = private(program.tape)
    for i, x in enumerate(data.x.values()):
        tape.slots[len(structure.names) + 1 + i] = x[:known].mean()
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
        chain=program.chain.address if program.chain else 0,
        regimes=count,
        each=1 + len(program.variance.coefficients) + len(program.density.coefficients),
        rows=(own[layout.MIXED, width:] if count > 1 else own[layout.LOGLIK])[first:hi],
        density_at=1 + len(program.variance.coefficients),
        lo=lo,
        head=min(lo + max(equation.memory, not presample), hi),
        first=first,
        sample=hi if known is None else lo + known - lost,
        hi=hi,
        presample=presample,
    )


class Likelihood:
    """Its methods share one working memory, so only one thread may call them. Helpers use `work_of`."""

    def __init__(self, structure: Structure, data: Series) -> None:
        check_regressors(structure, data.x)
        self.structure, self.data = structure, data
        self.n = len(data.y) - structure.lost_rows - structure.conditioning_rows
        if self.n < 1:
            raise InputError(
                msg(
                    "The series has {count} returns, and the model's lags use them all. Add rows.",
                    count=len(data.y),
                )
            )
        self.work = new_work(structure, data)
        self.seconds = math.inf
        """The shortest time that an evaluation has been seen to take."""
        self._lent: dict[int, Work] = {}

    def work_of(self, thread: int) -> Work:
        """Thread 0 is the owner's; the others are its helpers."""
        if thread and thread not in self._lent:
            self._lent[thread] = new_work(self.structure, self.data)
        return self._lent[thread] if thread else self.work

    def value(self, theta: Floats) -> float:
        return runtime.loglik(self.work, theta, theta, False)

    def value_and_gradient(self, theta: Floats) -> tuple[float, Floats]:
        gradient = np.full(len(theta), np.nan)
        return runtime.loglik(self.work, theta, gradient, True), gradient

    def row_logliks(self) -> Floats:
        """Of the last evaluation; the next one overwrites them."""
        runtime.row_logliks(self.work)
        return self.work.rows

    def columns(self, theta: Floats) -> Columns:
        work, length = self.work, len(self.data.y)
        total = self.value(theta)
        for k in range(work.regimes):
            for stage in (layout.ADVANCE, layout.EXPOSE):
                runtime.run(work, work.variance, stage, k, 1, work.hi, work.hi + 1)
        residual = padded(work.shared[layout.RESIDUAL, work.lo : work.hi], length)
        rows, h = padded(self.row_logliks(), length), work.own[layout.VARIANCE]
        if work.regimes == 1:
            return Columns(residual, padded(h[work.lo : work.hi], length), rows, total, float(h[work.hi]))
        found = regime_columns(work, length)
        with np.errstate(all="ignore"):
            mixed, coming = (
                (found.predicted * found.variance).sum(axis=0),
                found.next_predicted @ found.next_variance,
            )
        return Columns(residual, mixed, rows, total, float(coming), found)

    def fault(self, theta: Floats) -> str:
        """Why there is no likelihood at `theta`, as the end of a sentence."""
        columns, lost = self.columns(theta), self.structure.lost_rows
        variances = {msg("variance"): columns.variance}
        if columns.regimes is not None:
            variances = {
                msg("variance of regime {number}", number=k + 1): h
                for k, h in enumerate(columns.regimes.variance)
            }
        for name, values in ({msg("residual"): columns.residual} | variances).items():
            good = np.isfinite(values) & ((values > 0) | (name == "residual"))
            if not good[lost:].all():
                at = lost + int(np.argmin(good[lost:]))
                row = self.data.rows[at]
                if np.isnan(values[at]):
                    return msg("the {name} on row {row} cannot be calculated", name=name, row=row)
                return msg("the {name} on row {row} is {value:.4g}", name=name, row=row, value=values[at])
        if columns.regimes is not None:
            return msg(
                "the {errors} density or the chances of the regimes cannot be calculated",
                errors=self.structure.dist.title,
            )
        return msg("the {errors} density cannot be calculated", errors=self.structure.dist.title)
