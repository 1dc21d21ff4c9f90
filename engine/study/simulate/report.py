"""A simulated series, set beside the real one."""

import numpy as np

from engine.data.series import Series
from engine.message import msg
from engine.model.spec import Model
from engine.report import Cell, Chart, Floats, Note, Report, Table, Trace
from engine.study.options import SimulateOptions
from engine.study.simulate.compute import Drawn, kurtosis, similarity

ROWS = msg("Simulated rows")


def simulation(model: Model, data: Series, options: SimulateOptions, seed: int) -> Report:
    drawn = Drawn.of(model, data, options, seed)
    process, found = drawn.process, drawn.path
    index, volatility, alike = (
        np.arange(1, process.rows + 1),
        np.sqrt(found.variance),
        similarity(found.y, data.y),
    )
    ours, theirs = _description(found.y), _description(data.y)
    shades = (
        Trace(msg("Regime {number}", number=k), index, 1.0 * (found.regime == k), "shade")
        for k in range(2, model.regimes + 1)
    )
    traces = (
        Trace(msg("|return|"), index, np.abs(found.y), "faint"),
        Trace(msg("True volatility"), index, volatility),
        *shades,
    )
    text = msg(
        "Its similarity to {name} is {alike:.3f}, where 1 would mean the very same spread of values.",
        name=data.name,
        alike=alike,
    )
    unsolved = Note(
        msg("These are the default start values. Press Solve first, for a series like yours."), "warning"
    )
    return Report(
        drawn.title,
        (Note(text), *[unsolved] * (not model.start and not model.fix)),
        (
            Table(
                msg("Side by side"),
                (msg("Measure"), msg("Simulated"), data.name),
                tuple((k, ours[k], theirs[k]) for k in ours),
            ),
            Table(msg("True values"), (msg("Parameter"), msg("Value")), tuple(process.values.items())),
        ),
        (Chart(msg("The simulated series"), msg("Row"), data.unit_title, traces),),
        {"n": process.rows, "similarity": alike, "params": process.values},
        {ROWS: drawn.columns},
    )


def _description(y: Floats) -> dict[str, Cell]:
    z = (y - y.mean()) / (y.std() or 1.0)
    squares = z**2 - 1
    return {
        msg("Rows"): len(y),
        msg("Mean"): float(y.mean()),
        msg("Standard deviation"): float(y.std()),
        msg("Skewness"): float(np.mean(z**3)),
        msg("Kurtosis"): kurtosis(y),
        msg("Lowest"): float(y.min()),
        msg("Highest"): float(y.max()),
        msg("Autocorrelation of squares"): float(squares[1:] @ squares[:-1] / (squares @ squares or 1.0)),
    }
