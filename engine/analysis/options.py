"""The models that take part in an analysis, and the options that several analyses have."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from engine.message import figure, msg
from engine.model.spec import Model
from engine.model.structure import Structure, structure_of
from engine.options import option


def _percent(level: float) -> str:
    return figure(100 * level, "g") + "%"


def level_option() -> Any:
    return option(
        msg("Level"),
        msg("The chance of a loss larger than the VaR."),
        default=0.01,
        low=1e-4,
        high=0.5,
        hint=msg("For a 99% VaR, give 0.01."),
        choices={level: _percent(level) for level in (0.01, 0.025, 0.05, 0.001)},
        spelt=_percent,
        metavar="CHANCE",
    )


def rivals_option() -> Any:
    """The `candidates` of an analysis that uses rivals. A command takes them from its repeated model options."""
    about = msg("Those that are ticked on the Compare page.")
    return option(msg("The ticked models too"), about, default=False, flag=None, stored_as="rivals")


@dataclass(frozen=True)
class Candidate:
    """A model with a name, and the columns that it uses beside the series."""

    name: str
    model: Model
    x: tuple[str, ...] = ()
    mean_x: tuple[str, ...] = ()

    @property
    def structure(self) -> Structure:
        return structure_of(self.model, len(self.mean_x), len(self.x))

    @property
    def without_start(self) -> "Candidate":
        return replace(self, model=replace(self.model, start={}))

    def same_as(self, other: "Candidate") -> bool:
        """But for the name and the start values."""
        return replace(self.without_start, name=other.name) == other.without_start


def unique_name(name: str, taken: Iterable[str]) -> str:
    names = set(taken)
    return next(new for n in range(1, len(names) + 2) if (new := name + f" ({n})" * (n > 1)) not in names)
