"""Training a hybrid on a user's data, and telling how it did."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from engine.analysis.forecast.calendar import step_in_days
from engine.analysis.losses import volatility_losses
from engine.data.dataset import Dataset, iso_date
from engine.data.selection import Selection, select
from engine.estimate.charts import time_axis
from engine.hybrid.onnx.card import Card, VolatilityPart, extremes, span, with_card
from engine.hybrid.options import CELLS, HybridOptions, Net, Target
from engine.hybrid.reports.training import export_error, follow, loss_chart, search_table, training_notes
from engine.hybrid.reports.verdict import (
    COMPARISON_HEADERS,
    comparison_cells,
    comparison_fields,
    loss_comparisons,
    verdict,
)
from engine.hybrid.training.process import require_torch
from engine.hybrid.training.training_set import Nets
from engine.hybrid.volatility import targets
from engine.hybrid.volatility.features import GARCH, WEEKDAYS, measured
from engine.hybrid.volatility.forecasts import Setup, train_hybrid
from engine.hybrid.volatility.garch_part import frozen
from engine.message import msg
from engine.model.spec import Model
from engine.report import (
    Chart,
    Floats,
    InputError,
    Note,
    Progress,
    Report,
    Table,
    Trace,
    listing,
    quiet,
    shown,
)

ROWS = msg("Hybrid rows")
_COLUMNS = {"hybrid": msg("hybrid"), "yesterday": msg("yesterday")}
_PARTS = {"train": "training", "validation": "validation", "test": "test"}
_PLAIN = {"lstm": msg("Plain LSTM"), "gru": msg("Plain GRU"), "bilstm": msg("Plain Bidirectional LSTM")}
"""Without placeholders, so that they can be translated from the English in a net's card."""


def hybrid(
    dataset: Dataset,
    selection: Selection,
    model: Model,
    options: HybridOptions,
    seed: int,
    progress: Progress = quiet,
) -> tuple[Report, tuple[Net, ...]]:
    require_torch()
    data = select(dataset, selection)
    target = targets.settled(dataset, options.target or targets.offered(dataset, data.name)[0])
    values = targets.target_values(dataset, data, target, selection.scale)
    setup = Setup.of(model, data, values, options, seed, progress)
    if np.count_nonzero(setup.days.target[setup.split.test]) < 2:
        raise InputError(
            msg(
                "The target, {title}, is zero on the test rows. Choose another, or other dates.",
                title=target.title,
            )
        )
    names, test = [_titles(setup)[key] for key in setup.recipes], setup.split.test
    watch = follow(progress, names, partial(_validation_chart, setup))
    training, forecasts = train_hybrid(setup, target == Target(), seed, watch)
    qlike = {
        key: volatility_losses(f[test], setup.days.target[test])["qlike"] for key, f in forecasts.items()
    }
    fields: dict[str, Any] = _fields(setup, forecasts) | {
        "diebold_mariano": comparison_fields(loss_comparisons(qlike, "hybrid")),
        "onnx_error": export_error(training),
    }
    notes = (
        *verdict("hybrid", qlike, _titles(setup), "QLIKE"),
        *training_notes(training, names, options.search),
        *_notes(setup, target, fields["next"]),
        *targets.target_notes(dataset, data, target, values),
        *data.notes,
    )
    charts = (
        _chart(
            setup,
            msg("Forecasts of the test rows"),
            {key: forecasts[key] for key in ("hybrid", "har", "garch")},
            test,
        ),
        loss_chart(msg("Loss in training"), names, [net.best for net in training.nets]),
    )
    tables = (
        *_score_tables(setup, fields, qlike),
        search_table(training, names),
        *_setup_tables(setup),
    )
    title = msg("{title} of {name}", title=names[0], name=data.name)
    card = _card(title, setup, target, selection.scale, fields["test"])
    report = Report(title, notes, tables, charts, fields, {ROWS: _rows(dataset, setup, forecasts)})
    return report, (Net(title, with_card(training.nets[0].content, card)),)


def _titles(setup: Setup) -> dict[str, str]:
    return {
        "hybrid": "GARCH-" + CELLS[setup.options.cell],
        "lstm": _PLAIN[setup.options.cell],
        "garch": msg("GARCH alone"),
        "garch_rescaled": msg("GARCH rescaled"),
        "yesterday": msg("Yesterday's value"),
        "har": "HAR",
        "har_extended": msg("HAR with the net's inputs"),
    }


def _chart(setup: Setup, title: str, forecasts: dict[str, Floats], rows: slice) -> Chart:
    x_title, x = time_axis(setup.days.data)
    x = x[setup.days.at[rows]]
    actual = Trace(msg("Actual"), x, setup.days.target[rows], "faint")
    curves = (Trace(_titles(setup)[key], x, forecast[rows]) for key, forecast in forecasts.items())
    return Chart(title, x_title, msg("Volatility"), (actual, *curves))


