"""A model and a series, checked and ready to evaluate or estimate."""

from dataclasses import dataclass

import numpy as np

from engine.data.series import Series
from engine.estimate.feasible_set import FeasibleSet
from engine.estimate.kinks import cusped, kinked, lowest_power
from engine.estimate.optimisation import Optimisation, Roughness
from engine.message import msg
from engine.model.defaults import Defaults, defaults_of
from engine.model.likelihood import Likelihood
from engine.model.restrictions import constraints_of, kept_defaults
from engine.model.spec import Model
from engine.model.structure import Structure, check_regressors, structure_of
from engine.report import Floats, InputError

FEWEST_ROWS = 30


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem(Optimisation):
    model: Model
    data: Series
    likelihood: Likelihood
    defaults: Defaults

    @property
    def structure(self) -> Structure:
        return self.likelihood.structure

    @property
    def has_user_start(self) -> bool:
        return bool(self.model.start) and not set(self.feasible.free_names).isdisjoint(
            self.structure.numbers(self.model.start, "")
        )

    def roughness(self, theta: Floats) -> Roughness:
        values = self.named(theta)
        power, is_cusped = lowest_power(self.structure, values), cusped(self.structure, values)
        # Skew moves the mode off zero, and then every parameter can reach it.
        everywhere = is_cusped and self.structure.dist.skewed
        kinks = [j for j, name in enumerate(self.feasible.free_names) if everywhere or name in self.kinked]
        return Roughness(
            kinks, len(kinks) > 1 or (bool(kinks) and (power < 1.1 or is_cusped)), is_cusped, power < 0.9
        )


def pose(model: Model, data: Series) -> Problem:
    structure = structure_of(model, len(data.mean_x), len(data.x))
    check_regressors(structure, data.x)
    fixed = structure.numbers(model.fix, msg("A fixed value"))
    given = structure.numbers(model.start, msg("A start value")) | fixed
    constraints = constraints_of(model, structure)
    likelihood = Likelihood(structure, data)
    defaults = defaults_of(structure, data, fixed)
    start = np.array(
        [given.get(name, value) for name, value in zip(structure.names, defaults.values, strict=True)]
    )
    return Problem(
        model=model,
        data=data,
        likelihood=likelihood,
        defaults=defaults,
        feasible=FeasibleSet(structure, defaults.values, defaults.sizes, constraints, fixed),
        start=start,
        kinked=kinked(structure),
    )


def check_estimable(problem: Problem) -> None:
    """Refuse what no search could answer."""
    data, feasible, n = problem.data, problem.feasible, problem.likelihood.n
    if problem.model.fix:
        # Fixed values may sit on a strict limit, as omega = 0 does; when all are fixed, defaults only advise.
        advice = [] if len(feasible.free) else kept_defaults(problem.model, problem.structure)
        for constraint in feasible.broken(problem.start, on_the_line=False):
            if feasible.is_settled(constraint) and constraint not in advice:
                raise feasible.refusal([constraint])
    if not len(feasible.free):
        return
    if n < FEWEST_ROWS:
        usable = "" if n == len(data.y) else msg(", {n} after the model's lags", n=n)
        raise InputError(
            msg(
                "'{name}' gives only {count} returns{usable}, and estimating needs at least {fewest_rows}. "
                "Use more rows or a wider date range.",
                name=data.name,
                count=len(data.y),
                usable=usable,
                fewest_rows=FEWEST_ROWS,
            )
        )
    if data.is_constant:
        raise InputError(
            msg(
                "The returns of '{name}' are constant, so there is no volatility. Choose another column.",
                name=data.name,
            )
        )
    if not 1e-100 < problem.defaults.variance < 1e100:
        raise InputError(
            msg(
                "The values of '{name}' are too large or too small to square. Rescale the column.",
                name=data.name,
            )
        )
    if data.mean_x and problem.defaults.variance < 1e-18 * np.var(data.y):
        raise InputError(
            msg(
                "The mean's regressors explain '{name}' exactly. Leave out the one that repeats it.",
                name=data.name,
            )
        )
