"""The shape of the likelihood at a point: its Hessian, what is left to gain, and standard errors."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.estimate.evaluation import evaluate_at
from engine.estimate.optimisation import Optimisation
from engine.optimize.qp import cholesky, solve
from engine.optimize.threads import Pause
from engine.report import Floats, Ints

FLAT = 1e-7
"""An eigenvalue below this, with the Hessian scaled to a unit diagonal, is no curvature at all."""


@dataclass(frozen=True, eq=False)
class Hessian:
    """All in the free parameters, each measured in `units`: its error if the others were known."""

    units: Floats
    gradient: Floats
    hessian: Floats
    """Of minus the Lagrangian, so a binding constraint's own bend counts."""
    outer: Floats
    """The sum of the outer products of the rows' scores."""
    rows: Floats
    slack: Floats
    equal: np.ndarray
    touching: Ints
    from_scores: bool = False
    """Kinks made the Hessian useless, and `outer` stands in for it."""

    @cached_property
    def _eigen(self) -> tuple[Floats, Floats]:
        return np.linalg.eigh(self.hessian)

    @cached_property
    def _directions(self) -> tuple[Floats, Floats]:
        """The curvatures and the principal directions in which the binding constraints let the point move."""
        if not len(self.touching):
            return self._eigen
        normals = self.rows[self.touching]
        _, sizes, axes = np.linalg.svd(normals / np.maximum(np.linalg.norm(normals, axis=1)[:, None], 1e-300))
        basis = axes[np.count_nonzero(sizes > 1e-9) :].T
        values, vectors = np.linalg.eigh(basis.T @ self.hessian @ basis)
        return values, basis @ vectors

    def credible(self, kinks: list[int]) -> bool:
        """Whether this is an optimum's Hessian, and across the kinks is of the size that the scores show."""
        values, vectors = self._directions
        if not (values > 0).all():
            return False
        # In heavy tails the scores rightly vary far more than the Hessian says, but not along the mean.
        across = vectors[:, np.linalg.norm(vectors[kinks], axis=0) > 0.5]
        bend, shown = (np.einsum("ij,ik,kj->j", across, each, across) for each in (self.hessian, self.outer))
        return bool(((bend > 0.1 * shown) & (bend < 4 * shown)).all())

    def scatter(self, rng: np.random.Generator, count: int) -> Floats:
        """Random moves of about a standard error, along the binding constraints."""
        values, vectors = self._directions
        return (
            rng.standard_normal((count, len(values)))
            @ (vectors / np.sqrt(np.maximum(np.abs(values), 1e-3))).T
            * self.units
        )

    @property
    def upward(self) -> Floats:
        """Directions, as rows in the parameters' own units, in which ln L bends up: there this is no optimum."""
        values, vectors = self._directions
        return (vectors[:, values < -FLAT] * self.units[:, None]).T

    @cached_property
    def positive(self) -> Floats:
        """The Hessian with each eigenvalue made positive, to steer by."""
        values, vectors = self._eigen
        floor = FLAT * max(1.0, np.abs(values).max())
        if values[0] < floor and len(self.touching):
            # Beyond a binding limit ln L may bend any way; keep only the curvature along the limit.
            bends, along = self._directions
            across = np.eye(len(values)) - along @ along.T
            return across + (along * np.maximum(np.abs(bends), floor)) @ along.T
        return (vectors * np.maximum(np.abs(values), floor)) @ vectors.T

    def gain(self, held: list[int]) -> float:
        """What a Newton step would still add to ln L, without moving the parameters in `held`."""
        rows, slack, equal = self.rows, self.slack, self.equal
        if held:
            rows = np.vstack([rows, np.eye(len(self.units))[held]])
            slack, equal = np.append(slack, [0.0] * len(held)), np.append(equal, [True] * len(held))
        step, multipliers = np.zeros(len(self.units)), np.zeros(len(slack))
        factor = np.zeros_like(self.positive)
        if not cholesky(self.positive, factor) or not solve(
            factor, self.gradient, rows, slack, equal, step, multipliers
        ):
            return math.inf
        return float(self.gradient @ step - step @ self.positive @ step / 2)

    @cached_property
    def _flat(self) -> np.ndarray:
        values, vectors = self._directions
        return (values < FLAT) | (np.einsum("ij,ik,kj->j", vectors, self.outer, vectors) < 1e-3 * FLAT)

    @property
    def unidentified(self) -> np.ndarray:
        """Per parameter, whether it can move without changing ln L."""
        return np.linalg.norm(self._directions[1][:, self._flat], axis=1) > 0.01

    @property
    def pinned(self) -> np.ndarray:
        """Per parameter, whether the binding constraints leave it no freedom."""
        return np.linalg.norm(self._directions[1], axis=1) < 1e-7

    @cached_property
    def covariances(self) -> tuple[Floats, Floats]:
        """From the Hessian, and robust, in the parameters' own units."""
        values, vectors = self._directions
        inverse = (vectors[:, ~self._flat] / values[~self._flat]) @ vectors[:, ~self._flat].T
        scale = np.outer(self.units, self.units)
        return inverse * scale, inverse @ self.outer @ inverse * scale


