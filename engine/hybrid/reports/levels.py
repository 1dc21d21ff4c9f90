"""The GLAR procedure on a user's data, shown step by step."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from scipy import special

from engine.analysis.checks.hypotheses import SIGNIFICANT, Outcome, robust_terasvirta, terasvirta
from engine.analysis.forecast.calendar import following, step_in_days
from engine.analysis.losses import level_errors
from engine.data.dataset import Dataset, iso_date
from engine.data.selection import Selection, settle
from engine.estimate.charts import dates_or_places
from engine.host.optional import why_no_training
from engine.hybrid.levels.forecasts import GlarProcedure
from engine.hybrid.levels.glar import Levels, Var, levels_of, unit_root
from engine.hybrid.onnx.card import Card, extremes, span, with_card
from engine.hybrid.options import GlarOptions, Net
from engine.hybrid.reports.training import export_error, follow, loss_chart, search_table, training_notes
from engine.hybrid.reports.verdict import (
    COMPARISON_HEADERS,
    comparison_cells,
    comparison_fields,
    loss_comparisons,
    verdict,
)
from engine.hybrid.training.process import train_in_child
from engine.hybrid.training.training_set import Nets, Training
from engine.message import msg, plural
from engine.report import (
    Cell,
    Chart,
    Floats,
    Note,
    Progress,
    Report,
    Table,
    Trace,
    listing,
    p_text,
    quiet,
    shown,
)

ROWS = msg("Level rows")
TITLES = {"glarann": "GLARANN", "ann": "ANN", "glar": "GLAR", "random_walk": msg("Random walk")}
_NETS = [TITLES["glarann"], TITLES["ann"]]
_TIMES = (msg("not differenced"), msg("differenced once"), msg("differenced twice"))


def glar(
    dataset: Dataset, selection: Selection, options: GlarOptions, seed: int, progress: Progress = quiet
) -> tuple[Report, tuple[Net, ...]]:
    levels = levels_of(dataset, selection, (settle(dataset, selection).column or "", *options.x))
    steps = GlarProcedure(levels, options)
    training_sets = steps.training_sets
    if reason := why_no_training():
        report = _report(dataset, steps, steps.forecasts())
        no_nets = Note(msg("There are no nets. {why_no_training}", why_no_training=reason), "warning")
        return replace(report, notes=(no_nets, *report.notes)), ()

    def draw(nets: Nets) -> Chart:
        return _chart(levels, msg("The validation rows"), steps.forecasts(nets), steps.validation)

    training = train_in_child(training_sets, options.search, seed, follow(progress, _NETS, draw))
    forecasts = steps.forecasts(training.contents)
    report = _report(dataset, steps, forecasts, training_notes(training, _NETS, options.search))
    return _with_training(report, training), _nets(steps, training, _metrics(steps, forecasts))


def _metrics(steps: GlarProcedure, forecasts: dict[str, Floats]) -> dict[str, Any]:
    actual = steps.levels.values[steps.test, 0]
    return {key: level_errors(f[steps.test], actual) for key, f in forecasts.items()}


def _report(
    dataset: Dataset, steps: GlarProcedure, forecasts: dict[str, Floats], on_training: Iterable[Note] = ()
) -> Report:
    levels, test, subject = steps.levels, steps.test, next(iter(forecasts))
    actual = levels.values[:, 0]
    squares = {key: (f[test] - actual[test]) ** 2 for key, f in forecasts.items()}
    found, nonlinear = loss_comparisons(squares, subject), _nonlinearity(steps.var)
    metrics = _metrics(steps, forecasts)
    fields: dict[str, Any] = {
        "n_test": steps.options.test,
        "differences": steps.differences,
        "lags": steps.var.lags,
        "coefficients": steps.coefficients,
        "std_errors": dict(zip(steps.coefficients, steps.var.errors.tolist(), strict=True)),
        "portmanteau": steps.var.portmanteau,
        "terasvirta": [
            {"lag": test.lags, "stat": test.stat, "p": test.p, "robust_p": p} for test, p in nonlinear
        ],
        "metrics": metrics,
        "diebold_mariano": comparison_fields(found),
        "next": {key: float(f[-1]) for key, f in forecasts.items()},
    }
    rows = tuple(
        (TITLES[k], *metrics[k].values(), *comparison_cells(found.get(k)), fields["next"][k]) for k in metrics
    )
    headers = (msg("Method"), "RMSE", "MAE", "MAPE", "NMSE", *COMPARISON_HEADERS, msg("Next period"))
    when = msg("the next period") if levels.dates is None else iso_date(following(levels.dates, 1)[0])
    notes = (
        *verdict(subject, squares, TITLES, "RMSE"),
        Note(
            msg(
                "For {when}, {title} forecasts {next}.",
                when=when,
                title=TITLES[subject],
                next=shown(fields["next"][subject]),
            )
        ),
        *on_training,
        *_findings(steps),
        *residual_verdicts(steps.var),
        *levels.notes,
    )
    columns = {msg("actual"): actual, **{key: f[:-1] for key, f in forecasts.items()}}
    return Report(
        msg("Forecasts of the level of {name}", name=levels.names[0]),
        notes,
        (Table(msg("One step ahead, on the test rows"), headers, rows), *_step_tables(steps, nonlinear)),
        (_chart(steps.levels, msg("Actual against forecast, on the test rows"), forecasts, test),),
        fields,
        {ROWS: dataset.by_row(levels.positions, columns)},
    )


def _chart(levels: Levels, title: str, forecasts: dict[str, Floats], rows: slice) -> Chart:
    x_title, x = dates_or_places(levels.dates, levels.positions)
    named = {msg("Actual"): levels.values[:, 0]} | {
        TITLES[key]: forecast for key, forecast in forecasts.items() if key != "random_walk"
    }
    return Chart(title, x_title, levels.names[0], tuple(Trace(n, x[rows], f[rows]) for n, f in named.items()))


def _nonlinearity(var: Var) -> list[tuple[Outcome, float]]:
    """Each lag's test and robust p. The terms grow as the cube of the lag, so it goes as far as the rows can carry."""
    residuals = var.residuals[:, 0]
    return [
        (terasvirta(residuals, lag), robust_terasvirta(residuals, lag).p)
        for lag in range(1, min(max(var.lags, 3), 10) + 1)
        if special.comb(lag + 3, 3) < len(residuals) / 2
    ]


