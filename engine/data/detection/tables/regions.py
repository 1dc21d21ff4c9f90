"""The tables of a sheet, as regions of it: one under another, side by side, and whatever trails at the foot."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.data.cells import words
from engine.data.cells.contents import Content, contents
from engine.data.dataset import Dates, Mask, name_rows
from engine.data.detection.dates.timing import same_pace
from engine.data.detection.numbers.column import read_numerals
from engine.data.detection.tables.layout import Layout, Survey
from engine.message import msg
from engine.report import Ints, Note

_MOST_GAPS = 1000
"""With more, the blank rows are only spacing."""
_LONGEST_FOOT = 40
"""Rows of summaries or parameters under a table."""
_SHORTEST_WITH_FOOT = 20
"""Rows. Fewer do not show what a usual row is like."""
_FEW = 3


@dataclass(frozen=True)
class Gap:
    """A run of rows without a value, inside the body of a table."""

    rows: range
    last_text: int | None
    """The row that may name the columns below."""
    has_blank: bool
    starts_table: bool
    """It holds other names than the table above has."""


@dataclass(frozen=True, eq=False)
class LeftOut:
    """Rows under a table that are no part of it."""

    rows: Ints
    header: int | None = None
    """If they make a table of their own, the row above its values."""

    @property
    def note(self) -> Note:
        first, last = self.rows[[0, -1]] + 1
        where = (
            name_rows(self.rows[:1] + 1)
            if first == last
            else msg("rows {first} to {last}", first=first, last=last)
        )
        if self.header is None:
            return Note(
                msg("Left out under the table, as a summary or a stray number: {where}.", where=where),
                "warning",
            )
        return Note(
            msg(
                "Another table, in {where}, is left out. To read that one, take the names from row {header} "
                "(--header-row {header}).",
                where=where,
                header=self.header + 1,
            ),
            "warning",
        )


def find_gaps(survey: Survey, layout: Layout) -> list[Gap]:
    grid, main = survey.grid, survey.main_columns
    rows = layout.body
    for column in sorted(np.flatnonzero(main).tolist(), key=lambda column: survey.date_columns[column]):
        rows = rows[~grid.surely_numbers(column, rows)]
        rows = rows[contents(grid.cells(column, rows)) < Content.NUMBER]
    if not len(rows):
        return []
    held = np.column_stack([contents(grid.cells(column, rows)) for column in survey.columns])
    edges = np.r_[0, np.flatnonzero(np.diff(rows) > 1) + 1, len(rows)]
    worded, blank = _in_row(held == Content.TEXT), ~_in_row(held)
    telling = np.logical_or.reduceat(worded if len(edges) > _MOST_GAPS else worded | blank, edges[:-1])
    gaps = []
    for start, stop in zip(edges[:-1][telling][:_MOST_GAPS], edges[1:][telling], strict=False):
        if layout.body[0] < rows[start] and rows[stop - 1] < layout.body[-1]:
            texts = rows[start:stop][worded[start:stop]].tolist()
            has_blank = bool(blank[start:stop].any())
            new = bool(texts) and _has_other_names(survey, layout, texts[-1], has_blank)
            gaps.append(
                Gap(range(rows[start], rows[stop - 1] + 1), texts[-1] if texts else None, has_blank, new)
            )
    return gaps


def _in_row(cells: NDArray[np.generic]) -> Mask:
    return np.asarray(cells.any(axis=1))


def _has_other_names(survey: Survey, layout: Layout, text_row: int, set_apart: bool) -> bool:
    """Not the same header again, as on each printed page, and not a remark in the place of a value."""
    main = np.flatnonzero(survey.main_columns).tolist()
    names, *known = (
        [survey.grid.text(row, column) for column in main] for row in (text_row, *layout.header_rows)
    )
    over_numbers = names[1:] or names
    if names in known or all(map(words.is_missing, over_numbers)):
        return False
    same_corner = words.plain(names[0]) in words.DATE or any(names[0] == row[0] != "" for row in known)
    return set_apart or (len(main) > 1 and same_corner)


def tables_down(survey: Survey, layout: Layout, gaps: list[Gap]) -> list[Survey]:
    """One for each run of rows under its own names."""
    starts = [gap.rows.start for gap in gaps if gap.starts_table]
    if not starts:
        return [survey]
    edges = [min([*layout.header_rows, int(layout.body[0])]), *starts, survey.span.stop]
    return [Survey(survey.grid, range(start, stop)) for start, stop in zip(edges, edges[1:], strict=False)]


def tables_across(survey: Survey, labels: list[str]) -> list[Survey]:
    """One for each run of columns that has dates of its own."""
    dates, numbers, texts = (
        survey.count(content) for content in (Content.DATE, Content.NUMBER, Content.TEXT)
    )
    named = np.array([words.plain(label) in words.DATE and labels.count(label) > 1 for label in labels])
    dated = ((dates >= _FEW) & (dates > numbers + texts)) | (named & (numbers >= _FEW))
    if dated.sum() < 2:
        return [survey]
    numeric, empty = (numbers > texts) & ~dated, ~survey.values.any(axis=0) & (texts < _FEW)
    used, *others = np.flatnonzero(dated).tolist()
    edges = [0]
    for column in others:
        spacers = used + np.flatnonzero(empty[used:column])
        edge = int(spacers[-1]) if len(spacers) else column
        has_series = numeric[edges[-1] : edge].any() and numeric[edge:].any()
        alike = numeric[edge : 2 * edge - edges[-1]].tolist() == numeric[edges[-1] : edge].tolist()
        set_apart = len(spacers) > 0 or (alike and not words.mentions(labels[column], words.SAME_ROW_DATE))
        if has_series and _has_own_dates(survey, labels, used, column, set_apart):
            edges, used = [*edges, edge], column
    if len(edges) == 1:
        return [survey]
    return [survey.within(range(*pair)) for pair in zip(edges, [*edges[1:], survey.grid.width], strict=True)]


def _has_own_dates(survey: Survey, labels: list[str], used: int, column: int, set_apart: bool) -> bool:
    """A date of settlement, of expiry or of the download belongs to the same row as the table's date."""
    rows = survey.rows[survey.values[:, column]].tolist()
    own = [survey.grid.value(row, column) for row in rows]
    equal = sum(date == survey.grid.value(row, used) for row, date in zip(rows, own, strict=True))
    if equal == len(rows) or 2 * len(set(own)) < len(rows):
        return False
    subject = set(words.plain(labels[column]).split()) - words.DATE
    names_neighbour = not subject or subject <= set(words.plain(" ".join(labels[column + 1 :][:1])).split())
    other_length = survey.values[:, used].sum() < len(rows)
    return set_apart or names_neighbour or bool(other_length)


