"""Which rows of a table are observations, and in what order."""

import re

import numpy as np

from engine.data.cells import words
from engine.data.cells.grid import Grid
from engine.data.dataset import Dates, Mask, name_rows
from engine.data.options import RowOrder
from engine.message import msg
from engine.report import InputError, Ints, Note


def dated_rows(
    grid: Grid, body: Ints, column: int, dates: Dates, has_numbers: Mask
) -> tuple[Ints, list[Note]]:
    """The positions that have a date. A total or a typo is left out; many are a misreading."""
    kept = np.flatnonzero(~np.isnat(dates))
    lost = np.flatnonzero(np.isnat(dates) & has_numbers)
    if not len(lost) and len(kept):
        return kept, []
    tolerated = min(max(3, 0.05 * len(kept)), len(kept) / 2)
    labels = {int(position): grid.text(body[position], column) for position in lost[: int(tolerated) + 1000]}
    suspects = [
        position
        for position, label in labels.items()
        if not (words.mentions(label, words.TOTAL) or re.fullmatch(r"(19|20)\d\d\W*", label))
        and (not len(kept) or re.search(r"\d", label) or kept[0] < position < kept[-1])
    ]
    example = suspects[0] if suspects else next(iter(labels), 0)
    label = f"'{labels[example][:40]}'" if labels.get(example) else msg("an empty cell")
    if len(suspects) > tolerated or not len(kept):
        raise InputError(
            msg(
                "There is no readable date in {rows}, such as {label}. Correct the dates or --date-order, or "
                "read the file without dates: --date-column none, with --row-order.",
                rows=name_rows(body[lost] + 1),
                label=label,
            )
        )
    text = msg(
        "Left out for want of a date: {rows}, with {label} in its place.",
        rows=name_rows(body[lost] + 1),
        label=label,
    )
    return kept, [Note(text, "warning" if suspects else "info")]


def undated_rows(
    grid: Grid, body: Ints, has_numbers: Mask, label_columns: list[int], single: bool
) -> tuple[Ints, list[Note]]:
    """Every position but the totals at the foot. In a single column an empty line is a missing value."""
    totals = []
    for position in np.flatnonzero(has_numbers)[:-21:-1]:
        labels = (words.plain(grid.text(body[position], column)) for column in label_columns)
        if any(label in words.TOTAL for label in labels):
            totals.append(position)
    kept = np.ones(len(body), dtype=bool)
    if not single:
        kept = has_numbers.copy()
        for column in range(grid.width):
            empty = np.flatnonzero(~kept)
            kept[empty] = np.strings.strip(grid.cells(column, body[empty]).text) != b""
    if not totals or len(totals) > has_numbers.sum() / 2:
        return np.flatnonzero(kept), []
    kept[totals] = False
    return np.flatnonzero(kept), [
        Note(msg("Left out as a summary: {rows}.", rows=name_rows(body[totals[::-1]] + 1)))
    ]


def oldest_first(rows: Ints, dates: Dates | None, given: RowOrder | None) -> tuple[Ints, bool, list[Note]]:
    """The order to take the rows in, and whether the file has the newest first."""
    steps = np.diff(dates.view(np.int64)) if dates is not None else np.zeros(0)
    forward, backward = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    newest_first = given == "newest-first" if given else bool(backward > forward)
    order = np.arange(len(rows))[:: -1 if newest_first else 1]
    notes = [
        Note(msg("The file lists the newest row first, so it is read from the bottom up."))
    ] * newest_first
    if dates is None or not (forward if newest_first else backward):
        return order, newest_first, notes
    misplaced = order[1:][dates[order][1:] < dates[order][:-1]]
    if len(misplaced):
        outcome = (
            msg("They are left so, as asked.")
            if given
            else msg("The rows are sorted by date; check for a typo.")
        )
        text = msg(
            "The dates are out of order at {rows}. {outcome}",
            rows=name_rows(rows[misplaced], dates[misplaced]),
            outcome=outcome,
        )
        notes.append(Note(text, "warning"))
    return order if given else order[np.argsort(dates[order], kind="stable")], newest_first, notes
