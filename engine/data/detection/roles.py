"""What a column is for: prices, returns, the close of a bar, or a label that happens to be a number."""

import re
from collections.abc import Sequence

import numpy as np

from engine.data.cells import words
from engine.data.dataset import Column, Dataset
from engine.data.series import Kind
from engine.message import msg
from engine.report import Floats, Note

_ENOUGH = 20
"""Values. Fewer whole numbers may rise, or repeat, by chance."""
_MOST_CATEGORIES = 5
_RECENT = 500


def default_column(dataset: Dataset) -> str:
    usable = [column for column in dataset.columns if column.doubt or is_series(column)]
    # A close that could not be read is chosen too: its refusal beats a silent fit of the column beside it.
    unread = [text for text in dataset.text_columns if re.search(r"\d", text.example)]
    names = [column.name for column in usable] + [text.name for text in unread]
    ranks = {name: rank for name in names if (rank := words.price_rank(name)) is not None}
    if ranks:
        return min(ranks, key=ranks.__getitem__)
    bar = find_bar(dataset)
    return (bar[-1] if bar else (usable or dataset.columns)[0]).name


def likely_series(dataset: Dataset) -> list[str]:
    """The columns that a batch takes: the closes or prices if any are known, and else every series."""
    ranks = {c.name: words.price_rank(c.name) for c in dataset.columns if c.doubt or is_series(c)}
    best = min((rank for rank in ranks.values() if rank is not None), default=None)
    if not ranks or (best is None and find_bar(dataset)):
        return [default_column(dataset)]
    return [name for name, rank in ranks.items() if rank == best]


def detect_kind(column: Column) -> Kind:
    present = column.values[np.isfinite(column.values)]
    named_as_price = words.price_rank(column.name) is not None and _nearly_all_positive(present)
    # Counts and amounts can swing too hard to pass for prices, yet returns are never all this large.
    all_large = len(present) >= 5 and present.min() > 1
    return "price" if named_as_price or all_large or looks_like_prices(present) else "return"


def looks_like_prices(values: Floats) -> bool:
    """Prices are positive, bar the odd typo, and each is close to the one before."""
    values = values[np.isfinite(values)]
    if not _nearly_all_positive(values):
        return False
    levels = np.log(values[values > 0])
    if len(levels) < 2:
        return False
    step = np.median(np.abs(np.diff(levels)))
    # Gross returns such as 1.002 also take small steps, but as large as their whole spread.
    wanders = len(levels) < 30 or step <= np.median(np.abs(levels - np.median(levels)))
    return bool(step < 0.2 and wanders)


def _nearly_all_positive(values: Floats) -> bool:
    """Zeros are let off more lightly than negatives, since some sources write 0 for a holiday."""
    negative, zero = np.count_nonzero(values < 0), np.count_nonzero(values == 0)
    return bool(negative <= 0.02 * len(values) and zero < 0.4 * len(values))


def is_series(column: Column) -> bool:
    values = column.values[np.isfinite(column.values)]
    return len(values) > 1 and values.min() < values.max() and label_role(column) is None


def label_role(column: Column) -> str | None:
    """What the column plainly is, such as 'an ID', if it is not something to model."""
    name, values = words.plain(column.name), column.values[np.isfinite(column.values)]
    if name in words.DATE | words.YEAR:
        return msg("a date")
    if name in words.AGE:
        return msg("an age")
    if len(values) < 2 or (values[:_RECENT] % 1).any() or (values % 1).any() or values.min() == values.max():
        return None
    if words.price_rank(column.name) is not None:
        return None
    if words.mentions(name, words.AGE):
        return msg("an age")
    if name in words.CALENDAR_PART:
        return msg("a part of a date")
    if words.names_identifier(column.name) or _counts_rows(name, values):
        return msg("an ID or a counter")
    few = len(values) >= _ENOUGH and len(np.unique(values)) <= (_MOST_CATEGORIES if values.min() >= 0 else 2)
    return msg("a flag or a category") if few or words.mentions(name, words.FLAG) else None


def _counts_rows(name: str, values: Floats) -> bool:
    steps = np.diff(values)
    if len(values) >= _ENOUGH and (
        name in words.COUNTER or (words.mentions(name, words.COUNTER) and (steps > 0).all())
    ):
        return True
    by_one = np.mean(np.abs(steps) == 1) > (0.5 if name in words.COUNTER else 0.9)
    return bool(by_one and abs(np.mean(np.sign(steps))) > 0.8)


def with_bar_note(dataset: Dataset) -> tuple[Column, ...]:
    """The columns, with a note on the one that is taken for the close though no name says so."""
    bar = None if any(words.price_rank(c.name) is not None for c in dataset.columns) else find_bar(dataset)
    if bar is None:
        return dataset.columns
    opening, high, low, close = (column.name for column in bar)
    note = Note(
        msg(
            "'{opening}', '{high}', '{low}' and '{close}' move as an open, a high, a low and a close do.",
            opening=opening,
            high=high,
            low=low,
            close=close,
        )
    )
    return tuple(column.noting(note) if column in bar else column for column in dataset.columns)


def find_bar(dataset: Dataset) -> tuple[Column, ...] | None:
    """The open, high, low and close, if four columns side by side near the left behave as those."""
    fours = (dataset.columns[start : start + 4] for start in range(min(len(dataset.columns) - 3, 4)))
    return next(filter(None, (_as_bar(four, dataset.dates is not None) for four in fours)), None)


def _as_bar(four: Sequence[Column], dated: bool) -> tuple[Column, ...] | None:
    prices = np.array([column.values[-_RECENT:] for column in four])
    prices = prices[:, (prices > 0).all(axis=0)]
    if prices.shape[1] < _ENOUGH / 2:
        return None
    low, *middle, high = np.argsort(prices.mean(axis=1), kind="stable").tolist()
    first, second = sorted(middle)
    enclosed = (prices[high] == prices.max(axis=0)) & (prices[low] == prices.min(axis=0))
    body = prices[second] - prices[first]
    # Four currencies or quotes keep their order too, but the middle two do not keep changing places.
    crossings = np.count_nonzero(np.diff(body[body != 0] > 0))
    if enclosed.mean() < 0.95 or crossings < max(0.2 * int(np.count_nonzero(body)), 1):
        return None
    span, level = float(np.median(prices[high] - prices[low])), float(np.median(prices[low]))
    move = float(np.abs(np.diff(prices[second])).mean())
    if span > min(10 * move, 0.3 * level):  # A bar is about as tall as a move.
        return None
    # A bar opens where the one before closed. Without dates, that may be the row below.
    onward, back = (
        np.abs(prices[a, 1:] - prices[b, :-1]).mean() for a, b in ((first, second), (second, first))
    )
    opening, close = (second, first) if dated and back < onward else (first, second)
    return four[opening], four[high], four[low], four[close]
