"""The compiled loops of the two samplers. Their random numbers are drawn outside, so they hold no state."""

import math

from engine.formula.cache import kernel, routine
from engine.formula.tape import Tape, play
from engine.model.passes import Work, add, dot, fill, loglik
from engine.report import Floats

# A row of a chain is the sampled point, then these two.
LOGLIK, LOG_PRIOR = -2, -1


@kernel
def assess(work: Work, target: Tape, row: Floats, theta: Floats) -> float:
    """Fill in a row's ln L and ln prior from its point, and return their sum: -inf where it is not allowed."""
    count = len(theta)
    for j in range(len(row) - 2):
        target.slots[j] = row[j]
    play(target, False)
    row[LOG_PRIOR], row[LOGLIK] = target.slots[target.outputs[count]], -math.inf
    for i in range(count + 1, len(target.outputs)):
        if not target.slots[target.outputs[i]] >= 0.0:
            return -math.inf
    if not math.isfinite(row[LOG_PRIOR]):
        return -math.inf
    for j in range(count):
        theta[j] = target.slots[target.outputs[j]]
    row[LOGLIK] = loglik(work, theta, theta, False)
    return row[LOGLIK] + row[LOG_PRIOR]


@routine
def _copy(target: Floats, source: Floats) -> None:
    fill(target, 0.0)
    add(target, 1.0, source)


@routine
def _decide(work: Work, target: Tape, row: Floats, trial: Floats, theta: Floats, log_uniform: float) -> bool:
    accepted = log_uniform < assess(work, target, trial, theta) - row[LOGLIK] - row[LOG_PRIOR]
    if accepted:
        _copy(row, trial)
    return accepted


@kernel
def block_steps(
    work: Work,
    target: Tape,
    rows: Floats,
    factor: Floats,
    normals: Floats,
    log_uniforms: Floats,
    scratch: Floats,
) -> None:
    """Fill `rows` after the first, proposing all parameters at once with the covariance `factor @ factor.T`."""
    trial, theta = scratch[: rows.shape[1]], scratch[rows.shape[1] :]
    for i in range(len(normals)):
        _copy(rows[i + 1], rows[i])
        for j in range(len(factor)):
            trial[j] = rows[i, j] + dot(factor[j], normals[i])
        _decide(work, target, rows[i + 1], trial, theta, log_uniforms[i, 0])


@kernel
def single_steps(
    work: Work,
    target: Tape,
    rows: Floats,
    tuning: Floats,
    normals: Floats,
    log_uniforms: Floats,
    scratch: Floats,
    done: int,
    constants: tuple[float, float, float, float],
) -> None:
    """The sampler of Atchade and Rosenthal. `tuning` has each parameter's proposal variance and acceptances."""
    trial, theta = scratch[: rows.shape[1]], scratch[rows.shape[1] :]
    aim, decay, floor, ceiling = constants
    for i in range(len(normals)):
        n, row = done + i + 1, rows[i + 1]
        _copy(row, rows[i])
        for j in range(tuning.shape[1]):
            _copy(trial, row)
            trial[j] += math.sqrt(tuning[0, j]) * normals[i, j]
            tuning[1, j] += _decide(work, target, row, trial, theta, log_uniforms[i, j])
            tuning[0, j] = min(max(tuning[0, j] + (tuning[1, j] / n - aim) / n**decay, floor), ceiling)
