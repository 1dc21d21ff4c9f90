"""Running columns on from known rows, many times over, with random columns given: simulation and forecasts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from graphlib import TopologicalSorter

import numpy as np

from engine.compiler.cache import kernel
from engine.compiler.kernels import step_kernel
from engine.compiler.layout import FORWARD
from engine.compiler.primitives import invoke
from engine.compiler.runtime import copy
from engine.compiler.source import Kernel
from engine.compiler.tape import values_at
from engine.formula.aggregates import reads
from engine.formula.expression import Node
from engine.formula.weights import single_weights
from engine.report import Floats, Ints


@dataclass(frozen=True, eq=False)
class Stepper:
    columns: Mapping[str, Node]

    @cached_property
    def kernel(self) -> Kernel:
        now = {
            name: [
                leaf.value[0]
                for leaf in reads(formula)
                if not leaf.value[1] and leaf.value[0] in self.columns
            ]
            for name, formula in self.columns.items()
        }
        return step_kernel({name: self.columns[name] for name in TopologicalSorter(now).static_order()})

    @cached_property
    def lags(self) -> dict[str, int]:
        """How far back each series is read."""
        found = dict.fromkeys(self.kernel.names, 0)
        for leaf in reads(*self.columns.values()):
            found[leaf.value[0]] = max(found[leaf.value[0]], leaf.value[-1])
        return {name: lag for name, lag in found.items() if name not in self._weights}

    @cached_property
    def _weights(self) -> dict[str, list[Node]]:
        return single_weights(*self.columns.values())

    def run(
        self,
        numbers: Mapping[Node, float],
        past: Mapping[str, Floats | float],
        coming: Mapping[str, Floats],
        draws: Mapping[str, Floats],
        wanted: Sequence[str],
    ) -> Floats:
        """The `wanted` columns, indexed [column, path, step].

        `past` has the last cells of each series that is read at a lag. The series that are no columns are either
        `coming`, the same on every path, or `draws`, with a row for each path.
        """
        names, lo = self.kernel.names, max(1, *self.lags.values(), *map(len, self._weights.values()))
        random = {name: values for name, values in draws.items() if name in names}
        count, steps = next(iter(random.values())).shape
        memory = np.zeros((len(names), lo + steps))
        for name, leaves in self._weights.items():
            memory[names.index(name), 1 : len(leaves) + 1] = [numbers[leaf] for leaf in leaves]
        for name, lag in self.lags.items():
            row = memory[names.index(name)]
            row[lo - lag : lo] = past[name] if lag else 0.0
            row[lo:] = 0.0 if name in self.columns or name in random else coming[name]
        places = np.array([numeral * (lo + steps) for _, numeral in self.kernel.rows])
        drawn, kept = (
            np.array([names.index(name) for name in group], dtype=np.int64) for group in (random, wanted)
        )
        c, found = values_at(self.kernel.coefficients, numbers), np.zeros((len(wanted), count, steps))
        _each_path(
            self.kernel.address, c, memory, places, drawn, kept, np.array([*random.values()], float), found
        )
        return found


@kernel
def _each_path(
    address: int,
    c: Floats,
    memory: Floats,
    places: Ints,
    drawn: Ints,
    wanted: Ints,
    draws: Floats,
    found: Floats,
) -> None:
    hi = memory.shape[1]
    lo = hi - draws.shape[2]
    for path in range(draws.shape[1]):
        for i in range(len(drawn)):
            copy(memory[drawn[i]][lo:], draws[i, path])
        invoke(address, FORWARD, c.ctypes.data, c.ctypes.data, memory.ctypes.data, places.ctypes.data, lo, hi)
        for i in range(len(wanted)):
            copy(found[i, path], memory[wanted[i]][lo:])
