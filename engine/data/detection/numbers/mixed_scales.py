"""Numbers that an Excel set to another country converted only in part, and so left on two scales."""

import numpy as np

from engine.data.detection.numbers.column import Numerals, nearest_anchor
from engine.report import Floats, Ints

_THOUSAND = np.log(1000)
_NOTHING = np.array([], dtype=np.int64)


def mend(numerals: Numerals, values: Floats) -> Ints:
    """Changes `values` in place where the damage can be undone, and returns those positions."""
    attempts = (way(numerals, values) for way in (_mend_thousands, _mend_lost_marks, _mend_percents))
    return next((mended for mended in attempts if len(mended)), _NOTHING)


def off_scale(numerals: Numerals, values: Floats) -> Ints:
    """The cells that may have been converted, if they are far larger or smaller than those left as text."""
    trusted = _trusted_cells(numerals)
    if not len(trusted) or not (numerals.stored.any() or len(numerals.proofs) > 1):
        return _NOTHING
    sizes = np.abs(values)
    others = np.setdiff1d(np.flatnonzero(sizes > 0), trusted, assume_unique=True)
    trusted = trusted[sizes[trusted] > 0]
    if not len(others) or not len(trusted):
        return _NOTHING
    levels = np.log10(sizes[others]) - np.log10(sizes[trusted[nearest_anchor(others, trusted)]])
    return others[np.abs(levels) > 2] if np.mean(np.abs(levels) > 2) > 0.3 else _NOTHING


def _mend_lost_marks(numerals: Numerals, values: Floats) -> Ints:
    """Excel takes the point of 1.290054 for a thousands mark and drops it, but leaves 0.034193 as text."""
    if len(numerals.decimals) != 1 or not len(off_scale(numerals, values)):
        return _NOTHING
    factor = 10.0 ** min(max(numerals.decimals), 22)
    converted = np.flatnonzero(~numerals.fractional & (np.abs(values) > 0))
    sizes = np.abs(values[converted])
    if factor < 1000 or (sizes % 1).any() or (sizes < factor).any():
        return _NOTHING
    values[converted] /= factor
    return converted


def _mend_thousands(numerals: Numerals, values: Floats) -> Ints:
    """Puts right the cells that Excel, set to another country, took for a thousand times more or less.

    Excel converts 14.250 to 14.25 but leaves 14.250,50 as text, so the cells it left show the true size.
    Only a smooth, positive series that flips between sizes is touched.
    """
    anchors = _trusted_cells(numerals)
    if not len(anchors) or (values <= 0).any():
        return _NOTHING
    present = np.flatnonzero(~np.isnan(values))
    levels = np.log(values[present])
    thousands = np.round((np.log(values[anchors[nearest_anchor(present, anchors)]]) - levels) / _THOUSAND)
    if np.count_nonzero(np.diff(thousands)) < 2 or np.abs(thousands).max() > 5:
        return _NOTHING
    if np.abs(np.diff(levels + thousands * _THOUSAND)).max() > np.log(2):
        return _NOTHING
    factor = 1000 ** np.abs(thousands)
    changed = thousands != 0
    scaled = np.where(thousands > 0, values[present] * factor, values[present] / factor)[changed]
    values[present[changed]] = _without_float_dust(scaled)
    return present[changed]


def _trusted_cells(numerals: Numerals) -> Ints:
    """Text that Excel cannot have produced by converting; none where nothing hints at a conversion."""
    if not (len(numerals.proofs) > 1 or numerals.doubtful.any() or numerals.stored.any()):
        return _NOTHING
    written = ~np.isnan(numerals.values) & ~numerals.stored
    trusted = (mask & written for mask in (numerals.both_marks, numerals.fractional))
    return np.flatnonzero(next((mask for mask in trusted if mask.any()), written))


def _mend_percents(numerals: Numerals, values: Floats) -> Ints:
    """Excel converts '3%' to 0.03 but may leave '2,64%' as text."""
    if not numerals.percent.any():
        return _NOTHING
    bare = np.flatnonzero(~numerals.percent & (np.abs(values) > 0))
    marked = np.abs(values[numerals.percent & (np.abs(values) > 0)])
    if not len(bare) or not len(marked) or np.median(marked) / 10 < np.median(np.abs(values[bare])):
        return _NOTHING
    values[bare] = _without_float_dust(values[bare] * 100)
    return bare


def _without_float_dust(values: Floats) -> list[float]:
    return [float(f"{value:.15g}") for value in values.tolist()]
