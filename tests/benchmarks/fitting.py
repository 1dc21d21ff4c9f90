"""The estimator's rows of the speed table. `speed.py` prints them."""

import statistics
import time
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import numba
import numpy as np
import scivol
from arch import arch_model
from arch.data import sp500
from arch.univariate import FIGARCH, GARCH, ARCHInMean, ConstantMean

from engine import Model, fit, sample
from engine.analysis.backtest.options import BacktestOptions
from engine.analysis.backtest.report import backtest
from engine.analysis.options import Candidate
from engine.compiler import runtime
from engine.compiler.primitives import exp
from engine.data.dataset import Column, Dataset
from engine.data.reading import read_file
from engine.data.selection import Selection, select
from engine.estimate.api import series_of
from engine.estimate.problem import pose

SMI = Path(__file__).resolve().parents[3] / "shared" / "data" / "series" / "smi.csv"
RETURNS = 100 * np.diff(np.log(sp500.load()["Adj Close"].to_numpy()))[-5000:]
CASES = (("garch", "normal"), ("garch", "t"), ("gjr", "t"), ("egarch", "t"))
IN_ARCH = {"garch": {"vol": "GARCH"}, "gjr": {"vol": "GARCH", "o": 1}, "egarch": {"vol": "EGARCH", "o": 1}}
IN_SCIVOL = {"garch": scivol.GARCH, "gjr": scivol.GJRGARCH, "egarch": scivol.EGARCH}


def in_turn(works, rounds):
    """Median seconds and last result of each. They take turns, so that a busy moment slows all alike."""
    results, times = [work() for work in works], [[] for _ in works]
    for _ in range(rounds):
        for i, work in enumerate(works):
            began = time.perf_counter()
            results[i] = work()
            times[i].append(time.perf_counter() - began)
    return list(map(statistics.median, times)), results


def arch_fit(y, variance="garch", dist="t"):
    result = arch_model(y, dist=dist, **IN_ARCH[variance]).fit(disp="off")
    assert np.isfinite(result.std_err).all()
    return result.loglikelihood


def scivol_fit(y, variance, dist):
    """It works out standard errors as it fits, except for GARCH with normal errors."""
    errors = scivol.StudentT() if dist == "t" else scivol.Normal()
    return (IN_SCIVOL[variance](1, 1) + errors).fit(y).log_likelihood


def against(peer, peer_fit, mean, y):
    print(f"\n{len(y):,} S&P 500 returns, {mean} mean")
    print(f"{'model':15}{'Volsheet ms':>12}{'ln L':>11}{peer + ' ms':>11}{'ln L':>11}{'ratio':>7}")
    ratios = []
    for variance, dist in CASES:
        works = [partial(fit, Model(mean, variance, dist), y), partial(peer_fit, y, variance, dist)]
        (ours, theirs), (result, loglik) = in_turn(works, 31)
        ratios.append(theirs / ours)
        print(
            f"{variance + ' ' + dist:15}{ours * 1e3:12.2f}{result.loglik:11.2f}"
            f"{theirs * 1e3:11.2f}{loglik:11.2f}{ratios[-1]:7.1f}"
        )
    print(f"geometric mean: {statistics.geometric_mean(ratios):.1f} times {peer}")


def whole_fits():
    """Each peer gets its default model. scivol's has no mean, so there both sides get demeaned returns."""
    against("arch", arch_fit, "constant", RETURNS)
    against("scivol", scivol_fit, "zero", RETURNS - RETURNS.mean())


def typed_formula():
    limits = ("w > 0", "a >= 0", "b >= 0", "a + b < 1")
    models = (
        Model(dist="t", start={"omega": 0.05, "alpha": 0.1, "beta": 0.8}),
        Model(
            variance="h = w + a*e[-1]^2 + b*h[-1]",
            dist="t",
            constraints=limits,
            start={"w": 0.05, "a": 0.1, "b": 0.8},
        ),
    )
    (listed, typed), fits = in_turn([partial(fit, model, RETURNS) for model in models], 101)
    print(
        f"\ntyped formula: {typed / listed:.2f} times the catalogue's time",
        *(f"{f.loglik:.3f}" for f in fits),
    )


def in_mean():
    model = Model(variance="y = mu + premium*SQRT(h) + e; h = omega + alpha*e[-1]^2 + beta*h[-1]")
    one_against_arch("typed GARCH-in-mean", model, lambda: ARCHInMean(RETURNS, volatility=GARCH()))


def long_memory():
    one_against_arch(
        "FIGARCH", Model(variance="figarch"), lambda: ConstantMean(RETURNS, volatility=FIGARCH())
    )


