"""Things in a series that are legal but often mistakes, each pointed out with its rows."""

import numpy as np

from engine.data.cells import words
from engine.data.dataset import DAY, Column, Dataset, iso_date
from engine.data.series import Kind
from engine.message import msg, plural
from engine.report import Floats, Ints, Note, listing

STALE_RUN = 5
"""Unchanged prices in a row: a trading week."""
SPLITS = np.log([2, 3, 4, 5, 8, 10, 20, 25, 50, 100, 1000])
LEVEL_CORRELATION = 0.75
"""With the row before. Returns stay far below it, and 20 rows of noise reach it less than once in 10,000."""


def missing_notes(dataset: Dataset, column: Column, skipped: Ints) -> list[Note]:
    missing = skipped[~np.isfinite(column.values[skipped])]
    if not len(missing):
        return []

    return [
        Note(
            plural(
                "'{name}' has no number in {rows}. That row is skipped.",
                "'{name}' has no number in {rows}. Those {count:,} rows are skipped.",
                count=len(missing),
                name=column.name,
                rows=dataset.name_rows(missing),
            )
        )
    ]


def date_notes(dataset: Dataset, positions: Ints) -> list[Note]:
    if dataset.dates is None or len(positions) < 2:
        return []
    dates = dataset.dates[positions]
    steps = np.diff(dates).astype(np.int64)
    notes = []
    if (steps == 0).any():
        rows = dataset.name_rows(positions[1:][steps == 0])
        advice = msg("All are kept: remove any that were entered twice or belong to another series.")
        notes.append(Note(msg("A date is repeated in {rows}. {advice}", rows=rows, advice=advice), "warning"))
    gaps = _long_gaps(steps)
    if len(gaps):
        spans = (
            msg(
                "from {date} to {date2} (row {row})",
                date=iso_date(dates[i]),
                date2=iso_date(dates[i + 1]),
                row=dataset.rows[positions[i + 1]],
            )
            for i in gaps
        )
        text = msg("The data have a long gap {spans}.", spans=listing(spans, len(gaps), most=4))
        notes.append(Note(msg("{text} The model treats a gap as one ordinary step.", text=text), "warning"))
    return notes


def _long_gaps(steps: Ints) -> Ints:
    forward = steps[steps > 0]
    if not len(forward):
        return forward
    usual = np.median(forward)
    # Markets close for up to two weeks (Idul Fitri), and intraday data stop for nights and weekends.
    return np.flatnonzero(steps > max(2.5 * usual, 14 * DAY if usual >= DAY / 2 else 5 * DAY))


def level_notes(column: Column, values: Floats, kind: Kind | None) -> list[Note]:
    """A yield or a spread wanders as a price does, but may cross zero, and so pass for returns."""
    if kind == "price" and words.mentions(column.name, words.INTEREST):
        text = msg(
            "'{name}' is treated as a price, so its relative changes are modelled. For a level such as a "
            "yield, the changes in points are more usual (--kind difference).",
            name=column.name,
        )
        return [Note(text, remedy="differences")]
    if kind != "return" or len(values) < 20 or _rank_autocorrelation(values[-5000:]) < LEVEL_CORRELATION:
        return []
    text = msg(
        "'{name}' stays close to its last value, as a level such as a yield does and returns do not. "
        "Fitted as returns, it gives results that probably mean nothing. Model its changes (--kind "
        "difference).",
        name=column.name,
    )
    return [Note(text, "warning", "differences")]


def _rank_autocorrelation(values: Floats) -> float:
    """Of ranks, which a few huge returns in a row cannot sway."""
    ranks = np.searchsorted(np.sort(values), values).astype(np.float64)
    ranks -= ranks.mean()
    return float(ranks[1:] @ ranks[:-1] / (ranks @ ranks or 1.0))


def price_notes(dataset: Dataset, column: Column, positions: Ints, returns: Floats) -> list[Note]:
    """`returns[i]`, in percent, leads from `positions[i]` to `positions[i + 1]`."""
    return _stale_notes(dataset, column, positions, returns) + _jump_notes(
        dataset, column, positions, returns / 100
    )


def _stale_notes(dataset: Dataset, column: Column, positions: Ints, returns: Floats) -> list[Note]:
    edges = np.flatnonzero(np.diff(returns == 0, prepend=False, append=False)).reshape(-1, 2)
    runs = edges[edges[:, 1] - edges[:, 0] >= STALE_RUN]
    if not len(runs):
        return []
    ends = (np.sort(dataset.rows[positions[run]]) for run in runs)
    spans = (msg("{first} to {last}", first=first, last=last) for first, last in ends)
    text = msg(
        "'{name}' does not move in rows {spans}.", name=column.name, spans=listing(spans, len(runs), most=4)
    )
    return [
        Note(
            msg("{text} A price carried forward makes the market look calmer than it was.", text=text),
            "warning",
        )
    ]


def _jump_notes(dataset: Dataset, column: Column, positions: Ints, moves: Floats) -> list[Note]:
    sizes = np.abs(moves)
    if not sizes.any():
        return []
    usual = np.median(sizes[sizes > 0])
    large = sizes > max(20 * usual, 0.05)
    undone = np.append(large[:-1] & (np.abs(moves[:-1] + moves[1:]) < 0.15 * sizes[:-1]), False)
    way_back = np.roll(undone, 1)
    spikes = np.flatnonzero(undone & ~way_back)
    lasting = np.flatnonzero((sizes > max(10 * usual, 0.35)) & ~undone & ~way_back)
    notes = []
    if len(spikes):
        rows = dataset.name_rows(positions[spikes + 1])
        notes.append(
            msg(
                "'{name}' leaps and comes straight back in {rows}. Check for a typo.",
                name=column.name,
                rows=rows,
            )
        )
    if len(lasting):
        before, after = column.values[positions[lasting[0] : lasting[0] + 2]]
        split = np.abs(SPLITS - sizes[lasting[0]]).min() < 0.06
        cause = (
            msg("a share split or a change of units")
            if split
            else msg("a typo, unless the market did move so")
        )
        notes.append(
            msg(
                "'{name}' jumps in {rows}, first from {before:.10g} to {after:.10g}. Check for {cause}.",
                name=column.name,
                rows=dataset.name_rows(positions[lasting + 1]),
                before=before,
                after=after,
                cause=cause,
            )
            if len(lasting) > 1
            else msg(
                "'{name}' jumps in {rows}, from {before:.10g} to {after:.10g}. Check for {cause}.",
                name=column.name,
                rows=dataset.name_rows(positions[lasting + 1]),
                before=before,
                after=after,
                cause=cause,
            )
        )
    return [Note(text, "warning") for text in notes]
