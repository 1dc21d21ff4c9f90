"""The compiled loops of the two samplers. Their random numbers are drawn outside, so they hold no state."""

import math

from engine.compiler.cache import kernel, routine
from engine.compiler.runtime import Work, add, dot, fill, loglik
from engine.compiler.tape import Tape, play
from engine.estimate.mcmc.mixture import Mixture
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


@routine
def _locate(inward: Tape, mixture: Mixture, row: Floats, place: Floats) -> None:
    """Fill `place` with the row's coordinates, each component's share of the mixture's density there, ln of
    that density, and ln of the Jacobian."""
    count, size = mixture.centres.shape
    for j in range(size):
        inward.slots[j] = row[j]
    play(inward, False)
    for j in range(size):
        place[j] = inward.slots[inward.outputs[j]]
    highest, density, power = -math.inf, 0.0, (mixture.degrees + size) / 2
    for k in range(count):
        distance = 0.0
        for i in range(size):
            whitened = 0.0
            for j in range(i + 1):
                whitened += mixture.inverse_factors[k, i, j] * (place[j] - mixture.centres[k, j])
            distance += whitened * whitened
        place[size + k] = mixture.log_constants[k] - power * math.log1p(distance / mixture.degrees)
        highest = max(highest, place[size + k])
    for k in range(size, size + count):
        place[k] = math.exp(place[k] - highest)
        density += place[k]
    for k in range(size, size + count):
        place[k] /= density
    place[-2], place[-1] = highest + math.log(density), inward.slots[inward.outputs[size]]


@routine
def _pick(chances: Floats, uniform: float) -> int:
    for k in range(len(chances) - 1):
        uniform -= chances[k]
        if uniform < 0.0:
            return k
    return len(chances) - 1


@kernel
def mixture_steps(
    work: Work,
    target: Tape,
    rows: Floats,
    mixture: Mixture,
    inward: Tape,
    outward: Tape,
    normals: Floats,
    choices: Floats,
    scratch: Floats,
    places: Floats,
) -> None:
    """Fill `rows` after the first, in unconstrained coordinates. A jump is a draw from the mixture. A walk is a
    step from where the chain is, shaped like a component that is picked by its share of the density there.

    A row of `choices` is: whether to jump, the scale of the normals, a uniform to pick by, and ln of another.
    """
    trial, theta = scratch[: rows.shape[1]], scratch[rows.shape[1] :]
    size, here, there = normals.shape[1], places[0], places[1]
    _locate(inward, mixture, rows[0], here)
    for i in range(len(normals)):
        _copy(rows[i + 1], rows[i])
        jump = choices[i, 0] > 0.0
        k = _pick(mixture.weights if jump else here[size:-2], choices[i, 2])
        for j in range(size):
            origin = mixture.centres[k, j] if jump else here[j]
            outward.slots[j] = origin + choices[i, 1] * dot(mixture.factors[k, j], normals[i])
        play(outward, False)
        for j in range(size):
            trial[j] = outward.slots[outward.outputs[j]]
        _locate(inward, mixture, trial, there)
        hastings = here[-2] - there[-2] if jump else math.log(there[size + k] / here[size + k])
        hastings += there[-1] - here[-1]
        if math.isfinite(hastings) and _decide(
            work, target, rows[i + 1], trial, theta, choices[i, 3] - hastings
        ):
            here, there = there, here
