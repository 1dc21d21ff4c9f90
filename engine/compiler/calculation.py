"""A program with its data in memory. Nothing outside the compiler knows how that memory is laid out."""

import copy
import math
from collections.abc import Mapping, Sequence

import numpy as np

from engine.compiler import hamilton, runtime
from engine.compiler.layout import BACKWARD, COEFFICIENTS, FORWARD, HEAD
from engine.compiler.program import Program
from engine.compiler.tape import evaluate, private
from engine.formula.expression import Node
from engine.formula.weights import LAG_NAME
from engine.report import Floats


class Calculation:
    """For one thread at a time. The arrays that it gives are views, which the next evaluation overwrites."""

    def __init__(
        self,
        program: Program,
        data: Mapping[str, Floats],
        lost: int = 0,
        conditioning: int = 0,
        known: int | None = None,
        given: Sequence[float] = (),
    ) -> None:
        """The first `lost` rows of the data serve only as lags, and the next `conditioning` do not count in ln L.

        Only the first `known` rows, by default all, go into statistics. One more row repeats the last.
        """
        self.program, rows, system = program, program.rows, program.system
        lo = max(lost, program.depth, 1)
        hi = lo + len(next(iter(data.values()))) - lost
        sample, first = hi if known is None else lo + known - lost, lo + conditioning
        memory = np.zeros((len(rows) + math.ceil(program.spare_cells / (hi + 1)), hi + 1))
        for name in program.data:
            row = memory[rows["value", name]]
            if name == LAG_NAME:
                row[:] = np.arange(len(row))
            else:
                row[lo - lost : hi], row[hi] = data[name], data[name][-1]
        tape, count = private(program.tape), len(program.parameters)
        tape.slots[count : count + 1 + len(given)] = (sample - lo, *given)
        c, g = np.zeros((2, len(tape.outputs)))
        self.work = runtime.Work(
            memory=memory,
            passes=program.pass_table,
            columns=program.column_table,
            places=program.places * (hi + 1),
            positive=program.positive_rows,
            tape=tape,
            c=c,
            g=g,
            rows=memory[program.loglik_row, first:hi],
            first_varying=program.first_varying,
            objective=program.objective,
            shock=program.column_numbers[system.shock.column] if system.shock else 0,
            lo=lo,
            first=first,
            sample=sample,
            hi=hi,
        )
        if program.first_varying:
            runtime.forward(self.work, 0, program.first_varying)

    def known_part(self) -> "Calculation":
        """In the same memory, without the rows beyond those that are known."""
        part, work = copy.copy(self), self.work
        part.work = work._replace(hi=work.sample, rows=work.rows[: work.sample - work.first])
        return part

    def loglik(self, theta: Floats) -> float:
        return runtime.loglik(self.work, theta, theta, False)

    def row_logliks(self) -> Floats:
        """Of the last evaluation."""
        runtime.row_logliks(self.work)
        return self.work.rows

    def complete(self, theta: Floats) -> float:
        """ln L, with the columns that it does not need as well, and the row after the last."""
        total = self.loglik(theta)
        self.fill_in()
        work = self.work
        if work.passes[:, HEAD].max() <= work.hi - work.lo:
            runtime.next_row(work)
            return total
        # The start-up still has a say on that row.
        for passes in ((0, work.objective), (work.objective + 1, len(work.passes))):
            runtime.forward(work._replace(hi=work.hi + 1), *passes)
        return total

    def fill_in(self) -> None:
        """The columns that the last evaluation did not need."""
        runtime.forward(self.work, self.work.objective + 1, len(self.program.passes))

    def values(self, name: str, before: int = 0, after: int = 0) -> Floats:
        """A column or a series of the data, from its first calculated row; and so many cells on either side."""
        work = self.work
        return work.memory[self.program.rows["value", name], work.lo - before : work.hi + after]

    def weights(self, name: str) -> Floats:
        """From lag 1."""
        return self.work.memory[
            self.program.rows["value", name], 1 : self.program.system.columns[name].lags + 1
        ]

    def numbers(self) -> dict[Node, float]:
        """The parameters, the statistics and the weights, as last evaluated."""
        found = dict(zip(self.program.inputs, self.work.tape.slots.tolist(), strict=False))
        for name, leaves in self.program.single_weights.items():
            found.update(zip(leaves, self.weights(name).tolist(), strict=False))
        return found

    def derived(self) -> dict[str, float]:
        """After `complete`."""
        names, tape = self.program.system.derived, self.work.tape
        found = (
            evaluate(tape, tape.slots[: len(self.program.inputs)])[-len(names) :] if names else np.zeros(0)
        )
        return dict(zip(names, found.tolist(), strict=True))

    def after_start_up(self, name: str) -> Floats:
        """A column from the last row on which the start-up has a say."""
        head = self.work.passes[self.program.pass_of(name), HEAD]
        return self.values(name, before=1 - min(int(head), self.work.hi - self.work.lo))

    def response(self, name: str, nudge: float) -> Floats:
        """How `after_start_up` changes with a nudge to its first cell. It spoils the rest of its block."""
        cells, work = self.after_start_up(name), self.work
        before = cells.copy()
        cells[0] += nudge
        runtime.run(work, self.program.pass_of(name), FORWARD, work.hi - len(cells) + 1, work.hi)
        change, cells[:] = cells - before, before
        return change

    def chain(self) -> tuple[Floats, Floats]:
        """With regimes: the transition matrix, and the first row's probabilities."""
        count, at = len(self.program.system.objective), self.work.passes[self.work.objective, COEFFICIENTS]
        chain = self.work.c[at : at + count * count + count].copy()
        return chain[:-count].reshape(count, count), chain[-count:]

    def predicted(self) -> Floats:
        """Each regime's probability on the rows that count and on the next, given the rows before."""
        found = self._of_the_filter(hamilton.PREDICTED, after=1)
        with np.errstate(all="ignore"):
            return found / found.sum(axis=0)

    def filtered(self) -> Floats:
        with np.errstate(all="ignore"):
            found = self.predicted()[:, :-1] * self._of_the_filter(hamilton.DENSITY)
            return found / found.sum(axis=0)

    def smoothed(self) -> Floats:
        work = self.work
        runtime.run(work, work.objective, BACKWARD, work.first, work.hi)
        rows = [self.program.rows["slope", density.value[0]] for density in self.program.system.objective]
        return work.memory[rows, work.first : work.hi]

    def _of_the_filter(self, kind: int, after: int = 0) -> Floats:
        work, count = self.work, len(self.program.system.objective)
        rows = [
            self.program.rows["kept", (work.objective, hamilton.kept_row(kind, k, count))]
            for k in range(count)
        ]
        return work.memory[rows, work.first : work.hi + after]
