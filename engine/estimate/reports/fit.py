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
from engine.model.nulls import null_values
from engine.report import Cell, Report, Table

Z_95 = 1.959963984540054
FIELDS = ("n", "converged", "loglik", "aic", "bic", "params", "std_errors", "robust_std_errors", "binding",
          "persistence", "long_run_variance", "half_life", "next_variance")  # fmt: skip


def fit_report(fit: Fit) -> Report:

    tables = (_estimates(fit), *regime_tables(fit), _robust(fit), _measures(fit), settings_table(fit))
    return Report(
        f"{fit.data.name}: {fit.structure.title}",
        findings(fit),
        tuple(table for table in tables if table.rows),
        (volatility_chart(fit.data, fit.columns), *probability_charts(fit.data, fit.columns)),
        fit_fields(fit),
    )


def fit_fields(fit: Fit) -> dict[str, Any]:

    fields = {name: getattr(fit, name) for name in FIELDS}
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
            yield name, value, error, None, None, None, None, fit.no_error.get(name, "weakly identified")
            continue
        t = None if null is None else (value - null) / error
        p = None if t is None else math.erfc(abs(t) / math.sqrt(2))
        remark = f"tested against {null:g}" if null else None
        yield name, value, error, t, p, value - Z_95 * error, value + Z_95 * error, remark


def _estimates(fit: Fit) -> Table:
    headers = ("Parameter", "Estimate", "Std. error", "t", "p", "95% low", "95% high", "Remark")
    return Table("Estimates", headers, tuple(_rows(fit, fit.std_errors)))


def _robust(fit: Fit) -> Table:
    headers = ("Parameter", "Estimate", "Robust error", "t", "p", "95% low", "95% high")
    return Table(
        "With robust errors", headers, tuple(r[:-1] for r in _rows(fit, fit.robust_std_errors) if r[2])
    )


def _measures(fit: Fit) -> Table:

    coming = fit.next_variance
    rows: list[tuple[Cell, ...]] = [
        ("ln L", fit.loglik, None),
        ("AIC", fit.aic, None),
        ("BIC", fit.bic, None),
        ("Returns used", fit.n, None),
        ("Free parameters", fit.k, None),
        # With regimes, the long-run figures are in their table.
        *((title, *pair) for title, pair in (long_run_rows(fit) if fit.long_run else {}).items()),
        ("Next variance", coming or "none", None),
        ("Next volatility", math.sqrt(coming) if coming else "none", None),
    ]
    width = 3 if any(row[2] for row in rows) else 2
    return Table("Fit", ("Measure", "Value", "Remark")[:width], tuple(row[:width] for row in rows))


def settings_table(fit: Fit) -> Table:
    data, model = fit.data, fit.model
    span = data.rows[[0, -1]] if data.dates is None else data.dates[[0, -1]].astype("datetime64[D]")
    rows = (
        ("Series", f"{data.name} ({'percent log returns of prices' if data.kind == 'price' else 'returns'})"),
        ("Rows" if data.dates is None else "Dates", f"{span[0]} to {span[1]}"),
        ("Mean", model.mean),
        ("Mean regressors", ", ".join(data.mean_x)),
        ("Variance", fit.structure.equation.text),
        ("Variance regressors", ", ".join(data.x)),
        ("Errors", fit.structure.dist.title),
        ("Start-up", str(fit.structure.init)),
        ("Binding", "; ".join(fit.binding) or "nothing"),
    )
    return Table("Model", ("Part", "Setting"), tuple(row for row in rows if row[1]))
