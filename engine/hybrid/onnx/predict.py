"""Forecasting with a saved net, on whatever data are open."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.analysis.forecast.calendar import following, step_in_days
from engine.analysis.losses import level_errors, means, volatility_losses
from engine.data.dataset import Dataset, find_column, iso_date
from engine.data.selection import Selection, positions_in_range, select, settle
from engine.estimate.precompile import prepare
from engine.hybrid.levels.glar import levels_of
from engine.hybrid.levels.recipe import LevelRecipe
from engine.hybrid.onnx.card import Card, VolatilityPart, card_of
from engine.hybrid.options import Feed, Net, Target
from engine.hybrid.runtime import Runner
from engine.hybrid.scaling import windows
from engine.hybrid.volatility import targets
from engine.hybrid.volatility.features import WEEKDAYS, days_of, measured
from engine.message import Message, msg
from engine.report import (
    Chart,
    Floats,
    InputError,
    Ints,
    Note,
    Progress,
    Report,
    Table,
    Trace,
    listing,
    quiet,
    shown,
)

ROWS, FAR = msg("Net rows"), 2.0


@dataclass(frozen=True, eq=False)
class Prediction:
    name: str
    positions: Ints
    forecast: Floats
    """For each of those rows and the one after."""
    actual: Floats | None
    next_date: np.datetime64 | None
    notes: tuple[Note, ...]


def predict(dataset: Dataset, selection: Selection, net: Net, progress: Progress = quiet) -> Report:
    runner = Runner(net.content)
    card = card_of(runner)
    if card is None:
        found = _mapped(dataset, selection, net, runner)
    elif card.volatility:
        prepare(card.volatility.garch, progress)
        found = _volatility(
            dataset, _series(dataset, selection, net, card), net, runner, card, card.volatility
        )
    else:
        assert card.level is not None
        found = _level(dataset, _series(dataset, selection, net, card), runner, card, card.level)
    if not np.isfinite(found.forecast).any():
        raise InputError(msg("No row has all that the net needs before it. Use more rows, or fill the gaps."))
    return _report(dataset, net.name, card, found)


def _has(dataset: Dataset, name: str | None) -> bool:
    """By name alone: in another file, the letter would be another column."""
    found = find_column(dataset.columns, name or "")
    return name is None or (found is not None and found.name.casefold() == name.casefold())


def _require(dataset: Dataset, names: Sequence[str]) -> None:
    if lacking := [f"'{name}'" for name in names if not _has(dataset, name)]:
        raise InputError(
            msg(
                "The net also needs {lacking}. Add or rename a column of {name}.",
                lacking=listing(lacking),
                name=dataset.name,
            )
        )


def _volatility(
    dataset: Dataset, selection: Selection, net: Net, runner: Runner, card: Card, part: VolatilityPart
) -> Prediction:
    _require(dataset, (*card.x, *part.mean_x))
    chosen = settle(dataset, replace(selection, x=card.x, mean_x=part.mean_x))
    data, target = select(dataset, chosen), _target(dataset, chosen, net, part.target)
    if data.dates is None and any(scaler.name in WEEKDAYS for scaler in part.recipe.inputs):
        raise InputError(
            msg(
                "The net uses the weekday, and {name} has no dates. Add a column of dates.", name=dataset.name
            )
        )
    values = targets.target_values(dataset, data, target, chosen.scale)
    if np.isfinite(values).sum() < max(part.recipe.window, 3):
        raise InputError(
            msg(
                "The net looks back {window} rows of {title}. Use more rows.",
                window=part.recipe.window,
                title=target.title,
            )
        )
    days = days_of(data, values, part.garch)
    notes = (
        *_stand_in(card.column, data.name),
        *_stand_in(part.target.title, target.title),
        *_out_of_range(card, measured(days)),
        *targets.target_notes(dataset, data, target, values),
        *data.notes,
    )
    forecast = part.recipe.forecasts(days, runner)
    return Prediction(target.title, data.positions[days.at], forecast, days.target, days.next_date, notes)


def _target(dataset: Dataset, selection: Selection, net: Net, trained: Target) -> Target:
    if net.target is not None:
        return targets.settled(dataset, Target(net.target))
    if all(_has(dataset, name) for name in (trained.column, trained.high, trained.low)):
        return targets.settled(dataset, trained)
    for other in targets.offered(dataset, selection.column):
        if (other.column is None, other.high is None) == (trained.column is None, trained.high is None):
            return other
    raise InputError(
        msg(
            "The net forecasts from past values of {title}, which {name} lacks. Choose the column that "
            "holds them (--target COLUMN).",
            title=trained.title,
            name=dataset.name,
        )
    )


def _level(
    dataset: Dataset, selection: Selection, runner: Runner, card: Card, recipe: LevelRecipe
) -> Prediction:
    _require(dataset, card.x)
    column = settle(dataset, replace(selection, x=(), mean_x=())).column or ""
    levels = levels_of(dataset, selection, (column, *card.x))
    if len(levels.values) < max(recipe.first_row, 2):
        raise InputError(
            msg(
                "The net looks back {rows} rows of '{column}'. Use more rows.",
                rows=recipe.first_row,
                column=column,
            )
        )
    seen = dict(zip((card.column, *card.x), levels.values.T, strict=True))
    notes = (*_stand_in(card.column, levels.names[0]), *_out_of_range(card, seen), *levels.notes)
    coming = None if levels.dates is None else following(levels.dates, 1)[0]
    forecast = recipe.forecasts(levels.values, runner)
    return Prediction(levels.names[0], levels.positions, forecast, levels.values[:, 0], coming, notes)


def _series(dataset: Dataset, selection: Selection, net: Net, card: Card) -> Selection:
    """The column that the user gave the net; else one of the name that it was trained on; else the panel's."""
    if net.series is None and not _has(dataset, card.column):
        return selection
    name = dataset.column(net.series or card.column).name
    if net.series is None and card.volatility:
        return replace(selection, column=name, kind=card.volatility.kind, scale=card.volatility.scale)
    return selection if name == selection.column else replace(selection, column=name, kind=None, scale=1.0)


