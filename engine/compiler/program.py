"""A system compiled: its passes in order, each with its kernel, its coefficients and its rows of memory."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.compiler import hamilton, layout
from engine.compiler.kernels import column_kernel, objective_kernel, stage_of, sum_kernel
from engine.compiler.source import Kernel
from engine.compiler.tape import Tape, record
from engine.formula.aggregates import ROW_COUNT, reads
from engine.formula.expression import ZERO, Node, leaves, walk
from engine.formula.system import Part, System
from engine.formula.weights import single_weights
from engine.report import Ints


@dataclass(frozen=True, eq=False)
class Pass:
    kernel: Kernel
    coefficients: tuple[Node, ...]
    columns: tuple[str, ...] = ()
    statistic: Node | None = None


@dataclass(frozen=True, eq=False)
class Program:
    """Passes that are free of the parameters come first. The objective is followed by those that are only shown."""

    system: System
    parameters: Sequence[Node]
    given: Sequence[Node] = ()
    """Other leaves that stand for one number, which the caller supplies."""

    @cached_property
    def _stages(self) -> tuple[list[Pass], list[Pass], list[Pass]]:
        system, moving = self.system, set(self.parameters)
        wanted = system.needed
        varying: set[Part] = set()
        once, main, shown = (list[Pass]() for _ in range(3))
        for block in system.blocks:
            formulas = [formula for part in block for formula in system.formulas(part)]
            if moving.intersection(walk(*formulas)) or varying.intersection(system.used_by(*formulas)):
                varying.update(block)
            (shown if block[0] not in wanted else main if block[0] in varying else once).append(
                self._pass(block)
            )
        return once, [*main, self._objective()], shown

    @cached_property
    def passes(self) -> list[Pass]:
        return [each for stage in self._stages for each in stage]

    @property
    def first_varying(self) -> int:
        return len(self._stages[0])

    @property
    def objective(self) -> int:
        return self.first_varying + len(self._stages[1]) - 1

    def _pass(self, block: tuple[Part, ...]) -> Pass:
        system = self.system
        if isinstance(block[0], Node):
            kernel = sum_kernel(block[0].value, system.columns)
            return Pass(kernel, (*kernel.coefficients, ZERO), statistic=block[0])
        columns = {str(name): system.columns[str(name)] for name in block}
        formulas = {name: column.formula for name, column in columns.items()}
        kernel = column_kernel(formulas, system.columns, system.columns[block[0]].lags)
        size = system.shock.size if system.shock and any(map(system.averaged_rows, columns)) else ZERO
        before = (column.before for column in columns.values())
        return Pass(kernel, (*kernel.coefficients, *before, size), tuple(columns))

    def _objective(self) -> Pass:
        rows = self.system.objective
        if len(rows) > 1:
            return Pass(hamilton.filter_kernel(tuple(row.value[0] for row in rows)), self.system.chain)
        kernel = objective_kernel(rows[0], self.system.columns)
        return Pass(kernel, kernel.coefficients)

    @cached_property
    def inputs(self) -> list[Node]:
        """The tape's: the parameters, and then the numbers that the data decide."""
        found = (each.statistic for each in self.passes if each.statistic)
        return [*self.parameters, ROW_COUNT, *self.given, *found]

    @cached_property
    def tape(self) -> Tape:
        """Each pass's coefficients, then the derived values. The steps of a pass come before those of the next."""
        outputs = [node for each in self.passes for node in each.coefficients]
        tape = record([*outputs, *self.system.derived.values()], self.inputs, with_slopes=True)
        return tape._replace(slopes=tape.slopes[tape.slopes[:, 0] < len(outputs)])

    @cached_property
    def data(self) -> list[str]:
        names = (name for each in self.passes for name in each.kernel.names)
        return [name for name in dict.fromkeys(names) if name not in self.system.columns]

    @cached_property
    def depth(self) -> int:
        """The longest lag that any formula reads."""
        formulas = [formula for part in self.system.needs for formula in self.system.formulas(part)]
        lags = [leaf.value[-1] for leaf in reads(*formulas, *self.system.objective)]
        return max([0, *lags, *(column.lags for column in self.system.columns.values())])

    @cached_property
    def single_weights(self) -> dict[str, list[Node]]:
        return single_weights(
            *(formula for part in self.system.needs for formula in self.system.formulas(part))
        )

    def _keys(self, number: int) -> list[Hashable]:
        kernel = self.passes[number].kernel
        return [
            (kind, kernel.names[i] if kind in ("value", "slope") else (number, i) if kind == "kept" else i)
            for kind, i in kernel.rows
        ]

    @cached_property
    def rows(self) -> dict[Hashable, int]:
        """Each row of memory by (kind, name). Scratch comes last, since lanes write a little beyond it."""
        keys: list[Hashable] = [("value", name) for name in self.data]
        keys += [(kind, name) for name in self.system.columns for kind in ("value", "slope")]
        keys += [
            ("kept", (number, i))
            for number, each in enumerate(self.passes)
            for kind, i in each.kernel.rows
            if kind == "kept"
        ]
        keys += [("scratch", i) for i in range(max(each.kernel.scratch_rows for each in self.passes))]
        return {key: row for row, key in enumerate(keys)}

    @cached_property
    def spare_cells(self) -> int:
        return max(each.kernel.spare_cells for each in self.passes)

    @cached_property
    def places(self) -> Ints:
        """The rows of each kernel in turn."""
        return _table(self.rows[key] for number in range(len(self.passes)) for key in self._keys(number))

    @cached_property
    def pass_table(self) -> Ints:
        """With the fields in `layout`. Making it compiles the kernels."""
        table, outputs, places, columns = [], list[Node](), 0, 0
        for each in self.passes:
            start, outputs = len(outputs), [*outputs, *each.coefficients]
            steps = sum(bool(node.args) for node in walk(*outputs))
            heads = (
                max(self.system.averaged_rows(n), self.system.columns[n].given_rows) for n in each.columns
            )
            slot = self.inputs.index(each.statistic) if each.statistic else -1
            members = (columns, columns := columns + len(each.columns))
            table.append(
                (
                    each.kernel.address,
                    start,
                    len(outputs),
                    places,
                    steps,
                    *members,
                    max(heads, default=0),
                    slot,
                )
            )
            places += len(each.kernel.rows)
        return _table(table)

    @cached_property
    def column_table(self) -> Ints:
        table, system, start = [], self.system, 0
        scored = {name for name, _ in leaves("series", *system.objective)}
        for each in self.passes:
            for i, name in enumerate(each.columns):
                rows = (self.rows["value", name], self.rows["slope", name])
                before, stage = start + len(each.kernel.coefficients) + i, stage_of(i, len(each.columns))
                given, averaged = system.columns[name].given_rows, system.averaged_rows(name)
                table.append((*rows, stage, before, given, averaged, name in scored))
            start += len(each.coefficients)
        return _table(table).reshape(-1, layout.SET_BY_OBJECTIVE + 1)

    @cached_property
    def column_numbers(self) -> dict[str, int]:
        return {name: i for i, name in enumerate(name for each in self.passes for name in each.columns)}

    @cached_property
    def positive_rows(self) -> Ints:
        return _table(self.rows["value", name] for name in self.system.positive)

    @cached_property
    def loglik_row(self) -> int:
        """Where the objective's ROWS stage writes: its last kept row."""
        last = max(i for kind, i in self.passes[self.objective].kernel.rows if kind == "kept")
        return self.rows["kept", (self.objective, last)]

    def pass_of(self, column: str) -> int:
        return next(number for number, each in enumerate(self.passes) if column in each.columns)


def _table(rows: Iterable[object]) -> Ints:
    return np.array(list(rows), dtype=np.int64)
