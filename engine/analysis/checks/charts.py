"""The charts of the checks."""

import numpy as np
from scipy import special, stats

from engine.analysis.checks.hypotheses import autocorrelations
from engine.analysis.tails import Errors
from engine.compiler.tape import evaluate, record
from engine.estimate.problem import Problem
from engine.formula.equation import STATE_NAME
from engine.formula.expression import leaves, series
from engine.message import msg
from engine.model.likelihood import Columns
from engine.model.longrun.steady import long_run_mean
from engine.model.regimes import places
from engine.report import Chart, Floats, Trace

ACF_LAGS, QQ_POINTS = 30, 1500


def histogram_chart(values: Floats) -> Chart:
    heights, edges = np.histogram(values, min(int(np.sqrt(len(values))) + 5, 80), density=True)
    smooth = np.linspace(edges[0], edges[-1], 300)
    normal = Trace(msg("Normal"), smooth, stats.norm.pdf(smooth, values.mean(), values.std()))
    return Chart(
        msg("Histogram"),
        msg("Value"),
        msg("Density"),
        (Trace(msg("Rows"), (edges[1:] + edges[:-1]) / 2, heights, "bars"), normal),
    )


def acf_chart(values: Floats) -> Chart:
    lags = np.arange(1, min(ACF_LAGS, len(values) // 3) + 1)
    noise, unit = np.full(len(lags), 1.96 / np.sqrt(len(values))), values / values.std()
    curves = (
        Trace(name, lags, autocorrelations(v, len(lags)))
        for name, v in ((msg("Values"), unit), (msg("Squares"), unit**2))
    )
    return Chart(
        msg("Autocorrelations"),
        msg("Lag"),
        msg("Correlation"),
        (*curves, Trace(msg("Chance"), lags, -noise, "band", noise)),
    )


def qq_chart(problem: Problem, theta: Floats, standardised: Floats, scores: Floats) -> Chart:
    """With regimes the fitted distribution changes from row to row, so the plot is of normal scores."""
    count, structure = len(standardised), problem.structure
    # Every point of the tails, and fewer in the middle.
    ends = np.geomspace(1, (count + 1) / 2, QQ_POINTS // 2).astype(int) - 1
    ranks = np.unique(np.r_[ends, count - 1 - ends])
    chances = (ranks + 0.5) / count
    if structure.regimes == 1:
        expected, seen = Errors.of(structure.dist, problem.named(theta)).quantile(chances), standardised
    else:
        expected, seen = special.ndtri(chances), scores
    traces = (
        Trace(msg("Perfect fit"), expected, expected, "faint"),
        Trace(msg("Residuals"), expected, np.sort(seen)[ranks], "points"),
    )
    what = msg("Standardised residual") if structure.regimes == 1 else msg("Normal score")
    return Chart(
        msg("QQ plot against {title} errors", title=structure.dist.title),
        msg("Quantile of the fitted distribution"),
        what,
        traces,
    )


def news_impact_chart(problem: Problem, theta: Floats, columns: Columns) -> Chart:
    """The next variance after each shock, with the variance at its average and other inputs at theirs."""
    single, data = problem.structure.single, problem.data
    equation, level = single.equation, float(np.nanmean(columns.variance))
    shocks, pairs = np.linspace(-4, 4, 161) * np.sqrt(level), leaves("series", equation.step)
    tape = record(
        [single.resolve(equation.variance_of(equation.step))], [*(series(*p) for p in pairs), *single.inputs]
    )
    state = record([single.resolve(equation.state_of(series("h")))], [series("h"), *single.inputs])
    means = dict(zip(equation.regressors, problem.defaults.regressors, strict=True))
    traces = []
    for k, own in enumerate(theta[places(problem.structure)]):
        centre = long_run_mean(single, dict(zip(single.names, own, strict=True)), data)
        steady = means | {
            STATE_NAME: evaluate(state, [level, *own])[0],
            "e": np.sqrt(level),
            "y": centre + np.sqrt(level),
        }
        latest = {("e", 1): shocks, ("y", 1): centre + shocks}
        inputs = np.broadcast_arrays(shocks, *(latest.get(pair, steady[pair[0]]) for pair in pairs), *own)[1:]
        name = msg("Regime {number}", number=k + 1) if problem.structure.regimes > 1 else single.entry.title
        traces.append(Trace(name, shocks, evaluate(tape, np.reshape(inputs, (-1, len(shocks))).T)[:, 0]))
    return Chart(msg("News impact curve"), msg("Last shock"), msg("Next variance"), tuple(traces))
