"""A column of cells as dates. The order of day and month is decided from all of its values."""

from dataclasses import dataclass

import numpy as np

from engine.data.cells.date_spelling import (
    DateSpelling,
    calendar,
    date_spelling,
    evaluate,
    time_of_day,
    time_spelling,
    zone_offset,
)
from engine.data.cells.grid import NO_DATE, Cells
from engine.data.cells.number_spelling import number_spelling
from engine.data.cells.shapes import Group
from engine.data.dataset import DAY, Dates
from engine.data.detection.dates.numeric import FIRST_SERIAL, dates_from_numbers, packed_dates
from engine.data.detection.numbers.column import read_numerals
from engine.data.options import DATE_ORDERS, Ambiguous, DateOrder
from engine.message import msg
from engine.report import Ints, Note

_MONTHS = (
    msg("January"),
    msg("February"),
    msg("March"),
    msg("April"),
    msg("May"),
    msg("June"),
    msg("July"),
    msg("August"),
    msg("September"),
    msg("October"),
    msg("November"),
    msg("December"),
)


@dataclass(frozen=True, eq=False)
class DateReading:
    dates: Dates
    """NaT where a cell is no date."""
    order: DateOrder | None = None
    notes: tuple[Note, ...] = ()


def read_dates(cells: Cells, name: str, order: DateOrder | None) -> DateReading:
    readings = _readings(cells)
    if None in readings:
        reading = DateReading(readings[None])
    elif order:
        reading = DateReading(readings[order], order)
    else:
        reading = _choose_order({key: dates for key, dates in readings.items() if key}, cells, name)
    return reading if order == "ymd" else _undo_swap(reading, name)


def read_times(cells: Cells) -> Ints:
    """Seconds since midnight; 0 where a cell is no time."""
    seconds = np.zeros(len(cells), dtype=np.int64)
    for group in cells.groups:
        if spelling := time_spelling(group.shape):
            seconds[group.positions] = time_of_day(group, spelling)
    return seconds


def backward_steps(dates: Dates) -> int:
    """How many steps go against the general direction."""
    steps = _steps(dates)
    return int(min(np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)))


def _steps(dates: Dates) -> Ints:
    unknown = np.isnat(dates)
    return np.diff(dates[~unknown] if unknown.any() else dates).view(np.int64)


def _distance(dates: Dates) -> float:
    """The time travelled from row to row. A misreading adds detours."""
    return float(np.abs(_steps(dates)).sum(dtype=np.float64))


def _readings(cells: Cells) -> dict[DateOrder | None, Dates]:
    """One reading for each order; a single one, under None, when the order plays no part."""
    written = [(group, date_spelling(group.shape)) for group in cells.groups]
    spelt = [(group, form) for group, form in written if form and not number_spelling(group.shape)]
    common, packed = _unspelt_dates(cells, among_dates=bool(spelt))
    for group, spelling in spelt:
        if spelling.fixed:
            common[group.positions] = evaluate(group, spelling, spelling.fixed)
    _drop_days_taken_for_years(common, spelt)
    if spelt and all(spelling.fixed == "ym" and spelling.widths == (4, 1) for _, spelling in spelt):
        common = _as_quarters_if_plain(common)
    readings: dict[DateOrder | None, Dates] = {None: common}
    if packed or any(spelling.by_order for _, spelling in spelt):
        readings = {order: common.copy() for order in DATE_ORDERS}
    for order, dates in packed.items():
        readings[order] = np.where(np.isnat(common), dates, common)
    for group, spelling in spelt:
        for order, meaning in spelling.by_order.items():
            readings[order][group.positions] = evaluate(group, spelling, meaning)
    if any(spelling.clock.zone_sign for _, spelling in spelt):
        offsets = np.zeros(len(cells), dtype=np.int64)
        for group, spelling in spelt:
            offsets[group.positions] = zone_offset(group, spelling)
        return {order: _in_one_zone(dates, offsets) for order, dates in readings.items()}
    return readings


def _unspelt_dates(cells: Cells, among_dates: bool) -> tuple[Dates, dict[DateOrder, Dates]]:
    """Dates kept as dates or as numbers, and apart from them those that depend on the date order."""
    dates: Dates = np.full(len(cells), NO_DATE)
    packed: dict[DateOrder, Dates] = {}
    if cells.numbers is not None or any(number_spelling(group.shape) for group in cells.groups):
        numbers = read_numerals(cells).values
        if among_dates or cells.dates is not None:
            numbers[numbers < FIRST_SERIAL] = np.nan  # A bare year among months labels their total.
        packed = packed_dates(numbers)
        dates = dates if "ymd" in packed else dates_from_numbers(numbers)
    return dates if cells.dates is None else np.where(np.isnat(cells.dates), dates, cells.dates), packed


def _drop_days_taken_for_years(dates: Dates, spelt: list[tuple[Group, DateSpelling]]) -> None:
    """'Jan 13' is January 2013 among months, but among 'Jan 14' and 'Jan 15' it is a day with no year."""
    short = [group for group, spelling in spelt if spelling.fixed == "y" and spelling.widths[0] <= 2]
    if not short or not len(steps := np.abs(_steps(dates))) or np.median(steps) < 365 * DAY:
        return
    if backward_steps(dates) or " " in short[0].shape:
        for group in short:
            dates[group.positions] = NO_DATE


