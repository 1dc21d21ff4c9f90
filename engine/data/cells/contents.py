"""What sort of thing a cell holds, judged by its spelling alone."""

from enum import IntEnum
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from engine.data.cells import words
from engine.data.cells.date_spelling import date_spelling, time_spelling
from engine.data.cells.grid import WIDEST, Cells
from engine.data.cells.number_spelling import number_spelling
from engine.data.cells.shapes import shape_of


class Content(IntEnum):
    EMPTY = 0
    MISSING = 1
    TEXT = 2
    NUMBER = 3
    DATE = 4
    TIME = 5


@lru_cache(maxsize=4096)
def shape_content(shape: str) -> Content:
    if not shape:
        return Content.EMPTY
    if "0" in shape and len(shape) <= WIDEST:
        if number_spelling(shape):
            return Content.NUMBER
        if date_spelling(shape):
            return Content.DATE
        if time_spelling(shape):
            return Content.TIME
    return Content.MISSING if words.is_missing(shape) else Content.TEXT


def text_content(text: str) -> Content:
    return shape_content(shape_of(text[: 4 * WIDEST]))


def contents(cells: Cells) -> NDArray[np.int8]:
    found = np.zeros(len(cells), dtype=np.int8)
    for group in cells.groups:
        found[group.positions] = shape_content(group.shape)
    if cells.numbers is not None:
        found[~np.isnan(cells.numbers)] = Content.NUMBER
    if cells.dates is not None:
        found[~np.isnat(cells.dates)] = Content.DATE
    return found
