"""The compiled driver of every likelihood: it runs the mean, the start-up and the generated kernels in turn.

The gradient is the same steps in reverse, each passing on the slope of ln L in what it read.
"""

import math
from typing import NamedTuple

from engine.compiler.cache import kernel, routine
from engine.compiler.layout import (
    ADVANCE,
    ADVANCE_BACK,
    EXPOSE,
    EXPOSE_BACK,
    FILTER,
    MIX,
    RESIDUAL,
    RESIDUAL_SLOPE,
    RETURN,
    ROWS,
    SLOPES,
    SMOOTH,
    STATE,
    STATE_SLOPE,
    TOTAL,
    VARIANCE,
)
from engine.compiler.primitives import accumulate, invoke, keep_apart
from engine.compiler.tape import Tape, play
from engine.report import Floats, Ints


class Work(NamedTuple):
    """One thread's memory for one model on one series. The data lie in columns `lo` to `hi`."""

    shared: Floats
    own: Floats
    terms: Ints
    """For each parameter of the mean, the shared row and the lag that it multiplies."""
    tape: Tape
    """From the parameters and v to the coefficients: each regime's, then the filter's."""
    c: Floats
    g: Floats
    variance: int
    density: int
    chain: int
    regimes: int
    each: int
    """A regime has this many coefficients: its first state, then the variance's, then the density's."""
    density_at: int
    rows: Floats
    """ln L of each row that counts, once `row_logliks` has run."""
    lo: int
    head: int
    """The start-up rule makes the states before this column."""
    first: int
    """The first column that counts in the likelihood."""
    sample: int
    """The columns before this make v. A backtest filters beyond it; the gradient needs it to be `hi`."""
    hi: int
    presample: bool


@kernel
def run(work: Work, address: int, stage: int, regime: int, at: int, lo: int, hi: int) -> float:
    """One stage of a generated kernel, whose coefficients start at `at` among those of the regime."""
    stride, at = work.own.shape[1], at + regime * work.each
    c, g = work.c.ctypes.data + 8 * at, work.g.ctypes.data + 8 * at
    own = work.own.ctypes.data + 8 * offset(work, regime)
    return invoke(address, stage, c, g, work.shared.ctypes.data, own, stride, lo, hi)


@routine
def offset(work: Work, regime: int) -> int:
    """Where a regime's part of each own row begins."""
    return regime * (work.own.shape[1] // work.regimes)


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


@routine
def _residuals(work: Work, theta: Floats) -> float:
    """Fill the residual row, and return its mean square v."""
    shared, terms, lo, hi = work.shared, work.terms, work.lo, work.hi
    e = shared[RESIDUAL]
    fill(e[:lo], 0.0)
    copy(e[lo:hi], shared[RETURN][lo:hi])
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
    return dot(e[lo : work.sample], e[lo : work.sample]) / (work.sample - lo)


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
def _variances(work: Work, k: int, shock: float) -> None:
    state = work.own[STATE][offset(work, k) :]
    fill(state[: work.head], work.c[k * work.each])
    if work.presample:
        for t in range(work.lo, work.head):
            both = 0.0
            for sign in (1.0, -1.0):
                fill(work.shared[RESIDUAL][: work.lo], sign * shock)
                run(work, work.variance, ADVANCE, k, 1, t, t + 1)
                both += state[t]
            state[t] = both / 2
    run(work, work.variance, ADVANCE, k, 1, work.head, work.hi)
    run(work, work.variance, EXPOSE, k, 1, work.lo, work.hi)


@routine
def _variances_back(work: Work, k: int, shock: float) -> float:
    """Returns the slope of ln L in the size of the presample shock."""
    slope, e_slope = work.own[STATE_SLOPE][offset(work, k) :], work.shared[RESIDUAL_SLOPE]
    fill(slope[: work.lo], 0.0)
    run(work, work.variance, EXPOSE_BACK, k, 1, work.lo, work.hi)
    run(work, work.variance, ADVANCE_BACK, k, 1, work.head, work.hi)
    shock_slope = 0.0
    if work.presample:
        for t in range(work.head - 1, work.lo - 1, -1):
            slope[t] /= 2
            for sign in (1.0, -1.0):
                fill(work.shared[RESIDUAL][: work.lo], sign * shock)
                run(work, work.variance, ADVANCE_BACK, k, 1, t, t + 1)
                for before in range(work.lo):
                    shock_slope += sign * e_slope[before]
                    e_slope[before] = 0.0
    for t in range(work.lo if work.presample else work.head):
        work.g[k * work.each] += slope[t]
    return shock_slope


@routine
def _gradient(work: Work, theta: Floats, shock: float, gradient: Floats) -> None:
    v_slope = 0.0
    for k in range(work.regimes):
        v_slope += _variances_back(work, k, shock) / (2 * shock)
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


@routine
def _densities(work: Work, stage: int) -> float:
    result = 0.0
    for k in range(work.regimes):
        result += run(work, work.density, stage, k, work.density_at, work.first, work.hi)
    return result


@routine
def _chain(work: Work, stage: int) -> float:
    return run(work, work.chain, stage, 0, work.regimes * work.each, work.first, work.hi)


@kernel
def row_logliks(work: Work) -> None:
    if work.regimes > 1:
        _chain(work, MIX)
    else:
        _densities(work, ROWS)


@kernel
def loglik(work: Work, theta: Floats, gradient: Floats, with_gradient: bool) -> float:
    """ln L, or -inf where a variance is not a positive number. The rows of `work` keep the details."""
    keep_apart()
    v = _residuals(work, theta)
    set_coefficients(work, theta, v, with_gradient)
    started = True
    for k in range(work.regimes):
        _variances(work, k, math.sqrt(v))
        started &= 0.0 < work.own[VARIANCE][offset(work, k) :][work.lo] < math.inf
    if with_gradient:
        fill(work.shared[RESIDUAL_SLOPE][: work.hi if work.regimes > 1 else work.first], 0.0)
    result = _densities(work, ROWS if work.regimes > 1 else SLOPES if with_gradient else TOTAL)
    started &= math.isfinite(result)
    if work.regimes > 1:
        result = _chain(work, FILTER)
    if not (started and math.isfinite(result)):
        return -math.inf
    if with_gradient:
        if work.regimes > 1:
            _chain(work, SMOOTH)
            _densities(work, SLOPES)
        _gradient(work, theta, math.sqrt(v), gradient)
        if not math.isfinite(dot(gradient, gradient)):
            return -math.inf
    return result
