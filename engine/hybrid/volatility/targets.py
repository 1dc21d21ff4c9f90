"""The day's volatility, as well as the data can tell it."""

import math
from collections.abc import Iterator

import numpy as np

from engine.data.cells import words
from engine.data.dataset import Dataset
from engine.data.series import Series
from engine.hybrid.options import Target
from engine.message import msg
from engine.report import Floats, InputError, Note


def offered(dataset: Dataset, series: str | None) -> list[Target]:
    """The likely targets, the best first."""
    names = [c.name for c in dataset.columns if c.name != series and not (c.values < 0).any()]
    measures = [Target(name) for name in names if words.names_realized(name)]
    high, low = (
        next((n for n in names if words.mentions(n, side)), None) for side in (words.HIGH, words.LOW)
    )
    return [*measures, *[Target(None, high, low)] * bool(high and low and high != low), Target()]


def settled(dataset: Dataset, target: Target) -> Target:
    """With each column given by its name."""
    return Target(*(name and dataset.column(name).name for name in (target.column, target.high, target.low)))


def target_values(dataset: Dataset, data: Series, target: Target, scale: float) -> Floats:
    """One for each return; NaN where it is missing."""
    if target.column is not None:
        values = dataset.column(target.column).values[data.positions]
        if (negative := values < 0).any():
            raise InputError(
                msg(
                    "'{column}' is negative in {rows}, so it is no volatility. Choose another column.",
                    column=target.column,
                    rows=dataset.name_rows(data.positions[negative]),
                )
            )
        return values
    if target.high is None or target.low is None:
        return np.abs(data.y)
    high, low = (dataset.column(name).values[data.positions] for name in (target.high, target.low))
    if (swapped := high < low).mean() > 0.05:
        raise InputError(
            msg(
                "'{high}' is below '{low}' in {rows}. Choose the day's highest and lowest prices.",
                high=target.high,
                low=target.low,
                rows=dataset.name_rows(data.positions[swapped]),
            )
        )
    with np.errstate(all="ignore"):
        parkinson = 100 * scale * np.log(high / low) / math.sqrt(4 * math.log(2))
    return np.where((low > 0) & ~swapped, parkinson, np.nan)


def target_notes(dataset: Dataset, data: Series, target: Target, values: Floats) -> Iterator[Note]:
    if target.column is None:
        source = (
            msg("Parkinson's estimate from {title}", title=target.title)
            if target.high
            else msg("the absolute return")
        )
        yield Note(
            msg(
                "The day's volatility is taken as {source}. That is noisier than a realized measure from "
                "prices within the day, so every loss is larger and differences are harder to see. Go by "
                "QLIKE.",
                source=source,
            ),
            "warning",
        )
    for name in filter(None, (target.column, target.high, target.low)):
        yield from dataset.column(name).notes
    if (missing := np.isnan(values)).any():
        yield Note(
            msg("Skipped for having no target: {rows}.", rows=dataset.name_rows(data.positions[missing])),
            "warning",
        )
    if (zero := values == 0).any():
        yield Note(
            msg(
                "The target is zero in {rows}. The losses divide by it, so they leave those out; as an input "
                "it counts as the smallest value in the training rows.",
                rows=dataset.name_rows(data.positions[zero]),
            ),
            "warning",
        )
