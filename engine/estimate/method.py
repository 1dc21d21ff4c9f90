"""How a model is to be estimated."""

from dataclasses import dataclass

METHODS = {"mle": "Maximum likelihood"}


@dataclass(frozen=True)
class Method:
    name: str = "mle"
    seed: int = 0
