"""A column of cells as numbers. The decimal mark is decided from all of its values."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from engine.data.contents import Content, shape_content
from engine.data.dataset import Mask
from engine.data.grid import Cells
from engine.data.number_spelling import NumberSpelling, evaluate, number_spelling
from engine.data.options import DecimalMark
from engine.data.shapes import Group
from engine.report import Floats, Ints

_INDONESIAN_UNITS = {"rb", "ribu", "jt", "juta"}
_THOUSAND = np.log(1000)


@dataclass(eq=False)
class Numerals:
    """What a column says before its decimal mark is chosen. The masks have one entry a cell."""

    values: Floats
    """Of the cells that have one reading."""
    stored: Mask
    """Kept by a workbook as a number, not as text."""
    doubtful: Mask
    """Such as 14.250: a decimal or a thousands mark."""
    fractional: Mask
    both_marks: Mask
    percent: Mask
    unread: Mask
    """Neither a number nor a placeholder for a missing one."""
    readings: list[tuple[Ints, dict[DecimalMark, Floats]]] = field(default_factory=list)
    proofs: Counter[DecimalMark] = field(default_factory=Counter)
    """How many cells make sense only with each mark."""

    def under(self, mark: DecimalMark) -> Floats:
        values = self.values.copy()
        for positions, by_mark in self.readings:
            values[positions] = by_mark[mark]
        return values

    @property
    def filled(self) -> Mask:
        return ~np.isnan(self.values) | self.doubtful


def read_numerals(cells: Cells) -> Numerals:
    values = np.full(len(cells), np.nan) if cells.numbers is None else cells.numbers.copy()
    doubtful, fractional, both_marks, percent, unread = np.zeros((5, len(cells)), dtype=bool)
    numerals = Numerals(values, ~np.isnan(values), doubtful, fractional, both_marks, percent, unread)
    if cells.dates is not None:
        numerals.unread = ~np.isnat(cells.dates)
    spellings = [(group, number_spelling(group.shape)) for group in cells.groups]
    indonesian = any(spelling.unit in _INDONESIAN_UNITS for _, spelling in spellings if spelling)
    for group, spelling in spellings:
        if spelling is None:
            numerals.unread[group.positions] = shape_content(group.shape) != Content.MISSING
            continue
        by_mark = {mark: evaluate(group, spelling, mark, indonesian) for mark in _distinct_marks(spelling)}
        numerals.percent[group.positions] = spelling.percent
        numerals.both_marks[group.positions] = spelling.both_marks
        if len(by_mark) == 1:
            _add_certain(numerals, group.positions, spelling, *by_mark.popitem())
        else:
            _add_doubtful(numerals, group, spelling, by_mark)
    return numerals


def _distinct_marks(spelling: NumberSpelling) -> list[DecimalMark]:
    return list({count: mark for mark, count in spelling.decimals.items()}.values())


def _add_certain(
    numerals: Numerals, positions: Ints, spelling: NumberSpelling, mark: DecimalMark, values: Floats
) -> None:
    numerals.values[positions] = values
    numerals.fractional[positions] = spelling.decimals[mark] > 0
    if len(spelling.decimals) == 1:
        numerals.proofs[mark] += len(positions)


def _add_doubtful(
    numerals: Numerals, group: Group, spelling: NumberSpelling, by_mark: dict[DecimalMark, Floats]
) -> None:
    # No count of thousands starts with a zero, so 0.250 can only be a fraction.
    certain = group.digits[0] == 0
    if certain.any():
        mark = max(spelling.decimals, key=spelling.decimals.__getitem__)
        numerals.values[group.positions[certain]] = by_mark[mark][certain]
        numerals.fractional[group.positions[certain]] = True
        numerals.proofs[mark] += int(certain.sum())
    positions = group.positions[~certain]
    numerals.doubtful[positions] = True
    numerals.readings.append((positions, {mark: values[~certain] for mark, values in by_mark.items()}))


def mark_by_neighbours(numerals: Numerals) -> DecimalMark | None:
    """Beside 998, '1.002' is a thousand and two; beside 1, it is one and a bit."""
    anchors = np.flatnonzero(np.abs(numerals.values) > 0)
    doubtful = np.flatnonzero(numerals.doubtful)
    if not len(anchors):
        return None
    nearest = _nearest(doubtful, anchors)
    closest = np.abs(doubtful - anchors[nearest]) == np.abs(doubtful - anchors[nearest]).min()
    marks: tuple[DecimalMark, ...] = (".", ",")
    for mark in marks:
        sizes = np.log(np.abs(numerals.under(mark)[doubtful[closest]]))
        if np.median(np.abs(sizes - np.log(np.abs(numerals.values[anchors[nearest[closest]]])))) < np.log(3):
            return mark
    return None


def _nearest(positions: Ints, anchors: Ints) -> Ints:
    """For each position, the index of the closest of the sorted `anchors`."""
    return np.searchsorted((anchors[1:] + anchors[:-1]) / 2, positions)


def mend_thousands(numerals: Numerals, values: Floats) -> Ints:
    """Puts right the cells that Excel, set to another country, took for a thousand times more or less.

    Excel converts 14.250 to 14.25 but leaves 14.250,50 as text, so the cells it left show the true size.
    Only a smooth, positive series that flips between sizes is touched. Returns the positions changed.
    """
    nothing = np.array([], dtype=np.int64)
    anchors = _trusted_cells(numerals)
    present = np.flatnonzero(~np.isnan(values))
    if not len(anchors) or (values[present] <= 0).any():
        return nothing
    levels = np.log(values[present])
    thousands = np.round((np.log(values[anchors[_nearest(present, anchors)]]) - levels) / _THOUSAND)
    if np.count_nonzero(np.diff(thousands)) < 2 or np.abs(thousands).max() > 5:
        return nothing
    if np.abs(np.diff(levels + thousands * _THOUSAND)).max() > np.log(2):
        return nothing
    factor = 1000 ** np.abs(thousands)
    changed = thousands != 0
    scaled = np.where(thousands > 0, values[present] * factor, values[present] / factor)[changed]
    values[present[changed]] = _without_float_dust(scaled)
    return present[changed]


def _trusted_cells(numerals: Numerals) -> Ints:
    """Text that Excel cannot have produced by converting; none where nothing hints at a conversion."""
    if not (len(numerals.proofs) > 1 or numerals.doubtful.any() or numerals.stored.any()):
        return np.array([], dtype=np.int64)
    written = ~np.isnan(numerals.values) & ~numerals.stored
    trusted = (mask & written for mask in (numerals.both_marks, numerals.fractional))
    return np.flatnonzero(next((mask for mask in trusted if mask.any()), written))


def mend_percents(numerals: Numerals, values: Floats) -> Ints:
    """Excel converts '3%' to 0.03 but may leave '2,64%' as text. Returns the positions changed."""
    bare = np.flatnonzero(~numerals.percent & (np.abs(values) > 0))
    marked = np.abs(values[numerals.percent & (np.abs(values) > 0)])
    if not len(bare) or not len(marked) or np.median(marked) / 10 < np.median(np.abs(values[bare])):
        return bare[:0]
    values[bare] = _without_float_dust(values[bare] * 100)
    return bare


def _without_float_dust(values: Floats) -> list[float]:
    return [float(f"{value:.15g}") for value in values.tolist()]
