"""The limit of E[h], which is where a model's own forecasts go.

It is the steady level only where the formula is a straight line in h. Elsewhere the spread of h counts too, and
may make the limit infinite.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from engine.compiler.tape import Tape, evaluate, record
from engine.data.series import Series
from engine.formula.equation import STATE
from engine.formula.expression import build
from engine.model.longrun.steady import Recursion, Steady, interact, recursion_of
from engine.model.quadrature import log_density, quadrature
from engine.model.structure import Structure
from engine.report import Floats

_FAR_ERROR = 1e30
_GRID = np.linspace(-4.0, 5.0, 73)
"""ln h lies at the steady level's, plus half the sinh of these: dense near that level, and from e^-13 to e^37."""
_PATHS, _FEWEST_STEPS, _MOST_STEPS = 2000, 200, 3000


def limit_of_expected_variance(structure: Structure, theta: Floats, data: Series, steady: Steady) -> float:
    """For one regime that has a steady level. It may be infinite."""
    assert steady.level is not None
    recursion = recursion_of(structure)
    if not recursion.errors:
        return steady.level
    process = _Process(recursion, theta, recursion.constants_at(theta, data), steady.level)
    with np.errstate(all="ignore"):
        if structure.equation.left.op == "series" and process.is_straight:
            return steady.level
        if process.tail_is_too_heavy:
            return math.inf
        if structure.equation.left.op == "ln" and process.is_additive:
            found = _log_linear(process, steady)
        elif len(steady.slopes) <= 1 and len(recursion.errors) == 1:
            found = _by_collocation(process)
        else:
            found = _by_simulation(process, abs(steady.root))
    return found if 0 < found < math.inf else math.inf


@lru_cache(maxsize=256)
def _tapes(recursion: Recursion) -> tuple[Tape, Tape]:
    """The next state, of the states, errors and constants; and ln h, of a state and the parameters."""
    structure = recursion.structure
    log_h = structure.resolve(build("ln", structure.equation.variance_of(STATE)))
    step = record([recursion.step], [*recursion.states, *recursion.errors, *recursion.constants])
    return step, record([log_h], [STATE, *structure.inputs])


def _of_each(tape: Tape, columns: list[Floats], constants: Floats) -> Floats:
    spread = np.broadcast_arrays(*columns, *constants)
    return evaluate(tape, np.stack(spread, axis=-1).reshape(-1, len(spread))).reshape(spread[0].shape)


@dataclass(frozen=True, eq=False)
class _Process:
    recursion: Recursion
    theta: Floats
    constants: Floats
    level: float

    @cached_property
    def shape(self) -> dict[str, float]:
        return dict(zip(self.recursion.structure.names, self.theta, strict=True))

    @cached_property
    def nodes(self) -> tuple[Floats, Floats]:
        """The quadrature's points and weights, with those next to zero joined into one."""
        z, weights = quadrature(self.recursion.structure.dist, self.shape)
        tiny = np.abs(z) < 1e-4
        return np.r_[z[~tiny], 0.0], np.r_[weights[~tiny], weights[tiny].sum()]

    def state(self, above: Floats | float) -> Floats:
        """At so much above the steady level, in ln h."""
        return _of_each(self.recursion.to_state, [self.level * np.exp(above)], self.theta)

    def above(self, state: Floats) -> Floats:
        return _of_each(_tapes(self.recursion)[1], [state], self.theta) - math.log(self.level)

    def step(self, states: list[Floats], errors: list[Floats]) -> Floats:
        return _of_each(_tapes(self.recursion)[0], [*states, *errors], self.constants)

    def level_step(self, state: Floats, z: Floats) -> Floats:
        """With every earlier state at `state`, and every earlier error at `z`."""
        return self.step([state] * len(self.recursion.states), [z] * len(self.recursion.errors))

    @property
    def is_straight(self) -> bool:
        """Whether the expected right side is a straight line in the earlier states."""
        recursion, (z, weights) = self.recursion, self.nodes
        if interact(recursion.step, [*recursion.states, *recursion.errors]):
            return False
        low, middle, high = self.level_step(self.state(np.log([[0.1], [1.0], [1.9]])), z) @ weights
        return bool(abs(low + high - 2 * middle) < 1e-7 * self.level)

    @property
    def is_additive(self) -> bool:
        """Whether the right side is a straight line in the states, plus a term for each error by itself."""
        if interact(self.recursion.step, [*self.recursion.states, *self.recursion.errors]):
            return False
        z = np.array([-2.0, -0.3, 1.0, 3.0])
        moves = np.diff(self.level_step(self.state(np.array([[-1.0], [0.0], [1.0]])), z), axis=0)
        return bool(np.ptp(moves) < 1e-9)

    @property
    def tail_is_too_heavy(self) -> bool:
        """Whether E[h] is infinite after one step, as with the exponential of a t."""
        z = np.array([-_FAR_ERROR, _FAR_ERROR])
        rise = self.above(self.level_step(self.state(0.0), z))
        return bool((rise + log_density(self.recursion.structure.dist, self.shape, z) > 0).any())


