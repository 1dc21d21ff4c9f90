"""A model as the user states it: plain, immutable settings."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, TypeAlias

Limit: TypeAlias = float | str | None
START_UPS = ("presample", "first", "long-run")


@dataclass(frozen=True)
class Model:
    """Mean, variance and errors, with the settings of a Solver panel.

    `variance` is a catalogue name or a formula. `init` is a start-up rule or the first variance itself.
    `bounds` maps a name to (minimum, maximum) in place of its default bounds: each is a number, None, or
    strict, as in ">0". `constraints` are added to the defaults; `without` lists defaults to leave out.
    `in_mean` is "sd", "variance" or "log"; `transform`, of the return, is "modulus", "yeojohnson" or "manly".
    `x_lag` is how many rows back a model such as `gjr-x` reads its regressors.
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
    in_mean: str | None = None
    transform: str | None = None
    x_lag: int = 1
    targeting: bool = False

    def __post_init__(self) -> None:
        # Copies, so that a caller's later change to its own dict cannot alter a model or a result.
        for name in ("start", "fix"):
            object.__setattr__(self, name, dict(getattr(self, name)))
        object.__setattr__(self, "bounds", {name: tuple(pair) for name, pair in self.bounds.items()})
        for name in ("constraints", "without"):
            texts = getattr(self, name)
            object.__setattr__(self, name, (texts,) if isinstance(texts, str) else tuple(texts))


def recorded(model: Model) -> dict[str, Any]:
    """As a study's file has it. Options that are not used are left out, as in the files from before they existed."""
    unused = [
        name
        for name in ("in_mean", "transform", "x_lag", "targeting")
        if getattr(model, name) == getattr(Model, name)
    ]
    return {name: value for name, value in asdict(model).items() if name not in unused}


def with_default_settings(model: Model) -> Model:
    """The same equations, without the values, bounds and constraints of the panel."""
    return replace(model, start={}, fix={}, bounds={}, constraints=(), without=())


def as_typed_out(model: Model, text: str) -> Model:
    """With all its lines in `text`, which then says what the options did."""
    mean = Model.mean if model.in_mean or model.transform else model.mean
    return replace(model, mean=mean, variance=text, in_mean=None, transform=None, x_lag=1, targeting=False)
