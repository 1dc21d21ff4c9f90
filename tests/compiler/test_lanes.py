import math

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from engine import Model
from engine.estimate.api import series_of
from engine.estimate.problem import pose

Y = np.random.default_rng(5).normal(size=4000)
WAVY = "h = w + a*e[-1]^2 + b*h[-1]^p + c*h[-3]^p"


def variances(formula, values, y, regimes=1):
    problem = pose(Model("zero", formula, regimes=regimes, init=1.0), series_of(y))
    return problem.likelihood.columns(problem.vector(problem.named(problem.start) | values))


def row_by_row(y, w, a, b, c, p):
    h = [1.0] * 3
    for e in y[2:-1]:
        h.append(w + a * e * e + b * h[-1] ** p + c * h[-3] ** p)
    return h[: len(y)]


@settings(max_examples=60)
@given(st.integers(5, 4000), st.sampled_from([0.0, 0.5, 0.89, 0.9]))
@example(128, 0.0)
@example(4000, 0.9)
def test_any_length_and_memory_gives_the_row_by_row_result(count, b):
    """At b = 0.9 it never forgets its start."""
    values = {"w": 0.1, "a": 0.1, "b": b, "c": 0.1, "p": 1.0}
    np.testing.assert_allclose(
        variances(WAVY, values, Y[:count]).variance, row_by_row(Y[:count], **values), 1e-11
    )


@pytest.mark.parametrize("count", [6, 50, 3001])
def test_regimes_do_not_write_over_each_other(count):
    own = [
        {"w": 0.1, "a": 0.1, "b": 0.7, "c": 0.1, "p": 0.9},
        {"w": 0.5, "a": 0.3, "b": 0.2, "c": 0.3, "p": 1.1},
    ]
    values = {f"{name}_{k + 1}": value for k in range(2) for name, value in own[k].items()}
    found = variances(WAVY, values, Y[:count], regimes=2).regimes.variance
    np.testing.assert_allclose(found, [row_by_row(Y[:count], **each) for each in own], 1e-11)


@pytest.mark.parametrize("row", [3, 499, 500, 501, 2777, 3998])
def test_a_change_leaves_every_earlier_variance_the_same_to_the_bit(row):
    changed, values = np.r_[Y[:row], 3 * Y[row:]], {"alpha": 0.2, "gamma": -0.1, "beta": 0.97, "omega": 0.0}
    before, after = (variances("egarch", values, y).variance for y in (Y, changed))
    assert (before[: row + 1] == after[: row + 1]).all() and before[row + 1] != after[row + 1]


def test_a_variance_that_fails_on_a_late_row_gives_no_likelihood():
    y = np.r_[Y[:3500], 50.0, Y[:100]]
    found = variances(WAVY, {"w": 1.0, "a": -0.01, "b": 0.5, "c": 0.1, "p": 0.9}, y)
    assert found.loglik == -math.inf and (found.variance[:3501] > 0).all()
