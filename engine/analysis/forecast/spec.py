"""The forecast from the solved model."""

from dataclasses import replace

import numpy as np

from engine.analysis.forecast.calendar import coming_dummies
from engine.analysis.forecast.options import ForecastOptions
from engine.analysis.forecast.prices import Prices
from engine.analysis.spec import Command, Inputs, Solved, Spec, Uses, prepare
from engine.message import msg
from engine.report import Floats, Progress, Report

MOST_DRAWS = 200


def _parameters(solved: Solved, names: tuple[str, ...]) -> Floats:
    """One row of the estimates, or rows of draws from all through the posterior."""
    values, draws = solved
    count = max(map(len, draws.values()), default=1)
    rows = np.linspace(0, count - 1, min(count, MOST_DRAWS)).astype(int)
    return np.column_stack([draws[n][rows] if n in draws else np.full(len(rows), values[n]) for n in names])


def _run(given: Inputs, progress: Progress) -> Report:
    from engine.analysis.forecast.holdout import hold_out, holdout_report
    from engine.analysis.forecast.report import forecast_report
    from engine.analysis.forecast.simulate import forecast

    assert given.solved is not None
    prepare([given.model], progress)
    data, structure = given.data, given.structure
    draws = _parameters(given.solved, structure.names)
    future = {name: v for name, v in given.options.future.items() if v and name in (*data.x, *data.mean_x)}
    options = replace(given.options, future=coming_dummies(data, given.options.horizon) | future)
    found = forecast(structure, data, draws, options, given.method.seed, progress)
    levels, scale, holdout = given.levels, given.selection.scale, Report("")
    prices = None if levels is None else Prices(data, levels, scale)
    if prices and options.holdout:
        held = hold_out(given.model, prices, options.holdout, given.method.seed, progress)
        holdout = holdout_report(held, prices)
    return forecast_report(found, structure, data, options, len(draws), prices, scale, holdout)


SPECS = (
    Spec(
        name="forecast",
        title=msg("Forecast"),
        order=40,
        uses=Uses.SOLUTION,
        options=ForecastOptions,
        run=_run,
        command=Command("forecast", "forecast the price, the variance, VaR and expected shortfall"),
        manual="analysis.md#forecast",
        in_every_report=True,
    ),
)
