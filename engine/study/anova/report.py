"""An aligned-rank ANOVA as a report, for a study's scores or a user's own table."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy import stats

from engine.analysis.checks.hypotheses import SIGNIFICANT
from engine.data.dataset import Dataset
from engine.data.detection.roles import default_column
from engine.data.selection import Selection, positions_in_range
from engine.message import joined, msg
from engine.report import Chart, Floats, InputError, Note, Report, Table, Trace, listing, p_text, shown
from engine.study.anova.compute import Design
from engine.study.options import AnovaOptions

Tests = dict[str, dict[str, float]]
SKEWED = 1.0
"""Beyond this skewness, the noise in the cells' means spoils the alignment."""


def anova(dataset: Dataset, selection: Selection, options: AnovaOptions) -> Report:
    if not options.factors:
        raise InputError(
            msg(
                "An ANOVA compares the scores of groups, in a table with a row for each score. Open one, and "
                "choose the factors (--factor COLUMN): the columns that say which group a row is in."
            )
        )
    column = dataset.column(selection.column or default_column(dataset))
    labelled = [dataset.labels(name) for name in (*options.factors, *filter(None, [options.subject]))]
    names = [column.name, *(name for name, _ in labelled)]
    if twice := [name for i, name in enumerate(names) if name in names[:i]]:
        raise InputError(
            msg(
                "'{twice}' has two roles. The values, each factor and the subject need their own columns.",
                twice=twice[0],
            )
        )
    inside = positions_in_range(dataset, selection)
    kept = inside[
        np.isfinite(column.values[inside]) & np.all([labels[inside] != "" for _, labels in labelled], axis=0)
    ]
    groups = {name: labels[kept].tolist() for name, labels in labelled}
    subjects = groups.pop(names[-1]) if options.subject else None
    report = anova_report(Design(column.values[kept], groups, subjects), column.name)
    skipped = np.setdiff1d(inside, kept)
    gaps = [
        Note(msg("Skipped for a missing value: {rows}.", rows=dataset.name_rows(skipped)), "warning")
    ] * bool(len(skipped))
    return replace(report, notes=(*report.notes, *gaps, *dataset.notes, *column.notes))


def anova_report(design: Design, measure: str, titles: Mapping[str, str] | None = None) -> Report:
    """`titles` are what people read for the names of factors and levels. The JSON keeps the names."""

    def titled(names: Iterable[str]) -> list[str]:
        return [(titles or {}).get(name, name) for name in names]

    design.check()
    effects, contrasts, factors = design.effects(), design.contrasts, listing(titled(design.factors))
    terms = {joined(" × ", titled(design.terms[key])): own for key, own in effects.items()}
    cells = enumerate(design.cells.values())
    groups = {joined(", ", titled(levels)): design.y[design.cell_of == i] for i, levels in cells}
    return Report(
        msg("Aligned-rank ANOVA of {measure}", measure=measure),
        (*effect_verdicts(design, terms, measure), *_findings(design, groups)),
        (_group_table(groups, factors, measure), *_test_tables(terms, contrasts, groups, factors)),
        (box_plots(groups, factors, measure),),
        {"n": len(design.y), "effects": effects, "contrasts": contrasts, "means": design.means},
    )


def _group_table(groups: dict[str, Floats], factors: str, measure: str) -> Table:
    rows = tuple(
        (cell, len(y), float(y.mean()), float(np.median(y)), float(y.std(ddof=len(y) > 1)))
        for cell, y in groups.items()
    )
    return Table(
        msg("{measure} by {factors}", measure=measure, factors=factors),
        (msg("Group"), msg("Rows"), msg("Mean"), msg("Median"), msg("Standard deviation")),
        rows,
    )


def _test_tables(effects: Tests, contrasts: Tests, cells: Iterable[str], factors: str) -> tuple[Table, Table]:
    headers = (
        msg("Effect"),
        "F",
        msg("Degrees of freedom"),
        msg("Residual df"),
        "p",
        msg("Partial eta squared"),
    )
    pairs = zip(combinations(cells, 2), contrasts.values(), strict=True)
    return (
        Table(
            msg("Aligned-rank ANOVA: {factors}", factors=factors),
            headers,
            tuple((k, *own.values()) for k, own in effects.items()),
        ),
        Table(
            msg("Contrasts, with Tukey's adjustment: {factors}", factors=factors),
            (msg("Group"), msg("Against"), "t", "p"),
            tuple((*pair, *own.values()) for pair, own in pairs),
            "detail",
        ),
    )


