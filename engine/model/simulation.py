"""Simulated returns. The same generated step makes a forecast's paths."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from engine.compiler.tape import values_at
from engine.data.series import Series
from engine.formula.aggregates import ROW_COUNT, statistics
from engine.formula.equation import regressor_index
from engine.formula.expression import Node
from engine.message import msg
from engine.model.assembly import REGIME, generative_columns, system_of, variance_names
from engine.model.likelihood import Likelihood, series_by_name
from engine.model.longrun.figures import long_runs
from engine.model.step import random_columns, stepper_of
from engine.model.structure import Structure
from engine.report import Floats, InputError, Ints

BURN_IN = 500


@dataclass(frozen=True, eq=False)
class Simulated:
    y: Floats
    variance: Floats
    """Of the regime in force."""
    regime: Ints
    """Counted from 1."""
    measured: Mapping[str, Floats] = field(default_factory=dict)
    """The regressors that have a measurement equation, by their columns' names."""


def first_variance_of(structure: Structure, theta: Floats, like: Series) -> float:
    """The steady level, or where there is none the variance of `like`."""
    return long_runs(structure, theta, like)[0].steady.level or float(np.mean(like.y**2)) or 1.0


def held_statistics(structure: Structure, theta: Floats, data: Series) -> tuple[float, ...]:
    """The column statistics that the model's step reads, as `data` give them. A simulation holds them there."""
    leaves = _statistics_read(structure)
    return tuple(map(Likelihood(structure, data).numbers(theta).__getitem__, leaves)) if leaves else ()


def _statistics_read(structure: Structure) -> list[Node]:
    found = statistics(*generative_columns(structure).values())
    return [*found, ROW_COUNT] if found else []


def simulate(
    structure: Structure,
    theta: Floats,
    like: Series,
    rng: np.random.Generator,
    first: float | None = None,
    held: Sequence[float] | None = None,
) -> Simulated:
    """As many returns as `like` has, driven by its regressors. `held` are `held_statistics`, by default of `like`.

    The path starts at the variance `first`, by default `first_variance_of`. Its first rows, with the regressors
    at their means, are dropped.
    """
    stepper, likelihood = stepper_of(structure), Likelihood(structure, like)
    numbers, measured = likelihood.numbers(theta), [*structure.equation.measurements]
    chain = likelihood.calculation.chain() if structure.regimes > 1 else None
    draws = random_columns(structure, theta, chain, rng, (1, BURN_IN + len(like.y)))
    regressors = {name: x for name, x in series_by_name(like).items() if name != "y"}
    past = _before_the_first_row(structure, numbers, first or first_variance_of(structure, theta, like))
    past |= {"y": 0.0} | {name: float(x.mean()) for name, x in regressors.items()}
    coming = {name: np.r_[np.full(BURN_IN, x.mean()), x] for name, x in regressors.items()}
    numbers |= {} if held is None else dict(zip(_statistics_read(structure), held, strict=True))
    found = stepper.run(numbers, past, coming, draws, ["y", *measured, *variance_names(structure)])[
        :, 0, BURN_IN:
    ]
    regime = draws[REGIME][0, BURN_IN:].astype(np.int64)
    variance = found[-structure.regimes :][regime, np.arange(len(regime))]
    if not (np.isfinite(found[: 1 + len(measured)]).all() and (variance > 0).all()):
        raise InputError(
            msg("At these values the simulated variance explodes or turns negative. Change them.")
        )
    names = ([*like.x][regressor_index(name)] for name in measured)
    return Simulated(found[0], variance, regime + 1, dict(zip(names, found[1:], strict=False)))


def _before_the_first_row(
    structure: Structure, numbers: Mapping[Node, float], variance: float
) -> dict[str, float]:
    system = system_of(structure.starting("presample"))
    assert system.shock is not None
    known = {**numbers, **dict.fromkeys(statistics(system.shock.size), variance * numbers[ROW_COUNT])}
    befores = tuple(column.before for column in system.columns.values())
    found = dict(zip(system.columns, values_at(befores, known).tolist(), strict=True))
    # A long weighted sum would remember a start with no shocks well beyond the rows that are dropped.
    return found | ({system.shock.column: variance**0.5} if structure.equation.weights else {})
