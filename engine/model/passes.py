"""The compiled driver of every likelihood: it runs the mean, the start-up and the generated kernels in turn.

The gradient is the same steps in reverse, each passing on the slope of ln L in what it read.
"""

import math
from typing import NamedTuple

from engine.formula.cache import kernel, routine
from engine.formula.layout import (
    ADVANCE,
    ADVANCE_BACK,
    EXPOSE,
    EXPOSE_BACK,
    RESIDUAL,
    RESIDUAL_SLOPE,
    RETURN,
    STATE,
    STATE_SLOPE,
    VALUE,
    VALUE_AND_SLOPES,
    VARIANCE,
)
from engine.formula.primitives import accumulate, invoke, keep_apart
from engine.formula.tape import Tape, play
from engine.report import Floats, Ints


class Work(NamedTuple):
    """One thread's memory for one model on one series. The data lie in columns `lo` to `hi`."""

    shared: Floats
    own: Floats
    terms: Ints
    """For each parameter of the mean, the shared row and the lag that it multiplies."""
    tape: Tape
    """From the parameters and v to the coefficients: the first state, the variance's, the density's."""
    c: Floats
    g: Floats
    variance: int
    density: int
    density_at: int
    """Where the density's coefficients start."""
    lo: int
    head: int
    """The start-up rule makes the states before this column."""
    first: int
    """The first column that counts in the likelihood."""
    hi: int
    presample: bool


@kernel
def run(work: Work, address: int, stage: int, at: int, lo: int, hi: int) -> float:
    """One stage of a generated kernel, whose coefficients start at `at`."""
    c, g = work.c.ctypes.data + 8 * at, work.g.ctypes.data + 8 * at
    return invoke(
        address, stage, c, g, work.shared.ctypes.data, work.own.ctypes.data, work.own.shape[1], lo, hi
    )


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
def fill(target: Floats, value: float) -> None:
    keep_apart()
    for t in range(len(target)):
        target[t] = value


@routine
def _residuals(work: Work, theta: Floats) -> float:
    """Fill the residual row, and return its mean square v."""
    shared, terms, lo, hi = work.shared, work.terms, work.lo, work.hi
    e = shared[RESIDUAL]
    fill(e[:hi], 0.0)
    add(e[lo:hi], 1.0, shared[RETURN][lo:hi])
    moving = False
    for j in range(len(terms)):
        if terms[j, 0] == RESIDUAL:
            moving = True
        else:
            add(e[lo:hi], -theta[j], shared[terms[j, 0]][lo - terms[j, 1] : hi])
    if moving:
        for t in range(lo, hi):
            for j in range(len(terms) - 1, -1, -1):
                if terms[j, 0] == RESIDUAL:
                    e[t] -= theta[j] * e[t - terms[j, 1]]
    return dot(e[lo:hi], e[lo:hi]) / (hi - lo)


@routine
def _residuals_back(work: Work, theta: Floats, v_slope: float, gradient: Floats) -> None:
    shared, terms, lo, hi = work.shared, work.terms, work.lo, work.hi
    e, slope = shared[RESIDUAL], shared[RESIDUAL_SLOPE]
    fill(e[:lo], 0.0)
    add(slope[lo:hi], 2.0 * v_slope / (hi - lo), e[lo:hi])
    moving = False
    for j in range(len(terms)):
        moving |= terms[j, 0] == RESIDUAL
    if moving:
        for t in range(hi - 1, lo - 1, -1):
            for j in range(len(terms)):
                if terms[j, 0] == RESIDUAL:
                    slope[t - terms[j, 1]] -= theta[j] * slope[t]
    for j in range(len(terms)):
        gradient[j] -= dot(slope[lo:hi], shared[terms[j, 0]][lo - terms[j, 1] : hi])


@routine
def set_coefficients(work: Work, theta: Floats, v: float, with_slopes: bool) -> None:
    tape = work.tape
    for j in range(len(theta)):
        tape.slots[j] = theta[j]
    tape.slots[len(theta)] = v
    play(tape, with_slopes)
    for i in range(len(work.c)):
        work.c[i] = tape.slots[tape.outputs[i]]
        work.g[i] = 0.0


@routine
def _variances(work: Work, shock: float) -> None:
    state = work.own[STATE]
    fill(state[: work.head], work.c[0])
    if work.presample:
        for t in range(work.lo, work.head):
            both = 0.0
            for sign in (1.0, -1.0):
                fill(work.shared[RESIDUAL][: work.lo], sign * shock)
                run(work, work.variance, ADVANCE, 1, t, t + 1)
                both += state[t]
            state[t] = both / 2
    run(work, work.variance, ADVANCE, 1, work.head, work.hi)
    run(work, work.variance, EXPOSE, 1, work.lo, work.hi)


@routine
def _variances_back(work: Work, shock: float) -> float:
    """Returns the slope of ln L in the size of the presample shock."""
    slope, e_slope = work.own[STATE_SLOPE], work.shared[RESIDUAL_SLOPE]
    fill(slope[: work.lo], 0.0)
    run(work, work.variance, EXPOSE_BACK, 1, work.lo, work.hi)
    run(work, work.variance, ADVANCE_BACK, 1, work.head, work.hi)
    shock_slope = 0.0
    if work.presample:
        for t in range(work.head - 1, work.lo - 1, -1):
            slope[t] /= 2
            for sign in (1.0, -1.0):
                fill(work.shared[RESIDUAL][: work.lo], sign * shock)
                run(work, work.variance, ADVANCE_BACK, 1, t, t + 1)
                for before in range(work.lo):
                    shock_slope += sign * e_slope[before]
                    e_slope[before] = 0.0
    for t in range(work.lo if work.presample else work.head):
        work.g[0] += slope[t]
    return shock_slope


@routine
def _gradient(work: Work, theta: Floats, shock: float, gradient: Floats) -> None:
    v_slope = _variances_back(work, shock) / (2 * shock)
    tape = work.tape
    fill(gradient, 0.0)
    for i in range(len(tape.slopes)):
        term, j = work.g[tape.slopes[i, 0]] * tape.slots[tape.slopes[i, 2]], tape.slopes[i, 1]
        if j < len(theta):
            gradient[j] += term
        elif j == len(theta):
            v_slope += term
    if len(work.terms):
        _residuals_back(work, theta, v_slope, gradient)


@kernel
def loglik(work: Work, theta: Floats, gradient: Floats, with_gradient: bool) -> float:
    """ln L, or -inf where a variance is not a positive number. The rows of `work` keep the details."""
    keep_apart()
    v = _residuals(work, theta)
    set_coefficients(work, theta, v, with_gradient)
    _variances(work, math.sqrt(v))
    if with_gradient:
        fill(work.shared[RESIDUAL_SLOPE], 0.0)
    stage = VALUE_AND_SLOPES if with_gradient else VALUE
    result = run(work, work.density, stage, work.density_at, work.first, work.hi)
    if not (math.isfinite(result) and work.own[VARIANCE, work.lo] > 0.0):
        return -math.inf
    if with_gradient:
        _gradient(work, theta, math.sqrt(v), gradient)
        if not math.isfinite(dot(gradient, gradient)):
            return -math.inf
    return result