def one_against_arch(name, model, peer):
    def theirs():
        result = peer().fit(disp="off")
        assert np.isfinite(result.std_err).all()
        return result.loglikelihood

    (our_time, their_time), (result, loglik) = in_turn([partial(fit, model, RETURNS), theirs], 9)
    print(f"\n{name}: {their_time / our_time:.1f} times arch; ln L {result.loglik:.2f} against {loglik:.2f}")


def long_series():
    """The same returns, end to end."""
    print(f"\n{'rows':>8}{'ns a row':>10}{'bytes a row':>13}")
    works = {copies: partial(fit, Model(dist="t"), np.tile(RETURNS, copies)) for copies in (1, 10, 100)}
    for (copies, work), seconds in zip(works.items(), in_turn([*works.values()], 9)[0], strict=True):
        tracemalloc.start()
        work()
        rows, most = copies * len(RETURNS), tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"{rows:8,}{seconds * 1e9 / rows:10.0f}{most / rows:13.0f}")


@numba.njit(fastmath={"contract"})
def bare_chain(terms, logarithmic, repeats):
    """Only what each row must wait for from the row before."""
    state = 0.0
    for _ in range(repeats):
        for term in terms:
            if logarithmic:  # noqa: SIM108
                state = (term + 0.9 * state) + term * exp(-0.5 * state)
            else:
                state = term + 0.9 * state
    return state


@numba.njit
def repeated(work, theta, gradient, repeats):
    for _ in range(repeats):
        runtime.loglik(work, theta, gradient, True)


def per_row():
    print(f"\n{'ns a row':15}{'value and gradient':>20}{'floor':>7}")
    for variance, dist in CASES:
        problem = pose(Model(variance=variance, dist=dist), series_of(RETURNS))
        works = [
            partial(repeated, problem.likelihood.work, problem.start, problem.start.copy(), 100),
            partial(bare_chain, 0.01 * RETURNS, variance == "egarch", 100),
        ]
        ours, floor = (seconds * 1e7 / len(RETURNS) for seconds in in_turn(works, 15)[0])
        print(f"{variance + ' ' + dist:15}{ours:20.1f}{floor:7.1f}")


def regimes_and_sampling(path=SMI):
    """The manual's figures use the SMI returns of R's MSGARCH package."""
    name, y = ("S&P 500", RETURNS[-2500:])
    if path.exists():
        name, y = path.stem, select(read_file(path), Selection()).y
    model = Model("zero", dist="sged", regimes=2, init="long-run")
    works = [
        lambda: arch_fit(y),
        lambda: fit(model, y),
        lambda: min(sample(Model(dist="t"), y, seed=1).ess.values()),
    ]
    (unit, searching, sampling), (_, best, ess) = in_turn(works, 9)
    print(f"\n{len(y):,} {name} returns. One unit, arch's GARCH-t fit, is {unit * 1e3:.1f} ms")
    print(f"two regimes, sged, whole search: {searching / unit:.1f} units, ln L {best.loglik:.2f}")
    print(f"arwm-block, GARCH t: {ess * unit / sampling:.0f} effective draws of the worst parameter per unit")


def daily_backtest(y=RETURNS[-2000:]):
    """Both refit on the last 1,000 rows each day, from the day before's values, and forecast the 1% VaR."""

    def ours():
        data = Dataset("returns", (Column("y", "A", y),), np.arange(len(y)))
        options = BacktestOptions(1000, refit=1)
        return backtest(data, Selection("y", "return"), [Candidate("", Model(dist="t"))], options).fields[
            "mean_var"
        ]

    def theirs():
        start, limits = None, []
        for end in range(1000, len(y)):
            with warnings.catch_warnings(action="ignore"):
                result = (model := arch_model(y[end - 1000 : end], dist="t")).fit(
                    disp="off", starting_values=start
                )
            ahead, start = result.forecast(), result.params.to_numpy()
            quantile = model.distribution.ppf(0.01, start[-1:])
            limits.append(-(ahead.mean.iloc[-1, 0] + np.sqrt(ahead.variance.iloc[-1, 0]) * quantile))
        return np.mean(limits)

    (our_time, their_time), (our_var, their_var) = in_turn([ours, theirs], 1)
    print(
        f"\nbacktest, GARCH t refitted on each of {len(y) - 1000:,} days: {our_time:.2f} s against {their_time:.1f} s"
    )
    print(f"ratio {their_time / our_time:.0f}; mean VaR {our_var:.4f} against {their_var:.4f}")
