"""A batch as one table, with a series in each column."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from engine.message import completed, figure, msg
from engine.report import Cell, Note, Report, Table, listing
from engine.study.batch.charts import MOST_PANELS, panels
from engine.study.running.checkpoint import Result

_MEASURES = {
    msg("Returns used"): "n",
    "ln L": "loglik",
    "AIC": "aic",
    "BIC": "bic",
    msg("Persistence"): "persistence",
    msg("Next variance"): "next_variance",
}
_READ_AS = {"price": msg("prices"), "return": msg("returns"), "difference": msg("differences")}


def batch_report(models: Sequence[str], results: Sequence[Result], sampled: bool) -> Report:
    good = [result for result in results if not result["error"]]
    remarks = tuple(
        (r["name"], text) for r in results for text in ([r["error"]] if r["error"] else r["warnings"])
    )
    tables = (
        *[_estimates(models, good, sampled)] * bool(good),
        *[Table(msg("Remarks"), (msg("Series"), msg("Remark")), remarks)] * bool(remarks),
    )
    charts = panels(good)
    cut = Note(msg("The chart shows the first {count} series.", count=MOST_PANELS))
    return Report(
        msg("A batch of {count:,} series", count=len(results)),
        (*_notes(models, results, good, sampled), *[cut] * (len(charts) > MOST_PANELS)),
        tables,
        tuple(charts[:MOST_PANELS]),
        {"results": [{k: v for k, v in result.items() if k != "volatility"} for result in results]},
    )


def _estimates(models: Sequence[str], good: Sequence[Result], sampled: bool) -> Table:
    headers = (msg("Model"), msg("Item"), *(result["name"] for result in good))
    rows: list[tuple[Cell, ...]] = [(None, msg("Read as"), *(_READ_AS[result["kind"]] for result in good))]
    for j, name in enumerate(models):
        own = _rows([result["models"][j] for result in good], sampled)
        rows += [(None if i else name, *row) for i, row in enumerate(own)]
    if len(models) == 1:
        return Table(msg("Estimates: {model}", model=models[0]), headers[1:], tuple(row[1:] for row in rows))
    return Table(
        msg("Estimates"), headers, (*rows, (None, msg("Lowest BIC"), *(result["best"] for result in good)))
    )


def _rows(fits: list[dict[str, Any]], sampled: bool) -> Iterator[tuple[Cell, ...]]:
    yield msg("Converged"), *(msg("yes") if fit["converged"] else msg("NO") for fit in fits)
    for name in dict.fromkeys(name for fit in fits for name in fit.get("params", ())):
        yield name, *(_estimate(fit, name) for fit in fits)
        yield (
            "    SD" if sampled else msg("    Std. error"),
            *(fit.get("std_errors", {}).get(name) for fit in fits),
        )
    for title, key in _MEASURES.items():
        yield title, *(fit.get(key) for fit in fits)
    if any("partial_loglik" in fit for fit in fits):
        yield msg("ln L of the returns"), *(fit.get("partial_loglik") for fit in fits)
    if any(map(_by_returns_alone, fits)):
        yield msg("BIC of the returns"), *((fit.get("compared") or {}).get("bic") for fit in fits)


def _by_returns_alone(fit: dict[str, Any]) -> bool:
    return "partial_loglik" in fit and bool(fit["compared"]["returns_alone"])


def _estimate(fit: dict[str, Any], name: str) -> Cell:
    """None for a posterior mean that the draws do not support."""
    drawn = fit.get("posterior", {}).get(name)
    estimate: Cell = drawn["mean"] if drawn else fit.get("params", {}).get(name)
    return estimate


def _notes(
    models: Sequence[str], results: Sequence[Result], good: Sequence[Result], sampled: bool
) -> Iterator[Note]:
    done = msg("{good} of {count} series were fitted by maximum likelihood.")
    if sampled:
        done = msg("{good} of {count} series were sampled by ARWM. The table has posterior means.")
    yield Note(
        completed(done, good=figure(len(good), ","), count=figure(len(results), ",")),
        "info" if good else "problem",
    )
    if len(models) > 1 and (wins := Counter(result["best"] for result in good if result["best"])):
        yield Note(
            msg(
                "By BIC the best model is {models}.",
                models=listing(
                    (
                        msg("{name} for {count:,}", name=name, count=count)
                        for name, count in wins.most_common()
                    )
                ),
            )
        )
    if any(_by_returns_alone(fit) for result in good for fit in result["models"]):
        yield Note(msg("A model with a measurement equation is ranked by the BIC of its returns alone."))
    if unsettled := [r["name"] for r in good if not all(fit["converged"] for fit in r["models"])]:
        yield Note(
            msg(
                "A model did not converge for {unsettled}. Do not rely on those figures.",
                unsettled=listing(unsettled),
            ),
            "warning",
        )
    failed = [result for result in results if result["error"]]
    yield from (
        Note(msg("{name} was left out. {error}", name=result["name"], error=result["error"]), "warning")
        for result in failed[:5]
    )
    if failed[5:] or any(result["warnings"] for result in good):
        yield Note(msg("The remarks below the table say what to check in each series."))
