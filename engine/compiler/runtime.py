"""The compiled driver of every system: it runs the start-up and the generated kernels, pass by pass.

The gradient is the same passes in reverse, each handing on the slope of ln L in what it read.
"""

import math
from typing import NamedTuple

from engine.compiler.cache import inlined, kernel, routine
from engine.compiler.layout import (
    ADDRESS,
    AVERAGED,
    BACKWARD,
    BEFORE,
    COEFFICIENTS,
    END,
    END_COLUMN,
    FIRST_COLUMN,
    FORWARD,
    GIVEN,
    HEAD,
    PLACES,
    ROWS,
    SET_BY_OBJECTIVE,
    SLOPES,
    SLOT,
    STAGE,
    TAPE_STEPS,
    VALUES,
)
from engine.compiler.primitives import accumulate, invoke, keep_apart
from engine.compiler.tape import Tape, play_steps
from engine.report import Floats, Ints


class Work(NamedTuple):
    """One thread's memory for one system on one set of data, which lie in cells `lo` to `hi` of each row."""

    memory: Floats
    passes: Ints
    columns: Ints
    places: Ints
    positive: Ints
    """Rows of memory whose first cell must be above zero."""
    tape: Tape
    c: Floats
    g: Floats
    rows: Floats
    """ln L of each row that counts, once `row_logliks` has run."""
    first_varying: int
    """The passes before this one do not depend on the parameters."""
    objective: int
    shock: int
    """Its place in `columns`."""
    lo: int
    first: int
    """The first cell that counts in the likelihood."""
    sample: int
    """The cells before this make the statistics. A backtest filters beyond it; the gradient needs it to be `hi`."""
    hi: int


@routine
def dot(a: Floats, b: Floats) -> float:
    keep_apart()
    result = 0.0
    for t in range(len(a)):
        result = accumulate(result, a[t] * b[t])
    return result


@routine
def add(target: Floats, weight: float, source: Floats) -> None:
    keep_apart()
    for t in range(len(target)):
        target[t] += weight * source[t]


@routine
def copy(target: Floats, source: Floats) -> None:
    keep_apart()
    for t in range(len(target)):
        target[t] = source[t]


@routine
def fill(target: Floats, value: float) -> None:
    keep_apart()
    for t in range(len(target)):
        target[t] = value


@inlined
def _total(cells: Floats) -> float:
    result = 0.0
    for t in range(len(cells)):
        result += cells[t]
    return result


@inlined
def _run(work: Work, number: int, stage: int, lo: int, hi: int) -> float:
    """One stage of the kernel of one pass. Handing `work` on would cost more than a short stage does."""
    at, memory = 8 * work.passes[number, COEFFICIENTS], work.memory.ctypes.data
    c, g = work.c.ctypes.data + at, work.g.ctypes.data + at
    places = work.places.ctypes.data + 8 * work.passes[number, PLACES]
    return invoke(work.passes[number, ADDRESS], stage, c, g, memory, places, lo, hi)


@kernel
def run(work: Work, number: int, stage: int, lo: int, hi: int) -> float:
    return _run(work, number, stage, lo, hi)


@inlined
def _set_shock_before(work: Work, field: int, value: float) -> None:
    for t in range(work.lo):
        work.memory[work.columns[work.shock, field], t] = value


@inlined
def _head_cell(work: Work, number: int, k: int, t: int) -> None:
    """One cell of column k, on a row that the start-up has a say in."""
    values, stage = work.memory[work.columns[k, VALUES]], work.columns[k, STAGE]
    if t >= work.lo + work.columns[k, AVERAGED]:
        _run(work, number, stage, t, t + 1)
        return
    both = 0.0
    for sign in (1.0, -1.0):
        _set_shock_before(work, VALUES, sign * work.c[work.passes[number, END] - 1])
        _run(work, number, stage, t, t + 1)
        both += values[t]
    values[t] = both / 2
    _set_shock_before(work, VALUES, 0.0)


@inlined
def _head_cell_back(work: Work, number: int, k: int, t: int) -> None:
    values, slopes = work.memory[work.columns[k, VALUES]], work.memory[work.columns[k, SLOPES]]
    stage, size = work.columns[k, STAGE], work.passes[number, END] - 1
    if t >= work.lo + work.columns[k, AVERAGED]:
        _run(work, number, stage + BACKWARD, t, t + 1)
        return
    mean, slopes[t] = values[t], slopes[t] / 2
    for sign in (1.0, -1.0):
        _set_shock_before(work, VALUES, sign * work.c[size])
        _set_shock_before(work, SLOPES, 0.0)
        # The reverse reads what the forward pass left, which depends on the sign.
        _run(work, number, stage, t, t + 1)
        _run(work, number, stage + BACKWARD, t, t + 1)
        work.g[size] += sign * _total(work.memory[work.columns[work.shock, SLOPES]][: work.lo])
    values[t], slopes[t] = mean, 2 * slopes[t]
    _set_shock_before(work, VALUES, 0.0)


