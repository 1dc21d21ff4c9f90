"""Whole warm fits, standard errors included, against the `arch` package in the same process.

Run from the project's root: python tests/benchmarks/fitting.py [FILE]
FILE is the series for regimes and sampling. The manual's figures use the SMI returns of R's MSGARCH package.
"""

import statistics
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from arch import arch_model
from arch.data import sp500

sys.path.insert(0, str(Path(__file__).resolve().parents[2]))

from engine import Model, fit, sample
from engine.analysis.backtest import backtest
from engine.analysis.options import BacktestOptions, Rival
from engine.data.dataset import Column, Dataset
from engine.data.reading import read_file
from engine.data.selection import Selection, select

SMI = Path(__file__).resolve().parents[3] / "shared" / "data" / "series" / "smi.csv"
CASES = {"garch": {"vol": "GARCH"}, "gjr": {"vol": "GARCH", "o": 1}, "egarch": {"vol": "EGARCH", "o": 1}}


def in_turn(works, rounds):
    """Median seconds and last result of each. They take turns, so that a busy moment slows all alike."""
    results, times = [work() for work in works], [[] for _ in works]
    for _ in range(rounds):
        for i, work in enumerate(works):
            began = time.perf_counter()
            results[i] = work()
            times[i].append(time.perf_counter() - began)
    return list(map(statistics.median, times)), results


def arch_fit(y, variance="garch", **options):
    result = arch_model(y, dist="t", **CASES[variance]).fit(disp="off", **options)
    assert np.isfinite(result.std_err).all()
    return result


def at_arch_estimates(y, variance, peer):
    """Our ln L at arch's estimates. The two start their recursions differently, so only this compares."""
    values = {name.removesuffix("[1]"): value for name, value in peer.params.items()}
    if variance == "egarch":
        # arch centres |z| with the normal's E|z| whatever the errors; let omega take up the difference.
        del values["omega"]
    return fit(Model(variance=variance, dist="t", fix=values), y).loglik


def one_regime(y):
    print(f"{len(y):,} S&P 500 returns, t errors")
    print(
        f"{'model':8}{'Volsheet ms':>13}{'arch ms':>9}{'ratio':>7}{'ln L':>12}{'at arch estimates':>19}{'arch ln L':>12}"
    )
    for variance in CASES:
        model = Model(variance=variance, dist="t")
        (ours, theirs), (result, peer) = in_turn(
            [lambda m=model: fit(m, y), lambda v=variance: arch_fit(y, v)], 31
        )
        print(
            f"{variance:8}{ours * 1e3:13.2f}{theirs * 1e3:9.1f}{theirs / ours:7.1f}{result.loglik:12.3f}"
            f"{at_arch_estimates(y, variance, peer):19.3f}{peer.loglikelihood:12.3f}"
        )


def regimes_and_sampling(name, y):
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


def daily_backtest(y):
    """Both refit on the last 1,000 rows each day, from the day before's values, and forecast the 1% VaR."""

    def ours():
        data = Dataset("returns", (Column("y", "A", y),), np.arange(len(y)))
        options = BacktestOptions(1000, refit=1)
        return backtest(data, Selection("y", "return"), [Rival("", Model(dist="t"))], options).fields[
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


if __name__ == "__main__":
    returns = 100 * np.diff(np.log(sp500.load()["Adj Close"].to_numpy()))
    one_regime(returns[-5000:])
    if len(sys.argv) > 1 or SMI.exists():
        path = Path(sys.argv[1]) if len(sys.argv) > 1 else SMI
        regimes_and_sampling(path.stem, select(read_file(path), Selection()).y)
    else:
        regimes_and_sampling("S&P 500", returns[-2500:])
    daily_backtest(returns[-2000:])