def off_the_timeline(body: Ints, gaps: list[Gap], dates: Dates, stacked: bool) -> list[LeftOut]:
    """The blocks between gaps that do not carry on from those above, such as yearly totals under months."""
    gaps = [gap for gap in gaps if body[0] < gap.rows.start and gap.rows.stop <= body[-1]]
    if not gaps:
        return []
    starts, stops = (np.searchsorted(body, [gap.rows[end] for gap in gaps]) for end in (-1, 0))
    _, first_seen, which = np.unique(dates.view(np.int64), return_index=True, return_inverse=True)
    last_dated = np.flatnonzero(~np.isnat(dates)).max(initial=-1)
    table, left_out = _known(dates[: stops[0]]), []
    for gap, start, stop in zip(gaps, starts + 1, [*stops[1:], len(body)], strict=True):
        own, titled = _known(dates[start:stop]), gap.last_text is not None
        if not len(own):
            if 0 <= last_dated < start and (titled or stop - start <= _LONGEST_FOOT):
                left_out.append(LeftOut(body[start:stop]))
        elif len(table) < len(own) / 3 and len(table) < _LONGEST_FOOT and not titled:
            table = np.r_[table, own]
        elif not stacked and _is_apart(table, own, np.mean(first_seen[which[start:stop]] < start), titled):
            header = gap.rows[-1] if gap.last_text is None else gap.last_text
            left_out.append(LeftOut(body[start:stop], header if len(own) >= _FEW else None))
        elif len(table) < 10_000:
            table = np.r_[table, own]
        else:
            table = np.r_[table[:10_000], table.min(), table.max(), own.min(), own.max()]
    return left_out


