"""Every distribution is put through these, so a new one needs no test of its own but one against a peer."""

import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from engine.compiler.tape import evaluate, record, value_of
from engine.distributions import DISTRIBUTIONS
from engine.distributions.base import Distribution
from engine.distributions.normal import Normal
from engine.estimate.mcmc.priors import FAMILIES
from engine.formula.expression import ONE, parameter, series
from engine.model.quadrature import quadrature
from tests import oracle

every_distribution = pytest.mark.parametrize("dist", DISTRIBUTIONS.values(), ids=DISTRIBUTIONS)
POINTS, CHANCES = np.array([-6, -2, -0.5, 0, 0.3, 1.5, 4]), np.array([1e-4, 0.01, 0.3, 0.5, 0.8, 0.999])


def shape_of(dist, steps=(-1, -2)):
    """So many of each parameter's own steps from its start."""
    pairs = zip(dist.shapes, steps, strict=False)
    return {shape.name: float(shape.scattered(shape.start, step)) for shape, step in pairs}


def density(dist, shape):
    tape = record([dist.log_density(series("z"), ONE)], [series("z"), *map(parameter, shape)])
    return lambda z: np.exp(evaluate(tape, [z, *shape.values()])[0])


def integral(dist, shape, weights, top=np.inf):
    pdf, edges = density(dist, shape), sorted({min(x, top) for x in (-np.inf, 0, dist.centre(shape), top)})
    parts = (
        integrate.quad_vec(lambda z: pdf(z) * weights(z), *ends, epsabs=1e-10) for ends in pairwise(edges)
    )
    return sum(part[0] for part in parts)


@every_distribution
@settings(max_examples=8)
@given(st.floats(-2.4, 4), st.floats(-2.4, 4), st.floats(0.3, 3))
def test_each_density_integrates_to_one_with_mean_zero_and_variance_one(dist, first, second, xi):
    shape = shape_of(dist, (first, second))
    shape |= {"xi": xi} if "xi" in shape else {}
    found = integral(dist, shape, lambda z: np.array([1, z, z * z, abs(z), z * z * (z < 0)]))
    stated = [1, 0, 1, value_of(dist.mean_abs, shape), value_of(dist.negative_square, shape)]
    np.testing.assert_allclose(found, stated, atol=1e-7)
    z, weights = quadrature(dist, shape)
    assert weights @ np.abs(z) == pytest.approx(stated[3], abs=1e-4)


@every_distribution
def test_tails_quantiles_and_draws_follow_the_density(dist):
    shape = shape_of(dist)
    chances, moments = np.transpose(
        [integral(dist, shape, lambda z: np.array([1, z]), top) for top in POINTS]
    )
    np.testing.assert_allclose(dist.cdf(POINTS, shape), chances, atol=1e-8)
    np.testing.assert_allclose(dist.moment_below(POINTS, shape), moments, atol=1e-8)
    np.testing.assert_allclose(dist.cdf(dist.quantile(CHANCES, shape), shape), CHANCES, rtol=1e-8)
    draws = dist.draw(np.random.default_rng(0), shape, 200_000)
    np.testing.assert_allclose((draws < POINTS[:, None]).mean(axis=1), chances, atol=0.004)
    arrays = {name: np.full(3, value) for name, value in shape.items()}
    np.testing.assert_allclose(dist.moment_below(POINTS[:, None], arrays)[:, -1], moments, atol=1e-8)


@every_distribution
def test_what_it_says_of_other_distributions_and_of_priors_is_true(dist):
    for name, values in dist.nests.items():
        inner = DISTRIBUTIONS[name]
        shape = shape_of(inner)
        np.testing.assert_allclose(dist.cdf(POINTS, shape | values), inner.cdf(POINTS, shape), atol=1e-3)
    assert {dist.heavier_tails, dist.lighter_tails, dist.heavier_left_tail} <= {None, *DISTRIBUTIONS}
    assert all(FAMILIES[shape.prior[0]].allows(*shape.prior[1]) for shape in dist.shapes)
    assert dist.skewed == (abs(dist.cdf(0.0, shape_of(dist)) - 0.5) > 1e-9)


@pytest.mark.parametrize("name", ["normal", "t", "ged", "snorm", "sstd", "sged"])
def test_densities_are_scipys_skewed_as_published(name):
    shape = shape_of(dist := DISTRIBUTIONS[name])
    np.testing.assert_allclose([*map(density(dist, shape), POINTS)], oracle.density(name, **shape)(POINTS))


@pytest.mark.parametrize(("skew", "tau"), [(-0.45, 2.08), (0, 1), (1.5, 0.6), (-8, 40)])
def test_johnson_su_is_scipys(skew, tau):
    w, o = math.exp(tau**-2), -skew / tau
    c = ((w - 1) * (w * math.cosh(2 * o) + 1) / 2) ** -0.5
    theirs = stats.johnsonsu(-skew, tau, loc=c * math.sqrt(w) * math.sinh(o), scale=c)
    ours, shape = DISTRIBUTIONS["jsu"], {"skew": skew, "tau": tau}
    np.testing.assert_allclose([*map(density(ours, shape), POINTS)], theirs.pdf(POINTS), rtol=1e-9)
    np.testing.assert_allclose(ours.cdf(POINTS, shape), theirs.cdf(POINTS), rtol=1e-9)
    np.testing.assert_allclose(ours.quantile(CHANCES, shape), theirs.ppf(CHANCES), rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("left_out", ["quantile", "moment_below", "negative_square", "nests", "fat_tailed"])
def test_an_omission_fails_loudly(left_out):
    needed = {*Distribution.__abstractmethods__, *Distribution.__annotations__}
    whole = {name: getattr(Normal(), name) for name in needed}
    type("Whole", (Distribution,), whole)()
    del whole[left_out]
    with pytest.raises(TypeError, match=left_out):
        type("Lacking", (Distribution,), whole)()
