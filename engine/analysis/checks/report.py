"""Checks of a series before a fit, and of the standardised residuals after it."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import special, stats

from engine.analysis import advice
from engine.analysis.checks import hypotheses, stability
from engine.analysis.checks.charts import histogram_chart, history_charts, news_impact_chart, qq_chart
from engine.analysis.checks.correlogram import Correlogram
from engine.analysis.checks.hypotheses import CRITICAL_LEVELS, SIGNIFICANT, Outcome
from engine.analysis.checks.options import CheckOptions
from engine.analysis.tails import Errors, Mixture
from engine.data.series import Series
from engine.distributions import DISTRIBUTIONS, remedy_for
from engine.estimate.covariance import row_scores
from engine.estimate.problem import Problem
from engine.formula.expression import ZERO, parameter
from engine.message import completed, msg
from engine.model.arma import arma_of
from engine.model.assembly import error_of, spread_of
from engine.model.likelihood import Columns
from engine.model.regimes import places
from engine.model.spec import Model
from engine.model.structure import Structure, measured_columns
from engine.report import (
    Cancelled,
    Cell,
    Chart,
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
DECISIVE_ADF, DECISIVE_BREAK, DECISIVE_KPSS = 0.001, 0.00002, 0.005
"""Changing volatility makes these tests reject too often, but seldom takes their p below these."""


@dataclass(frozen=True)
class Check:
    """A test and its two verdicts. Each has the placeholders {test} and {p}, which are filled in later."""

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
        if progress(Step(msg("Checking"), done / len(checks))):
            raise Cancelled
        outcomes = check.outcomes()
        for key, (name, found) in outcomes.items():
            fields[key] = {k: value for k, value in asdict(found).items() if value is not None and k != "at"}
            limits = map((found.critical or {}).get, CRITICAL_LEVELS)
            rows += [(name, found.stat, found.p, found.lags, *limits)] * bool(np.isfinite(found.stat))
        notes += _sentences(check, *[*outcomes.values()][-1], outcomes[check.key][1])
    headers = [msg("Test"), msg("Statistic"), "p", msg("Lags")]
    if any("critical" in found for found in fields.values()):
        headers += [msg("Critical, {level}", level=level) for level in CRITICAL_LEVELS]
    return notes, Table(title, tuple(headers), tuple(row[: len(headers)] for row in rows)), fields


def _sentences(check: Check, title: str, found: Outcome, usual: Outcome) -> Iterator[Note]:
    if not np.isfinite(found.stat):
        yield Note(msg("{title} cannot be worked out for this series.", title=title))
        return
    verdict = check.verdict(found.p)
    yield replace(verdict, text=completed(verdict.text, test=title, p=p_text(found.p)))
    if usual.p < SIGNIFICANT <= found.p:
        yield Note(
            msg(
                "The usual {title} test says otherwise ({p}), but on such data it often finds what is not there.",
                title=check.title,
                p=p_text(usual.p),
            )
        )


def _moments(columns: dict[str, Floats]) -> Table:
    measures: dict[str, Callable[[Floats], Any]] = {
        msg("Mean"): np.mean,
        msg("Median"): np.median,
        msg("Standard deviation"): lambda values: values.std(ddof=1),
        msg("Skewness"): lambda values: stats.skew(values / values.std()),
        msg("Kurtosis"): lambda values: stats.kurtosis(values / values.std(), fisher=False),
        msg("Lowest"): np.min,
        msg("Highest"): np.max,
    }
    rows: list[tuple[Cell, ...]] = [(msg("Rows"), *map(len, columns.values()))]
    rows += [
        (name, *(float(measure(values)) for values in columns.values())) for name, measure in measures.items()
    ]
    return Table(msg("Moments"), (msg("Measure"), *columns), tuple(rows))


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
            "jarque_bera",
            msg("Jarque-Bera"),
            lambda: hypotheses.jarque_bera(y),
            before_a_fit(
                msg(
                    "The returns are not normal ({test}, {p}). Changing volatility alone can cause that, so go by a fit's "
                    "residuals."
                ),
                remedy_for(DISTRIBUTIONS[Model.dist].heavier_tails) if heavy_tails else None,
            ),
            Note(msg("The returns could be normal ({test}, {p}).")),
        ),
        Check(
            "adf",
            "ADF",
            lambda: hypotheses.adf(recent, options.lags),
            Note(msg("The series has no unit root ({test}, {p}), as returns should not.")),
            Note(
                msg("The series may have a unit root ({test}, {p}), as prices do."),
                "warning",
                "prices" if could_be_prices else None,
            ),
            if_barely_rejected=(
                DECISIVE_ADF,
                Note(msg("The series probably has no unit root ({test}, {p}), on weak evidence.")),
            ),
        ),
        Check(
            "phillips_perron",
            msg("Phillips-Perron"),
            lambda: hypotheses.phillips_perron(recent, options.lags),
            Note(msg("A second test finds no unit root ({test}, {p}).")),
            Note(msg("A second test cannot rule out a unit root ({test}, {p})."), "warning"),
            if_barely_rejected=(
                DECISIVE_ADF,
                Note(msg("The series probably has no unit root ({test}, {p}), on weak evidence.")),
            ),
        ),
        Check(
            "kpss",
            "KPSS",
            lambda: stability.kpss(recent, options.lags),
            Note(msg("The mean of the series drifts or shifts over time ({test}, {p})."), "warning"),
            Note(msg("There is no sign that the mean of the series drifts ({test}, {p}).")),
            if_barely_rejected=(
                DECISIVE_KPSS,
                Note(msg("The mean of the series may drift ({test}, {p}), on weak evidence.")),
            ),
        ),
        Check(
            "zivot_andrews",
            msg("Zivot-Andrews"),
            lambda: hypotheses.zivot_andrews(recent, options.lags),
            Note(msg("Allowing for one break in the level, there is no unit root ({test}, {p}).")),
            Note(
                msg("Even allowing for one break in the level, there may be a unit root ({test}, {p})."),
                "warning",
            ),
            if_barely_rejected=(
                DECISIVE_BREAK,
                Note(
                    msg(
                        "Allowing for one break in the level, there may be no unit root ({test}, {p}), though "
                        "changing volatility alone can make it look so."
                    )
                ),
            ),
        ),
        Check(
            "ljung_box",
            msg("Ljung-Box"),
            lambda: hypotheses.ljung_box(y, lags),
            before_a_fit(
                msg("Earlier returns help to predict later ones ({test}, {p}), so the mean may need a lag."),
                "one more lag",
            ),
            Note(msg("There is no sign that earlier returns predict later ones ({test}, {p}).")),
            (msg("Robust Ljung-Box"), lambda: serial),
        ),
        Check(
            "ljung_box_squares",
            msg("Ljung-Box on squares"),
            lambda: hypotheses.ljung_box((y / y.std()) ** 2, lags),
            Note(msg("Large moves follow large moves ({test}, {p}).")),
            Note(msg("There is no sign that large moves follow large moves ({test}, {p}).")),
            None
            if shocks is None
            else (
                msg("Ljung-Box on squares after an AR mean"),
                lambda: hypotheses.ljung_box(shocks**2, lags),
            ),
        ),
        Check(
            "arch_lm",
            msg("ARCH-LM"),
            lambda: hypotheses.arch_lm(y, lags),
            Note(msg("There are ARCH effects ({test}, {p}), so a GARCH model is called for.")),
            Note(msg("No ARCH effects were found ({test}, {p}): a constant variance may do."), "warning"),
            None
            if shocks is None
            else (msg("ARCH-LM after an AR mean"), lambda: hypotheses.arch_lm(shocks, lags)),
        ),
        Check(
            "terasvirta",
            msg("Terasvirta"),
            lambda: hypotheses.terasvirta(y, options.terasvirta_lag),
            Note(msg("The mean looks nonlinear ({test}, {p}).")),
            Note(msg("There is no sign of a nonlinear mean ({test}, {p}).")),
            (msg("Robust Terasvirta"), lambda: hypotheses.robust_terasvirta(y, options.terasvirta_lag)),
        ),
    ]


def level_checks(levels: Floats, options: CheckOptions) -> list[Check]:
    """A unit root is what a price should have, so nothing here is a warning."""
    recent = levels[-LONGEST:]
    rooted = Note(msg("The level itself may have a unit root ({test}, {p}), so its changes are modelled."))
    steady = Note(msg("The level itself seems stationary ({test}, {p}), so it may need no differencing."))
    weak = Note(msg("The level itself may be stationary ({test}, {p}), on weak evidence."))

    def of_root(key: str, title: str, test: Callable[..., Outcome], decisive: float) -> Check:
        return Check(key, title, partial(test, recent, options.lags), steady, rooted, None, (decisive, weak))

    return [
        of_root("adf", "ADF", hypotheses.adf, DECISIVE_ADF),
        of_root("phillips_perron", msg("Phillips-Perron"), hypotheses.phillips_perron, DECISIVE_ADF),
        Check("kpss", "KPSS", partial(stability.kpss, recent, options.lags), rooted, weak),
        of_root("zivot_andrews", msg("Zivot-Andrews"), hypotheses.zivot_andrews, DECISIVE_BREAK),
    ]


def _arma_coefficients(structure: Structure, fixed: Collection[str]) -> int:
    """Those that were estimated."""
    mean, given = arma_of(structure), {ZERO, *map(parameter, fixed)}
    weights = (*mean.ar, *mean.ma) if mean else map(parameter, structure.mean.lag_names)
    return sum(weight not in given for weight in weights)


def residual_checks(
    structure: Structure, z: Floats, e: Floats, options: CheckOptions, fixed: Collection[str] = ()
) -> list[Check]:
    lags, clustering = options.lags or USUAL_LAGS, advice.for_clustering(structure)
    arma, asymmetry = _arma_coefficients(structure, fixed), advice.for_sign_bias(structure)
    return [
        Check(
            "ljung_box",
            msg("Ljung-Box"),
            lambda: hypotheses.ljung_box(z, lags, arma),
            Note(
                msg("The residuals can still be predicted ({test}, {p}): the mean is too simple."),
                "warning",
                advice.for_mean(structure),
            ),
            Note(msg("The mean is adequate: the residuals cannot be predicted ({test}, {p}).")),
            (msg("Robust Ljung-Box"), lambda: hypotheses.robust_ljung_box(z, lags, arma)),
        ),
        Check(
            "ljung_box_squares",
            msg("Ljung-Box on squares"),
            lambda: hypotheses.ljung_box(z**2, lags),
            Note(
                msg("Large residuals still follow large ones ({test}, {p}): the variance is too simple."),
                "warning",
                clustering,
            ),
            Note(msg("The model has captured the clustering ({test}, {p}).")),
        ),
        Check(
            "arch_lm",
            msg("ARCH-LM"),
            lambda: hypotheses.arch_lm(z, lags),
            Note(msg("ARCH effects remain in the residuals ({test}, {p})."), "warning", clustering),
            Note(msg("No ARCH effects remain ({test}, {p}).")),
        ),
        Check(
            "sign_bias",
            msg("Sign bias"),
            lambda: hypotheses.sign_bias(z, e),
            Note(
                msg("The variance reacts wrongly to the sign or size of shocks ({test}, {p})."),
                "warning",
                asymmetry,
            ),
            Note(msg("Falls and rises are handled well ({test}, {p}).")),
        ),
    ]


def distribution_check(structure: Structure, scores: Floats) -> Check:
    return Check(
        "distribution",
        msg("Jarque-Bera on normal scores"),
        lambda: hypotheses.jarque_bera(scores),
        Note(
            msg("{title} errors do not fit the residuals ({test}, {p}).", title=structure.dist.title),
            "warning",
            advice.for_errors(structure, heavy_tails=stats.kurtosis(scores) > 0),
        ),
        Note(msg("{title} errors fit the residuals ({test}, {p}).", title=structure.dist.title)),
    )


def stability_check(problem: Problem, theta: Floats) -> Check:
    return Check(
        "nyblom",
        msg("Nyblom"),
        lambda: stability.nyblom(row_scores(problem, theta)),
        Note(
            msg("The parameters change over the sample ({test}, {p}). A shorter date range may suit better."),
            "warning",
        ),
        Note(msg("There is no sign that the parameters change over the sample ({test}, {p}).")),
    )


def measurement_checks(problem: Problem, columns: Columns, options: CheckOptions) -> Iterator[Check]:
    """With regimes each has errors of its own, and none is the row's."""
    structure, n, lags = problem.structure, problem.likelihood.n, options.lags or USUAL_LAGS
    for column, name in measured_columns(structure, problem.data.x if structure.regimes == 1 else ()).items():
        errors = (columns.others[error_of(name)] / columns.others.get(spread_of(name), 1.0))[-n:]
        yield Check(
            f"measurement_{name}",
            msg("Ljung-Box on the errors of '{name}'", name=column),
            partial(hypotheses.ljung_box, errors, lags),
            Note(
                msg(
                    "The measurement's errors can still be predicted ({test}, {p}): it may need another lag."
                ),
                "warning",
            ),
            Note(msg("The measurement's errors cannot be predicted ({test}, {p}).")),
        )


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


