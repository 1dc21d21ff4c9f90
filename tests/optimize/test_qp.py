import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from engine.optimize.qp import solve


@given(st.integers(0, 10**6))
def test_quadratic_steps_meet_the_optimality_conditions(seed):
    rng = np.random.default_rng(seed)
    size, count = rng.integers(1, 7), rng.integers(1, 12)
    lower = np.tril(rng.normal(size=(size, size)), -1) + np.diag(rng.uniform(0.5, 2, size))
    gradient, rows = 5 * rng.normal(size=size), rng.normal(size=(count, size))
    equal = rng.random(count) < 0.15
    slack = -rows @ rng.normal(size=size) + rng.random(count) * ~equal
    step, multipliers = np.zeros(size), np.zeros(count)
    assert solve(lower, gradient, rows, slack, equal, step, multipliers)
    left = slack + rows @ step
    assert (left > -1e-8).all() and (multipliers[~equal] >= -1e-9).all()
    np.testing.assert_allclose([*left[equal], *(multipliers * left)], 0, atol=1e-7)
    np.testing.assert_allclose(lower @ lower.T @ step, gradient + multipliers @ rows, atol=1e-7)
