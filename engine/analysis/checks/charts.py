"""The charts of the checks."""

from typing import Any

import numpy as np
from scipy import special, stats

from engine.analysis.tails import Errors
from engine.compiler.tape import evaluate, record
from engine.data.series import Series
from engine.estimate.charts import time_axis
from engine.estimate.problem import Problem
from engine.formula.equation import STATE_NAME
from engine.formula.expression import Node, parameter, series, walk
from engine.formula.rows import reached, unrolled
from engine.message import msg
from engine.model.assembly import DRAW, generative_columns, in_regime
from engine.model.likelihood import Columns
from engine.model.longrun.dynamics import filtered_averages
from engine.model.regimes import places
from engine.model.structure import Structure
from engine.report import Chart, Floats, Trace

QQ_POINTS = 1500
_LEVEL, _SHOCK = parameter("average variance"), parameter("last shock")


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


def history_charts(data: Series, levels: Floats | None) -> tuple[Chart, ...]:
    axis, x = time_axis(data)
    name = msg("Change") if data.kind == "difference" else msg("Return")
    title = msg("The changes") if data.kind == "difference" else msg("The returns")
    returns = Chart(title, axis, data.unit_title, (Trace(name, x, data.y),))
    if levels is None:
        return (returns,)
    return Chart(data.level_title, axis, data.name, (Trace(data.name, x, levels[1:]),)), returns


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
    single, level = problem.structure.single, float(np.nanmean(columns.variance))
    shocks, curve = np.linspace(-4, 4, 161) * np.sqrt(level), _next_variance(single)
    inputs = [leaf for leaf in walk(curve) if not leaf.args and leaf.op != "number"]
    tape, traces = record([curve], inputs), []
    for k, own in enumerate(theta[places(problem.structure)]):
        numbers, averages = filtered_averages(single, own, problem.data)
        known: dict[Node, Any] = {leaf: averages.get(leaf.value[0], 0.0) for leaf in inputs if leaf.varies}
        known |= numbers | {_LEVEL: level, _SHOCK: shocks}
        points = np.column_stack(np.broadcast_arrays(shocks, *(known[leaf] for leaf in inputs)))[:, 1:]
        name = msg("Regime {number}", number=k + 1) if problem.structure.regimes > 1 else single.entry.title
        traces.append(Trace(name, shocks, evaluate(tape, points)[:, 0]))
    return Chart(msg("News impact curve"), msg("Last shock"), msg("Next variance"), tuple(traces))


def _next_variance(structure: Structure) -> Node:
    """Of the last shock, through all that it moves. Earlier shocks are of the usual size, up and down in turn."""
    columns = generative_columns(structure)
    late = {name for name in columns if DRAW in reached(columns, name, same_row=True)}

    def known(name: str, lag: int) -> Node | None:
        if lag and name in ("h", STATE_NAME):
            return _LEVEL if name == "h" else in_regime(structure, structure.equation.state_of(_LEVEL), 0)
        if name == "e":
            return _SHOCK if lag == 1 else (-1) ** lag * _LEVEL**0.5
        follows = name in columns and (lag == 0 or name == "y" or (lag == 1 and name in late))
        return None if follows else series(name, lag)

    return unrolled(columns, known)("h", 0)
