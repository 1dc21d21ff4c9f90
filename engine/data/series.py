"""The numbers that a model is fitted to, and where each came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from engine.report import Floats, Ints, Note

Kind: TypeAlias = Literal["price", "return"]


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
    """For prices, the dataset index of the price that the first return starts from."""
    x: Mapping[str, Floats] = field(default_factory=dict)
    """Regressors of the variance formula, by column name, in the order x, x2, ..."""
    mean_x: Mapping[str, Floats] = field(default_factory=dict)
    notes: tuple[Note, ...] = ()
