"""The posterior as the samplers see it: over the free parameters that the same data would have in percent.

Default priors and proposal sizes assume percent returns. Sampling in those terms gives other units the same
posterior and the same mixing.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from engine.compiler.tape import Tape, evaluate, record, value_of
from engine.estimate.mcmc.priors import Prior, default_prior
from engine.estimate.mcmc.unconstrained import unconstraining
from engine.estimate.optimisation import Optimisation
from engine.estimate.problem import Problem
from engine.formula.calculus import derivative
from engine.formula.constraint import Constraint
from engine.formula.expression import ZERO, Node, build, leaves, number, parameter, simplify, total
from engine.message import msg
from engine.model.defaults import typical_size, unit_sizes
from engine.model.roles import roles_of
from engine.report import Floats, InputError


@dataclass(frozen=True, eq=False)
class Target:
    names: tuple[str, ...]
    """The sampled parameters."""
    tied: Mapping[str, Constraint]
    """Those that an equality gives in terms of the others."""
    priors: Mapping[str, Prior]
    tape: Tape
    """From a sampled point to all parameters, then ln of the prior, then each inequality's slack."""
    scaling: Tape
    """From all parameters back to a sampled point."""
    unconstraining: tuple[Tape, Tape]
    """From a sampled point to unconstrained coordinates, and back."""

    def parameters(self, points: Floats, count: int) -> Floats:
        return evaluate(self.tape, points)[..., :count]

    def point(self, theta: Floats) -> Floats:
        return evaluate(self.scaling, theta)


def build_target(problem: Problem, priors: Mapping[str, Prior]) -> Target:
    defaults = {name: default_prior(problem.structure, name) for name in problem.names}
    return target_of(problem, priors, defaults, _percent_scaling(problem))


def target_of(
    problem: Optimisation,
    priors: Mapping[str, Prior],
    defaults: Mapping[str, Prior],
    scalings: Mapping[str, tuple[Node, Node]],
) -> Target:
    """`priors` are in the data's own units, and `defaults` in those from which `scalings` lead to them."""
    feasible, leaves_in_order = problem.feasible, [*map(parameter, problem.names)]
    known, tied = _solve_equalities(problem, priors)
    names = tuple(name for name in feasible.free_names if name not in tied)
    sampled = {name: parameter(f"percent {name}") for name in names}
    plain = {name: sampled[name] * scalings[name][0] + scalings[name][1] for name in names}
    # A factor or shift holds only parameters that have no units, so two rounds of substitution settle all.
    values = {parameter(name): expression for name, expression in plain.items()}
    for _ in range(2):
        values |= {leaf: simplify(expression, values) for leaf, expression in known.items()}
        values |= {parameter(name): simplify(expression, values) for name, expression in plain.items()}

    def log_prior(name: str) -> Node:
        if name not in priors:
            return defaults[name].log_density(sampled[name])
        return simplify(priors[name].log_density(parameter(name)) + build("ln", scalings[name][0]), values)

    inequalities = [c for c in feasible.constraints if c.relation != "=" and not feasible.is_settled(c)]
    slacks = [simplify(feasible.parameters.resolve(c.slack), values) for c in inequalities]
    outputs = [*(values[leaf] for leaf in leaves_in_order), total(map(log_prior, names)), *slacks]
    back = [(parameter(name) - scalings[name][1]) / scalings[name][0] for name in names]
    inputs = list(sampled.values())
    return Target(
        names,
        tied,
        {**defaults, **priors},
        record(outputs, inputs),
        record(back, leaves_in_order),
        unconstraining(inputs, slacks),
    )


def _solve_equalities(
    problem: Optimisation, priors: Mapping[str, Prior]
) -> tuple[dict[Node, Node], dict[str, Constraint]]:
    """The fixed and the tied parameters, each as an expression of the sampled ones."""
    known = {parameter(name): number(value) for name, value in problem.feasible.fixed.items()}
    tied: dict[str, Constraint] = {}
    for constraint in (c for c in problem.feasible.constraints if c.relation == "="):
        slack = simplify(problem.feasible.parameters.resolve(constraint.slack), known)
        names = [name for name in leaves("parameter", slack) if name not in priors]
        derivatives = {name: derivative(slack, parameter(name)) for name in names}
        linear = [n for n, s in derivatives.items() if s is not ZERO and n not in leaves("parameter", s)]
        if _always_holds(problem, slack):
            continue
        if not linear:
            raise InputError(
                msg(
                    "Sampling needs '{text}' to be solvable for one parameter that has no prior of its own. "
                    "Rewrite it as name = formula, or use maximum likelihood.",
                    text=constraint.text,
                )
            )
        leaf = parameter(name := linear[0])
        solution = -simplify(slack, {leaf: ZERO}) / derivatives[name]
        known = {other: simplify(expression, {leaf: solution}) for other, expression in known.items()} | {
            leaf: solution
        }
        tied[name] = constraint
    return known, tied


def _always_holds(problem: Optimisation, slack: Node) -> bool:
    """As when the equalities before it already imply it."""
    sizes = problem.feasible.sizes
    points = np.random.default_rng(0).uniform(0.1, 0.4, (2, len(sizes))) * sizes
    named = [problem.named(point) for point in points]
    scale = max((abs(named[0][name]) for name in leaves("parameter", slack)), default=1.0)
    return all(abs(value_of(slack, point)) <= 1e-12 * scale for point in named)


def _percent_scaling(problem: Problem) -> dict[str, tuple[Node, Node]]:
    """For each parameter, the factor and the shift that take it from percent to the data's own units."""
    structure, data = problem.structure, problem.data

    def unit_of(values: Floats) -> float:
        return 100.0 ** round(math.log(typical_size(values), 100))

    unit, roles, left = unit_of(data.y - data.y.mean()), roles_of(structure.equation), structure.equation.left
    sizes = unit_sizes(
        structure.single, unit, [*map(unit_of, data.x.values())], [*map(unit_of, data.mean_x.values())]
    )
    single = {name: (number(size), ZERO) for name, size in sizes.items()}
    if roles.intercept in structure.own_names and left.op == "ln":
        single[roles.intercept] = (number(1), math.log(unit**2) * (1 - total(map(parameter, roles.memory))))
    elif roles.intercept in structure.own_names and left.op == "pow":
        single[roles.intercept] = (structure.equation.state_of(number(unit**2)), ZERO)
    found = dict.fromkeys(structure.names, (number(1), ZERO))
    for k in range(structure.regimes):
        for name, (factor, shift) in single.items():
            found[structure.in_regime(name, k)] = (structure.resolve(factor, k), structure.resolve(shift, k))
    return found
