"""Checks of a series before a fit, and of the standardised residuals after it."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from scipy import special, stats

from engine.analysis import hypotheses
from engine.analysis.hypotheses import Outcome
from engine.analysis.options import CheckOptions
from engine.analysis.shapes import acf_chart, histogram_chart, news_impact_chart, qq_chart
from engine.analysis.tails import Errors, Mixture
from engine.data.series import Series
from engine.estimate.problem import Problem
from engine.model.likelihood import Columns
from engine.model.regimes import places
from engine.report import (
    Cancelled,
    Cell,
    Floats,
    InputError,
    Note,
    Progress,
    Report,
    Step,
    Table,
    p_text,
    quiet,
)

USUAL_LAGS, LONGEST, SIGNIFICANT = 10, 100_000, 0.05


@dataclass(frozen=True)
class Check:
    """A test and its two verdicts. In each, "()" is where the test's name and p go."""

    key: str
    title: str
    run: Callable[[], Outcome]
    if_rejected: Note
    otherwise: Note


def _run(checks: list[Check], title: str, progress: Progress) -> tuple[list[Note], Table, dict[str, Any]]:
    notes, rows, fields = [], [], {}
    for done, check in enumerate(checks):
        if progress(Step("Checking", done / len(checks))):
            raise Cancelled
        with np.errstate(all="ignore"):
            found = check.run()
        fields[check.key] = {
            key: value for key, value in asdict(found).items() if value is not None and key != "at"
        }
        if not np.isfinite(found.stat):
            notes.append(Note(f"{check.title} cannot be worked out for this series."))
            continue
        verdict = check.if_rejected if found.p < SIGNIFICANT else check.otherwise
        notes.append(replace(verdict, text=verdict.text.replace("()", f"({check.title}, {p_text(found.p)})")))
        rows.append((check.title, found.stat, found.p, found.lags))
    return notes, Table(title, ("Test", "Statistic", "p", "Lags"), tuple(rows)), fields


def _moments(columns: dict[str, Floats]) -> Table:
    measures: dict[str, Callable[[Floats], Any]] = {
        "Mean": np.mean,
        "Standard deviation": lambda values: values.std(ddof=1),
        "Skewness": lambda values: stats.skew(values / values.std()),
        "Kurtosis": lambda values: stats.kurtosis(values / values.std(), fisher=False),
        "Lowest": np.min,
        "Highest": np.max,
    }
    rows: list[tuple[Cell, ...]] = [("Rows", *map(len, columns.values()))]
    rows += [
        (name, *(float(measure(values)) for values in columns.values())) for name, measure in measures.items()
    ]
    return Table("Moments", ("Measure", *columns), tuple(rows))


def _series_checks(data: Series, options: CheckOptions, fitted: bool) -> list[Check]:
    """Once there is a fit, what these find is background; the residuals say whether it was dealt with."""
    y, lags = data.y[-LONGEST:], options.lags

    def advice(text: str, remedy: str) -> Note:
        return Note(text) if fitted else Note(text, "warning", remedy)

    return [
        Check(
            "jarque_bera", "Jarque-Bera", lambda: hypotheses.jarque_bera(data.y),
            advice("The returns are not normal (), so heavy-tailed errors will probably fit better.", "t errors"),
            Note("The returns could be normal ()."),
        ),
        Check(
            "adf", "ADF", lambda: hypotheses.adf(y, lags),
            Note("The series has no unit root (), as returns should not."),
            Note("The series may have a unit root (), as prices do.", "warning", "prices"),
        ),
        Check(
            "zivot_andrews", "Zivot-Andrews", lambda: hypotheses.zivot_andrews(y, lags),
            Note("Allowing for one break in the level, there is no unit root ()."),
            Note("Even allowing for one break in the level, there may be a unit root ().", "warning"),
        ),
        Check(
            "ljung_box", "Ljung-Box", lambda: hypotheses.ljung_box(data.y, lags or USUAL_LAGS),
            advice("Earlier returns help to predict later ones (), so the mean may need a lag.", "one more lag"),
            Note("Earlier returns do not predict later ones ()."),
        ),
        Check(
            "ljung_box_squares", "Ljung-Box on squares",
            lambda: hypotheses.ljung_box((data.y / data.y.std()) ** 2, lags or USUAL_LAGS),
            Note("Large moves follow large moves ()."),
            Note("Large moves do not follow large moves ()."),
        ),
        Check(
            "arch_lm", "ARCH-LM", lambda: hypotheses.arch_lm(data.y, lags or USUAL_LAGS),
            Note("There are ARCH effects (), so a GARCH model is called for."),
            Note("No ARCH effects were found (): a constant variance may do.", "warning"),
        ),
        Check(
            "terasvirta", "Terasvirta", lambda: hypotheses.terasvirta(data.y, options.terasvirta_lag),
            Note("The mean looks nonlinear (), though changing volatility alone can make it look so."),
            Note("There is no sign of a nonlinear mean ()."),
        ),
    ]  # fmt: skip


