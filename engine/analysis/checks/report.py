"""Checks of a series before a fit, and of the standardised residuals after it."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from scipy import special, stats

from engine.analysis import advice
from engine.analysis.checks import hypotheses
from engine.analysis.checks.charts import acf_chart, histogram_chart, news_impact_chart, qq_chart
from engine.analysis.checks.hypotheses import SIGNIFICANT, Outcome
from engine.analysis.options import CheckOptions
from engine.analysis.tails import Errors, Mixture
from engine.data.series import Series
from engine.distributions import DISTRIBUTIONS, remedy_for
from engine.estimate.problem import Problem
from engine.model.likelihood import Columns
from engine.model.regimes import places
from engine.model.spec import Model
from engine.model.structure import Structure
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

USUAL_LAGS, LONGEST = 10, 100_000
DECISIVE_ADF, DECISIVE_BREAK = 0.001, 0.00002
"""Changing volatility makes the unit-root tests reject too often at 5%, but seldom takes their p below these."""


@dataclass(frozen=True)
class Check:
    """A test and its two verdicts. In each, "()" is where the test's name and p go."""

    key: str
    title: str
    run: Callable[[], Outcome]
    if_rejected: Note
    otherwise: Note
    robust: tuple[str, Callable[[], Outcome]] | None = None
    """The title and the test that the verdict goes by, where the usual one rejects too often."""
    if_barely_rejected: tuple[float, Note] | None = None
    """A weaker verdict, and the p down to which it is given."""

    def outcomes(self) -> dict[str, tuple[str, Outcome]]:
        """Titles and outcomes by JSON field. The last gives the verdict."""
        with np.errstate(all="ignore"):
            found = {self.key: (self.title, self.run())}
            return found | ({f"{self.key}_robust": (self.robust[0], self.robust[1]())} if self.robust else {})

    def verdict(self, p: float) -> Note:
        if not p < SIGNIFICANT:
            return self.otherwise
        decisive, weaker = self.if_barely_rejected or (SIGNIFICANT, self.if_rejected)
        return self.if_rejected if p < decisive else weaker


def _run(checks: list[Check], title: str, progress: Progress) -> tuple[list[Note], Table, dict[str, Any]]:
    notes, rows, fields = list[Note](), [], {}
    for done, check in enumerate(checks):
        if progress(Step("Checking", done / len(checks))):
            raise Cancelled
        outcomes = check.outcomes()
        for key, (name, found) in outcomes.items():
            fields[key] = {k: value for k, value in asdict(found).items() if value is not None and k != "at"}
            rows += [(name, found.stat, found.p, found.lags)] * bool(np.isfinite(found.stat))
        notes += _sentences(check, *[*outcomes.values()][-1], outcomes[check.key][1])
    return notes, Table(title, ("Test", "Statistic", "p", "Lags"), tuple(rows)), fields


def _sentences(check: Check, title: str, found: Outcome, usual: Outcome) -> Iterator[Note]:
    if not np.isfinite(found.stat):
        yield Note(f"{title} cannot be worked out for this series.")
        return
    verdict = check.verdict(found.p)
    yield replace(verdict, text=verdict.text.replace("()", f"({title}, {p_text(found.p)})"))
    if usual.p < SIGNIFICANT <= found.p:
        yield Note(
            f"The usual {check.title} test says otherwise ({p_text(usual.p)}), but on such data it often "
            "finds what is not there."
        )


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


