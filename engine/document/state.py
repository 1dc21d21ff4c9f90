"""The document. An edit makes a new one, so undo and "out of date" need no code per feature."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from engine.data.dataset import Dataset
from engine.data.options import ReadOptions
from engine.data.selection import Selection
from engine.estimate.method import Chain, Method
from engine.model.spec import Model
from engine.report import Chart, Report


@dataclass(frozen=True)
class DataStep:
    """Something done to the data after reading, remembered so that a reload can do it again."""

    kind: Literal["column", "join", "week", "month"]
    name: str = ""
    formula: str = ""
    path: Path | None = None
    options: ReadOptions = field(default_factory=ReadOptions)
    columns: tuple[str, ...] = ()


@dataclass(frozen=True)
class Source:
    """Where the data came from, so that they can be read again."""

    path: Path | None = None
    pasted: str | None = None
    options: ReadOptions = field(default_factory=ReadOptions)
    steps: tuple[DataStep, ...] = ()
    exported: bool = False
    """The file is a workbook that Volsheet exported, so nothing in it was guessed."""


@dataclass(frozen=True)
class Question:
    """All that a result depends on. Start values are left out, because it does not depend on them."""

    dataset: Dataset
    selection: Selection
    model: Model
    method: Method


@dataclass(frozen=True, eq=False)
class Solution:
    question: Question
    report: Report
    values: dict[str, float]
    converged: bool
    progress_charts: tuple[Chart, ...] = ()
    chains: tuple[Chain, ...] = ()


@dataclass(frozen=True)
class Document:
    dataset: Dataset
    source: Source = field(default_factory=Source)
    selection: Selection = field(default_factory=Selection)
    model: Model = field(default_factory=Model)
    method: Method = field(default_factory=Method)
    solution: Solution | None = None

    @property
    def question(self) -> Question:
        return Question(self.dataset, self.selection, replace(self.model, start={}), self.method)

    @property
    def out_of_date(self) -> bool:
        return self.solution is not None and self.solution.question != self.question

    def starting_at(self, values: dict[str, float]) -> "Document":
        start = {name: value for name, value in values.items() if name not in self.model.fix}
        return replace(self, model=replace(self.model, start=start))

    def solved(self, solution: Solution) -> "Document":
        """With the solution in the parameter cells, as Solver leaves it."""
        return replace(self.starting_at(solution.values), solution=solution)
