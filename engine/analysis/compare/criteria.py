"""ln L, AIC and BIC on a footing that several models share."""

import math
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from engine.estimate.mle.result import FIXED, Fit, hannan_quinn
from engine.formula.expression import Node, replace, series
from engine.formula.lines import LOGLIK
from engine.message import msg
from engine.model.structure import measured_columns
from engine.report import Note, listing


class Criteria(NamedTuple):
    k: int
    loglik: float
    aic: float
    bic: float
    hq: float


def covered(fit: Fit) -> frozenset[Node]:
    """What its ln L is the density of, beside the returns. A likelihood of one's own may be of anything."""
    equation = fit.structure.equation
    return frozenset([series(LOGLIK)] * equation.has_own_likelihood) | _measured(fit)


def _measured(fit: Fit) -> frozenset[Node]:
    lines, columns = fit.structure.equation.measurements, measured_columns(fit.structure, fit.data.x)
    return frozenset(
        replace(lines[name].left, {series(name): series(column)}) for column, name in columns.items()
    )


def by_returns_alone(fits: Collection[Fit]) -> bool:
    """Whether they differ in what they measure, so that their whole ln L do not compare."""
    return len(set(map(_measured, fits))) > 1


def criteria(fit: Fit, returns_alone: bool) -> Criteria:
    if not returns_alone or fit.partial_loglik is None:
        return Criteria(fit.k, fit.loglik, fit.aic, fit.bic, fit.hq)
    k, loglik = max(fit.k - _measuring_parameters(fit), 0), fit.partial_loglik
    return Criteria(
        k, loglik, 2 * (k - loglik), k * math.log(fit.n) - 2 * loglik, hannan_quinn(k, fit.n, loglik)
    )


def _measuring_parameters(fit: Fit) -> int:
    """The number of estimated ones that the returns' density does not read."""
    structure, equation = fit.structure, fit.structure.equation
    read = {
        *equation.parameters_of(equation.behind(equation.variance)),
        *structure.mean_names,
        *structure.dist.start,
    }
    others = (each for name in equation.parameters if name not in read for each in structure.everywhere(name))
    return sum(fit.no_error.get(name) != FIXED for name in others)


def footing_notes(fits: Mapping[str, Fit]) -> Iterator[Note]:
    if by_returns_alone(fits.values()):
        yield Note(
            msg(
                "A measurement equation adds its own density to ln L. So for {names}, ln L, AIC and BIC are here "
                "those of the returns alone, and count only the parameters that the returns depend on.",
                names=listing((name for name, fit in fits.items() if fit.partial_loglik is not None), most=3),
            )
        )
    own = [name for name, fit in fits.items() if fit.structure.equation.has_own_likelihood]
    if own and len(fits) > 1:
        yield Note(
            msg(
                "For {names}, ln L is your own lnL. The comparison holds only if that is the logarithm of the "
                "return's whole density, with every constant.",
                names=listing(own, most=3),
            ),
            "warning",
        )
