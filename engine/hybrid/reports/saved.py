"""A saved net's forecasts on the open data: their losses, and every reason to doubt them."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from engine.analysis.forecast.calendar import step_in_days
from engine.analysis.losses import level_errors, means, volatility_losses
from engine.data.dataset import Dataset, iso_date
from engine.data.selection import Selection
from engine.estimate.charts import dates_or_places
from engine.hybrid.onnx.card import Card
from engine.hybrid.onnx.predict import Prediction, prediction
from engine.hybrid.options import Net
from engine.message import Message, msg
from engine.report import (
    Chart,
    Floats,
    Note,
    Progress,
    Report,
    Table,
    Trace,
    listing,
    quiet,
    shown,
)

ROWS = msg("Net rows")
FAR = 2.0
"""As a multiple of the range, or of the step between rows, in training. Less is the ordinary drift of a market."""


def predict(dataset: Dataset, selection: Selection, net: Net, progress: Progress = quiet) -> Report:
    return _report(dataset, net, prediction(dataset, selection, net, progress))


def _stand_ins(columns_used: Iterable[tuple[str, str]]) -> Iterator[Note]:
    for trained, used in columns_used:
        if trained.casefold() != used.casefold():
            text = msg(
                "The net was trained on {trained}. Here {used} takes its place.", trained=trained, used=used
            )
            yield Note(text, "warning")


def _made_elsewhere(net: Net) -> Iterator[Note]:
    text = msg(
        "The net was made elsewhere. Its inputs are not scaled, and it may have seen these rows in training."
    )
    yield Note(text, "warning")
    if now := [f"'{feed.column}'" for feed in net.feeds if feed.lag == 0]:
        text = msg("It reads {now} on the very row that it forecasts, which flatters it.", now=listing(now))
        yield Note(text, "warning")


def _out_of_range(card: Card, columns: Mapping[str, Floats]) -> Iterator[Note]:
    for name, values in columns.items():
        low, high = card.ranges.get(name, (-np.inf, np.inf))
        margin = (high - low) * (FAR - 1) / 2
        outside = (values < low - margin) | (values > high + margin) | (low > 0) & (values < low / FAR)
        # An odd row in the past is no cause for alarm; the latest ones make the next forecast.
        if (
            outside.mean() > 0.02
            or outside[-3:].any()
            or 0 < np.abs(values).max() < max(high, -low) / 50 < np.inf
        ):
            yield Note(
                msg(
                    "Here {name} runs from {lowest} to {highest}, and in training from {low} to {high}. So far outside "
                    "that range, the net is guessing. Check the units, or train again.",
                    name=name,
                    lowest=shown(float(values.min())),
                    highest=shown(float(values.max())),
                    low=shown(low),
                    high=shown(high),
                ),
                "warning",
            )


def _against_training(card: Card, dates: Any) -> Iterator[Note]:
    if card.dates is None or dates is None:
        yield Note(
            msg("Without dates it cannot be told whether the net saw these rows in training."), "warning"
        )
        return
    first, last = np.array(card.dates, dtype="datetime64[s]")
    if seen := int(np.count_nonzero((dates >= first) & (dates <= last))):
        yield Note(
            msg(
                "{seen:,} of these rows overlap the training dates, {first} to {last}. On those the net "
                "looks better than it is.",
                seen=seen,
                first=card.dates[0],
                last=card.dates[1],
            ),
            "warning",
        )
    if card.days_a_row and len(dates) > 2 and not 1 / FAR < step_in_days(dates) / card.days_a_row < FAR:
        text = msg(
            "Rows here are {here:.3g} days apart, and in training they were {there:.3g}.",
            here=step_in_days(dates),
            there=card.days_a_row,
        )
        yield Note(msg("{text} Resample the data, or train again.", text=text), "problem")


def _losses(card: Card | None, forecast: Floats, actual: Floats) -> dict[str, float]:
    """What a net from elsewhere forecasts is not known, so it gets every loss that can be worked out."""
    of_volatility = card.volatility if card else (forecast > 0).all() and (actual >= 0).all()
    found = {} if card and card.volatility else level_errors(forecast, actual)
    return found | (means(volatility_losses(forecast, actual)) if of_volatility else {})


def _report(dataset: Dataset, net: Net, found: Prediction) -> Report:
    card = found.card
    forecast, actual, coming = found.forecast[:-1], found.actual, float(found.forecast[-1])
    scored = np.isfinite(forecast if actual is None else forecast + actual)
    dates = None if dataset.dates is None else dataset.dates[found.positions]
    every, unseen = msg("All rows"), msg("After the training dates")
    parts = {every: scored}
    if card and card.dates and dates is not None:
        parts[unseen] = scored & (dates > np.datetime64(card.dates[1]))
    losses = {
        name: {"n": int(rows.sum()), **_losses(card, forecast[rows], actual[rows])}
        for name, rows in parts.items()
        if rows.any() and actual is not None
    }
    when = msg("the next row") if found.next_date is None else iso_date(found.next_date)
    headline = msg("For {when} the net forecasts {coming}.", when=when, coming=shown(coming))
    notes = (
        Note(
            headline
            if np.isfinite(coming)
            else msg("There is no forecast for {when}: an input is not known.", when=when)
        ),
        *(_against_training(card, None if dates is None else dates[scored]) if card else ()),
        *_stand_ins(found.columns_used),
        *(_out_of_range(card, found.inputs) if card else _made_elsewhere(net)),
        *found.notes,
    )
    x_title, x = dates_or_places(dates, found.positions)
    columns = {} if actual is None else {msg("actual"): actual}
    traces = (
        *(Trace(msg("Actual"), x, y, "faint") for y in columns.values()),
        Trace(msg("Forecast"), x, forecast),
    )
    return Report(
        msg("{title}, on {name}", title=net.name, name=dataset.name),
        notes,
        (
            *_table(msg("Losses on these data"), msg("Rows"), losses),
            *_table(
                msg("When it was tested"),
                msg("Method"),
                {Message(method): own for method, own in card.scores.items()} if card else None,
            ),
        ),
        (Chart(msg("Forecasts, one step ahead"), x_title, found.name, traces),),
        {"next": coming, "losses": losses.get(every), "unseen_losses": losses.get(unseen)},
        {ROWS: dataset.by_row(found.positions, columns | {msg("forecast"): forecast})},
    )


def _table(title: str, corner: str, scores: Mapping[str, Mapping[str, Any]] | None) -> Iterator[Table]:
    if scores:
        keys = list(next(iter(scores.values())))
        rows = tuple((name, *map(own.get, keys)) for name, own in scores.items())
        yield Table(title, (corner, *(msg("Count") if key == "n" else key.upper() for key in keys)), rows)