def measure(problem: Optimisation, theta: Floats, guess: Floats, pause: Pause) -> Hessian:
    """Central differences of the exact gradient. `guess` is a rough Hessian, to size the steps."""
    feasible, likelihood = problem.feasible, problem.likelihood
    rows, slack = feasible.linearised(theta)
    touching = feasible.touching(theta)
    gradient = likelihood.value_and_gradient(theta)[1][feasible.free]
    reach = np.maximum(np.abs(theta[feasible.free]), feasible.constraint_set.sizes)
    errors = np.minimum(1 / np.sqrt(np.maximum(np.diag(guess), 1e-300)), reach)
    multipliers = np.zeros(len(slack))
    if (touching < len(feasible.constraint_set.margins)).any():
        multipliers[touching] = -np.linalg.lstsq((rows[touching] * errors).T, gradient * errors, rcond=None)[
            0
        ]
    (wide, non_smooth, cusped, spiked), steps = problem.roughness(theta), 3e-4 * errors
    steps[wide] = 1e-5 * reach[wide]
    hessian, scores = _differences(problem, theta, feasible.free, steps, multipliers, pause)
    if wide:
        # The best point often sits on a kink, so measure the bend over a range that holds many.
        errors = np.minimum(1 / np.maximum(np.linalg.norm(scores[wide], axis=1), 1e-300), 0.2 * reach[wide])
        if spiked:
            # A root of |e| is infinitely steep at zero, so a mean that sits on one return would seem exact.
            errors = np.maximum(errors, 2 * feasible.constraint_set.sizes[wide] / math.sqrt(likelihood.n))
        hessian[wide], smoothed = _differences(
            problem, theta, feasible.free[wide], 0.5 * errors, multipliers, pause
        )
        if non_smooth:
            # The gradient at a sharp kink is no guide, so neither is its change with the other parameters.
            smooth = np.setdiff1d(np.arange(len(steps)), wide)
            hessian[np.ix_(smooth, np.array(wide))] = hessian[wide][:, smooth].T
        if spiked or cusped:
            scores[wide] = np.where(np.any(smoothed, axis=1, keepdims=True), smoothed, scores[wide])
    hessian, outer = (hessian + hessian.T) / 2, scores @ scores.T
    if spiked and wide:
        block = np.ix_(np.array(wide), np.array(wide))
        hessian[block] = _from_values(problem, theta, feasible.free[wide], 0.5 * errors, outer[block], pause)
    hessian[~np.isfinite(hessian)] = 0.0

    def scaled(bend: Floats) -> Hessian:
        units = np.minimum(1 / np.sqrt(np.maximum(np.abs(np.diag(bend)), 1e-300)), 1e3 * reach)
        scale, equal = np.outer(units, units), feasible.constraint_set.equal
        return Hessian(
            units,
            gradient * units,
            bend * scale,
            outer * scale,
            rows * units,
            slack,
            equal,
            touching,
            bend is outer,
        )

    found = scaled(hessian)
    if not non_smooth or found.credible(wide):
        return found
    # Keep the Hessian of the parameters that have no kinks, since the robust errors rest on it.
    is_wide = np.isin(np.arange(len(steps)), wide)
    patched = scaled(np.where(is_wide[:, None] == is_wide, np.where(is_wide, outer, hessian), 0.0))
    return patched if not is_wide.all() and patched.credible(wide) else scaled(outer)


def row_scores(problem: Optimisation, theta: Floats) -> Floats:
    """The slope of each row's ln L: a line for each free parameter."""
    feasible = problem.feasible
    steps = 1e-6 * np.maximum(np.abs(theta[feasible.free]), feasible.constraint_set.sizes)
    return _differences(problem, theta, feasible.free, steps, np.zeros(0), lambda: None)[1]


def _from_values(
    problem: Optimisation, theta: Floats, moved: Ints, steps: Floats, outer: Floats, pause: Pause
) -> Floats:
    """Minus the Hessian where the gradient is infinite here and there: from ln L itself, in the shape of `outer`."""
    values = evaluate_at(
        problem.likelihood, np.vstack([theta, _either_side(theta, moved, steps)]), pause
    ).values
    with np.errstate(all="ignore"):
        scale = np.sqrt((2 * values[0] - values[1::2] - values[2::2]) / steps**2 / np.diag(outer))
        return outer * np.outer(scale, scale)


def _either_side(theta: Floats, moved: Ints, steps: Floats) -> Floats:
    points, each = np.repeat(theta[None], 2 * len(moved), axis=0), np.arange(len(moved))
    points[2 * each, moved] += steps
    points[2 * each + 1, moved] -= steps
    return points


def _differences(
    problem: Optimisation, theta: Floats, moved: Ints, steps: Floats, multipliers: Floats, pause: Pause
) -> tuple[Floats, Floats]:
    """For each moved parameter, its row of minus the Hessian and the rows' scores.

    One-sided where a side has no likelihood.
    """
    feasible, each = problem.feasible, np.arange(len(moved))
    points = _either_side(theta, moved, steps)
    values, gradients, rows = evaluate_at(problem.likelihood, points, pause, detailed=True)
    if (missing := values == -math.inf).any():
        points[missing] = theta
        _, gradients[missing], rows[missing] = evaluate_at(
            problem.likelihood, theta[None], pause, detailed=True
        )
    free_gradients = gradients[:, feasible.free]
    if multipliers.any():
        free_gradients += [multipliers @ feasible.linearised(point)[0] for point in points]
    widths = points[2 * each, moved] - points[2 * each + 1, moved]
    per_width = np.divide(1.0, widths, out=np.zeros(len(moved)), where=widths != 0)[:, None]
    scores = rows[::2] - rows[1::2]
    scores *= per_width
    return (free_gradients[1::2] - free_gradients[::2]) * per_width, scores