def _residual_checks(
    problem: Problem, z: Floats, e: Floats, scores: Floats, options: CheckOptions
) -> list[Check]:
    structure, lags = problem.structure, options.lags or USUAL_LAGS
    better_errors = {"normal": "t errors", "sstd": "skewed GED", "sged": "two regimes"}.get(
        structure.dist.name, "skewed t"
    )
    clustering = (
        "more shocks" if structure.entry.name in ("arch", "garch", "gjr", "egarch") else "two regimes"
    )
    return [
        Check(
            "ljung_box", "Ljung-Box", lambda: hypotheses.ljung_box(z, lags, structure.mean.ar + structure.mean.ma),
            Note("The residuals can still be predicted (): the mean is too simple.", "warning", "one more lag"),
            Note("The mean is adequate: the residuals cannot be predicted ()."),
        ),
        Check(
            "ljung_box_squares", "Ljung-Box on squares", lambda: hypotheses.ljung_box(z**2, lags),
            Note("Large residuals still follow large ones (): the variance is too simple.", "warning", clustering),
            Note("The model has captured the clustering ()."),
        ),
        Check(
            "arch_lm", "ARCH-LM", lambda: hypotheses.arch_lm(z, lags),
            Note("ARCH effects remain in the residuals ().", "warning", clustering),
            Note("No ARCH effects remain ()."),
        ),
        Check(
            "sign_bias", "Sign bias", lambda: hypotheses.sign_bias(z, e),
            Note("The variance reacts wrongly to the sign or size of shocks ().", "warning", "asymmetry"),
            Note("Falls and rises are handled well ()."),
        ),
        Check(
            "distribution", "Jarque-Bera on normal scores", lambda: hypotheses.jarque_bera(scores),
            Note(f"{structure.dist.title} errors do not fit the residuals ().", "warning", better_errors),
            Note(f"{structure.dist.title} errors fit the residuals ()."),
        ),
    ]  # fmt: skip


def normal_scores(problem: Problem, theta: Floats, columns: Columns) -> Floats:
    """Each residual's place in its predicted distribution, as a normal deviate. If the model is right they are normal."""
    structure, n, found = problem.structure, problem.likelihood.n, columns.regimes
    errors = Errors.of(
        structure.dist, dict(zip(structure.single.names, theta[places(structure)].T, strict=True))
    )
    weights, h = (
        (np.ones((1, n)), columns.variance[None]) if found is None else (found.predicted, found.variance)
    )
    chances = Mixture(errors, weights[:, -n:].T, np.zeros(1), np.sqrt(h[:, -n:].T)).cdf(columns.residual[-n:])
    return special.ndtri(chances.clip(1e-15, 1 - 1e-15))


def check(
    data: Series, options: CheckOptions, fit: tuple[Problem, Floats] | None = None, progress: Progress = quiet
) -> Report:
    """`fit` is a problem on the same data and its solution."""
    needed = max(30, 3 * (options.lags or 0) + 10, (options.terasvirta_lag + 2) ** 3 // 3)
    if (count := len(data.y) if fit is None else fit[0].likelihood.n) < needed:
        raise InputError(
            f"These tests need at least {needed} returns, and there are {count}. Use more rows or fewer lags."
        )
    if data.is_constant:
        raise InputError(
            f"The returns of '{data.name}' are constant, so there is nothing to test. Choose another column."
        )
    notes, table, fields = _run(
        _series_checks(data, options, fit is not None), "Tests of the returns", progress
    )
    if len(data.y) > LONGEST:
        notes.append(Note(f"The two unit-root tests use the last {LONGEST:,} rows."))
    moments, tables = {"Returns": data.y}, [table]
    charts = [replace(chart, subject="Returns") for chart in (histogram_chart(data.y), acf_chart(data.y))]
    fields = {"n": len(data.y), **fields}
    if fit is not None:
        problem, theta = fit
        columns = problem.likelihood.columns(theta)
        z, scores = columns.standardised[-count:], normal_scores(problem, theta, columns)
        checks = _residual_checks(problem, z, columns.residual[-count:], scores, options)
        after, table, fields["residuals"] = _run(checks, "Tests of the standardised residuals", progress)
        passed = sum(note.level == "info" for note in after)
        lead = Note(f"{problem.structure.title} passes {passed} of {len(after)} tests of its residuals.")
        notes = [lead, *after, Note("Before the fit, the returns themselves show this:"), *notes]
        moments["Standardised residuals"], tables = z, [table, *tables]
        charts += [replace(chart, subject="Residuals") for chart in (histogram_chart(z), acf_chart(z))]
        charts += [qq_chart(problem, theta, z, scores), news_impact_chart(problem, theta, columns)]
    return Report(
        f"Checks of {data.name}", (*notes, *data.notes), (*tables, _moments(moments)), tuple(charts), fields
    )
