import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from engine import InputError, Model, fit
from engine.estimate.api import series_of
from engine.estimate.problem import pose
from engine.model.regimes import reordered
from engine.model.simulation import simulate
from tests import oracle
from tests.model.test_likelihood import TYPED, Y, assert_exact_gradient, problem_for

TWO = {"omega_1": 0.02, "alpha_1": 0.05, "beta_1": 0.85, "omega_2": 1.0, "alpha_2": 0.15, "beta_2": 0.7}
TWO |= {"p_11": 0.98, "p_22": 0.95}


def varied(problem, seed):
    return problem.start * np.random.default_rng(seed).uniform(0.75, 0.97, len(problem.start)) + 0.05 * (
        problem.start == 0
    )


@pytest.mark.parametrize(("count", "length"), [(2, 9), (3, 6), (4, 5)])
def test_filter_smoother_and_path_equal_a_sum_over_all_paths(count, length):
    y = Y[10 : 10 + length] * np.resize([0.3, 0.3, 3], length)
    problem = pose(Model("zero", regimes=count), series_of(y))
    values = problem.named(theta := varied(problem, 1))
    columns = problem.likelihood.columns(theta)
    found, regimes = columns.regimes, range(count)

    def h_of(k):
        omega, alpha, beta = (values[f"{name}_{k + 1}"] for name in ("omega", "alpha", "beta"))
        return oracle.variances(y, lambda e, h: omega + alpha * e[-1] ** 2 + beta * h[-1])

    h, p = np.array([h_of(k) for k in regimes]), found.transition
    assert all(
        p[int(name[2]) - 1, int(name[3]) - 1] == v for name, v in values.items() if name.startswith("p_")
    )
    first, density = np.linalg.matrix_power(p, 5000)[0], stats.norm.pdf(y, 0, np.sqrt(h[:, :-1]))
    paths = np.array(list(itertools.product(regimes, repeat=length)))
    prior = first[paths[:, 0]] * p[paths[:, :-1], paths[:, 1:]].prod(axis=1)
    seen = np.column_stack([np.ones(len(paths)), density[paths, np.arange(length)].cumprod(axis=1)])

    def chances(rows_seen):
        weights = prior[:, None] * seen[:, rows_seen]
        return np.array([(weights * (paths == k)).sum(axis=0) for k in regimes]) / weights.sum(axis=0)

    assert columns.loglik == pytest.approx(np.log(prior @ seen[:, -1]), rel=1e-11)
    np.testing.assert_allclose(columns.row_loglik, np.diff(np.log(prior @ seen)), rtol=1e-9)
    np.testing.assert_allclose(found.predicted, chances(np.arange(length)), rtol=1e-9)
    np.testing.assert_allclose(found.filtered, chances(np.arange(length) + 1), rtol=1e-9)
    np.testing.assert_allclose(found.smoothed, chances(np.full(length, length)), rtol=1e-9)
    np.testing.assert_array_equal(found.path, paths[np.argmax(prior * seen[:, -1])] + 1)
    np.testing.assert_allclose(columns.variance, (found.predicted * h[:, :-1]).sum(axis=0))
    assert columns.next_variance == pytest.approx(found.filtered[:, -1] @ p @ h[:, -1])


@pytest.mark.parametrize("count", [2, 3, 4])
def test_identical_regimes_give_the_one_regime_likelihood(dem2gbp, count):
    values = {"mu": 0.01, "omega": -0.1, "alpha": 0.2, "gamma": -0.05, "beta": 0.9, "nu": 5, "xi": 0.9}
    one = fit(Model(variance="egarch", dist="sstd", fix=values), dem2gbp)
    problem = pose(Model(variance="egarch", dist="sstd", regimes=count, fix=values), series_of(dem2gbp))
    assert problem.likelihood.value(problem.start) == pytest.approx(one.loglik, rel=1e-12)


@settings(max_examples=40)
@given(
    st.sampled_from(["garch", "egarch", "gjr(2,1)", "garch-x-manly", TYPED[0]]),
    st.sampled_from(["zero", "arma(1,1)"]),
    st.sampled_from(["normal", "t", "sstd"]),
    st.sampled_from(["presample", "first", "long-run"]),
    st.integers(2, 4),
    st.integers(0, 1000),
)
def test_the_gradient_is_exact_and_labels_do_not_matter(variance, mean, dist, init, count, seed):
    init = "first" if init == "long-run" and variance == TYPED[0] else init
    problem = problem_for(variance=variance, mean=mean, dist=dist, init=init, regimes=count)
    assert_exact_gradient(problem, theta := varied(problem, seed))
    other = reordered(problem.structure, theta[None], np.random.default_rng(seed).permutation(count)[None])[0]
    assert problem.likelihood.value(other) == pytest.approx(problem.likelihood.value(theta), rel=1e-12)


