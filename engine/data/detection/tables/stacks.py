"""Several series stacked in one table, and told apart by a ticker or an ID."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from engine.data.cells import words
from engine.data.cells.contents import Content
from engine.data.dataset import Dataset, Dates, Mask, column_letter
from engine.data.detection.numbers.decimal_marks import Draft
from engine.data.detection.tables.layout import Survey
from engine.data.detection.tables.merging import outer_join, renamed
from engine.data.detection.tables.timeline import last_known
from engine.data.options import EACH_GROUP, NO_GROUPS, Ambiguous
from engine.message import msg
from engine.report import InputError, Ints, Note, listing, suggestion

_MOST_BUTTONS = 4
_SHORTEST_UNDATED = 10
"""Rows to a series. With no dates to go by, fewer are rather the categories of a survey."""


@dataclass(frozen=True, eq=False)
class Key:
    """One column, or two, as the names of groups."""

    names: tuple[str, ...]
    letters: tuple[str, ...]
    levels: tuple[str, ...]
    """In the order of the file."""
    codes: Ints
    """The place in `levels` for each position of the table's body."""

    @property
    def title(self) -> str:
        return " + ".join(self.names)

    @property
    def is_identifier(self) -> bool:
        return any(map(words.names_security, self.names))

    def level(self, value: str) -> int | None:
        loosely = {level.casefold(): index for index, level in enumerate(self.levels)}
        return self.levels.index(value) if value in self.levels else loosely.get(value.strip().casefold())


def find_keys(
    survey: Survey, body: Ints, names: list[str], drafts: list[Draft], dates: Dates | None, wanted: str | None
) -> list[Key]:
    """The columns that each tell the series apart, the best first. None if the table is not stacked."""
    if dates is None:
        rows = np.logical_or.reduce([draft.numerals.filled for draft in drafts])
        keys = _candidates(survey, body, names, drafts, rows, words.names_security)
        keys = [key for key in keys if 1 < len(key.levels) <= rows.sum() / _SHORTEST_UNDATED]
    else:
        rows = ~np.isnat(dates)
        steps = np.diff((dates if rows.all() else dates[rows]).view(np.int64))
        in_step = (steps > 0).all() or (steps < 0).all()
        keys = [] if in_step else _dated_keys(_candidates(survey, body, names, drafts, rows), dates, rows)
    if not keys and wanted not in (None, NO_GROUPS):
        keys = [
            k for k in _candidates(survey, body, names, drafts, rows) if k.level(wanted or "") is not None
        ]
    return keys


