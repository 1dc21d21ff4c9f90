"""A calculation as a sheet of named columns with a sum to maximise. It knows nothing of volatility."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from graphlib import TopologicalSorter
from typing import NamedTuple, TypeAlias

from engine.formula.aggregates import reads, statistics
from engine.formula.expression import ZERO, Node

Part: TypeAlias = str | Node
"""What one pass over the rows works out: a column, by name, or a column sum."""


@dataclass(frozen=True)
class Column:
    formula: Node
    """Simplified. A series that is not a column of the system is data."""
    before: Node = ZERO
    """Its value before the first row."""
    given_rows: int = 0
    """So many first rows hold that value too, in place of the formula."""
    averaged: bool = False
    """Where it reads the system's shock before the first row, it is the mean over both signs of that."""
    lags: int = 0
    """If it holds weights, it runs over the lags from 1 to this, and not over the rows."""


class Shock(NamedTuple):
    column: str
    size: Node


@dataclass(frozen=True, eq=False)
class System:
    columns: Mapping[str, Column]
    objective: tuple[Node, ...]
    """A row's ln L. Several are the regimes' log densities, which the Hamilton filter mixes."""
    chain: tuple[Node, ...] = ()
    """With regimes, the transition matrix by rows and then the first probabilities."""
    shock: Shock | None = None
    derived: Mapping[str, Node] = field(default_factory=dict)
    positive: tuple[str, ...] = ()
    """Columns that must start above zero, even if their first row does not count."""

    def averaged_rows(self, name: str) -> int:
        """How many first rows of a column read the shock before the first row."""
        column = self.columns[name]
        if not (column.averaged and self.shock):
            return 0
        return max((r.value[-1] for r in reads(column.formula) if r.value[0] == self.shock.column), default=0)

    def formulas(self, part: Part) -> list[Node]:
        """All the expressions that go into a part."""
        if isinstance(part, Node):
            return [part.value]
        size = [self.shock.size] if self.shock and self.averaged_rows(part) else []
        return [self.columns[part].formula, self.columns[part].before, *size]

    def used_by(self, *roots: Node) -> list[Part]:
        names = (leaf.value[0] for leaf in reads(*roots))
        return [*dict.fromkeys(name for name in names if name in self.columns), *statistics(*roots)]

    @cached_property
    def needs(self) -> dict[Part, list[Part]]:
        """What each part reads, on any row."""
        found: dict[Part, list[Part]] = {}
        parts = [*self.used_by(*self.objective, *self.derived.values()), *self.columns]
        for part in parts:
            if part not in found:
                found[part] = self.used_by(*self.formulas(part))
                parts += found[part]
        return found

    def behind(self, parts: Iterable[Part]) -> set[Part]:
        """`parts`, and all that they need."""
        found, waiting = set(), list(parts)
        while waiting:
            if (part := waiting.pop()) not in found:
                found.add(part)
                waiting += self.needs[part]
        return found

    @cached_property
    def needed(self) -> set[Part]:
        """By the objective."""
        return self.behind(self.used_by(*self.objective))

    @cached_property
    def recursions(self) -> list[str]:
        """The columns that feed themselves, directly or through others."""
        return [name for name in self.columns if name in self.behind(self.needs[name])]

    @cached_property
    def blocks(self) -> list[tuple[Part, ...]]:
        """The strongly connected components, each after those that it needs.

        Columns that feed each other are one block, in the order in which a row works them out.
        """
        reach = {part: self.behind([part]) for part in self.needs}
        block_of = {
            part: tuple(other for other in self.needs if other in reached and part in reach[other])
            for part, reached in reach.items()
        }
        graph = {
            block: [block_of[need] for part in block for need in self.needs[part] if need not in block]
            for block in block_of.values()
        }
        return [self._within_a_row(block) for block in TopologicalSorter(graph).static_order()]

    def _within_a_row(self, block: tuple[Part, ...]) -> tuple[Part, ...]:
        def same_row(part: Part) -> list[Part]:
            now = (leaf.value[0] for leaf in reads(self.formulas(part)[0]) if not leaf.value[1])
            return [name for name in now if name in block]

        return tuple(TopologicalSorter({part: same_row(part) for part in block}).static_order())

    @cached_property
    def circular(self) -> list[str]:
        """Columns that need a statistic which needs them: those of the first such circle, if there is one."""
        for statistic in (part for part in self.needs if isinstance(part, Node)):
            if statistic in (behind := self.behind(self.needs[statistic])):
                return [name for name in self.columns if name in behind and statistic in self.behind([name])]
        return []
