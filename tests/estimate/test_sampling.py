import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import signal, stats

from engine import InputError, Model, sample
from engine.compiler.tape import evaluate
from engine.estimate.api import series_of
from engine.estimate.mcmc import statistics
from engine.estimate.mcmc.posterior import sample_posterior
from engine.estimate.mcmc.target import build_target
from engine.estimate.method import Adaptation, Method
from engine.estimate.problem import pose
from engine.estimate.reports.posterior import posterior_notes, posterior_report
from engine.model.simulation import simulate
from tests.model.test_regimes import TWO

SAMPLERS = ["arwm", "arwm-block"]


def arch_on_a_grid(y, alphas, log_prior):
    omega, alpha = np.meshgrid(np.linspace(0.02, 0.35, 300), alphas)
    lagged = np.r_[np.mean(y**2), y[:-1] ** 2]
    loglik = sum(
        stats.norm.logpdf(now, 0, np.sqrt(omega + alpha * past)) for now, past in zip(y, lagged, strict=True)
    )
    weights = np.exp((total := loglik + log_prior(omega, alpha)) - total.max())
    return {"omega": omega, "alpha": alpha}, weights / weights.sum()


@pytest.mark.parametrize(
    ("method", "burn"),
    [("arwm", 5000), ("arwm-block", 5000), pytest.param("arwm-block", 15_000, id="mixture")],
)
@pytest.mark.parametrize(
    ("cap", "priors", "log_prior"),
    [
        (1, {}, lambda w, a: -(w**2 + a**2) / 2000),
        (0.1, {}, lambda w, a: -(w**2 + a**2) / 2000),
        (1, {"omega": "gamma(40, 200)", "alpha": "beta(2, 9)"},
         lambda w, a: stats.gamma.logpdf(w, 40, scale=1 / 200) + stats.beta.logpdf(a, 2, 9)),
        (1, {"omega": "exponential(60)", "alpha": "normal(0.6, 0.01)"}, lambda w, a: -60 * w - (a - 0.6) ** 2 / 0.02),
    ],
    ids=["default", "pressed against a constraint", "gamma and beta", "exponential and normal"],
)  # fmt: skip
def test_the_posterior_matches_one_computed_on_a_grid(dem2gbp, method, burn, cap, priors, log_prior):
    y = dem2gbp[:300]
    grid, weights = arch_on_a_grid(y, (np.arange(200) + 0.5) / 200 * cap, log_prior)
    model = Model("zero", "arch", constraints=[f"alpha <= {cap}"])
    posterior = sample(model, y, method=method, priors=priors, iterations=40_000, burn=burn, seed=1)
    assert posterior.converged and posterior.draws["alpha"].max() <= cap
    for name, values in grid.items():
        mean = (values * weights).sum()
        sd = math.sqrt(((values - mean) ** 2 * weights).sum())
        assert abs(posterior.mean[name] - mean) < 4 * sd / math.sqrt(posterior.ess[name]) + 0.01 * sd
        assert posterior.sd[name] == pytest.approx(sd, rel=0.05)


@pytest.mark.parametrize(
    "model",
    [
        Model(variance="gjr", dist="sstd"),
        Model(variance="aparch"),
        Model(regimes=3),
        Model(constraints=["mu < 1"]),
    ],
    ids=["a cap that holds the skew", "aparch", "rows of chances", "an upper limit alone"],
)
def test_unconstrained_coordinates_lead_back_and_have_the_right_jacobian(dem2gbp, model):
    problem = pose(model, series_of(dem2gbp))
    target = build_target(problem, {})
    inward, outward = target.unconstraining
    size = len(target.names)
    rng = np.random.default_rng(0)
    for point in target.point(problem.start) * rng.uniform(0.8, 0.95, (5, size)):
        *coordinates, log_jacobian = evaluate(inward, point)
        np.testing.assert_allclose(evaluate(outward, coordinates), point, atol=1e-12)
        up, down = (evaluate(outward, coordinates + step * np.eye(size)) for step in (1e-6, -1e-6))
        assert log_jacobian == pytest.approx(np.linalg.slogdet((up - down) / 2e-6)[1], abs=1e-5)
    far = problem.named(target.parameters(evaluate(outward, np.full(size, -8)), size))
    assert all(0 < value < 1e-3 for name, value in far.items() if name.startswith("omega"))