def _findings(steps: GlarProcedure) -> Iterator[Note]:
    names, options, times = steps.levels.names, steps.options, steps.differences
    differenced = _TIMES[times] + msg(" (by the ADF test)") * (options.differences is None)
    lags = (plural("{count} lag", "{count} lags", count=steps.var.lags)) + msg(" (by AIC)") * (
        options.lags is None
    )
    yield Note(
        plural(
            "{names} is {differenced}, and GLAR has {lags}.",
            "{names} are {differenced}, and GLAR has {lags}.",
            count=len(names),
            names=listing(names),
            differenced=differenced,
            lags=lags,
        )
    )
    tests = {name: unit_root(column, times) for name, column in zip(names, steps.known.T, strict=True)}
    if wandering := [name for name, test in tests.items() if test and test.p >= SIGNIFICANT]:
        text = msg(
            "The ADF test still allows a unit root in {wandering}, so the p-values may mislead.",
            wandering=listing(wandering),
        )
        yield Note(text + msg(" Try one more difference.") * (times < 2), "warning")


def residual_verdicts(var: Var) -> Iterator[Note]:
    if (p := var.portmanteau["robust_p"]) < SIGNIFICANT:
        yield Note(
            msg("The residuals are still related to their past (robust {p}). Try more lags.", p=p_text(p)),
            "warning",
        )
    tests = _nonlinearity(var)
    # Bonferroni's rule, since any one of the lags would make the sentence.
    if curved := [test.lags for test, p in tests if p < SIGNIFICANT / len(tests)]:
        yield Note(
            msg(
                "Terasvirta's test finds a nonlinear pattern in the residuals at lag {curved}.",
                curved=listing(curved),
            )
        )
    elif any(test.p < SIGNIFICANT for test, _ in tests):
        yield Note(
            msg(
                "Terasvirta's test hints at a nonlinear pattern in the residuals, but changing volatility, "
                "or trying several lags, could explain it."
            )
        )
    elif tests:
        yield Note(
            msg(
                "Terasvirta's test finds no nonlinear pattern in the residuals, so a net has little to learn."
            )
        )