def _candidates(
    survey: Survey,
    body: Ints,
    names: list[str],
    drafts: list[Draft],
    rows: Mask,
    is_named_well: Callable[[str], bool] = lambda name: words.plain(name) not in words.CALENDAR_PART,
) -> list[Key]:
    """Texts come before numbers, since a ticker says more than an ID."""
    keys, worded = [], survey.count(Content.TEXT, body[0]) > survey.count(Content.NUMBER, body[0])
    for column in np.flatnonzero(worded).tolist():
        if is_named_well(names[column]):
            cells = survey.grid.cells(column, body)
            texts = np.strings.strip(cells.text)
            if cells.numbers is not None:
                texts = np.array([survey.grid.text(row, column).encode() for row in body.tolist()])
            # A name is often written once, beside the first row of its series.
            keys.append(_key(names[column], column, texts[last_known((texts != b"") & rows)], rows))
    for draft in drafts:
        if is_named_well(draft.name) and words.price_rank(draft.name) is None:
            values = draft.numerals.values
            spaced = values[:: max(len(values) // 2000, 1)]
            if not (spaced % 1 > 0).any() or len(np.unique(spaced)) <= min(50, len(spaced) / 10):
                keys.append(_key(draft.name, draft.index, values[last_known(~np.isnan(values))], rows))
    return keys


def _key(name: str, column: int, cells: NDArray[np.generic], rows: Mask) -> Key:
    distinct, codes = _coded(cells, rows)
    spelt = (x.decode(errors="replace") if isinstance(x, bytes) else f"{x:.15g}" for x in distinct.tolist())
    return Key((name,), (column_letter(column),), tuple(" ".join(x.split()) or "-" for x in spelt), codes)


def _coded(cells: NDArray[np.generic], rows: Mask) -> tuple[NDArray[np.generic], Ints]:
    """The distinct cells of `rows` in the order that they come, and each one's place among them."""
    distinct, first_seen, places = np.unique(cells[rows], return_index=True, return_inverse=True)
    order, codes = np.argsort(first_seen), np.full(len(cells), -1)
    codes[rows] = np.argsort(order)[places]
    return distinct[order], codes


def _dated_keys(keys: list[Key], dates: Dates, rows: Mask) -> list[Key]:
    _, days, counts = np.unique(dates[rows], return_inverse=True, return_counts=True)
    repeats = len(days) - len(counts)
    keys = [key for key in keys if 1 < len(key.levels) <= len(days) / 2]

    def separates(key: Key) -> bool:
        codes = key.codes[rows]
        if repeats < max(2, 0.05 * len(days)):
            # Series of different periods share no date, but time turns back only where the next one starts.
            steps = np.sign(np.diff(days))
            turns = steps != np.sign(steps.sum())
            return (
                key.is_identifier and bool(np.diff(codes)[turns].all()) and np.mean(np.diff(codes) != 0) < 0.2
            )
        # A volume or a remark tells rows apart too, but with far more values than any date has rows.
        few = key.is_identifier or len(key.levels) <= 2 * counts.max()
        return few and len(days) - len(np.unique(days * len(key.levels) + codes)) <= 0.1 * repeats

    found = [key for key in keys if separates(key)] or [key for key in _pairs(keys, rows) if separates(key)]
    return sorted(found, key=lambda key: (len(key.names), key.levels[0].isdigit(), not key.is_identifier))


def _pairs(keys: list[Key], rows: Mask) -> Iterator[Key]:
    """Such as a country and an indicator."""
    for first, second in combinations(keys[:5], 2):
        distinct, codes = _coded(first.codes * len(second.levels) + second.codes, rows)
        if len(distinct) <= rows.sum() / 3:
            pairs = (divmod(code, len(second.levels)) for code in distinct.tolist())
            levels = tuple(f"{first.levels[i]} {second.levels[j]}" for i, j in pairs)
            yield Key(first.names + second.names, first.letters + second.letters, levels, codes)


def renaming_notes(table: Dataset) -> Iterator[Note]:
    """Where no date repeats, a new ticker may be a share that was renamed, so it is only pointed out."""
    for text in table.text_columns:
        levels = [level for level in text.levels if level]
        if table.dates is not None and words.names_security(text.name) and 1 < len(levels) <= len(table) / 10:
            yield Note(
                msg(
                    "'{name}' changes along the rows ({levels}), but all are read as one series (--group takes "
                    "one alone).",
                    name=text.name,
                    levels=listing(levels, most=4),
                ),
                "warning",
            )


def unstacked(
    table: Dataset,
    keys: Sequence[Key],
    kept: Ints,
    wanted: str | None,
    in_order: Callable[[Dataset], Dataset],
) -> Dataset:
    """`table` has the positions `kept` of the body, and `in_order` sorts the rows of one series."""
    key = keys[0]
    table = replace(table, understood=replace(table.understood, groups=key.levels, group=wanted))
    if wanted is None:
        return replace(in_order(table), notes=table.notes, stacked=_question(keys))
    for each in keys:
        if (level := each.level(wanted)) is not None:
            positions = np.flatnonzero(each.codes[kept] == level)
            understood = replace(table.understood, group=key.levels[key.codes[kept[positions[0]]]])
            note = Note(
                msg(
                    "Only the {count:,} rows where '{title}' is {level} are read.",
                    count=len(positions),
                    title=each.title,
                    level=each.levels[level],
                )
            )
            return in_order(replace(table, notes=(*table.notes, note), understood=understood).take(positions))
    if wanted == NO_GROUPS:
        return in_order(table)
    if wanted == EACH_GROUP:
        return _spread(table, keys, kept, in_order)
    raise InputError(
        msg(
            "'{title}' has no '{wanted}'. It has {levels}.{suggestion}",
            title=key.title,
            wanted=wanted,
            levels=listing(key.levels, most=30),
            suggestion=suggestion(wanted, key.levels),
        )
    )


def _question(keys: Sequence[Key]) -> Ambiguous:
    levels, titles = keys[0].levels, listing(f"'{key.title}'" for key in keys[:3])
    choices = {level: msg("only {level}", level=level) for level in levels[:_MOST_BUTTONS]} | {
        EACH_GROUP: msg("a column for each")
    }
    cause = msg(
        "The rows hold {count:,} series, told apart by {titles}: {levels}.",
        count=len(levels),
        titles=titles,
        levels=listing(levels, most=8),
    )
    if len(levels) > _MOST_BUTTONS:
        cause += msg(" The Data page lists them all.")
    return Ambiguous(cause, "group", choices)


def _spread(
    table: Dataset, keys: Sequence[Key], kept: Ints, in_order: Callable[[Dataset], Dataset]
) -> Dataset:
    key, letters = keys[0], {letter for each in keys for letter in each.letters}
    columns = tuple(column for column in table.columns if column.letter not in letters)
    table = replace(table, columns=columns or table.columns, text_columns=())
    order = np.argsort(key.codes[kept], kind="stable")
    parts = []
    for positions in np.split(order, np.flatnonzero(np.diff(key.codes[kept][order])) + 1):
        level = key.levels[key.codes[kept[positions[0]]]]
        names = [level] if len(table.columns) == 1 else [f"{column.name} {level}" for column in table.columns]
        parts.append(in_order(renamed(table.take(positions), names)))
    note = Note(
        msg(
            "Each '{title}' has columns of its own. A row's number is that in the first to have it.",
            title=key.title,
        )
    )
    return outer_join(parts, note)
