"""A model as the user states it: plain, immutable settings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

Limit: TypeAlias = float | str | None
START_UPS = ("presample", "first", "long-run")


@dataclass(frozen=True)
class Model:
    """Mean, variance and errors, with the settings of a Solver panel.

    `variance` is a catalogue name or a formula. `init` is a start-up rule or the first variance itself.
    `bounds` maps a name to (minimum, maximum) in place of its default bounds: each is a number, None, or
    strict, as in ">0". `constraints` are added to the defaults; `without` lists defaults to leave out.
    """

    mean: str = "constant"
    variance: str = "garch"
    dist: str = "normal"
    regimes: int = 1
    init: str | float = "presample"
    start: Mapping[str, float] = field(default_factory=dict)
    fix: Mapping[str, float] = field(default_factory=dict)
    bounds: Mapping[str, tuple[Limit, Limit]] = field(default_factory=dict)
    constraints: Sequence[str] = ()
    without: Sequence[str] = ()

    def __post_init__(self) -> None:
        # Copies, so that a caller's later change to its own dict cannot alter a model or a result.
        for name in ("start", "fix"):
            object.__setattr__(self, name, dict(getattr(self, name)))
        object.__setattr__(self, "bounds", {name: tuple(pair) for name, pair in self.bounds.items()})
        for name in ("constraints", "without"):
            texts = getattr(self, name)
            object.__setattr__(self, name, (texts,) if isinstance(texts, str) else tuple(texts))