def _step_tables(steps: GlarProcedure, nonlinear: list[tuple[Outcome, float]]) -> tuple[Table, ...]:
    roots: tuple[Any, ...] = tuple(
        (
            name,
            times,
            *((test.stat, test.p, test.lags) if (test := unit_root(column, times)) else (None,) * 3),
        )
        for name, column in zip(steps.levels.names, steps.known.T, strict=True)
        for times in range(steps.differences + 1)
    )
    scores = tuple(
        (lags, aic, msg("used") * (lags == steps.var.lags)) for lags, aic in steps.lag_scores.items()
    )
    whole = steps.var.portmanteau
    checks: tuple[tuple[Cell, ...], ...] = (
        (
            msg("Portmanteau, {df} degrees of freedom", df=whole["df"]),
            whole["stat"],
            whole["p"],
            shown(whole["robust_p"], "p"),
        ),
        *(
            (msg("Terasvirta, lag {lags}", lags=test.lags), test.stat, test.p, shown(p, "p"))
            for test, p in nonlinear
        ),
    )
    return (
        Table(
            msg("Step 1. Differencing: the ADF test"),
            (msg("Column"), msg("Differences"), msg("Statistic"), "p", msg("Lags")),
            roots,
        ),
        Table(msg("Step 2. The number of lags"), (msg("Lags"), "AIC", ""), scores),
        _coefficient_table(steps),
        Table(
            msg("Step 4. Tests of the residuals"),
            (msg("Test"), msg("Statistic"), "p", msg("Robust p")),
            checks,
        ),
    )


def _coefficient_table(steps: GlarProcedure) -> Table:
    var = steps.var
    meanings = [
        msg("Constant"),
        *(
            msg("{name}, lag {lag}", name=name, lag=lag + 1)
            for lag in range(var.lags)
            for name in steps.levels.names
        ),
    ]
    free, values = len(var.residuals) - len(meanings), steps.coefficients.items()
    rows = tuple(
        (key, meaning, value, error, value / error, float(2 * special.stdtr(free, -abs(value / error))))
        for meaning, (key, value), error in zip(meanings, values, var.errors.tolist(), strict=True)
    )
    return Table(
        msg("Step 3. GLAR's coefficients"),
        (msg("Name"), msg("Term"), msg("Estimate"), msg("Std. error"), "t", "p"),
        rows,
    )


def _with_training(report: Report, training: Training) -> Report:
    search = search_table(training, _NETS)
    return replace(
        report,
        tables=(*report.tables, replace(search, title=msg("Step 5. {title}", title=search.title))),
        charts=(
            *report.charts,
            loss_chart(msg("Loss in training"), _NETS, [n.best for n in training.nets]),
        ),
        fields={**report.fields, "onnx_error": export_error(training)},
    )


def _nets(steps: GlarProcedure, training: Training, scores: dict[str, Any]) -> tuple[Net, ...]:
    (column, *x), every = steps.levels.names, steps.levels.dates
    dates = None if every is None else every[: len(steps.known)]
    step, ranges = (
        None if dates is None else step_in_days(dates),
        extremes(dict(zip((column, *x), steps.known.T, strict=True))),
    )
    scores, nets = {TITLES[key]: own for key, own in scores.items()}, []
    for (key, recipe), trained in zip(steps.recipes.items(), training.nets, strict=True):
        card = Card(
            msg("{title} of {column}", title=TITLES[key], column=column),
            column,
            tuple(x),
            span(dates),
            step,
            ranges,
            scores,
            level=recipe,
        )
        nets.append(Net(card.title, with_card(trained.content, card)))
    return tuple(nets)
