"""Closed forms for E[h], where the equations are straight lines in h or in ln h."""

import numpy as np

from engine.formula.aggregates import reads
from engine.formula.equation import H
from engine.model.longrun.dynamics import Dynamics
from engine.report import Floats

_EXACT_ROWS = 1000
REFERENCE_ERROR = 1.0
"""The z of the path that `expected_variances` starts from. Zero would not do, as some models take its logarithm."""


def _along_a_line(states: Floats) -> Floats:
    """Three equally spaced points around `states`, in no special direction."""
    sizes = np.where(states, np.abs(states), 1.0) * 0.9 / np.sqrt(np.arange(1, len(states) + 1))
    return states + np.outer([-1, 0, 1], sizes)


def _is_negligible(dynamics: Dynamics, differences: Floats, terms: Floats) -> bool:
    """Whether differences in the terms are only rounding, for each state."""
    error, size = (np.abs(dynamics.weights * each) @ dynamics.recursion.sums for each in (differences, terms))
    return bool((error <= 1e-9 * size.reshape(-1, size.shape[-1]).max(axis=0)).all())


def is_linear(dynamics: Dynamics, states: Floats) -> bool:
    """Whether the expected states are straight lines in the earlier ones."""
    if not dynamics.recursion.terms_keep_to_a_row:
        return False
    terms = dynamics.expected(dynamics.recursion.values, _along_a_line(states))
    return _is_negligible(dynamics, np.diff(terms, 2, axis=0), terms)


def is_log_linear(dynamics: Dynamics, states: Floats) -> bool:
    """Whether ln h is a straight line in the states, plus a term for each error by itself."""
    recursion = dynamics.recursion
    shocked = [term for term in recursion.terms if term.errors]
    if recursion.structure.equation.left.op != "ln" or recursion.arma or not is_linear(dynamics, states):
        return False
    if any(len(reads(term.formula)) > len(term.states) + 1 for term in shocked):
        return False
    line, z = _along_a_line(states), np.array([-2.0, -0.3, 1.0, 3.0])
    found = (dynamics.terms_at(line, z, error) for error in _errors(dynamics))
    return all(_is_negligible(dynamics, np.diff(np.diff(terms, axis=0), axis=1), terms) for terms in found)


def _errors(dynamics: Dynamics) -> list[str]:
    return list(dict.fromkeys(leaf.value[0] for term in dynamics.recursion.terms for leaf in term.errors))


def log_mean_factors(dynamics: Dynamics, states: Floats, rows: int) -> Floats:
    """What the errors of 0, 1, ... rows before add to ln E[h], over E[ln h].

    ln h is a weighted sum of independent terms, so E[h] is a product (Nelson, 1991, Theorem 2.2).
    """
    from scipy.special import logsumexp

    recursion, found = dynamics.recursion, np.zeros(rows)
    responses = _responses(dynamics.slopes_by_lag(states), rows)
    for error in _errors(dynamics):
        z, weights = dynamics.coarse_rule(error)
        own = [i for i, term in enumerate(recursion.terms) if any(e.value[0] == error for e in term.errors)]
        _, first, kind = np.unique(recursion.values.places[own], return_index=True, return_inverse=True)
        terms = dynamics.terms_at(states, z, error)[:, own][:, first]
        terms -= weights @ terms
        echoes = np.zeros((rows, len(first)))
        for i, k in zip(own, kind, strict=True):
            later = echoes[recursion.lags[i] :, k]
            later += dynamics.weights[i] * responses[: len(later), recursion.terms[i].state]
        # Once the weights are small, the rest of the product is that of a normal, which needs only the variance.
        exact, small = np.split(echoes, [recursion.lags.max() + _EXACT_ROWS])
        rest = ((small @ (terms.T * weights @ terms)) * small).sum(axis=1) / 2
        found += np.r_[logsumexp(exact @ terms.T + np.log(weights), axis=1), rest]
    return found


def _responses(slopes: Floats, rows: int) -> Floats:
    """How the first state answers a unit added to each state, row by row: by Cramer's rule on the lag polynomials."""
    from scipy.signal import lfilter

    lags, count, _ = slopes.shape
    on_the_circle = np.eye(count) - np.fft.fft(slopes, count * (lags - 1) + 1, axis=0)

    def determinant(matrices: np.ndarray) -> Floats:
        return np.fft.ifft(np.linalg.det(matrices)).real

    numerators = (
        determinant(np.where(np.arange(count) == 0, unit[:, None], on_the_circle)) for unit in np.eye(count)
    )
    impulse = np.eye(1, rows)[0]
    return np.column_stack([lfilter(each, determinant(on_the_circle), impulse) for each in numerators])


def expected_variances(dynamics: Dynamics, path: Floats, constants_by_row: Floats) -> Floats | None:
    """E[h] on each coming row, or None where there is no closed form.

    `path` has the states on those rows if every z is REFERENCE_ERROR and every measurement is exact. All that the
    known rows add is in it, so only the coming rows' terms need correcting, to their expectations.
    """
    recursion, start = dynamics.recursion, path[0]
    plain = recursion.structure.equation.left is H
    with np.errstate(all="ignore"):
        if recursion.arma or not (is_linear if plain else is_log_linear)(dynamics, start):
            return None
        states, missed = path.copy(), np.zeros((len(path), len(recursion.terms)))
        for t, constants in enumerate(constants_by_row):
            coming = np.flatnonzero(recursion.lags <= t)
            drawn = dynamics.terms_at(path[t], np.array([REFERENCE_ERROR]), constants=constants)[0]
            for _ in recursion.states:  # A state may read another on the same row.
                states[t] = path[t] + missed[t - recursion.lags[coming], coming] @ recursion.sums[coming]
                missed[t] = dynamics.weights * (
                    dynamics.expected(recursion.values, states[t], constants) - drawn
                )
        if plain:
            return states[:, 0]
        found = np.exp(states[:, 0] + log_mean_factors(dynamics, start, len(path)).cumsum())
    return found if np.isfinite(found).all() and not dynamics.tail_is_too_heavy(start) else None