def _known(dates: Dates) -> Dates:
    return dates[~np.isnat(dates)]


def _is_apart(table: Dates, own: Dates, repeated: float | np.floating, titled: bool) -> bool:
    if len(table) < _FEW:
        return False
    first, last = table.min(), table.max()
    if len(own) < _FEW:
        # A parameter such as 5000 reads as a date, but a far one.
        reach = max(last - first, np.timedelta64(3650, "D"))
        return bool(own.max() < first - reach or own.min() > last + reach or (titled and repeated > 0.5))
    among = np.mean((own >= first) & (own <= last)) >= 0.5
    return bool(repeated > 0.5 or (among and not same_pace(table, own)))


def unproven_joins(body: Ints, gaps: list[Gap]) -> list[Note]:
    """Without dates, nothing shows whether the rows under a second heading carry the series on."""
    headings = [
        gap.rows.stop
        for gap in gaps
        if gap.last_text and gap.has_blank and body[0] < gap.rows.stop <= body[-1]
    ]
    if not headings:
        return []
    where = name_rows(np.array(headings))
    return [
        Note(
            msg("The table is read on past a heading in {where}. Check that it is one series.", where=where),
            "warning",
        )
    ]


def stray_foot(survey: Survey, body: Ints) -> list[LeftOut]:
    """For a table without dates: the last rows, if they are labelled or filled as no row above them is."""
    inside = np.isin(survey.rows, body, kind="table")
    rows, held = survey.rows[inside], survey.contents[inside]
    valued = _in_row(held >= Content.NUMBER)
    filled = np.flatnonzero(valued)
    if len(filled) < _SHORTEST_WITH_FOOT:
        return []
    top = int(filled[max(len(filled) - _LONGEST_FOOT, len(filled) // 2)])
    labels = (held == Content.TEXT) & ((held[:top] == Content.TEXT).mean(axis=0) < 0.05)
    start = len(rows)
    for index in filled[::-1].tolist():
        if index < top or not _is_labelled(survey, rows[: index + 1], held[index], labels[index]):
            break
        start = index
    breaks = ~valued & (_in_row(labels) | ~_in_row(held))
    if breaks[top:].any() and not breaks[:top].any():
        always = (held[:top] != Content.EMPTY).all(axis=0)
        unlike = _in_row(labels) | _in_row(held[:, always] == Content.EMPTY)
        for index in (top + np.flatnonzero(breaks[top:start])).tolist():
            below = index + np.flatnonzero(valued[index:start])
            # One blank in a lone column may be a missing value, so the wider the gap, the more may follow it.
            few = len(below) <= _FEW * min(breaks[index:start].sum(), _FEW)
            if unlike[below].all() or (survey.main_columns.sum() == 1 and few):
                start = index
                break
    return [LeftOut(body[body >= rows[start]])] if valued[start:].any() else []


def _is_labelled(survey: Survey, rows: Ints, held: Ints, labels: Mask) -> bool:
    """Whether the last of `rows` has a name for its number, or lacks the counter that the others have."""
    numbers = np.flatnonzero(held >= Content.NUMBER)
    texts = (survey.grid.text(rows[-1], column) for column in np.flatnonzero(labels).tolist())
    if labels[: numbers[-1]].any() or any(words.mentions(t, words.TOTAL | words.PARAMETER) for t in texts):
        return True
    first = int(survey.main_columns.argmax())
    counter = read_numerals(survey.grid.cells(first, rows[:10])).values
    return bool(first < numbers[0] and (np.diff(counter) == 1).all())
