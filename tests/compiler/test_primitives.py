import math
from ctypes import POINTER, c_double
from decimal import Decimal, getcontext

import numpy as np
import pytest
from scipy import special

from engine.compiler import primitives
from engine.compiler.cache import compile_callback
from engine.compiler.primitives import KERNEL_SIGNATURE
from engine.compiler.source import function, summing_logs
from engine.compiler.tape import evaluate, record
from engine.formula.expression import Node, parameter

RNG = np.random.default_rng(1)
SPECIAL = [
    0.0,
    -0.0,
    -1.0,
    1.0,
    np.inf,
    -np.inf,
    np.nan,
    5e-324,
    1e-310,
    1.7e308,
    -1e300,
    709.7,
    709.8,
    -744.0,
]


def run(op, *columns):
    inputs = [parameter(f"p{i}") for i in range(len(columns))]
    return evaluate(record([Node(op, *inputs)], inputs), np.column_stack(columns))[:, 0]


@pytest.mark.parametrize(
    ("op", "exact", "x"),
    [
        ("exp", np.exp, np.r_[RNG.uniform(-750, 712, 50_000), RNG.normal(size=50_000)]),
        ("ln", np.log, np.r_[10 ** RNG.uniform(-323, 308, 50_000), 1 + RNG.normal(size=50_000) * 0.2]),
        ("log1p", np.log1p, 10 ** RNG.uniform(-30, 30, 50_000)),
    ],
)
def test_within_a_few_units_in_the_last_place_everywhere(op, exact, x):
    x = np.r_[x, SPECIAL]
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(run(op, x), exact(x), rtol=8e-16, atol=1e-323)


def test_powers():
    base = np.r_[10 ** RNG.uniform(-20, 20, 20_000), 0, 0, -2, -2, -2, 1]
    exponent = np.r_[RNG.uniform(-5, 5, 20_000), 1.5, 0, 2, 3, 0.5, 7.7]
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(run("pow", base, exponent), base**exponent, rtol=1e-13)


def test_digamma():
    x = 10 ** RNG.uniform(-2, 3, 1000)
    np.testing.assert_allclose(run("digamma", x), special.digamma(x), rtol=1e-13, atol=1e-13)


@pytest.mark.parametrize(
    "shape", [sign * 10.0**k for sign in (1, -1) for k in (-14, -8, -4, -1.4, -1.3, -1, 0.5)]
)
def test_the_transform_and_its_slope_are_accurate_where_its_branches_meet(shape):
    getcontext().prec = 60
    x, lam = Decimal(2), Decimal(shape)
    exact = ((x * lam).exp() - 1) / lam
    assert math.isclose(run("manly", [2.0], [shape])[0], exact, rel_tol=1e-14)
    assert math.isclose(
        run("manly_slope", [2.0], [shape])[0], (x * (x * lam).exp() - exact) / lam, rel_tol=1e-12
    )


def summed_logs(x):
    lines = summing_logs([], {}, {"total": "memory[t]"})
    kernel = compile_callback(
        function({0: [*lines, "result = total"]}, 0), KERNEL_SIGNATURE, vars(primitives)
    )
    row = np.array(x, float)
    return kernel.ctypes(0, None, None, row.ctypes.data_as(POINTER(c_double)), None, 0, len(row))


@pytest.mark.parametrize(
    "x",
    [
        10 ** RNG.uniform(-307, 307, 50_000),
        RNG.uniform(0.5, 2, 5001),
        np.full(5000, np.nextafter(2, 0)),
        np.full(3, 1e-300),
        [5e-324, 1e-310, 1.0],
    ],
)
def test_the_logarithm_of_a_product_is_the_sum_of_logarithms(x):
    logs = np.log(x)
    assert summed_logs(x) == pytest.approx(math.fsum(logs), abs=1e-15 * math.fsum(np.abs(logs) + 1))


@pytest.mark.parametrize("bad", [[0.0], [-1.0], [-1.0, -2.0], [np.inf], [np.nan], [0.0, np.inf]])
def test_one_impossible_factor_spoils_the_sum(bad):
    assert not math.isfinite(summed_logs(np.r_[np.ones(1500), bad, np.ones(10)]))
