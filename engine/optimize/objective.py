"""A compiled sum over rows, as the optimiser and the samplers see it. They know nothing of what it stands for."""

import math
from collections.abc import Callable

import numpy as np

from engine.compiler import runtime
from engine.compiler.calculation import Calculation
from engine.report import Floats


class Objective:
    """Its methods share one working memory, so only one thread may call them. Helpers use `work_of`."""

    def __init__(self, new_calculation: Callable[[], Calculation], size: int) -> None:
        """`size` is what the time of an evaluation goes by: the rows, times the regimes."""
        self.new_calculation, self.size = new_calculation, size
        self.calculation = new_calculation()
        self.work = self.calculation.work
        self.n = len(self.work.rows)
        self.seconds = math.inf
        """The shortest time that an evaluation has been seen to take."""
        self._lent: dict[int, runtime.Work] = {}

    def work_of(self, thread: int) -> runtime.Work:
        """Thread 0 is the owner's; the others are its helpers."""
        if thread and thread not in self._lent:
            self._lent[thread] = self.new_calculation().work
        return self._lent[thread] if thread else self.work

    def value(self, theta: Floats) -> float:
        return runtime.loglik(self.work, theta, theta, False)

    def value_and_gradient(self, theta: Floats) -> tuple[float, Floats]:
        gradient = np.full(len(theta), np.nan)
        return runtime.loglik(self.work, theta, gradient, True), gradient

    def row_logliks(self) -> Floats:
        """Of the last evaluation; the next one overwrites them."""
        return self.calculation.row_logliks()

    def derived(self, theta: Floats) -> dict[str, float]:
        self.calculation.complete(theta)
        return self.calculation.derived()
