from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate

from engine.compiler.tape import evaluate, record, value_of
from engine.distributions import DISTRIBUTIONS
from engine.formula.expression import ONE, parameter, series
from tests import oracle


def shape_of(name, tail, xi):
    nu = (
        {"nu": 3 + 40 * tail**2}
        if name in ("t", "sstd")
        else {"nu": 0.5 + 6 * tail**2}
        if "ged" in name
        else {}
    )
    return nu | ({"xi": xi} if DISTRIBUTIONS[name].skewed else {})


@pytest.mark.parametrize("name", DISTRIBUTIONS)
@settings(max_examples=8)
@given(st.floats(0, 1), st.floats(0.3, 3))
def test_each_density_integrates_to_one_with_mean_zero_and_variance_one(name, tail, xi):
    dist, shape, z = DISTRIBUTIONS[name], shape_of(name, tail, xi), series("z")
    tape = record([dist.log_density(z, ONE)], [z, *map(parameter, shape)])
    edges = sorted({-np.inf, 0, dist.centre(shape), np.inf})

    def moments(w):
        return np.exp(evaluate(tape, [w, *shape.values()])[0]) * np.array(
            [1, w, w * w, abs(w), w * w * (w < 0)]
        )

    found = sum(integrate.quad_vec(moments, a, b, epsabs=1e-10)[0] for a, b in pairwise(edges))
    stated = [1, 0, 1, value_of(dist.mean_abs, shape), value_of(dist.negative_square, shape)]
    np.testing.assert_allclose(found, stated, atol=1e-7)


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_draws_follow_the_density(name):
    shape = shape_of(name, 0.3, 0.7)
    draws, pdf = (
        DISTRIBUTIONS[name].draw(np.random.default_rng(0), shape, 200_000),
        oracle.density(name, **shape),
    )
    for point in (-2, -0.5, 0.3, 1.5):
        assert np.mean(draws < point) == pytest.approx(integrate.quad(pdf, -np.inf, point)[0], abs=0.004)