def _shape_charts(subject: str, values: Floats, correlogram: Correlogram) -> list[Chart]:
    return [replace(chart, subject=subject) for chart in (histogram_chart(values), *correlogram.charts())]


def check(
    data: Series,
    options: CheckOptions,
    fit: tuple[Problem, Floats] | None = None,
    progress: Progress = quiet,
    levels: Floats | None = None,
) -> Report:
    """`fit` is a problem on the same data and its solution. `levels` are the prices behind the returns."""
    needed = max(30, 3 * (options.lags or 0) + 10, (options.terasvirta_lag + 2) ** 3 // 3)
    if (count := len(data.y) if fit is None else fit[0].likelihood.n) < needed:
        raise InputError(
            msg(
                "These tests need at least {needed} returns, and there are {count}. Use more rows or fewer lags.",
                needed=needed,
                count=count,
            )
        )
    if data.is_constant:
        raise InputError(
            msg(
                "The returns of '{name}' are constant, so there is nothing to test. Choose another column.",
                name=data.name,
            )
        )
    notes, table, fields = _run(
        series_checks(data, options, fit is not None), msg("Tests of the returns"), progress
    )
    if len(data.y) > LONGEST:
        notes.append(
            Note(msg("The unit-root tests and KPSS use the last {longest:,} rows.", longest=LONGEST))
        )
    moments, tables = {msg("Returns"): data.y}, [table]
    correlogram = Correlogram.of(data.y, options.lags)
    by_lag = [correlogram.table(msg("Correlogram of the returns"))]
    charts = [*history_charts(data, levels), *_shape_charts(msg("Returns"), data.y, correlogram)]
    fields = {"n": len(data.y), **fields, **correlogram.fields()}
    if levels is not None:
        said, table, fields["level"] = _run(
            level_checks(levels, options), msg("Tests of the level"), progress
        )
        # The level is background, so ADF's sentence stands for the table.
        notes, tables, moments = [*notes, said[0]], [*tables, table], {data.level_title: levels} | moments
    if fit is not None and not fit[0].structure.equation.has_variance:
        notes.insert(
            0, Note(msg("This model has no line for h, so it has no standardised residuals to test."))
        )
    elif fit is not None:
        problem, theta = fit
        columns = problem.likelihood.columns(theta)
        z, scores = columns.standardised[-count:], normal_scores(problem, theta, columns)
        fixed = problem.feasible.fixed
        checks = residual_checks(problem.structure, z, columns.residual[-count:], options, fixed)
        own_likelihood = problem.structure.equation.has_own_likelihood
        checks += [] if own_likelihood else [distribution_check(problem.structure, scores)]
        checks += [stability_check(problem, theta)] if len(problem.feasible.free) else []
        checks += measurement_checks(problem, columns, options)
        after, table, fields["residuals"] = _run(checks, msg("Tests of the standardised residuals"), progress)
        passed = len(checks) - sum(note.level == "warning" for note in after)
        lead = Note(
            msg(
                "{title} passes {passed} of {count} tests of its residuals.",
                title=problem.structure.title,
                passed=passed,
                count=len(checks),
            )
        )
        chance = [Note(msg("Even a right model now and then fails one of these tests by chance."))]
        notes = [
            lead,
            *after,
            *chance * (passed == len(checks) - 1),
            *[Note(msg("The shape of the errors is not tested, as your own lnL names none."))]
            * own_likelihood,
            Note(msg("Before the fit, the returns themselves show this:")),
            *notes,
        ]
        moments[msg("Standardised residuals")], tables = z, [table, *tables]
        correlogram = Correlogram.of(z, options.lags, _arma_coefficients(problem.structure, fixed))
        fields["residuals"] |= correlogram.fields()
        by_lag.append(correlogram.table(msg("Correlogram of the standardised residuals")))
        charts += _shape_charts(msg("Residuals"), z, correlogram)
        charts += [] if own_likelihood else [qq_chart(problem, theta, z, scores)]
        if not problem.structure.has_constant_variance:
            charts.append(news_impact_chart(problem, theta, columns))
    return Report(
        msg("Checks of {name}", name=data.name),
        (*notes, *data.notes),
        (*tables, _moments(moments), *by_lag),
        tuple(charts),
        fields,
    )
