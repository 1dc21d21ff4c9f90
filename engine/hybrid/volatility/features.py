"""What a volatility net sees. Nothing on a row's line comes from that row or a later one."""

from dataclasses import dataclass

import numpy as np

from engine.analysis.forecast.calendar import following, rows_a_year
from engine.data.series import Series
from engine.estimate.problem import pose
from engine.message import msg
from engine.model.likelihood import Likelihood
from engine.model.spec import Model
from engine.report import Floats, InputError, Ints

PAST, GARCH, SHOCK = msg("past volatility"), msg("GARCH forecast"), msg("past standardised return")
WEEKDAYS = (
    msg("Monday"),
    msg("Tuesday"),
    msg("Wednesday"),
    msg("Thursday"),
    msg("Friday"),
    msg("Saturday"),
    msg("Sunday"),
)
_LARGEST_SHOCK, _FEWEST_OF_A_WEEKDAY = 6.0, 10
_START_UP_ROWS = 20
"""These first rows, and no later ones, set the size of the shocks before the first row."""


@dataclass(frozen=True, eq=False)
class Days:
    """The rows that have a target. Each input has one more entry, for the row that follows them."""

    data: Series
    at: Ints
    """Their indices in `data`."""
    target: Floats
    inputs: dict[str, Floats]
    next_date: np.datetime64 | None


def days_of(data: Series, target: Floats, model: Model) -> Days:
    """`model` has its parameters, statistics and first variance fixed, so later rows have no say in earlier ones."""
    at = np.flatnonzero(np.isfinite(target))
    rows = np.r_[at, at[-1] + 1]
    problem = pose(model, data)
    lost = problem.structure.lost_rows
    likelihood = Likelihood(problem.structure, data, min(lost + _START_UP_ROWS, len(data.y)))
    columns = likelihood.columns(problem.start)
    variance = np.r_[np.full(lost, columns.variance[lost]), columns.variance[lost:], columns.next_variance]
    if not ((variance[rows] > 0) & (variance[rows] < np.inf)).all():
        raise InputError(
            msg(
                "With the training rows' parameters {fault}. Check that row, or train with another model.",
                fault=likelihood.fault(problem.start),
            )
        )
    shocks = np.nan_to_num(np.r_[0.0, columns.standardised]).clip(-_LARGEST_SHOCK, _LARGEST_SHOCK)
    inputs = {PAST: np.r_[np.nan, target[at]], GARCH: np.sqrt(variance[rows]), SHOCK: shocks[rows]}
    if data.dates is None:
        return Days(data, at, target[at], inputs, None)
    dates = np.r_[data.dates, following(data.dates, 1)][rows]
    weekday = (dates.astype("datetime64[D]").astype(np.int64) + 3) % 7
    inputs |= {name: 1.0 * (weekday == number) for number, name in enumerate(WEEKDAYS)}
    return Days(data, at, target[at], inputs, dates[-1])


def measured(days: Days) -> dict[str, Floats]:
    """The data themselves, to be held against their ranges in training."""
    named = {msg("the return"): days.data.y, **days.data.x}
    return {msg("the volatility"): days.target} | {name: values[days.at] for name, values in named.items()}


def extra_inputs(days: Days, training: int) -> tuple[str, ...]:
    """Those of the extended set-up. A weekday needs daily rows, and enough of its own to learn from."""
    dates = days.data.dates
    if dates is None or not 100 < rows_a_year(dates[days.at[:training]]) <= 366:
        return (SHOCK,)
    return SHOCK, *(day for day in WEEKDAYS if days.inputs[day][:training].sum() >= _FEWEST_OF_A_WEEKDAY)
