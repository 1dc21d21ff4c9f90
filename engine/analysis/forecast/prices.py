"""From forecasts of the returns, or of a level's changes, to those of the price or the level itself."""

from dataclasses import dataclass

import numpy as np

from engine.data.series import Series
from engine.report import Floats


@dataclass(frozen=True, eq=False)
class Prices:
    data: Series
    values: Floats
    """One more than `data` has rows: its row i leads from value i to value i + 1."""
    scale: float
    """What multiplied the returns."""

    def moved(self, start: float | Floats, by: Floats) -> Floats:
        """`by` is in the units of the series: a return, or a sum of them."""
        if self.data.kind == "difference":
            return start + by / self.scale
        return start * np.exp(np.minimum(by / (100 * self.scale), 200))
