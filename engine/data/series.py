"""The numbers that a model is fitted to, and where each came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from engine.message import msg
from engine.report import Floats, Ints, Note

Kind: TypeAlias = Literal["price", "return", "difference"]
"""What is modelled: a price's log return, the column as it is, or a level's change from row to row."""


@dataclass(frozen=True, eq=False)
class Series:
    """Returns with no gaps, oldest first. Every array has one entry per return."""

    name: str
    y: Floats
    rows: Ints
    """The row of the user's file that each return belongs to, for messages."""
    positions: Ints
    """The same rows as indices into the dataset's arrays."""
    dates: NDArray[np.datetime64] | None = None
    kind: Kind = "return"
    """What the chosen column held."""
    first_price: int | None = None
    """For prices and levels, the dataset index of the value that the first return starts from."""
    x: Mapping[str, Floats] = field(default_factory=dict)
    """Regressors of the variance formula, by column name, in the order x, x2, ..."""
    mean_x: Mapping[str, Floats] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()

    @property
    def unit_title(self) -> str:
        """For a chart's axis."""
        return {
            "price": msg("Percent"),
            "return": msg("Return units"),
            "difference": msg("Change in the level"),
        }[self.kind]

    @property
    def level_title(self) -> str:
        """Of the column that the returns or changes were taken from."""
        return msg("The price") if self.kind == "price" else msg("The level")

    @property
    def is_constant(self) -> bool:
        return bool(np.ptp(self.y) <= 1e-9 * np.abs(self.y).max())

    def part(self, start: int, stop: int) -> "Series":
        cut = slice(start, stop)
        x, mean_x = ({name: values[cut] for name, values in group.items()} for group in (self.x, self.mean_x))
        dates = None if self.dates is None else self.dates[cut]
        before = int(self.positions[start - 1]) if start and self.kind != "return" else self.first_price
        return Series(
            self.name,
            self.y[cut],
            self.rows[cut],
            self.positions[cut],
            dates,
            self.kind,
            before,
            x,
            mean_x,
            self.notes,
        )
