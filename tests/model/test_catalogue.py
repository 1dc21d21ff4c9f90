import numpy as np
import pytest
from arch.data import sp500
from arch.univariate import GARCH, ARCHInMean

from engine import InputError, Model, fit
from engine.distributions import DISTRIBUTIONS
from engine.estimate.api import series_of
from engine.estimate.problem import pose
from engine.model import catalogue
from engine.model.longrun.figures import long_runs
from engine.model.simulation import simulate
from engine.model.structure import structure_of

RECOVERED = [
    (entry.name, "normal", "constant") for entry in catalogue.plain_entries() if entry.name != "ewma"
]
RECOVERED += [("garch", dist, "arma(1,1)") for dist in DISTRIBUTIONS if dist != "normal"]
RECOVERED += [("garch(2,1)", "t", "ar(2)"), ("egarch", "sstd", "zero")]
TRUTH = {"mu": 0.05, "phi1": 0.5, "phi2": -0.2, "theta1": 0.2, "xi": 0.8, "skew": -0.5, "premium": 0.2,
         "c1": 0.05, "kappa": 0.8, "sigma_u": 0.4}  # fmt: skip


def assert_recovers(model, count=8000, seed=5):
    rng = np.random.default_rng(seed)
    x = rng.gamma(4, 0.25, count) if catalogue.find_entry(model.variance).equation.regressors else None
    problem = pose(model, series_of(rng.normal(size=count), x))
    truth = {name: TRUTH.get(name, value) for name, value in problem.named(problem.start).items()}
    made = simulate(problem.structure, problem.vector(truth), problem.data, rng)
    y, x = made.y, next(iter(made.measured.values()), x)
    result = fit(model, y, x=x)
    assert result.converged
    # Twice the gain in ln L over the truth is chi-squared; 30 is far in its tail.
    assert 0 <= 2 * (result.loglik - fit(Model(**vars(model) | {"fix": truth}), y, x=x).loglik) < 30
    for name, error in result.std_errors.items():
        assert error is None or abs(result.params[name] - truth[name]) < 4 * error, name


@pytest.mark.parametrize(("variance", "dist", "mean"), RECOVERED)
def test_simulate_then_fit_recovers_the_parameters(variance, dist, mean):
    assert_recovers(Model(mean, variance, dist))


@pytest.mark.parametrize(
    "model",
    [
        Model("ar(1)", in_mean="log"),
        Model(transform="modulus"),
        Model(variance="gjr-x", x_lag=0),
        Model(variance="realgarch(2,1)"),
    ],
    ids=str,
)
def test_options_are_recovered(model):
    assert_recovers(model)


@pytest.mark.parametrize(
    ("model", "regressors", "lines"),
    [
        (
            Model("arma(1,1)", "arch", transform="manly", in_mean="sd"),
            0,
            "MANLY(y, kappa) = mu + phi1*MANLY(y[-1], kappa) + theta1*e[-1] + premium*SQRT(h) + e; "
            "h = omega + alpha*e[-1]^2",
        ),
        (Model(variance="arch-x", x_lag=0), 2, "h = omega + alpha*e[-1]^2 + c1*x + c2*x2"),
        (Model(variance="garch-x"), 2, "h = omega + alpha*e[-1]^2 + beta*h[-1] + gamma*x[-1] + c2*x2[-1]"),
        (Model(variance="ARCH-X(2)"), 1, "h = omega + alpha1*e[-1]^2 + alpha2*e[-2]^2 + c1*x[-1]"),
        (
            Model(variance="arch-x", targeting=True),
            1,
            "omega = AVERAGE(e^2)*(1 - alpha) - c1*AVERAGE(x); h = omega + alpha*e[-1]^2 + c1*x[-1]",
        ),
    ],
)
def test_options_are_written_into_the_lines(model, regressors, lines):
    assert structure_of(model, 0, regressors).equation.on_one_line == lines


def test_a_measure_keeps_its_lag_beside_a_dummy_and_arma_names_keep_their_order():
    text = structure_of(Model(variance="realgarch-x", x_lag=0), 0, 2).equation.text
    assert text.startswith("LN(h) = omega + gamma*LN(x[-1]) + beta*LN(h[-1]) + c2*x2\n")
    assert structure_of(Model("arma(1,1)", transform="modulus"), 1).names[:5] == (
        "mu",
        "phi1",
        "theta1",
        "kappa",
        "b1",
    )


@pytest.mark.parametrize(
    "variance", [entry.name for entry in catalogue.plain_entries() if entry.target] + ["gjr(2,1)"]
)
def test_targeting_puts_the_steady_level_at_the_mean_square(variance):
    rng = np.random.default_rng(0)
    y, x = rng.normal(size=200), rng.gamma(400, 1 / 400, 200)
    x = x if catalogue.find_entry(variance).equation.regressors else None
    problem = pose(Model("zero", variance, targeting=True), series_of(y, x))
    level = long_runs(problem.structure, problem.start, problem.data)[0].steady.level
    assert "omega" not in problem.names and level == pytest.approx(
        np.mean(y[problem.structure.lost_rows :] ** 2), rel=0.01
    )


@pytest.mark.parametrize(("form", "theirs"), [("sd", "vol"), ("variance", "var"), ("log", "log")])
def test_in_mean_agrees_with_arch(form, theirs):
    y = 100 * np.diff(np.log(sp500.load()["Adj Close"].to_numpy()))[-3000:]
    ours = fit(Model(in_mean=form), y)
    peer = ARCHInMean(y, volatility=GARCH(), form=theirs).fit(disp="off", backcast=y.var())
    assert ours.loglik == pytest.approx(peer.loglikelihood, abs=0.01)
    assert ours.params["premium"] == pytest.approx(peer.params["kappa"], abs=0.003)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (Model(variance="aparch", targeting=True), "Variance targeting needs"),
        (Model(variance="y = m + e; h = w", in_mean="sd"), "a mean of its own"),
        (Model(variance="h = w + c*x[-1]", x_lag=0), "those of its formula"),
        (Model(in_mean="sdev"), "no option 'sdev'"),
        (Model(in_mean="sd", regimes=2), "residual of its own"),
    ],
)
def test_options_that_cannot_apply_are_refused(model, words):
    with pytest.raises(InputError, match=words):
        structure_of(model)


def test_a_model_that_is_made_for_one_distribution_says_that_it_uses_it():
    result = fit(Model(variance="beta-t-egarch", dist="ged"), np.random.default_rng(0).standard_t(5, 300))
    assert result.structure.dist.name == "t" and any("made for Student-t" in note for note in result.notes)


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
