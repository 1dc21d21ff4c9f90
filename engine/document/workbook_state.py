"""The part of a document that is somebody's own workbook: its file, what was typed over it, and its solution."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from engine.data.dataset import Dataset
from engine.data.selection import Selection
from engine.estimate.method import Chain, Method
from engine.model.spec import Model
from engine.report import Report
from engine.workbook.cells.addresses import Address, Area
from engine.workbook.cells.book import Written
from engine.workbook.cells.values import CellError, Value
from engine.workbook.setups import Setup

Contents = Mapping[Address, Value | Written]
NO_SETUP = Setup("")


@dataclass(frozen=True)
class Entry:
    """What was put in a cell. With neither a value nor a formula, the cell was cleared."""

    cell: Address
    value: float | bool | str | None = None
    formula: Written | None = None


def entries_of(contents: Contents) -> tuple[Entry, ...]:
    def entry(cell: Address, content: Value | Written) -> Entry:
        if isinstance(content, CellError):
            return Entry(cell, formula=Written(content.code, cell))
        return Entry(cell, formula=content) if isinstance(content, Written) else Entry(cell, content)

    return tuple(entry(cell, contents[cell]) for cell in sorted(contents))


def contents_of(entries: Iterable[Entry]) -> dict[Address, Value | Written]:
    return {each.cell: each.formula or each.value for each in entries}


@dataclass(frozen=True)
class Mistake:
    """A finding, with what its button does. It has no `action` where it cannot be mended."""

    text: str
    remedy: str
    """That of its note in the report."""
    areas: tuple[Area, ...]
    action: str = ""
    typed: tuple[Entry, ...] = ()
    setup: Setup | None = None


@dataclass(frozen=True)
class BookInputs:
    """All that a result depends on, but for the file. What the changing cells hold is left out."""

    typed: tuple[Entry, ...]
    setup: Setup
    method: Method


@dataclass(frozen=True)
class OwnModel:
    """The workbook's model and data as Volsheet would have them."""

    model: Model
    dataset: Dataset
    selection: Selection


@dataclass(frozen=True, eq=False)
class BookResult:
    inputs: BookInputs
    report: Report
    before: tuple[Entry, ...]
    """The changing cells as the search found them."""
    after: tuple[Entry, ...]
    converged: bool
    mistakes: tuple[Mistake, ...] = ()
    chains: tuple[Chain, ...] = ()
    twin: OwnModel | None = None


@dataclass(frozen=True)
class SolverBook:
    name: str
    content: bytes = field(repr=False)
    """The file as it was opened. It is never changed."""
    path: Path | None = None
    models: tuple[Setup, ...] = ()
    """Those that were found in it."""
    setup: Setup = NO_SETUP
    method: Method = field(default_factory=Method)
    typed: tuple[Entry, ...] = ()
    result: BookResult | None = None
    set_aside: bool = False
    """The user has gone on with it as a Volsheet model."""

    def typing(self, contents: Contents) -> "SolverBook":
        return replace(self, typed=entries_of({**contents_of(self.typed), **contents}))

    def inputs(self, changing: Iterable[Entry]) -> BookInputs:
        cells = {each.cell for each in changing}
        kept = (each for each in self.typed if each.cell not in cells or type(each.value) is not float)
        return BookInputs(tuple(kept), self.setup, self.method)

    @property
    def out_of_date(self) -> bool:
        return self.result is not None and self.result.inputs != self.inputs(self.result.after)

    @property
    def current_result(self) -> BookResult | None:
        return None if self.out_of_date else self.result

    @property
    def holds_solution(self) -> bool:
        return self.result is not None and {*self.result.after} <= {*self.typed}

    @property
    def marked(self) -> list[tuple[Area, str]]:
        """The cells of the likely mistakes, each with what is wrong there."""
        mistakes = result.mistakes if (result := self.current_result) else ()
        return [(area, mistake.text) for mistake in mistakes for area in mistake.areas]

    def solved(self, result: BookResult) -> "SolverBook":
        """With the solution in the changing cells, as Solver leaves it."""
        settled = replace(self, setup=result.inputs.setup, method=result.inputs.method, result=result)
        return settled.typing(contents_of(result.after))

    def restored(self) -> "SolverBook":
        """With the changing cells as they were before solving."""
        return self.typing(contents_of(self.result.before)) if self.result else self

    def mended(self, mistake: Mistake) -> "SolverBook":
        """From the old values: a mistake can lead to a solution that is no place to start from."""
        return replace(self.restored().typing(contents_of(mistake.typed)), setup=mistake.setup or self.setup)
