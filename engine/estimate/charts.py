"""Charts of the volatility, the regimes and the search. The window imports these at its start, so no numba."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from engine.data.dataset import Dates
from engine.data.series import Series
from engine.message import msg
from engine.report import Chart, Floats, Ints, Trace

if TYPE_CHECKING:
    from engine.model.likelihood import Columns

EMPTY_VOLATILITY = Chart(msg("Volatility"), msg("Date"), msg("Percent"), ())
EMPTY_PATH = Chart(msg("Search: press Solve"), msg("Step"), "ln L", ())


def time_axis(data: Series) -> tuple[str, Any]:
    if data.dates is None and (np.diff(data.rows) > 0).all():
        return msg("Row"), data.rows
    return dates_or_places(data.dates, data.positions)


def dates_or_places(dates: Dates | None, positions: Ints) -> tuple[str, Any]:
    return (msg("Place in time"), positions + 1) if dates is None else (msg("Date"), dates)


def volatility_chart(data: Series, columns: Columns | None) -> Chart:
    title, x = time_axis(data)
    traces = [Trace(msg("|return|"), x, np.abs(data.y), "faint")]
    if columns is not None:
        traces.append(
            Trace(msg("Volatility"), x, np.sqrt(np.where(columns.variance > 0, columns.variance, np.nan)))
        )
        if (found := columns.regimes) is not None:
            likeliest = np.nan_to_num(found.smoothed).argmax(axis=0)
            traces += [
                Trace(msg("Regime {number}", number=k + 1), x, 1.0 * (likeliest == k), "shade")
                for k in range(1, len(found.smoothed))
            ]
    return Chart(msg("Volatility"), title, data.unit_title, tuple(traces))


def probability_charts(data: Series, columns: Columns) -> tuple[Chart, ...]:
    if columns.regimes is None:
        return ()
    title, x = time_axis(data)
    traces = tuple(
        Trace(msg("Regime {number}", number=k + 1), x, chance)
        for k, chance in enumerate(columns.regimes.smoothed)
    )
    return (Chart(msg("Chance of each regime, given all rows"), title, msg("Smoothed probability"), traces),)


def path_chart(path: Floats) -> Chart:
    """Each dip is the beginning of a search from another start."""
    finite = np.where(np.isfinite(path), path, np.nan)
    best = np.fmax.accumulate(finite)
    if np.isfinite(best).any():
        # One terrible start would flatten all the rest.
        spread = best[-1] - np.nanquantile(finite, 0.1)
        finite, best = (
            np.where(values < best[-1] - 5 * spread - 50, np.nan, values) for values in (finite, best)
        )
    steps = np.arange(len(path))
    return Chart(
        msg("Search"),
        msg("Step"),
        "ln L",
        (Trace(msg("Each start"), steps, finite, "faint"), Trace(msg("Best"), steps, best)),
    )
