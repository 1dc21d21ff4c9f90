import numpy as np
import pytest
from arch.data import sp500

from engine import Model, fit, sample
from engine.estimate.api import series_of
from engine.estimate.reports.fit import fit_report
from engine.estimate.reports.posterior import posterior_report
from engine.model.simulation import simulate
from engine.model.structure import structure_of
from tests.systems import GARCH, KNOWN, TRUTHS

Y = 100 * np.diff(np.log(sp500.load()["Adj Close"].to_numpy()))[-3000:]


@pytest.mark.parametrize("name", TRUTHS)
def test_simulated_values_are_recovered_from_the_programs_own_starts(name):
    model, truth = Model(variance=KNOWN[name]), TRUTHS[name]
    structure = structure_of(model)
    like = series_of(np.resize(Y, 6000), np.ones(6000) if structure.equation.regressors else None)
    made = simulate(structure, np.array([truth[n] for n in structure.names]), like, np.random.default_rng(1))
    found = fit(model, made.y, x=next(iter(made.measured.values()), None))
    assert found.converged
    assert all(abs(found.params[n] - truth[n]) < 3.5 * found.std_errors[n] for n in truth)


def test_a_derived_value_has_the_error_that_it_would_have_as_a_parameter():
    derived = fit(Model(variance=f"{GARCH}; level = omega/(1 - alpha - beta)"), Y)
    direct = fit(Model(variance=GARCH.replace("omega", "level*(1 - alpha - beta)")), Y)
    expected = (direct.params["level"], direct.std_errors["level"], direct.robust_std_errors["level"])
    assert derived.derived["level"] == pytest.approx(expected, rel=2e-3)
    assert fit_report(derived).fields["derived"]["level"]["std_error"] == derived.derived["level"].std_error


def test_a_derived_value_can_be_constrained_and_then_has_no_error():
    found = fit(Model(variance=f"{GARCH}; total = alpha + beta", constraints=["total <= 0.9"]), Y)
    assert found.derived["total"] == (pytest.approx(0.9), None, None)


def test_a_likelihood_of_ones_own_needs_no_variance():
    found = fit(Model(variance="lnL = -LN(2*b) - SQRT((y - m)^2 + 0.000001)/b"), Y)
    assert found.params == pytest.approx({"m": np.median(Y), "b": np.abs(Y - np.median(Y)).mean()}, abs=2e-3)
    assert not any("olatility" in note.text for note in fit_report(found).notes)


def test_the_returns_part_of_a_measured_model_is_that_of_its_variances():
    x = np.abs(Y) * np.random.default_rng(0).lognormal(0, 0.3, len(Y)) + 0.2
    found = fit(Model(variance=KNOWN["realized"]), Y, x=x)
    h, e = found.variance[1:], found.residuals[1:]
    assert fit_report(found).fields["partial_loglik"] == pytest.approx(
        -np.sum(np.log(2 * np.pi * h) + e**2 / h) / 2
    )


@pytest.mark.parametrize("method", ["arwm", "arwm-block"])
def test_both_samplers_centre_on_the_maximum_of_a_system(method):
    model = Model(variance=f"y = mu + premium*SQRT(h) + e; {KNOWN['targeting']}")
    posterior = sample(model, Y[-1000:], method=method, seed=1)
    assert all(abs(posterior.mean[n] - best) < posterior.sd[n] for n, best in posterior.mle.params.items())
    found, (value, error, _) = posterior_report(posterior).fields["derived"]["w"], posterior.mle.derived["w"]
    assert abs(found["value"] - value) < error and found["std_error"] == pytest.approx(error, rel=0.3)
