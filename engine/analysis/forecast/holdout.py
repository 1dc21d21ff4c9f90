"""Forecasts of the price on the last rows, by a fit that has not seen them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from engine.analysis.checks.hypotheses import LossComparison
from engine.analysis.forecast.options import ForecastOptions
from engine.analysis.forecast.prices import Prices
from engine.analysis.forecast.simulate import expected_returns
from engine.analysis.losses import level_errors
from engine.data.series import Series
from engine.data.transforms.dummies import calendar_dummies
from engine.estimate.charts import time_axis
from engine.estimate.mle.maximise import maximise
from engine.estimate.mle.result import Fit
from engine.estimate.problem import FEWEST_ROWS
from engine.message import completed, msg
from engine.model.spec import Model
from engine.report import (
    Cancelled,
    Chart,
    Floats,
    InputError,
    Note,
    Progress,
    Report,
    Step,
    Table,
    Trace,
    p_text,
    quiet,
    shown,
)

METHODS = {"one_step": msg("One step"), "dynamic": msg("Dynamic"), "random_walk": msg("Random walk")}
MEASURES = ("rmse", "mae", "mape")
FEWEST_FOR_A_VERDICT = 20


@dataclass(frozen=True, eq=False)
class Holdout:
    fit: Fit
    """Of the rows before."""
    actual: Floats
    forecasts: dict[str, Floats]
    """By method."""


def hold_out(model: Model, prices: Prices, count: int, seed: int = 0, progress: Progress = quiet) -> Holdout:
    data = prices.data
    if (kept := len(data.y) - count) < FEWEST_ROWS:
        raise InputError(
            msg(
                "Holding out {count:,} of {rows:,} rows leaves fewer than {fewest} to fit. Hold out fewer.",
                count=count,
                rows=len(data.y),
                fewest=FEWEST_ROWS,
            )
        )
    stage = msg("Forecasting the rows held out")
    fit = maximise(model, data.part(0, kept), seed, lambda _: progress(Step(stage)))
    if fit.outcome == "stopped":
        raise Cancelled
    next_returns = np.empty(count)
    for done in range(count):
        if progress(Step(stage, done / count)):
            raise Cancelled
        next_returns[done] = _expected(fit, data, kept + done, 1, seed, progress)[0]
    path = _expected(fit, data, kept, count, seed, progress)
    before = prices.values[kept:-1]
    forecasts = (prices.moved(before, next_returns), prices.moved(before[0], path.cumsum()), before)
    return Holdout(fit, prices.values[kept + 1 :], dict(zip(METHODS, forecasts, strict=True)))


def _expected(fit: Fit, data: Series, known: int, horizon: int, seed: int, progress: Progress) -> Floats:
    """It is handed the first `known` rows alone, so it cannot read a later one. Only the calendar is foreseen."""
    regressors = {**data.x, **data.mean_x}
    foreseen = {name: tuple(regressors[name][known:][:horizon].tolist()) for name in calendar_dummies(data)}
    options = ForecastOptions(horizon, future=foreseen)
    return expected_returns(fit.structure, data.part(0, known), fit.theta, options, seed, progress)


def holdout_report(found: Holdout, prices: Prices) -> Report:
    count, errors = len(found.actual), {}
    for method, forecast in found.forecasts.items():
        own = level_errors(forecast, found.actual)
        errors[method] = {key: own[key] if np.isfinite(own[key]) else None for key in MEASURES}
    title = msg("Hold-out: errors on the last rows ({count:,})", count=count)
    rows = tuple((METHODS[method], *own.values()) for method, own in errors.items())
    return Report(
        title,
        (*_verdict(found, errors), *_method_notes(found)),
        (Table(title, (msg("Method"), "RMSE", "MAE", "MAPE"), rows),),
        (_chart(found, prices),),
        {"holdout": {"n": count, "converged": found.fit.converged, **errors}},
    )


def _verdict(found: Holdout, errors: dict[str, dict[str, float | None]]) -> Iterator[Note]:
    if not found.fit.converged:
        yield Note(
            msg("Without the rows held out, the model did not converge. Do not rely on the hold-out."),
            "warning",
        )
        return
    rivals = ("one_step", "random_walk")
    model, walk = (shown(errors[method]["rmse"]) for method in rivals)
    lead = msg(
        "On the rows held out, the RMSE one step ahead is {model}, and a random walk's is {walk}.",
        model=model,
        walk=walk,
    )
    if len(found.actual) < FEWEST_FOR_A_VERDICT:
        yield Note(lead + msg(" So few rows cannot tell which is better."))
        return
    test = LossComparison.of(*((found.forecasts[method] - found.actual) ** 2 for method in rivals))
    verdict = msg(" Neither is clearly better (Diebold-Mariano, {p}).")
    if test.is_decided and test.stat < 0:
        verdict = msg(" The model is better (Diebold-Mariano, {p}).")
    elif test.is_decided:
        verdict = msg(" The random walk is better (Diebold-Mariano, {p}).")
    yield Note(lead + completed(verdict, p=p_text(test.robust_p)))


def _method_notes(found: Holdout) -> Iterator[Note]:
    yield Note(
        msg(
            "The hold-out has a fit of its own, by maximum likelihood on the {count:,} rows before it. The "
            "forecast of coming rows uses all the data.",
            count=len(found.fit.data.y),
        )
    )
    data = found.fit.data
    if {*data.x, *data.mean_x}.difference(calendar_dummies(data)):
        yield Note(msg("In the hold-out, no forecast sees the regressors of its own row or of a later one."))


def _chart(found: Holdout, prices: Prices) -> Chart:
    (axis, x), count = time_axis(prices.data), len(found.actual)
    recent = x[-2 * count :]
    traces = (
        Trace(msg("Actual"), recent, prices.values[-len(recent) :]),
        *(Trace(METHODS[method], x[-count:], found.forecasts[method]) for method in ("one_step", "dynamic")),
    )
    return Chart(msg("Hold-out"), axis, prices.data.name, traces)
