"""Prior distributions, as typed: `normal(0, 1000)`, `gamma(2, 0.1)`, ..."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

from engine.data.numbers import parse_number
from engine.distributions.base import VAGUE_PRIOR
from engine.formula.expression import ZERO, Node, build
from engine.model import transitions
from engine.model.structure import Structure
from engine.report import InputError, listing


@dataclass(frozen=True)
class Family:
    arguments: tuple[str, ...]
    example: tuple[float, ...]
    rule: str
    allows: Callable[..., bool]
    support: Callable[..., tuple[float, float]]
    log_density: Callable[..., Node]
    """Up to a constant, inside the support."""


def _ln(x: Node) -> Node:
    return build("ln", x)


FAMILIES = {
    "normal": Family(
        ("mean", "variance"), (0, 1000), "a variance above 0",
        lambda mean, variance: variance > 0,
        lambda *_: (-math.inf, math.inf),
        lambda x, mean, variance: -0.5 / variance * (x - mean) ** 2,
    ),
    "uniform": Family(
        ("low", "high"), (0, 1), "low below high", lambda low, high: low < high, lambda *ends: ends, lambda *_: ZERO
    ),
    "exponential": Family(
        ("rate",), (0.01,), "a rate above 0", lambda rate: rate > 0, lambda _: (0, math.inf), lambda x, rate: -rate * x
    ),
    "gamma": Family(
        ("shape", "rate"), (2, 0.1), "both above 0",
        lambda *both: min(both) > 0,
        lambda *_: (0, math.inf),
        lambda x, shape, rate: (shape - 1) * _ln(x) - rate * x,
    ),
    "beta": Family(
        ("a", "b"), (2, 2), "both above 0",
        lambda *both: min(both) > 0,
        lambda *_: (0, 1),
        lambda x, a, b: (a - 1) * _ln(x) + (b - 1) * _ln(1 - x),
    ),
}  # fmt: skip


@dataclass(frozen=True)
class Prior:
    family: str
    values: tuple[float, ...]

    def __str__(self) -> str:
        return f"{self.family}({', '.join(f'{value:.15g}' for value in self.values)})"

    def log_density(self, x: Node) -> Node:
        return FAMILIES[self.family].log_density(x, *self.values)

    def limits(self, name: str) -> list[str]:
        """Its support, as constraints."""
        low, high = FAMILIES[self.family].support(*self.values)
        return [f"{name} {sign} {end!r}" for sign, end in ((">", low), ("<", high)) if math.isfinite(end)]


def parse_prior(text: str) -> Prior:
    match = re.fullmatch(r"\s*(\w+)\s*\((.*)\)\s*", text)
    if match is None or (name := match[1].lower()) not in FAMILIES:
        forms = listing(f"{name}({', '.join(family.arguments)})" for name, family in FAMILIES.items())
        raise InputError(f"'{text}' is not a prior. The priors are {forms}.")
    family = FAMILIES[name]
    values = tuple(parse_number(part) for part in match[2].split(";" if ";" in text else ","))
    if len(values) != len(family.arguments) or not family.allows(*values):
        raise InputError(
            f"The prior '{text}' must be {name}({', '.join(family.arguments)}), with {family.rule}."
        )
    return Prior(name, values)


def default_prior(structure: Structure, name: str) -> Prior:
    """For returns in percent."""
    if name in transitions.cells(structure.regimes):
        return Prior("uniform", (0, 1))
    own = (shape.prior for shape in structure.dist.shapes if name in structure.everywhere(shape.name))
    return Prior(*next(own, VAGUE_PRIOR))
