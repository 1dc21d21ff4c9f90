"""The values that fixed parameters, bounds and constraints allow, on one series."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Protocol

import numpy as np

from engine.compiler.tape import Tape, evaluate, private, record
from engine.formula.constraint import Constraint
from engine.formula.expression import Node, parameter
from engine.message import msg
from engine.optimize.sqp import ConstraintSet, linearise, restore_each
from engine.report import Floats, InputError, Ints, listing

# A strict constraint holds by this share of its limit. A minimum of zero has no size to take a share of, and
# omega may rightly be tiny, so there it is a far smaller share of the parameter's natural size.
MARGIN, MARGIN_AT_ZERO = 1e-6, 1e-10
TOUCHING = 1e-9


class Parameters(Hashable, Protocol):
    @property
    def names(self) -> tuple[str, ...]: ...

    def resolve(self, expression: Node) -> Node:
        """In terms of `names` alone."""

    def depends_on(self, expression: Node) -> list[str]: ...


@dataclass(frozen=True, eq=False)
class FeasibleSet:
    parameters: Parameters
    typical: Floats
    sizes: Floats
    """Each parameter's natural size, which margins and distances go by."""
    constraints: tuple[Constraint, ...]
    fixed: Mapping[str, float]

    @cached_property
    def free(self) -> Ints:
        return np.array(
            [j for j, n in enumerate(self.parameters.names) if n not in self.fixed], dtype=np.int64
        )

    @cached_property
    def free_names(self) -> list[str]:
        return [self.parameters.names[j] for j in self.free]

    @cached_property
    def rows(self) -> list[Constraint | None]:
        """The constraint behind each row of the constraint set: the general ones, the minima, the maxima."""
        live = [c for c in self.constraints if not self.is_settled(c)]
        tightest: dict[tuple[str | None, bool], Constraint] = {}
        for c in sorted((c for c in live if c.bounds in self.free_names), key=self._tightness):
            tightest[c.bounds, c.is_lower] = c
        bounds = [tightest.get((name, lower)) for lower in (True, False) for name in self.free_names]
        return [*(c for c in live if c.bounds not in self.free_names), *bounds]

    def is_settled(self, constraint: Constraint) -> bool:
        """Whether the fixed values alone decide it."""
        return all(name in self.fixed for name in self.parameters.depends_on(constraint.slack))

    def _tightness(self, bound: Constraint) -> float:
        return self.edge(bound) * (1 if bound.is_lower else -1)

    def edge(self, constraint: Constraint) -> float:
        """The limit with its margin, if strict. Where both sides vary, it is the limit of their difference."""
        limit = constraint.limit or 0.0
        if constraint.bounds in self.parameters.names:
            size = self.sizes[self.parameters.names.index(constraint.bounds)]
            margin = MARGIN * abs(limit) or MARGIN_AT_ZERO * size
        else:
            margin = MARGIN * self._scales((constraint,))[0]
        return float(limit + constraint.strict * (margin if constraint.is_lower else -margin))

    @cached_property
    def constraint_set(self) -> ConstraintSet:
        count = len(self.free)
        at = len(self.rows) - 2 * count
        general = tuple(c for c in self.rows[:at] if c)
        edges = [
            self.edge(c) if c else np.inf if j >= count else -np.inf for j, c in enumerate(self.rows[at:])
        ]
        scales = self._scales(general)
        return ConstraintSet(
            free=self.free,
            lower=np.array(edges[:count]),
            upper=np.array(edges[count:]),
            sizes=self.sizes[self.free],
            tape=private(_slacks(self.parameters, general)),
            margins=scales * [MARGIN * c.strict for c in general],
            scales=scales,
            equal=np.array([c is not None and c.relation == "=" for c in self.rows], dtype=np.bool_),
        )

    def _scales(self, constraints: tuple[Constraint, ...]) -> Floats:
        """The size of each constraint's limit, or else how far it moves with its parameters."""
        if all(c.limit for c in constraints):
            return np.array([abs(c.limit or 0.0) for c in constraints])
        tape, values, sizes = _slacks(self.parameters, constraints), self.typical, self.sizes
        with np.errstate(invalid="ignore"):
            moves = np.abs(evaluate(tape, values + 1e-3 * np.diag(sizes)) - evaluate(tape, values)) / 1e-3
        reach = np.where(np.isfinite(moves), moves, 0.0).max(axis=0)
        return np.array([abs(c.limit or 0.0) or r or 1.0 for c, r in zip(constraints, reach, strict=True)])

    def holding(self, values: Mapping[str, float]) -> "FeasibleSet":
        """The same feasible set with more parameters fixed."""
        return replace(self, fixed={**self.fixed, **values})

    def linearised(self, theta: Floats) -> tuple[Floats, Floats]:
        """Each row's gradient in the free parameters, and its slack."""
        rows, slack = np.zeros((len(self.rows), len(self.free))), np.zeros(len(self.rows))
        linearise(self.constraint_set, theta, rows, slack)
        return rows, slack

    def nearest(self, theta: Floats) -> Floats | None:
        """An allowed point near `theta`, if one can be found from there."""
        return next(iter(self.inside(theta[None])), None)

    def inside(self, points: Floats) -> Floats:
        """The same for each row of `points`, leaving out those for which none is found."""
        points, found = np.array(points, order="C"), np.zeros(len(points), np.bool_)
        restore_each(self.constraint_set, points, found)
        return points[found]

    def touching(self, theta: Floats) -> Ints:
        """The rows that bind at `theta`. A search lands exactly on a bound, so those need no tolerance."""
        general = len(self.constraint_set.margins)
        return np.flatnonzero(self.linearised(theta)[1] <= TOUCHING * (np.arange(len(self.rows)) < general))

    def equalities(self, theta: Floats) -> int:
        """How many freedoms the equality constraints take away."""
        if not (self.constraint_set.equal.any() and len(self.free)):
            return 0
        return int(
            np.linalg.matrix_rank(
                self.linearised(theta)[0][self.constraint_set.equal] * self.constraint_set.sizes
            )
        )

    def broken(self, theta: Floats, on_the_line: bool = True) -> list[Constraint]:
        """The constraints that `theta` breaks as written, with or without the strict ones that it just meets."""
        slack = evaluate(_slacks(self.parameters, self.constraints), theta) / self._scales(self.constraints)

        def holds(c: Constraint, gap: float) -> bool:
            if c.relation == "=":
                return abs(gap) <= TOUCHING
            return gap > 1e-15 if c.strict and on_the_line else gap >= -TOUCHING

        return [c for c, gap in zip(self.constraints, slack, strict=True) if not holds(c, gap)]

    def contradiction(self, points: Sequence[Floats]) -> InputError:
        """For a feasible set that none of `points` leads into: names a smallest set of constraints at fault."""
        culprits = self.constraints
        for constraint in self.constraints:
            rest = replace(self, constraints=tuple(c for c in culprits if c is not constraint))
            if all(rest.nearest(point) is None for point in points):
                culprits = rest.constraints
        return self.refusal(culprits)

    def refusal(self, culprits: Sequence[Constraint]) -> InputError:
        names = {name for c in culprits for name in c.names}
        texts = [f"'{c.text}'" for c in culprits]
        texts += [
            msg("the fixed {name} = {value:g}", name=name, value=value)
            for name, value in self.fixed.items()
            if name in names
        ]
        return InputError(
            (
                msg(
                    "No values were found that satisfy {texts} together. Change or remove one (--without leaves "
                    "out a default constraint).",
                    texts=listing(texts),
                )
                if len(texts) > 1
                else msg(
                    "No values were found that satisfy {texts}. Change or remove one (--without leaves out a "
                    "default constraint).",
                    texts=listing(texts),
                )
            )
            + msg(" For alpha + beta = 1, choose igarch.")
            * ("alpha + beta < 1" in [c.text for c in culprits] and any(c.relation == "=" for c in culprits))
        )


@lru_cache(maxsize=1024)
def _slacks(parameters: Parameters, constraints: tuple[Constraint, ...]) -> Tape:
    return record(
        [parameters.resolve(c.slack) for c in constraints],
        [*map(parameter, parameters.names)],
        with_slopes=True,
    )
