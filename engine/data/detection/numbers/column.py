"""A column of cells as numbers. The decimal mark is decided from all of its values."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from engine.data.cells.contents import Content, shape_content
from engine.data.cells.grid import Cells
from engine.data.cells.number_spelling import NumberSpelling, evaluate, number_spelling
from engine.data.cells.shapes import Group
from engine.data.dataset import Mask
from engine.data.options import DECIMAL_MARKS, DecimalMark
from engine.report import Floats, Ints

_LARGEST = 1e100
"""Larger numbers are some program's code for a missing value, and their squares would overflow."""
_INDONESIAN_UNITS = {"rb", "ribu", "jt", "juta"}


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
    decimals: set[int] = field(default_factory=set)
    """The numbers of decimals that the fractional cells are written with."""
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
        for mask, applies in ((percent, spelling.percent), (both_marks, spelling.both_marks)):
            if applies:
                mask[group.positions] = True
        if len(by_mark) == 1:
            _add_certain(numerals, group.positions, spelling, *by_mark.popitem())
        else:
            _add_doubtful(numerals, group, spelling, by_mark)
    absurd = (values > _LARGEST) | (values < -_LARGEST)
    values[absurd], numerals.unread[absurd], numerals.stored[absurd] = np.nan, True, False
    return numerals


def _distinct_marks(spelling: NumberSpelling) -> list[DecimalMark]:
    return list({count: mark for mark, count in spelling.decimals.items()}.values())


def _add_certain(
    numerals: Numerals, positions: Ints, spelling: NumberSpelling, mark: DecimalMark, values: Floats
) -> None:
    numerals.values[positions] = values
    if spelling.decimals[mark]:
        numerals.fractional[positions] = True
        numerals.decimals.add(spelling.decimals[mark])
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
        numerals.decimals.add(spelling.decimals[mark])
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
    nearest = nearest_anchor(doubtful, anchors)
    closest = np.abs(doubtful - anchors[nearest]) == np.abs(doubtful - anchors[nearest]).min()
    beside = np.abs(numerals.values[anchors[nearest[closest]]])
    readings = {mark: np.abs(numerals.under(mark)[doubtful[closest]]) for mark in DECIMAL_MARKS}
    for mark, values in readings.items():
        # Whole numbers are normal among thousands and odd among decimals, which must therefore fit closely.
        tolerance = 3 if np.median(values) >= 1000 else 1.1
        if np.median(np.abs(np.log(values) - np.log(beside))) < np.log(tolerance):
            return mark
    return None


def nearest_anchor(positions: Ints, anchors: Ints) -> Ints:
    """For each position, the index of the closest of the sorted `anchors`."""
    return np.searchsorted((anchors[1:] + anchors[:-1]) / 2, positions)
