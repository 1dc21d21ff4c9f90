"""The GARCH half of the hybrid: fitted to the training rows, and then frozen."""

from dataclasses import replace

from engine.data.series import Series
from engine.estimate.mle.maximise import maximise
from engine.estimate.mle.result import Fit
from engine.formula.equation import regressor_index
from engine.message import msg
from engine.model.spec import Model
from engine.model.structure import check_regressors, structure_of
from engine.report import Cancelled, InputError, Progress, Step


def fit_to_training(model: Model, data: Series, count: int, seed: int, progress: Progress) -> Fit:
    """On the first `count` returns. Start values are dropped, since they may have been solved on all the rows."""
    structure = structure_of(model, len(data.mean_x))
    check_regressors(structure, data.x)
    for name, lag in structure.equation.series:
        if lag == 0:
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
    """With every parameter and the first variance fixed, so that no later row can change an earlier forecast."""
    model, first = fit.model, float(fit.variance[fit.structure.lost_rows])
    init = "long-run" if fit.structure.init == "long-run" else first
    return Model(model.mean, model.variance, model.dist, model.regimes, init, fix=fit.params)