def series_checks(data: Series, options: CheckOptions, fitted: bool) -> list[Check]:
    """Once there is a fit, what these find is background; the residuals say whether it was dealt with."""
    y, recent, lags = data.y, data.y[-LONGEST:], options.lags or USUAL_LAGS
    heavy_tails = stats.kurtosis(y / y.std()) > 0
    could_be_prices = data.kind != "price" and y.min() > 0
    serial = hypotheses.robust_ljung_box(y, lags)
    # A mean that can be predicted passes for clustering, since its squares can be too.
    shocks = hypotheses.ar_residuals(y, lags) if serial.p < SIGNIFICANT else None

    def before_a_fit(text: str, remedy: str | None) -> Note:
        return Note(text) if fitted else Note(text, "warning", remedy)

    return [
        Check(
            "jarque_bera", "Jarque-Bera", lambda: hypotheses.jarque_bera(y),
            before_a_fit(
                "The returns are not normal (). Changing volatility alone can cause that, so go by a fit's residuals.",
                remedy_for(DISTRIBUTIONS[Model.dist].heavier_tails) if heavy_tails else None,
            ),
            Note("The returns could be normal ()."),
        ),
        Check(
            "adf", "ADF", lambda: hypotheses.adf(recent, options.lags),
            Note("The series has no unit root (), as returns should not."),
            Note("The series may have a unit root (), as prices do.", "warning", "prices" if could_be_prices else None),
            if_barely_rejected=(DECISIVE_ADF, Note("The series probably has no unit root (), on weak evidence.")),
        ),
        Check(
            "zivot_andrews", "Zivot-Andrews", lambda: hypotheses.zivot_andrews(recent, options.lags),
            Note("Allowing for one break in the level, there is no unit root ()."),
            Note("Even allowing for one break in the level, there may be a unit root ().", "warning"),
            if_barely_rejected=(DECISIVE_BREAK, Note(
                "Allowing for one break in the level, there may be no unit root (), though changing volatility "
                "alone can make it look so."
            )),
        ),
        Check(
            "ljung_box", "Ljung-Box", lambda: hypotheses.ljung_box(y, lags),
            before_a_fit("Earlier returns help to predict later ones (), so the mean may need a lag.", "one more lag"),
            Note("There is no sign that earlier returns predict later ones ()."),
            ("Robust Ljung-Box", lambda: serial),
        ),
        Check(
            "ljung_box_squares", "Ljung-Box on squares", lambda: hypotheses.ljung_box((y / y.std()) ** 2, lags),
            Note("Large moves follow large moves ()."),
            Note("There is no sign that large moves follow large moves ()."),
            None if shocks is None
            else ("Ljung-Box on squares after an AR mean", lambda: hypotheses.ljung_box(shocks**2, lags)),
        ),
        Check(
            "arch_lm", "ARCH-LM", lambda: hypotheses.arch_lm(y, lags),
            Note("There are ARCH effects (), so a GARCH model is called for."),
            Note("No ARCH effects were found (): a constant variance may do.", "warning"),
            None if shocks is None else ("ARCH-LM after an AR mean", lambda: hypotheses.arch_lm(shocks, lags)),
        ),
        Check(
            "terasvirta", "Terasvirta", lambda: hypotheses.terasvirta(y, options.terasvirta_lag),
            Note("The mean looks nonlinear ()."),
            Note("There is no sign of a nonlinear mean ()."),
            ("Robust Terasvirta", lambda: hypotheses.robust_terasvirta(y, options.terasvirta_lag)),
        ),
    ]  # fmt: skip


def residual_checks(
    structure: Structure, z: Floats, e: Floats, scores: Floats, options: CheckOptions
) -> list[Check]:
    lags, clustering = options.lags or USUAL_LAGS, advice.for_clustering(structure)
    arma, asymmetry = structure.mean.ar + structure.mean.ma, advice.for_sign_bias(structure)
    better_errors = advice.for_errors(structure, heavy_tails=stats.kurtosis(scores) > 0)
    return [
        Check(
            "ljung_box", "Ljung-Box", lambda: hypotheses.ljung_box(z, lags, arma),
            Note("The residuals can still be predicted (): the mean is too simple.", "warning", advice.for_mean(structure)),
            Note("The mean is adequate: the residuals cannot be predicted ()."),
            ("Robust Ljung-Box", lambda: hypotheses.robust_ljung_box(z, lags, arma)),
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
            Note("The variance reacts wrongly to the sign or size of shocks ().", "warning", asymmetry),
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
        series_checks(data, options, fit is not None), "Tests of the returns", progress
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
        checks = residual_checks(problem.structure, z, columns.residual[-count:], scores, options)
        after, table, fields["residuals"] = _run(checks, "Tests of the standardised residuals", progress)
        passed = len(checks) - sum(note.level == "warning" for note in after)
        lead = Note(f"{problem.structure.title} passes {passed} of {len(checks)} tests of its residuals.")
        chance = [Note("Even a right model now and then fails one of these tests by chance.")]
        notes = [
            lead,
            *after,
            *chance * (passed == len(checks) - 1),
            Note("Before the fit, the returns themselves show this:"),
            *notes,
        ]
        moments["Standardised residuals"], tables = z, [table, *tables]
        charts += [replace(chart, subject="Residuals") for chart in (histogram_chart(z), acf_chart(z))]
        charts += [qq_chart(problem, theta, z, scores), news_impact_chart(problem, theta, columns)]
    return Report(
        f"Checks of {data.name}", (*notes, *data.notes), (*tables, _moments(moments)), tuple(charts), fields
    )
