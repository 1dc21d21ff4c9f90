"""The posterior of a workbook's changing cells, where its objective is a likelihood or a sum of squares."""

import math
from collections.abc import Sequence
from dataclasses import replace

from engine.distributions.base import VAGUE_PRIOR
from engine.estimate.mcmc.chains import first_chains
from engine.estimate.mcmc.draws import Draws, run_to_the_end
from engine.estimate.mcmc.priors import Prior, parse_prior
from engine.estimate.mcmc.target import target_of
from engine.estimate.method import Chain, Method
from engine.formula.constraint import Constraint
from engine.formula.expression import ZERO, number, parameter
from engine.message import msg
from engine.report import Cancelled, InputError, Progress, Step, listing
from engine.workbook.solving.solution import Solution


def sample(solution: Solution, method: Method, progress: Progress, resume: Sequence[Chain] = ()) -> Draws:
    """From the maximum. Under a sum of squares the errors are normal, and their variance is integrated out."""
    problem = solution.problem
    if problem.kind == "other":
        raise InputError(
            msg(
                "{cell} is not recognised as a likelihood or a sum of squares, so it has no posterior. Use maximum "
                "likelihood.",
                cell=problem.setup.objective,
            )
        )
    priors = _priors(method, problem.names)
    supports = [
        Constraint(f"{name} {sign} {end:g}", parameter(name), sign, number(end))
        for name, prior in priors.items()
        for sign, end in zip("><", prior.support, strict=True)
        if math.isfinite(end)
    ]
    feasible = replace(problem.feasible, constraints=(*problem.feasible.constraints, *supports))
    problem = replace(problem, feasible=feasible, start=solution.theta)
    sizes = problem.scaled_at(solution.theta).feasible.sizes.tolist()
    scalings = {name: (number(_unit(size)), ZERO) for name, size in zip(problem.names, sizes, strict=True)}
    target = target_of(problem, priors, dict.fromkeys(problem.names, Prior(*VAGUE_PRIOR)), scalings)
    if (mode := feasible.nearest(solution.theta)) is None:
        raise feasible.contradiction([solution.theta])

    def pause() -> None:
        if progress(Step(msg("Sampling"), 0.0)):
            raise Cancelled

    chains = tuple(resume or first_chains(problem, target, method, mode, pause))
    return run_to_the_end(Draws(problem, method, target, solution, chains), progress)


def _priors(method: Method, names: tuple[str, ...]) -> dict[str, Prior]:
    by_case = {name.lower(): name for name in names}
    for name in (name for name in method.priors if name.lower() not in by_case):
        raise InputError(
            msg(
                "A prior names '{name}', which is no changing cell. They are {names}.",
                name=name,
                names=listing(names),
            )
        )
    return {by_case[name.lower()]: parse_prior(text) for name, text in method.priors.items()}


def _unit(size: float) -> float:
    """The power of ten that brings a cell to the size that the default priors and proposals assume."""
    power = round(math.log10(size))
    return 10.0 ** (power - min(max(power, -1), 0))
