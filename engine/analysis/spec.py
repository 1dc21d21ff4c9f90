"""What an analysis says of itself, and what it is given to work on.

The window imports every `Spec` at its start, so a `run` imports numba's users only when it is called.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from enum import Flag, auto
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from engine.analysis.options import Candidate
from engine.data.dataset import Dataset
from engine.data.selection import Selection, select
from engine.data.series import Series
from engine.estimate.method import Method
from engine.model.spec import Model
from engine.model.structure import Structure, structure_of
from engine.options import Options
from engine.report import Floats, Progress, Report


class Uses(Flag):
    """What an analysis depends on, beside the dataset, the date range and its own options.

    It is given nothing else, and is out of date when any of these has changed.
    """

    SERIES = auto()
    """The chosen column."""
    MODEL = auto()
    """The panel's model, with its regressors."""
    SEED = auto()
    METHOD = 8 | SEED
    VALUES = 16 | MODEL
    """What the parameter cells hold, solved or not."""
    SOLUTION_IF_ANY = 32 | SERIES | MODEL | METHOD
    SOLUTION = 64 | SOLUTION_IF_ANY
    """Its command solves first, and its page asks for that."""
    TICKED = 128
    """The ticked models."""
    RIVALS = 256 | MODEL
    """The panel's model and, if its option `candidates` is on, the ticked ones."""
    NET = 512


class Solved(NamedTuple):
    values: Mapping[str, float]
    draws: Mapping[str, Floats]
    """Of a posterior that has converged; else empty."""


@dataclass(frozen=True, eq=False)
class Inputs:
    dataset: Dataset
    selection: Selection
    model: Model
    method: Method
    options: Any
    candidates: tuple[Candidate, ...] = ()
    """The ticked models, or the panel's and its rivals."""
    solved: Solved | None = None
    simulated: bool = False
    net: Any = None
    place: Any = None
    """Where a study's tasks run."""

    @cached_property
    def data(self) -> Series:
        return select(self.dataset, self.selection)

    @property
    def levels(self) -> Floats | None:
        """The prices or levels behind `data`: one more than it has rows. A column of returns has none."""
        if (first := self.data.first_price) is None:
            return None
        return self.dataset.column(self.data.name).values[np.r_[first, self.data.positions]]

    @property
    def structure(self) -> Structure:
        return structure_of(self.model, len(self.selection.mean_x), len(self.selection.x))


class Command(NamedTuple):
    name: str
    about: str


@dataclass(frozen=True, kw_only=True)
class Spec:
    name: str
    """Files store its options and its result under this."""
    title: str
    """Of its sheet in the workbook."""
    order: int
    """Its place among the pages, the commands and the sheets."""
    uses: Uses
    run: Callable[[Inputs, Progress], Report | tuple[Report, tuple[Any, ...]]]
    """It gives a report, and perhaps the models or nets that it made, for the document to keep."""
    manual: str
    """Where F1 leads."""
    options: type[Options] | None = None
    narrowed: Callable[[Selection, Model, Any], tuple[Selection, Model]] | None = None
    """If it uses only a part of the panel's regressors and model: that part, given its options."""
    follows_method: Callable[[Method, Any], bool] = lambda method, options: True
    """If it uses the method: whether it does with these options. Else it gets the default, with the seed."""
    command: Command | None = None
    page: str = ""
    """The window's page, by default `title`. Analyses that share one each have a `tab` on it."""
    tab: str = ""
    waiting: str = ""
    """If it runs only when asked: what its page says until then. Otherwise it runs when it is looked at."""
    in_every_report: bool = False
    """The PDF works it out if need be."""
    rerun_on_new_data: bool = True


def prepare(models: Iterable[Model], progress: Progress, method: str = "mle") -> None:
    """Have the models' kernels compiled, without freezing the window."""
    from engine.estimate import precompile

    for model in models:
        precompile.prepare(model, progress, method)