def _mapped(dataset: Dataset, selection: Selection, net: Net, runner: Runner) -> Prediction:
    if len(net.feeds) != len(wanted := runner.input_names):
        raise InputError(
            msg(
                "This net was made elsewhere, and takes {wanted}. Choose a column for each (--input COLUMN, "
                "or COLUMN[-2] for two rows back).",
                wanted=listing(map(repr, wanted)),
            )
        )
    positions = positions_in_range(dataset, selection)
    feeds, inputs = iter(net.feeds), []
    for port in runner.ports:
        columns = [_shifted(dataset, positions, next(feeds)) for _ in range(port.values)]
        inputs.append(windows(np.column_stack(columns), port.steps or net.window))
    complete = np.all([np.isfinite(values).all(axis=(1, 2)) for values in inputs], axis=0)
    forecast = np.full(len(complete), np.nan)
    forecast[complete] = runner(*(values[complete] for values in inputs))
    target = None if net.target is None else dataset.column(net.target)
    notes = [
        Note(
            msg(
                "The net was made elsewhere. Its inputs are not scaled, and it may have seen these rows in "
                "training."
            ),
            "warning",
        )
    ]
    if now := [f"'{feed.column}'" for feed in net.feeds if feed.lag == 0]:
        notes.append(
            Note(
                msg("It reads {now} on the very row that it forecasts, which flatters it.", now=listing(now)),
                "warning",
            )
        )
    return Prediction(
        target.name if target else msg("Output"),
        positions,
        np.where(np.abs(forecast) < 1e100, forecast, np.nan),
        target.values[positions] if target else None,
        None if dataset.dates is None else following(dataset.dates[positions], 1)[0],
        (*notes, *dataset.notes),
    )


def _shifted(dataset: Dataset, positions: Ints, feed: Feed) -> Floats:
    values = dataset.column(feed.column).values[positions]
    return np.r_[np.full(feed.lag, np.nan), values, np.nan][: len(positions) + 1]


def _stand_in(trained: str, used: str) -> Iterator[Note]:
    if trained.casefold() != used.casefold():
        yield Note(
            msg("The net was trained on {trained}. Here {used} takes its place.", trained=trained, used=used),
            "warning",
        )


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


def _report(dataset: Dataset, title: str, card: Card | None, found: Prediction) -> Report:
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
        *found.notes,
    )
    x_title, x = (msg("Place in time"), found.positions + 1) if dates is None else (msg("Date"), dates)
    columns = {} if actual is None else {msg("actual"): actual}
    traces = (
        *(Trace(msg("Actual"), x, y, "faint") for y in columns.values()),
        Trace(msg("Forecast"), x, forecast),
    )
    return Report(
        msg("{title}, on {name}", title=title, name=dataset.name),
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
