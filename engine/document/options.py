"""Every analysis that there is, and the settings of each under its name."""

from dataclasses import dataclass, field, make_dataclass
from pathlib import Path
from typing import Any

from engine.analysis.discovery import discovered
from engine.hybrid import spec as hybrid
from engine.options import declared
from engine.study import spec as study

SPECS = {
    spec.name: spec for spec in sorted((*discovered(), *hybrid.SPECS, *study.SPECS), key=lambda s: s.order)
}
TITLES = {name: spec.title for name, spec in SPECS.items()}

_Fields: Any = make_dataclass(
    "_Fields",
    [
        (name, spec.options, field(default_factory=spec.options))
        for name, spec in SPECS.items()
        if spec.options
    ],
    frozen=True,
)


@dataclass(frozen=True)
class AnalysisOptions(_Fields):
    @property
    def files(self) -> list[Path]:
        """The other files that the analyses read: those in options of type `tuple[Path, ...]`."""
        return [
            path
            for own in vars(self).values()
            for option in declared(type(own)).values()
            if option.kind is Path
            for path in getattr(own, option.name)
        ]
