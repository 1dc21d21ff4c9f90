"""The GARCH half of the hybrid: fitted to the training rows, and then frozen."""

from dataclasses import replace

from engine.compiler.tape import values_at
from engine.data.series import Series
from engine.estimate.mle.maximise import maximise
from engine.estimate.mle.result import Fit
from engine.formula.aggregates import AGGREGATES, open_spans
from engine.formula.equation import regressor_index
from engine.formula.expression import Node
from engine.formula.validation import parse_equation
from engine.message import msg
from engine.model.assembly import in_regime, same_row_regressors
from engine.model.likelihood import Likelihood
from engine.model.spec import Model, as_typed_out, with_default_settings
from engine.model.structure import check_regressors, structure_of
from engine.report import Cancelled, InputError, Progress, Step


def fit_to_training(model: Model, data: Series, count: int, seed: int, progress: Progress) -> Fit:
    """On the first `count` returns. Start values are dropped, since they may have been solved on all the rows."""
    structure = structure_of(model, len(data.mean_x), len(data.x))
    check_regressors(structure, data.x)
    if not structure.equation.has_variance:
        raise InputError(msg("This model has no line for h, so it gives the net no forecast. Add one."))
    for name in same_row_regressors(structure):
        raise InputError(
            msg(
                "The variance reads '{x}' on the very row that it forecasts, which would show the net the "
                "answer. Write {name}[-1] in the formula.",
                x=list(data.x)[regressor_index(name)],
                name=name,
            )
        )
    stage = Step(msg("Fitting GARCH to the training rows"))
    fit = maximise(replace(model, start={}), data.part(0, count), seed, lambda _: progress(stage))
    if fit.outcome == "stopped":
        raise Cancelled
    return fit


def frozen(fit: Fit) -> Model:
    """With its parameters, statistics and first variance fixed, so that no later row changes an earlier forecast."""
    model, first = fit.model, float(fit.variance[fit.structure.lost_rows])
    text = _with_statistics_as_numbers(fit)
    if text == fit.structure.equation.text:
        init = "long-run" if fit.structure.init == "long-run" else first
        return replace(with_default_settings(model), init=init, fix=fit.params)
    typed = replace(
        as_typed_out(with_default_settings(model), text), dist=fit.structure.dist.name, init=first
    )
    structure = structure_of(typed, len(fit.data.mean_x))
    if structure.equation.regressors != fit.structure.equation.regressors:
        raise _cannot_be_held()
    return replace(typed, fix={name: fit.params[name] for name in structure.names})


def _with_statistics_as_numbers(fit: Fit) -> str:
    structure, text = fit.structure, fit.structure.equation.text
    while found := _last_statistic(text):
        statistic, (start, end) = found
        lowered, numbers = (
            structure.equation.lowered(statistic),
            Likelihood(structure, fit.data).numbers(fit.theta),
        )
        values = values_at(tuple(in_regime(structure, lowered, k) for k in range(structure.regimes)), numbers)
        if (values != values[0]).any():
            raise _cannot_be_held()
        text = f"{text[:start]}({float(values[0])!r}){text[end:]}"
    return text


def _last_statistic(text: str) -> tuple[Node, tuple[int, int]] | None:
    """As typed, with its place. Of one inside another it is the outer."""
    places = ((node, place) for line in parse_equation(text).lines for node, place in line.places.items())
    whole = [
        (node, place) for node, place in places if node.op in AGGREGATES and not open_spans(node.args[0])
    ]
    return max(whole, key=lambda pair: pair[1][1], default=None)


def _cannot_be_held() -> InputError:
    return InputError(
        msg(
            "A column statistic of this model cannot be held at its training value. Type a number in its place."
        )
    )
