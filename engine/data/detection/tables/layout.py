"""Where the table lies in a grid: below the titles and column names, above the footnotes."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.data.cells import words
from engine.data.cells.contents import Content, contents, text_content
from engine.data.cells.grid import Grid
from engine.data.dataset import Mask
from engine.message import msg
from engine.report import InputError, Ints

_HEAD, _SPREAD, _TAIL = 500, 1000, 200
_MOST_HEADER_ROWS = 5
_LONGEST_PREAMBLE = 60
_STAMP = re.compile(r"\d[:h]\d\d|^https?:")


class NoTable(InputError):
    """A sheet with no numbers, which is a refusal only if no other sheet has any."""

    def __init__(
        self, text: str = msg("No column of numbers was found. Check that this is the right file.")
    ) -> None:
        super().__init__(text)


class Survey:
    """What the cells of a region hold, in a sample of its rows: the top, the bottom and a spread between."""

    def __init__(
        self, grid: Grid, rows: range | None = None, columns: range | None = None, every_row: bool = False
    ) -> None:
        self.grid = grid
        self.span, self.columns = rows or range(grid.height), columns or range(grid.width)
        height = len(self.span)
        spread = np.linspace(0, height - 1, height if every_row else min(_SPREAD, height)).round()
        ends = np.r_[: min(_HEAD, height), max(height - _TAIL, 0) : height]
        self.rows: Ints = self.span.start + np.union1d(ends, spread).astype(np.int64)
        self.contents = np.zeros((len(self.rows), grid.width), dtype=np.int8)
        for column in self.columns:
            self.contents[:, column] = contents(grid.cells(column, self.rows))
        self.values: Mask = self.contents >= Content.NUMBER
        self.texts: Mask = self.contents == Content.TEXT

    def within(self, columns: range) -> "Survey":
        """Of those columns alone, down to where they end."""
        last = np.flatnonzero(self.values[:, columns].any(axis=1))[-1]
        stop = int(self.rows[last + 1]) if last + 1 < len(self.rows) else self.span.stop
        return Survey(self.grid, range(self.span.start, stop), columns)

    def labels(self, row: int) -> list[str]:
        """A text for every column of the grid, empty outside the region."""
        return [self.grid.text(row, c) if c in self.columns else "" for c in range(self.grid.width)]

    def count(self, content: Content, start: int = 0) -> Ints:
        """For each column, in the sampled rows from `start` on that hold a value."""
        rows = (self.rows >= start) & self.values.any(axis=1)
        return (self.contents[rows] == content).sum(axis=0)

    @cached_property
    def main_columns(self) -> Mask:
        """The well-filled columns of values, without labels and the odd cell at the side."""
        filled = self.values.sum(axis=0)
        filled[filled <= self.count(Content.TEXT)] = 0
        return (filled > 0) & (filled >= 0.3 * filled.max(initial=0))

    @cached_property
    def date_columns(self) -> Mask:
        return self.main_columns & (2 * self.count(Content.DATE) > self.count(Content.NUMBER))


@dataclass(frozen=True, eq=False)
class Layout:
    header_rows: tuple[int, ...]
    body: Ints
    passed_over: Ints
    """Rows above the header that look like data."""


def find_layout(survey: Survey, header_row: int | None) -> Layout:
    data = _data_rows(survey)
    if not data.any():
        raise NoTable
    stop = _stop(survey)
    if header_row is not None:
        if header_row >= stop:
            raise InputError(
                msg(
                    "There are no numbers below row {header_row}. Give an earlier --header-row.",
                    header_row=header_row,
                )
            )
        return _given_layout(survey, data, header_row, stop)
    first = _first_data_row(survey, data)
    block = _header_above(survey, first)
    header = tuple(survey.rows[_without_metadata(survey, block)[-_MOST_HEADER_ROWS:]].tolist())
    start = survey.rows[block[-1] if block else max(first - 1, 0)] + (first > 0)
    above = data[:first] | _nearly_data(survey)[:first]
    return Layout(header, np.arange(start, stop), survey.rows[:first][above & (survey.rows[:first] < start)])


def _given_layout(survey: Survey, data: Mask, header_row: int, stop: int) -> Layout:
    below = data & (survey.rows >= header_row)
    if not below.any():
        raise NoTable
    start = survey.rows[below.argmax()] if below[:_HEAD].any() else header_row
    return Layout((header_row - 1,) if header_row else (), np.arange(start, stop), survey.rows[:0])


def _stop(survey: Survey) -> int:
    """The first row known to lie below every value."""
    after = int(np.flatnonzero(survey.values.any(axis=1))[-1]) + 1
    while after < len(survey.rows) and (survey.contents[after] == Content.MISSING).any():
        after += 1
    return int(survey.rows[after]) if after < len(survey.rows) else survey.span.stop


def _data_rows(survey: Survey) -> Mask:
    main, dated = survey.main_columns, survey.date_columns
    data = survey.values[:, main].sum(axis=1) > survey.texts[:, main].sum(axis=1)
    if dated.any():
        column = int(dated.argmax())
        data |= (survey.contents[:, column] == Content.DATE) & ~survey.texts[:, :column].any(axis=1)
        # Column names can be numbers, such as maturities or stock codes. 'Date' gives their row away.
        for index in np.flatnonzero(data & survey.texts[:, column]):
            data[index] = re.search(r"\d", survey.grid.text(survey.rows[index], column)) is not None
    elif data.any():
        above = int(data.argmax()) - 1
        while above > 0 and survey.texts[above - 1].any() and _names_a_group(survey, above, data):
            data[above], above = True, above - 1
    return data


def _names_a_group(survey: Survey, index: int, data: Mask) -> bool:
    """A row with no value is still data, and no second row of names, if one of its labels comes again below."""
    text, below = survey.grid.text, survey.rows[data][:_HEAD]
    columns = np.flatnonzero(survey.texts[index] & ~survey.main_columns).tolist()
    return any(text(survey.rows[index], column) in {text(row, column) for row in below} for column in columns)


def _nearly_data(survey: Survey) -> Mask:
    """Rows with a number beside something that may be a mistyped date."""
    main = survey.main_columns
    near = (survey.values[:, main].sum(axis=1) > 0) & (survey.texts[:, main].sum(axis=1) > 0)
    for index in np.flatnonzero(near[:_HEAD]):
        columns = np.flatnonzero(survey.texts[index] & main).tolist()
        texts = (survey.grid.text(survey.rows[index], column) for column in columns)
        near[index] = all(re.match(r"\d+\W", text) for text in texts)
    return near


def _first_data_row(survey: Survey, data: Mask) -> int:
    """As an index into the sample. A print date or a small summary above the real header is passed over."""
    first, main = int(data.argmax()), survey.main_columns
    labelled = survey.texts[:, main].mean(axis=1) > 0.7
    for index in np.flatnonzero(labelled[:_LONGEST_PREAMBLE]).tolist():
        if index > first and data[index:].sum() > data[:index].sum() and _starts_table(survey, index, first):
            first = int(index + data[index:].argmax())
    return first


def _starts_table(survey: Survey, index: int, first: int) -> bool:
    main = np.flatnonzero(survey.main_columns).tolist()

    def labels(place: int) -> list[str]:
        return [survey.grid.text(survey.rows[place], column) for column in main]

    names = labels(index)
    if len(set(names)) < len(names) or any(labels(row) == names for row in range(first)):
        return False
    complete_above = survey.values[first:index][:, main].all(axis=1).sum()
    set_apart = not survey.contents[index - 1].any()
    return complete_above == 0 or (set_apart and (len(main) > 1 or complete_above == 1))


def _without_metadata(survey: Survey, block: list[int]) -> list[int]:
    """Rows such as 'Unit: USD' and 'Retrieved: 3 May 2022' tell of the columns, but do not name them."""
    main = np.flatnonzero(survey.main_columns)[:20].tolist()
    rows = {index: [survey.grid.text(survey.rows[index], column) for column in main] for index in block}
    kept = [index for index in block if not _is_metadata(*rows[index])]
    if len(kept) < len(block) and not (kept and words.mentions(rows[kept[-1]][0], words.DATE)):
        # With no true header, a row under any other key is metadata that we have no word for.
        keyless = [i for i in kept if not rows[i][0] or words.mentions(rows[i][0], words.NAME)]
        kept = keyless if any(any(rows[index][1:]) for index in keyless) else kept
    return kept if any(any(rows[index][1:]) for index in kept) else block


def _is_metadata(key: str, *cells: str) -> bool:
    if words.plain(key) in words.DATE or not (said := set(cells) - {""}):
        return False
    stamp = len(said) == 1 and any(_STAMP.search(x) or text_content(x) == Content.DATE for x in said)
    return stamp or words.mentions(key, words.METADATA)


def _header_above(survey: Survey, first: int) -> list[int]:
    """The unbroken block of rows with text just above the data, as indices into the sample."""
    worded = survey.texts.any(axis=1) & ~_nearly_data(survey)
    above = np.flatnonzero(worded[:first])
    if not len(above):
        return []
    block = [int(above[-1])]
    while block[0] > 0 and worded[block[0] - 1] and len(block) < _LONGEST_PREAMBLE:
        block.insert(0, block[0] - 1)
    main = survey.main_columns
    # R names a lone column but not the row names beside it.
    row_names = survey.grid.separator == " " and survey.grid.width == 2 and block == [0]
    if main.sum() > 1 and not survey.contents[block][:, main][:, 1:].any() and not row_names:
        return []  # A title, over columns that have no names.
    return block
