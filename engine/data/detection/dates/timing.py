"""How far apart the rows of a table are in time."""

import numpy as np

from engine.data.dataset import Dates

_OTHER_PACE = 2.5
"""Quarters are three months and a week five working days, while a weekend stretches no median this far."""


def usual_step(dates: Dates) -> int:
    """In seconds; 0 with fewer than two dates."""
    steps = np.diff(np.unique(dates)).astype(np.int64)
    return int(np.quantile(steps, 0.5, method="lower")) if len(steps) else 0


def same_pace(first: Dates, second: Dates) -> bool:
    """True also where one has too few dates to show its pace."""
    steps = [usual_step(dates) for dates in (first, second) if len(dates) > 3]
    return not steps or max(steps) <= _OTHER_PACE * min(steps)
