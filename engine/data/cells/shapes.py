"""Cells grouped by how they are written.

A cell's shape is its text with every digit set to 0: '14.250,50' has the shape '00.000,00'. A million cells
have a handful of shapes, so each shape is interpreted once in Python and its digits are handled as arrays.
"""

import unicodedata
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.report import Ints

BLOCK = 32_768
"""Cells handled at a time: few enough to stay in the processor's cache."""
_TO_ZERO = bytes.maketrans(b"123456789", b"0" * 9)
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u202a\u202c\u2060\ufeff"))
_WIDE_DIGIT = "\N{FULLWIDTH DIGIT ZERO}".encode()[:2]


@dataclass(frozen=True, eq=False)
class Group:
    shape: str
    positions: Ints
    digits: NDArray[np.uint8]
    """One row for each 0 in the shape, one column for each cell."""

    def integer(self, start: int, count: int) -> Ints:
        """The number that `count` digits spell in each cell, from digit `start` on."""
        if count > 9:
            return self.integer(start, count - 9) * 10**9 + self.integer(start + count - 9, 9)
        total = np.zeros(len(self.positions), dtype=np.min_scalar_type(10**count))
        for digit in self.digits[start : start + count]:
            total *= 10
            total += digit
        return total.astype(np.int64)


def shape_of(text: str) -> str:
    return _tidy(_narrow(text.encode(errors="replace")).translate(_TO_ZERO))


def group_by_shape(text: NDArray[np.bytes_]) -> list[Group]:
    """Empty cells are in no group. A long column has several groups of one shape."""
    blocks = range(0, len(text), BLOCK)
    return [group for start in blocks for group in _group_block(text[start : start + BLOCK], start)]


def _group_block(text: NDArray[np.bytes_], start: int) -> list[Group]:
    text = text.astype(f"S{-(-text.itemsize // 8) * 8}", copy=False)
    characters = text.view(np.uint8).reshape(len(text), -1)
    if characters.max() >= _WIDE_DIGIT[0]:
        characters = np.array(list(map(_narrow, text)), text.dtype).view(np.uint8).reshape(len(text), -1)
    digits = characters - np.uint8(ord("0"))
    digits *= (digits < 10).view(np.uint8)
    shapes = characters - digits
    groups = []
    for positions in _equal_rows(shapes.view(np.uint64)):
        raw = shapes[positions[0]].tobytes().rstrip(b"\0")
        if shape := _tidy(raw):
            own = digits if len(positions) == len(text) else digits.take(positions, axis=0)
            places = [place for place, byte in enumerate(raw) if byte == ord("0")]
            groups.append(Group(shape, positions + start, own.T[places]))
    return groups


def _narrow(text: bytes) -> bytes:
    """Chinese and Japanese keyboards type digits and punctuation at full width."""
    if _WIDE_DIGIT not in text:
        return text
    return unicodedata.normalize("NFKC", text.decode(errors="replace")).encode()


def _tidy(shape: bytes) -> str:
    """Without the padding, invisible marks and text-forcing wrappers that cells pick up."""
    text = " ".join(shape.decode(errors="replace").split()).translate(_INVISIBLE)
    return text.removeprefix('="').strip("\"' ")


def _equal_rows(words: NDArray[np.uint64]) -> list[Ints]:
    """The positions of each distinct row."""
    left = np.arange(len(words))
    found: list[Ints] = []
    # Most cells share a few shapes, and taking those off one by one is far quicker than sorting.
    while len(left) and len(found) < 24:
        same = words[:, 0] == words[len(words) // 2, 0]
        for word in words.T[1:]:
            same &= word == word[len(words) // 2]
        if same.all():
            return [*found, left]
        found.append(left[same])
        others = np.flatnonzero(~same)
        left, words = left[others], words.take(others, axis=0)
    order = np.lexsort(words.T)
    changes = np.flatnonzero((words[order[1:]] != words[order[:-1]]).any(axis=1)) + 1
    return found + np.split(left[order], changes)
