"""A fit as a report."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from engine.estimate.charts import (
    probability_charts,
    volatility_chart,
)
from engine.estimate.mle.result import Fit
from engine.estimate.reports.findings import findings
from engine.estimate.reports.long_run import long_run_doubt, long_run_rows
from engine.estimate.reports.regimes import regime_tables
from engine.estimate.significance import weakly_identified
from engine.message import joined, msg
from engine.model.mean import mean_name
from engine.model.nulls import null_values
from engine.model.variants import option_settings
from engine.report import Cell, Report, Table

Z_95 = 1.959963984540054
FIELDS = ("n", "converged", "loglik", "aic", "bic", "hq", "params", "std_errors", "robust_std_errors",
          "binding", "persistence", "long_run_variance", "half_life", "next_variance")  # fmt: skip


def fit_report(fit: Fit) -> Report:

    estimates = (_estimates(fit), _derived(fit), *regime_tables(fit), _robust(fit))
    tables = (*estimates, _measures(fit), settings_table(fit))
    volatility = [volatility_chart(fit.data, fit.columns)] * fit.structure.equation.has_variance
    return Report(
        msg("{name}: {title}", name=fit.data.name, title=fit.structure.title),
        findings(fit),
        tuple(table for table in tables if table.rows),
        (*volatility, *probability_charts(fit.data, fit.columns)),
        fit_fields(fit),
    )


def fit_fields(fit: Fit) -> dict[str, Any]:

    fields = {"column": fit.data.name} | {name: getattr(fit, name) for name in FIELDS}
    fields["derived"] = {
        name: {"value": each.value, "std_error": each.std_error} for name, each in fit.derived.items()
    }
    if fit.partial_loglik is not None:
        fields["partial_loglik"] = fit.partial_loglik
    if own := fit.long_run:
        fields |= {
            "steady_level": own.steady.level,
            "long_run_reliable": fit.converged and not long_run_doubt(fit),
        }
    fields["starts"] = {"tried": fit.trace.starts, "agreeing": fit.trace.agreeing}
    if (found := fit.columns.regimes) is not None:
        fields |= {
            "regimes": fit.regimes,
            "last_filtered": fit.last_filtered,
            "transition": found.transition.tolist(),
        }
    return fields


def _rows(fit: Fit, errors: Mapping[str, float | None]) -> Iterator[tuple[Cell, ...]]:
    """Name, estimate, error, t, p, the interval and a remark."""

    weak, nulls = weakly_identified(fit) if fit.outcome == "converged" else [], null_values(fit.structure)
    for name, value in fit.params.items():
        error, null = errors[name], nulls[name]
        if not error or name in weak:
            yield name, value, error, None, None, None, None, fit.no_error.get(name, msg("weakly identified"))
            continue
        t = None if null is None else (value - null) / error
        p = None if t is None else math.erfc(abs(t) / math.sqrt(2))
        remark = msg("tested against {null:g}", null=null) if null else None
        yield name, value, error, t, p, value - Z_95 * error, value + Z_95 * error, remark


def _estimates(fit: Fit) -> Table:
    headers = (
        msg("Parameter"),
        msg("Estimate"),
        msg("Std. error"),
        "t",
        "p",
        msg("95% low"),
        msg("95% high"),
        msg("Remark"),
    )
    return Table(msg("Estimates"), headers, tuple(_rows(fit, fit.std_errors)))


def _derived(fit: Fit) -> Table:
    def row(name: str, value: float, error: float | None, robust: float | None) -> tuple[Cell, ...]:
        interval = (value - Z_95 * error, value + Z_95 * error) if error else (None, None)
        return name, value if math.isfinite(value) else msg("none"), error, *interval, robust

    headers = (
        msg("Name"),
        msg("Value"),
        msg("Std. error"),
        msg("95% low"),
        msg("95% high"),
        msg("Robust error"),
    )
    return Table(
        msg("Derived values"), headers, tuple(row(name, *each) for name, each in fit.derived.items())
    )


def _robust(fit: Fit) -> Table:
    headers = (
        msg("Parameter"),
        msg("Estimate"),
        msg("Robust error"),
        "t",
        "p",
        msg("95% low"),
        msg("95% high"),
    )
    return Table(
        msg("With robust errors"), headers, tuple(r[:-1] for r in _rows(fit, fit.robust_std_errors) if r[2])
    )


def criteria_rows(aic: float, bic: float, hq: float, n: int) -> dict[str, float]:
    """As totals, and per row as EViews prints them."""
    per_row = {msg("AIC per row"): aic / n, msg("BIC per row"): bic / n, msg("HQ per row"): hq / n}
    return {"AIC": aic, "BIC": bic, "HQ": hq} | per_row


def _measures(fit: Fit) -> Table:

    coming = fit.next_variance
    rows: list[tuple[Cell, ...]] = [
        ("ln L", fit.loglik, None),
        *[(msg("ln L of the returns alone"), fit.partial_loglik, None)] * (fit.partial_loglik is not None),
        *((title, value, None) for title, value in criteria_rows(fit.aic, fit.bic, fit.hq, fit.n).items()),
        (msg("Returns used"), fit.n, None),
        (msg("Free parameters"), fit.k, None),
        # With regimes, the long-run figures are in their table.
        *((title, *pair) for title, pair in (long_run_rows(fit) if fit.long_run else {}).items()),
    ]
    if fit.structure.equation.has_variance:
        rows.append((msg("Next variance"), coming or msg("none"), None))
        rows.append((msg("Next volatility"), math.sqrt(coming) if coming else msg("none"), None))
    width = 3 if any(row[2] for row in rows) else 2
    return Table(
        msg("Fit"), (msg("Measure"), msg("Value"), msg("Remark"))[:width], tuple(row[:width] for row in rows)
    )


def settings_table(fit: Fit) -> Table:
    data, structure, equation = fit.data, fit.structure, fit.structure.equation
    span = data.rows[[0, -1]] if data.dates is None else data.dates[[0, -1]].astype("datetime64[D]")
    rows = (
        (
            msg("Series"),
            (
                msg("{name} (percent log returns of prices)", name=data.name)
                if data.kind == "price"
                else msg("{name} (changes from row to row)", name=data.name)
                if data.kind == "difference"
                else msg("{name} (returns)", name=data.name)
            ),
        ),
        (
            msg("Rows") if data.dates is None else msg("Dates"),
            msg("{first} to {last}", first=span[0], last=span[1]),
        ),
        (msg("Mean"), mean_name(fit.model.mean) if structure.has_chosen_mean else None),
        (msg("Mean regressors"), joined(", ", data.mean_x)),
        (msg("Variance") if len(equation.lines) == 1 else msg("Equations"), equation.on_one_line),
        (msg("Variance regressors"), joined(", ", data.x)),
        *option_settings(fit.model).items(),
        (msg("Errors"), None if equation.has_own_likelihood else structure.dist.title),
        (msg("Start-up"), structure.start_up_name),
        (msg("Binding"), joined("; ", fit.binding) or msg("nothing")),
    )
    return Table(
        msg("Model"), (msg("Part"), msg("Setting")), tuple(row for row in rows if row[1]), "settings"
    )