def effect_verdicts(design: Design, effects: Tests, measure: str) -> Iterator[Note]:
    """By Holm's (1979) rule: one of seven effects would pass at 5% by chance in three tables of ten."""
    order = sorted(effects, key=lambda name: -effects[name]["eta_squared"])
    clearest = sorted(order, key=lambda name: effects[name]["p"])
    passes = np.cumprod(
        [effects[name]["p"] * (len(order) - i) < SIGNIFICANT for i, name in enumerate(clearest)]
    )
    real = [name for name in order if passes[clearest.index(name)]]
    top = effects[(real or order)[0]]
    figures = msg("F = {f:,.1f}, {p}", f=top["f"], p=p_text(top["p"]))
    if not real:
        yield Note(
            msg(
                "No effect on {measure} is beyond chance; the largest is {order} ({figures}).",
                measure=measure,
                order=order[0],
                figures=figures,
            )
        )
    else:
        others = (
            msg(" Also beyond chance: {real}.", real=listing(real[1:]))
            if real[1:]
            else msg(" No other is beyond chance.") * bool(order[1:])
        )
        yield Note(
            msg(
                "The largest effect on {measure} is that of {real} ({figures}).{others}",
                measure=measure,
                real=real[0],
                figures=figures,
                others=others,
            )
            if bool(order[1:])
            else msg(
                "The effect on {measure} is that of {real} ({figures}).{others}",
                measure=measure,
                real=real[0],
                figures=figures,
                others=others,
            )
        )
    if doubtful := [name for name in order if name not in real and effects[name]["p"] < SIGNIFICANT]:
        yield Note(
            msg(
                "Among {count} tests, a p as small as that of {doubtful} could be chance.",
                count=len(order),
                doubtful=listing(doubtful),
            )
        )
    if real and order[1:] and abs(stats.skew(design.residuals)) > SKEWED:
        yield Note(
            msg(
                "The values are strongly skewed, and then aligned ranks often find effects that are not "
                "there. Check the result on their logarithms."
            ),
            "warning",
        )


def _findings(design: Design, groups: dict[str, Floats]) -> Iterator[Note]:
    low, *_, high = sorted(groups, key=lambda cell: groups[cell].mean())
    lowest, highest = (
        msg("{cell} ({mean})", cell=cell, mean=shown(float(groups[cell].mean()))) for cell in (low, high)
    )
    yield Note(
        msg("The mean is lowest for {lowest}, and highest for {highest}.", lowest=lowest, highest=highest)
    )
    if not design.is_balanced:
        yield Note(
            msg("The groups are of unequal size, which makes the aligned-rank tests only approximate."),
            "warning",
        )


def box_plots(groups: dict[str, Floats], x_title: str, y_title: str) -> Chart:
    """Quartiles, with whiskers to the last value within one and a half boxes."""
    outline: list[tuple[float, float]] = []
    beyond: list[tuple[float, float]] = []
    for x, values in enumerate(groups.values(), start=1):
        low, middle, high = np.quantile(values, [0.25, 0.5, 0.75])
        near = (values >= low - 1.5 * (high - low)) & (values <= high + 1.5 * (high - low))
        left, right = x - 0.3, x + 0.3
        box = [(left, low), (right, low), (right, high), (left, high), (left, low)]
        whiskers = (
            [(x, low), (x, min(values[near], default=low))],
            [(x, high), (x, max(values[near], default=high))],
        )
        for stroke in (box, [(left, middle), (right, middle)], *whiskers):
            outline += [*stroke, (x, np.nan)]
        beyond += [(x, value) for value in values[~near]]
    strokes, outliers = np.array(outline), np.reshape(beyond, (-1, 2))
    traces = (
        Trace(msg("Quartiles and whiskers"), strokes[:, 0], strokes[:, 1], "outline"),
        Trace(msg("Outliers"), outliers[:, 0], outliers[:, 1], "points"),
    )
    return Chart(msg("Box plots"), x_title, y_title, traces, ticks=tuple(groups))