def _validation_chart(setup: Setup, nets: Nets) -> Chart:
    rows = setup.split.validation
    return _chart(setup, msg("Forecasts of the validation rows"), setup.net_forecasts(nets, rows), rows)


def _fields(setup: Setup, forecasts: dict[str, Floats]) -> dict[str, Any]:
    parts = {key: getattr(setup.split, name) for key, name in _PARTS.items()}
    return {
        **{
            part: {key: setup.scores(f, rows) for key, f in forecasts.items()} for part, rows in parts.items()
        },
        "n_test": parts["test"].stop - parts["test"].start,
        "next": float(forecasts["hybrid"][-1]),
        "params": setup.fit.params,
    }


def _notes(setup: Setup, target: Target, coming: float) -> Iterator[Note]:
    days, fit, recipe = setup.days, setup.fit, setup.recipes["hybrid"]
    seen = dict.fromkeys(msg("the weekday") if s.name in WEEKDAYS else s.name for s in recipe.inputs)
    when = msg("the next row") if days.next_date is None else iso_date(days.next_date)
    yield Note(msg("For {when} it forecasts a volatility of {coming}.", when=when, coming=shown(coming)))
    yield Note(
        msg(
            "The target is {target}. The net sees the last {window} rows of: {seen}. The GARCH part is "
            "{structure}, fitted to the training rows alone.",
            target=target.title,
            window=recipe.window,
            seen=listing(seen),
            structure=fit.structure.title,
        )
    )
    if not fit.converged:
        yield Note(
            msg("The GARCH part did not converge on the training rows. Try a simpler model."), "problem"
        )
    rows = setup.split.training
    ratio = float(days.inputs[GARCH][rows].mean() / days.target[rows].mean())
    if not 1 / 4 < ratio < 4:
        yield Note(
            msg(
                "GARCH's volatility is {ratio:.3g} times the target. Check that the target is a volatility, "
                "not a variance, in the units of the returns. Otherwise only 'GARCH rescaled' is a fair "
                "rival.",
                ratio=ratio,
            ),
            "warning",
        )


def _score_tables(setup: Setup, fields: dict[str, Any], qlike: dict[str, Floats]) -> tuple[Table, ...]:
    found, titles, losses = loss_comparisons(qlike, "hybrid"), _titles(setup), ("HMAE", "HMSE", "QLIKE")
    test = tuple(
        (titles[key], *own.values(), *comparison_cells(found.get(key))) for key, own in fields["test"].items()
    )
    train = tuple((titles[key], *own.values()) for key, own in fields["train"].items())
    return (
        Table(
            msg("On the test rows, which nothing was fitted to"),
            (msg("Method"), *losses, *COMPARISON_HEADERS),
            test,
        ),
        Table(msg("On the training rows"), (msg("Method"), *losses), train),
    )


def _setup_tables(setup: Setup) -> tuple[Table, ...]:
    x = time_axis(setup.days.data)[1][setup.days.at]
    split = setup.split
    parts = {
        msg("Training"): x[split.training],
        msg("Validation"): x[split.validation],
        msg("Test"): x[split.test],
    }
    text = iso_date if x.dtype.kind == "M" else int
    rows = tuple((name, len(own), text(own[0]), text(own[-1])) for name, own in parts.items())
    fit = setup.fit
    estimates = tuple((name, value, fit.std_errors[name]) for name, value in fit.params.items())
    return (
        Table(msg("The split"), (msg("Part"), msg("Rows"), msg("From"), msg("To")), rows),
        Table(msg("The GARCH part"), (msg("Parameter"), msg("Estimate"), msg("Std. error")), estimates),
    )


def _rows(dataset: Dataset, setup: Setup, forecasts: dict[str, Floats]) -> dict[str, Any]:
    days = setup.days
    in_test = 1.0 * (np.arange(len(days.at)) >= setup.split.test.start)
    columns = {
        msg("actual"): days.target,
        **{_COLUMNS.get(key, key): f[:-1] for key, f in forecasts.items()},
        msg("test"): in_test,
    }
    return dataset.by_row(days.data.positions[days.at], columns)


def _card(title: str, setup: Setup, target: Target, scale: float, scores: dict[str, Any]) -> Card:
    days, data, seen = setup.days, setup.days.data, slice(setup.split.validation.stop)
    dates = None if data.dates is None else data.dates[days.at[seen]]
    part = VolatilityPart(
        data.kind, scale, tuple(data.mean_x), target, frozen(setup.fit), setup.recipes["hybrid"]
    )
    ranges = extremes({name: values[seen] for name, values in measured(days).items()})
    step = None if dates is None else step_in_days(dates)
    scores = {_titles(setup)[key]: own for key, own in scores.items()}
    return Card(title, data.name, tuple(data.x), span(dates), step, ranges, scores, volatility=part)
