"""Forecasting with a saved net, on whatever data are open."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from engine.analysis.forecast.calendar import following
from engine.data.dataset import Dataset, find_column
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
from engine.message import msg
from engine.report import (
    Floats,
    InputError,
    Ints,
    Note,
    Progress,
    listing,
    quiet,
)


@dataclass(frozen=True, eq=False)
class Prediction:
    card: Card | None
    name: str
    positions: Ints
    forecast: Floats
    """For each of those rows and the one after."""
    actual: Floats | None
    next_date: np.datetime64 | None
    notes: tuple[Note, ...]
    """Of the data."""
    columns_used: tuple[tuple[str, str], ...] = ()
    """What the net was trained on, each with what it was given here."""
    inputs: Mapping[str, Floats] = field(default_factory=dict)
    """By the names under which the card has their ranges in training."""


def prediction(dataset: Dataset, selection: Selection, net: Net, progress: Progress = quiet) -> Prediction:
    runner = Runner(net.content)
    card = card_of(runner)
    if card is None:
        found = _from_elsewhere(dataset, selection, net, runner)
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
    return found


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
    return Prediction(
        card,
        target.title,
        data.positions[days.at],
        part.recipe.forecasts(days, runner),
        days.target,
        days.next_date,
        (*targets.target_notes(dataset, data, target, values), *data.notes),
        columns_used=((card.column, data.name), (part.target.title, target.title)),
        inputs=measured(days),
    )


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
    return Prediction(
        card,
        levels.names[0],
        levels.positions,
        recipe.forecasts(levels.values, runner),
        levels.values[:, 0],
        None if levels.dates is None else following(levels.dates, 1)[0],
        levels.notes,
        columns_used=((card.column, levels.names[0]),),
        inputs=dict(zip((card.column, *card.x), levels.values.T, strict=True)),
    )


def _series(dataset: Dataset, selection: Selection, net: Net, card: Card) -> Selection:
    """The column that the user gave the net; else one of the name that it was trained on; else the panel's."""
    if net.series is None and not _has(dataset, card.column):
        return selection
    name = dataset.column(net.series or card.column).name
    if net.series is None and card.volatility:
        return replace(selection, column=name, kind=card.volatility.kind, scale=card.volatility.scale)
    return selection if name == selection.column else replace(selection, column=name, kind=None, scale=1.0)


def _from_elsewhere(dataset: Dataset, selection: Selection, net: Net, runner: Runner) -> Prediction:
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
    return Prediction(
        None,
        target.name if target else msg("Output"),
        positions,
        np.where(np.abs(forecast) < 1e100, forecast, np.nan),
        target.values[positions] if target else None,
        None if dataset.dates is None else following(dataset.dates[positions], 1)[0],
        dataset.notes,
    )


def _shifted(dataset: Dataset, positions: Ints, feed: Feed) -> Floats:
    values = dataset.column(feed.column).values[positions]
    return np.r_[np.full(feed.lag, np.nan), values, np.nan][: len(positions) + 1]