def test_hpd_of_known_distributions():
    quantiles = (np.arange(100_000) + 0.5) / 100_000
    assert statistics.hpd(stats.norm.ppf(quantiles), 0.95) == pytest.approx((-1.96, 1.96), abs=1e-3)
    assert statistics.hpd(stats.expon.ppf(quantiles), 0.99) == pytest.approx((0, math.log(100)), abs=1e-3)


@pytest.mark.parametrize("rho", [0, 0.5, 0.95])
def test_iact_of_an_autoregression(rho):
    chains = signal.lfilter([1], [1, -rho], np.random.default_rng(0).normal(size=(2, 200_000)))
    assert statistics.iact(chains) == pytest.approx((1 + rho) / (1 - rho), rel=0.08)


def test_rhat_is_that_of_arviz():
    """The figures are from `arviz.rhat(chains, method="rank")` of ArviZ 0.23.4."""
    rng = np.random.RandomState(0)
    noise = rng.standard_normal((2, 1000))
    cauchy = noise / rng.standard_normal((2, 1000))
    cases = {
        "mixed": (noise, 0.9998510401),
        "apart": (noise + np.array([[0], [2]]), 1.5250562648),
        "one is wider, which the plain R-hat misses": (noise * [[1], [3]], 1.1775623510),
        "heavy tails apart, which it misses too": (cauchy + np.array([[0], [3]]), 1.1872302080),
        "a trend": (noise + np.linspace(0, 3, 1000), 1.2715695134),
        "ties and an odd length": (np.repeat(noise[:, :25], 9, axis=1), 1.0471152199),
    }
    for name, (chains, expected) in cases.items():
        assert statistics.rhat(chains) == pytest.approx(expected, abs=1e-9), name


def test_chains_that_never_move_have_not_converged():
    assert (statistics.rhat(np.ones((2, 50))), statistics.iact(np.ones((2, 50)))) == (math.inf, 50)


@pytest.mark.parametrize("name", SAMPLERS)
def test_threads_stops_and_continuations_leave_the_draws_the_same(dem2gbp, monkeypatch, name):
    model, data, method = (
        Model(),
        series_of(dem2gbp[:600]),
        Method(name, 3, iterations=2100, burn=900, chains=3),
    )
    whole = sample_posterior(model, data, method).theta
    monkeypatch.setenv("VOLSHEET_THREADS", "1")
    stopped = sample_posterior(
        model, data, method, lambda step: step.stage == "Sampling" and step.fraction > 0.25
    )
    assert (
        0 < stopped.iterations < 900
        and posterior_notes(stopped)[0].text.startswith("Stopped")
        and not stopped.converged
    )
    monkeypatch.setenv("VOLSHEET_THREADS", "3")
    part = sample_posterior(model, data, replace(method, iterations=1333), resume=stopped.chains)
    np.testing.assert_array_equal(sample_posterior(model, data, method, resume=part.chains).theta, whole)
    assert not np.array_equal(sample_posterior(model, data, replace(method, seed=4)).theta, whole)


@pytest.mark.parametrize("method", SAMPLERS)
@pytest.mark.parametrize("variance", ["garch", "egarch", "aparch"])
def test_other_units_give_the_same_posterior_and_mix_as_well(dem2gbp, method, variance):
    usual, small = (
        sample(Model(variance=variance), y, method=method, iterations=9000)
        for y in (dem2gbp[:700], dem2gbp[:700] / 1e4)
    )
    ours, theirs = small.draws, usual.draws
    assert ours["mu"].mean() * 1e4 == pytest.approx(theirs["mu"].mean(), abs=0.3 * theirs["mu"].std())
    for name in set(theirs) - {"mu", "omega"}:
        assert ours[name].mean() == pytest.approx(
            theirs[name].mean(), abs=5 * theirs[name].std() / math.sqrt(usual.ess[name])
        )
        assert small.ess[name] > usual.ess[name] / 3


def test_the_published_floor_holds_omega_s_acceptance_down(dem2gbp):
    def acceptance(floor):
        method = Method("arwm", iterations=6000, burn=2000, adaptation=Adaptation(floor=floor))
        return sample_posterior(Model("zero"), series_of(dem2gbp / 2), method).acceptance["omega"]

    assert acceptance(1e-5) < 0.25 < 0.38 < acceptance(1e-12) < 0.5


