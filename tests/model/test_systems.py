import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine import InputError, Model
from engine.estimate.api import series_of
from engine.estimate.problem import pose
from engine.model.catalogue import find_entry
from tests.model.test_likelihood import assert_exact_gradient
from tests.systems import GARCH, KNOWN, PlainSheet, random_systems

RNG = np.random.default_rng(5)
Y, X = 0.1 + 0.8 * RNG.standard_t(8, 50), RNG.gamma(4, 0.25, 50)


def problem_for(text, **settings):
    return pose(
        Model(variance=text, **settings), series_of(Y, X if find_entry(text).equation.regressors else None)
    )


def assert_as_plainly_worked_out(text, init, theta):
    problem = problem_for(text, init=init)
    expected = PlainSheet(text, problem.named(theta), Y, X, init).loglik()
    assert problem.likelihood.value(theta) == pytest.approx(expected, rel=1e-8)
    assert_exact_gradient(problem, theta)


@pytest.mark.parametrize("init", ["presample", "first"])
@pytest.mark.parametrize("name", KNOWN)
def test_known_systems_match_a_plain_evaluator_and_differences(name, init):
    start = problem_for(KNOWN[name]).start
    assert_as_plainly_worked_out(KNOWN[name], init, 0.93 * start + 0.01)


@settings(max_examples=6)
@given(random_systems(), st.integers(0, 10**6))
def test_random_systems_match_a_plain_evaluator_and_differences(text, seed):
    theta = np.random.default_rng(seed).uniform(0.02, 0.12, len(problem_for(text).start))
    for init in ("presample", "first"):
        assert_as_plainly_worked_out(text, init, theta)


@pytest.mark.parametrize("name", ["component", "targeting", "transformed", "realized"])
def test_regimes_of_a_system_have_an_exact_gradient_and_alike_ones_are_one(name):
    one, two = problem_for(KNOWN[name]), problem_for(KNOWN[name], regimes=2)
    assert_exact_gradient(two, 0.97 * two.start + 0.003)
    alike = two.named(two.start) | two.structure.spread(one.named(one.start), "")
    assert two.likelihood.value(two.vector(alike)) == pytest.approx(
        one.likelihood.value(one.start), rel=1e-11
    )


def test_the_next_variance_has_the_start_up_in_it_while_a_window_still_reaches_before_the_first_row():
    problem = problem_for(text := "h = w + a*AVERAGE(e[-60:-1]^2)")
    expected = PlainSheet(text, problem.named(problem.start), Y, X).cell("h", len(Y))
    assert problem.likelihood.columns(problem.start).next_variance == pytest.approx(expected)


def test_the_order_of_lines_and_how_they_are_split_do_not_matter():
    lines = KNOWN["component"].split("; ")
    problems = [problem_for(text) for text in ("; ".join(lines), "\n".join(reversed(lines)))]
    values = problems[0].named(problems[0].start)
    assert len({round(each.likelihood.value(each.vector(values)), 9) for each in problems}) == 1


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("h = w + a*left; left = b*right; right = left + e[-1]^2", "left and right|right and left"),
        ("news = y^2; h = w + a*news + b*h[-1]", "reaches its variance through news"),
        (f"{GARCH}; q = q + 1; r = q*e", "q needs its own value"),
        (f"{GARCH}; {GARCH}", "Two lines define h"),
        (f"{GARCH}; q[0] = 1", "q has a first value but no formula"),
        (f"{GARCH}; h[0] = 1", "from the start-up"),
        (f"{GARCH}; y = mu + 2*e", "with its shock added"),
        (f"{GARCH}; y = mu + m + e; m = z^2", "own shock reaches its mean through m"),
        (f"{GARCH}; LN(x) = a + b*LN(h)", "needs an error"),
        (f"{GARCH} + NOISE(s)", "NOISE belongs"),
        (f"{GARCH} + y[-5:-1]", "needs SUM, AVERAGE or VAR"),
        (f"{GARCH} + SUM(y[-5:-1]*e[-3:-1])", "same number of rows"),
        (f"{GARCH} + c*AVERAGE(h)", "is itself made from that"),
        (f"{GARCH}; mu = alpha + beta", "mu is a parameter of the chosen mean"),
    ],
)
def test_mistakes_are_named(text, said):
    with pytest.raises(InputError, match=said):
        problem_for(text)


def test_regimes_are_refused_where_the_mean_reads_the_variance():
    with pytest.raises(InputError, match="residual of its own"):
        problem_for(KNOWN["in mean"], regimes=2)
