"""Notes on a series itself: what in the data should make a reader doubt a fit."""

import math
from collections.abc import Iterator

import numpy as np

from engine.data.dataset import name_rows
from engine.data.detection.roles import looks_like_prices
from engine.data.series import Series
from engine.data.transforms.dummies import is_dummy
from engine.distributions import Distribution, remedy_for
from engine.formula.equation import regressor_name
from engine.message import msg, plural
from engine.model.structure import Structure
from engine.report import Floats, Note

FEW_ROWS = 500


def data_notes(data: Series, structure: Structure, n: int) -> Iterator[Note]:
    if data.kind == "return" and len(data.y) >= 30 and looks_like_prices(data.y):
        yield Note(
            msg(
                "'{name}' looks like prices, but it was fitted as returns, so these results probably mean "
                "nothing. Treat the column as prices (--kind price).",
                name=data.name,
            ),
            "problem",
            "prices",
        )
    if (zeros := float(np.mean(data.y == 0))) > 0.1:
        yield Note(
            msg(
                "{zeros:.0%} of the returns are exactly zero, as with holidays, a peg or thin trading. That "
                "makes the errors look more peaked than they are. Remove days without trading, or use weekly "
                "data.",
                zeros=zeros,
            ),
            "warning",
        )
    if structure.entry.assumes_percent:
        yield from _unit_notes(data, structure)
    yield from _dummy_notes(data, structure)
    if n < FEW_ROWS:
        yield Note(
            msg(
                "There are only {n} rows. With under {few_rows}, estimates and errors are rough.",
                n=n,
                few_rows=FEW_ROWS,
            ),
            "warning",
        )


def _dummy_notes(data: Series, structure: Structure) -> Iterator[Note]:
    for i, (column, values) in enumerate(data.x.items()):
        name = regressor_name(i)
        lags = [lag for read, lag in structure.equation.series if read == name]
        if lags == [0] and structure.entry.any_regressors and not is_dummy(values):
            yield Note(
                msg(
                    "'{column}' is read on the same row as the return. That is valid only if it is known "
                    "beforehand, as a calendar is. A realized measure or a volume is not, and makes the fit "
                    "look far better than any forecast can be.",
                    column=column,
                ),
                "warning",
                "row before",
            )
        if lags == [1] and is_dummy(values):
            yield Note(
                msg(
                    "'{column}' is a dummy, and the formula reads it with a lag, as {name}[-1]. So its effect is "
                    "on the row after each marked row. For the marked rows themselves, write {name} in the "
                    "formula.",
                    column=column,
                    name=name,
                ),
                "warning",
                f"same row by {name}",
            )


def _unit_notes(data: Series, structure: Structure) -> Iterator[Note]:
    deviation, title = float(np.std(data.y)), structure.entry.title
    if data.kind == "return" and deviation > 0 and not 0.08 < deviation < 20:
        factor = 100.0 ** (round(-math.log(deviation, 100)) or 1)
        yield Note(
            msg(
                "{title} depends on the units, and its default constraints assume returns in percent. These "
                "have a standard deviation of {deviation:.3g}. Convert them to percent (--scale {factor:g}).",
                title=title,
                deviation=deviation,
                factor=factor,
            ),
            "warning",
            f"scale by {factor:g}",
        )
    transformed = [*data.x.items()][:1] if structure.entry.name.startswith("garch-x-") else []
    for name, x in transformed:
        if not 0.05 < (size := float(np.sqrt(np.mean(x**2)))) < 100:
            yield Note(
                msg(
                    "{title} depends on the units of '{name}', and the limits on lambda assume percent. Its "
                    "values are around {size:.3g}; consider converting that column to percent.",
                    title=title,
                    name=name,
                    size=size,
                ),
                "warning",
            )


def outlier_notes(data: Series, standardised: Floats, dist: Distribution) -> Iterator[Note]:
    """An outlier is far out against the model's volatility, or so large that it has distorted the model."""
    fat_tailed, distance = dist.fat_tailed, np.abs(data.y - np.median(data.y))
    usual = float(np.quantile(distance, 0.95)) or math.inf
    z = np.abs(np.nan_to_num(standardised))
    far = np.flatnonzero((z > (10 if fat_tailed else 7)) | (distance > 20 * usual))
    if len(far):
        where = name_rows(data.rows[far], None if data.dates is None else data.dates[far])
        advice = (
            msg("Check the data there.")
            if fat_tailed
            else msg("Check the data there; if it is right, use t errors.")
        )
        yield Note(
            (
                plural(
                    "There is an outlier on {where}, up to {far:.0f} standard deviations from the mean. ",
                    "There are outliers on {where}, up to {far:.0f} standard deviations from the mean. ",
                    count=len(far),
                    where=where,
                    far=z[far].max(),
                )
                + advice
            ),
            "warning",
            None if fat_tailed else remedy_for(dist.heavier_tails),
        )
