"""The document. An edit makes a new one, so undo and "out of date" need no code per feature."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from engine.analysis.options import Candidate, unique_name
from engine.data.dataset import Dataset
from engine.data.options import ReadOptions
from engine.data.selection import Selection
from engine.document.options import AnalysisOptions
from engine.document.workbook_state import SolverBook
from engine.estimate.method import Chain, Method
from engine.hybrid.options import Net
from engine.message import msg
from engine.model.spec import Model
from engine.model.structure import Structure, structure_of
from engine.report import Chart, Floats, Report

PASTED = msg("Pasted data")


@dataclass(frozen=True)
class DataStep:
    """Something done to the data after reading, remembered so that a reload can do it again."""

    kind: Literal["column", "dummy", "join", "week", "month", "realized"]
    name: str = ""
    """Of a new column or dummy, or of the prices that realized measures come from."""
    formula: str = ""
    path: Path | None = None
    options: ReadOptions = field(default_factory=ReadOptions)
    columns: tuple[str, ...] = ()
    minutes: int | None = None
    """The step of realized measures. A join that has one takes those of the other file."""


@dataclass(frozen=True)
class Source:
    """Where the data came from, so that they can be read again."""

    path: Path | None = None
    pasted: str | None = None
    options: ReadOptions = field(default_factory=ReadOptions)
    steps: tuple[DataStep, ...] = ()
    edited: bool = False
    """Cells have been changed since reading, so reading again would lose something."""
    exported: bool = False
    """The file is a workbook that Volsheet exported, so nothing in it was guessed."""
    simulated: bool = False


@dataclass(frozen=True)
class FitInputs:
    """All that a result depends on. Start values are left out, because it does not depend on them."""

    dataset: Dataset
    selection: Selection
    model: Model
    method: Method


@dataclass(frozen=True, eq=False)
class Solution:
    inputs: FitInputs
    report: Report
    values: dict[str, float]
    converged: bool
    progress_charts: tuple[Chart, ...] = ()
    chains: tuple[Chain, ...] = ()
    draws: Mapping[str, Floats] = field(default_factory=dict)
    """Those that count, of each sampled parameter."""
    derived_errors: Mapping[str, float] = field(default_factory=dict)
    """The standard errors, or the posterior SDs, of the derived values that have one."""


@dataclass(frozen=True)
class Kept:
    """A model that was solved, with its solution as its start values."""

    candidate: Candidate
    ticked: bool = True


@dataclass(frozen=True)
class Dependencies:
    """What an analysis was worked out from."""

    inputs: FitInputs
    values: dict[str, float] | None
    candidates: tuple[Candidate, ...]
    options: AnalysisOptions
    net: Net | None = None


@dataclass(frozen=True, eq=False)
class Analysis:
    dependencies: Dependencies
    report: Report
    found: tuple[Candidate, ...] = ()
    """The best models of a search."""
    nets: tuple[Net, ...] = ()
    """Those that it trained, the main one first."""
    files: Mapping[str, str | None] = field(default_factory=dict)
    """The digest of each other file that it read, by path."""


@dataclass(frozen=True)
class Document:
    dataset: Dataset
    source: Source = field(default_factory=Source)
    selection: Selection = field(default_factory=Selection)
    model: Model = field(default_factory=Model)
    method: Method = field(default_factory=Method)
    solution: Solution | None = None
    models: tuple[Kept, ...] = ()
    options: AnalysisOptions = field(default_factory=AnalysisOptions)
    analyses: Mapping[str, Analysis] = field(default_factory=dict)
    nets: tuple[Net, ...] = ()
    workbook: SolverBook | None = None

    @property
    def open_workbook(self) -> SolverBook | None:
        """While the user works in a workbook of their own, the other fields are not used."""
        return None if self.workbook is None or self.workbook.set_aside else self.workbook

    @property
    def structure(self) -> Structure:
        return structure_of(self.model, len(self.selection.mean_x), len(self.selection.x))

    @property
    def candidate(self) -> Candidate:
        """The panel's model."""
        return Candidate(self.structure.short_title, self.model, self.selection.x, self.selection.mean_x)

    def keeping(self, new: Kept) -> "Document":
        """A model that is in the list already keeps its place and name there, and gets the new values."""
        for i, old in enumerate(self.models):
            if old.candidate.same_as(new.candidate):
                renewed = replace(old, candidate=replace(new.candidate, name=old.candidate.name))
                return replace(self, models=(*self.models[:i], renewed, *self.models[i + 1 :]))
        name = unique_name(new.candidate.name, (kept.candidate.name for kept in self.models))
        return replace(self, models=(*self.models, replace(new, candidate=replace(new.candidate, name=name))))

    @property
    def inputs(self) -> FitInputs:
        return FitInputs(self.dataset, self.selection, replace(self.model, start={}), self.method)

    @property
    def out_of_date(self) -> bool:
        return self.solution is not None and self.solution.inputs != self.inputs

    def starting_at(self, values: dict[str, float]) -> "Document":
        start = {name: value for name, value in values.items() if name not in self.model.fix}
        return replace(self, model=replace(self.model, start=start))

    def solved(self, solution: Solution) -> "Document":
        """With the solution in the parameter cells, as Solver leaves it."""
        document = replace(self.starting_at(solution.values), solution=solution)
        return document if document.out_of_date else document.keeping(Kept(document.candidate))