def _as_quarters_if_plain(dates: Dates) -> Dates:
    """2010:1 to 2010:4 and then 2011:1 are quarters."""
    year, month = np.divmod(dates.astype("datetime64[M]").astype(np.int64), 12)
    known = ~np.isnat(dates)
    if not known.any() or month[known].max() != 3 or not np.ptp(year[known]):
        return dates
    return np.where(known, calendar(year + 1970, 3 * month + 1, 1), NO_DATE)


def _in_one_zone(dates: Dates, offsets: Ints) -> Dates:
    """Daily rows keep their local date. Intraday rows would double an hour when summer time ends."""
    steps = np.abs(_steps(dates))
    if not len(steps) or np.median(steps) > 12 * 3600:
        return dates
    return dates - (offsets - offsets[np.argmin(np.isnat(dates))]).astype("timedelta64[s]")


def _possible_orders(readings: dict[DateOrder, Dates]) -> list[DateOrder]:
    """Those that leave the fewest cells unread, without any that repeats an earlier one's dates."""
    unread = {order: np.isnat(dates).mean() for order, dates in readings.items()}
    orders: list[DateOrder] = ["dmy", "mdy"]
    best = min(orders, key=unread.__getitem__)
    orders = [order for order in orders if unread[order] == unread[best]]
    # Nearly any 31/01/20 can be read year first, so that reading must earn its place.
    tolerance = max(0.02, 1.5 / max(len(readings[best]), 4))
    if unread["ymd"] < unread[best] - tolerance:
        return ["ymd"]
    smoother = all(_distance(readings["ymd"]) < _distance(readings[order]) for order in orders)
    if smoother and unread["ymd"] <= unread[best] + min(tolerance, 0.02):
        orders.append("ymd")
    return [o for i, o in enumerate(orders) if not any(_same(readings[o], readings[p]) for p in orders[:i])]


def _choose_order(readings: dict[DateOrder, Dates], cells: Cells, name: str) -> DateReading:
    left = _possible_orders(readings)
    if len(left) == 1:
        return DateReading(readings[left[0]], left[0])
    for order in left:
        if all(_more_orderly(readings[order], readings[other]) for other in left if other != order):
            text = msg(
                "The dates in '{name}' are read as {date_order}: only then do they run in step.",
                name=name,
                date_order=DATE_ORDERS[order],
            )
            return DateReading(readings[order], order, (Note(text),))
    raise _question({order: readings[order] for order in left}, cells, name)


def _same(first: Dates, second: Dates) -> bool:
    return np.array_equal(first.view(np.int64), second.view(np.int64))


def _more_orderly(dates: Dates, other: Dates) -> bool:
    in_order = 3 * backward_steps(dates) < backward_steps(other) and _distance(dates) < _distance(other)
    return in_order or _is_monthly(dates, other)


def _is_monthly(dates: Dates, other: Dates) -> bool:
    """The first of every month, against the first twelve days of January in year after year."""
    days, other_days = np.abs(_steps(dates)) / DAY, np.abs(_steps(other)) / DAY
    if len(days) < 12 or len(other_days) < 12 or backward_steps(dates):
        return False
    return bool(days.min() >= 28 and days.max() <= 92 and np.median(other_days) <= 3 < other_days.max() / 100)


def _question(readings: dict[DateOrder, Dates], cells: Cells, name: str) -> Ambiguous:
    first, second = (dates.view(np.int64) for dates in list(readings.values())[:2])
    position = int(np.argmax(first != second))
    choices: dict[str, str] = {}
    for order, dates in readings.items():
        day = dates[position].item()
        choices[order] = DATE_ORDERS[order] + (
            msg(" ({day} {month} {year})", day=day.day, month=_MONTHS[day.month - 1], year=day.year)
            if day
            else ""
        )
    example = cells.text[position].decode(errors="replace").strip()
    if not example and cells.numbers is not None:
        example = f"{cells.numbers[position]:.0f}"
    cause = msg(
        "The dates in '{name}', such as '{example}', fit more than one order of day and month.",
        name=name,
        example=example,
    )
    return Ambiguous(cause, "date_order", choices)


def _undo_swap(reading: DateReading, name: str) -> DateReading:
    """Excel set to another country swaps day and month wherever it can: in days up to the 12th."""
    dates = reading.dates
    steps = _steps(dates)
    least, most = steps.min(initial=0), steps.max(initial=0)
    if not least < 0 < most and most - least < 300 * DAY:
        return reading
    days, months = dates.astype("datetime64[D]"), dates.astype("datetime64[M]")
    day, month_count = (days - months).astype(np.int64) + 1, months.astype(np.int64)
    exchanged = calendar(month_count // 12 + 1970, day, month_count % 12 + 1) + (dates - days)
    swapped = np.where(np.isnat(exchanged), dates, exchanged)
    smoother = backward_steps(swapped) < backward_steps(dates) and 2 * _distance(swapped) < _distance(dates)
    if not (smoother or _is_monthly(swapped, dates)):
        return reading
    changed = np.flatnonzero(swapped.view(np.int64) != dates.view(np.int64))
    text = msg(
        "In {count:,} dates of '{name}' day and month had changed places, as happens when Excel "
        "opens a file from another country. They are put back: {day} is read as {meant}.",
        count=len(changed),
        name=name,
        day=days[changed[0]],
        meant=swapped[changed[0]].astype("datetime64[D]"),
    )
    return DateReading(swapped, reading.order, (*reading.notes, Note(text, "warning")))
