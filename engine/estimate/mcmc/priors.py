"""Prior distributions, as typed: `normal(0, 1000)`, `gamma(2, 0.1)`, ..."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

from engine.data.numbers import parse_number
from engine.distributions.base import VAGUE_PRIOR
from engine.formula.expression import ZERO, Node, build
from engine.message import joined, msg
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
        (msg("mean"), msg("variance")),
        (0, 1000),
        msg("a variance above 0"),
        lambda mean, variance: variance > 0,
        lambda *_: (-math.inf, math.inf),
        lambda x, mean, variance: -0.5 / variance * (x - mean) ** 2,
    ),
    "uniform": Family(
        (msg("low"), msg("high")),
        (0, 1),
        msg("low below high"),
        lambda low, high: low < high,
        lambda *ends: ends,
        lambda *_: ZERO,
    ),
    "exponential": Family(
        (msg("rate"),),
        (0.01,),
        msg("a rate above 0"),
        lambda rate: rate > 0,
        lambda _: (0, math.inf),
        lambda x, rate: -rate * x,
    ),
    "gamma": Family(
        (msg("shape"), msg("rate")),
        (2, 0.1),
        msg("both above 0"),
        lambda *both: min(both) > 0,
        lambda *_: (0, math.inf),
        lambda x, shape, rate: (shape - 1) * _ln(x) - rate * x,
    ),
    "beta": Family(
        ("a", "b"),
        (2, 2),
        msg("both above 0"),
        lambda *both: min(both) > 0,
        lambda *_: (0, 1),
        lambda x, a, b: (a - 1) * _ln(x) + (b - 1) * _ln(1 - x),
    ),
}


@dataclass(frozen=True)
class Prior:
    family: str
    values: tuple[float, ...]

    def __str__(self) -> str:
        return f"{self.family}({', '.join(f'{value:.15g}' for value in self.values)})"

    def log_density(self, x: Node) -> Node:
        return FAMILIES[self.family].log_density(x, *self.values)

    @property
    def support(self) -> tuple[float, float]:
        return FAMILIES[self.family].support(*self.values)

    def limits(self, name: str) -> list[str]:
        """Its support, as constraints."""
        low, high = self.support
        return [f"{name} {sign} {end!r}" for sign, end in ((">", low), ("<", high)) if math.isfinite(end)]


def parse_prior(text: str) -> Prior:
    match = re.fullmatch(r"\s*(\w+)\s*\((.*)\)\s*", text)
    if match is None or (name := match[1].lower()) not in FAMILIES:
        forms = listing(f"{name}({', '.join(family.arguments)})" for name, family in FAMILIES.items())
        raise InputError(msg("'{text}' is not a prior. The priors are {forms}.", text=text, forms=forms))
    family = FAMILIES[name]
    values = tuple(parse_number(part) for part in match[2].split(";" if ";" in text else ","))
    if len(values) != len(family.arguments) or not family.allows(*values):
        raise InputError(
            msg(
                "The prior '{text}' must be {name}({arguments}), with {rule}.",
                text=text,
                name=name,
                arguments=joined(", ", family.arguments),
                rule=family.rule,
            )
        )
    return Prior(name, values)


def default_prior(structure: Structure, name: str) -> Prior:
    """For returns in percent."""
    if name in transitions.cells(structure.regimes):
        return Prior("uniform", (0, 1))
    own = (shape.prior for shape in structure.dist.shapes if name in structure.everywhere(shape.name))
    return Prior(*next(own, VAGUE_PRIOR))
