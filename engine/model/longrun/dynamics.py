"""A recursion at given numbers: the states that it expects next, and their slopes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from engine.compiler.tape import Tape, evaluate
from engine.data.series import Series
from engine.formula.expression import Node
from engine.model.assembly import DRAW, generative_columns
from engine.model.likelihood import Likelihood, series_by_name
from engine.model.longrun.recursion import (
    BEHIND_RETURN,
    RETURN_SPREAD,
    Errors,
    Recorded,
    Recursion,
    recursion_of,
)
from engine.model.quadrature import independent, log_density, normal_quadrature, quadrature
from engine.model.structure import Structure
from engine.report import Floats

_MOST_ECHOES, _MOST_NEWTON_STEPS = 200, 30
_FAR_ERRORS = np.outer([-1, 1], np.geomspace(8, 1e30, 60))
_THREE_POINTS = np.array([-(3**0.5), 0.0, 3**0.5]), np.array([1 / 6, 2 / 3, 1 / 6])


@dataclass(frozen=True, eq=False)
class Dynamics:
    """States run along an array's last axis. Axes before it, and before the constants', are so many cases."""

    recursion: Recursion
    constants: Floats
    shape: Mapping[str, float]
    """Of the errors."""
    variance: float
    """The data's own, from which searches start."""
    others: Floats
    """The same for the other states: their averages."""
    echoes: Floats
    """The share of each row's h, this one's first, in the variance of a return."""
    rough: bool = False
    """Whether three points stand for each error."""
    _rules: dict[Errors, tuple[Floats, Floats]] = field(default_factory=dict, init=False)

    @cached_property
    def weights(self) -> Floats:
        return evaluate(self.recursion.weights, self.constants)

    @cached_property
    def _quadrature(self) -> tuple[Floats, Floats]:
        return quadrature(self.recursion.structure.dist, self.shape)

    def coarse_rule(self, error: str) -> tuple[Floats, Floats]:
        """One error's points and weights, with those next to zero joined into one."""
        if error != DRAW:
            return normal_quadrature()
        z, weights = self._quadrature
        tiny = np.abs(z) < 1e-4
        return np.r_[z[~tiny], 1e-5], np.r_[weights[~tiny], weights[tiny].sum()]

    def _rule(self, errors: Errors) -> tuple[Floats, Floats]:
        if self.rough:
            return _THREE_POINTS[0][:, None], _THREE_POINTS[1]
        if errors == (DRAW,):
            return self._quadrature[0][:, None], self._quadrature[1]
        if errors not in self._rules:
            self._rules[errors] = independent([*map(self.coarse_rule, errors)])
        return self._rules[errors]

    def _play(self, tape: Tape, states: Floats, errors: Floats, count: int, constants: Floats) -> Floats:
        """With an axis for the rows of `errors`, before that of the outputs."""
        constants = constants[..., : len(self.recursion.inner_constants)]
        first, last = states.shape[-1], states.shape[-1] + constants.shape[-1]
        points = np.empty((*states.shape[:-1], len(errors), last + count))
        points[..., :first], points[..., last:] = states[..., None, :], errors
        points[..., first:last] = constants[..., None, :]
        return evaluate(tape, points.reshape(-1, last + count)).reshape(*points.shape[:-1], -1)

    def _convert(self, tape: Tape, values: Floats) -> Floats:
        return self._play(tape, values[..., None], np.zeros((1, 0)), 0, self.constants)[..., 0, :]

    def state_of(self, h: Floats | float) -> Floats:
        return self._convert(self.recursion.to_state, np.asarray(h))

    def log_variance(self, states: Floats) -> Floats:
        return self._convert(self.recursion.to_log_variance, states[..., 0])[..., 0]

    def expected(self, recorded: Recorded, states: Floats, constants: Floats | None = None) -> Floats:
        """Each term's expectation, before its weight."""
        found = [np.zeros((*states.shape[:-1], 0))]
        for errors, tape in recorded.tapes.items():
            points, weights = self._rule(errors)
            given = self.constants if constants is None else constants
            found.append(weights @ self._play(tape, states, points, len(errors), given))
        return np.concatenate(found, axis=-1)[..., recorded.places]

    def terms_at(
        self, states: Floats, z: Floats, error: str = DRAW, constants: Floats | None = None
    ) -> Floats:
        """Each term, before its weight, for each value `z` of one error on all rows. Other errors are zero."""
        recorded, given = self.recursion.values, self.constants if constants is None else constants
        found = [
            self._play(tape, states, np.outer(z, [name == error for name in errors]), len(errors), given)
            for errors, tape in recorded.tapes.items()
        ]
        return np.concatenate(found, axis=-1)[..., recorded.places]

    def after(self, states: Floats, z: Floats) -> Floats:
        """The next states, for each z."""
        return self._summed(self.terms_at(states, z))

    def _summed(self, terms: Floats) -> Floats:
        return (self.weights * terms) @ self.recursion.sums

    def _onward(self, states: Floats) -> Floats:
        return self._summed(self.expected(self.recursion.values, states))

    def _slopes(self, states: Floats) -> Floats:
        terms = self.recursion.slope_places[0]
        return self.weights[..., terms] * self.expected(self.recursion.slope_values, states)

    def slopes_by_lag(self, states: Floats) -> Floats:
        """Indexed [lag, state, earlier state]."""
        (_, lags, moved, by), slopes = self.recursion.slope_places, self._slopes(states)
        found = np.zeros((lags.max(initial=0) + len(self.echoes), len(states), len(states)))
        spread = np.array([slope.by.value[0] == BEHIND_RETURN for slope in self.recursion.slopes], dtype=bool)
        np.add.at(found, (lags[~spread], moved[~spread], by[~spread]), slopes[~spread])
        for i in np.flatnonzero(spread):
            found[lags[i] :, moved[i], 0][: len(self.echoes)] += slopes[i] * self.echoes
        return found

    def typical(self, h: Floats | float) -> Floats:
        """The states at this variance, with the others at their averages."""
        state = self.state_of(h)
        return (
            np.concatenate([state, np.zeros_like(state) + self.others], axis=-1)
            if len(self.others)
            else state
        )

    def settled(self, h: Floats | float) -> Floats:
        """The states if the variance stayed at h, by Newton's method. NaN where the others would not settle."""
        states, count = self.typical(h), len(self.recursion.states)
        if count == 1:
            return states
        _, _, moved, by = self.recursion.slope_places
        for _ in range(_MOST_NEWTON_STEPS):
            slopes = self._slopes(states) @ np.eye(count**2)[moved * count + by]
            matrix = np.eye(count) - slopes.reshape(*states.shape, count)
            try:
                step = np.linalg.solve(matrix[..., 1:, 1:], (self._onward(states) - states)[..., 1:, None])
            except np.linalg.LinAlgError:
                break
            states[..., 1:] += step[..., 0]
            moving = np.abs(step[..., 0]) > 1e-7 * (np.abs(states[..., 1:]) + np.abs(self.others))
            if not moving.any():
                return states
        else:
            return np.where(moving.any(axis=-1, keepdims=True), math.nan, states)
        return states * math.nan

    def drift(self, log_h: Floats | float) -> Floats:
        """The change that is expected in the variance's state."""
        states = self.settled(np.exp(log_h))
        return (self._onward(states) - states)[..., 0]

    def tail_is_too_heavy(self, states: Floats) -> bool:
        """Whether one error makes E[h] infinite, as with the exponential of a t.

        It is judged at the largest error of each sign at which h can still be calculated.
        """
        z = _FAR_ERRORS.ravel()
        density = log_density(self.recursion.structure.dist, self.shape, z)
        with np.errstate(all="ignore"):
            moved = self.after(states, z)
            for _ in self.others:
                # The error may reach the variance through another state.
                carried = np.column_stack([np.full(len(z), states[0]), moved[:, 1:]])
                moved = np.diagonal(self.after(carried, z)).T
            rise = self.log_variance(moved) - self.log_variance(states)
            sides = np.split(np.where(np.isfinite(rise), rise + density, np.nan), 2)
        return any((side[~np.isnan(side)][-1:] > 0).any() for side in sides)


