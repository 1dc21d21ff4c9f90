"""One unique name for each column, from however many header rows there are."""

import re
from collections import Counter

import numpy as np

from engine.data.cells import words
from engine.data.dataset import column_letter
from engine.data.detection.tables.layout import Survey

_KNOWN = words.DATE | words.CLOSE | words.ADJUSTED_CLOSE | words.PRICE
_UNIT = re.compile(r"[(\[].*[)\]]|\W+")


def column_labels(survey: Survey, header_rows: tuple[int, ...]) -> tuple[list[str], int | None]:
    """Each column's label, empty where it has none, and the row that most of them came from."""
    grid = survey.grid
    block = {row: survey.labels(row) for row in header_rows}
    if not block:
        return [""] * grid.width, None
    is_numeric = survey.main_columns & ~survey.date_columns
    numeric = np.flatnonzero(is_numeric).tolist()
    best = max(block, key=lambda row: (*_merit(block[row], numeric), row))
    labels = list(block[best])
    levels = [row for row in block.values() if len({row[column] for column in numeric} - {""}) > 1]
    if len(levels) > 1 and len({labels[column] for column in numeric} - {""}) < len(numeric):
        levels = [*map(fill_forward, levels[:-1]), levels[-1]]
        for column in numeric:
            labels[column] = " ".join(dict.fromkeys(filter(None, (level[column] for level in levels))))
    for column in range(grid.width):
        others = [row[column] for row in block.values() if row[column]]
        dated = [label for label in others if words.plain(label) in words.DATE]
        if dated and not is_numeric[column] and words.plain(labels[column]) not in words.DATE:
            labels[column] = dated[-1]
        elif others and not labels[column]:
            labels[column] = others[-1]
    return labels, best


def title_above(survey: Survey, row: int) -> str:
    """The nearest text over that row."""
    above = np.flatnonzero(survey.texts.any(axis=1) & (survey.rows < row))
    return next(filter(None, survey.labels(survey.rows[above[-1]])))[:40] if len(above) else ""


def _merit(labels: list[str], numeric: list[int]) -> tuple[int, int]:
    """Names differ from column to column, which titles and tickers do not, and are not units."""
    names = {labels[column] for column in numeric if labels[column] and not _UNIT.fullmatch(labels[column])}
    return len(names), sum(words.plain(label) in _KNOWN for label in set(labels))


def fill_forward(labels: list[str]) -> list[str]:
    """A merged cell has its text in its first column only."""
    last = ""
    return [last := label or last for label in labels]


def unique_names(labels: list[str]) -> list[str]:
    """A repeated name is told apart by its column's letter."""
    names, seen = [], Counter[str]()
    for column, label in enumerate(labels):
        name = label or f"Column {column_letter(column)}"
        while seen[name]:
            name = f"{name} ({column_letter(column)})"
        seen[name] += 1
        names.append(name)
    return names
