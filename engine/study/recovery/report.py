"""What a recovery study found."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from engine.estimate.method import METHODS, Method
from engine.message import joined, msg
from engine.report import Chart, Floats, Note, Report, Table, Trace, listing
from engine.study.running.checkpoint import Result
from engine.study.simulate.compute import Process

ROWS = msg("Recovery rows")
_HEADERS = (
    msg("Parameter"),
    msg("True"),
    msg("Mean"),
    msg("Median"),
    msg("Bias"),
    msg("Relative error"),
    "RMSE",
    msg("Coverage"),
    msg("Intervals"),
)


def recovery_report(
    process: Process, free: Sequence[str], method: Method, results: Mapping[int, Result]
) -> Report:
    good = [result for result in results.values() if result.get("converged")]
    estimates = {name: np.array([r["params"][name] for r in good]) for name in free if good}
    summary = {name: _summary(process.values[name], values, good, name) for name, values in estimates.items()}
    sensitivity = _sensitivity([result for result in results.values() if "error" not in result])
    what = msg(
        "{count:,} simulated series of {rows:,} rows were estimated again ({method}), by a search "
        "that was not told the true values.",
        count=len(results),
        rows=process.rows,
        method=METHODS[method.name],
    )
    notes = (
        Note(what),
        *_failures(results, len(good)),
        *_findings(summary, estimates),
        *_on_starts(sensitivity),
    )
    table = tuple((name, *own.values()) for name, own in summary.items())
    rows = {
        msg("series"): np.array([*results]) + 1,
        msg("converged"): np.array([1.0 * r.get("converged", 0) for r in results.values()]),
    }
    rows |= {
        name: np.array([r.get("params", {}).get(name, np.nan) for r in results.values()]) for name in free
    }
    return Report(
        msg("Recovery of {title}", title=process.title),
        notes,
        (
            Table(
                msg("Over the series that converged; relative error and coverage in percent"), _HEADERS, table
            ),
        )
        * bool(good),
        tuple(_histogram(name, values, process.values[name]) for name, values in estimates.items()),
        {
            "scores": [{"series": number + 1, **result} for number, result in results.items()],
            "summary": summary,
            "failures": len(results) - len(good),
            "sensitivity": sensitivity,
        },
        {ROWS: rows},
    )


def _summary(true: float, estimates: Floats, good: list[Result], name: str) -> dict[str, Any]:
    bias = float(estimates.mean() - true)
    covered = [
        low <= true <= high for low, high in (r["intervals"][name] for r in good if name in r["intervals"])
    ]
    return {
        "true": true,
        "mean": float(estimates.mean()),
        "median": float(np.median(estimates)),
        "bias": bias,
        "relative_error": 100 * abs(bias / true) if true else None,
        "rmse": float(np.sqrt(np.mean((estimates - true) ** 2))),
        "coverage": 100 * sum(covered) / len(covered) if covered else None,
        "intervals": len(covered),
    }


def _sensitivity(fitted: list[Result]) -> dict[str, Any] | None:
    if not (tried := sum(result["starts"]["tried"] for result in fitted)):
        return None
    return {
        "starts": tried,
        "single_search": 100 * sum(result["starts"]["reached_best"] for result in fitted) / tried,
        "full_search": 100 * sum(result["search_reached_best"] for result in fitted) / len(fitted),
    }


def _failures(results: Mapping[int, Result], good: int) -> Iterator[Note]:
    if good == len(results):
        yield Note(msg("Every estimate converged."))
        return
    refusals = Counter(result["error"] for result in results.values() if "error" in result)
    why = joined(
        "", (msg(" For {count:,}: {text}", count=count, text=text) for text, count in refusals.most_common(1))
    )
    text = msg(
        "{count:,} failed or did not converge, and are left out, which may flatter the rest.{why}",
        count=len(results) - good,
        why=why,
    )
    yield Note(text, "warning" if good else "problem")


def _findings(summary: Mapping[str, dict[str, Any]], estimates: Mapping[str, Floats]) -> Iterator[Note]:
    """Only what is three standard errors out is remarked on. At two, some parameter often is by chance."""
    if len(next(iter(estimates.values()), ())) < 20:
        yield Note(msg("These are too few series to judge bias or coverage. Use 100 or more."), "warning")
        return
    biased = [
        (
            msg("{name} too high by {relative_error:.0f}%", name=name, relative_error=own["relative_error"])
            if own["bias"] > 0
            else msg(
                "{name} too low by {relative_error:.0f}%", name=name, relative_error=own["relative_error"]
            )
        )
        for name, own in summary.items()
        if (own["relative_error"] or 0) > 5
        and abs(own["bias"]) > 3 * estimates[name].std() / len(estimates[name]) ** 0.5
    ]
    yield Note(
        msg("On average the estimates put {biased}.", biased=listing(biased))
        if biased
        else msg("No estimate is clearly biased by over 5%.")
    )
    narrow = [
        msg("{name} ({coverage:.0f}%)", name=name, coverage=own["coverage"])
        for name, own in summary.items()
        if own["intervals"] and own["coverage"] < 95 - 3 * (95 * 5 / own["intervals"]) ** 0.5
    ]
    if narrow:
        yield Note(
            msg("The 95% intervals hold the true value too seldom for {narrow}.", narrow=listing(narrow)),
            "warning",
        )
    if fewer := [name for name, own in summary.items() if own["intervals"] < len(estimates[name])]:
        yield Note(
            msg(
                "Some estimates of {fewer} have no interval, as on a bound. Coverage counts the others.",
                fewer=listing(fewer),
            )
        )


def _on_starts(found: dict[str, Any] | None) -> Iterator[Note]:
    if found:
        yield Note(
            msg(
                "A single local search from a random start, which is how Solver works, reached the best ln L "
                "in {single_search:.1f}% of {starts:,} tries. Volsheet's full search reached it in "
                "{full_search:.1f}% of the series.",
                single_search=found["single_search"],
                starts=found["starts"],
                full_search=found["full_search"],
            )
        )


def _histogram(name: str, values: Floats, true: float) -> Chart:
    ends = (values.min(), values.max()) if np.ptp(values) > 1e-9 * np.abs(values).max() else None
    counts, edges = np.histogram(
        values, min(int(np.sqrt(len(values))) + 5, 60), ends or (values[0] - 1, values[0] + 1)
    )
    bars = Trace(msg("Estimates"), (edges[1:] + edges[:-1]) / 2, 1.0 * counts, "bars")
    mark = Trace(msg("True value"), np.array([true, true]), np.array([0.0, 1.1 * counts.max()]), "outline")
    return Chart(msg("Estimates"), name, msg("Series"), (bars, mark), subject=name)