def test_huge_days_and_long_series_do_not_underflow():
    y = np.random.default_rng(0).normal(size=5000) * np.resize([0.1, 3], 5000)
    y[[100, 4000]] = 60, -500
    problem = pose(Model("zero", regimes=2, fix=TWO | {"p_11": 0.999999, "p_22": 0.999999}), series_of(y))
    columns = problem.likelihood.columns(problem.start)
    found, log_chances, expected = columns.regimes, np.log([0.5, 0.5]), 0.0
    for row in stats.norm.logpdf(y, 0, np.sqrt(found.variance)).T:
        expected += (step := special.logsumexp(log_chances + row))
        log_chances = special.logsumexp(
            (log_chances + row - step)[:, None] + np.log(found.transition), axis=0
        )
    assert columns.loglik == pytest.approx(expected, rel=1e-12)
    np.testing.assert_allclose(found.smoothed.sum(axis=0), 1)
    assert np.isfinite(problem.likelihood.value_and_gradient(problem.start)[1]).all()


@pytest.fixture(scope="module")
def simulated():
    problem = pose(Model("zero", regimes=2, fix=TWO), series_of(np.ones(4000)))
    return simulate(problem.structure, problem.start, problem.data, np.random.default_rng(4))


def test_simulated_regimes_are_recovered_in_order_from_any_start(simulated):
    assert np.mean(simulated.regime == 2) == pytest.approx(0.02 / 0.07, abs=0.08)
    assert np.std(simulated.y / np.sqrt(simulated.variance)) == pytest.approx(1, abs=0.03)
    swapped = {name.translate(str.maketrans("12", "21")): value for name, value in TWO.items()}
    result = fit(Model("zero", regimes=2, start=swapped), simulated.y)
    assert result.converged and result.trace.agreeing > 5
    for name, value in TWO.items():
        assert abs(result.params[name] - value) < 4 * result.std_errors[name]
    assert np.mean(result.columns.regimes.path == simulated.regime) > 0.9
    assert result.regimes[1]["duration"] == pytest.approx(1 / (1 - result.params["p_22"]))


def test_settings_may_span_regimes_or_tell_them_apart(simulated):
    tied = fit(Model("zero", dist="t", regimes=2, constraints=["nu_1 = nu_2", "alpha <= 0.04"]), simulated.y)
    assert tied.params["nu_1"] == pytest.approx(tied.params["nu_2"]) and tied.k == 9
    assert max(tied.params["alpha_1"], tied.params["alpha_2"]) == 0.04
    assert tied.regimes[0]["long_run_variance"] < tied.regimes[1]["long_run_variance"]
    told = fit(Model("zero", regimes=2, fix={"omega_1": 1.0}), simulated.y)
    assert told.regimes[0]["long_run_variance"] > told.regimes[1]["long_run_variance"]


def test_odd_regimes_are_warned_of(dem2gbp):
    def notes(y, **settings):
        return " ".join(fit(Model("zero", regimes=2, **settings), y).notes)

    same = [f"{name}_1 = {name}_2" for name in ("omega", "alpha", "beta")]
    assert "Regimes 1 and 2 are all but equal" in notes(dem2gbp, constraints=same)
    calm = np.random.default_rng(0).normal(size=1500)
    assert "nearly empty" in notes(np.insert(calm, 700, 40), variance="h = w")
    holidays = calm * (np.arange(1500) % 5 > 0)
    assert "collapses onto zero returns" in notes(
        holidays, variance="h = w", constraints=["w >= 0.0001", "w_1 <= 0.001"]
    )


def test_five_regimes_are_refused(dem2gbp):
    with pytest.raises(InputError, match="1 to 4"):
        fit(Model(regimes=5), dem2gbp)


def test_the_best_optimum_on_the_smi_beats_msgarch(reference_data):
    """R's MSGARCH 2.51 stops at -3364.61."""
    y = np.loadtxt(reference_data / "series/smi.csv", delimiter=",", skiprows=1, usecols=1)
    result = fit(Model("zero", dist="sged", regimes=2, init="long-run"), y)
    assert result.converged and result.loglik > -3364.28