@routine
def _set_coefficients(tape: Tape, passes: Ints, number: int, c: Floats, g: Floats) -> None:
    play_steps(tape, passes[number - 1, TAPE_STEPS] if number else 0, passes[number, TAPE_STEPS])
    for i in range(passes[number, COEFFICIENTS], passes[number, END]):
        c[i], g[i] = tape.slots[tape.outputs[i]], 0.0


@kernel
def forward(work: Work, start: int, stop: int) -> None:
    """Work out the columns and statistics of these passes."""
    keep_apart()
    passes, columns, lo = work.passes, work.columns, work.lo
    for number in range(start, stop):
        _set_coefficients(work.tape, passes, number, work.c, work.g)
        if passes[number, SLOT] >= 0:
            work.tape.slots[passes[number, SLOT]] = _run(work, number, FORWARD, lo, work.sample)
            continue
        head = min(lo + passes[number, HEAD], work.hi)
        for k in range(passes[number, FIRST_COLUMN], passes[number, END_COLUMN]):
            fill(work.memory[columns[k, VALUES]][: lo + columns[k, GIVEN]], work.c[columns[k, BEFORE]])
        for t in range(lo, head):
            for k in range(passes[number, FIRST_COLUMN], passes[number, END_COLUMN]):
                if t >= lo + columns[k, GIVEN]:
                    _head_cell(work, number, k, t)
        _run(work, number, FORWARD, head, work.hi)


@kernel
def next_row(work: Work) -> None:
    """Each column's cell on the row after the last. It means something where it reads only the rows before."""
    for number in range(len(work.passes)):
        if work.passes[number, FIRST_COLUMN] < work.passes[number, END_COLUMN]:
            _run(work, number, FORWARD, work.hi, work.hi + 1)


@inlined
def _slope_in(work: Work, slot: int) -> float:
    """Of ln L in one input of the tape, through the coefficients whose passes have been reversed."""
    tape, result = work.tape, 0.0
    for i in range(len(tape.slopes)):
        if tape.slopes[i, 1] == slot and work.g[tape.slopes[i, 0]] != 0.0:
            result += work.g[tape.slopes[i, 0]] * tape.slots[tape.slopes[i, 2]]
    return result


@inlined
def _backward(work: Work, number: int) -> None:
    passes, columns, lo = work.passes, work.columns, work.lo
    if passes[number, SLOT] >= 0:
        work.c[passes[number, END] - 1] = _slope_in(work, passes[number, SLOT])
        _run(work, number, BACKWARD, lo, work.hi)
        return
    head = min(lo + passes[number, HEAD], work.hi)
    _run(work, number, BACKWARD, head, work.hi)
    for t in range(head - 1, lo - 1, -1):
        for k in range(passes[number, END_COLUMN] - 1, passes[number, FIRST_COLUMN] - 1, -1):
            if t >= lo + columns[k, GIVEN]:
                _head_cell_back(work, number, k, t)
    for k in range(passes[number, FIRST_COLUMN], passes[number, END_COLUMN]):
        work.g[columns[k, BEFORE]] += _total(
            work.memory[columns[k, SLOPES]][: min(lo + columns[k, GIVEN], work.hi)]
        )


@kernel
def row_logliks(work: Work) -> None:
    _run(work, work.objective, ROWS, work.first, work.hi)


@kernel
def loglik(work: Work, theta: Floats, gradient: Floats, with_gradient: bool) -> float:
    """ln L, or -inf where it or its gradient is not a number. The memory of `work` keeps the details."""
    keep_apart()
    tape, columns = work.tape, work.columns
    for j in range(len(theta)):
        tape.slots[j] = theta[j]
    forward(work, work.first_varying, work.objective)
    _set_coefficients(tape, work.passes, work.objective, work.c, work.g)
    for k in range(work.passes[work.objective, FIRST_COLUMN] if with_gradient else 0):
        fill(work.memory[columns[k, SLOPES]][: work.first if columns[k, SET_BY_OBJECTIVE] else work.hi], 0.0)
    result = _run(work, work.objective, BACKWARD if with_gradient else FORWARD, work.first, work.hi)
    for row in work.positive:
        if not 0.0 < work.memory[row, work.lo] < math.inf:
            return -math.inf
    if not math.isfinite(result):
        return -math.inf
    if with_gradient:
        play_steps(tape, work.passes[work.objective, TAPE_STEPS], len(tape.code))
        for number in range(work.objective - 1, work.first_varying - 1, -1):
            _backward(work, number)
        fill(gradient, 0.0)
        for i in range(len(tape.slopes)):
            if tape.slopes[i, 1] < len(theta) and work.g[tape.slopes[i, 0]] != 0.0:
                gradient[tape.slopes[i, 1]] += work.g[tape.slopes[i, 0]] * tape.slots[tape.slopes[i, 2]]
        if not math.isfinite(dot(gradient, gradient)):
            return -math.inf
    return result
