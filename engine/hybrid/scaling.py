"""Preparing a net's inputs: their scales, and windows of earlier rows."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from engine.report import Floats


@dataclass(frozen=True)
class Scaler:
    """A net's input or output is (value - centre) / spread; with a `floor`, of ln value, where the floor stands in for 0."""

    name: str
    centre: float = 0.0
    spread: float = 1.0
    floor: float | None = None

    @staticmethod
    def fitted(name: str, values: Floats, floor: float | None = None) -> "Scaler":
        plain = Scaler(name, floor=floor)
        known = plain.scaled(values[np.isfinite(values)])
        spread = float(known.std())
        # What never varied in training must not be blown up from its rounding errors.
        varies = spread > 1e-9 * np.abs(known).max()
        return replace(plain, centre=float(known.mean()), spread=spread if varies else 1.0)

    def scaled(self, values: Floats) -> Floats:
        plain = values if self.floor is None else np.log(np.where(values == 0, self.floor, values))
        return (plain - self.centre) / self.spread

    def restored(self, scaled: Floats) -> Floats:
        plain = scaled * self.spread + self.centre
        return plain if self.floor is None else np.exp(plain.clip(-300, 300))


def windows(columns: Floats, length: int) -> Floats:
    """For each row, the last `length` rows of `columns` up to its own, oldest first; NaN before the first."""
    padded = np.vstack([np.full((length - 1, columns.shape[1]), np.nan), columns])
    return sliding_window_view(padded, length, axis=0).transpose(0, 2, 1)
