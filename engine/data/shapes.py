"""Cells grouped by how they are written.

A cell's shape is its text with every digit set to 0: '14.250,50' has the shape '00.000,00'. A million cells
have a handful of shapes, so each shape is interpreted once in Python and its digits are handled as arrays.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.report import Ints

_TO_ZERO = bytes.maketrans(b"123456789", b"0" * 9)


@dataclass(frozen=True, eq=False)
class Group:
    shape: str
    positions: Ints
    digits: NDArray[np.uint8]
    """One row for each 0 in the shape, one column for each cell."""

    def integer(self, start: int, count: int) -> Ints:
        """The number that `count` digits spell in each cell, from digit `start` on."""
        total = np.zeros(len(self.positions), dtype=np.int64)
        for digit in self.digits[start : start + count]:
            total *= 10
            total += digit
        return total


def shape_of(text: str) -> str:
    return _tidy(text.encode(errors="replace").translate(_TO_ZERO))


def group_by_shape(text: NDArray[np.bytes_]) -> list[Group]:
    """Empty cells are in no group."""
    if not len(text):
        return []
    text = text.astype(f"S{-(-text.itemsize // 8) * 8}", copy=False)
    shapes = np.frombuffer(text.tobytes().translate(_TO_ZERO), dtype=text.dtype)
    groups = []
    for positions in _equal_runs(shapes):
        raw = bytes(shapes[positions[0]])
        if shape := _tidy(raw):
            characters = text.take(positions).view(np.uint8).reshape(len(positions), -1)
            places = [place for place, byte in enumerate(raw) if byte == ord("0")]
            groups.append(Group(shape, positions, characters.T[places] - np.uint8(ord("0"))))
    return groups


def _tidy(shape: bytes) -> str:
    """Without the padding, invisible marks and text-forcing wrappers that cells pick up."""
    text = " ".join(shape.decode(errors="replace").split())
    text = text.translate(dict.fromkeys(map(ord, "\u200b\u200e\u200f\u202a\u202c\u2060\ufeff")))
    return text.removeprefix('="').strip("\"' ")


def _equal_runs(shapes: NDArray[np.bytes_]) -> list[Ints]:
    """The positions of each distinct shape. Comparing eight bytes at a time beats sorting strings."""
    codes = np.zeros(len(shapes), dtype=np.int64)
    for word in shapes.view(np.uint64).reshape(len(shapes), -1).T:
        if (word != word[0]).any():
            ranks = _ranks(word)
            codes = _ranks(codes * (ranks.max() + 1) + ranks) if codes.any() else ranks
    order = np.argsort(codes.astype(np.min_scalar_type(codes.max())), kind="stable")
    return np.split(order, np.cumsum(np.bincount(codes))[:-1])


def _ranks(keys: NDArray[np.integer]) -> Ints:
    ordered = np.sort(keys)
    return np.searchsorted(ordered[np.append(True, ordered[1:] != ordered[:-1])], keys)
