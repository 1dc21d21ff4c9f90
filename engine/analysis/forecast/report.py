"""A forecast as a report."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from engine.analysis.forecast import calendar
from engine.analysis.forecast.options import ForecastOptions
from engine.analysis.forecast.prices import Prices
from engine.analysis.forecast.simulate import Forecast
from engine.data.dataset import iso_date
from engine.data.series import Series
from engine.estimate.charts import time_axis
from engine.formula.equation import Y
from engine.message import completed, figure, msg, plural
from engine.model.arma import arma_of
from engine.model.structure import Structure, measured_columns
from engine.report import Cell, Chart, Floats, Note, Report, Table, Trace, listing, shown

_HISTORY = 60


def forecast_report(
    found: Forecast,
    structure: Structure,
    data: Series,
    options: ForecastOptions,
    draws: int,
    prices: Prices | None,
    scale: float,
    holdout: Report,
) -> Report:
    """A column of returns has no `prices`. `scale` is what multiplied the returns. `holdout` may be empty."""
    horizon, year = options.horizon, calendar.rows_a_year(data.dates)
    last = time_axis(data)[1][-1]
    ahead: Any = (
        last + np.arange(1, horizon + 1) if data.dates is None else calendar.following(data.dates, horizon)
    )
    dates = [None] * horizon if data.dates is None else [*map(iso_date, ahead)]
    columns = {"mean": found.mean, "variance": found.variance, "var": found.var, "es": found.es}
    columns["annual_volatility"] = np.sqrt(found.return_variance * year / np.r_[np.ones(horizon), horizon])
    if options.position is not None and (data.kind == "price" or (data.kind == "return" and options.unit)):
        columns |= {
            f"{key}_amount": options.position * _share_lost(columns[key], data, options, scale)
            for key in ("var", "es")
        }
    steps: list[dict[str, Any]] = [
        {key: float(values[i]) for key, values in columns.items()} for i in range(horizon + 1)
    ]
    headers = (
        msg("Step"),
        msg("Date"),
        msg("Mean"),
        msg("Variance"),
        "VaR",
        "ES",
        msg("Annual volatility"),
        msg("VaR, money"),
        msg("ES, money"),
    )
    rows: list[tuple[Cell, ...]] = [
        (str(i + 1), date, *step.values()) for i, (date, step) in enumerate(zip(dates, steps, strict=False))
    ]
    priced = _price_steps(found, prices) if prices else [{}] * horizon
    return Report(
        msg("Forecast of {name}: {title}", name=data.name, title=structure.title),
        (
            *_headline(steps, data, options, scale, found.infinite),
            *([_price_note(priced, data)] if prices else ()),
            *holdout.notes,
            *_method_notes(found, structure, data, options, draws, year),
        ),
        (
            Table(
                msg("Forecast"),
                headers[: 2 + len(columns)],
                (
                    *rows,
                    *[(msg("All {horizon}", horizon=horizon), None, *steps[-1].values())] * (horizon > 1),
                ),
            ),
            *([_price_table(priced, dates, data)] if prices else ()),
            *holdout.tables,
        ),
        tuple(_charts(found, data, ahead, prices, holdout)),
        {
            "steps": [steps[i] | priced[i] | {"date": dates[i]} for i in range(horizon)],
            "total": steps[-1],
            **holdout.fields,
        },
    )


def _price_fan(found: Forecast, prices: Prices) -> Floats:
    """Its middle goes by the mean returns, so that no chance of the paths is in it."""
    sums = found.cumulative_fan.copy()
    sums[len(sums) // 2] = found.mean[:-1].cumsum()
    return prices.moved(prices.values[-1], sums)


def _price_steps(found: Forecast, prices: Prices) -> list[dict[str, float]]:
    return [
        {"price": middle, "price_low": low, "price_high": high}
        for low, _, middle, _, high in _price_fan(found, prices).T.tolist()
    ]


def _price_note(priced: list[dict[str, float]], data: Series) -> Note:
    price, low, high = map(shown, priced[-1].values())
    return Note(
        msg(
            "At step {step}, the forecast of '{name}' is {price}, with a 95% interval from {low} to {high}.",
            step=len(priced),
            name=data.name,
            price=price,
            low=low,
            high=high,
        )
    )


def _price_table(priced: list[dict[str, float]], dates: Sequence[str | None], data: Series) -> Table:
    headers = (msg("Step"), msg("Date"), msg("Forecast"), msg("Lower limit, 95%"), msg("Upper limit, 95%"))
    rows = tuple((str(i + 1), dates[i], *step.values()) for i, step in enumerate(priced))
    return Table(data.level_title, headers, rows)


def _share_lost(loss: Any, data: Series, options: ForecastOptions, scale: float) -> Any:
    if data.kind == "price":
        return -np.expm1(-loss / (100 * scale))
    return loss / (100 if options.unit == "percent" else 1)


def _headline(
    steps: list[dict[str, Any]], data: Series, options: ForecastOptions, scale: float, infinite: bool
) -> Iterator[Note]:
    def loss(step: dict[str, Any], key: str) -> str:
        size = (
            figure(_share_lost(step[key], data, options, scale), ".2%")
            if data.kind == "price"
            else figure(step[key], ".4g")
        )
        return size + (msg(" ({step:,.2f})", step=step[key + "_amount"]) if key + "_amount" in step else "")

    later, unit = options.horizon > 1, "%" * (data.kind == "price")
    for step in [steps[0], steps[-1]][: 1 + later]:
        chance = {
            "level": figure(100 * options.level, "g"),
            "loss": loss(step, "var"),
            "rows": options.horizon,
        }
        text = msg("On the next row there is a {level}% chance of losing more than {loss}.")
        if step is not steps[0]:
            text = msg("Over {rows} rows there is a {level}% chance of losing more than {loss}.")
        beyond = msg(" If so, the loss averages {loss}.", loss=loss(step, "es"))
        yield Note(completed(text, **chance) + beyond * (not (infinite and step is steps[-1])))
    first, last = (step["annual_volatility"] for step in (steps[0], steps[-2]))
    start, end = figure(first, ".4g") + unit, figure(last, ".4g") + unit
    if later and not infinite:
        yield Note(msg("Annualised, the volatility is {start}, moving to {end}.", start=start, end=end))
    else:
        yield Note(msg("Annualised, the volatility is {start}.", start=start))
    if data.kind == "price":
        yield Note(msg("The first table is in percent log returns, which overstate a large loss."))


def _method_notes(
    found: Forecast, structure: Structure, data: Series, options: ForecastOptions, draws: int, year: int
) -> Iterator[Note]:
    if options.horizon > 1 and found.infinite:
        text = msg(
            "With {title} errors, this model's expected variance and shortfall are infinite after the "
            "first step. Those shown are averages of the simulated paths: do not rely on them. VaR is sound.",
            title=structure.dist.title,
        )
        yield Note(text + msg(" Errors with lighter tails avoid this."), "warning")
    if options.horizon > 1 and not found.settles:
        yield Note(
            msg("At these values the variance has no level to settle at, so distant steps mean little."),
            "warning",
        )
    if options.horizon > 1:
        what = msg("VaR and ES") if found.exact else msg("the variance, VaR and ES")
        rough = msg(
            " Only {count} lie in the tail, so they are rough.", count=math.floor(options.level * found.paths)
        ) * (options.level * found.paths < 200)
        yield Note(
            msg(
                "After the first step, {what} come from {paths:,} simulated paths.{rough}",
                what=what,
                paths=found.paths,
                rough=rough,
            )
        )
    if draws > 1:
        yield Note(
            msg(
                "The uncertainty of the parameters is included, through {draws} posterior draws.", draws=draws
            )
        )
    yield from _system_notes(found, structure, data, options)
    measured = measured_columns(structure, data.x)
    given = dict.fromkeys([*(name for name in data.x if name not in measured), *data.mean_x])
    if held := [f"'{name}'" for name in given if not options.future.get(name)]:
        yield Note(msg("The regressor {held} is held at its last value.", held=listing(held)))
    if options.position and data.kind == "return" and not options.unit:
        yield Note(
            msg("For amounts of money, say whether the returns are in percent or decimals (--unit)."),
            "warning",
        )
    if options.holdout and data.kind == "return":
        yield Note(
            msg("A hold-out scores forecasts of the price, so it needs a column of prices or levels."),
            "warning",
        )
    if options.position and data.kind == "difference":
        yield Note(
            msg("Changes in a level give no amounts of money. For those, treat the column as prices."),
            "warning",
        )
    yield Note(
        msg("A year is taken as {year:,} rows, as there are no dates.", year=year)
        if data.dates is None
        else msg("A year is taken as {year:,} rows. Holidays are not skipped.", year=year)
    )


def _system_notes(
    found: Forecast, structure: Structure, data: Series, options: ForecastOptions
) -> Iterator[Note]:
    if structure.mean_left is not Y:
        yield Note(
            msg(
                "Each step's variance is h, that of the transformed return. All other figures are turned back "
                "into the return itself."
            )
        )
    if options.horizon == 1:
        return
    if arma_of(structure) is None:
        yield Note(msg("The later steps' means, and the variance of the sum, come from the paths too."))
    for name in measured_columns(structure, data.x):
        yield Note(msg("The coming values of '{name}' follow the model's own equation for it.", name=name))
    if found.left_out:
        yield Note(
            plural(
                "{count} path went beyond what can be calculated, and is left out.",
                "{count} paths went beyond what can be calculated, and are left out.",
                count=found.left_out,
            )
        )


def _charts(
    found: Forecast, data: Series, ahead: Any, prices: Prices | None, holdout: Report
) -> Iterator[Chart]:
    axis, x = time_axis(data)
    past = x[-max(_HISTORY, len(ahead)) :]

    def fan(title: str, unit: str, history: Floats, quantiles: Floats, centre: str) -> Chart:
        low, lower, middle, upper, high = quantiles
        bands = (
            Trace(msg("95% (outer)"), ahead, low, "band", high),
            Trace(msg("50% (inner)"), ahead, lower, "band", upper),
        )
        return Chart(
            title,
            axis,
            unit,
            (
                Trace(msg("So far"), past, history[-len(past) :], "faint"),
                Trace(centre, ahead, middle),
                *bands,
            ),
        )

    if prices is not None:
        yield fan(data.level_title, data.name, prices.values, _price_fan(found, prices), msg("Forecast"))
    yield from holdout.charts
    yield fan(msg("The return"), data.unit_title, data.y, found.fan, msg("Median"))
    yield Chart(
        msg("Expected volatility"),
        axis,
        msg("Square root of E[h]"),
        (Trace(msg("Forecast"), ahead, np.sqrt(found.variance[:-1])),),
    )
