"""What the factorial study found: its two ANOVAs, and a plain summary."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from engine.distributions import DISTRIBUTIONS
from engine.message import joined, msg
from engine.report import InputError, Note, Report, listing
from engine.study.anova.compute import Design
from engine.study.anova.report import anova_report
from engine.study.options import FactorialOptions
from engine.study.running.checkpoint import Result

ROWS, LSTM = msg("Factorial rows"), "lstm"
_COUNTS = {1: "one", 2: "two", 3: "three", 4: "four"}
_FACTORS = ("regimes", "dist", "model")
_TITLES = {
    "one": msg("One regime"),
    "two": msg("Two regimes"),
    "three": msg("Three regimes"),
    "four": msg("Four regimes"),
    **{name: distribution.title for name, distribution in DISTRIBUTIONS.items()},
    "msgarch": msg("GARCH alone"),
    "hybrid": msg("Hybrid"),
    LSTM: msg("Plain net"),
    "regimes": msg("regimes"),
    "dist": msg("error distribution"),
    "model": msg("type of model"),
    "net": msg("type of net"),
}


def factorial_report(
    options: FactorialOptions,
    by_series: Mapping[int, Sequence[Result | None]],
    paths: Sequence[Mapping[str, float]],
    real: str,
) -> Report:
    """A series counts only when all its tasks have a score, which keeps the design balanced."""
    whole = {
        n: [r for r in own if r] for n, own in by_series.items() if all(r and "error" not in r for r in own)
    }
    scores = [row for number, own in whole.items() for row in _scores(options, number, own)]
    described = {key: [path[key] for path in paths] for key in paths[0]}
    fields: dict[str, Any] = {
        "scores": scores,
        "redraws": int(sum(described["redraws"])),
        "median_kurtosis": float(np.median(described["kurtosis"])),
        "similarity": float(np.mean(described["similarity"])) if real else None,
    }
    caveats = (*_on_paths(fields, len(whole), options.rows, real), *_on_failures(by_series))
    title, rows = (
        msg("Factorial study of hybrid volatility forecasts, on simulated series"),
        {ROWS: _wide(scores)} if scores else {},
    )
    try:
        designs = _designs(scores)
        cells, nets = map(_anova, designs)
    except InputError:
        few = Note(msg("Too few series are finished for an analysis of variance."), "warning")
        return Report(
            title, (few, *caveats), fields=fields | {"factorial": None, "against_lstm": None}, appendices=rows
        )
    return Report(
        title,
        (*cells.notes, _against_lstm(designs[1]), *caveats),
        (
            *(t for t in cells.tables if t.role != "detail"),
            *nets.tables,
            *(t for t in cells.tables if t.role == "detail"),
        ),
        (*cells.charts, *nets.charts),
        fields | {"factorial": cells.fields, "against_lstm": nets.fields},
        rows,
    )


def _scores(options: FactorialOptions, number: int, own: Sequence[Result]) -> Iterator[dict[str, Any]]:
    for (regimes, dist), result in zip(product(options.regimes, options.dists), own, strict=False):
        for model, key in (("msgarch", "garch"), ("hybrid", "net")):
            yield {
                "series": number,
                "regimes": _COUNTS[regimes],
                "dist": dist,
                "model": model,
                "hmae": result[key],
            }
    yield {"series": number, "regimes": None, "dist": None, "model": LSTM, "hmae": own[-1]["net"]}


def _cell(row: Mapping[str, Any]) -> str:
    return ",".join(filter(None, (row[factor] for factor in _FACTORS)))


def _title(cell: str) -> str:
    return joined(", ", (_TITLES[level] for level in cell.split(",")))


def _wide(scores: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    columns: dict[str, list[float]] = {msg("series"): [*dict.fromkeys(row["series"] for row in scores)]}
    for row in scores:
        columns.setdefault(_title(_cell(row)), []).append(row["hmae"])
    return {name: np.array(values) for name, values in columns.items()}


def _designs(scores: Sequence[Mapping[str, Any]]) -> tuple[Design, Design]:
    """That of the three factors, and that of the hybrids against the plain net."""

    def design(rows: list[Mapping[str, Any]], factors: dict[str, list[str]]) -> Design:
        return Design(np.array([r["hmae"] for r in rows]), factors, [str(r["series"]) for r in rows])

    cells, nets = ([row for row in scores if row["model"] != left_out] for left_out in (LSTM, "msgarch"))
    factors = {factor: [row[factor] for row in cells] for factor in _FACTORS}
    return design(cells, factors), design(nets, {"net": [*map(_cell, nets)]})


def _anova(design: Design) -> Report:
    return anova_report(
        design, "HMAE", _TITLES | {cell: _title(cell) for cell in design.factors.get("net", ())}
    )


def _against_lstm(design: Design) -> Note:
    means = design.means
    plain, wins = means.pop(LSTM), []
    for pair, contrast in design.contrasts.items():
        first, second = pair.split(" - ")
        if LSTM in (first, second) and contrast["p"] < 0.05:
            wins.append((contrast["t"] > 0) == (first == LSTM))
    better, worse = wins.count(True), wins.count(False)
    clear = msg(
        "Beyond chance, {better} of them did better than it, and {worse} worse.", better=better, worse=worse
    )
    return Note(
        msg(
            "The four hybrids have a mean HMAE of {lowest:.3f} to {highest:.3f}, and the plain net {plain:.3f}. ",
            lowest=min(means.values()),
            highest=max(means.values()),
            plain=plain,
        )
        + (clear if better or worse else msg("None differs from it beyond chance."))
    )


def _on_paths(fields: Mapping[str, Any], count: int, rows: int, real: str) -> Iterator[Note]:
    alike = (
        msg(
            " Their mean similarity to {real} is {similarity:.3f}.",
            real=real,
            similarity=fields["similarity"],
        )
        if real
        else ""
    )
    yield Note(
        msg(
            "{count:,} simulated series of {rows:,} rows were scored against their true volatility. "
            "Their median kurtosis is {median_kurtosis:.1f}. Paths that exploded and were drawn again: "
            "{redraws}.{alike}",
            count=count,
            rows=rows,
            median_kurtosis=fields["median_kurtosis"],
            redraws=fields["redraws"],
            alike=alike,
        )
    )


def _on_failures(by_series: Mapping[int, Sequence[Result | None]]) -> Iterator[Note]:
    if failed := {n: r["error"] for n, own in by_series.items() for r in own if r and "error" in r}:
        yield Note(
            msg(
                "Series {failed} failed, and are left out. {reason}",
                failed=listing(failed),
                reason=next(iter(failed.values())),
            ),
            "warning",
        )
    if unsettled := sum(not r.get("converged", True) for own in by_series.values() for r in own if r):
        yield Note(
            msg(
                "{unsettled:,} GARCH fits did not converge. They are scored as they ended.",
                unsettled=unsettled,
            ),
            "warning",
        )
