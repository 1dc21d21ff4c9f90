"""Numbers that stand for no value: codes such as -99.99, and a price of 0 on a holiday."""

from dataclasses import replace

import numpy as np

from engine.data.cells import words
from engine.data.dataset import Column, Dataset, Mask
from engine.data.detection.numbers.column import nearest_anchor
from engine.data.options import missing_numbers
from engine.message import figure, msg
from engine.report import Floats, Note, listing

_NINES = [float(f"{'9' * whole}.{'9' * decimals}") for whole in range(2, 11) for decimals in range(7)]
_NEGATIVE_CODES = (1, 9, 9.9, 9.99, 9.999, 55, 66, 77, 88, 666, 777, 888, 999.25, 7777, 8888, 32767, 32768)
_CODES = np.array(sorted([*_NINES, *(-code for code in (*_NINES, *_NEGATIVE_CODES))]))
_FEWEST_OTHERS = 8
"""Fewer values say too little about what is usual in a column."""
_SMALLEST_CODE = 50
"""A smaller number may well be a real return in percent, and needs more evidence."""
_NEAR = 0.05
"""A value within this share of its neighbour is a price that passes by, whatever its digits."""
_FAR, _FAR_IF_REPEATED = 3.0, 1.5
"""Times the most that the other values stray, or move. A true extreme does not come twice to the digit."""


def without_codes(dataset: Dataset, given: str | None) -> Dataset:
    """`given` is the option that names the codes, where None has them detected."""
    columns, used = [], set[float]()
    for column in dataset.columns:
        codes = _detected(column) if given is None else missing_numbers(given)
        codes = [code for code in codes if (column.values == code).any()]
        columns.append(_cleared(column, codes, guessed=given is None) if codes else column)
        used.update(codes)
    missing = given or " ".join(f"{code:.15g}" for code in sorted(used)) or None
    return replace(dataset, columns=tuple(columns), understood=replace(dataset.understood, missing=missing))


def _cleared(column: Column, codes: list[float], guessed: bool) -> Column:
    coded = np.isin(column.values, codes)
    spelt, count = listing(figure(code, ".15g") for code in codes), int(coded.sum())
    if not guessed:
        note = Note(
            msg("In '{name}', {spelt} is taken for no value, as asked.", name=column.name, spelt=spelt)
        )
    else:
        meaning = msg("no price, as on a holiday") if codes == [0] else msg("a code for no value")
        note = Note(
            msg(
                "'{name}' has {spelt} in {count:,} of its rows. That is taken for {meaning} (--missing none "
                "keeps it).",
                name=column.name,
                spelt=spelt,
                count=count,
                meaning=meaning,
            ),
            "warning",
        )
    return replace(column, values=np.where(coded, np.nan, column.values)).noting(note)


def _detected(column: Column) -> list[float]:
    low, high = np.fmin.reduce(column.values), np.fmax.reduce(column.values)
    codes = [
        code
        for code in _CODES[(low <= _CODES) & (high >= _CODES)].tolist()
        if _stands_out(column.values, code)
    ]
    codes += [
        float(end) for end in (low, high) if end not in codes and _is_far_and_frequent(column.values, end)
    ]
    if not codes and not low <= 0 < high:
        return []
    values = column.values[~np.isnan(column.values)]
    ordinary = ~np.isin(values, codes)
    codes = [code for code in codes if _is_code(values, code, ordinary)]
    values = values[~np.isin(values, codes)] if codes else values
    return [*codes, 0.0] if _has_holiday_zeros(column.name, values) else codes


def _stands_out(values: Floats, code: float) -> bool:
    """Whether it occurs, and not as a price that passes through 9,999. This spares a long column more work."""
    first = int((values == code).argmax())
    distances = np.abs(values[max(first - 1, 0) : first + 2] - code)
    return bool(values[first] == code and not ((distances > 0) & (distances < _NEAR * abs(code))).any())


def _is_far_and_frequent(values: Floats, end: float) -> bool:
    """For a code of the source's own making, such as -9998 or 1e30."""
    if not abs(end) > _SMALLEST_CODE or np.count_nonzero(values == end) < 3:
        return False
    others = values[(values != end) & ~np.isnan(values)]
    return len(np.unique(others[:1000])) >= _FEWEST_OTHERS and abs(end) > 20 * np.abs(others).max()


def _is_code(values: Floats, code: float, ordinary: Mask) -> bool:
    others, coded = values[ordinary], values == code
    if len(others) < _FEWEST_OTHERS or others.min() == others.max():
        return False
    repeated = coded.sum() > 1
    if abs(code) < _SMALLEST_CODE and (not repeated or (code == -1 and others.min() < 1)):
        return False  # A loss of that size can be real, and one negative price is rather a typo.
    if code < 0 <= others.min():
        return True
    far, middle = _FAR_IF_REPEATED if repeated and abs(code) > _SMALLEST_CODE else _FAR, np.median(others)
    leap = _leaps(values, coded, ordinary).min()
    outside = abs(code - middle) > far * np.abs(others - middle).max()
    return bool(leap > _NEAR * abs(code) and (outside or leap > _FAR * np.abs(np.diff(others)).max()))


def _leaps(values: Floats, odd: Mask, ordinary: Mask) -> Floats:
    """How far each odd value lies from the nearest ordinary one."""
    anchors = np.flatnonzero(ordinary)
    return np.abs(values[odd] - values[anchors[nearest_anchor(np.flatnonzero(odd), anchors)]])


def _has_holiday_zeros(name: str, values: Floats) -> bool:
    """Zeros that a smooth, positive series drops to and comes back from. A single one is rather a slip."""
    zero = values == 0
    if zero.sum() < 2 or values.min() < 0 or len(np.unique(values[~zero][:1000])) < _FEWEST_OTHERS:
        return False
    if words.mentions(name, words.NOT_A_LEVEL):
        return False
    # Dividends are mostly zeros, and a level times a dummy has them all in one stretch.
    scattered = np.count_nonzero(np.diff(zero)) > 2 and zero.mean() < 0.4
    if not scattered and words.price_rank(name) is None:
        return False
    prices = values[~zero]
    usual_move = np.quantile(np.abs(np.diff(np.log(prices))), 0.75)
    return bool(
        usual_move < 0.15 and np.median(_leaps(values, zero, ~zero)) > 10 * np.median(np.abs(np.diff(prices)))
    )
