"""What a reader must know of a model that has lines beside the variance's."""

from collections.abc import Iterator

from engine.distributions import find_distribution
from engine.estimate.mle.result import Fit
from engine.formula.aggregates import statistics
from engine.formula.equation import Y
from engine.formula.expression import parameter
from engine.message import msg
from engine.model.spec import Model
from engine.report import Note, listing


def system_notes(fit: Fit) -> Iterator[Note]:
    structure, equation = fit.structure, fit.structure.equation
    if equation.mean and not structure.has_chosen_mean and fit.model.mean not in ("constant", "zero"):
        yield Note(
            msg(
                "The typed mean replaces the chosen one, {mean}. Type its lags into the line.",
                mean=fit.model.mean,
            ),
            "warning",
        )
    if structure.entry.errors and find_distribution(fit.model.dist).name not in (
        Model.dist,
        structure.dist.name,
    ):
        text = msg(
            "{title} is made for {errors} errors, so those are used.",
            title=structure.entry.title,
            errors=structure.dist.title,
        )
        yield Note(text, "warning")
    if structure.mean_left is not Y:
        yield Note(
            msg(
                "The variance, the volatility and the residuals are those of the transformed return. ln L is that "
                "of the return itself, so it compares with other models."
            )
        )
    if fit.partial_loglik is not None:
        yield Note(
            msg(
                "ln L, AIC and BIC cover the measurement equation too. To compare with a model that has none, use "
                "the returns' part of ln L, {partial:,.2f}.",
                partial=fit.partial_loglik,
            )
        )
    if equation.has_own_likelihood:
        yield Note(
            msg(
                "ln L is the sum of your own lnL. The standard errors hold only if that is the logarithm of a "
                "density, not a multiple of one; to compare with other models it needs its constants too."
            )
        )
    taken_as_known = [name for name in equation.derived if statistics(equation.lowered(parameter(name)))]
    if taken_as_known and fit.outcome == "converged":
        yield Note(
            msg(
                "The standard errors take the column statistics in {names} as known, so they are somewhat too small.",
                names=listing(taken_as_known),
            )
        )