def _log_linear(process: _Process, steady: Steady) -> float:
    """ln h is a weighted sum of independent terms, so E[h] is a product (Nelson, 1991, Theorem 2.2)."""
    from scipy.signal import lfilter
    from scipy.special import logsumexp

    recursion, (z, weights) = process.recursion, process.nodes
    lags = [error.value[1] for error in recursion.errors]
    states, terms = [process.state(0.0)] * len(recursion.states), []
    for lag in lags:
        term = process.step(states, [z * (other == lag) for other in lags])
        terms.append(term - weights @ term)
    # Once the weights are small, the rest of the product is that of a normal, which needs only the variance.
    length = max(lags) + min(math.ceil(8 / (1 - abs(steady.root))), 1_000_000)
    echoes = lfilter(
        [1.0], [1.0, *np.negative(steady.slopes)], [np.eye(1, length, lag - 1)[0] for lag in lags]
    ).T
    exact = echoes[: max(lags) + 1000]
    small, spread = echoes[len(exact) :], (np.array(terms) * weights) @ np.transpose(terms)
    rest = np.einsum("ti,ij,tj->", small, spread, small) / 2
    return float(process.level * np.exp(logsumexp(exact @ terms + np.log(weights), axis=1).sum() + rest))


def _by_collocation(process: _Process) -> float:
    """With one lag, h is a Markov chain, and its mean m solves Poisson's equation g(h) - E[g(next h)] + m = h.

    g grows as h does, so it is g / (1 + h) that is interpolated between the points of a grid.
    """
    z, weights = process.nodes
    here = np.sinh(_GRID) / 2
    onward = np.nan_to_num(process.above(process.level_step(process.state(here[:, None]), z)), nan=-np.inf)
    if np.exp(onward[-1] - here[-1]) @ weights >= 1:
        return math.inf  # However large h is, it is expected to grow.
    mass = weights * (1 + np.exp(onward)) / (1 + np.exp(here[:, None]))
    system = np.eye(len(_GRID)) - _cubic_weights(np.arcsinh(2 * onward), mass)
    # Any constant may be added to g, so it is zero at the steady level, and that place is free for m.
    centre = int(np.abs(_GRID).argmin())
    system[:, centre] = 1 / (1 + np.exp(here))
    return float(process.level * np.linalg.solve(system, 1 / (1 + np.exp(-here)))[centre])


def _cubic_weights(places: Floats, mass: Floats) -> Floats:
    """Each row's masses, shared among the four points of the grid around each place by Lagrange's formula."""
    size = len(_GRID)
    at = np.interp(places, _GRID, np.arange(size))
    first = np.clip(at.astype(int) - 1, 0, size - 4)
    cells, matrix = first + size * np.arange(size)[:, None], np.zeros(size * size)
    for k in range(4):
        share = math.prod((at - first - other) / (k - other) for other in range(4) if other != k)
        matrix += np.bincount((cells + k).ravel(), (mass * share).ravel(), size * size)
    return matrix.reshape(size, size)


def _by_simulation(process: _Process, pace: float) -> float:
    """The mean over the later half of seeded paths."""
    recursion, rng = process.recursion, np.random.default_rng(0)
    longest = max(node.value[1] for node in (*recursion.states, *recursion.errors))
    steps = longest + min(max(round(12 / (1 - pace)), _FEWEST_STEPS), _MOST_STEPS)
    z = recursion.structure.dist.draw(rng, process.shape, steps * _PATHS).reshape(steps, _PATHS)
    states = np.full((steps, _PATHS), process.state(0.0))
    for t in range(longest, steps):
        states[t] = process.step(
            [states[t - state.value[1]] for state in recursion.states],
            [z[t - error.value[1]] for error in recursion.errors],
        )
    return float(process.level * np.exp(process.above(states[steps // 2 :: 4])).mean())
