"""The mean, the variance and the distribution that a row's density has, found from its numbers."""

import math
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from engine.compiler.tape import evaluate, record
from engine.distributions import DISTRIBUTIONS, Distribution
from engine.formula.expression import Node
from engine.model.quadrature import log_density
from engine.report import Floats
from engine.workbook.compiling.density import OBSERVED, Density, RowProbe

_Z = np.array([-3.1, -1.2, -0.3, 0.4, 1.5, 2.7])


@dataclass(frozen=True)
class RowDensity:
    mean: float
    variance: float
    dist: Distribution
    shapes: dict[str, Node]
    """The changing cell, or the given number, that each of its parameters is."""


def row_density(probe: RowProbe, density: Density, theta: dict[Node, float]) -> RowDensity | None:
    tape = record([probe.function(density.observed, probe.middle)], [OBSERVED, *theta])

    def logs(points: Floats) -> Floats:
        values = evaluate(tape, np.column_stack([points, np.tile([*theta.values()], (len(points), 1))]))[:, 0]
        return values / density.factor - density.constant

    u, size = np.linspace(-25, 25, 20001), 1e-3 * float(probe.column(density.observed).std())
    weights = np.nan_to_num(np.exp(logs(points := size * np.sinh(u)))) * np.cosh(u)
    mean = float(np.average(points, weights=weights))
    variance = float(np.average((points - mean) ** 2, weights=weights))
    standard = logs(mean + math.sqrt(variance) * _Z) + math.log(variance) / 2
    known = theta | probe.lowering.given
    for dist in sorted(DISTRIBUTIONS.values(), key=lambda dist: len(dist.start)):
        for leaves in permutations(known, len(dist.start)):
            shapes = dict(zip(dist.start, leaves, strict=True))
            if np.allclose(
                log_density(dist, {n: known[leaf] for n, leaf in shapes.items()}, _Z), standard, 0, 1e-3
            ):
                return RowDensity(mean, variance, dist, shapes)
    return None
