"""The likelihood at many points: in compiled calls that are short enough to stop between, on several threads."""

import math
import time
from typing import NamedTuple

import numpy as np

from engine.compiler.cache import kernel
from engine.compiler.runtime import Work, copy, loglik, row_logliks
from engine.optimize.objective import Objective
from engine.optimize.threads import WORTH_SHARING, Pause, share, thread_count
from engine.report import Floats

LONGEST_CALL = 0.03
"""In seconds. Each point is worked out by itself, so how they are dealt out changes no result."""


class Evaluations(NamedTuple):
    values: Floats
    gradients: Floats
    rows: Floats


@kernel
def _each(work: Work, points: Floats, values: Floats, gradients: Floats, rows: Floats) -> None:
    detailed = rows.shape[1] > 0
    for i in range(len(points)):
        values[i] = loglik(work, points[i], gradients[i], detailed)
        if detailed:
            row_logliks(work)
            copy(rows[i], work.rows)


def evaluate_at(likelihood: Objective, points: Floats, pause: Pause, detailed: bool = False) -> Evaluations:
    """ln L at each row of `points`; if `detailed`, its gradient and each data row's part too."""
    count = len(points)
    found = Evaluations(np.empty(count), np.zeros(points.shape), np.empty((count, likelihood.n * detailed)))

    def some(part: slice, thread: int, pause: Pause) -> None:
        _each(likelihood.work_of(thread), points[part], *(array[part] for array in found))
        pause()

    began = time.perf_counter()
    some(slice(1), 0, lambda: None)
    likelihood.seconds = min(likelihood.seconds, one := time.perf_counter() - began)
    seconds = one * (count - 1)
    calls = 1 if seconds < WORTH_SHARING else max(thread_count(), math.ceil(seconds / LONGEST_CALL))
    each = max(math.ceil((count - 1) / calls), 1)
    share([slice(at, at + each) for at in range(1, count, each)], some, pause)
    return found