def test_fixed_values_equalities_thinning_and_start_values_apply(dem2gbp):
    model = Model(
        fix={"mu": 0},
        constraints=["omega / (1 - alpha - beta) = 0.2"],
        start={"alpha": 0.1, "beta": 0.5, "omega": 0.08},
    )
    posterior = sample(model, dem2gbp, method="arwm", iterations=3000, burn=1000, thin=4)
    found = posterior.draws
    assert set(found) == {"omega", "alpha", "beta"} and len(found["beta"]) == 1000
    np.testing.assert_allclose(found["omega"] / (1 - found["alpha"] - found["beta"]), 0.2)
    assert (
        posterior.chains[0].rows[0, :2] == pytest.approx([0.1, 0.5]) and posterior.acceptance["omega"] is None
    )


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        (Model(constraints=["alpha^2 + beta^2 = 0.7"]), {}, "solvable for one parameter"),
        (Model(), {"priors": {"alpha": "cauchy(0, 1)"}}, "not a prior"),
        (Model(), {"priors": {"alpha": "normal(0, -1)"}}, "variance above 0"),
        (Model(), {"priors": {"alpah": "beta(2, 2)"}}, "Did you mean 'alpha'"),
        (Model(), {"priors": {"alpha": "uniform(2, 3)"}}, "alpha > 2"),
        (Model(), {"iterations": 100, "burn": 100}, "burn-in"),
        (Model("zero", "ewma", fix={"lambda": 0.94}), {}, "nothing to sample"),
    ],
)
def test_refusals(dem2gbp, model, options, words):
    with pytest.raises(InputError, match=words):
        sample(model, dem2gbp, **options)


def test_a_prior_may_exclude_the_maximum(dem2gbp):
    posterior = sample(Model(), dem2gbp, priors={"alpha": "uniform(0.3, 0.4)"})
    assert (
        posterior.converged and 0.3 < posterior.mean["alpha"] < 0.33 and posterior.mle.params["alpha"] < 0.2
    )


def test_the_report_says_first_when_chains_have_not_converged(dem2gbp):
    report = posterior_report(sample(Model(variance="bc-garch"), dem2gbp, method="arwm", iterations=300))
    assert report.notes[0].text.startswith("The chains have not converged") and not report.fields["converged"]


def test_the_report_tests_the_transform_and_gives_dic_and_a_band(dem2gbp):
    rng = np.random.default_rng(1)
    truth = {"omega": 0.05, "alpha": 0.05, "beta": 0.5, "gamma": 0.3, "lambda": 0.8}
    like = pose(
        Model("zero", "garch-x-manly", fix=truth), series_of(np.ones(3000), x := rng.gamma(2, 0.5, 3000))
    )
    y = simulate(like.structure, like.start, like.data, rng).y
    report = posterior_report(sample(Model("zero", "garch-x-manly"), y, x=x))
    assert any("differs from 0 at both 95% and 99%" in note.text for note in report.notes)
    assert report.fields["dic"] == pytest.approx(report.fields["aic"], abs=3)
    (chart,) = (chart for chart in report.charts if chart.title == "Volatility")
    _, line, band = chart.traces
    assert np.mean((band.y[1:] < line.y[1:]) & (line.y[1:] < band.upper[1:])) > 0.99


def test_regimes_are_in_order_in_every_draw():
    like = pose(Model("zero", regimes=2, fix=TWO), series_of(np.ones(1500)))
    path = simulate(like.structure, like.start, like.data, np.random.default_rng(4))
    posterior = sample(Model("zero", dist="t", regimes=2, constraints=["nu_1 = nu_2"]), path.y)
    found = posterior.draws
    low, high = (found[f"omega_{k}"] / (1 - found[f"alpha_{k}"] - found[f"beta_{k}"]) for k in (1, 2))
    assert posterior.relabelled and (low < high * 1.01).all() and np.array_equal(found["nu_1"], found["nu_2"])
    stayed = np.mean(path.regime[1:][path.regime[:-1] == 1] == 1)
    assert posterior.hpd95["p_11"][0] < stayed < posterior.hpd95["p_11"][1], stayed


@pytest.mark.parametrize(
    ("dist", "title"), [("normal", "Long-run variance"), ("t", "Steady level of the variance")]
)
def test_an_infinite_long_run_variance_is_not_passed_off_as_finite(dem2gbp, dist, title):
    """EGARCH has no finite expected variance under t errors."""
    report = posterior_report(sample(Model("zero", "egarch", dist), dem2gbp[:900]))
    (table,) = (table for table in report.tables if table.title.startswith("The long run"))
    name, median, low, high, _ = table.rows[-1]
    assert name == title and low < median < high and median == pytest.approx(dem2gbp[:900].var(), rel=0.5)
