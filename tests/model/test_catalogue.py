import numpy as np
import pytest

from engine import InputError, Model, fit
from engine.distributions import DISTRIBUTIONS
from engine.estimate.api import series_of
from engine.estimate.problem import pose
from engine.model import catalogue
from engine.model.simulation import simulate

RECOVERED = [
    (entry.name, "normal", "constant") for entry in catalogue.plain_entries() if entry.name != "ewma"
]
RECOVERED += [("garch", dist, "arma(1,1)") for dist in DISTRIBUTIONS if dist != "normal"]
RECOVERED += [("garch(2,1)", "t", "ar(2)"), ("egarch", "sstd", "zero")]
TRUTH = {"mu": 0.05, "phi1": 0.5, "phi2": -0.2, "theta1": 0.2, "xi": 0.8, "skew": -0.5}


def assert_recovers(model, count=8000, seed=5):
    rng = np.random.default_rng(seed)
    x = rng.gamma(4, 0.25, count) if catalogue.find_entry(model.variance).equation.regressors else None
    problem = pose(model, series_of(rng.normal(size=count), x))
    truth = {name: TRUTH.get(name, value) for name, value in problem.named(problem.start).items()}
    y = simulate(problem.structure, problem.vector(truth), problem.data, rng).y
    result = fit(model, y, x=x)
    assert result.converged
    # Twice the gain in ln L over the truth is chi-squared; 30 is far in its tail.
    assert 0 <= 2 * (result.loglik - fit(Model(**vars(model) | {"fix": truth}), y, x=x).loglik) < 30
    for name, error in result.std_errors.items():
        assert error is None or abs(result.params[name] - truth[name]) < 4 * error, name


@pytest.mark.parametrize(("variance", "dist", "mean"), RECOVERED)
def test_simulate_then_fit_recovers_the_parameters(variance, dist, mean):
    assert_recovers(Model(mean, variance, dist))


def test_ewma_is_recovered_before_its_variance_dies_away():
    assert_recovers(Model("zero", "ewma"), count=1000)


def test_a_model_is_added_with_catalogue_text_alone(monkeypatch):
    text = """
        [qgarch]
        title = "Quadratic GARCH"
        formula = "h = omega + alpha*e[-1]^2 + psi*e[-1] + beta*h[-1]"
        constraints = ["omega > 0", "alpha >= 0", "beta >= 0", "alpha + beta < 1", "psi^2 <= 4*alpha*omega"]
        start = { omega = "0.1*V", alpha = 0.1, psi = "-0.1*SQRT(V)", beta = 0.8 }
        long_run = "omega / (1 - alpha - beta)"
    """
    monkeypatch.setitem(catalogue.catalogue(), "qgarch", catalogue.read_catalogue(text)["qgarch"])
    assert_recovers(Model(variance="qgarch", dist="t", init="long-run"))


def test_higher_orders():
    entry = catalogue.find_entry("GARCH(2, 1)")
    assert entry.formula == "h = omega + alpha1*e[-1]^2 + alpha2*e[-2]^2 + beta1*h[-1]"
    assert entry.constraints[-1] == "alpha1 + alpha2 + beta1 < 1"
    assert catalogue.find_entry("garch(1,1)").name == "garch"
    assert catalogue.find_entry("egarch(2,0)").constraints == ()


@pytest.mark.parametrize(
    ("name", "words"), [("grach", "Did you mean 'garch'"), ("garch(0,1)", "1 to 20"), ("ewma(2)", "no var")]
)
def test_unknown_names_are_refused(name, words):
    with pytest.raises(InputError, match=words):
        catalogue.find_entry(name)