def filtered_averages(
    structure: Structure, theta: Floats, data: Series
) -> tuple[dict[Node, float], dict[str, float]]:
    """The parameters and column statistics, and the average of each series that the model's step reads."""
    likelihood, given = Likelihood(structure, data), series_by_name(data)
    numbers = likelihood.numbers(theta)
    columns = {n: likelihood.calculation.values(n) for n in generative_columns(structure) if n not in given}
    with np.errstate(all="ignore"):
        return numbers, {name: float(values.mean()) for name, values in (columns | given).items()}


def dynamics_of(structure: Structure, theta: Floats, data: Series) -> Dynamics:
    """Of one regime, with given regressors at their means and column statistics as the data give them."""
    recursion, numbers = recursion_of(structure), dict(zip(structure.inputs, theta.tolist(), strict=True))
    averages = {name: float(x.mean()) for name, x in series_by_name(data).items()}
    unknown = [leaf for leaf in recursion.constants if not leaf.varies and leaf not in numbers]
    if len(recursion.states) > 1 or set(unknown) - {RETURN_SPREAD}:
        numbers, averages = filtered_averages(structure, theta, data)
    echoes = np.ones(1)
    with np.errstate(all="ignore"):
        if recursion.arma:
            echoes = recursion.arma.response(numbers, np.eye(1, _MOST_ECHOES)[0]) ** 2
            echoes = echoes[: np.flatnonzero(~(echoes < 1e-14))[-1] + 1]
        numbers[RETURN_SPREAD], shares = echoes.sum() ** 0.5, echoes / echoes.sum()
    return Dynamics(
        recursion,
        np.array([averages[leaf.value[0]] if leaf.varies else numbers[leaf] for leaf in recursion.constants]),
        dict(zip(structure.names, theta.tolist(), strict=True)),
        float(np.mean(data.y**2)) or 1.0,
        np.nan_to_num([averages[name] for name in recursion.states[1:]], nan=1.0, posinf=1.0, neginf=1.0),
        shares,
    )
